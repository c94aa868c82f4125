import math

import numpy as np
import pytest

from wayfix.geodesy.earth import ned_from_ecef
from wayfix.geodesy.timescales import from_calendar, from_utc
from wayfix_sim.ionosphere.nequick_g import NequickModel

pytestmark = pytest.mark.needs("nequick")

HIGH = (236.831641, -0.39362878, 0.00402826613)
MEDIUM = (121.129893, 0.351254133, 0.0134635348)

# From the validation tables in "Ionospheric Correction Algorithm for Galileo Single Frequency Users", for
# April: hour (UT), receiver and satellite (longitude, latitude, height), and slant TECU.
PUBLISHED = [
    (HIGH, 0, (297.66, 82.49, 78.11), (8.23, 54.29, 20281546.18), 20.40),
    (HIGH, 0, (297.66, 82.49, 78.11), (-158.03, 24.05, 20275295.43), 53.45),
    (HIGH, 12, (297.66, 82.49, 78.11), (81.09, 35.20, 20278071.03), 49.30),
    (HIGH, 0, (307.19, 5.25, -25.76), (-89.48, -29.05, 20081457.33), 240.59),
    (HIGH, 8, (307.19, 5.25, -25.76), (7.14, -19.55, 20226657.45), 26.47),
    (HIGH, 16, (307.19, 5.25, -25.76), (-66.77, 2.37, 19986966.89), 133.16),
    (HIGH, 20, (307.19, 5.25, -25.76), (10.94, 44.72, 20450566.19), 336.74),
    (MEDIUM, 0, (40.19, -3.00, -23.32), (76.65, -41.43, 20157673.93), 18.26),
    (MEDIUM, 12, (40.19, -3.00, -23.32), (90.78, -28.26, 20081398.25), 127.83),
    (MEDIUM, 8, (115.89, -31.80, 12.78), (127.35, 23.46, 19837695.71), 88.58),
    (MEDIUM, 16, (115.89, -31.80, 12.78), (-167.50, -43.24, 20095343.13), 13.87),
    (MEDIUM, 20, (115.89, -31.80, 12.78), (131.65, -31.56, 20066111.12), 4.36),
]


def on_sphere_m(longitude_deg, latitude_deg, height_m):
    down = ned_from_ecef(math.radians(latitude_deg), math.radians(longitude_deg))[2]
    return -(6371.2e3 + height_m) * np.array(down)


@pytest.mark.parametrize(("coefficients", "hour", "receiver", "satellite", "slant_tecu"), PUBLISHED)
def test_published_values(coefficients, hour, receiver, satellite, slant_tecu):
    place = (math.radians(receiver[1]), math.radians(receiver[0]), receiver[2])
    north, east, down = np.array(ned_from_ecef(*place[:2])) @ (
        on_sphere_m(*satellite) - on_sphere_m(*receiver)
    )
    azimuth, elevation = np.arctan2([east], north), np.arctan2([-down], math.hypot(north, east))
    time_s = from_utc(from_calendar(2021, 4, 15, hour))
    delay_m = NequickModel(coefficients).delay_m(time_s, place, azimuth, elevation)
    assert delay_m == pytest.approx([slant_tecu * 40.3e16 / 1575.42e6**2], abs=0.03)


def test_a_drive_reuses_rays_and_does_not_depend_on_earlier_calls(monkeypatch):
    model, integrated = NequickModel(HIGH), []
    integrate = model._integrate
    monkeypatch.setattr(
        model, "_integrate", lambda at, spots: (integrated.extend(spots), integrate(at, spots))
    )
    azimuth, elevation = np.linspace(-3, 3, 10), np.linspace(0.1, 1.5, 10)
    for elapsed_s in np.arange(0, 60, 0.1):
        turn_rad = 1.4e-4 * elapsed_s
        call = (
            1.4e9 + elapsed_s,
            (0.6 + 3e-6 * elapsed_s, 2.4, 40.0),
            azimuth + turn_rad,
            elevation + turn_rad,
        )
        delay_m = model.delay_m(*call)
    assert len(integrated) < 600 * 10 / 25
    assert delay_m == pytest.approx(NequickModel(HIGH).delay_m(*call), abs=1e-12)


@pytest.mark.parametrize("latitude_rad", [-math.pi / 2, 0.0, math.pi / 2])
def test_poles_zenith_and_horizon(latitude_rad, capfd):
    elevation = np.array([-0.1, 0.0, 0.5, math.pi / 2])
    delay_m = NequickModel(HIGH).delay_m(1.4e9, (latitude_rad, math.pi, 0.0), np.arange(4.0), elevation)
    assert ((delay_m > 0.1) & (delay_m < 100)).all()
    assert capfd.readouterr() == ("", "")


def test_what_it_cannot_serve():
    assert NequickModel(HIGH).delay_m(1.4e9, (0.0, 0.0, -6e6), np.zeros(1), np.ones(1)) is None
    with pytest.raises(ValueError, match="three finite"):
        NequickModel((100.0, math.nan, 0.0))
