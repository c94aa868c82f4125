"""The `Weather` record in the core."""

import math

import numpy as np
import pytest

from tests.drives import changed
from wayfix.corrections import Weather
from wayfix.geodesy.earth import displace
from wayfix.gnss.troposphere import zenith_delay_m
from wayfix.gnss.weather import J2000_S, YEAR_S, LocalWeather
from wayfix.navigator import Navigator
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Base, Drive, Receiver, Scenario, Sky

FIELDS = {"latitude_deg": 10.0, "longitude_deg": 179.9, "height_m": 0.0, "pressure_hpa": (1000.0,)}
FIELDS |= {"temperature_c": (27.0,), "wet_m": (0.3, 0.05, 0, 0, 0), "decrease": (3.0,), "sigma_m": (0.05,)}
PLACE = math.radians(10), math.radians(179.9), 0.0


def test_it_follows_the_season_and_the_height():
    local = LocalWeather(Weather(**FIELDS))
    assert local.zenith_m(J2000_S, PLACE) == pytest.approx((2.2825, 0.35, 0.05), abs=1e-4)
    assert local.zenith_m(J2000_S + 20.5 * YEAR_S, PLACE)[1] == pytest.approx(0.25)
    pressure_hpa, _, wet_m, _, _ = local.air(J2000_S, 1000.0)
    assert (pressure_hpa, wet_m) == pytest.approx((891.3, 0.35 * 0.8913**4), rel=2e-4)


def test_far_away_it_fades_into_the_standard_atmosphere():
    local, places = LocalWeather(Weather(**FIELDS)), [displace(PLACE, (0, 1e4 * at, 0)) for at in range(100)]
    delays_m = [sum(local.zenith_m(J2000_S, place)[:2]) for place in places]
    assert delays_m[29] == delays_m[0] and delays_m[-1] == pytest.approx(zenith_delay_m(PLACE[0], 0.0))
    assert np.abs(np.diff(delays_m)).max() < 0.005
    assert local.zenith_m(J2000_S, places[-1])[2] == pytest.approx(0.15)


@pytest.mark.parametrize(
    "change",
    [{"wet_m": (math.nan,)}, {"wet_m": (0.1, 0.1)}, {"pressure_hpa": 1000.0}, {"pressure_hpa": (1e5,)},
     {"sigma_m": (0.0,)}, {"latitude_deg": None}, {"height_m": math.inf}, {"decrease": ("3",)}],
)  # fmt: skip
@pytest.mark.parametrize("mode", ["ppp", "rtk"])
def test_an_impossible_record_is_counted(change, mode):
    navigator = Navigator({"gnss": {"mode": mode}})
    navigator.push(Weather(**FIELDS | change))
    assert navigator.summary()["counts"]["malformed records"] == 1


def test_rtk_below_a_high_base_gets_its_height_from_the_right_air():
    """The simulated air has 0.12 m of wet delay at sea level, which is more than the standard atmosphere."""
    sky, base = Sky(troposphere_error_m=0.0), Base(offset_ned_m=(900.0, -1200.0, -800.0))
    scenario = Scenario(duration_s=12, receiver=Receiver(systems="GEC", bands=2), sky=sky, base=base)
    drive, place = Drive(scenario), (scenario.latitude_deg, scenario.longitude_deg, 0.0)
    rig = changed(
        drive.rig, gnss={"mode": "rtk", "slots": 64}, imu={"enabled": False}, wheel={"enabled": False}
    )
    records = list(drive.records(base=True, imu=False, wheel=False))

    def low_m(wet_m, runtime="cpython"):
        weather = Weather(*place, (1013.25,), (15.0,), (wet_m,), (3.0,), (0.05,))
        *_, last = run_navigator(rig, [weather, *records], runtime=runtime)
        assert last.status == "fixed"
        return drive.truths(np.array([last.time_s]))[0].error_ned_m(last)[2]

    dry_m, right_m, humid_m = map(low_m, (0.09, 0.12, 0.15))
    assert dry_m < right_m - 0.015 and humid_m > right_m + 0.015 and abs(right_m) < 0.015
    assert low_m(0.12, "micropython") == pytest.approx(right_m, abs=1e-3)
