"""RTK against several bases. All is simulated: no recording of three stations is at hand."""

from dataclasses import replace

import numpy as np
import pytest

from tools.several_bases import hilltop, motorway, records_of, settled_rms_m, solve
from wayfix.records import BaseEpoch, Epoch
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Base, Drive, Receiver, Route, Scenario, Span
from wayfix_sim.smooth import SmoothedRun

NEAR = Scenario(
    seed=3,
    duration_s=20,
    route=Route(rest_s=8, stops=False),
    receiver=Receiver(rate_hz=1, systems="GE", bands=2),
    base=Base((300, 0, 0), name="A"),
    more_bases=[Base((0, 600, 0), name="B"), Base((-900, 0, 0), name="C")],
)


def said(navigator):
    return [sentence for _, sentence in navigator.summary()["events"] if "base" in sentence]


def test_three_far_bases_beat_each_alone():
    drive = hilltop(10, 900)
    records = records_of(drive)
    alone_m = [settled_rms_m(drive, solve(records, 1, name)[0]) for name in ("NORTH", "WEST", "EAST")]
    assert settled_rms_m(drive, solve(records, 3)[0]) < 0.7 * np.mean(alone_m)


@pytest.mark.parametrize(("bases", "hand_overs"), [(2, 3), (3, 2)])
def test_the_fix_lasts_through_each_hand_over(bases, hand_overs):
    drive = motorway(10)
    rows, navigator = solve(records_of(drive), bases)
    level_m = np.hypot(*drive.errors_ned_m(rows)[:, :2].T)
    assert {row.status for row in rows[3:]} == {"fixed"}
    assert len(said(navigator)) == hand_overs
    assert level_m[3:].max() < 0.06
    assert np.mean(level_m < [row.bound_h_m for row in rows]) > 0.97


def test_the_rovers_noise_counts_once():
    """With half of each difference's variance the rover's, three bases leave 2/3 of it, and not 1/3."""
    records, variances_m2 = records_of(Drive(NEAR)), []
    for bases, only in ((1, "A"), (3, "")):
        rows, navigator = solve(records, bases, only)
        assert rows[-1].status == "fixed"
        variances_m2.append(navigator._engine.ins.ekf.covariance[2, 2])
    assert 0.58 < variances_m2[1] / variances_m2[0] < 0.8


def test_the_base_with_most_satellites_per_kilometre_is_chosen():
    def thinned(record):
        if isinstance(record, BaseEpoch) and record.station == "A":  # the nearest, behind a wall
            record.observations = list(record.observations)[:10]
        return record

    def withheld(record):
        is_late = record.time_s > NEAR.start_time_s + 10 if isinstance(record, BaseEpoch) else False
        return is_late and record.station != "B"

    records = [thinned(each) for each in records_of(Drive(NEAR))]
    rows, best = solve(records, 1)[0], solve([each for each in records if not withheld(each)], 1, "B")[0]
    assert rows[-1].status == "fixed"
    assert rows[-1].height_m == pytest.approx(best[-1].height_m, abs=1e-4)


def test_a_silent_base_gives_up_its_place():
    scenario = replace(NEAR, duration_s=55, base=replace(NEAR.base, gaps=[Span(5, 99)]))
    drive = Drive(scenario)
    rows, navigator = solve(records_of(drive), 2)
    assert said(navigator) == ["The base C takes over from A."]
    assert {row.status for row in rows[2:]} == {"fixed"}
    assert np.linalg.norm(drive.errors_ned_m(rows[2:]), axis=1).max() < 0.06


def test_bases_without_names_are_told_apart_by_their_places():
    named = records_of(Drive(NEAR))
    unnamed = [
        BaseEpoch(each.time_s, each.observations, each.position_ecef_m)
        if isinstance(each, BaseEpoch)
        else each
        for each in named
    ]
    assert solve(unnamed, 3)[0][-1].height_m == pytest.approx(solve(named, 3)[0][-1].height_m, abs=1e-3)


def test_a_board_solves_far_bases_alike():
    records = records_of(hilltop(11, 120))
    rig = {"gnss": {"mode": "rtk", "slots": 48, "bases": 2}, "fixes": {"enabled": False}}
    ours, boards = (list(run_navigator(rig, records, runtime=name)) for name in ("cpython", "micropython"))
    assert [row.status for row in ours] == [row.status for row in boards]
    assert max(abs(one.height_m - other.height_m) for one, other in zip(ours, boards, strict=True)) < 1e-3


def test_smoothing_carries_the_fix_back_to_the_start():
    drive = hilltop(11, 400)
    rig = {"gnss": {"mode": "rtk", "slots": 64, "bases": 3}, "fixes": {"enabled": False}}
    rows = list(SmoothedRun(rig, records_of(drive)))
    assert np.linalg.norm(drive.errors_ned_m(rows), axis=1).max() < 0.15


def test_a_slip_of_the_rovers_is_found_though_every_baseline_has_it():
    drive = Drive(replace(NEAR, receiver=replace(NEAR.receiver, systems="G", bands=1)))
    records = records_of(drive)
    epochs = [each for each in records if isinstance(each, Epoch)]
    satellite = max(epochs[0].observations, key=lambda each: each.cn0_dbhz).satellite
    for each in (one for epoch in epochs[12:] for one in epoch.observations if one.satellite == satellite):
        each.phase_cycles += 1
    rows, navigator = solve(records, 3)
    assert navigator.summary()["counts"]["cycle slips found by the filter"] == 3
    assert np.linalg.norm(drive.errors_ned_m(rows[11:]), axis=1).max() < 0.04
