"""The `Weather` record in the core."""

import math

import numpy as np
import pytest

from wayfix.corrections import Weather
from wayfix.geodesy.earth import displace
from wayfix.gnss.troposphere import zenith_delay_m
from wayfix.gnss.weather import J2000_S, YEAR_S, LocalWeather
from wayfix.navigator import Navigator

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
def test_an_impossible_record_is_counted(change):
    navigator = Navigator({"gnss": {"mode": "ppp"}})
    navigator.push(Weather(**FIELDS | change))
    assert navigator.summary()["counts"]["malformed records"] == 1
