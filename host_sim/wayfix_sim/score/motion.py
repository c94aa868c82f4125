"""Compares attitude and velocity, where both files have them."""

from dataclasses import dataclass

import numpy as np

from wayfix_sim.score.series import LONGEST_GAP_S, SAME_TIME_S, Floats, Series, within


@dataclass
class MotionErrors:
    """Track minus reference, in rows of a time and three errors. NaN where a file lacks that one."""

    attitude_deg: Floats  # roll, pitch, heading
    velocity_ned_mps: Floats

    def attitude_rms_deg(self) -> list[float | None]:
        return _rms_by_column(self.attitude_deg)

    def velocity_rms_mps(self) -> float | None:
        """Of the vector. Without a vertical velocity, of its horizontal part."""
        north, east, down = _rms_by_column(self.velocity_ned_mps)
        return None if north is None or east is None else float(np.linalg.norm((north, east, down or 0.0)))


def _rms_by_column(errors: Floats) -> list[float | None]:
    known = [column[np.isfinite(column)] for column in errors[:, 1:].T]
    return [float(np.sqrt(np.mean(column**2))) if len(column) else None for column in known]


def motion_errors(track: Series, reference: Series, first_s: float, last_s: float) -> MotionErrors:
    is_sparser, span_s = track.interval_s > 1.5 * reference.interval_s, (first_s, last_s)
    return MotionErrors(
        _differences(track.attitudes, reference.attitudes, is_sparser, span_s, 360.0),
        _differences(track.velocities, reference.velocities, is_sparser, span_s, None),
    )


def _differences(
    ours: Floats, theirs: Floats, is_sparser: bool, span_s: tuple[float, float], period: float | None
) -> Floats:
    """As with positions, the denser file is interpolated to the rows of the sparser."""
    if not (len(ours) and len(theirs)):
        return np.empty((0, 4))
    sparse, dense = (ours, theirs) if is_sparser else (theirs, ours)
    sparse = sparse[within(sparse[:, 0], *span_s)]
    time_s, padded_s = sparse[:, 0], np.concatenate(([-np.inf], dense[:, 0], [np.inf]))
    after = np.searchsorted(padded_s, time_s)
    since_s, until_s = time_s - padded_s[after - 1], padded_s[after] - time_s
    is_between = since_s + until_s <= LONGEST_GAP_S
    earlier, later = (dense[np.clip(after - back, 0, len(dense) - 1), 1:] for back in (2, 1))
    share = np.divide(since_s, since_s + until_s, out=1.0 * (until_s < since_s), where=is_between)
    errors = _wrapped(sparse[:, 1:] - earlier - share[:, None] * _wrapped(later - earlier, period), period)
    is_sound = is_between | (np.minimum(since_s, until_s) <= SAME_TIME_S)
    return np.column_stack((time_s, errors if is_sparser else -errors))[is_sound]


def _wrapped(values: Floats, period: float | None) -> Floats:
    return values if period is None else (values + period / 2) % period - period / 2
