"""Zero-velocity and zero-rate updates: a standing vehicle has no velocity and does not turn."""

import math

from wayfix.fusion.aid import Aid, Cycle, Rows
from wayfix.fusion.states import VELOCITY, YAW_RATE_SCALE
from wayfix.geodesy.rotations import IDENTITY, norm
from wayfix.inertial.increments import STEPS_PER_S, Step
from wayfix.inertial.quiet import QuietDetector
from wayfix.outliers import Gate
from wayfix.settings import Settings

# Chosen on the Tokyo drive's stops.
_QUIET_S = 0.75
_UNALIGNED_QUIET_S = 2.0  # nothing then tells a gentle, steady start from a slope
_VELOCITY_MPS = 0.015
_ROCKING_RADPS = 2e-4
_CREEP_MPS = 0.15
_FASTEST_UNSEEN_MPS = 1.5  # without a wheel, a smooth cruise can pass for a stop if the speed is uncertain
_TURN_GATE = Gate(2.5, 4.0)


class ZeroVelocity(Aid):
    name, runs_on = "no velocity", Cycle

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.imu.enabled and settings.is_moving

    def reset(self) -> None:
        self._quiet = QuietDetector()

    def is_standing(self, step: Step, wheel_mps: "float | None") -> bool:
        """All that can tell must agree: an odometer misses a creep, and an IMU misses a cruise."""
        ins = self.ins
        if wheel_mps:
            self._quiet.restart()
            return False
        speed_mps = norm(ins.motion.velocity_ned_mps)
        is_known_slow = ins.sigma(VELOCITY) < _CREEP_MPS and speed_mps < _CREEP_MPS
        self._quiet.add(step, is_known_slow or (wheel_mps is not None and not ins.is_aligned))
        if self._quiet.quiet_s < (_QUIET_S if ins.is_aligned else _UNALIGNED_QUIET_S):
            return False
        margin_mps = 3 * ins.level_sigma(VELOCITY)
        if wheel_mps is None:
            if not ins.is_aligned and margin_mps > 3 * _FASTEST_UNSEEN_MPS:
                return False
            margin_mps = min(margin_mps, _FASTEST_UNSEEN_MPS if ins.is_aligned else _CREEP_MPS)
        return speed_mps < _CREEP_MPS + margin_mps

    def measure(self, cycle: Cycle, age_s: float) -> Rows:
        rows = Rows()
        for axis in (0, 1, 2):
            jacobian = self.ins.new_row()
            jacobian[VELOCITY + axis] = 1.0
            rows.add(-self.ins.motion.velocity_ned_mps[axis], jacobian, _VELOCITY_MPS**2)
        return rows

    def measure_turn(self, cycle: Cycle) -> Rows:
        ins, rows, steps = self.ins, Rows(), cycle.standing_steps
        variance = (
            _ROCKING_RADPS**2 + math.radians(ins.settings.imu.gyro_noise_deg) ** 2 * STEPS_PER_S / steps
        )
        for axis in (0, 1, 2):
            jacobian = ins.new_row()
            ins.fill_rate_terms(jacobian, IDENTITY[axis])
            jacobian[YAW_RATE_SCALE] = 0.0  # the rate is all noise here, which would shrink the scale
            rows.add(-cycle.standing_radps[axis] / steps, jacobian, variance)
        return rows

    def apply(self, cycle: Cycle, age_s: float) -> None:
        if cycle.is_standing:
            self.fuse(self.measure(cycle, age_s))
            self.fuse(self.measure_turn(cycle), "no turn", _TURN_GATE)
