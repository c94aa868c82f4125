import math

import numpy as np
import pytest

from wayfix.geodesy.timescales import from_calendar
from wayfix.gnss.bdgim import Bdgim
from wayfix.records import Ionosphere
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.runtime.micropython import MicroPython

ALPHAS = (24.5, -1.75, 9.25, 6.125, -8.5, 0.625, -0.375, 2.25, 1.125)  # made up
METRES_PER_TECU = 40.28e16 / 1575.42e6**2

# GPS time, latitude, longitude, azimuth and elevation in degrees, and slant TECU. The last is from a
# transcription of the model's authors' routines and table (bdgim.c, Li and Wang 2021), run with the pierce
# point and mapping of the interface document. Their Earth's radius is 137 m more than the document's.
REFERENCE = [
    ((2020, 11, 5, 5, 15), 35.7, 139.8, 200, 35, 70.6896),
    ((2021, 6, 21, 18, 40), 40, -105.3, 95, 8, 72.1817),
    ((2023, 1, 1, 2, 0), -33.9, 151.2, 310, 62, 30.2939),
    ((2024, 5, 6, 11, 30), 78.9, 11.9, 5, 3, 35.3955),
    ((2025, 9, 30, 23, 59), -3, -60, 270, 20, 86.9887),
    ((2026, 3, 9, 14, 1), 0, 10, 0, 90, 66.0379),
    ((2028, 12, 24, 1, 10), 52, 5, 20, 25, 7.8536),
    ((2031, 8, 2, 9, 0), -89, 40, 150, 15, 15.5254),
]


def test_agrees_with_the_authors_program():
    model = Bdgim(ALPHAS)  # one for all, so that a stale prediction would show
    for date, *angles_deg, slant_tecu in REFERENCE:
        latitude, longitude, azimuth, elevation = np.radians(angles_deg)
        place = (latitude, longitude, 0.0)
        delay_m = model.delay_m(from_calendar(*date), place, np.array([azimuth]), np.array([elevation]))
        assert delay_m == pytest.approx([slant_tecu * METRES_PER_TECU], abs=3e-4)


def vertical_tecu(model, time_s, latitude_deg, longitude_deg):
    place = (math.radians(latitude_deg), math.radians(longitude_deg), 0.0)
    return model.delay_m(time_s, place, np.zeros(1), np.array([math.pi / 2]))[0] / METRES_PER_TECU


def test_a_quiet_night_stays_above_zero():
    model = Bdgim((8.0, *ALPHAS[1:]))
    values = [vertical_tecu(model, 1.3e9, latitude, 0) for latitude in range(-90, 91, 5)]
    assert min(values) == pytest.approx(2.0)


def test_real_coefficients_peak_in_the_tropical_afternoon(data):
    records = read_navigation(data / "rinex-samples" / "BRD400DLR_S_20260680000_01D_MN.rnx.gz")
    record = next(r for r in records if isinstance(r, Ionosphere) and r.model == "bdgim")
    model, noon_s = Bdgim(record.coefficients), from_calendar(2026, 3, 9, 12)
    places = [(latitude, longitude) for latitude in range(-80, 81, 10) for longitude in range(-180, 180, 15)]
    latitude_deg, longitude_deg = max(places, key=lambda place: vertical_tecu(model, noon_s, *place))
    assert abs(latitude_deg) <= 25
    assert 13 <= 12 + longitude_deg / 15 <= 16


def test_unfilled_or_miscounted_coefficients():
    assert Bdgim([0.0] * 9).delay_m(1.3e9, (0.0, 0.0, 0.0), np.zeros(1), np.ones(1)) is None
    with pytest.raises(ValueError, match="nine"):
        Bdgim(ALPHAS[:8])


def test_micropython_agrees():
    random = np.random.default_rng(1)
    with MicroPython() as python:
        python.run(
            "from wayfix.arrays import np\nfrom wayfix.gnss.bdgim import Bdgim\n"
            f"model = Bdgim({ALPHAS})\n"
            "def delays(time_s, place, azimuth, elevation):\n"
            "    return list(model.delay_m(time_s, place, np.array(azimuth), np.array(elevation)))"
        )
        for count in (1, 3, 6, 7, 40):  # the same as a matrix's side, where broadcasting can mislead
            time_s, place = random.uniform(1.2e9, 1.6e9), tuple(random.uniform(-1.5, 1.5, 3).tolist())
            azimuth, elevation = random.uniform(-3.1, 3.1, count), random.uniform(0, 1.57, count)
            found = python.apply("delays", time_s, place, azimuth.tolist(), elevation.tolist())
            assert found == pytest.approx(Bdgim(ALPHAS).delay_m(time_s, place, azimuth, elevation), abs=1e-9)
