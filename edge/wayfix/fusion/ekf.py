"""The covariance and its algebra, in arrays made once. It knows nothing of what the states mean."""

import math

from wayfix.arrays import Array, invert, np, product, vector
from wayfix.matrices import Symmetric, Transition, Workspace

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
    """Updates add up in `correction` until the owner moves it into the state."""

    def __init__(self, size: int, most_rows: int = 3) -> None:
        """`most_rows` of one update get their work space now."""
        self.size = size
        self.observer: Observer | None = None
        self._matrix = Symmetric(size)
        self.cells, self.covariance = self._matrix.cells, self._matrix.square
        self.variances = np.frombuffer(self.cells)[:: size + 1]  # a view of the diagonal
        self.correction_cells, self.correction = vector(size)
        self.work = Workspace(most_rows * size)  # for the `reach` of an update
        self._jacobian = self._gain = self.correction

    def is_sound(self) -> bool:
        variances = self.variances.tolist()
        return bool(min(variances) > _ROUNDING and math.isfinite(sum(variances)))

    def clear(self) -> None:
        self._matrix.clear()
        self.correction[:] = 0.0

    def variance(self, index: int) -> float:
        return self.cells[index * (self.size + 1)]

    def widen(self, index: int, variance: float) -> None:
        self.cells[index * (self.size + 1)] += variance

    def widen_both(self, one: int, other: int, covariance: float) -> None:
        """Make part of what two states were widened by the same error."""
        self.cells[one * self.size + other] += covariance
        self.cells[other * self.size + one] += covariance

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

    def new_transition(self, bands: "Sequence[tuple[int, int]]") -> Transition:
        return Transition(self._matrix, bands)

    def propagate(self, transition: Transition) -> None:
        """The first states become the transition times the first ones; the others stay."""
        if self.observer:
            self.observer.transition(0, transition.matrix)
        transition.apply()

    def couple(self, index: int, other: int, factor: float) -> None:
        """One state gains `factor` times another."""
        if self.observer:
            self.observer.couple(index, other, factor)
        self.covariance[index, :] += self.covariance[other, :] * factor
        self.covariance[:, index] += self.covariance[:, other] * factor

    def fade(self, first: int, kept: "Sequence[float]", sigmas: "Sequence[float]") -> None:
        """One step of neighbouring Gauss-Markov states. Each keeps its share, and settles at its sigma."""
        if self.observer:
            self.observer.transition(first, np.diag(np.array(kept)))
        self._matrix.scale(first, kept)
        for share, sigma in zip(kept, sigmas):
            self.cells[first * (self.size + 1)] += (1.0 - share * share) * sigma * sigma
            first += 1

    def expect(self, jacobian: "list[float]") -> "tuple[float, float]":
        """What the corrections so far add to a measurement, and its variance. `update` may follow."""
        row, self._gain = self._matrix.times(jacobian)
        self._jacobian = row
        return float(product(row, self.correction)), float(product(row, self._gain))

    def update(self, innovation: float, total_variance: float) -> None:
        """The scalar update for the row last given to `expect`."""
        if self.observer:
            information = np.array([[1 / total_variance]])
            self.observer.update(np.array([self._jacobian]), information, information[0] * innovation)
        gain, root = self._gain, 1.0 / math.sqrt(total_variance)
        gain *= root
        self._matrix.subtract_square(gain)
        gain *= innovation * root
        self.correction += gain

    def update_stably(self, innovation: float, total_variance: float, noise_variance: float) -> None:
        """`update`, for a measurement so much better than the state that rounding would outweigh its noise.

        After an update, the covariance times the row is the gain times the noise. What rounding has left of
        a difference is taken out, which is Joseph's form in the work of two outer products.
        """
        gain = self._gain * (1.0 / total_variance)
        self.update(innovation, total_variance)
        error = product(self.covariance, self._jacobian) - gain * noise_variance
        inner = np.array([[-float(product(self._jacobian, error)), 1.0], [1.0, 0.0]])
        self._matrix.subtract_sandwich(np.array([gain, error]), inner)

    def reach(self, rows: Array) -> Array:
        """The rows times the covariance. It lies in `work`, and lasts until the next use of that.

        Here and below, rows may lack their last columns, which are then zeros.
        """
        return self.work.product(rows, self.covariance[: rows.shape[1]])

    def update_normal(self, rows: Array, reach: Array, prior: Array, normal: Array, right: Array) -> None:
        """Update with many measurements that see the states only through a few `rows`.

        They come as normal equations in those rows, whose `prior` information is the inverse of
        `reach @ rows.T`. The cost then grows with the number of rows, not with that of the satellites.
        """
        blend = product(prior, invert(prior + normal))
        pull = product(blend, right - product(normal, product(rows, self.correction[: rows.shape[1]])))
        self.absorb(rows, reach, product(blend, normal), pull)

    def absorb(self, rows: "Array | None", reach: Array, information: Array, pull: Array) -> None:
        """An update, given the inverse of the innovations' covariance and that times the innovations.

        Only an observer needs the `rows`.
        """
        if self.observer and rows is not None:
            whole = np.zeros((len(rows), self.size))
            whole[:, : rows.shape[1]] = rows
            self.observer.update(whole, information, pull)
        self.correction += product(pull, reach)
        self._matrix.subtract_sandwich(reach, information)
