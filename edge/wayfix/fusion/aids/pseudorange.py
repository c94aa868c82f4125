"""Code: the range to each satellite.

Its errors are far from white. What lasts for many minutes (orbits, the ionosphere's shape) is a slow error of
position, and a state. Multipath lasts until the vehicle has moved on, so an epoch counts for what is new.
"""

import math

from wayfix.arrays import count, np, product
from wayfix.fusion.aids import satellites
from wayfix.fusion.aids.satellites import SatelliteRows
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import RANGE_BIASES
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import add, norm
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.robust import PSEUDORANGE_GATE, Fit

SLOW_ERROR_NED_M = (1.2, 1.2, 2.5)
_SLOW_ERROR_TIME_S = 1800.0
_MULTIPATH_TIME_S = 60.0
_MULTIPATH_DISTANCE_M = 50.0


def age_slow_error(ins: Ins, span_s: float) -> None:
    kept = math.exp(-span_s / _SLOW_ERROR_TIME_S)
    for axis in (0, 1, 2):
        ins.values[ins.layout.code_error + axis] *= kept
    ins.ekf.fade(ins.layout.code_error, (kept, kept, kept), SLOW_ERROR_NED_M)


def independent_share(ins: Ins, interval_s: float) -> float:
    """The share of an epoch's information that the epochs before it did not hold."""
    speed_mps = norm(ins.motion.velocity_ned_mps)
    return min(interval_s * (1 / _MULTIPATH_TIME_S + speed_mps / _MULTIPATH_DISTANCE_M), 1.0)


def rows(ins: Ins, ranges: Ranges, age_s: float) -> SatelliteRows:
    layout, jacobians = ins.layout, ins.antenna_position_rows(age_s)
    for axis in (0, 1, 2):
        jacobians[axis][layout.code_error + axis] = 1.0
    for index in range(layout.range_biases, layout.range_biases + RANGE_BIASES):
        jacobians.append(ins.new_row())
        jacobians[-1][index] = 1.0
    offset_m = add(offset_ned(ranges.place, ins.antenna_at(age_s)[0]), ins.triple(layout.code_error))
    predicted = np.array(
        list(offset_m) + ins.values[layout.range_biases : layout.range_biases + RANGE_BIASES]
    )
    residual_m = ranges.code_residual_m - product(ranges.design[:, :-1], predicted)
    return SatelliteRows(jacobians, ranges.design, residual_m, ranges.code_weight)


def apply(ins: Ins, ranges: Ranges, age_s: float, share: float) -> "Fit | None":
    if count(ranges.is_above_mask) < 2:
        return None
    found = rows(ins, ranges, age_s)
    information = satellites.information_of(ins, found.rows)
    fit = satellites.fit_to_prediction(found, information, PSEUDORANGE_GATE)
    satellites.note(ins.journal.aid("code"), fit)
    if share:
        satellites.update(ins, found, information, found.weight * fit.trust * share)
    return fit
