"""Tells when the IMU is as quiet as that of a standing vehicle."""

from wayfix.geodesy.rotations import ZERO, add_scaled, norm, subtract
from wayfix.inertial.increments import STEP_S, Step

# Limits on how far one step may stray from the recent mean. A step averages an idling engine away.
_PUSH_MPS = 0.12 * STEP_S
_TURN_RAD = 0.008 * STEP_S
_MEAN_GAIN = 0.15
# A noisier sensor or engine raises them, to this multiple of what it strays at rest, but only so far.
_OVER_USUAL, _MOST_RAISED = 2.5, 4.0
_USUAL_GAIN = 0.02


class QuietDetector:
    def __init__(self) -> None:
        self.quiet_s = 0.0
        self._velocity_mps = self._angle_rad = ZERO
        self._usual = 0.0  # at rest, as a share of the limits

    def restart(self) -> None:
        self.quiet_s, self._velocity_mps = 0.0, ZERO

    def add(self, step: Step, is_likely_standing: bool) -> None:
        push = subtract(step.velocity_mps, self._velocity_mps)
        turn = subtract(step.angle_rad, self._angle_rad)
        is_first = self._velocity_mps is ZERO
        self._velocity_mps = add_scaled(self._velocity_mps, push, 1.0 if is_first else _MEAN_GAIN)
        self._angle_rad = add_scaled(self._angle_rad, turn, 1.0 if is_first else _MEAN_GAIN)
        strayed = max(norm(push) / _PUSH_MPS, norm(turn) / _TURN_RAD)
        limit = min(max(_OVER_USUAL * self._usual, 1.0), _MOST_RAISED)
        if is_likely_standing and not is_first:
            self._usual += _USUAL_GAIN * (min(strayed, limit) - self._usual)
        self.quiet_s = self.quiet_s + STEP_S if strayed < limit and not step.gap_s else 0.0
