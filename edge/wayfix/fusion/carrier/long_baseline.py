"""What two receivers far apart do not share, as Gauss-Markov states that grow with the distance.

Errors that all satellites have in a pattern must be states of their own. Such a pattern looks like a shift of
the position by a narrow lane or two, and taken for independent errors it gives wrong integers that fit well.
"""

import math

from wayfix.fusion.carrier.block import Measurement
from wayfix.fusion.carrier.phase import Pool, Slot
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import SEMI_MAJOR_AXIS_M
from wayfix.geodesy.rotations import ZERO, Vector, level_norm, norm, subtract
from wayfix.gnss.base_station import Difference
from wayfix.gnss.precise.mapping import gradient_slopes
from wayfix.gnss.signals import L1_HZ
from wayfix.gnss.slips import Carrier

# A sigma in metres, a sigma per metre of baseline, and a correlation time. The sizes are two to three times
# what the 22 km of the Biscay baseline show; the ionosphere's follow its activity.
_SHARED = (
    ("wet delay", 0.0, 0.4e-6, 7200.0),  # at the zenith
    ("north gradient", 0.0, 0.03e-6, 1800.0),
    ("east gradient", 0.0, 0.03e-6, 1800.0),
    ("vertical ionosphere", 6.0, 0.0, 7200.0),  # the whole of it, which the two see at different elevations
    ("ionosphere's difference", 0.0, 2e-6, 3600.0),  # vertical
    ("code north", 0.15, 0.0, 3600.0),  # what the code's biases and standing multipath make of the position
    ("code east", 0.15, 0.0, 3600.0),
    ("code down", 0.3, 0.0, 3600.0),
)
_WET, _VERTICAL, _DIFFERENCE, _CODE = 0, 3, 4, 5  # places in that table
_WET_PER_HEIGHT = 5e-5  # half the wet delay may be missed, and it lies within 2 km of the ground
_MISSED_WET_M = 0.1  # that half; a weather model may miss less
_IONOSPHERE_PER_M, _IONOSPHERE_S = 0.8e-6, 1200.0
_TROPOSPHERE_PER_M, _TROPOSPHERE_S = 0.35e-6, 600.0
_ACTIVITY_S, _MOST_ACTIVITY = 120.0, 10.0
_SHELL = 0.9  # the square of the Earth's radius over that of a shell at 350 km
# The power of the distance with which a difference's variance grows. Turbulence gives 5/3 within a layer's
# thickness, and 2/3 far beyond it.
_LAW = 4 / 3
_MOST_CORRELATION = 0.95  # each base has some errors of its own
_FIRST_RAD = 10.0  # so that no satellite displaces the shared states


def _obliquity(sin_elevation: float) -> float:
    return 1 / math.sqrt(1 - _SHELL * (1 - sin_elevation * sin_elevation))


def correlation(kind: str, one_ned_m: Vector, other_ned_m: Vector) -> float:
    """Of a state of two baselines that end at the same rover.

    Bases at the same height share the part of the wet delay that goes by height, which is the constraint of
    Wang, Dai and Yu (Remote Sensing 14, 2022).
    """
    if kind == _SHARED[_VERTICAL][0]:
        return _MOST_CORRELATION
    if kind not in (_SHARED[_WET][0], _SHARED[_DIFFERENCE][0], "ionosphere"):
        return 0.5  # each site has its own, and so half is the rover's
    one_m, other_m, apart_m = map(level_norm, (one_ned_m, other_ned_m, subtract(one_ned_m, other_ned_m)))
    shared: float = (one_m**_LAW + other_m**_LAW - apart_m**_LAW) / (2 * (one_m * other_m + 1) ** (_LAW / 2))
    if kind == _SHARED[_WET][0]:
        per_m = _SHARED[_WET][2] / _WET_PER_HEIGHT  # what a metre of distance is in height
        one, other = (per_m * one_m, 0.0, one_ned_m[2]), (per_m * other_m, 0.0, other_ned_m[2])
        shared = (shared * one[0] * other[0] + one[2] * other[2]) / (norm(one) * norm(other))
    return _MOST_CORRELATION * shared


class LongBaseline:
    def __init__(self, ins: Ins, pool: Pool) -> None:
        self._ins, self._pool = ins, pool
        self.kinds = ["ionosphere", "troposphere"]  # of each satellite's own slots
        self._shared: list[Slot] = []
        self._baseline_ned_m, self._distance_m = ZERO, 0.0
        self._activity = 1.0  # the ionosphere's, over the usual
        self._squares: list[float] = []  # each satellite's ionosphere over its usual sigma, in the last epoch

    def begin(self, baseline_ned_m: Vector, time_s: float, zenith_sigma_m: float) -> bool:
        """False if the pool has no room."""
        self._baseline_ned_m, self._distance_m = baseline_ned_m, norm(baseline_ned_m)
        self._shared = self._pool.claim("base", [each[0] for each in _SHARED], _FIRST_RAD, time_s) or []
        if self._shared and self._squares:
            kept = math.exp(-self._shared[0].span_s / _ACTIVITY_S)
            seen = 2 * sum(self._squares) / len(self._squares)  # estimates are smaller than the truth
            self._activity = math.sqrt(
                kept * self._activity**2 + (1 - kept) * min(max(seen, 1), _MOST_ACTIVITY**2)
            )
        self._squares = []
        height_m = min(zenith_sigma_m / _MISSED_WET_M, 1.0) * _WET_PER_HEIGHT * abs(baseline_ned_m[2])
        for at, slot in enumerate(self._shared):
            _, sigma_m, per_m, lasts_s = _SHARED[at]
            sigma_m += per_m * self._distance_m * (self._activity if at == _DIFFERENCE else 1.0)
            self._pool.age(slot, sigma_m + (at == _WET) * height_m, lasts_s)
        return bool(self._shared)

    def code_error_indices(self) -> "list[int]":
        return [slot.index for slot in self._shared[_CODE:]]

    def carry_on(self, each: Difference, slots: "list[Slot]") -> None:
        """`slots` are the satellite's own."""
        usual_m = _IONOSPHERE_PER_M * self._distance_m * _obliquity(each.sin_elevation)
        self._pool.age(slots[0], usual_m * self._activity, _IONOSPHERE_S)
        self._pool.age(slots[1], _TROPOSPHERE_PER_M * self._distance_m / each.sin_elevation, _TROPOSPHERE_S)
        self._squares.append((self._ins.values[slots[0].index] / usual_m) ** 2)

    def add_terms(self, phase: Measurement, each: Difference, carrier: Carrier, slots: "list[Slot]") -> None:
        sine, shared, (north_m, east_m, _) = each.sin_elevation, self._shared, self._baseline_ned_m
        advance, obliquity = -((L1_HZ / carrier.frequency_hz) ** 2), _obliquity(sine)
        away_rad = (north_m * each.away_ned[0] + east_m * each.away_ned[1]) / SEMI_MAJOR_AXIS_M
        vertical = advance * _SHELL * sine * obliquity**3 * away_rad  # the obliquity's change between the two
        slopes = (1 / sine,) + gradient_slopes(each.away_ned) + (vertical, advance * obliquity)
        phase.terms += [(slot.index, slope) for slot, slope in zip(shared, slopes)]
        phase.terms += [(slots[0].index, advance), (slots[1].index, 1.0)]
