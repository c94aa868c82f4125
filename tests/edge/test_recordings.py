"""Accuracy on real recordings, with default settings, through the command line. See docs/results.md."""

import json

import numpy as np
import pytest

from wayfix.records import Epoch
from wayfix_sim.formats.track import write_track
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.runtime import run_navigator
from wayfix_sim.score import score

BOULDER = "-1288398.572,-4721696.927,4078625.339"


@pytest.fixture
def scored(wayfix, tmp_path):
    def run(replay, reference, *score):
        said = wayfix("replay", *replay, "-o", tmp_path / "track.csv")
        return json.loads(
            wayfix("score", tmp_path / "track.csv", f"--reference={reference}", *score, "--json")
        ) | {"said": said}

    return run


def tokyo(data, *names):
    return [*(data / "tokyo-drive" / name for name in names), "--rig", data / "tokyo-drive/rig.toml"]


def assert_honest(figures):
    assert figures["within_bound_percent"] >= 99
    assert figures["median_bound_m"] <= 4 * figures["h_95_m"]


def test_tokyo_from_raw_measurements(data, scored):
    files = tokyo(data, "rover.obs", "brdc.nav", "imu.csv", "wheel.csv")
    figures = scored([*files, "--to", 365364], data / "tokyo-drive/reference.csv", "--to", 365363)
    assert figures["coverage_percent"] >= 99
    assert (figures["h_rms_m"] <= 1.1, figures["h_95_m"] <= 1.7, figures["h_max_m"] <= 2.5) == (True,) * 3, (
        figures
    )
    assert_honest(figures)


def test_tokyo_outages(data, scored):
    outage = ("--outage", "364800:60:150")
    files = [*tokyo(data, "imu.csv", "wheel.csv"), "--fixes", data / "tokyo-drive/receiver_rtk.csv", *outage]
    figures = scored(files, data / "tokyo-drive/reference.csv", *outage)
    assert len(figures["outages"]) == 11
    assert figures["outage_mean_h_max_m"] <= 0.6
    assert_honest(figures)


def test_california_aligns_on_the_move(data, scored):
    folder = data / "california-highway"
    files = [
        folder / "imu.csv",
        folder / "wheel.csv",
        "--rig",
        folder / "rig.toml",
        "--fixes",
        folder / "receiver.csv",
    ]
    figures = scored([*files, "--outage", "404145:15"], folder / "reference.csv")
    assert "Aligned." in figures["said"]
    assert figures["coverage_percent"] >= 99
    assert figures["h_max_m"] <= 2.5


def test_hong_kong_canyon(data, scored):
    folder = data / "hongkong-canyon"
    figures = scored([folder / "rover.obs", *folder.glob("hksc*"), "--to", 47186], folder / "reference.csv")
    assert figures["coverage_percent"] >= 99
    assert (figures["h_rms_m"] <= 3.5, figures["h_95_m"] <= 6) == (True, True), figures
    assert_honest(figures)


def boulder(data):
    return [
        *data.glob("boulder-day/NIST*"),
        *data.glob("boulder-day/BRDC*"),
        "--mode",
        "single",
        "--bands",
        1,
    ]


@pytest.mark.parametrize(
    ("ionosphere", "limit_m"),
    [pytest.param("auto", 1.8, marks=pytest.mark.needs("nequick")), ("klobuchar", 3.4)],
)
def test_boulder_single_point(data, scored, ionosphere, limit_m):
    figures = scored([*boulder(data), "--mask", 10, "--from", 43200, "--ionosphere", ionosphere], BOULDER)
    assert figures["coverage_percent"] == 100
    assert figures["rms_3d_m"] <= limit_m
    assert all(f"{group} " in figures["said"] for group in ("GPS", "GLONASS", "Galileo", "BDS-2", "BDS-3"))
    assert_honest(figures)


@pytest.mark.parametrize(("ionosphere", "limit_m"), [("auto", 1.7), ("free", 1.5)])
def test_boulder_on_two_bands(data, scored, ionosphere, limit_m):
    files = [*boulder(data)[:-1], 2, "--from", 64800, "--ionosphere", ionosphere]
    assert scored(files, BOULDER)["rms_3d_m"] <= limit_m


def tokyo_records(data, **options):
    folder = data / "tokyo-drive"
    files = [folder / name for name in ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv")]
    return Replay(files, ReplayOptions(rig=folder / "rig.toml", **options))


def test_tokyo_is_the_same_on_micropython(data, wayfix, tmp_path):
    files = [*tokyo(data, "rover.obs", "brdc.nav", "imu.csv", "wheel.csv"), "--from", 364625, "--to", 364840]
    tracks = []
    for runtime in ("cpython", "micropython"):
        wayfix("replay", *files, "--runtime", runtime, "-o", tmp_path / "track.csv")
        tracks.append(np.genfromtxt(tmp_path / "track.csv", delimiter=",", names=True))
    assert (np.hypot(tracks[0]["velocity_north_mps"], tracks[0]["velocity_east_mps"]) > 1).sum() > 1200
    for column, metres in (("gps_tow_s", 1), ("lat_deg", 111e3), ("lon_deg", 91e3), ("height_m", 1)):
        assert np.abs(tracks[0][column] - tracks[1][column]).max() * metres < 5e-4


def test_tokyo_with_gnss_a_quarter_second_late(data, tmp_path):
    def late(records):
        held = []
        for record in records:
            if isinstance(record, Epoch):
                held.append(record)
                continue
            # Late against the IMU's true time, which is more than against its stamps.
            while held and held[0].time_s + 0.25 + 0.18 < (getattr(record, "time_s", None) or 0):
                yield held.pop(0)
            yield record

    figures = []
    for arrival in (iter, late):
        replay = tokyo_records(data, end=365364)
        write_track(tmp_path / "track.csv", run_navigator(replay.plan.rig, arrival(replay.records())))
        figures.append(score(tmp_path / "track.csv", data / "tokyo-drive/reference.csv", end=365363))
    for name in ("h_rms_m", "h_95_m", "h_max_m"):
        assert getattr(figures[1], name) < 1.1 * getattr(figures[0], name)


def test_tokyo_outages_smoothed(data, scored):
    outage = ("--outage", "364800:60:150")
    files = [*tokyo(data, "imu.csv", "wheel.csv"), "--fixes", data / "tokyo-drive/receiver_rtk.csv", *outage]
    figures = scored([*files, "--smooth"], data / "tokyo-drive/reference.csv", *outage)
    assert figures["outage_mean_h_max_m"] <= 0.3
    assert_honest(figures)


def test_tokyo_with_a_base_station(data, scored):
    files = [*tokyo(data, "rover.obs", "brdc.nav", "imu.csv", "wheel.csv"), "--to", 365364]
    base = ["--base", data / "tokyo-drive/base.obs", "--base-position=-3961905.01,3348993.78,3698211.82"]
    figures = scored([*files, *base], data / "tokyo-drive/reference.csv", "--to", 365363)
    assert (figures["h_rms_m"] <= 0.85, figures["h_max_m"] <= 2) == (True, True), figures
    assert_honest(figures)
