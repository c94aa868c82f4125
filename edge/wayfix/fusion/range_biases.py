"""The pseudoranges' biases as states: the ISBs, GLONASS's slope over channels, and the ionosphere.

ISBs are remembered between epochs and drives, so they are tested against what an epoch alone gives.
"""

import math

from wayfix.arrays import Array, invert, np
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import load_state, store_section, stored_section, stored_state
from wayfix.fusion.states import POSITION, RANGE_BIASES
from wayfix.gnss.groups import GPS, GROUP_NAMES, difference
from wayfix.gnss.ranges import ISB_TERM, Ranges
from wayfix.gnss.robust import Fit
from wayfix.priors_format import ORBIT_SOURCE, SLOPE, Section

UNKNOWN_ISB_M = 300.0
KNOWN_ISB_M = 30.0
# Chosen on Boulder's day and Svalbard's two days.
CHANNEL_SLOPE_M = 0.2
_ISB_WALK_M = 0.005  # per root second: 0.3 m in an hour
_ISB_SHIFT_M, _SLOPE_SHIFT_M = 0.3, 0.02  # between drives
_IONOSPHERE_TIME_S = 3600.0
_ROUTINE_S, _ON_SUSPICION_S = 300.0, 0.9  # between tests
_ODD_RATIO, _GROSS_RATIO = 3.0, 6.0
_ODD_STRIKES, _GROSS_STRIKES = 10, 3
_LEAST_REDUNDANCY = 1.5
_WORST_UNIT_SIGMA = 1.5
_TELLING_M = 3.0
_OPEN_SHARE, _WIDEST_KEPT = 0.7, 0.9999


class RangeBiases:
    """`isb` is the index of GLONASS's ISB; those of Galileo, BDS-2 and BDS-3 follow, and then the slope.

    `signals` is the sky's record of each group's signal, which fills as the groups are seen.
    """

    def __init__(self, ins: Ins, signals: "dict[str, str]") -> None:
        self._ins, self._signals, self._first = ins, signals, ins.layout.range_biases
        self.isb, self.slope = self._first + 1, self._first + 5
        self.has_prior, self._checked_s = False, LONG_AGO_S
        self._strikes, self._is_confirmed = [0] * len(GROUP_NAMES), [False] * len(GROUP_NAMES)
        self._stored_signals: dict[str, str] = {}
        self._unmatched: list[str] = []
        self._widest = 0.0  # the most satellites seen lately
        ins.ekf.reset(self._first, 1.0)
        ins.ekf.reset(self.slope, CHANNEL_SLOPE_M)
        self.forget(GPS)

    def is_remembered(self) -> bool:
        """Whether earlier epochs' ISBs count in this position. Unless told to, `single` stands alone."""
        settings = self._ins.settings.gnss
        if settings.isb_model == "auto":
            return self.has_prior or settings.mode != "single"
        return settings.isb_model != "white"

    def age(self, span_s: float, ionosphere_sigma_m: float) -> None:
        ins, settings = self._ins, self._ins.settings.gnss
        is_first = span_s > 1e8
        kept = 0.0 if settings.mode == "single" else math.exp(-span_s / _IONOSPHERE_TIME_S)
        ins.values[self._first] *= kept
        ins.ekf.fade(self._first, (kept,), (ionosphere_sigma_m,))
        for index in range(self.isb, self.slope):
            if settings.isb_model == "white":
                ins.ekf.reset(index, UNKNOWN_ISB_M)
            elif settings.isb_model != "constant" and not is_first:
                ins.ekf.widen(index, _ISB_WALK_M**2 * span_s)

    def prior(self, is_remembered: bool) -> "tuple[Array, Array]":
        """Values and information for a single-point fix."""
        ins, first, last = self._ins, self._first, self._first + RANGE_BIASES
        if is_remembered:
            return np.array(ins.values[first:last]), invert(ins.ekf.covariance[first:last, first:last].copy())
        sigmas = np.array([ins.sigma(first)] + [UNKNOWN_ISB_M] * 4 + [CHANNEL_SLOPE_M])
        return np.zeros(RANGE_BIASES), np.eye(RANGE_BIASES) / (sigmas * sigmas)

    def between(self, group: int, reference: int) -> "tuple[float, float]":
        """One group's bias less another's, and its standard deviation."""
        ins = self._ins
        value_m, variance_m2 = difference(ins.values, ins.ekf.covariance, self.isb, group, reference)
        return value_m, math.sqrt(variance_m2)

    def known(self) -> "dict[str, list[float]]":
        pairs = {GROUP_NAMES[group]: self.between(group, GPS) for group in range(1, len(GROUP_NAMES))}
        return {name: list(pair) for name, pair in pairs.items() if pair[1] < KNOWN_ISB_M}

    def forget(self, group: int) -> None:
        """All ISBs are against GPS, so they all go with its bias."""
        for index in range(self.isb, self.slope) if group == GPS else (self.isb + group - 1,):
            self._ins.ekf.reset(index, UNKNOWN_ISB_M)

    def is_test_due(self, time_s: float, ranges: Ranges, unit_sigma: float) -> bool:
        """Now and then; and often, while the code fits badly or a prior has not been confirmed."""
        since_s, is_due = abs(time_s - self._checked_s), False
        seen = ranges.selection.seen_groups
        for group in seen[1:]:
            is_suspect = (
                self._strikes[group] > 0 or not self._is_confirmed[group] or unit_sigma > _WORST_UNIT_SIGMA
            )
            if since_s > (_ON_SUSPICION_S if is_suspect else _ROUTINE_S):
                is_due = is_due or self.between(group, seen[0])[1] < KNOWN_ISB_M
        if is_due:
            self._checked_s = time_s
        return is_due

    def test(self, time_s: float, ranges: Ranges, alone: Fit) -> None:
        """`alone` is the epoch's fit with free ISBs. Among reflections it proves nothing."""
        if alone.redundancy < _LEAST_REDUNDANCY or alone.unit_sigma() > _WORST_UNIT_SIGMA:
            return
        # Under a narrowed sky, a reflection can hide in the position and pass for a group's bias.
        self._widest = max(self._widest * _WIDEST_KEPT, alone.offered)
        counts, is_narrow = ranges.count_by_group(alone.trust), alone.offered < _OPEN_SHARE * self._widest
        seen = [group for group, count in enumerate(counts) if count]
        for group in seen[1:]:  # against GPS, or without it against the first group there is
            found_m, found_m2 = difference(alone.estimate, alone.covariance, ISB_TERM, group, seen[0])
            if is_narrow and self._is_confirmed[group]:
                continue
            held_m, sigma_m = self.between(group, seen[0])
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
        what = "prior" if self.has_prior and not self._is_confirmed[group] else "remembered value"
        sentence = f"The {what} of the {GROUP_NAMES[group]} ISB is {abs(moved_m):.1f} m off"
        ins.journal.tell(time_s, sentence + "; dropped, to be learned again.")
        self.forget(group)
        self._strikes[group], self._is_confirmed[group] = 0, True
        for axis in (0, 1, 2):  # it may have pulled the position
            ins.ekf.widen(POSITION + axis, moved_m**2)

    def load(self, priors: Section, time_s: float) -> None:
        ins, section = self._ins, stored_section(priors, "isb", ORBIT_SOURCE)
        if not section or ins.settings.gnss.isb_model == "white":
            return
        theirs, ours = section.get("receiver"), ins.settings.gnss.receiver
        if theirs and ours and theirs != ours:
            sentence = f"The ISB priors are of another receiver or firmware ({theirs}); dropped."
            ins.journal.tell(time_s, sentence)
            return
        load_state(ins, self.slope, section, SLOPE, time_s, _SLOPE_SHIFT_M)
        against = GROUP_NAMES.index(section["against"])
        for group in range(against + 1, len(GROUP_NAMES)):
            index = self.isb + group - 1
            if load_state(ins, index, section, GROUP_NAMES[group], time_s, _ISB_SHIFT_M):
                self.has_prior = True
                if against:  # it shares that group's unknown bias against GPS
                    ins.ekf.couple(index, self.isb + against - 1, 1.0)
        self._stored_signals = dict(section["signals"])
        self._unmatched = sorted(self._stored_signals)

    def check_signals(self, time_s: float) -> None:
        """An ISB belongs to a pair of signals. Call it when the sky has seen an epoch."""
        for name in [name for name in self._unmatched if name in self._signals]:
            self._unmatched.remove(name)
            then, now = self._stored_signals[name], self._signals[name]
            if now != then:
                self.forget(GROUP_NAMES.index(name))
                self._ins.journal.tell(
                    time_s, f"The ISB prior for {name} is of signal {then}, not {now}; dropped."
                )

    def save(self, priors: Section) -> None:
        """ISBs are stored against GPS, or against the first group that is tied to another."""
        ins = self._ins
        for reference, against in enumerate(GROUP_NAMES if self._signals else ()):
            values = {SLOPE: stored_state(ins, self.slope)}
            for group in range(reference + 1, len(GROUP_NAMES)):
                value_m, sigma_m = self.between(group, reference)
                if sigma_m < KNOWN_ISB_M:
                    values[GROUP_NAMES[group]] = {"value": round(value_m, 3), "sigma": round(sigma_m, 3)}
            if len(values) > 1:
                signals = dict(self._stored_signals)
                signals.update(self._signals)
                store_section(ins, priors, "isb", ORBIT_SOURCE, values).update(
                    {"against": against, "signals": signals, "receiver": ins.settings.gnss.receiver}
                )
                return
