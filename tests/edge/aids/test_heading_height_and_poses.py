"""Two antennas, a barometer and known poses, on simulated drives."""

from dataclasses import replace

import numpy as np
import pytest

from tests.drives import drive_through
from tools.beacon_figures import heading_figures
from wayfix.aid_records import Heading, KnownPose, Pressure
from wayfix.aids.barometer import pressure_height_m
from wayfix.settings import Settings, SettingsError
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Barometer, Drive, Leg, Ramp, Route, Scenario, Sky, Span, tractor

OFF = {"enabled": False}
FIXES = {"raw": False, "fixes": True}


def field(duration_s, rest_s=0, speed_mps=0.5):
    return tractor(Scenario(1, duration_s, route=Route(rest_s)), speed_mps)


@pytest.mark.parametrize(("rest_s", "streams"), [(0, FIXES), (200, FIXES), (0, {})])
def test_a_tractor_is_aligned_at_once(rest_s, streams):
    scenario = field(90, rest_s)
    run = drive_through(scenario, wheel=False, latency_s=0.2, **streams)
    figures = heading_figures(Drive(scenario), run.solutions)
    assert figures["aligned after"] <= 1.1
    assert figures["95%"] < 0.3
    assert 0.05 < run.solutions[-1].attitude_sigma_deg[2] < 0.3


def test_all_three_give_the_same_on_both_runtimes():
    drive = Drive(replace(field(8), barometer=Barometer()))
    truth = drive.truth(drive.scenario.start_time_s)
    rig = drive.rig | {"known": {"start": [truth.latitude_deg, truth.longitude_deg, truth.height_m]}}
    records = list(drive.records(**FIXES))
    host, board = (list(run_navigator(rig, records, runtime=name))[-1] for name in ("cpython", "micropython"))
    assert board.attitude_deg == pytest.approx(host.attitude_deg, abs=1e-5)
    assert truth.error_ned_m(board) == pytest.approx(truth.error_ned_m(host), abs=1e-5)
    rounded = list(run_navigator(rig | {"gnss": {"enabled": False}}, records, precision="single"))[-1]
    assert truth.error_ned_m(rounded) == pytest.approx(truth.error_ned_m(host), abs=0.01)


def turned(by_deg):
    def alter(record, elapsed_s):
        if isinstance(record, Heading):
            record.heading_deg = (record.heading_deg + by_deg(elapsed_s)) % 360
        return record

    return alter


def test_a_wrong_fix_of_the_antennas_is_outvoted_unless_it_came_first():
    run = drive_through(field(40), alter=turned(lambda elapsed_s: 8 * (elapsed_s > 25)), **FIXES)
    assert abs(run.heading_error_deg()) < 0.5
    assert run.solutions[-1].faults == "heading-rejected"
    run = drive_through(field(15, 20), alter=turned(lambda elapsed_s: 40 * (elapsed_s < 3)), **FIXES)
    assert abs(run.heading_error_deg()) < 0.5
    assert run.said("aligning by it")


def test_a_creeping_vehicles_way_settles_a_lasting_step():
    scenario = tractor(Scenario(4, 170, route=Route(20)))
    run = drive_through(scenario, alter=turned(lambda elapsed_s: 40 * (elapsed_s > 60)), **FIXES)
    assert abs(run.heading_error_deg()) < 1
    assert np.all(run.horizontal_m < [row.bound_h_m for row in run.solutions])


def test_a_heading_that_sticks_never_wins():
    def stuck(record, elapsed_s):
        return Heading(record.time_s, 120.0) if isinstance(record, Heading) and elapsed_s > 10 else record

    run = drive_through(field(30, 40), alter=stuck, **FIXES)
    assert abs(run.heading_error_deg()) < 0.5
    assert "heading-stuck" in run.solutions[-1].faults


@pytest.mark.parametrize("mount_deg", [0, -90, 80, 87])
def test_a_wrong_mounting_angle_is_found_and_told(mount_deg):
    run = drive_through(field(100, 5, 3), rig={"heading": {"mount_deg": mount_deg}}, **FIXES)
    [sentence] = run.said("mount_deg is near")
    assert float(sentence.split("near ")[1].split(";")[0]) == pytest.approx(90, abs=1.5)
    assert abs(run.heading_error_deg()) < 1


def test_pressure_height_is_the_standard_atmospheres():
    assert [pressure_height_m(each) for each in (101325, 89874.6, 54019.9)] == pytest.approx(
        [0, 1000, 5000], abs=0.2
    )


CLIMB = Scenario(
    2,
    150,
    route=Route(5, [Leg(8, 8), Leg(7, 8, 90), Leg(200, 8)], slope=0, ramps=[Ramp(500, 200, 12)]),
    sky=Sky(tunnels=[Span(30, 200)]),
    barometer=Barometer(),
)


def climbed_m(run):
    return np.ptp(run.error_ned_m[run.elapsed_s > 31, 2])


def test_a_barometer_holds_the_height_through_a_fans_steps():
    blind = drive_through(CLIMB, aids=False, wheel=False, **FIXES)
    run = drive_through(replace(CLIMB, barometer=Barometer(fans=[Span(110, 20)])), wheel=False, **FIXES)
    assert climbed_m(run) < min(1.5, climbed_m(blind))
    assert run.navigator.summary()["counts"]["steps in the barometer's offset"] == 2
    assert "barometer-rejected" in run.navigator.summary()["fault_rows"]


def test_a_stuck_barometer_is_named():
    def stuck(record, elapsed_s):
        return Pressure(record.time_s, 1e5) if isinstance(record, Pressure) else record

    run = drive_through(CLIMB, alter=stuck, **FIXES)
    assert run.solutions[-1].faults == "barometer-stuck"
    assert climbed_m(run) < 4


YARD = Drive(Scenario(4, 40, route=Route(4, [Leg(5, 4), Leg(7, 4, 90), Leg(50, 4)])))


def pose(elapsed_s, north_deg=0.0):
    truth = YARD.truth(YARD.scenario.start_time_s + elapsed_s)
    place = truth.latitude_deg + north_deg, truth.longitude_deg, truth.height_m
    return KnownPose(truth.time_s, *place, truth.attitude_deg[2], 0.1)


def with_poses(poses, rig=(), **streams):
    records = sorted([*poses, *YARD.records(**streams)], key=lambda each: each.time_s)
    run = run_navigator(YARD.rig | {"known": {}} | dict(rig), records)
    rows = list(run)
    return rows, np.hypot(*YARD.truth(rows[-1].time_s).error_ned_m(rows[-1])[:2]), run.summary["events"]


def test_a_known_start_and_a_known_point_stand_in_for_gnss():
    first = pose(0)
    start = [first.latitude_deg, first.longitude_deg, first.height_m, first.heading_deg + 4]
    rows, error_m, _ = with_poses([], {"known": {"start": start}}, raw=False)
    assert rows[10].attitude_deg
    assert {row.status for row in rows} == {"dead-reckoning"}
    assert 1 < error_m < rows[-1].bound_h_m
    point = pose(30)
    point.heading_deg = point.height_m = None
    assert with_poses([point], {"known": {"start": start}}, raw=False)[1] < 0.5


def test_a_pose_outranks_dead_reckoning_but_not_gnss():
    _, error_m, events = with_poses([pose(0, 1e-3), pose(30)], raw=False)
    assert (error_m < 1, "moved there" in events[-1][1]) == (True, True)
    _, error_m, events = with_poses([pose(30, 1e-3)], **FIXES)
    assert (error_m < 4, "not used" in events[-1][1]) == (True, True)
    assert with_poses([], {"known": {"start": "35,139,0,10"}}, **FIXES)[1] < 4


@pytest.mark.parametrize(
    ("rig", "key"),
    [
        ({"known": {"start": [91, 0, 0]}}, "known.start"),
        ({"known": {"start": "here"}}, "known.start"),
        ({"known": {"start": 3}}, "known.start"),
        ({"beacons": {"places": [["A", 1, 2]]}}, "beacons.places"),
        ({"beacons": {"places": [["a", 1, 2, 3], ["A", 1, 2, 4]]}}, "beacons.places"),
        ({"heading": {"mount": 90}}, "heading.mount"),
        ({"barometer": True}, "barometer"),
    ],
)
def test_bad_tables_are_refused(rig, key):
    with pytest.raises(SettingsError) as refusal:
        Settings(rig)
    assert refusal.value.key == key
