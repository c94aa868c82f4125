"""Each kind of fault on a simulated drive: it is named, the bound holds, and the sensor is taken back."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from wayfix.records import Epoch, Fix, ImuSample, Interference, WheelSample
from wayfix.settings import Settings
from wayfix_sim.faults import KINDS, Fault
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Imu, Leg, Receiver, Route, Scenario, Sky, Span

# It turns from 70 to 78 s, changes speed from 88 s, and stands from 110 to 120 s.
SCRIPT = [
    Leg(8, 12),
    Leg(12, 12),
    Leg(8, 8, -90),
    Leg(10, 14),
    Leg(14, 14),
    Leg(8, 8),
    Leg(8, 8, 90),
    Leg(10, 8),
]
SCRIPT += [Leg(12, 16), Leg(10, 0), Leg(10, 0), Leg(8, 12), Leg(22, 12)]
OPEN = Scenario(
    seed=31, duration_s=150, route=Route(rest_s=10, script=SCRIPT), receiver=Receiver(systems="GE")
)
TUNNEL = replace(OPEN, sky=Sky(tunnels=[Span(65, 60)]))
T0 = OPEN.start_time_s


@cache
def drive_of(is_tunnel):
    return Drive(TUNNEL if is_tunnel else OPEN)


def spoil(records, drive, kind, start_s, length_s, size=None):
    size = KINDS[kind].size.default if size is None and KINDS[kind].size else size or 0.0
    spoiler = KINDS[kind].spoiler(Fault(kind, T0 + start_s, length_s, size), Settings(drive.rig))
    return [each for record in records for each in spoiler.apply(record)]


class Track:
    def __init__(self, drive, records, rig=None, priors=None, runtime="cpython"):
        run = run_navigator(rig or drive.rig, records, runtime=runtime, priors=priors)
        self.rows = list(run)
        self.summary, self.priors = run.summary, run.priors
        self.at_s = np.array([row.time_s for row in self.rows]) - T0
        truths = drive.truths(self.at_s + T0)
        errors_m = np.array([truth.error_ned_m(row) for truth, row in zip(truths, self.rows, strict=True)])
        self.error_m = np.hypot(errors_m[:, 0], errors_m[:, 1])
        self.bound_m = np.array([row.bound_h_m for row in self.rows])
        self.inside = np.mean(self.error_m <= self.bound_m)
        self.inside_v = np.mean(abs(errors_m[:, 2]) <= [row.bound_v_m for row in self.rows])
        self.named = {name for row in self.rows for name in row.faults.split()}


# The source, whether in the tunnel, the fault, its name, and the largest error allowed.
CASES = [
    ("raw", True, ("imu-frozen", 80, 2), "imu-frozen", 15),
    ("raw", True, ("imu-frozen", 78, 10), "imu-frozen", np.inf),
    ("raw", False, ("imu-frozen", 78, 10), "imu-frozen", 3),
    ("raw", True, ("imu-dropout", 80, 4), "imu-gap", np.inf),
    ("fixes", True, ("imu-dropout", 72, 12), "imu-gap", np.inf),
    ("raw", True, ("imu-clipped", 66, 30, 12), "imu-clipped", 40),
    ("raw", True, ("imu-nudged", 113, 999), "imu-moved", 8),
    ("raw", False, ("gyro-bias", 66, 999, 1.0), "imu-drift", 8),
    ("raw", True, ("wheel-cut", 70, 30), "wheel-stuck", 15),
    ("fixes", True, ("wheel-stuck", 80, 25), "wheel-stuck", 15),
    ("raw", True, ("wheel-spin", 70, 8, 1.3), "wheel-slip", 5),
    ("raw", True, ("wheel-dropout", 70, 20), "wheel-silent", 10),
    ("fixes", False, ("fixes-frozen", 70, 30), "fixes-frozen", 5),
    ("fixes", False, ("fixes-jump", 70, 20, 30), "fixes-jump", 5),
    ("fixes", False, ("fixes-zero-speed", 50, 30), "fixes-velocity", 5),
    ("fixes", False, ("spoofing", 55, 20, 3), "fixes-jump", 5),
    ("raw", False, ("spoofing-jump", 70, 20), "gnss-jump", 3),
    ("raw", False, ("doppler-reversed", 70, 20), "gnss-doppler", 3),
    ("raw", False, ("jamming", 70, 20), "gnss-jamming", 3),
]


def spoiled(source, is_tunnel, fault):
    drive = drive_of(is_tunnel)
    return drive, spoil(drive.records(raw=source == "raw", fixes=source == "fixes"), drive, *fault)


@pytest.mark.parametrize(("source", "is_tunnel", "fault", "name", "largest_m"), CASES, ids=str)
def test_a_fault_is_named_and_covered(source, is_tunnel, fault, name, largest_m):
    track = Track(*spoiled(source, is_tunnel, fault))
    assert name in track.named
    assert not any(
        row.faults for row, at_s in zip(track.rows, track.at_s, strict=True) if at_s < fault[1] - 1
    )
    assert min(track.inside, track.inside_v) >= 0.98
    assert track.error_m.max() <= largest_m
    assert np.diff(track.at_s).max() < 1.5
    assert name not in track.rows[-1].faults and track.error_m[-1] < 5
    began_s = min(began_s for each, began_s, _ in track.summary["faults"] if each == name) - T0
    assert fault[1] - 0.1 <= began_s <= fault[1] + 16
    assert track.summary["fault_rows"][name] == sum(name in row.faults.split() for row in track.rows)


def test_the_monitors_do_the_same_on_micropython():
    drive = drive_of(False)
    records = list(drive.records(fixes=True))
    for fault in [
        ("doppler-reversed", 0, 5),
        ("fixes-zero-speed", 20, 8),
        ("imu-clipped", 30, 10, 12),
        ("jamming", 45, 5),
        ("spoofing-jump", 62, 5),
        ("wheel-stuck", 86, 8),
        ("fixes-frozen", 96, 5),
        ("imu-nudged", 113, 999),
        ("gyro-bias", 125, 999, 1.0),
        ("imu-frozen", 144, 3),
    ]:
        records = spoil(records, drive, *fault)
    records = [each for each in records if not (isinstance(each, (Epoch, Fix)) and each.time_s > T0 + 140)]
    host, board = (Track(drive, records, runtime=runtime) for runtime in ("cpython", "micropython"))
    assert len(host.named) >= 9
    assert [row.faults for row in board.rows] == [row.faults for row in host.rows]
    assert board.error_m == pytest.approx(host.error_m, abs=1e-3)
    assert board.bound_m == pytest.approx(host.bound_m, abs=1e-3)


@pytest.mark.parametrize("source", ["raw", "fixes"])
@pytest.mark.parametrize("seed", [41, 42, 43])
def test_a_healthy_drive_is_silent_and_tight(seed, source):
    drive = Drive(Scenario(seed=seed, duration_s=160, sky=Sky.of_town(160), receiver=Receiver(systems="GE")))
    track = Track(drive, drive.records(raw=source == "raw", fixes=source == "fixes"))
    assert np.mean([bool(row.faults) for row in track.rows]) < 0.01
    assert track.inside >= 0.99 and np.median(track.bound_m) < 6


def test_a_warming_gyro_is_learned_and_carried_through_a_tunnel():
    drive = Drive(replace(OPEN, duration_s=330, sky=Sky(tunnels=[Span(240, 90)])))
    track = Track(drive, spoil(drive.records(), drive, "gyro-drift", 0, 999, 0.06))
    assert 0.03 < track.summary["learned"]["gyro drift down (deg/s2)"] * 60 < 0.12
    assert track.inside >= 0.99 and track.error_m.max() < 20


def test_a_flagged_spoofer_is_left_out_until_the_flag_falls():
    drive, records = spoiled("fixes", False, ("spoofing", 70, 20, 0.45))
    at = next(at for at, each in enumerate(records) if isinstance(each, Fix) and each.time_s >= T0 + 70)
    track = Track(drive, spoil(records, drive, "spoofing-flag", 70, 20))
    flagged = [row for row, at_s in zip(track.rows, track.at_s, strict=True) if 73 < at_s < 89]
    assert {row.status for row in flagged} == {"dead-reckoning"}
    assert all("gnss-spoofing" in row.faults for row in flagged)
    assert track.error_m.max() < 5 < Track(drive, records).error_m.max()
    lapsing = Track(drive, [*records[:at], Interference(T0 + 70, jamming=True), *records[at:]])
    assert lapsing.summary["faults"][0] == ["gnss-jamming", T0 + 70, T0 + 80]


def positions_only(records):
    return [
        Fix(each.time_s, each.latitude_deg, each.longitude_deg, each.height_m, each.accuracy_h_m)
        if isinstance(each, Fix)
        else each
        for each in records
    ]


@pytest.mark.parametrize("source", ["raw", "fixes", "positions"])
@pytest.mark.parametrize("speed_mps", [0.3, 1.2])
def test_a_smooth_creep_is_no_standstill(speed_mps, source):
    route = Route(
        rest_s=10, script=[*SCRIPT[:3], Leg(6, 0), Leg(8, 0), Leg(8, speed_mps), Leg(99, speed_mps)]
    )
    drive = Drive(replace(OPEN, route=route, imu=Imu(vibration=0)))
    records = drive.records(raw=source == "raw", fixes=source != "raw", wheel=False)
    track = Track(drive, positions_only(records) if source == "positions" else records)
    assert track.inside >= 0.97 and track.error_m.max() < 6


@pytest.mark.parametrize("speed_mps", [0.7, -1.2])
def test_it_levels_at_rest_and_aligns_at_a_walking_pace(speed_mps):
    drive = Drive(
        replace(
            OPEN, duration_s=60, route=Route(rest_s=10, script=[Leg(3, speed_mps), Leg(60, speed_mps, 30)])
        )
    )
    track = Track(drive, positions_only(drive.records(raw=False, fixes=True)))
    resting = track.rows[int(np.searchsorted(track.at_s, 5))]
    assert resting.attitude_deg is None
    assert resting.level_deg == pytest.approx(
        drive.truth(resting.time_s).attitude_deg[:2], abs=2.5
    )  # the mount's
    first = next(row for row in track.rows if row.attitude_deg)
    assert first.time_s < T0 + 30
    assert (
        track.rows[-1].attitude_deg[2] - drive.truth(T0 + 60).attitude_deg[2] + 180
    ) % 360 == pytest.approx(180, abs=5)


def test_a_receiver_velocity_that_is_off_does_not_drag_the_position():
    drive = Drive(replace(OPEN, duration_s=400))
    records = spoil(
        drive.records(raw=False, fixes=True, imu=False, wheel=False),
        drive,
        "fixes-velocity-bias",
        0,
        999,
        0.03,
    )
    fixes_m = [
        np.hypot(*drive.truth(each.time_s).error_ned_m(each)[:2]) for each in records if isinstance(each, Fix)
    ]
    track = Track(drive, records)
    assert np.sqrt(np.mean(track.error_m**2)) < 1.2 * np.sqrt(np.mean(np.square(fixes_m)))


def test_rough_imu_stamps_do_not_cost_rtk_fixes():
    drive, random = (
        Drive(replace(OPEN, receiver=Receiver(systems="G", fix_error_m=0.01, rate_hz=5))),
        np.random.default_rng(0),
    )
    records = positions_only(drive.records(raw=False, fixes=True))
    for each in records:
        if isinstance(each, Fix):  # the same as an IMU whose clock jitters by 10 ms
            each.time_s += random.uniform(-0.01, 0.01)
    track = Track(drive, records)
    totals = track.summary["aids"]["fix position"]
    assert totals["rejected"] < 0.01 * totals["used"]
    assert np.percentile(track.error_m, 99) < 0.3


def test_a_constant_imu_is_not_called_frozen_nor_a_coarse_one_clipped():
    drive = drive_of(False)
    records = list(drive.records())
    for each in records:
        if isinstance(each, ImuSample):
            each.gyro_radps = tuple(round(rate, 2) for rate in each.gyro_radps)
            each.accel_mps2 = (0.0, 0.0, -9.8) if each.time_s < T0 + 8 else each.accel_mps2
    track = Track(drive, records)
    assert not track.named & {"imu-frozen", "imu-clipped"}
    assert track.inside >= 0.98


def test_a_stored_pose_that_is_wrong_is_named_and_given_up():
    parked = Drive(replace(OPEN, duration_s=118))
    rig = parked.rig | {"vehicle": {"warm_start": True}}
    priors = Track(parked, parked.records(), rig).priors
    priors["pose"]["values"]["latitude_deg"]["value"] += 15 / 111e3
    drive = drive_of(False)
    records = [each for each in drive.records(raw=False, fixes=True) if each.time_s > T0 + 112.5]
    track = Track(drive, records, rig, priors)
    assert "pose-moved" in track.named
    assert (track.error_m <= track.bound_m)[track.at_s > 113.05].all()


def test_an_imu_that_was_given_up_is_tried_again():
    drive, random = Drive(replace(OPEN, duration_s=620, imu=Imu(rate_hz=20))), np.random.default_rng(0)
    records = list(drive.records(raw=False, fixes=True))
    for each in records:
        if isinstance(each, ImuSample) and 130 < each.time_s - T0 < 260:
            each.gyro_radps = tuple(np.add(each.gyro_radps, (0, 0, 0.4 + random.normal(0, 0.01))).tolist())
            each.accel_mps2 = (each.accel_mps2[1], -each.accel_mps2[0] + 2, each.accel_mps2[2])
    track = Track(drive, records)
    assert "imu-axes" in track.named
    assert track.rows[-1].attitude_deg and not track.rows[-1].faults
    assert track.inside > 0.95


@pytest.mark.parametrize("ahead_s", [7, 500])
@pytest.mark.parametrize("kind", [ImuSample, WheelSample])
def test_stamps_far_ahead_make_no_rows(kind, ahead_s):
    """One of the IMU's, or all of the wheel's from then on."""
    drive = drive_of(False)
    records = list(drive.records())
    late = [each for each in records if isinstance(each, kind) and each.time_s > T0 + 80]
    for each in late[:1] if kind is ImuSample else late:
        each.time_s += ahead_s
    track = Track(drive, records)
    assert len(track.rows) <= 1500 and track.at_s[-1] < 150.1
    assert track.inside >= 0.99 and track.error_m.max() < 5


def test_whole_kilometres_an_hour_are_not_taken_for_a_stuck_wheel():
    drive, records = spoiled("raw", False, ("wheel-coarse", 0, 999))
    track = Track(drive, records)
    totals = track.summary["aids"]["wheel"]
    assert not track.named and totals["rejected"] < 0.05 * totals["used"]
