"""Tests the remembered ISBs against what an epoch alone gives, and drops those that have moved."""

import math

from wayfix.fusion.ins import Ins
from wayfix.fusion.range_biases import KNOWN_ISB_M, RangeBiases
from wayfix.fusion.states import POSITION
from wayfix.gnss.groups import GROUP_NAMES, difference
from wayfix.gnss.ranges import ISB_COLUMN, Ranges
from wayfix.gnss.robust import Fit

_ROUTINE_S = 300.0
_ON_SUSPICION_S = 0.9
_ODD_RATIO, _GROSS_RATIO = 3.0, 6.0
_ODD_STRIKES, _GROSS_STRIKES = 10, 3
_LEAST_REDUNDANCY = 1.5
_ROUGHEST = 1.5
_TELLING_M = 3.0


class IsbWatch:
    def __init__(self, ins: Ins, biases: RangeBiases) -> None:
        self._ins, self._biases = ins, biases
        self._checked_s = -1e9
        self._strikes = [0] * len(GROUP_NAMES)
        self._is_confirmed = [False] * len(GROUP_NAMES)

    def is_due(self, time_s: float, ranges: Ranges, unit_sigma: float) -> bool:
        """Now and then; and often, while the code fits badly or a prior has not been confirmed."""
        since_s, is_due = abs(time_s - self._checked_s), False
        seen = sorted(set(ranges.group_list))
        for group in seen[1:]:
            if self._biases.between(group, seen[0])[1] < KNOWN_ISB_M:
                is_suspect = (
                    self._strikes[group] > 0 or not self._is_confirmed[group] or unit_sigma > _ROUGHEST
                )
                is_due = is_due or since_s > (_ON_SUSPICION_S if is_suspect else _ROUTINE_S)
        if is_due:
            self._checked_s = time_s
        return is_due

    def check(self, time_s: float, ranges: Ranges, alone: Fit) -> None:
        """`alone` is the epoch's fit with free ISBs. Among reflections it proves nothing."""
        if alone.redundancy < _LEAST_REDUNDANCY or alone.unit_sigma() > _ROUGHEST:
            return
        counts = ranges.count_by_group(alone.trust)
        seen = [group for group, count in enumerate(counts) if count]
        for group in seen[1:]:  # against GPS, or without it against the first group there is
            found_m, found_m2 = difference(alone.estimate, alone.covariance, ISB_COLUMN, group, seen[0])
            held_m, sigma_m = self._biases.between(group, seen[0])
            moved_m = found_m - held_m
            ratio = abs(moved_m) / math.sqrt(found_m2 + sigma_m**2)
            self._strikes[group] = self._strikes[group] + 1 if ratio > _ODD_RATIO else 0
            is_gross = ratio > _GROSS_RATIO and counts[group] > 1
            patience = (_GROSS_STRIKES if self._is_confirmed[group] else 1) if is_gross else _ODD_STRIKES
            if self._strikes[group] >= patience:
                self._drop(time_s, group, moved_m)
            elif ratio <= _ODD_RATIO and found_m2 < _TELLING_M**2:
                self._is_confirmed[group] = True

    def _drop(self, time_s: float, group: int, moved_m: float) -> None:
        ins = self._ins
        what = "prior" if self._biases.has_prior and not self._is_confirmed[group] else "remembered value"
        finding = f"The {what} of the {GROUP_NAMES[group]} ISB is {abs(moved_m):.1f} m off"
        ins.journal.tell(time_s, finding + "; dropped, to be learned again.")
        self._biases.forget(group)
        self._strikes[group], self._is_confirmed[group] = 0, True
        for axis in (0, 1, 2):  # it may have pulled the position
            ins.ekf.widen(POSITION + axis, moved_m**2)
