"""The last few seconds of velocity changes, to fuse a late or averaged measurement at its own time."""

from array import array

from wayfix.geodesy.rotations import ZERO, Vector, add, scale
from wayfix.inertial.increments import STEP_S, STEPS_PER_S

LONGEST_AGE_S = 3.0
_STEPS = int(LONGEST_AGE_S * STEPS_PER_S)
_SMOOTHING_STEPS = 4
_SMOOTHING_S = _SMOOTHING_STEPS * STEP_S


class History:
    """It holds changes and not states, so the filter's later corrections apply to the past too."""

    def __init__(self) -> None:
        self._changes = array("d", [0.0] * (4 * _STEPS))
        self._newest = 0

    def clear(self) -> None:
        for index in range(4 * _STEPS):
            self._changes[index] = 0.0

    def add(self, antenna_change_ned_mps: Vector, forward_change_mps: float) -> None:
        at = self._newest = (self._newest + 4) % (4 * _STEPS)
        changes = self._changes
        changes[at], changes[at + 1], changes[at + 2] = antenna_change_ned_mps
        changes[at + 3] = forward_change_mps

    def antenna_gain(self, age_s: float) -> "tuple[Vector, Vector]":
        """The velocity gained in the last `age_s`, and how far short of a steady course the antenna fell."""
        north_mps = east_mps = down_mps = north_m = east_m = down_m = 0.0
        at, changes = self._newest, self._changes
        for _ in range(_STEPS):
            span_s = age_s if age_s < STEP_S else STEP_S  # negative for a measurement a little ahead
            share, lever_s = span_s * STEPS_PER_S, age_s - 0.5 * span_s
            north, east, down = changes[at] * share, changes[at + 1] * share, changes[at + 2] * share
            north_mps, east_mps, down_mps = north_mps + north, east_mps + east, down_mps + down
            north_m += north * lever_s
            east_m += east * lever_s
            down_m += down * lever_s
            age_s -= span_s
            if age_s <= 0:
                break
            at = (at - 4) % (4 * _STEPS)
        return (north_mps, east_mps, down_mps), (north_m, east_m, down_m)

    def antenna_acceleration(self, age_s: float) -> Vector:
        """Averaged over several steps: vibration in a Jacobian would pass for information."""
        first, gain, changes = (
            max(int((age_s - _SMOOTHING_S / 2) * STEPS_PER_S + 0.5), 0),
            ZERO,
            self._changes,
        )
        for index in range(first, first + _SMOOTHING_STEPS):
            at = (self._newest - 4 * min(index, _STEPS - 1)) % (4 * _STEPS)
            gain = add(gain, (changes[at], changes[at + 1], changes[at + 2]))
        return scale(gain, 1 / _SMOOTHING_S)

    def forward_acceleration_mps2(self, age_s: float, window_s: float) -> float:
        span_s = max(window_s, _SMOOTHING_S)
        newer_s = max(age_s + (window_s - span_s) / 2, 0.0)
        return (self.forward_gain_mps(newer_s + span_s, 0.0) - self.forward_gain_mps(newer_s, 0.0)) / span_s

    def forward_gain_mps(self, age_s: float, window_s: float) -> float:
        """Forward speed now, less its mean over a window that ended `age_s` ago."""
        at, start_s = self._newest, age_s + window_s
        ahead_s = max(-age_s, 0.0)  # the part of the window that the IMU has not reached yet
        reach_s = ahead_s * ahead_s / (2 * window_s) if window_s > ahead_s else ahead_s - 0.5 * window_s
        gain_mps = -self._changes[at + 3] * reach_s * STEPS_PER_S
        for index in range(min(int(start_s * STEPS_PER_S) + 1, _STEPS)):
            newer_s = index * STEP_S
            if window_s > STEP_S:  # the share of the window that lay before the middle of this step
                share = (start_s - newer_s - 0.5 * STEP_S) / window_s
            else:
                share = (age_s + 0.5 * window_s - newer_s) * STEPS_PER_S
            if share > 0:
                gain_mps += self._changes[at + 3] * min(share, 1.0)
            at = (at - 4) % (4 * _STEPS)
        return gain_mps
