"""Weighted least squares with a prior, which leaves faulty satellites out and down-weights suspect ones."""

import math

from wayfix.arrays import Array, constant, count, invert, largest, np, product
from wayfix.matrices import Workspace
from wayfix.outliers import Gate

# Chosen on the Tokyo and Hong Kong drives.
PSEUDORANGE_GATE = Gate(2.0, 6.0, 1.5)
UNSIGNED_GATE = Gate(2.0, 6.0)
_ENVELOPE_SLOPE, _ENVELOPE_PASSES = 12.0, 10
_LONG_COST_RATIO, _SHORT_COST_RATIO = 3.0, 7.0  # beyond these, an outlier costs no more
_REWEIGHTINGS = 3
_SETTLED = 0.2
USUAL_SATELLITES = 36  # work spaces are made for this many, and grow for more

_UNCHECKED, _LEAST_CHECKED = constant(1e-3), constant(1e-9)
_NOTHING, _WHOLE, _LEAST_WEIGHT = constant(0.0), constant(1.0), constant(1e-12)
_WORK = Workspace(10 * USUAL_SATELLITES)


def normal_equations(design: Array, residual: Array, weight: Array) -> "tuple[Array, Array]":
    """The matrix and the right side. A design has a row for each unknown."""
    weighted = _WORK.scaled(design, weight)
    return product(weighted, design.T), product(weighted, residual)


class Fit:
    """`trust` is the share of each weight that was kept: 1 used, 0 rejected, between them down-weighted.

    `ratio` is each residual over its standard deviation, both taken with that measurement left out.
    `normal` and `right` are the normal equations of what was kept, without the prior.
    """

    _is_downdated = True

    def __init__(
        self, design: Array, residual: Array, weight: Array, prior_information: Array, gate: Gate
    ) -> None:
        self._design, self._residual, self._weight = design, residual, weight
        self._prior_information = prior_information
        self._gate = gate
        self._variance: Array = _WHOLE / np.maximum(weight, _LEAST_WEIGHT)
        self._is_offered = (weight > _NOTHING) * _WHOLE
        self._ones, self._unit_sigma = np.ones(len(design)), -1.0
        self.offered = count(self._is_offered)
        self.trust = self._is_offered
        test_ratios = self._solve()
        if largest(test_ratios) > gate.full_ratio:
            self._reweigh(self._exclude_faults(test_ratios))
            if gate.long_factor > 1 and self.offered - count(self.trust) > 1 and self.rejected_short():
                self._try_lower_envelope()
        self.used = count(self.trust)

    def unit_sigma(self) -> float:
        """The a-posteriori sigma of unit weight, with outliers capped: about 1 under an open sky."""
        if self._unit_sigma < 0.0:
            ratio = np.minimum(abs(self.ratio), self._gate.reject_ratio)
            ratio *= self._is_offered
            self._unit_sigma = math.sqrt(product(ratio, ratio) / self.offered)
        return self._unit_sigma

    def rejected_short(self) -> int:
        """How many were rejected for being shorter than the fit, which no reflection explains."""
        return count((self.trust == 0.0) * self._is_offered * (self.left < 0.0))

    def _one_sided_cost(self) -> float:
        sigmas = np.clip(self.left * np.sqrt(self._weight), -_SHORT_COST_RATIO, _LONG_COST_RATIO)
        return float(
            product(sigmas, sigmas) + product(self.estimate, product(self._prior_information, self.estimate))
        )

    def _try_lower_envelope(self) -> None:
        """Among many reflections, excluding the worst first can keep the wrong satellites.

        A loss that is linear, and far steeper for short ranges, has one minimum, near the direct signals.
        """
        first_trust, first_cost, self.trust = self.trust, self._one_sided_cost(), self._is_offered
        root_weight, full_ratio = np.sqrt(self._weight), self._gate.full_ratio
        for _ in range(_ENVELOPE_PASSES):
            self._solve()
            sigmas = self.left * root_weight
            self.trust = self._is_offered / np.maximum(
                np.maximum(sigmas * _ENVELOPE_SLOPE, -sigmas) / full_ratio, 1.0
            )
        self.trust = self._is_offered * self._gate.trusts(self._gate.test_ratios(sigmas))
        if count(self.trust):
            self._reweigh(self._solve())
        if not (count(self.trust) and self._one_sided_cost() < first_cost - _LONG_COST_RATIO**2 / 2):
            self.trust = first_trust
            self._solve()

    def _solve(self) -> Array:
        weight = self._weight * self.trust
        return self._test(weight, self._estimate(self._design, self._residual, weight))

    def _estimate(self, design: Array, residual: Array, weight: Array) -> Array:
        """Returns the variance of what the estimate explains of each measurement."""
        self.normal, self.right = normal_equations(design, residual, weight)
        self.covariance = invert(self.normal + self._prior_information)
        self.estimate = product(self.covariance, self.right)
        self.left = residual - product(self.estimate, design)
        spread = _WORK.product(self.covariance, design)
        spread *= design
        explained: Array = abs(product(self._ones, spread))
        return explained

    def _test(self, weight: Array, explained: Array) -> Array:
        self._explained = explained
        weight *= explained
        checked = np.maximum(_WHOLE - weight, _LEAST_CHECKED)  # the share of an error that its residual shows
        self.redundancy = float(product(checked, self.trust))
        spread = self._variance * checked
        spread += explained
        spread *= checked
        self.ratio = self.left / np.sqrt(spread)
        test_ratios = self._gate.test_ratios(self.ratio)
        test_ratios *= self._is_offered
        test_ratios *= checked > _UNCHECKED
        return test_ratios

    def _exclude_faults(self, test_ratios: Array) -> Array:
        """One at a time, since a large fault makes the sound satellites look bad too."""
        self.trust, excluded = self.trust.copy(), 0
        while excluded < self.offered - 1:
            in_use = test_ratios * self.trust
            worst = int(np.argmax(in_use))
            if in_use[worst] < self._gate.reject_ratio:
                break
            self.trust[worst], excluded = 0.0, excluded + 1
            test_ratios = self._without(worst) if self._is_downdated else self._solve()
        return self._solve() if excluded and self._is_downdated else test_ratios

    def _without(self, worst: int) -> Array:
        """Sherman and Morrison's downdate costs a board a fifth of a fit. It leaves the estimate stale."""
        column, weight = self._design[:, worst], float(self._weight[worst])
        gain = product(self.covariance, column)
        reach = product(gain, self._design)
        factor = weight / (1.0 - weight * float(reach[worst]))
        self.covariance += product(gain.reshape((len(gain), 1)), (gain * factor).reshape((1, len(gain))))
        self.left += reach * (factor * float(self.left[worst]))
        reach *= reach
        return self._test(self._weight * self.trust, self._explained + reach * factor)

    def _reweigh(self, test_ratios: Array) -> None:
        for _ in range(_REWEIGHTINGS):
            trust = self._gate.trusts(test_ratios)
            trust *= self._is_offered
            if largest(abs(trust - self.trust)) < _SETTLED or not count(trust):
                break
            self.trust = trust
            test_ratios = self._solve()
