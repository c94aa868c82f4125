"""A position from one epoch's code alone, from a cold start if need be."""

import math

from wayfix.arrays import Array, count, np, product
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, ned_from_ecef, to_ecef, to_geodetic
from wayfix.geodesy.rotations import add, norm, rotate_back
from wayfix.gnss.groups import GPS, GROUP_NAMES
from wayfix.gnss.ranges import (
    CLOCK_TERM,
    CODE_TERMS,
    IONOSPHERE_TERM,
    ISB_TERM,
    Linearisation,
    Ranges,
)
from wayfix.gnss.robust import PSEUDORANGE_GATE, UNSIGNED_GATE, Fit
from wayfix.outliers import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from wayfix.geodesy.rotations import Vector

_FREE = 1e-12  # information that keeps the normal matrix regular, and constrains nothing
_LINEAR_M = 30.0  # within this of the answer, one more pass would change it by millimetres
_COARSE_M = 3e4
_MOST_PASSES = 10
_WORST_SIGMA_M = 200.0
_LOWEST_M, _HIGHEST_M = -2000.0, 20000.0
# From a guess a thousand kilometres off, the ranges' curvature alone is tens of kilometres, and no fault.
_GUESS_GATE = Gate(2e4, 6e4)


class Failure:
    """Why an epoch gave no position."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


TOO_FEW = Failure("fewer than four satellites")
NO_CONVERGENCE = Failure("ranges that meet nowhere")
UNCHECKED = Failure("a faulty satellite and too few to tell which")
POOR_GEOMETRY = Failure("too poor a geometry")
OFF_THE_EARTH = Failure("a position off the Earth")


class PointFix:
    """`clock_s` is how far the epoch's stamp is ahead of true time."""

    def __init__(self, place: "Vector", fit: Fit, linearised: Linearisation, biases: Array) -> None:
        self.place, self.fit, self.linearised = place, fit, linearised
        self.clock_s = (linearised.clock_m + float(fit.estimate[CLOCK_TERM])) / LIGHT_SPEED_MPS
        self.isb_m: dict[str, tuple[float, float]] = {}
        counts = linearised.ranges.count_by_group(fit.trust)
        for group in range(1, len(GROUP_NAMES)):
            if counts[GPS] and counts[group]:
                column = ISB_TERM + group - 1
                bias_m = float(biases[column - IONOSPHERE_TERM] + fit.estimate[column])
                self.isb_m[GROUP_NAMES[group]] = (bias_m, math.sqrt(abs(fit.covariance[column, column])))

    def dops(self) -> "tuple[float, float, float] | None":
        """HDOP, VDOP and PDOP."""
        return self.linearised.dops(self.fit.trust)


def solve(
    ranges: Ranges, start: "Vector | None", biases: Array, bias_information: Array
) -> "Generator[None, None, PointFix | Failure]":
    """`biases` and their information are the prior on the design's terms between position and clock.

    It pauses between its passes; `pacing.whole` gives its result at once.
    """
    if len(ranges.satellites) < 4:
        return TOO_FEW
    information = np.eye(CODE_TERMS) * _FREE
    information[3:-1, 3:-1] = bias_information
    found = (yield from _iterate(ranges, start, biases, information)) if start else None
    return found if isinstance(found, PointFix) else (yield from _iterate(ranges, None, biases, information))


def _iterate(
    ranges: Ranges, start: "Vector | None", biases: Array, information: Array
) -> "Generator[None, None, PointFix | Failure]":
    place, is_coarse = start or ranges.beneath_satellites(), start is None
    gate = _GUESS_GATE if is_coarse else PSEUDORANGE_GATE
    for _ in range(_MOST_PASSES):
        linearised = Linearisation(ranges, place, is_coarse)
        if count(linearised.code_weight) < 4:
            return TOO_FEW
        design = linearised.code_design()
        residual_m = linearised.code_residual_m - product(biases, design[3:-1])
        try:
            fit = Fit(design, residual_m, linearised.code_weight, information, gate)
        except ArithmeticError:
            return POOR_GEOMETRY
        north_m, east_m, down_m = fit.estimate[:3].tolist()
        step_ned_m = north_m, east_m, down_m
        step_m = norm(step_ned_m)
        if not step_m < 1e8:
            break
        place = to_geodetic(add(to_ecef(*place), rotate_back(ned_from_ecef(place[0], place[1]), step_ned_m)))
        if step_m < _LINEAR_M and not is_coarse:
            return _flaw(place, fit) or PointFix(place, fit, linearised, biases)
        is_coarse = step_m > _COARSE_M
        gate = UNSIGNED_GATE if is_coarse else PSEUDORANGE_GATE
        yield
    return NO_CONVERGENCE


def _flaw(place: "Vector", fit: Fit) -> "Failure | None":
    if fit.used < fit.offered and not fit.redundancy > 0.5:
        return UNCHECKED
    if not abs(fit.covariance[0, 0] + fit.covariance[1, 1] + fit.covariance[2, 2]) < _WORST_SIGMA_M**2:
        return POOR_GEOMETRY
    return None if _LOWEST_M < place[2] < _HIGHEST_M else OFF_THE_EARTH
