"""RTK on real baselines (see docs/results.md) and on simulated drives."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.drives import drive_through, without
from tools import far_base
from tools.carrier_runs import BISCAY_RTK, KAMAKURA_RTK, KOWLOON_RTK, replay_of, track_of
from tools.rtk_blockages import Bench
from tools.rtk_canyon import canyon_rows
from tools.rtk_fixes import INSTANT, NAGOYA, WETTZELL, count_fixes, learn
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, to_ecef
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.records import BaseEpoch, Epoch, Record
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Base, Drive, Leg, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.smooth import SmoothedRun

RTK = {"gnss": {"mode": "rtk", "slots": 40}}
DRIVE = Scenario(
    seed=2,
    duration_s=70,
    route=Route(rest_s=8, stops=False),
    receiver=Receiver(systems="GEC", bands=2),
    base=Base(),
)


@pytest.mark.parametrize("mask_deg", [10, 50])
def test_nagoya_fixes_every_epoch_alone(data, mask_deg):
    assert count_fixes(data, NAGOYA, replace(INSTANT, mask_deg=mask_deg)) == (301, 0, 301)


@pytest.mark.parametrize(
    ("options", "least"), [({}, 225), ({"mask_deg": 30}, 190), ({"systems": "EC", "start": 384000}, 85)]
)
def test_biscay_at_22_km(data, options, least):
    """Under the high mask, a filter without the code's slow error fixes a narrow lane off."""
    track = track_of(data, BISCAY_RTK, **options)
    assert track.is_fixed.sum() >= least
    assert track.fixed_errors_m().max() < 0.1
    assert track.share_in_bound() >= 0.99


def test_the_bound_holds_between_epochs_before_the_imu_is_aligned():
    def setting_off(from_s):
        scenario = replace(DRIVE, duration_s=16, route=Route(8, [Leg(6, 10), Leg(5, 10)]))
        return drive_through(scenario, rig=RTK, base=True, alter=without(Record, 0, from_s))

    run = setting_off(9)
    assert run.worst_m() > 0.5
    assert np.all(run.horizontal_m < [row.bound_h_m for row in run.solutions])
    assert max(row.bound_h_m for row in setting_off(0).solutions[50:75]) < 0.1  # at rest


def test_a_simulated_base_at_50_km():
    track = far_base.track_of(13, 50)
    assert track.is_fixed.mean() > 0.55
    assert track.fixed_errors_m().max() < 0.08
    assert track.share_in_bound() == 1


def test_kamakura_at_5_km(data):
    track = track_of(data, KAMAKURA_RTK)
    assert track.is_fixed.all()
    assert track.fixed_errors_m().max() < 0.05


def test_kowloon_among_buildings(data):
    track, instant = track_of(data, KOWLOON_RTK), track_of(data, KOWLOON_RTK, ambiguities="instant")
    assert track.is_fixed.sum() >= 145
    assert instant.is_fixed.sum() >= 50
    assert instant.farthest_fix_m(track) < 0.15


def test_kamakura_is_fixed_at_once_after_blockages(data):
    found = Bench(data).run(20, has_sensors=True)
    assert max(found.waits_s) < 1.5
    assert found.worst_fix_m < 0.1
    assert 0.02 < found.drift_m < 0.5


def test_glonass_is_fixed_once_the_channel_bias_is_learned():
    scenario = replace(DRIVE, duration_s=40, receiver=Receiver(systems="GR", bands=2))
    outcome = drive_through(scenario, rig=RTK, base=True, imu=False, wheel=False)
    counts = [found.fixed_ambiguities for found in outcome.solutions]
    assert counts[-1] >= counts[15] + 10 >= 20
    assert fixed_errors_m(outcome)[1].max() < 0.05


def test_an_active_ionosphere_gives_no_wrong_fix(data):
    """Five times Biscay's own: waves of 0.1 m on each satellite, at the rover alone."""
    replay = replay_of(data, BISCAY_RTK, end=385200)
    records = list(replay.records())
    for epoch in (each for each in records if isinstance(each, Epoch)):
        for each in epoch.observations:
            carrier_hz = frequency_hz(each.satellite[0], each.signal[0], each.channel or 0)
            wave_m = 0.1 * np.sin(epoch.time_s / 200 + 2.4 * int(each.satellite[1:]) + ord(each.satellite[0]))
            if each.phase_cycles and each.code_m:
                each.code_m += wave_m * (L1_HZ / carrier_hz) ** 2
                each.phase_cycles -= wave_m * L1_HZ**2 / carrier_hz / LIGHT_SPEED_MPS
    rows = [row for row in run_navigator(replay.plan.rig, records) if row.status == "fixed"]
    places = [(math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m) for row in rows]
    assert len(rows) >= 30
    assert max(math.dist(to_ecef(*place), BISCAY_RTK.reference) for place in places) < 0.1


@pytest.fixture(scope="module")
def pair_priors(data):
    return learn(data, WETTZELL)


@pytest.mark.parametrize(("mask_deg", "least"), [(40, 75), (45, 30), (50, 0)])
def test_wettzell_fixes_more_with_priors_and_never_wrongly(data, pair_priors, mask_deg, least):
    options = replace(INSTANT, mask_deg=mask_deg, start=WETTZELL.split_tow_s)
    classical, helped = (
        count_fixes(data, WETTZELL, replace(options, priors=each)) for each in (None, pair_priors)
    )
    assert (classical[1], helped[1], helped[2]) == (0, 0, 80)
    assert helped[0] >= max(least, classical[0] + 20 * bool(least))


@pytest.mark.parametrize(("name", "wrong_by"), [("phase Galileo 1X/1C", 0.4), ("code Galileo 1X/1C", 3.0)])
@pytest.mark.parametrize("mask_deg", [10, 40])
def test_a_wrong_pair_prior_gives_no_wrong_fix(data, pair_priors, name, wrong_by, mask_deg):
    [(pair, section)] = pair_priors["pairs"].items()
    values = section["values"] | {
        name: section["values"][name] | {"value": section["values"][name]["value"] + wrong_by}
    }
    priors = pair_priors | {"pairs": {pair: section | {"values": values}}}
    right, wrong, _ = count_fixes(
        data, WETTZELL, replace(INSTANT, mask_deg=mask_deg, start=WETTZELL.split_tow_s, priors=priors)
    )
    assert wrong == 0
    assert right >= (75 if mask_deg == 10 else 35)


def fixed_errors_m(outcome):
    is_fixed = np.array([found.status == "fixed" for found in outcome.solutions])
    return is_fixed, np.linalg.norm(outcome.error_ned_m[is_fixed], axis=1)


@pytest.mark.parametrize("seed", [1, 2])
def test_fixed_again_within_3_s_of_open_sky(seed):
    blockages = [Span(30, 12), Span(55, 5)]
    outcome = drive_through(replace(DRIVE, seed=seed, sky=Sky(tunnels=blockages)), rig=RTK, base=True)
    is_fixed, errors_m = fixed_errors_m(outcome)
    for span in blockages:
        fixed_s = outcome.elapsed_s[is_fixed]
        assert fixed_s[fixed_s > span.start_s + 2][0] <= span.start_s + span.length_s + 3
    assert errors_m[outcome.elapsed_s[is_fixed] > 20].max() < 0.1


@pytest.mark.parametrize("bands", [1, 2])
def test_reflected_phases_do_not_carry_a_float_solution_out_of_its_bound(bands):
    _, off_m, is_inside = canyon_rows([0, 3, 4, 6], bands).T
    assert is_inside.mean() > 0.96
    assert off_m.max() < 4


@pytest.mark.parametrize(("seed", "most_wrong"), [(2, 0), (3, 2), (8, 0)])
def test_wrong_fixes_in_a_canyon_without_an_imu(seed, most_wrong):
    outcome = drive_through(
        replace(DRIVE, seed=seed, duration_s=120, sky=Sky(canyons=[Span(10, 110)])),
        rig=RTK,
        base=True,
        imu=False,
        wheel=False,
    )
    is_fixed, errors_m = fixed_errors_m(outcome)
    assert is_fixed[12:].mean() > 0.1
    assert (errors_m > 0.1).sum() <= most_wrong
    assert errors_m.max() < 0.25


@pytest.mark.parametrize("cycles", [(1, 0), (1, 1), (9, 7)])
def test_an_unflagged_slip_is_found(cycles):
    def slip(record, elapsed_s):
        if isinstance(record, Epoch) and elapsed_s > 20:
            names = [
                each.satellite
                for each in record.observations
                if each.satellite[0] == "G" and each.cn0_dbhz > 42
            ]
            slip.satellite = getattr(slip, "satellite", names[0])
            for each, count in zip(
                (each for each in record.observations if each.satellite == slip.satellite),
                cycles,
                strict=True,
            ):
                each.phase_cycles += count
        return record

    is_fixed, errors_m = fixed_errors_m(
        drive_through(replace(DRIVE, duration_s=30), rig=RTK, base=True, imu=False, wheel=False, alter=slip)
    )
    assert is_fixed[-12:].all()
    assert errors_m.max() < 0.06


def test_a_base_that_drops_out_or_changes():
    def alter(record, elapsed_s):
        if isinstance(record, BaseEpoch) and elapsed_s > 10:
            record.receiver = "another"
            return record if elapsed_s > 60 else None
        return record

    outcome = drive_through(DRIVE, rig=RTK, base=True, imu=False, wheel=False, alter=alter)
    statuses = [found.status for found in outcome.solutions]
    assert (statuses[9], statuses[55], statuses[-1]) == ("fixed", "filter", "fixed")
    assert outcome.said("base station changed")
    assert (outcome.horizontal_m < [found.bound_h_m for found in outcome.solutions]).mean() > 0.97


def test_ambiguities_off_stays_float_and_smooths():
    drive = Drive(replace(DRIVE, duration_s=40))
    rig = drive.rig | {"gnss": RTK["gnss"] | {"ambiguities": "off"}}
    smoothed = list(SmoothedRun(rig, drive.records(base=True)))
    assert {found.status for found in smoothed} == {"float"}
    assert np.linalg.norm(drive.truth(smoothed[0].time_s).error_ned_m(smoothed[0])) < 0.4


def test_a_board_fixes_the_same_epochs():
    drive = Drive(replace(DRIVE, duration_s=30, sky=Sky(tunnels=[Span(18, 4)])))
    rig = drive.rig | {"gnss": {"mode": "rtk"}, "fixes": {"enabled": False}}
    ours, boards = (
        list(run_navigator(rig, drive.records(base=True), runtime=name))
        for name in ("cpython", "micropython")
    )
    assert [found.status for found in ours] == [found.status for found in boards]
    assert ours[-1].status == "fixed"
    assert max(abs(one.height_m - other.height_m) for one, other in zip(ours, boards, strict=True)) < 1e-3


def test_a_board_fixes_a_long_baseline_alike(data):
    ours, boards = (
        track_of(data, BISCAY_RTK, end=381840, runtime=name) for name in ("cpython", "micropython")
    )
    assert ours.is_fixed[-1]
    assert (ours.is_fixed == boards.is_fixed).all()
    assert np.abs(ours.errors_ned_m - boards.errors_ned_m).max() < 1e-3
