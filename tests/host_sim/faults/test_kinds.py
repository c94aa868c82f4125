"""Each kind of fault, put into a simulated drive, does what docs/stress.md says."""

import copy
import math
from pathlib import Path

import numpy as np
import pytest

from wayfix.geodesy.earth import LIGHT_SPEED_MPS, offset_ned
from wayfix.gnss.signals import L1_HZ
from wayfix.records import Epoch, Fix, ImuSample, Interference, WheelSample
from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.faults import KINDS, Injector, parse_fault
from wayfix_sim.formats.source import Kind
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Imu, Leg, Route, Scenario
from wayfix_sim.times import LogClock

SCENARIO = Scenario(
    duration_s=20, route=Route(rest_s=0, script=[Leg(20, 5, 200)]), imu=Imu(axes="right,up,backward")
).flawless()
START_S = SCENARIO.start_time_s
CLOCK = LogClock(START_S, lambda: START_S + 20)
DRIVE = Drive(SCENARIO)
UP = 1  # of the sensor's axes


@pytest.fixture(scope="module")
def clean():
    return list(DRIVE.records(fixes=True))


def spoiled(records, kind, size="", length=10):
    """From the drive's fifth second."""
    plan = Plan(DRIVE.rig, Settings(DRIVE.rig), {kind: [] for kind in Kind}, [], [])
    fault = parse_fault(f"{kind}:{START_S % 604800 + 5}:{length}:{size}".removesuffix(":"), CLOCK)
    return list(Injector([fault], plan).inject(iter(records)))


def of(records, kind, from_s=5, to_s=15):
    return [each for each in records if isinstance(each, kind) and from_s <= each.time_s - START_S < to_s]


def values(records, kind, name, *span):
    return np.array([getattr(each, name) for each in of(records, kind, *span)])


def apart_m(one, other):
    places = [
        (math.radians(each.latitude_deg), math.radians(each.longitude_deg), each.height_m)
        for each in (one, other)
    ]
    return offset_ned(*places)


@pytest.mark.parametrize("kind", KINDS)
def test_only_its_sensor_changes_and_only_in_its_span(clean, kind):
    before, takes = copy.deepcopy(clean), KINDS[kind].spoiler.takes
    records = spoiled(clean, kind, "3" if kind == "imu-clipped" else "")
    assert records != clean == before
    for sensor in (ImuSample, WheelSample, Epoch, Fix):
        for span in [(0, 5), (16.5, 21)] if sensor in takes else [(0, 21)]:
            assert of(records, sensor, *span) == of(clean, sensor, *span)
    assert f"`{kind}`" in (Path(__file__).parents[3] / "docs/stress.md").read_text()


@pytest.mark.parametrize(("kind", "size", "turned_deg"), [("gyro-bias", 0.5, 5), ("gyro-drift", 6, 5)])
def test_a_gyro_bias_turns_to_the_right_however_the_imu_is_mounted(clean, kind, size, turned_deg):
    added = values(spoiled(clean, kind, size), ImuSample, "gyro_radps") - values(
        clean, ImuSample, "gyro_radps"
    )
    assert np.degrees(added.sum(axis=0) / 50) == pytest.approx([0, -turned_deg, 0], abs=0.02)


def test_a_nudged_imu_feels_the_turn_that_it_makes(clean):
    records = spoiled(clean, "imu-nudged", 90)
    for span, turned_deg in (((5, 6), 90), ((6, 15), 0), ((15, 16), -90)):
        added = values(records, ImuSample, "gyro_radps", *span) - values(
            clean, ImuSample, "gyro_radps", *span
        )
        assert -math.degrees(added[:, UP].sum() / 50) == pytest.approx(turned_deg, abs=0.01)
    right, up, backward = values(clean, ImuSample, "accel_mps2", 6, 15).T
    # Turned right, the axis that pointed right points backward, and the one that pointed backward left.
    assert (
        pytest.approx(np.array([backward, up, -right])) == values(records, ImuSample, "accel_mps2", 6, 15).T
    )


def test_the_simple_kinds(clean):
    speeds_mps = values(clean, WheelSample, "speed_mps")
    for kind, expected in (
        ("wheel-cut", 0),
        ("wheel-stuck", speeds_mps[0]),
        ("wheel-spin", 1.5 * speeds_mps),
    ):
        assert values(spoiled(clean, kind), WheelSample, "speed_mps") == pytest.approx(expected)
    coarse_kmph = 3.6 * values(spoiled(clean, "wheel-coarse"), WheelSample, "speed_mps")
    assert coarse_kmph == pytest.approx(np.floor(3.6 * speeds_mps[::10]))
    assert values(spoiled(clean, "imu-clipped", 3), ImuSample, "gyro_radps").min() == -math.radians(3)
    assert len({each.accel_mps2 for each in of(spoiled(clean, "imu-frozen"), ImuSample)}) == 1
    assert not of(spoiled(clean, "imu-dropout"), ImuSample) + of(spoiled(clean, "wheel-dropout"), WheelSample)
    stamps_s = values(spoiled(clean, "clock-step", -1), WheelSample, "time_s", 0, 21)
    assert np.diff(stamps_s)[[49, 149]] == pytest.approx([-0.9, 1.1], abs=1e-5)
    assert len(set(values(spoiled(clean, "fixes-frozen"), Fix, "latitude_deg"))) == 1
    assert not values(spoiled(clean, "fixes-zero-speed"), Fix, "velocity_east_mps").any()
    flags = of(spoiled(clean, "spoofing-flag"), Interference, 0, 21)
    assert [(each.jamming, each.spoofing) for each in flags] == [(False, True)] * 20 + [(False, False)] * 2
    flags = of(spoiled(spoiled(clean, "spoofing-flag"), "jamming-flag"), Interference)
    assert all(each.jamming and each.spoofing for each in flags)


@pytest.mark.parametrize(
    ("kind", "east_m"), [("fixes-jump", 50), ("fixes-drift", 4.5), ("spoofing", 18), ("spoofing-jump", 100)]
)
def test_fixes_are_moved_east(clean, kind, east_m):
    assert apart_m(of(clean, Fix)[-1], of(spoiled(clean, kind), Fix)[-1]) == pytest.approx(
        (0, east_m, 0), abs=1e-3
    )


def test_spoofed_signals_agree_on_a_false_position_and_velocity(clean):
    def solved(records, rig):
        raw = (each for each in records if not isinstance(each, Fix))
        return list(run_navigator(rig, raw))[14]

    spoofed = spoiled(clean, "spoofing", 2)
    true, false = (solved(each, {"gnss": {"mode": "single"}}) for each in (clean, spoofed))
    assert apart_m(true, false) == pytest.approx((0, 18, 0), abs=0.05)
    assert false.satellites == true.satellites
    true, false = (solved(each, {"imu": {"enabled": False}}) for each in (clean, spoofed))
    assert np.subtract(false.velocity_ned_mps, true.velocity_ned_mps) == pytest.approx((0, 2, 0), abs=0.05)


def test_a_ramp_moves_code_phase_and_doppler_of_one_satellite_together(clean):
    records = [
        Epoch(each.time_s, [seen for seen in each.observations if seen.satellite[0] == "G"])
        if isinstance(each, Epoch)
        else each
        for each in clean
    ]
    pairs = zip(
        *(of(each, Epoch)[-1].observations for each in (records, spoiled(records, "satellite-ramp", 2))),
        strict=True,
    )
    [(true, false)] = [pair for pair in pairs if pair[0] != pair[1]]
    changes = np.subtract(*((each.code_m, each.phase_cycles, each.doppler_hz) for each in (false, true)))
    per_m = L1_HZ / LIGHT_SPEED_MPS
    assert changes == pytest.approx([18, 18 * per_m, -2 * per_m])


def test_jamming_weakens_every_signal_and_loses_the_weakest(clean):
    true, jammed = (of(each, Epoch)[0].observations for each in (clean, spoiled(clean, "jamming", 22)))
    kept = [each for each in true if each.cn0_dbhz >= 42]
    assert 4 < len(jammed) == len(kept) < len(true)
    assert [each.cn0_dbhz + 22 for each in jammed] == pytest.approx([each.cn0_dbhz for each in kept])
    assert 1 < np.std([one.code_m - other.code_m for one, other in zip(jammed, kept, strict=True)]) < 5
    assert not of(spoiled(clean, "jamming", 40), Epoch | Fix)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wheel-stuk:1:2", "is wheel-stuck meant"),
        ("wheel-stuck", "is not KIND:START:LENGTH"),
        ("wheel-stuck:267600:0", "is not KIND:START:LENGTH"),
        ("wheel-stuck:nan:5", "not seconds of week"),
        ("wheel-stuck:267600:5:2", "has no size"),
        ("jamming:267600:5:-3", "from 0 to 100 dB"),
        ("gyro-bias:267600:5:nan", "must be from"),
    ],
)
def test_a_mistyped_fault_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_fault(text, CLOCK)


def test_other_spellings_are_understood():
    fault = parse_fault(" Wheel_Frozen: 267610 :inf", CLOCK)
    assert (fault.kind, fault.start_s, fault.length_s) == ("wheel-stuck", START_S + 10, math.inf)
