"""The last few seconds of velocity changes, to fuse a late or averaged measurement at its own time."""

from wayfix.arrays import vector
from wayfix.geodesy.rotations import Vector
from wayfix.inertial.increments import STEP_S, STEPS_PER_S

LONGEST_AGE_S = 3.0
_STEPS = int(LONGEST_AGE_S * STEPS_PER_S)
_SMOOTHING_STEPS = 4
_SMOOTHING_S = _SMOOTHING_STEPS * STEP_S


class History:
    """It holds changes and not states, so the filter's later corrections apply to the past too."""

    def __init__(self) -> None:
        self._changes = vector(4 * _STEPS)[0]
        self._newest = 0

    def clear(self) -> None:
        for index in range(4 * _STEPS):
            self._changes[index] = 0.0

    def add(self, before_ned_mps: Vector, after_ned_mps: Vector, forward_change_mps: float) -> None:
        """The antenna's velocity before and after a step."""
        at = self._newest = (self._newest + 4) % (4 * _STEPS)
        changes = self._changes
        changes[at] = after_ned_mps[0] - before_ned_mps[0]
        changes[at + 1] = after_ned_mps[1] - before_ned_mps[1]
        changes[at + 2] = after_ned_mps[2] - before_ned_mps[2]
        changes[at + 3] = forward_change_mps

    def antenna_gain(self, age_s: float) -> "tuple[Vector, Vector]":
        """The velocity gained in the last `age_s`, and how far short of a steady course the antenna fell."""
        at, changes, steps = self._newest, self._changes, _STEPS
        span_s = age_s if age_s < STEP_S else STEP_S  # negative for a measurement a little ahead
        share, lever_s = span_s * STEPS_PER_S, age_s - 0.5 * span_s
        north_mps, east_mps, down_mps = changes[at] * share, changes[at + 1] * share, changes[at + 2] * share
        north_m, east_m, down_m = north_mps * lever_s, east_mps * lever_s, down_mps * lever_s
        while age_s > STEP_S and steps > 1:
            age_s, at, steps = age_s - STEP_S, (at - 4) % (4 * _STEPS), steps - 1
            span_s = age_s if age_s < STEP_S else STEP_S
            share, lever_s = span_s * STEPS_PER_S, age_s - 0.5 * span_s
            north, east, down = changes[at] * share, changes[at + 1] * share, changes[at + 2] * share
            north_mps, east_mps, down_mps = north_mps + north, east_mps + east, down_mps + down
            north_m, east_m, down_m = (
                north_m + north * lever_s,
                east_m + east * lever_s,
                down_m + down * lever_s,
            )
        return (north_mps, east_mps, down_mps), (north_m, east_m, down_m)

    def antenna_acceleration(self, age_s: float) -> Vector:
        """Averaged over several steps: vibration in a Jacobian would pass for information."""
        first, changes = max(int((age_s - _SMOOTHING_S / 2) * STEPS_PER_S + 0.5), 0), self._changes
        north = east = down = 0.0
        for index in range(first, first + _SMOOTHING_STEPS):
            at = (self._newest - 4 * min(index, _STEPS - 1)) % (4 * _STEPS)
            north, east, down = north + changes[at], east + changes[at + 1], down + changes[at + 2]
        return north / _SMOOTHING_S, east / _SMOOTHING_S, down / _SMOOTHING_S

    def forward_acceleration_mps2(self, age_s: float, window_s: float) -> float:
        span_s = max(window_s, _SMOOTHING_S)
        newer_s = max(age_s + (window_s - span_s) / 2, 0.0)
        return (self.forward_gain_mps(newer_s + span_s, 0.0) - self.forward_gain_mps(newer_s, 0.0)) / span_s

    def forward_gain_mps(self, age_s: float, window_s: float) -> float:
        """Forward speed now, less its mean over a window that ended `age_s` ago."""
        at, changes, gain_mps = self._newest, self._changes, 0.0
        if age_s < 0.0:  # the IMU has not reached the end of the window yet
            reach_s = age_s * age_s / (2 * window_s) if window_s > -age_s else -age_s - 0.5 * window_s
            gain_mps = -changes[at + 3] * reach_s * STEPS_PER_S
        # The share of the window that lay before the middle of a step, and what each older step loses of it.
        if window_s > STEP_S:
            share, loss = (age_s + window_s - 0.5 * STEP_S) / window_s, STEP_S / window_s
        else:
            share, loss = (age_s + 0.5 * window_s) * STEPS_PER_S, 1.0
        for _ in range(min(int((age_s + window_s) * STEPS_PER_S) + 1, _STEPS)):
            if share <= 0.0:
                break
            gain_mps += changes[at + 3] * share if share < 1.0 else changes[at + 3]
            at, share = (at - 4) % (4 * _STEPS), share - loss
        return gain_mps
