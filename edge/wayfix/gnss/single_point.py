"""A position from one epoch's code alone, from a cold start if need be."""

import math

from wayfix.arrays import Array, count, np, product
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, ned_from_ecef, to_ecef, to_geodetic
from wayfix.geodesy.rotations import add, norm, rotate_back
from wayfix.gnss.groups import GPS, GROUP_NAMES
from wayfix.gnss.ranges import CLOCK_COLUMN, CODE_COLUMNS, IONOSPHERE_COLUMN, ISB_COLUMN, Ranges
from wayfix.gnss.robust import PSEUDORANGE_GATE, UNSIGNED_GATE, Fit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_FREE = 1e-12  # information that keeps the normal matrix regular, and constrains nothing
_LINEAR_M = 30.0  # within this of the answer, one more pass would change it by millimetres
_ROUGH_M = 3e4
_MOST_PASSES = 10
_WORST_SIGMA_M = 200.0
_LOWEST_M, _HIGHEST_M = -2000.0, 20000.0


class PointFix:
    def __init__(self, place: "Vector", fit: Fit, ranges: Ranges, biases: Array) -> None:
        self.place = place
        self.fit = fit
        self.time_s = ranges.time_s - (ranges.clock_m + float(fit.estimate[CLOCK_COLUMN])) / LIGHT_SPEED_MPS
        self.isb_m: dict[str, tuple[float, float]] = {}
        counts = ranges.count_by_group(fit.trust)
        for group in range(1, len(GROUP_NAMES)):
            if counts[GPS] and counts[group]:
                column = ISB_COLUMN + group - 1
                bias_m = float(biases[column - IONOSPHERE_COLUMN] + fit.estimate[column])
                self.isb_m[GROUP_NAMES[group]] = (bias_m, math.sqrt(abs(fit.covariance[column, column])))


def solve(
    ranges: Ranges, start: "Vector | None", biases: Array, bias_information: Array
) -> "PointFix | None":
    """`biases` and their information are the prior on the design's columns between position and clock."""
    information = np.eye(CODE_COLUMNS) * _FREE
    information[3:-1, 3:-1] = bias_information
    found = _iterate(ranges, start, biases, information) if start else None
    return found or _iterate(ranges, None, biases, information)


def _iterate(ranges: Ranges, start: "Vector | None", biases: Array, information: Array) -> "PointFix | None":
    if len(ranges.satellites) < 4:
        return None
    place, is_rough = start or ranges.beneath_satellites(), start is None
    for _ in range(_MOST_PASSES):
        ranges.look_from(place, is_rough)
        if count(ranges.code_weight) < 4:
            return None
        residual_m = ranges.code_residual_m - product(ranges.design[:, 3:-1], biases)
        gate = UNSIGNED_GATE if is_rough else PSEUDORANGE_GATE
        fit = Fit(ranges.design, residual_m, ranges.code_weight, information, gate)
        north_m, east_m, down_m = fit.estimate[:3].tolist()
        step_ned_m = north_m, east_m, down_m
        step_m = norm(step_ned_m)
        if not step_m < 1e8:
            return None
        place = to_geodetic(add(to_ecef(*place), rotate_back(ned_from_ecef(place[0], place[1]), step_ned_m)))
        if step_m < _LINEAR_M and not is_rough:
            return PointFix(place, fit, ranges, biases) if _is_sound(place, fit) else None
        is_rough = step_m > _ROUGH_M
    return None


def _is_sound(place: "Vector", fit: Fit) -> bool:
    sigma_m = math.sqrt(abs(fit.covariance[0, 0] + fit.covariance[1, 1] + fit.covariance[2, 2]))
    # With no check left after an exclusion, nothing shows that the right satellite went.
    is_checked = fit.used == fit.offered or fit.redundancy > 0.5
    return is_checked and sigma_m < _WORST_SIGMA_M and _LOWEST_M < place[2] < _HIGHEST_M
