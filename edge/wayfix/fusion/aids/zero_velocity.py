"""Zero-velocity and zero-rate updates: a standing vehicle has no velocity and does not turn."""

from wayfix.fusion.aid import Aid, Cycle, Rows
from wayfix.fusion.faults import WHEEL_STUCK
from wayfix.fusion.states import GYRO_BIAS, VELOCITY, YAW_RATE_SCALE
from wayfix.geodesy.rotations import norm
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
_STEADY_MPS2, _STEADY_RADPS, _QUIET_PER_SPEED_S2PM = 0.25, 0.004, 4.0
_TURN_GATE = Gate(2.5, 4.0)


class ZeroVelocity(Aid):
    name, runs_on = "no velocity", Cycle

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.imu.enabled and settings.is_moving

    def reset(self) -> None:
        self._quiet = QuietDetector()
        self.is_turn_accepted = True

    def is_standing(self, step: Step, wheel_mps: "float | None") -> bool:
        """All that can tell must agree: an odometer misses a creep, and an IMU misses a cruise."""
        ins = self.ins
        if ins.faults.has(WHEEL_STUCK):
            wheel_mps = None
        if wheel_mps:
            self._quiet.restart()
            return False
        speed_mps = norm(ins.motion.velocity_ned_mps)
        is_known_slow = ins.sigma(VELOCITY) < _CREEP_MPS and speed_mps < _CREEP_MPS
        self._quiet.add(step, is_known_slow or (wheel_mps is not None and not ins.is_aligned))
        if (
            self.is_left_out
            or step.gap_s
            or self._quiet.quiet_s < (_QUIET_S if ins.is_aligned else _UNALIGNED_QUIET_S)
        ):
            return False
        margin_mps = 3 * ins.level_sigma(VELOCITY)
        if wheel_mps is None:
            if not ins.is_aligned and margin_mps > 3 * _FASTEST_UNSEEN_MPS:
                return False
            if ins.is_aligned and not is_known_slow and not self._has_settled(speed_mps):
                return False
            margin_mps = min(margin_mps, _FASTEST_UNSEEN_MPS if ins.is_aligned else _CREEP_MPS)
        return speed_mps < _CREEP_MPS + margin_mps

    def _has_settled(self, speed_mps: float) -> bool:
        """Steady braking is quiet too, and so are a steady turn and rolling slowly for a few seconds."""
        is_steady = abs(self.ins.history.forward_acceleration_mps2(0.0, 0.5)) < _STEADY_MPS2
        is_steady = is_steady and abs(self.ins.rate_body_radps[2]) < _STEADY_RADPS + 3 * self.ins.sigma(
            GYRO_BIAS + 2
        )
        return is_steady and self._quiet.quiet_s > _QUIET_S + _QUIET_PER_SPEED_S2PM * speed_mps

    def measure(self, cycle: Cycle, age_s: float) -> Rows:
        rows = Rows()
        for axis in (0, 1, 2):
            jacobian = self.ins.new_row()
            jacobian[VELOCITY + axis] = 1.0
            rows.add(-self.ins.motion.velocity_ned_mps[axis], jacobian, _VELOCITY_MPS**2)
        return rows

    def measure_turn(self, cycle: Cycle) -> Rows:
        ins, rows, steps = self.ins, Rows(), cycle.standing_steps
        variance = _ROCKING_RADPS**2 + ins.gyro_noise_rad**2 * STEPS_PER_S / steps
        for axis in (0, 1, 2):
            jacobian = ins.new_row()
            # The rate is all noise here, which would shrink the scale: so that has no column.
            jacobian[GYRO_BIAS + axis] = -1.0 - ins.values[YAW_RATE_SCALE] if axis == 2 else -1.0
            rows.add(-cycle.standing_radps[axis] / steps, jacobian, variance)
        return rows

    def apply(self, cycle: Cycle, age_s: float) -> None:
        self.is_turn_accepted = True
        if cycle.is_standing:
            self.fuse(self.measure(cycle, age_s))
            self.is_turn_accepted = self.fuse(self.measure_turn(cycle), "no turn", _TURN_GATE)
