"""Satellite states from a polynomial over each ten minutes: a small part of the work of the orbits."""

from wayfix.arrays import Array, constant, matrix, np, product
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.kepler import PACKED_TERMS
from wayfix.gnss.orbits import Orbit, evaluate
from wayfix.matrices import pieces

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_HALF_SPAN_S = 300.0  # the quintic through the ends and the middle, with their rates, is within a millimetre
_SPAN_S = 2 * _HALF_SPAN_S
_FURTHEST_S = _HALF_SPAN_S + 40.0  # this far from the middle, it is as good as within the span
_KNOTS, _TERMS = 3, 6
_AXES = 4  # x, y, z and the clock
_USUAL_TRAVEL_S = 0.08
_TRAVEL_S, _PER_LIGHT_SPEED = constant(_USUAL_TRAVEL_S), constant(-1 / LIGHT_SPEED_MPS)
_KNOT_ROWS = ([0, 1, 2, 6], [3, 4, 5, 7])  # of `evaluate`: the axes, and their rates
_USUAL_COLUMNS, _MORE_COLUMNS = 36, 8
_SPARED_USES = 3  # a rover and a base take turns, and neither is to drive the other's orbits out

# The terms from the knots' values and slopes, in time that runs from -1 to 1 (Hermite interpolation).
_FROM_KNOTS = (
    (0.0, 0.0, 1.0, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 1.0, 0.0, 0.0),
    (1.0, 0.25, -2.0, 0.0, 1.0, -0.25),
    (-1.25, -0.25, 0.0, -2.0, 1.25, -0.25),
    (-0.5, -0.25, 1.0, 0.0, -0.5, 0.25),
    (0.75, 0.25, 0.0, 1.0, -0.75, 0.25),
)


def _fit(orbits: "list[Orbit]", middle_s: float) -> Array:
    """A row for each axis of each power of time in seconds, and a column for each orbit."""
    size, before_s = len(orbits), np.array((_HALF_SPAN_S, 0.0, -_HALF_SPAN_S) * len(orbits))
    knots = evaluate([orbit for orbit in orbits for _ in range(_KNOTS)], middle_s, before_s)
    values, rates = (np.take(knots, rows, axis=0).reshape((_AXES * size, _KNOTS)).T for rows in _KNOT_ROWS)
    from_knots = np.array(_FROM_KNOTS)
    terms: Array = product(from_knots[:, ::2], values)
    terms += product(from_knots[:, 1::2], rates) * _HALF_SPAN_S
    terms /= np.array([[_HALF_SPAN_S**power] for power in range(_TERMS)])
    return terms.reshape((_TERMS * _AXES, size))


class Interpolator:
    """Each orbit has a column of one table, until the span ends or the column is needed for another."""

    def __init__(self, columns: int = _USUAL_COLUMNS) -> None:
        self._middle_s, self._uses = -1.0, 0
        self._columns: dict[Orbit, int] = {}
        self._used: list[int] = []  # when each column last was
        self._terms = np.zeros((1, 1))
        self._grow(columns)

    def _grow(self, columns: int) -> None:
        terms = matrix(_TERMS * _AXES, columns)[1]
        if self._used:
            terms[:, : len(self._used)] = self._terms
        self._terms = terms
        self._used += [-_SPARED_USES] * (columns - len(self._used))

    def prepare(self, orbits: "list[Orbit]", time_s: float, may_lag: bool = False) -> "Iterator[None]":
        """Fit those that have no fit for this time, and pause after every few.

        One that `may_lag`, such as a base station, keeps to the span in hand while that still serves.
        """
        middle_s = (time_s + 0.5) // _SPAN_S * _SPAN_S + _HALF_SPAN_S
        if middle_s != self._middle_s and not (may_lag and abs(time_s - self._middle_s) < _FURTHEST_S):
            self._columns, self._middle_s = {}, middle_s
            self._used = [-_SPARED_USES] * len(self._used)
        risen = [orbit for orbit in orbits if orbit not in self._columns]
        if not risen:
            return
        self._use([self._columns[orbit] for orbit in orbits if orbit in self._columns])
        for first, end in pieces(len(risen), _KNOTS * PACKED_TERMS):
            terms = _fit(risen[first:end], self._middle_s)
            for at in range(first, end):
                column = self._free_column()
                self._terms[:, column] = terms[:, at - first]
                self._columns[risen[at]], self._used[column] = column, self._uses
            yield

    def _use(self, columns: "list[int]") -> None:
        self._uses += 1
        for column in columns:
            self._used[column] = self._uses

    def _free_column(self) -> int:
        oldest = min(self._used)
        if oldest > self._uses - _SPARED_USES:
            self._grow(len(self._used) + _MORE_COLUMNS)
            return len(self._used) - _MORE_COLUMNS
        column = self._used.index(oldest)
        for orbit in [orbit for orbit, its in self._columns.items() if its == column] if oldest >= 0 else ():
            del self._columns[orbit]
        return column

    def states(
        self, orbits: "list[Orbit]", time_s: float, before_s: Array, may_lag: bool = False
    ) -> "tuple[Array, Array]":
        """Rows of x, y, z and the clock, and rows of their rates, as `orbits.evaluate` gives them.

        `before_s` is the travel time by the satellite's clock, whose own error is then taken out.
        """
        for _ in self.prepare(orbits, time_s, may_lag):
            pass
        columns = [self._columns[orbit] for orbit in orbits]
        self._use(columns)
        # Products take all to the usual time of sending. Each one's own is a short step from there.
        first = time_s - self._middle_s - _USUAL_TRAVEL_S
        square = first * first
        cube, fourth = square * first, square * square
        values = self._sum((1.0, first, square, cube, fourth, fourth * first), columns)
        rates = self._sum((0.0, 1.0, 2 * first, 3 * square, 4 * cube, 5 * fourth), columns)
        bend = self._sum((0.0, 0.0, 1.0, 3 * first, 6 * square, 10 * cube), columns)  # half the acceleration
        step_s = values[3] * _PER_LIGHT_SPEED
        step_s -= before_s
        step_s += _TRAVEL_S
        bend *= step_s
        rates += bend
        values += rates * step_s
        rates += bend
        return values, rates

    def _sum(self, powers: "tuple[float, ...]", columns: "list[int]") -> Array:
        by_power = self._terms.reshape((_TERMS, _AXES * len(self._used)))
        every = product(np.array(powers), by_power).reshape((_AXES, len(self._used)))
        found: Array = np.take(every, columns, axis=1)
        return found
