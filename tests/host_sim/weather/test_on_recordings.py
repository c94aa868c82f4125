"""The GPT2 grid beside PPP at real stations. See docs/weather.md."""

import numpy as np
import pytest

from tests.host_sim.weather.made_up_air import met_text, written
from wayfix.corrections import Weather
from wayfix.geodesy.timescales import from_calendar
from wayfix.gnss.weather import LocalWeather
from wayfix_sim.replay import Replay, ReplayOptions, replay
from wayfix_sim.vapour import study

GRID = "weather-grid/gpt2_5.grd.gz"
TOKYO = {"antenna": "TRM55971.00 NONE", "static": True, "details": False}
STATIONS = {
    "boulder-day/[BNWi]*": {"systems": "GE", "end": 7200},
    "biscay-baseline/[BIPi]*": {},
    "tokyo-ublox-hour/*[!P]": TOKYO,
}


def test_the_grid_is_closer_than_the_standard_atmosphere(data, tmp_path):
    """The aim is 0.08 m at each. Tokyo's morning was twice as humid as its season."""
    misses_m = []
    for pattern, options in STATIONS.items():
        replay(
            sorted(data.glob(pattern)), tmp_path / "track.csv", ReplayOptions(**{"static": True} | options)
        )
        mean = study([data / GRID, tmp_path / "track.csv"], 1200, None, None).series[0].mean()
        misses_m.append(np.abs(np.array(mean[2:4]) - mean.zenith_delay_m))
    grid_m, standard_m = np.transpose(misses_m)
    assert all(grid_m < (0.03, 0.03, 0.15))
    assert np.linalg.norm(grid_m) < 0.8 * np.linalg.norm(standard_m)


def test_ppp_starts_from_the_grid_on_both_runtimes(data):
    files = [*sorted(data.glob("tokyo-ublox-hour/*[!P]")), data / GRID]
    ours, boards = (
        list(Replay(files, ReplayOptions(**TOKYO, systems="GE", end=432330, runtime=runtime)).solutions())
        for runtime in ("cpython", "micropython")
    )
    assert ours[0].zenith_delay_m == pytest.approx(2.424, abs=0.01)  # the standard atmosphere has 2.376
    assert ours[0].water_mm == pytest.approx(19.2, abs=1.5)
    for name in ("zenith_delay_m", "height_m"):
        assert [getattr(row, name) for row in boards] == pytest.approx(
            [getattr(row, name) for row in ours], abs=1e-3
        )


def test_measured_pressure_reaches_the_filter_without_the_noise_of_rough_heights(data, tmp_path):
    start_s = from_calendar(2026, 5, 1)
    met = written(tmp_path, "site.26m", met_text([(start_s + at, 990.0, 18.0, 90) for at in (0, 3600)]))
    run = Replay([*sorted(data.glob("tokyo-ublox-hour/*[!P]")), met], ReplayOptions(**TOKYO, end=433000))
    records = [each for each in run.records() if isinstance(each, Weather)]
    assert len(records) == 4 and np.ptp([each.height_m for each in records]) > 0.2
    pressures_hpa = [LocalWeather(each).air(start_s, records[0].height_m)[0] for each in records]
    assert pressures_hpa == pytest.approx([990] * 4, abs=0.01)


def test_the_grid_s_sigma_holds_the_first_delays_near_it(data):
    files = sorted(data.glob("biscay-baseline/[BIPi]*"))
    plain, helped = (
        np.array([row.zenith_delay_m for row in Replay(each, ReplayOptions(end=382200)).solutions()])
        for each in (files, [*files, data / GRID])
    )
    assert np.abs(helped - 2.444).max() < 0.6 * np.abs(plain - 2.444).max()  # the mean of two hours
