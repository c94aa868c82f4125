"""Real stations against their published coordinates."""

import math

import numpy as np
import pytest

from wayfix_sim.replay import ReplayOptions
from wayfix_sim.survey import survey
from wayfix_sim.survey.stations import ned_axes


def error_ned_m(station, truth):
    """Which its standard deviations must cover."""
    error_m = ned_axes(truth) @ (station.ecef_m - truth)
    assert np.all(np.abs(error_m) < 2.5 * station.sigma_ned_m)
    return error_m


def test_wettzell(data):
    result = survey([data / "wettzell-baseline"], {"WTZR": (4075580.2884, 931854.0685, 4801568.2852)})
    station = result["WTZZ00DEU"]
    assert np.linalg.norm(error_ned_m(station, (4075579.1718, 931853.3842, 4801569.1963))) < 0.01
    assert station.status == "fixed" and station.antenna_height_m == pytest.approx(0.284)


def test_biscay(data):
    result = survey([data / "biscay-baseline"], {"SCOA": (4639940.4296, -136224.8116, 4359552.5028)})
    error_m = error_ned_m(result["PASA00ESP"], (4644908.9870, -156644.9371, 4353623.1586))
    assert math.hypot(*error_m[:2]) < 0.02 and np.linalg.norm(error_m) < 0.05


def test_one_station_with_products_is_ppp(data):
    grid = next((data / "weather-grid").iterdir())
    result = survey([data / "tokyo-ublox-hour", grid], antennas={"ECJ": "TRM55971.00 NONE"})
    assert not any(f"{grid} is not used" in note for note in result.notes)
    [station] = result.stations
    assert np.linalg.norm(error_ned_m(station, (-3961905.0427, 3348993.7840, 3698211.7969))) < 0.06
    assert "in IGc20, at epoch 2026.329" in result.statement and not result.warnings


def test_ppp_holds_a_network_without_a_known_station(data):
    result = survey([data / "biscay-baseline"], options=ReplayOptions(systems="G"))
    assert result.frame == "IGc20" and len(result.baselines) == 1
    assert np.linalg.norm(error_ned_m(result["SCOA"], (4639940.4296, -136224.8116, 4359552.5028))) < 0.1


def test_a_receivers_log_lends_its_ephemerides(data, tmp_path, wayfix):
    """The same observations as SBF and as RINEX are a baseline of no length."""
    [log] = (data / "tokyo-has").glob("*.sbf*")
    wayfix("convert", log, "-o", tmp_path)
    result = survey([log, tmp_path / "rover.obs"], options=ReplayOptions(end=345600), jobs=1)
    [baseline] = result.baselines
    assert baseline.status == "fixed" and baseline.length_m < 0.002
