"""Pairs a track with its reference in time, and takes the errors."""

from dataclasses import dataclass, field

import numpy as np

from wayfix_sim.errors import InputError
from wayfix_sim.score.motion import MotionErrors, motion_errors
from wayfix_sim.score.series import BOUND_H, BOUND_V, SAME_TIME_S, Flags, Floats, Series, within

_MOST_EPOCHS = 20_000_000


@dataclass
class Comparison:
    time_s: Floats  # where errors were taken
    error_neu_m: Floats  # track minus reference: north, east, up
    track_values: Floats  # as in a series, at those times
    epochs_s: Floats  # where the track should have had a position
    is_covered: Flags
    method: str
    window_s: tuple[float, float] = (-np.inf, np.inf)
    motion: MotionErrors = field(default_factory=lambda: MotionErrors(np.empty((0, 4)), np.empty((0, 4))))

    @property
    def bound_m(self) -> Floats:
        return self.track_values[:, BOUND_H]

    @property
    def bound_v_m(self) -> Floats:
        return self.track_values[:, BOUND_V]

    @property
    def horizontal_m(self) -> Floats:
        return np.hypot(self.error_neu_m[:, 0], self.error_neu_m[:, 1])


def _errors_neu_m(track: Floats, reference: Floats) -> Floats:
    error, up = track[:, :3] - reference[:, :3], reference[:, 3:6]
    longitude = np.arctan2(up[:, 1], up[:, 0])
    east = np.column_stack((-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)))
    return np.column_stack([np.sum(error * axis, axis=1) for axis in (np.cross(up, east), east, up)])


def compare(track: Series, reference: Series | Floats, window_s: tuple[float, float]) -> Comparison:
    """Raises InputError if no error can be taken."""
    if isinstance(reference, Series):
        comparison = compare_with_series(track, reference, window_s)
    else:
        comparison = _compare_with_point(track, reference, window_s)
    if not len(comparison.time_s):
        limited = " within --from and --to" if np.isfinite(window_s).any() else ""
        cause = f"no time in common with the reference{limited}; the track runs {track.describe_span()}"
        theirs = f", the reference {reference.describe_span()}" if isinstance(reference, Series) else ""
        raise InputError(track.path, cause + theirs)
    comparison.window_s = window_s
    return comparison


def compare_with_series(track: Series, reference: Series, window_s: tuple[float, float]) -> Comparison:
    """The denser one is interpolated: a line between sparse rows cuts corners and hides their noise."""
    chosen = within(reference.time_s, *window_s, slack_s=1e-6)
    epochs_s = reference.time_s[chosen]
    ours, is_covered = track.at(epochs_s)
    time_s, theirs, sound = epochs_s, reference.values[chosen], is_covered
    method = "at the reference's epochs"
    if track.interval_s > 1.5 * reference.interval_s:
        rows = within(track.time_s, *window_s)
        time_s, ours = track.time_s[rows], track.values[rows]
        theirs, sound = reference.at(time_s)
        method = "at the track's rows, which are sparser than the reference"
    errors_m = _errors_neu_m(ours[sound], theirs[sound])
    return Comparison(
        time_s[sound],
        errors_m,
        ours[sound],
        epochs_s,
        is_covered,
        method,
        window_s,
        motion_errors(track, reference, *window_s),
    )


def _compare_with_point(track: Series, point: Floats, window_s: tuple[float, float]) -> Comparison:
    """A point has no epochs, so the track is expected at its own usual interval."""
    rows = within(track.time_s, *window_s)
    time_s, ours = track.time_s[rows], track.values[rows]
    errors_m = _errors_neu_m(ours, np.broadcast_to(point, ours.shape))
    if len(time_s) == 0 or len(track.time_s) == 1:
        return Comparison(time_s, errors_m, ours, time_s, np.ones(len(time_s), bool), "at the track's row")
    first_s, last_s = np.where(np.isfinite(window_s), window_s, track.time_s[[0, -1]])
    step_s = round(track.interval_s, 2 if track.interval_s > 0.095 else 6) or 1e-6
    if (last_s - first_s) / step_s > _MOST_EPOCHS:
        cause = f"the span holds over {_MOST_EPOCHS} of the track's intervals"
        if np.all(np.isfinite(window_s)):
            raise InputError("--from and --to", cause)
        raise InputError(track.path, f"it runs {track.describe_span()}, and {cause}; give --from and --to")
    steps = np.arange(
        np.ceil((first_s - SAME_TIME_S - time_s[0]) / step_s),
        (last_s + SAME_TIME_S - time_s[0]) // step_s + 1,
    )
    is_covered = np.isin(steps, np.round((time_s - time_s[0]) / step_s))
    ends = "within --from and --to" if np.all(np.isfinite(window_s)) else "to the track's own ends"
    method = f"at the track's rows, expected every {step_s:g} s {ends}"
    return Comparison(time_s, errors_m, ours, time_s[0] + steps * step_s, is_covered, method)
