import math

import numpy as np
import pyrtklib
import pytest

from tests.rtklib_calls import _doubles as doubles
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, to_ecef
from wayfix.geodesy.timescales import from_calendar, leap_seconds, to_week
from wayfix.gnss.precise.mapping import Niell
from wayfix.gnss.precise.sun_moon import sun_and_moon_ecef_m
from wayfix.gnss.precise.tides import solid_tide_ecef_m
from wayfix.gnss.precise.vapour import mean_temperature_k, water_mm_per_m
from wayfix.gnss.troposphere import zenith_dry_m
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading
from wayfix_sim.orbits.sources import Precise
from wayfix_sim.products.choice import choose_products


def cases():
    random = np.random.default_rng(1)
    for _ in range(100):
        time_s = from_calendar(2018, 1, 1) + random.uniform(0, 3e8)
        yield time_s, (random.uniform(-1.5, 1.5), random.uniform(-3, 3), random.uniform(0, 3000))


def rtklib_time(time_s):
    return pyrtklib.gpst2time(*to_week(time_s))


def test_solid_tides_of_the_iers_test_case():
    """The one in the header of its routine DEHANTTIDEINEL."""
    station_m = (4075578.385, 931852.890, 4801570.154)
    sun_m = (137859926952.015, 54228127881.4350, 23509422341.6960)
    moon_m = (-179996231.920342, -312468450.131567, -169288918.592160)
    shift_m = solid_tide_ecef_m(from_calendar(2009, 4, 13), station_m, sun_m, moon_m)
    assert shift_m == pytest.approx((0.0770042, 0.0630406, 0.0551657), abs=0.001)


def test_solid_tides():
    for time_s, place in cases():
        position_m, shift_m = to_ecef(*place), doubles([0.0] * 3)
        utc = rtklib_time(time_s - leap_seconds(time_s))
        pyrtklib.tidedisp(utc, doubles(position_m), 1, pyrtklib.erp_t(), doubles([0.0] * 66), shift_m)
        ours_m = solid_tide_ecef_m(time_s, position_m, *sun_and_moon_ecef_m(time_s))
        assert ours_m == pytest.approx([shift_m[axis] for axis in range(3)], abs=0.005)


def test_the_moon_hides_the_sun_in_the_eclipse_of_april_2024():
    """It was greatest at 18:17:20 UTC, at 25.29 N, 104.14 W (NASA's eclipse catalogue)."""
    place_m = np.array(to_ecef(math.radians(25.29), math.radians(-104.14), 0.0))
    sun, moon = (body - place_m for body in sun_and_moon_ecef_m(from_calendar(2024, 4, 8, 18, 17, 38)))
    assert math.degrees(math.acos(sun @ moon / np.linalg.norm(sun) / np.linalg.norm(moon))) < 0.05


def test_mapping():
    for time_s, place in cases():
        niell, wet, sine = Niell(time_s, place[0]), doubles([0.0]), np.sin([0.1])
        dry = pyrtklib.tropmapf(rtklib_time(time_s), doubles(place), doubles([0.0, 0.1]), wet)
        assert (niell.dry(sine, place[2])[0], niell.wet(sine)[0]) == pytest.approx((dry, wet[0]), abs=5e-4)


def test_precise_orbits_and_clocks(data):
    path, time_s = next((data / "tokyo-ublox-hour").glob("*.SP3")), from_calendar(2026, 5, 1, 1, 2, 3)
    states = Precise(choose_products([open_source(path)]), Reading()).at(time_s)
    orbits, motion, clock = pyrtklib.nav_t(), doubles([0.0] * 6), doubles([0.0] * 2)
    pyrtklib.readsp3(str(path), orbits, 0)
    for name in ("G01", "G02", "G07", "G10"):  # of a list of 114 it reads 14
        number = pyrtklib.satid2no(name)
        assert pyrtklib.peph2pos(rtklib_time(time_s), number, orbits, 0, motion, clock, doubles([0.0]))
        assert states[name].position_m == pytest.approx([motion[axis] for axis in range(3)], abs=0.002, rel=0)
        assert states[name].clock_m == pytest.approx(clock[0] * LIGHT_SPEED_MPS, abs=0.002, rel=0)


def test_precipitable_water_is_about_a_sixth_of_the_wet_delay():
    """Bevis et al. 1994 give the ratio as 0.15, give or take a fifth with the temperature."""
    dry_m = zenith_dry_m(math.pi / 4, 0.0, 1000.0)
    assert dry_m == pytest.approx(2.2768)
    cold, warm = (0.1 * water_mm_per_m(mean_temperature_k(each)) for each in (-20, 30))
    assert 14 < cold < 15 < warm < 17
