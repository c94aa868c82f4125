"""How a satellite's corrections have drifted lately, to carry them on when the service falls silent."""

from array import array

from wayfix.geodesy.rotations import Vector

# A clock's noise is mostly a random walk. The best line through such a series starts at its last value, and
# has the slope of the sum of its steps over the sum of their times. Old steps fade from both sums.
_CLOCK_MEMORY_S, _ORBIT_MEMORY_S = 1800.0, 200.0
# Time without a step, with which the sums begin: a short past says little, so its slope is drawn to zero.
_CLOCK_PRIOR_S, _ORBIT_PRIOR_S = 900.0, 30.0
_CLOCK, _CLOCK_SPAN, _RADIAL, _ALONG, _CROSS, _ORBIT_SPAN = range(6)


class Trend:
    """It belongs to one broadcast ephemeris, since the next has other errors."""

    def __init__(self) -> None:
        self._sums = array("d", bytes(48))

    def add_clock(self, step_m: float, span_s: float) -> None:
        sums, kept = self._sums, _CLOCK_MEMORY_S / (_CLOCK_MEMORY_S + span_s)
        sums[_CLOCK] = sums[_CLOCK] * kept + step_m
        sums[_CLOCK_SPAN] = sums[_CLOCK_SPAN] * kept + span_s

    def add_orbit(self, step_m: Vector, span_s: float) -> None:
        sums, kept = self._sums, _ORBIT_MEMORY_S / (_ORBIT_MEMORY_S + span_s)
        for at, value in enumerate(step_m + (span_s,)):
            sums[_RADIAL + at] = sums[_RADIAL + at] * kept + value

    def clock_mps(self) -> float:
        return self._sums[_CLOCK] / (self._sums[_CLOCK_SPAN] + _CLOCK_PRIOR_S)

    def orbit_mps(self) -> Vector:
        sums, span_s = self._sums, self._sums[_ORBIT_SPAN] + _ORBIT_PRIOR_S
        return sums[_RADIAL] / span_s, sums[_ALONG] / span_s, sums[_CROSS] / span_s
