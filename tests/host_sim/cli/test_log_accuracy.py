"""Tracks from devices' own logs, through the commands, against the recordings' references."""

import json

import numpy as np

from wayfix_sim.score.comparison import compare_with_series
from wayfix_sim.score.series import read_series

TOKYO_HAS_ECEF = "-3961905.2046,3348992.8024,3698212.4790"


def figures(wayfix, track, reference):
    return json.loads(wayfix("score", track, f"--reference={reference}", "--json"))


def test_a_ubx_log_alone(wayfix, data, tmp_path):
    """The mean offset is removed: the reference sits some metres from every code solution."""
    folder, track = data / "backyard-walk", tmp_path / "track.csv"
    wayfix("replay", folder / "rover.ubx", "-o", track)
    ours, theirs = read_series(track), read_series(folder / "reference.csv")
    comparison = compare_with_series(ours, theirs, (-np.inf, np.inf))
    assert comparison.is_covered.all() and comparison.horizontal_m.max() < 30
    apart_m = ours.values[:, None, :3] - theirs.values[None, :, :3]  # for the rows without a reference, too
    up = theirs.values[0, 3:6]
    assert np.linalg.norm(apart_m - (apart_m @ up)[..., None] * up, axis=2).min(axis=1).max() < 30
    assert np.sqrt(comparison.error_neu_m[:, :2].var(axis=0).sum()) <= 2


def test_an_imu_on_foot_does_no_harm(wayfix, data, tmp_path):
    folder, shapes_m = data / "backyard-walk", []
    for names in (["rover.ubx"], ["rover.ubx", "imu.csv"]):
        wayfix("replay", *(folder / name for name in names), "-o", tmp_path / "track.csv")
        ours, theirs = read_series(tmp_path / "track.csv"), read_series(folder / "reference.csv")
        errors_m = compare_with_series(ours, theirs, (-np.inf, np.inf)).error_neu_m
        shapes_m.append(np.sqrt(errors_m[:, :2].var(axis=0).sum()))
    assert shapes_m[0] <= 0.85 and shapes_m[1] <= 0.9  # most of either is the start's convergence


def test_an_sbf_log_alone(wayfix, data, tmp_path):
    wayfix("replay", data / "tokyo-has/G5P3162a_15m.sbf", "--mode", "filter", "-o", tmp_path / "track.csv")
    scored = figures(wayfix, tmp_path / "track.csv", TOKYO_HAS_ECEF)
    assert scored["h_rms_m"] <= 3 and scored["coverage_percent"] == 100
    assert len(read_series(tmp_path / "track.csv").time_s) == 900


def test_a_phone_log_of_2016(wayfix, data, tmp_path):
    log = data / "phone-2016/pseudoranges_log_2016_08_22_14_45_50.txt"
    said = wayfix("replay", log, data / "phone-2016/hour2350.16n", "-o", tmp_path / "track.csv")
    assert "Chose filter mode, with observations\n" in said
    assert figures(wayfix, tmp_path / "track.csv", "37.422578,-122.081678,-28")["h_95_m"] <= 10
    assert len(read_series(tmp_path / "track.csv").time_s) >= 200


def test_wheel_speed_from_the_bus_carries_an_outage(wayfix, data, tmp_path):
    folder, track = data / "california-highway", tmp_path / "track.csv"
    options = "--rig", folder / "rig.toml", "--fixes", folder / "receiver.csv", "--outage", "404145:15"
    said = wayfix("replay", folder / "can.log", folder / "imu.csv", *options, "-o", track)
    scored = figures(wayfix, track, folder / "reference.csv")
    assert "with fixes, IMU and wheel" in said
    assert scored["h_max_m"] <= 5 and scored["coverage_percent"] == 100
