"""The navigator as a whole, on simulated drives."""

import gc
import json
import math
import tracemalloc

import numpy as np
import pytest

from tests.drives import drive_through, without
from wayfix.geodesy.timescales import from_week
from wayfix.navigator import Navigator
from wayfix.records import Epoch, Fix, ImuSample, Observation, WheelSample
from wayfix_sim.simulate import Drive, Imu, Leg, Receiver, Route, Scenario, Sky, Span, Wheel

TUNNEL = Sky(tunnels=[Span(100, 40)])
CRUISE = Route(rest_s=10, stops=False)


@pytest.mark.parametrize("source", ["raw", "fixes"])
@pytest.mark.parametrize("rest_s", [0, 15])
def test_aligns_with_no_heading_given(source, rest_s):
    scenario = Scenario(
        seed=rest_s, duration_s=70, route=Route(rest_s=rest_s), imu=Imu(axes="backward,right,up")
    )
    outcome = drive_through(scenario, raw=source == "raw", fixes=source == "fixes")
    assert outcome.said() == ["Aligned."]
    assert outcome.elapsed_s[0] < 1.01
    assert abs(outcome.heading_error_deg()) < 1
    assert outcome.worst_m() < 5


@pytest.mark.parametrize(("imu", "wheel", "drift_m"), [(True, True, 2.5), (True, False, 25)])
def test_dead_reckons_through_a_tunnel_at_ten_rows_a_second(imu, wheel, drift_m):
    outcome = drive_through(Scenario(seed=1, duration_s=150, route=CRUISE, sky=TUNNEL), imu=imu, wheel=wheel)
    assert np.diff(outcome.elapsed_s)[3:] == pytest.approx(0.1, abs=1e-3)
    statuses = {
        found.status
        for found, at_s in zip(outcome.solutions, outcome.elapsed_s, strict=True)
        if 102 < at_s < 139
    }
    assert statuses == {"dead-reckoning"}
    assert outcome.solutions[-1].status == "filter"
    assert outcome.worst_m() < drift_m


@pytest.mark.parametrize("wheel", [False, True])
def test_without_an_imu_there_is_a_row_per_epoch_at_true_time(wheel):
    scenario = Scenario(duration_s=90, receiver=Receiver(clock_drift=3e-5))  # a 1 ms jump every 33 s
    outcome = drive_through(scenario, imu=False, wheel=wheel)
    assert len(outcome.solutions) == len(list(Drive(scenario).epochs()))
    assert outcome.worst_m() < 2
    assert not outcome.said()


def test_aligns_while_backing_out():
    route = Route(rest_s=10, script=[Leg(4, -2.5), Leg(6, -2.5, 40), Leg(4, 0), Leg(2, 0), Leg(8, 10)])
    outcome = drive_through(Scenario(duration_s=60, route=route))
    first = next(index for index, found in enumerate(outcome.solutions) if found.attitude_deg)
    assert outcome.truths[first].speed_mps < 0
    assert outcome.said() == ["Aligned."]
    assert abs(outcome.heading_error_deg()) < 1


@pytest.mark.parametrize(("speed_mps", "worst_m"), [(1, 3), (-1, 22)])
def test_an_unsigned_wheel_holds_a_slow_car_after_an_imu_gap(speed_mps, worst_m):
    """If it also reverses unseen, the wheel still limits its speed."""
    script = [Leg(10, 6), Leg(20, 6), Leg(8, 1), Leg(20, 1), Leg(2, speed_mps), Leg(15, speed_mps)]
    scenario = Scenario(1, 95, route=Route(10, script), sky=Sky(tunnels=[Span(50, 200)]))
    run = drive_through(scenario, raw=False, fixes=True, alter=without(ImuSample, 67, 70))
    assert run.worst_m(50, 85) < worst_m
    assert np.all(run.horizontal_m < [row.bound_h_m for row in run.solutions])


@pytest.mark.parametrize("signed", [False, True])
def test_reverses_in_a_tunnel(signed):
    script = [
        Leg(10, 12),
        Leg(10, 8, 90),
        Leg(15, 14),
        Leg(10, 8, -90),
        Leg(8, 0),
        Leg(4, 0),
        Leg(4, -3),
        Leg(10, -3, 60),
        Leg(4, 0),
    ]
    scenario = Scenario(
        duration_s=95,
        route=Route(rest_s=10, script=script),
        sky=Sky(tunnels=[Span(58, 60)]),
        wheel=Wheel(signed=signed),
    )
    outcome = drive_through(scenario)
    assert min(truth.speed_mps for truth in outcome.truths) < -2.5
    assert outcome.worst_m() < 2.5


def test_a_slipping_wheel_is_rejected_even_in_a_tunnel():
    outcome = drive_through(
        Scenario(seed=2, duration_s=140, route=CRUISE, sky=TUNNEL, wheel=Wheel(slips=[Span(110, 5)]))
    )
    assert outcome.navigator.summary()["aids"]["wheel"]["rejected"] >= 8
    assert outcome.worst_m() < 3


def test_three_satellites_hold_the_drift():
    def keep(count):
        def alter(record, elapsed_s):
            if isinstance(record, Epoch) and elapsed_s > 50:
                strongest = sorted(record.observations, key=lambda each: -each.cn0_dbhz)
                record.observations = [each for each in strongest if each.satellite[0] == "G"][:count]
            return record

        return drive_through(Scenario(seed=3, duration_s=200, route=CRUISE), wheel=False, alter=alter)

    three, none = keep(3), keep(0)
    assert (three.solutions[-1].status, three.solutions[-1].satellites) == ("filter", 3)
    assert three.worst_m() < min(8, none.worst_m() / 3)


def test_goes_on_when_the_imu_stops_and_takes_it_back():
    outcome = drive_through(Scenario(seed=4, duration_s=110, route=CRUISE), alter=without(ImuSample, 50, 70))
    assert outcome.said() == ["Aligned.", "The IMU stopped; going on without it.", "Aligned."]
    assert np.diff(outcome.elapsed_s).max() < 1.01
    assert outcome.worst_m() < 2.5


def test_a_short_imu_gap_in_a_tunnel_is_bridged():
    scenario = Scenario(
        seed=4,
        duration_s=125,
        route=Route(rest_s=10, script=[Leg(10, 12), Leg(20, 8, 90), Leg(20, 14), Leg(80, 14)]),
        sky=TUNNEL,
    )
    outcome = drive_through(scenario, alter=without(ImuSample, 110, 111.5))
    assert outcome.solutions[-1].attitude_deg
    assert outcome.worst_m() < min(5, outcome.solutions[-1].bound_h_m)


def test_goes_on_when_the_wheel_stops():
    outcome = drive_through(Scenario(seed=5, duration_s=90, route=CRUISE), alter=without(WheelSample, 50))
    assert outcome.said("wheel sensor stopped")
    assert outcome.worst_m() < 2


def test_a_wheel_stuck_at_zero_does_not_stop_the_car():
    def stick(record, elapsed_s):
        return (
            WheelSample(record.time_s, 0.0) if isinstance(record, WheelSample) and elapsed_s > 60 else record
        )

    outcome = drive_through(
        Scenario(seed=5, duration_s=130, route=CRUISE, sky=Sky(tunnels=[Span(100, 15)])), alter=stick
    )
    assert outcome.worst_m() < 6


def test_a_wrong_pulse_length_is_named_and_learned():
    outcome = drive_through(
        Scenario(seed=6, duration_s=140, route=CRUISE, sky=TUNNEL, wheel=Wheel(scale_error=1.0))
    )
    assert len(outcome.said("The wheel reads 2.0")) == 1
    assert outcome.worst_m() < 4


@pytest.mark.parametrize("source", ["raw", "fixes"])
def test_recovers_from_a_gyro_fault_in_a_tunnel_and_says_so(source):
    def spin(record, elapsed_s):
        if isinstance(record, ImuSample) and 70 < elapsed_s < 72:
            record.gyro_radps = (*record.gyro_radps[:2], record.gyro_radps[2] + 0.4)
        return record

    scenario = Scenario(seed=7, duration_s=160, route=CRUISE, sky=Sky(tunnels=[Span(60, 40)]))
    outcome = drive_through(scenario, raw=source == "raw", fixes=source == "fixes", alter=spin)
    assert outcome.worst_m(90, 100) > 50
    assert outcome.said("trusting") or outcome.said("aligning again")
    assert outcome.worst_m(125) < 5
    assert abs(outcome.heading_error_deg()) < 2


def test_a_brief_jump_of_the_fixes_is_ignored():
    def jump(record, elapsed_s):
        if isinstance(record, Fix) and 50 <= elapsed_s < 52:
            record.latitude_deg += 3e-4
        return record

    outcome = drive_through(Scenario(seed=8, duration_s=70), raw=False, fixes=True, alter=jump)
    assert outcome.navigator.summary()["aids"]["fix position"]["rejected"] == 6
    assert outcome.worst_m() < 4


@pytest.mark.parametrize("axes", ["forward,left,up", "backward,left,down", "right,backward,down"])
def test_wrong_axes_are_named_and_do_little_harm(axes):
    outcome = drive_through(
        Scenario(seed=9, duration_s=200, route=Route(rest_s=10)), rig={"imu": {"axes": axes}}
    )
    assert outcome.said("Check [imu] axes")
    assert outcome.worst_m(150) < 3


def test_without_car_constraints_any_mounting_aligns():
    scenario = Scenario(seed=10, duration_s=120, imu=Imu(mount_deg=(20, -30, 110)))
    outcome = drive_through(scenario, wheel=False, rig={"vehicle": {"car_constraints": False}})
    assert outcome.said() == ["Aligned."]
    assert "no side slip" not in outcome.navigator.summary()["aids"]
    assert outcome.worst_m() < 2


def test_learns_mount_scale_and_delays():
    scenario = Scenario(seed=11, duration_s=240, imu=Imu(delay_s=0.15), wheel=Wheel(delay_s=0.05))
    learned = drive_through(
        scenario, rig={"imu": {"delay_s": 0}, "wheel": {"delay_s": 0}}
    ).navigator.summary()["learned"]
    assert learned["wheel scale"] == pytest.approx(1.015, abs=0.002)
    assert (learned["mount pitch (deg)"], learned["mount yaw (deg)"]) == pytest.approx((-1.5, 2.0), abs=0.3)
    assert (learned["IMU delay (s)"], learned["wheel delay (s)"]) == pytest.approx((0.15, 0.05), abs=0.02)


@pytest.mark.parametrize("latency_s", [0.25, 1.5])
def test_late_gnss_is_fused_at_its_own_time(latency_s):
    scenario = Scenario(seed=12, duration_s=90)
    prompt, late = drive_through(scenario), drive_through(scenario, latency_s=latency_s)
    assert (
        np.abs(prompt.error_ned_m[-300:] - late.error_ned_m[-300:]).max() < 0.1 + 0.3 * latency_s
    )  # taken as prompt, it would be 12 m per second


def test_a_week_boundary_goes_unnoticed():
    outcome = drive_through(Scenario(duration_s=80, start_time_s=from_week(2357, 604800 - 50)))
    assert outcome.worst_m() < 3
    assert outcome.said() == ["Aligned."]


def test_static_mode_averages():
    scenario = Scenario(duration_s=200, route=Route(rest_s=300))
    outcome = drive_through(scenario, rig={"vehicle": {"static": True}})
    assert np.abs(np.diff(outcome.error_ned_m[50:, :2], axis=0)).max() < 0.03
    assert outcome.solutions[-1].velocity_ned_mps == (0, 0, 0)


def test_nonsense_is_counted_and_does_no_harm():
    def spoil(record, elapsed_s):
        if not 40 <= elapsed_s < 40.05:
            return record
        if isinstance(record, Epoch):
            record.observations += [Observation("G01", "1C", math.nan), Observation("X9", "", 2e7)]
            record.observations[0].doppler_hz = record.observations[1].cn0_dbhz = math.nan
            return record
        if isinstance(record, ImuSample):
            return ImuSample(record.time_s, (math.nan, 0, 0), (0, math.inf, 0))
        return WheelSample(record.time_s, math.nan)

    outcome = drive_through(Scenario(duration_s=60), alter=spoil)
    assert outcome.worst_m() < 2
    assert {"impossible IMU samples", "impossible wheel samples"} <= outcome.navigator.summary()[
        "counts"
    ].keys()
    json.dumps(
        [outcome.navigator.summary(), outcome.navigator.details(), outcome.navigator.priors()],
        allow_nan=False,
    )


def test_one_fix_dated_in_the_future_does_not_end_the_track():
    navigator = Navigator({"imu": {"enabled": False}})
    times_s = [1e9 + second + (5e6 if second == 5 else 0) for second in range(40)]
    solutions = [found for time_s in times_s for found in navigator.push(Fix(time_s, 48.0, 11.0, 500.0))]
    assert solutions[-1].time_s == times_s[-1]
    assert "starting again" in navigator.summary()["events"][0][1]


def test_reported_uncertainty_matches_the_error():
    """Over seeds, neither too bold nor much too shy. The simulator is somewhat kinder than the defaults."""
    position, velocity, heading, within = [], [], [], []
    for seed in range(20, 28):
        outcome = drive_through(
            Scenario(seed=seed, duration_s=150, sky=Sky.of_town(150)), raw=seed % 2, fixes=not seed % 2
        )
        for found, truth, error_m in zip(outcome.solutions, outcome.truths, outcome.error_ned_m, strict=True):
            position.append(error_m / found.position_sigma_ned_m)
            within.append(math.hypot(*error_m[:2]) < found.bound_h_m)
            if found.attitude_deg:
                velocity.append(
                    np.subtract(found.velocity_ned_mps, truth.velocity_ned_mps) / found.velocity_sigma_ned_mps
                )
                heading.append(
                    ((found.attitude_deg[2] - truth.attitude_deg[2] + 180) % 360 - 180)
                    / found.attitude_sigma_deg[2]
                )
    for ratios in (position, velocity, heading):
        assert 0.25 < np.sqrt(np.mean(np.square(ratios))) < 1.2
    assert np.mean(within) >= 0.99


def test_memory_does_not_grow_with_the_log():
    drive = Drive(Scenario(duration_s=150, receiver=Receiver(systems="GE", bands=2), imu=Imu(rate_hz=20)))
    records = list(drive.records(fixes=True))
    navigator, held = Navigator(drive.rig), []
    tracemalloc.start()
    for part in (records[: len(records) // 3], records[len(records) // 3 :]):
        for record in part:
            navigator.push(record)
        gc.collect()  # it empties CPython's free lists, which fill at a pace that depends on earlier tests
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 10_000


@pytest.mark.parametrize("variance", [-1.0, math.nan])
def test_recovers_from_a_broken_covariance_and_says_so(variance):
    drive = Drive(Scenario(duration_s=70, route=CRUISE))
    navigator, solutions = Navigator(drive.rig), []
    for record in drive.records():
        if (
            isinstance(record, Epoch)
            and len(solutions) // 10 == 39
            and len(navigator.summary()["events"]) == 1
        ):
            navigator._engine.ins.ekf.covariance[0, 0] = variance
        solutions += navigator.push(record)
    assert [sentence[:10] for _, sentence in navigator.summary()["events"]] == [
        "Aligned.",
        "The filter",
        "Aligned.",
    ]
    assert all(math.isfinite(found.latitude_deg + found.bound_h_m) for found in solutions)
    assert math.hypot(*drive.truth(solutions[-1].time_s).error_ned_m(solutions[-1])[:2]) < 2


@pytest.mark.parametrize("axis", [0, 1])
def test_an_accelerometer_that_jumps_in_a_tunnel_gives_way_to_the_vehicle(axis):
    def jump(record, elapsed_s):
        if isinstance(record, ImuSample) and elapsed_s > 103:
            record.accel_mps2 = tuple(
                value + 1.5 * (at == axis) for at, value in enumerate(record.accel_mps2)
            )
        return record

    outcome = drive_through(Scenario(seed=2, duration_s=139, route=CRUISE, sky=TUNNEL), alter=jump)
    assert outcome.said("trusting it less")
    assert outcome.worst_m() < 200  # left alone it would be 970 m


def test_a_noisy_imu_is_still_seen_to_stand():
    scenario = Scenario(duration_s=40, route=Route(rest_s=40), imu=Imu(accel_noise_mps2_rthz=0.025))
    assert drive_through(scenario).navigator.summary()["aids"]["no velocity"]["used"] > 150
