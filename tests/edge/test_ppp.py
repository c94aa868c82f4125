"""The PPP filter on a simulated drive, with real PPP-B2b messages and CODE's orbits (see tools/b2b/)."""

import copy
import math
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest

from tests.drives import Outcome, changed
from tools.b2b.blockages import Blockage
from tools.b2b.final_products import START_S
from tools.b2b.town import TOWN, TownDrive
from tools.b2b.true_products import with_products
from wayfix.corrections import ClockCorrection
from wayfix.gnss.precise import stream
from wayfix.navigator import Navigator
from wayfix.records import Correction, Epoch
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Sky
from wayfix_sim.simulate.propagation import LIGHT_MPS
from wayfix_sim.smooth import SmoothedRun

OPEN = replace(TOWN, duration_s=400, sky=Sky(broadcast_error_m=0))
GNSS_ALONE = {"imu": {"enabled": False}, "wheel": {"enabled": False}}
SLIPS = "cycle slips found by the filter"


class Bench:
    def __init__(self, data):
        self.drive = TownDrive(data, OPEN, blockages=(), slips_per_s=0)
        self.records = list(self.drive.corrected(imu=False, wheel=False))
        self.plain = self.run()

    def rig(self, **gnss):
        return changed(self.drive.rig, gnss=gnss, **GNSS_ALONE)

    def run(self, alter=None, records=None, priors=None, **gnss):
        """`alter(record, elapsed_s)` gets a copy of each dated record, and returns it or None."""
        navigator, solutions = Navigator(self.rig(**gnss), priors), []
        for record in records or self.records:
            if alter and getattr(record, "time_s", None):
                record = copy.copy(record)
                if isinstance(record, Epoch):
                    record.observations = [copy.copy(each) for each in record.observations]
                record = alter(record, record.time_s - START_S)
            solutions += navigator.push(record) if record else []
        return self.judge(solutions, navigator)

    def until(self, end_s):
        return list(
            takewhile(lambda each: not isinstance(each, Epoch) or each.time_s < START_S + end_s, self.records)
        )

    def judge(self, solutions, navigator=None):
        times_s = np.array([found.time_s for found in solutions])
        truths = self.drive.truths(times_s)
        errors_m = np.array(
            [truth.error_ned_m(found) for truth, found in zip(truths, solutions, strict=True)]
        )
        return Outcome(navigator, solutions, truths, (times_s - START_S).round(), errors_m)

    def with_products(self, **how):
        return list(with_products(self.drive, self.records, **how))


@pytest.fixture(scope="module")
def bench(data):
    return Bench(data)


def statuses(outcome, from_s, to_s=np.inf):
    pairs = zip(outcome.solutions, outcome.elapsed_s, strict=True)
    return {found.status for found, elapsed_s in pairs if from_s <= elapsed_s <= to_s}


def bounds_m(outcome):
    return np.array([found.bound_h_m for found in outcome.solutions])


def apart_m(one, other, from_s=0):
    """The largest distance between two runs."""
    times_s, ours, theirs = np.intersect1d(one.elapsed_s, other.elapsed_s, return_indices=True)
    return np.linalg.norm(one.error_ned_m[ours] - other.error_ned_m[theirs], axis=1)[times_s >= from_s].max()


def counts(outcome):
    return outcome.navigator.summary()["counts"]


def slipping(cycles, from_s, unless=lambda elapsed_s: False):
    def alter(record, elapsed_s):
        if isinstance(record, Epoch) and elapsed_s >= from_s:
            ours = [each for each in record.observations if each.satellite == "C27"]
            for each, count in zip(ours, cycles, strict=True):
                each.phase_cycles += count
        return None if isinstance(record, Epoch) and unless(elapsed_s) else record

    return alter


def test_it_starts_as_filter_until_the_corrections_have_come(bench):
    assert (statuses(bench.plain, 0, 20), statuses(bench.plain, 40)) == ({"filter"}, {"ppp"})
    assert 2.2 < bench.plain.solutions[-1].zenith_delay_m < 2.7


def test_corrections_that_stop_are_predicted_and_come_back(bench):
    outcome = bench.run(
        lambda record, at_s: None if isinstance(record, Correction) and 150 < at_s < 350 else record
    )
    assert statuses(outcome, 40) == {"ppp"}
    assert np.abs(outcome.error_ned_m[190:390] - outcome.error_ned_m[190]).max() < 0.4
    assert bounds_m(outcome)[345] > 1.05 * bounds_m(bench.plain)[345]
    assert (outcome.horizontal_m < bounds_m(outcome))[150:].all()


def test_stale_corrections_fall_back_without_a_jump_and_come_back(bench, monkeypatch):
    monkeypatch.setattr(stream, "PREDICTED_S", 60.0)
    outcome = bench.run(
        lambda record, at_s: None if isinstance(record, Correction) and 150 < at_s < 300 else record
    )
    assert [statuses(outcome, *span) for span in ((40, 200), (215, 300), (360,))] == [
        {"ppp"},
        {"filter"},
        {"ppp"},
    ]
    assert counts(outcome)["falls back from ppp"] == 1
    steps_m = np.linalg.norm(np.diff(outcome.error_ned_m[150:, :2], axis=0), axis=1)
    assert steps_m.max() < 0.4
    assert (outcome.horizontal_m < bounds_m(outcome))[150:].all()
    assert outcome.solutions[250].zenith_delay_m is None


# Five and four cycles of B1I and B3I differ by 15 mm, and the wide lane's one cycle is lost in noise.
@pytest.mark.parametrize(("cycles", "by_filter"), [((1, 0), 0), ((5, 4), 1)])
def test_an_unflagged_slip_is_found(bench, cycles, by_filter):
    outcome = bench.run(slipping(cycles, 380))
    assert counts(outcome).get(SLIPS, 0) - counts(bench.plain).get(SLIPS, 0) == by_filter
    assert apart_m(outcome, bench.plain) < 0.15


@pytest.mark.parametrize("cycles", [(0, 0), (5, 4)])
def test_ambiguities_survive_a_short_blockage_unless_they_slipped(bench, cycles):
    outcome = bench.run(slipping(cycles, 370, unless=lambda at_s: 370 <= at_s < 376))
    assert apart_m(outcome, bench.plain) < 0.15
    assert bounds_m(outcome)[370] < 1.05 * bounds_m(bench.plain)[376]


def test_ambiguities_do_not_survive_a_long_blockage(bench):
    outcome = bench.run(slipping((0, 0), 370, unless=lambda at_s: 370 <= at_s < 390))
    assert bounds_m(outcome)[370] > 1.5 * bounds_m(bench.plain)[390]


def test_a_new_gps_reference_clock_does_not_move_the_position(bench):
    def jump(record, elapsed_s):
        is_gps_clock = isinstance(record, ClockCorrection) and record.satellite[0] == "G"
        if is_gps_clock and record.offset_m is not None and elapsed_s > 300:
            record.offset_m += 1.7
        return record

    outcome = bench.run(jump)
    assert apart_m(outcome, bench.plain) < 0.2  # the step is measured with that moment's noise in it
    assert counts(outcome) == counts(bench.plain)


@pytest.fixture(scope="module")
def by_products(bench):
    return bench.run(records=bench.with_products())


def test_a_products_day_boundary_does_not_move_the_position(bench, by_products):
    outcome = bench.run(records=bench.with_products(new_day_s=300, step_m=0.8))
    assert statuses(outcome, 1) == {"ppp"}
    assert outcome.worst_m(300) < 0.5
    assert (outcome.horizontal_m < bounds_m(outcome)).mean() >= 0.99
    assert apart_m(outcome, by_products) < 0.3  # of steps up to 2.4 m; each ambiguity gains some doubt


def test_the_three_isb_models(bench):
    def wander(record, elapsed_s):
        for each in record.observations if isinstance(record, Epoch) and elapsed_s > 60 else ():
            if each.satellite[0] == "C":
                delay_m = 0.03 * (elapsed_s - 60)
                each.code_m += delay_m
                each.phase_cycles += delay_m * {"2I": 1561.098e6, "6I": 1268.52e6}[each.signal] / LIGHT_MPS
        return record

    records = bench.until(90)
    runs = {
        model: bench.run(wander, records, isb_model=model) for model in ("white", "random-walk", "constant")
    }
    moved_m = [apart_m(outcome, bench.run(None, records, isb_model=model)) for model, outcome in runs.items()]
    assert moved_m[0] < 0.01 < moved_m[1] < moved_m[2]


def test_priors_are_kept_apart_for_each_source(bench, by_products):
    learned = by_products.navigator.priors()
    both = bench.run(records=bench.until(60), priors=learned).navigator.priors()
    assert "b2b" not in learned["isb"]
    assert both["isb"]["products"] == learned["isb"]["products"]
    ours, theirs = (both["isb"][source]["values"]["BDS-3"] for source in ("b2b", "products"))
    assert abs(ours["value"] - theirs["value"]) > 3

    def first_sigma_m(priors):
        navigator = Navigator(bench.rig(), priors)
        for record in bench.with_products():
            if navigator.push(record):
                return navigator.priors()["isb"]["products"]["values"]["BDS-3"]["sigma"]
        return None

    assert first_sigma_m(both) < 0.7 * first_sigma_m(None)


def test_a_wrong_prior_is_dropped(bench):
    priors = bench.plain.navigator.priors()
    priors["isb"]["b2b"]["values"]["BDS-3"]["value"] += 30
    outcome = bench.run(records=bench.until(60), priors=priors)
    assert outcome.said("precise BDS-3 ISB does not fit")
    assert apart_m(outcome, bench.plain, from_s=50) < 1.0


@pytest.mark.parametrize(("gnss", "limit_m"), [({"uncombined": True}, 0.5), ({"bands": 1}, 1.5)])
def test_uncombined_and_single_frequency(bench, gnss, limit_m):
    outcome = bench.run(records=bench.with_products(), slots=48, **gnss)
    assert statuses(outcome, 1) == {"ppp"}
    assert outcome.worst_m(300) < limit_m
    assert (outcome.horizontal_m < bounds_m(outcome)).mean() >= 0.99
    assert "products uncombined" in outcome.navigator.priors()["isb"]


def test_smoothing_gives_the_start_the_accuracy_of_the_end(bench, by_products):
    smoothed = bench.judge(list(SmoothedRun(bench.rig(), bench.with_products())))
    assert smoothed.worst_m(1, 60) < min(by_products.worst_m(390) + 0.15, by_products.worst_m(1, 60) / 2)
    assert bounds_m(smoothed)[5] < 1.2 * bounds_m(by_products)[-1]
    delays_m = [[row.zenith_delay_m for row in run.solutions[1:]] for run in (smoothed, by_products)]
    assert delays_m[0] == pytest.approx([delays_m[1][-1]] * len(delays_m[0]), abs=0.006)  # hills
    assert np.ptp(delays_m[1]) > 0.03


def test_a_board_agrees_to_a_millimetre(data):
    drive = TownDrive(data, replace(OPEN, duration_s=75), blockages=[Blockage(60, 6, 2.5)], slips_per_s=0.005)
    ours, boards = (
        list(run_navigator(drive.rig, drive.corrected(), runtime=name)) for name in ("cpython", "micropython")
    )
    assert [found.status for found in ours] == [found.status for found in boards]
    assert ours[-1].status == "ppp" and ours[-1].attitude_deg
    truths = drive.truths(found.time_s for found in ours)
    pairs = zip(truths, ours, boards, strict=True)
    apart_mm = max(
        1e3 * math.dist(truth.error_ned_m(one), truth.error_ned_m(other)) for truth, one, other in pairs
    )
    assert apart_mm < 1
