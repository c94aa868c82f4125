"""GPT grids, and the air that they give."""

import math

import numpy as np
import pytest

from tests.host_sim.refusal import refusal
from tests.host_sim.weather.made_up_air import HEADER, NOON_S, PLACE, grid_text, point, written
from wayfix.geodesy.timescales import DAY_S, from_calendar
from wayfix.gnss.weather import YEAR_S, LocalWeather
from wayfix_sim.formats.registry import open_source
from wayfix_sim.weather.climate import grid_climate, wet_delay_m
from wayfix_sim.weather.seasons import record_of_year

VIENNA = math.radians(48.20), math.radians(16.37), 156.0


@pytest.fixture(scope="module")
def gpt2(data):
    return grid_climate(open_source(data / "weather-grid/gpt2_5.grd.gz"))


def climate_of(tmp_path, text):
    return grid_climate(open_source(written(tmp_path, "grid", text)))


def test_the_published_case_of_gpt2(gpt2):
    """From the IERS's routine GPT2: Vienna on 2012-08-02, and without the seasons."""
    air = gpt2(from_calendar(2012, 8, 2), VIENNA)
    assert air[:2] == pytest.approx((1002.56, 22.12), abs=0.006)
    year = record_of_year(gpt2, VIENNA)
    assert (year.pressure_hpa[0], year.temperature_c[0]) == pytest.approx((1003.49, 11.95), abs=0.1)


def test_the_published_case_of_gpt2w_s_vapour(gpt2):
    """It has 16.72 hPa, 281.11 K and a lambda of 2.6964 there. GPT2's grid lacks the last two."""
    air = gpt2(from_calendar(2012, 8, 2), VIENNA)
    assert air.wet_m / wet_delay_m(1.0, air.mean_k, air.decrease) == pytest.approx(16.72, abs=0.25)
    assert air.wet_m == pytest.approx(wet_delay_m(16.72, 281.11, 2.6964), abs=0.015)


def test_the_published_case_of_askne_and_nordius():
    """TU Wien's routine has Thayer's refractivities, which give 0.6% more than Bevis's."""
    assert wet_delay_m(10.9621, 273.8720, 2.8071) == pytest.approx(0.1176, rel=0.007)


def test_the_whole_earth_has_air_that_a_record_carries(gpt2):
    random = np.random.default_rng(1)
    places = [(90, 0, 0), (-90, 0, 2800), (0, 180, 0), (0, -180, 0), (28, 87, 8800), (31.5, 35.5, -420)]
    places += random.uniform((-90, -180, 0), (90, 360, 3000), (25, 3)).tolist()
    for latitude_deg, longitude_deg, height_m in places:
        place = math.radians(latitude_deg), math.radians(longitude_deg), height_m
        time_s, local = NOON_S + random.uniform(0, YEAR_S), LocalWeather(record_of_year(gpt2, place))
        for rise_m, limit_m in ((0, 0.002), (300, 0.008)):
            there = (*place[:2], height_m + rise_m)
            air = gpt2(time_s, there)
            assert sum(local.zenith_m(time_s, there)[:2]) == pytest.approx(
                air.dry_m(there) + air.wet_m, abs=limit_m
            )


@pytest.mark.parametrize(("columns", "model"), [(44, "GPT2w"), (64, "GPT3")])
def test_later_grids_bring_lambda_and_the_mean_temperature(tmp_path, wayfix, columns, model):
    climate = climate_of(tmp_path, grid_text(columns))
    ground, high = climate(NOON_S, PLACE), climate(NOON_S, (*PLACE[:2], 1540.0))
    vapour_hpa = 0.007 * 950 / (0.622 + 0.378 * 0.007)
    assert (ground.pressure_hpa, ground.decrease, ground.mean_k) == pytest.approx((950, 2.5, 275))
    assert ground.water_mm == pytest.approx(100 * vapour_hpa * 287.0464 / (3.5 * 9.80665 * 461.5), rel=1e-4)
    assert high.wet_m / ground.wet_m == pytest.approx((high.pressure_hpa / 950) ** 3.5)
    assert model in wayfix("inspect", tmp_path / "grid")


def test_gpt3_counts_the_seasons_from_the_day_of_the_year(tmp_path):
    swing = {"pressure_pa": (95000, 0, 1000, 0, 0)}
    for columns, days in (
        (64, 1.0),
        (44, (from_calendar(2024, 1, 1) - from_calendar(2000, 1, 1, 12)) / DAY_S),
    ):
        air = climate_of(tmp_path, grid_text(columns, **swing))(from_calendar(2024, 1, 1), PLACE)
        assert air.pressure_hpa == pytest.approx(950 + 10 * math.sin(2 * math.pi * days / 365.25), abs=1e-6)


@pytest.mark.parametrize("west", [-0.5, 359.5])
def test_a_fine_grid_is_interpolated_across_the_prime_meridian(tmp_path, west):
    rows = [
        point(north, east, 64, (95000 + 400 * (east == 0.5) + 100 * (north > 48), 0, 0, 0, 0))
        for north in (48.5, 47.5)
        for east in (0.5, west)
    ]
    air = climate_of(tmp_path, "\n".join(rows))(NOON_S, (math.radians(48.25), math.radians(-0.25), 540.0))
    assert air.pressure_hpa == pytest.approx(951.75)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n\r\n"),
        lambda text: "My region\n" + text,
        lambda text: "\n".join(",".join(line.split()) for line in text.splitlines()),
        lambda text: "\n".join(";".join(line.split()) for line in text.replace(".", ",").splitlines()),
    ],
)
def test_a_grid_as_people_save_it(tmp_path, change):
    assert climate_of(tmp_path, change(grid_text()))(NOON_S, PLACE).pressure_hpa == pytest.approx(950)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (grid_text()[:-40], "line 5: the file is cut off"),
        (grid_text(latitudes=[52.5]), "lacks points around 48.00,11.00"),
        (grid_text(40), "line 2: has 40 columns"),
        (grid_text() + point(42.5, 7.5, 44) + "\n", "the lines before have 34"),
        (grid_text().replace("285.00", "nan"), "not a number"),
        (grid_text(pressure_pa=(950, 0, 0, 0, 0)), "950 is no pressure in Pa"),
        (grid_text(pressure_pa=(95000, 0, 99999, 0, 0)), "seasonal terms at"),
        (grid_text(longitudes=(7.5, 12.5, 15.3)), "not evenly spaced"),
        (HEADER, "holds no points"),
    ],
    ids=range(9),
)
def test_a_bad_grid_is_refused(tmp_path, text, said):
    path = written(tmp_path, "gpt2_5.grd", text)
    complaint = refusal("vapour", path, "--place", "48,11,540", "--date", "2024-05-06")
    assert "gpt2_5.grd" in complaint and said in complaint
