"""Satellite states from a polynomial over each ten minutes: a small part of the work of the orbits."""

from wayfix.arrays import Array, np, product
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.orbits import Orbit, evaluate

_HALF_SPAN_S = 300.0  # the quintic through the ends and the middle, with their rates, is within a millimetre
_SPAN_S = 2 * _HALF_SPAN_S
_TERMS = 6
_AXES = 4  # x, y, z and the clock
_USUAL_TRAVEL_S = 0.08
_KNOT_ROWS = [0, 1, 2, 6, 3, 4, 5, 7]  # of `evaluate`: the axes, then their rates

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
    zeros, size = np.zeros(len(orbits)), len(orbits)
    times_s = (middle_s - _HALF_SPAN_S, middle_s, middle_s + _HALF_SPAN_S)
    knots = tuple(np.take(evaluate(orbits, time_s, zeros), _KNOT_ROWS, axis=0) for time_s in times_s)
    from_knots = np.array(_FROM_KNOTS) * np.array((1.0, _HALF_SPAN_S) * 3)
    terms: Array = product(from_knots, np.concatenate(knots, axis=0).reshape((_TERMS, _AXES * size)))
    terms /= np.array([[_HALF_SPAN_S**power] for power in range(_TERMS)])
    return terms.reshape((_TERMS * _AXES, size))


def _powers(time_s: float) -> Array:
    """What the terms are multiplied by: for the value, for its rate, and for half its acceleration."""
    square = time_s * time_s
    cube, fourth = square * time_s, square * square
    return np.array(
        (
            (1.0, time_s, square, cube, fourth, fourth * time_s),
            (0.0, 1.0, 2 * time_s, 3 * square, 4 * cube, 5 * fourth),
            (0.0, 0.0, 1.0, 3 * time_s, 6 * square, 10 * cube),
        )
    )


class Interpolator:
    def __init__(self) -> None:
        self._middle_s = -1.0
        self._orbits: list[Orbit] = []
        self._terms = np.zeros((1, 1))

    def states(self, orbits: "list[Orbit]", time_s: float, before_s: Array) -> "tuple[Array, Array]":
        """Rows of x, y, z and the clock, and rows of their rates, as `orbits.evaluate` gives them.

        `before_s` is the travel time by the satellite's clock, whose own error is then taken out.
        """
        middle_s, size = (time_s + 0.5) // _SPAN_S * _SPAN_S + _HALF_SPAN_S, len(orbits)
        if middle_s != self._middle_s:
            self._terms = _fit(orbits, middle_s)
        elif orbits != self._orbits:
            self._rearrange(orbits)
        self._middle_s, self._orbits = middle_s, orbits
        # One product takes all to the usual time of sending. Each one's own is a short step from there.
        powers = _powers(time_s - middle_s - _USUAL_TRAVEL_S)
        usual = product(powers, self._terms.reshape((_TERMS, _AXES * size))).reshape((3 * _AXES, size))
        values, rates, bend = usual[:_AXES], usual[_AXES : 2 * _AXES], usual[2 * _AXES :]
        step_s = _USUAL_TRAVEL_S - before_s
        step_s -= values[3] / LIGHT_SPEED_MPS
        bend *= step_s
        rates += bend
        values += rates * step_s
        rates += bend
        return values, rates

    def _rearrange(self, orbits: "list[Orbit]") -> None:
        risen = [orbit for orbit in orbits if orbit not in self._orbits]
        known, terms = self._orbits + risen, self._terms
        if risen:
            terms = np.concatenate((terms, _fit(risen, self._middle_s)), axis=1)
        self._terms = np.take(terms, [known.index(orbit) for orbit in orbits], axis=1)
