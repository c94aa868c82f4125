"""The covariance and its algebra, in arrays made once. It knows nothing of what the states mean."""

import math

from wayfix.arrays import Array, assign, invert, matrix, np, product, put, subtract_product, total

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_ROUNDING = -1e-6


class Observer:
    """A hook that is told of each linear operation before it happens, and of each step and solution."""

    def attach(self, engine: "Any") -> None: ...
    def step(self, time_s: float) -> None: ...
    def solved(self, solution: "Any") -> None: ...
    def reckoned(self, solution: "Any") -> None: ...  # a row that the filter had no part in
    def reset(self, index: int) -> None: ...
    def transition(self, first: int, transition: Array) -> None: ...
    def couple(self, index: int, other: int, factor: float) -> None: ...
    def update(self, rows: Array, information: Array, pull: Array) -> None: ...
    def correct(self) -> None: ...


class Ekf:
    """Updates add up in `correction` until the owner moves it into the state.

    The correction is one more row under the covariance, so that one product serves both in a scalar update.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.observer: Observer | None = None
        self.cells, self._both = matrix(size + 1, size)
        self.covariance, self.correction = self._both[:size], self._both[size]
        self.variances = np.frombuffer(self.cells)[: size * size : size + 1]  # a view of the diagonal
        self._jacobian_cells, jacobian = matrix(1, size)
        self._gain_cells, self._gain_column = matrix(size + 1, 1)
        self._jacobian, self._gain = jacobian[0], np.frombuffer(self._gain_cells)
        self._state_gain, self._gain_row = self._gain[:size], self._gain_column[:size].T
        self._scratch = np.zeros((size + 1, size))

    def is_sound(self) -> bool:
        variances = self.variances.tolist()
        return bool(min(variances) > _ROUNDING and math.isfinite(sum(variances)))

    def clear(self) -> None:
        for values in (self._both, self._gain, self._scratch):
            values[:] = 0.0

    def take_correction(self) -> "list[float]":
        if self.observer:
            self.observer.correct()
        found: list[float] = self.correction.tolist()
        self.correction[:] = 0.0
        return found

    def variance(self, index: int) -> float:
        return self.cells[index * (self.size + 1)]

    def widen(self, index: int, variance: float) -> None:
        self.cells[index * (self.size + 1)] += variance

    def widen_along(self, sigmas: "Sequence[float]") -> None:
        """Add one error that the first states share, each by its sigma."""
        size, shared = len(sigmas), np.array(sigmas)
        corner = self.covariance[:size, :size]
        corner += np.array([[sigma] for sigma in sigmas]) * shared

    def reset(self, index: int, sigma: float) -> None:
        """Forget a state, and all that ties it to the others."""
        if self.observer:
            self.observer.reset(index)
        self.covariance[index, :] = 0.0
        self.covariance[:, index] = 0.0
        self.cells[index * (self.size + 1)] = sigma * sigma

    def propagate(self, transition: Array) -> None:
        """The first states become `transition` times the first ones; the others stay."""
        if self.observer:
            self.observer.transition(0, transition)
        changed, read = transition.shape
        top = product(transition, self.covariance[:read])
        corner = product(top[:, :read], transition.T)
        corner *= 0.5
        assign(top[:, :changed], corner + corner.T)
        assign(self.covariance[:changed], top)
        assign(self.covariance.T[:changed], top)

    def couple(self, index: int, other: int, factor: float) -> None:
        """One state gains `factor` times another."""
        if self.observer:
            self.observer.couple(index, other, factor)
        self.covariance[index, :] += self.covariance[other, :] * factor
        self.covariance[:, index] += self.covariance[:, other] * factor

    def fade(self, first: int, kept: "Sequence[float]", sigmas: "Sequence[float]") -> None:
        """One step of neighbouring Gauss-Markov states. Each keeps its share, and settles at its sigma."""
        shares, last = np.array(kept), first + len(kept)
        if self.observer:
            self.observer.transition(first, np.diag(shares))
        for columns in (self.covariance[:, first:last], self.covariance[first:last].T):
            columns *= shares
        for index, share in enumerate(kept):
            self.cells[(first + index) * (self.size + 1)] += (1 - share * share) * sigmas[index] ** 2

    def expect(self, jacobian: "list[float]") -> "tuple[float, float]":
        """What the corrections so far add to a measurement, and its variance. `update` may follow."""
        put(self._jacobian_cells, 0, jacobian)
        assign(self._gain, product(self._both, self._jacobian))
        return self._gain_cells[self.size], float(product(self._jacobian, self._state_gain))

    def update(self, innovation: float, total_variance: float) -> None:
        """The scalar update for the row last given to `expect`. It is symmetric by construction."""
        if self.observer:
            information = np.array([[1 / total_variance]])
            self.observer.update(np.array([self._jacobian]), information, information[0] * innovation)
        self._gain_cells[self.size] = -innovation
        self._gain /= math.sqrt(total_variance)
        subtract_product(self._both, self._gain_column, self._gain_row, self._scratch)

    def project(self, rows: Array) -> Array:
        """The covariance of `rows` times the states."""
        projected: Array = product(product(rows, self.covariance), rows.T)
        return projected

    def update_differenced(
        self, rows: Array, prior_information: Array, design: Array, residual: Array, weight: Array
    ) -> None:
        """Update with many measurements that see the states only through a few `rows`, and share one clock.

        Taking out the weighted mean is between-satellite differencing without a reference satellite. The
        cost then grows with the number of rows, not with that of the satellites.
        """
        centred = design - product(design.T, weight) / total(weight)
        weighted = centred.T * weight
        information = product(weighted, centred)
        blend = product(prior_information, invert(prior_information + information))
        innovation = residual - product(design, product(rows, self.correction))
        self.absorb(rows, product(blend, information), product(blend, product(weighted, innovation)))

    def absorb(self, rows: Array, information: Array, pull: Array) -> None:
        """An update, given the inverse of the innovations' covariance and that times the innovations."""
        if self.observer:
            self.observer.update(rows, information, pull)
        reach, scratch = product(self.covariance, rows.T), self._scratch[: self.size]
        self.correction += product(reach, pull)
        subtract_product(self.covariance, reach, product(reach, information).T, scratch)
        assign(scratch, self.covariance.T)
        self.covariance += scratch
        self.covariance *= 0.5
