import math
from dataclasses import replace

import numpy as np
import pytest

from tests.drives import changed, drive_through, without
from wayfix.geodesy.rotations import from_euler, rotate, subtract
from wayfix.navigator import Navigator
from wayfix.poses import Poses
from wayfix.records import Epoch, Fix, Solution, WheelSample
from wayfix.settings import Settings, SettingsError
from wayfix_sim.runtime import run_navigator
from wayfix_sim.runtime.micropython import MicroPython
from wayfix_sim.simulate import Drive, Leg, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.smooth import SmoothedRun

LEGS = [Leg(8, 12), Leg(4, 12), Leg(8, 8, 90), Leg(8, 12), Leg(8, 8, -120), Leg(8, 12)]
TOWN = Scenario(
    seed=1, duration_s=50, route=Route(rest_s=6, script=LEGS), receiver=Receiver(systems="GE", bands=2)
)
RTK = {"gnss": {"mode": "rtk"}}


def errors_at_axle_m(drive, rows):
    """The truth is the antenna's, so it is moved to the axle here."""
    lever_m, errors_m = subtract(drive.scenario.wheel.offset_m, TOWN.receiver.antenna_offset_m), []
    for row, truth in zip(rows, drive.truths([row.time_s for row in rows]), strict=True):
        offset_m = rotate(from_euler(*np.radians(truth.attitude_deg)), lever_m)
        errors_m.append(subtract(truth.error_ned_m(row), offset_m))
    return np.array(errors_m)


def rms(errors):
    return np.sqrt(np.mean(np.sum(np.square(errors), axis=1)))


def aligned_rows(drive, **output):
    rows = run_navigator(changed(drive.rig, output=output, **RTK), drive.records(base=True))
    return [row for row in rows if row.attitude_deg]


def test_poses_at_50_hz_at_the_axle_are_as_good_as_those_at_10_hz_and_have_no_steps():
    drive = Drive(replace(TOWN, sky=Sky(tunnels=[Span(30, 10)])))
    slow, fast = aligned_rows(drive, at="axle"), aligned_rows(drive, at="axle", rate_hz=50)
    assert np.diff([row.time_s for row in fast]) == pytest.approx(0.02, abs=1e-6)
    slow_m, fast_m = errors_at_axle_m(drive, slow), errors_at_axle_m(drive, fast)
    assert rms(fast_m) < 1.01 * rms(slow_m) < 0.06
    assert fast_m[::5] == pytest.approx(slow_m, abs=1e-4)
    # Between two rows, the error goes evenly from the one's to the other's.
    even_m = np.column_stack(
        [np.interp(np.arange(len(fast)) / 5, range(len(slow)), each) for each in slow_m.T]
    )
    assert np.abs(fast_m - even_m).max() < 0.002
    assert np.mean(np.hypot(*fast_m[:, :2].T) < [row.bound_h_m for row in fast]) > 0.99


def test_the_smoother_keeps_to_the_point():
    drive = Drive(TOWN)
    rows = list(SmoothedRun(changed(drive.rig, output={"at": "axle"}, **RTK), drive.records(base=True)))
    assert rms(errors_at_axle_m(drive, [row for row in rows if row.attitude_deg])) < 0.05


@pytest.mark.parametrize("rig", [{}, {"wheel": {"offset_m": [0, 0, 0]}}, {"imu": {"enabled": False}}])
def test_the_bound_holds_the_axle_without_a_heading_or_its_offset(rig):
    drive = Drive(replace(TOWN, wheel=replace(TOWN.wheel, offset_m=(-1.2, 0.0, 0.4))))
    rig = changed(drive.rig, output={"at": "axle"}, **RTK, **rig)
    rows = list(run_navigator(rig, drive.records(base=True)))
    assert np.mean(np.hypot(*errors_at_axle_m(drive, rows)[:, :2].T) < [row.bound_h_m for row in rows]) > 0.99


def test_turn_rates_and_accelerations_are_the_axles():
    drive = Drive(TOWN)
    rows = aligned_rows(drive, at="axle", motion=True)[50:]
    now, before = (drive.truths([row.time_s - age_s for row in rows]) for age_s in (0, 0.1))
    turn_dps = np.array(
        [
            10 * ((a.attitude_deg[2] - b.attitude_deg[2] + 180) % 360 - 180)
            for a, b in zip(now, before, strict=True)
        ]
    )
    ahead_mps2 = [10 * (a.speed_mps - b.speed_mps) for a, b in zip(now, before, strict=True)]
    right_mps2 = np.radians(turn_dps) * [truth.speed_mps for truth in now]
    assert min(np.ptp(ahead_mps2), np.ptp(right_mps2)) > 1
    assert np.std([row.turn_rate_dps[2] for row in rows] - turn_dps) < 0.2
    assert (
        rms(np.array([row.acceleration_mps2[:2] for row in rows]) - np.transpose([ahead_mps2, right_mps2]))
        < 0.25
    )
    assert aligned_rows(drive)[-1].turn_rate_dps is None


def test_a_shake_between_two_rows_shows_in_the_attitude():
    """The nose goes up by a degree and comes back. The sensor's x axis points right."""
    poses, start_s = Poses(Settings({"imu": {"axes": "right,forward,up"}, "output": {"rate_hz": 20}})), 1.4e9
    for tick in range(-1, 102):
        poses.add_gyro(
            start_s + tick / 1000, (math.radians(10 * math.pi * math.sin(math.tau * tick / 100)), 0, 0)
        )
    for since_s, heading_deg in ((0, 359), (0.1, 1)):
        due = poses.add(
            Solution(start_s + since_s, 1, 2, 3, "filter", 1, 5, (1, 1, 1), attitude_deg=(0, 0, heading_deg))
        )
    roll_deg, pitch_deg, heading_deg = due[0].attitude_deg
    assert (roll_deg, pitch_deg, (heading_deg + 180) % 360) == pytest.approx((0, 1, 180), abs=0.02)


def test_the_pose_at_a_recent_time():
    outcome = drive_through(TOWN, rig={"output": {"history_s": 2}} | RTK, base=True)
    last_s, drive = outcome.solutions[-1].time_s, Drive(TOWN)
    for age_s in (1.937, 0.05, 0, -0.09):
        pose = outcome.navigator.pose_at(last_s - age_s)
        assert np.linalg.norm(drive.truth(last_s - age_s).error_ned_m(pose)) < 0.05
    assert [outcome.navigator.pose_at(last_s - age_s) for age_s in (2.5, -0.3, math.nan)] == [None] * 3
    with pytest.raises(SettingsError, match=r"output\.history_s"):
        Navigator().pose_at(last_s)


def test_no_row_is_made_up_inside_a_gap():
    rig = {"output": {"rate_hz": 5}, "imu": {"enabled": False}, "wheel": {"enabled": False}}
    steps_s = np.diff(drive_through(TOWN, rig=rig, alter=without(Epoch, 19.5, 29.5)).elapsed_s)
    assert sorted(set(steps_s.round(3))) == [0.2, 11]


@pytest.mark.parametrize("at", ["roof", "1,2", [1, 2, 99], "1,2,nan", 3, ["1", "2", "3"]])
def test_a_bad_point_is_refused(at):
    with pytest.raises(SettingsError, match=r"output\.at: must be antenna"):
        Settings({"output": {"at": at}})


@pytest.mark.parametrize("start_s", [2, 8, 14, 19, 33])
@pytest.mark.parametrize("latency_s", [0, 2])
def test_a_wheel_without_an_imu_bridges_an_outage_inside_its_bound(start_s, latency_s):
    streams = {"imu": False, "raw": False, "fixes": True, "latency_s": latency_s}
    outcome = drive_through(TOWN, alter=without(Fix, start_s + 0.5, start_s + 10.5), **streams)
    is_reckoned = np.array([row.status == "dead-reckoning" for row in outcome.solutions])
    assert np.diff(outcome.elapsed_s) == pytest.approx(1, abs=0.01) and is_reckoned.sum() == 10
    assert all(outcome.horizontal_m < [row.bound_h_m for row in outcome.solutions])
    assert all(abs(outcome.error_ned_m[:, 2]) < [row.bound_v_m for row in outcome.solutions])


def test_the_wheels_rows_follow_a_straight_road_and_end_after_half_a_minute_or_with_the_wheel():
    straight = replace(
        TOWN, duration_s=70, route=Route(rest_s=2, script=[Leg(8, 12), Leg(10, 12), Leg(60, 6)])
    )
    outcome = drive_through(straight, alter=without(Epoch, 15.5), imu=False)
    assert outcome.elapsed_s[-1] == pytest.approx(45, abs=0.01) and outcome.worst_m(0, 25.1) < 6
    deaf = drive_through(
        straight,
        imu=False,
        alter=lambda record, at_s: (
            record if at_s < (25 if isinstance(record, WheelSample) else 15.5) or at_s > 40 else None
        ),
    )
    assert not any((deaf.elapsed_s > 26) & (deaf.elapsed_s < 40))


@pytest.mark.parametrize("has_imu", [True, False])
def test_micropython_gives_the_same(has_imu):
    drive = Drive(replace(TOWN, duration_s=24, sky=Sky(tunnels=[Span(17, 4)])))
    rig = changed(drive.rig, output={"at": "1.5,0,-1", "rate_hz": 25, "history_s": 1})
    tracks = []
    for runtime in ("cpython", "micropython"):
        rows = run_navigator(rig, drive.records(raw=False, fixes=True, imu=has_imu), runtime=runtime)
        tracks.append(
            [
                (
                    row.time_s,
                    1e5 * row.latitude_deg,
                    row.bound_h_m,
                    *(row.attitude_deg or [0] * 3),
                    *(row.acceleration_mps2 or [0] * 3),
                )
                for row in rows
            ]
        )
    assert len(tracks[0]) > 500
    assert np.array(tracks[1]) == pytest.approx(np.array(tracks[0]), abs=1e-3, rel=0)


LIST_MODULES = """
import sys
from wayfix.navigator import Navigator

def run(rig, records):
    navigator = Navigator(rig)
    for record in records:
        navigator.push(record)
    return list(sys.modules)
"""


def test_a_board_that_does_not_ask_loads_none_of_it():
    drive = Drive(replace(TOWN, duration_s=3))
    with MicroPython() as python:
        python.run(LIST_MODULES)
        loaded = python.apply("run", drive.rig, list(drive.records(raw=False, fixes=True)))
    assert "wayfix.fusion.engine" in loaded
    assert not {"wayfix.poses", "wayfix.fusion.output", "wayfix.fusion.wheel_reckoning"} & set(loaded)
