"""Weighted least squares with a prior, which leaves faulty satellites out and down-weights doubtful ones."""

import math

from wayfix.arrays import Array, count, largest, np, product, total

_FAULT_RATIO = 6.0
_DOUBT_RATIO = 2.0
_LATE_BIAS = 1.5  # a reflection can only lengthen a range
_REWEIGHTINGS = 3
_SETTLED = 0.2
_UNCHECKED = 1e-3


class Fit:
    """`trust` is the share of each weight that was kept: 1 used, 0 rejected, between them down-weighted.

    `ratio` is each residual over its standard deviation, both taken with that measurement left out.
    """

    def __init__(
        self, design: Array, residual: Array, weight: Array, prior_information: Array, is_one_sided: bool
    ) -> None:
        self._design, self._residual, self._weight = design, residual, weight
        self._prior_information = prior_information
        self._late_bias = _LATE_BIAS if is_one_sided else 1.0
        self._variance: Array = 1.0 / np.maximum(weight, 1e-12)
        self._is_offered = (weight > 0.0) * 1.0
        self.offered = count(self._is_offered)
        self.trust = self._is_offered.copy()
        suspicion = self._solve()
        if largest(suspicion) > _DOUBT_RATIO:
            self._reweigh(self._exclude_faults(suspicion))
        self.used = count(self.trust)

    def roughness(self) -> float:
        """How much worse than their weights say the measurements fit: about 1 under an open sky."""
        ratio = np.minimum(abs(self.ratio), _FAULT_RATIO) * self._is_offered
        return math.sqrt(product(ratio, ratio) / self.offered)

    def _solve(self) -> Array:
        design, weight = self._design, self._weight * self.trust
        weighted = design.T * weight
        normal = product(weighted, design)
        normal += self._prior_information
        self.covariance = np.linalg.inv(normal)
        self.estimate = product(self.covariance, product(weighted, self._residual))
        self.left = self._residual - product(design, self.estimate)
        spread = product(design, self.covariance)
        spread *= design
        explained = abs(total(spread, axis=1))
        weight *= explained
        checked = np.maximum(1.0 - weight, 1e-9)  # the share of an error that shows in its own residual
        self.redundancy = float(product(checked, self.trust))
        explained += self._variance * checked
        explained *= checked
        self.ratio = self.left / np.sqrt(explained)
        suspicion: Array = np.maximum(self.ratio * self._late_bias, -self.ratio)
        suspicion *= self._is_offered * (checked > _UNCHECKED)
        return suspicion

    def _exclude_faults(self, suspicion: Array) -> Array:
        """One at a time, since a large fault makes the sound satellites look bad too."""
        for _ in range(self.offered - 1):
            in_use = suspicion * self.trust
            worst = int(np.argmax(in_use))
            if in_use[worst] < _FAULT_RATIO:
                break
            self.trust[worst] = 0.0
            suspicion = self._solve()
        return suspicion

    def _reweigh(self, suspicion: Array) -> None:
        for _ in range(_REWEIGHTINGS):
            excess = np.maximum(suspicion / _DOUBT_RATIO, 1.0)
            trust = self._is_offered * (suspicion < _FAULT_RATIO) / (excess * excess)
            if largest(abs(trust - self.trust)) < _SETTLED or not count(trust):
                break
            self.trust = trust
            suspicion = self._solve()
