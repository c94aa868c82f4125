"""Holds a case's track against the truth, or against the clean run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wayfix_sim.errors import InputError
from wayfix_sim.faults import KINDS, parse_fault
from wayfix_sim.score.comparison import compare
from wayfix_sim.score.series import BOUND_H, BOUND_V, Flags, Floats, Series, within
from wayfix_sim.stress.cases import Case
from wayfix_sim.stress.rows import Rows

# The bound promises 99% over whole drives. Errors last for many seconds, so a short case may have less.
LEAST_INSIDE_PERCENT = {"clean": 99.0, "start": 90.0, "fault": 95.0}
_SHORTEST_GAP_S = 5.0


@dataclass
class CaseResult:
    """H is horizontal error, and V vertical. A figure is None where it cannot be taken."""

    case: Case
    outcome: Literal["passed", "failed", "error", "skipped"]
    message: str = ""
    seconds: float = 0.0
    h_rms_m: float | None = None
    h_max_m: float | None = None
    inside_percent: float | None = None
    inside_v_percent: float | None = None
    median_bound_m: float | None = None
    noticed_s: float | None = None  # from the fault's start to the first row that blames its sensor
    named: list[str] = field(default_factory=list)  # every fault that the judged rows name
    named_percent: float | None = None  # of those rows
    longest_gap_s: float | None = None  # without a position, where that is unusually long
    is_inside: Flags = field(default_factory=lambda: np.zeros(0, bool), repr=False)
    bound_m: Floats = field(default_factory=lambda: np.zeros(0), repr=False)


@dataclass(frozen=True)
class Together:
    """The judged cases of one group, taken as one."""

    cases: int
    failed: int
    inside_percent: float
    worst_percent: float
    median_bound_m: float

    @classmethod
    def of(cls, results: Sequence[CaseResult], group: str) -> "Together | None":
        judged = [each for each in results if each.case.group == group and len(each.is_inside)]
        if not judged:
            return None
        return cls(
            len(judged),
            sum(each.outcome == "failed" for each in judged),
            _percent(np.concatenate([each.is_inside for each in judged])),
            min(_percent(each.is_inside) for each in judged),
            float(np.median(np.concatenate([each.bound_m for each in judged]))),
        )


def _percent(flags: Flags) -> float:
    return 100 * int(flags.sum()) / len(flags)


@dataclass(frozen=True)
class Judge:
    reference: Series | Floats | None
    clean: Series
    least_percent: float | None = None  # for every case, in place of LEAST_INSIDE_PERCENT
    slack_m: float = 0.0
    judges_heights: bool = True

    def judge(self, case: Case, rows: Rows) -> CaseResult:
        is_judged = within(rows.time_s, case.first_s, case.last_s)
        if not is_judged.any():
            return CaseResult(case, "skipped", "it has no positions")
        result = CaseResult(case, "passed")
        result.median_bound_m = float(np.median(rows.series.values[is_judged, BOUND_H]))
        result.named = sorted({name for text in set(rows.faults[is_judged]) for name in text.split()})
        result.named_percent = _percent(rows.faults[is_judged] != "")
        gap_s = float(np.diff([case.first_s, *rows.time_s[is_judged], case.last_s]).max())
        result.longest_gap_s = gap_s if gap_s > max(_SHORTEST_GAP_S, 3 * self.clean.interval_s) else None
        result.noticed_s = _noticed_s(case, rows) if case.fault else None
        if self.reference is None and case.group == "clean":
            result.outcome, result.message = "skipped", "there is no reference"
        else:
            self._score(result, rows)
        return result

    def _score(self, result: CaseResult, rows: Rows) -> None:
        case, truth = result.case, self.clean if self.reference is None else self.reference
        try:
            comparison = compare(rows.series, truth, (case.first_s, case.last_s))
        except InputError:
            result.outcome, result.message = "skipped", "nothing to compare it with at those times"
            return
        bounds_m = comparison.track_values[:, [BOUND_H, BOUND_V]]
        if self.reference is None:  # the clean run has errors too
            bounds_m = np.hypot(bounds_m, self.clean.at(comparison.time_s)[0][:, [BOUND_H, BOUND_V]])
        errors_m = comparison.horizontal_m
        result.h_rms_m, result.h_max_m = float(np.sqrt(np.mean(errors_m**2))), float(errors_m.max())
        result.is_inside, result.bound_m = errors_m <= bounds_m[:, 0] + self.slack_m, comparison.bound_m
        result.inside_percent = _percent(result.is_inside)
        has_heights = self.judges_heights and (not isinstance(truth, Series) or truth.has_heights)
        if has_heights and np.isfinite(bounds_m[:, 1]).any():
            result.inside_v_percent = _percent(
                np.abs(comparison.error_neu_m[:, 2]) <= bounds_m[:, 1] + self.slack_m
            )
        least = LEAST_INSIDE_PERCENT[case.group] if self.least_percent is None else self.least_percent
        shares = (("horizontal", result.inside_percent), ("vertical", result.inside_v_percent))
        result.message = "; ".join(
            f"the {name} bound held {share:.1f}% of the time, under {least:g}%"
            for name, share in shares
            if share is not None and share < least
        )
        result.outcome = "failed" if result.message else "passed"


def _noticed_s(case: Case, rows: Rows) -> float | None:
    """A name that stood already before the fault does not count."""
    fault = parse_fault(case.fault, rows.series.clock)
    first = int(rows.time_s.searchsorted(fault.start_s - 0.05))
    before = set(rows.faults[first - 1].split()) if first else set()
    for time_s, text in zip(rows.time_s[first:].tolist(), rows.faults[first:], strict=True):
        before &= set(text.split())
        if any(name.startswith(KINDS[fault.kind].blames) for name in set(text.split()) - before):
            return max(float(time_s) - fault.start_s, 0.0)
    return None
