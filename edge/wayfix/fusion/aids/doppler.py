"""Doppler: the antenna's velocity along each line of sight."""

from wayfix.arrays import Array, count, np, product
from wayfix.fusion.aids import satellites
from wayfix.fusion.aids.satellites import SatelliteRows
from wayfix.fusion.ins import Ins
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.robust import UNSIGNED_GATE, Fit

_ERROR_TIME_S = 1.0  # faster epochs than this repeat each other's errors


def independent_share(ins: Ins, interval_s: float) -> float:
    """The share of an epoch that counts. Without an IMU the velocity has to follow every epoch."""
    return min(interval_s / _ERROR_TIME_S, 1.0) if ins.is_aligned else 1.0


def _design(ranges: Ranges) -> Array:
    design = np.ones((len(ranges.satellites), 4))
    design[:, :3] = ranges.design[:, :3]
    return design


def fit_alone(ranges: Ranges) -> "Fit | None":
    """NED velocity and clock drift from this epoch only."""
    residual_mps, weight = ranges.rates()
    if count(weight) < 4:
        return None
    return Fit(_design(ranges), residual_mps, weight, np.eye(4) * 1e-9, UNSIGNED_GATE)


def rows(ins: Ins, ranges: Ranges, age_s: float) -> "SatelliteRows | None":
    residual_mps, weight = ranges.rates()
    if count(weight) < 2:
        return None
    design = _design(ranges)
    residual_mps -= product(design[:, :3], np.array(ins.antenna_at(age_s)[1]))
    return SatelliteRows(ins.antenna_velocity_rows(age_s), design, residual_mps, weight)


def apply(ins: Ins, ranges: Ranges, age_s: float, share: float) -> "Fit | None":
    found = rows(ins, ranges, age_s)
    if found is None:
        return None
    information = satellites.information_of(ins, found.rows)
    fit = satellites.fit_to_prediction(found, information, UNSIGNED_GATE)
    satellites.note(ins.journal.aid("doppler"), fit)
    satellites.update(ins, found, information, found.weight * fit.trust * share)
    return fit
