"""The code's biases as states with a memory: the ISBs, GLONASS's slope over channels, and the ionosphere."""

import math

from wayfix.arrays import Array, invert, np
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import RANGE_BIASES
from wayfix.gnss.groups import GPS, GROUP_NAMES, difference

UNKNOWN_ISB_M = 300.0
KNOWN_ISB_M = 30.0
CHANNEL_SLOPE_M = 0.2
_ISB_WALK_M = 0.005  # per root second: 0.3 m in an hour
_IONOSPHERE_TIME_S = 3600.0


class RangeBiases:
    """`isb` is the index of GLONASS's ISB; those of Galileo, BDS-2 and BDS-3 follow, and then the slope."""

    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self._first = ins.layout.range_biases
        self.isb = self._first + 1
        self.slope = self.isb + 4
        self.has_prior = False
        self.start()

    def start(self) -> None:
        ins = self._ins
        ins.ekf.reset(self._first, 1.0)
        ins.ekf.reset(self.slope, CHANNEL_SLOPE_M)
        for index in range(self.isb, self.slope):
            ins.ekf.reset(index, UNKNOWN_ISB_M)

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
        for index in range(self.isb, self.slope) if group == 0 else (self.isb + group - 1,):
            self._ins.ekf.reset(index, UNKNOWN_ISB_M)
