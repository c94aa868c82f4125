"""Beacons: on the real walks of Istanbul, and in a simulated car park."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from tests.drives import drive_through, without
from tools import beacon_figures
from tools.beacon_figures import cold_figures, named_beacons, parked_figures, parked_run
from wayfix.aid_records import BeaconRanges, SignalStrengths
from wayfix.aids.selection import disturbed_share, select
from wayfix.navigator import Navigator
from wayfix.records import Fix, ImuSample
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Beacons, Drive, Leg, Route, Scenario, Sky, Span, car_park

OFF = {"enabled": False}
ALONE = {"imu": OFF, "wheel": OFF, "gnss": OFF, "fixes": OFF}
# Two rows of beacons along a road to the north, which the car starts on.
ROWS = {f"B{at}": (8.0 * at - 16, 4.0 * (-1) ** at, -2.4) for at in range(22)}


def depot(duration_s=45, rest_s=3, **beacons):
    route = Route(rest_s, [Leg(4, 3), Leg(200, 3)], heading_deg=0, slope=0)
    site = Beacons(ROWS, **beacons)
    return Scenario(3, duration_s, route=route, sky=Sky(tunnels=[Span(0, 1000)]), beacons=site)


@pytest.fixture(scope="module")
def walks(data):
    return beacon_figures.walks(data)


def test_the_real_walks(walks):
    rms_m, in_bound, covered = np.array([walk.run() for walk in walks]).T
    assert len(walks) == 5
    assert rms_m.mean() < 2.1
    assert (in_bound.min(), covered.min()) >= (0.99, 1.0)
    faster = np.array([walk.run(speed=-2.5) for walk in walks])
    assert faster[:, 0].mean() < 2.9
    assert faster[:, 1].mean() > 0.96


@pytest.mark.parametrize("off_db", [-10, 10])
def test_a_radio_that_differs_from_the_rigs(walks, off_db):
    rms_m, in_bound, _ = np.array([walk.run(rssi_at_1m_dbm=-62.4 + off_db) for walk in walks]).T
    assert rms_m.mean() < 2.8
    assert in_bound.min() > 0.97


def test_a_real_walk_on_micropython(walks):
    assert walks[1].run(runtime="micropython") == pytest.approx(walks[1].run(), abs=1e-6)


def test_no_real_beacon_is_called_moved_and_junk_is_counted(walks):
    counts = 0
    for walk in walks:
        run = run_navigator(walk.rig, walk.scans)
        assert {(row.status, row.faults) for row in run} == {("beacon", "")}
        counts += run.summary["counts"].get("impossible beacon readings", 0)
    assert counts > 0


def test_a_real_beacon_that_is_listed_at_a_wrong_place_is_named(walks):
    assert walks[0].named_if_moved("B40") == {"B40"}


def test_it_chooses_as_an_isolation_forest_does(walks):
    found = beacon_figures.against_forest(walks[1:2], step_s=20)
    assert found["same share"] > 0.8
    assert found["same beacons"] > 0.85


def test_the_rules():
    calm, blocked = [-70, -72, -71, -69, -70, -73], [-60, -61, -80, -62, -60, -61]
    assert (disturbed_share(calm), disturbed_share(blocked), disturbed_share([-60] * 9)) == (0, 1 / 6, 0)
    windows = [blocked, calm, [-85] * 5, [-90, -92] * 5, *([[-95, -99, -97]] * 4)]
    rules = ("least-disturbed", "strongest", "steadiest", "fewest-lost")
    assert [select(windows, 1, rule) for rule in rules] == [[1], [0], [2], [3]]


@pytest.fixture(scope="module")
def park():
    scenario = car_park(Scenario(seed=1), parked_s=1200)
    drive = Drive(replace(scenario, beacons=replace(scenario.beacons, range_rate_hz=2)))
    return drive, list(drive.records(raw=False, fixes=True))


@pytest.mark.parametrize(("use", "worst_m"), [("rssi", 1.4), ("ranges", 0.2)])
def test_four_floors_with_the_power_off_between(park, use, worst_m):
    drive, records = park
    rows = parked_run(drive, records, beacons=drive.rig["beacons"] | {"use": use})
    figures = parked_figures(drive, rows)
    assert figures["H 95% inside"] < worst_m
    assert figures["seconds on a wrong floor"] == 0
    assert figures["in bound"] > 0.99
    assert figures["largest step"] < 0.25
    assert max(row.height_m for row in rows) == pytest.approx(45 + 3 * 2.9 + 1.5, abs=0.7)
    assert {row.faults for row in rows} == {""}
    assert (rows[0].status, rows[1750].status, rows[-1].status) == ("filter", "beacon", "filter")


@pytest.mark.parametrize(("seed", "is_moving"), [(2, False), (6, True)])
def test_a_start_by_signal_strength_keeps_its_heading_and_its_bound(seed, is_moving):
    drive = Drive(car_park(Scenario(seed=seed)))
    figures = cold_figures(drive, list(drive.records(raw=False, fixes=True)), is_moving)
    assert figures["in bound"] > 0.99
    assert figures["aligned for good after"] < 62
    assert figures["H at the end"] < 2


def test_the_ranges_common_bias_is_learned(park):
    drive, records = park
    rows = parked_run(drive, records, beacons=drive.rig["beacons"] | {"use": "ranges", "range_bias_m": -0.6})
    figures = parked_figures(drive, rows)
    assert figures["H 95% inside"] < 0.2
    assert figures["in bound"] > 0.99


def test_among_many_beacons_only_the_moved_one_is_named():
    drive = Drive(car_park(Scenario(seed=0)))
    records, places = list(drive.records(raw=False, fixes=True)), drive.rig["beacons"]["places"]
    assert named_beacons(drive.rig, places, records) == set()
    listed = [[places[20][0], *places[22][1:]] if each is places[20] else each for each in places]
    assert named_beacons(drive.rig, listed, records) == {places[20][0]}


def test_a_car_that_was_towed_to_another_floor_is_found(park):
    drive, records = park
    start_s = drive.scenario.start_time_s
    run = run_navigator(drive.rig, (each for each in records if each.time_s < start_s + 400))
    assert list(run)
    for key, change in (("latitude_deg", 4e-4), ("height_m", -5.8)):
        run.priors["pose"]["values"][key]["value"] += change
    later = [each for each in records if 400 < each.time_s - start_s < 1640]
    for use, worst_m in (("rssi", 8), ("ranges", 0.5)):
        rig = drive.rig | {"beacons": drive.rig["beacons"] | {"use": use}}
        again = run_navigator(rig, later, priors=run.priors)
        *_, last = again
        north_m, east_m, down_m = drive.truth(last.time_s).error_ned_m(last)
        assert (np.hypot(north_m, east_m) < min(worst_m, last.bound_h_m), abs(down_m) < 1) == (True, True)
        assert any("moved there" in sentence for _, sentence in again.summary["events"])


def test_ranges_start_align_and_hold_a_car_on_both_runtimes():
    drive = Drive(depot(16, rssi_rate_hz=2, range_rate_hz=2))
    rig, records = drive.rig | {"gnss": OFF, "fixes": OFF}, list(drive.records(raw=False))
    host, board = (list(run_navigator(rig, records, runtime=name)) for name in ("cpython", "micropython"))
    errors_m = [drive.truth(rows[-1].time_s).error_ned_m(rows[-1]) for rows in (host, board)]
    assert errors_m[1] == pytest.approx(errors_m[0], abs=1e-4)
    rounded = list(run_navigator(rig, records, precision="single"))[-1]
    assert drive.truth(rounded.time_s).error_ned_m(rounded) == pytest.approx(errors_m[0], abs=0.01)
    assert np.hypot(*errors_m[0][:2]) < 0.3
    assert (host[-1].status, (host[-1].attitude_deg[2] + 180) % 360) == ("beacon", pytest.approx(180, abs=2))


def test_shadowing_does_not_average_out_at_rest():
    run = drive_through(
        depot(240, rest_s=300),
        raw=False,
        imu=False,
        wheel=False,
        rig=ALONE | {"vehicle": {"car_constraints": False}},
    )
    assert run.solutions[-1].bound_h_m > 0.8 * run.solutions[20].bound_h_m
    assert np.mean(run.horizontal_m < [row.bound_h_m for row in run.solutions]) > 0.99


@pytest.mark.parametrize(
    ("rates", "moved_m"), [({"range_rate_hz": 5, "rssi_rate_hz": 0}, (2, 0, 0)), ({}, (50, 0, 0))]
)
def test_a_moved_beacon_is_named(rates, moved_m):
    scenario = depot(moved_ned_m={"B8": moved_m}, people=0, **rates)
    antenna = Drive(scenario).truth(scenario.start_time_s)
    start = [antenna.latitude_deg, antenna.longitude_deg, antenna.height_m, 0]
    run = drive_through(scenario, raw=False, rig={"known": {"start": start}})
    [sentence] = run.said("Beacon")
    assert sentence.startswith("Beacon B8 is")
    assert any(row.faults == "beacon-moved" for row in run.solutions)
    assert run.worst_m() < (0.5 if rates else 6)


def test_junk_readings_and_stamps_do_no_harm():
    drive = Drive(depot(12, range_rate_hz=2))
    records = list(drive.records(raw=False, imu=False, wheel=False))
    navigator, rows = Navigator(drive.rig | ALONE), []
    for record in records:
        rows += navigator.push(record)
        for kind in (SignalStrengths, BeaconRanges):
            for readings in ([("B1", float("nan"))], [("nobody", -5.0)], [("b2", 1e30)], [(3, 4)], None, []):
                rows += navigator.push(kind(record.time_s, readings))
    assert rows == list(run_navigator(drive.rig | ALONE, records))
    for jump_s in (1e6, -1e6):
        rows += navigator.push(SignalStrengths(records[-1].time_s + jump_s, [("B1", -60.0)]))
        rows += navigator.push(SignalStrengths(records[-1].time_s + 0.1, [("B1", -60.0)]))
    assert rows[-1].time_s < records[-1].time_s + 2


def test_a_boards_clock_is_set_only_at_the_exit(park):
    drive, records = park
    start_s = drive.scenario.start_time_s
    rig = drive.rig | {"beacons": drive.rig["beacons"] | {"use": "ranges"}}
    run = run_navigator(rig, (each for each in records if each.time_s < start_s + 400))
    assert list(run)
    later = copy.deepcopy([each for each in records if each.time_s > start_s + 400])
    set_s = next(each.time_s for each in later if isinstance(each, Fix))
    for record in (each for each in later if each.time_s < set_s):
        record.time_s -= 1190
    again = run_navigator(rig, later, priors=run.priors)
    rows = [row for row in again if row.time_s > set_s]
    assert all(row.attitude_deg for row in rows)
    assert np.hypot(*drive.truth(rows[20].time_s).error_ned_m(rows[20])[:2]) < 1
    assert rows[20].bound_h_m < 2


def test_beacons_set_the_pace_when_the_imu_stops():
    run = drive_through(depot(20, range_rate_hz=5), raw=False, alter=without(ImuSample, 10), wheel=False)
    assert run.said("The IMU stopped")
    assert (run.elapsed_s[-1], run.solutions[-1].status) == (pytest.approx(19.8), "beacon")
    assert run.worst_m(14) < 0.5


@pytest.mark.parametrize(("use", "worst_m"), [("rssi", 1.5), (None, 3)])
def test_one_log_goes_on_after_the_power_was_off(park, use, worst_m):
    drive, records = park
    tables = {"beacons": drive.rig["beacons"] | {"use": use}} if use else {"beacons": OFF, "barometer": OFF}
    rows = list(run_navigator(drive.rig | tables, records))
    figures = parked_figures(drive, rows)
    assert all(row.attitude_deg for row in rows[400:])
    assert figures["H 95% inside"] < worst_m
    assert figures["in bound"] > 0.99
