"""Modes and resets, and what does not lead to one."""

import math

import pytest

from tests.drives import drive_through
from wayfix.fusion import control
from wayfix.fusion.aids.odometer import Odometer
from wayfix.navigator import Navigator
from wayfix.records import Epoch, Fix, ImuSample, Ionosphere, Observation, WheelSample
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Route, Scenario

SCENARIO = Scenario(seed=11, duration_s=120, route=Route(rest_s=10))
T = SCENARIO.start_time_s


def test_the_modes_follow_each_other():
    drive = Drive(Scenario(duration_s=50, route=Route(rest_s=5)))
    navigator, modes = Navigator(drive.rig), [control.SEARCHING]
    for record in drive.records():
        if not (isinstance(record, ImuSample) and record.time_s > T + 40):
            navigator.push(record)
        modes += [navigator._engine.control.mode] * (navigator._engine.control.mode != modes[-1])
    assert modes == ["searching", "coasting", "levelling", "aligned", "coasting"]


@pytest.mark.parametrize("keep", [0, control.KEEP_POSITION | control.KEEP_AIDS])
def test_a_reset_goes_back_to_the_priors(keep):
    priors = drive_through(SCENARIO).navigator.priors()
    drive = Drive(SCENARIO)
    navigator, is_reset = Navigator(drive.rig, priors), False
    for record in drive.records():
        navigator.push(record)
        if isinstance(record, Epoch) and record.time_s > T + 114 and not is_reset:
            navigator._engine.control.reset(keep)
            is_reset = True
    assert not [text for _, text in navigator.summary()["events"] if "prior" in text]
    before, after = (each["imu"]["values"]["mount_yaw_deg"] for each in (priors, navigator.priors()))
    assert after["value"] == pytest.approx(before["value"], abs=0.3)
    assert after["sigma"] < 0.5


MALFORMED = [
    ImuSample(T + 20, (0.0, 9.8), (0.0, 0.0, 0.0)),
    ImuSample(None, (0.0, 0.0, 9.8), (0.0, 0.0, 0.0)),
    WheelSample(T + 20, "fast"),
    Fix(T + 20, None, 11.0, 500.0),
    Epoch(T + 20, "G01"),
    Epoch(T + 20, ["G01"]),
    Epoch(T + 20, [Observation("G01", "1C", "2e7")]),
    Epoch(T + 20, [Observation("G01", "", 2e7)]),
    Ionosphere("klobuchar", None),
]


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_what_is_malformed_or_no_record_is_counted_and_resets_nothing(runtime):
    drive = Drive(Scenario(duration_s=25, route=Route(rest_s=3)))
    records = list(drive.records())
    run = run_navigator(drive.rig, [*records[:-99], *MALFORMED, "text", 3, *records[-99:]], runtime=runtime)
    assert all(math.isfinite(found.latitude_deg) for found in run)
    assert run.summary["counts"] == {"malformed records": len(MALFORMED), "things that are no record": 2}
    assert [text for _, text in run.summary["events"]] == ["Aligned."]


def test_a_bug_is_not_taken_for_a_numerical_failure(monkeypatch):
    monkeypatch.setattr(Odometer, "apply", lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        drive_through(Scenario(duration_s=5))


@pytest.mark.parametrize(("most", "kept"), [(6, [0, 1, 2, 47, 48, 49]), (None, list(range(50)))])
def test_the_journal_keeps_the_first_and_the_latest_events(most, kept):
    navigator = Navigator(most_events=most)
    for number in range(50):
        navigator._engine.ins.journal.tell(number, str(number))
    assert [int(text) for _, text in navigator.summary()["events"]] == kept
