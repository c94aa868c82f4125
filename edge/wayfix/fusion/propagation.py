"""Carries the estimate forward: by the IMU once it is aligned, else by steady motion.

The estimate moves at every step. The covariance, which costs far more, catches up when an aid needs it.
"""

import math

from wayfix.arrays import Array, matrix, np, put
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    INERTIAL_STATES,
    MOVING_STATES,
    VELOCITY,
    YAW_RATE_SCALE,
)
from wayfix.geodesy.rotations import (
    IDENTITY,
    ZERO,
    Vector,
    add,
    add_scaled,
    dot,
    multiply,
    scale,
    skew,
    subtract,
)
from wayfix.inertial.increments import STEP_S, STEPS_PER_S, Step

# How a road vehicle's velocity wanders when nothing measures it, in m/s per root second: level, vertical.
# These and the next were chosen on the Tokyo and Hong Kong drives.
_MANOEUVRE = (1.2, 1.2, 0.25)
_STANDING = (0.02, 0.02, 0.02)
# What a gap in the IMU's samples may hide, per second of gap.
_GAP_TILT_RADPS, _GAP_YAW_RADPS = 0.02, 0.1
_GAP_PUSH_MPS2 = 1.0
_LONGEST_COAST_S = 600.0  # by then nothing is known, and a larger covariance would only lose digits
_TURN_NOISE = 0.002  # cross-axis and scale errors, in radians per root second for each rad/s
_LEVER_ERROR_M = 0.1  # of a taped antenna offset: in a turn it moves the antenna unforeseen


class Propagator:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        layout = ins.layout
        self._steady = np.eye(6)
        self.process_noise = np.zeros(layout.size)  # the table's, as variance per second
        if layout.has_imu:
            self._cells, self.transition = matrix(MOVING_STATES, INERTIAL_STATES)
            self.transition[:, :MOVING_STATES] = np.eye(MOVING_STATES)
        for block in layout.blocks:
            self.process_noise[block.first : block.first + block.size] = (block.walk * block.unit) ** 2
        self.clear()

    def clear(self) -> None:
        """Nothing is owed to the covariance."""
        self._coasted_s = 0.0
        self._has_moved = False
        self._steps = 0
        self._first_attitude = IDENTITY
        self._push_ned_mps = ZERO
        self._yaw_rad = self._turning = self._gaps_s = 0.0

    def coast(self, time_s: float, is_standing: bool = False) -> None:
        ins, span_s = self._ins, min(time_s - self._ins.time_s, _LONGEST_COAST_S)
        ins.time_s = time_s
        if not ins.settings.vehicle.static:
            ins.motion.coast(span_s)
            self._coasted_s += span_s
            self._has_moved = self._has_moved or not is_standing

    def corrected(self, step: Step) -> "tuple[Vector, Vector]":
        """The step's angle and velocity, less the sensor errors found so far."""
        ins = self._ins
        x, y, z = add_scaled(step.angle_rad, ins.triple(GYRO_BIAS), -STEP_S)
        angle_rad = (x, y, z * (1 + ins.values[YAW_RATE_SCALE]))
        return angle_rad, add_scaled(step.velocity_mps, ins.triple(ACCEL_BIAS), -STEP_S)

    def mechanise(self, step: Step) -> None:
        ins = self._ins
        if not self._steps:
            self._first_attitude = ins.motion.ned_from_body
        antenna_mps, forward_mps = ins.antenna_velocity_ned_mps, ins.forward_mps
        push_mps, turn_rad = ins.motion.advance(*self.corrected(step))
        ins.rate_body_radps, ins.time_s = scale(turn_rad, STEPS_PER_S), step.time_s
        ins.derive_velocities()
        ins.history.add(subtract(ins.antenna_velocity_ned_mps, antenna_mps), ins.forward_mps - forward_mps)
        self._steps += 1
        self._push_ned_mps = add(self._push_ned_mps, push_mps)
        self._yaw_rad += turn_rad[2]
        self._turning += dot(turn_rad, turn_rad)
        if step.gap_s:
            self._gaps_s += step.gap_s

    def catch_up(self) -> None:
        """Bring the covariance to the estimate's time."""
        ekf, span_s = self._ins.ekf, self._coasted_s + self._steps * STEP_S
        if self._steps:
            self._fill_transition(self._steps * STEP_S)
            variances, noise = ekf.variances[:MOVING_STATES], self._half_of_process_noise()
            variances += noise
            ekf.propagate(self.transition)
            variances += noise
        if self._coasted_s:
            self._spread_steady_motion(self._coasted_s)
        if span_s:
            ekf.variances += self.process_noise * span_s
            self.clear()

    def _spread_steady_motion(self, span_s: float) -> None:
        ekf = self._ins.ekf
        for axis in (0, 1, 2):
            self._steady[axis, VELOCITY + axis] = span_s
        ekf.propagate(self._steady)
        for axis, wander in enumerate(_MANOEUVRE if self._has_moved else _STANDING):
            gained = wander * wander * span_s
            ekf.widen(axis, gained * span_s * span_s / 3)
            ekf.covariance[axis, VELOCITY + axis] += gained * span_s / 2
            ekf.covariance[VELOCITY + axis, axis] += gained * span_s / 2
            ekf.widen(VELOCITY + axis, gained)

    def _fill_transition(self, span_s: float) -> None:
        """Earth-rate and gravity couplings are left out: a MEMS sensor's noise is far above them."""
        cells, first, last = self._cells, self._first_attitude, self._ins.motion.ned_from_body
        half_s, yaw_share = 0.5 * span_s, -self._yaw_rad / span_s
        per_tilt = skew(scale(self._push_ned_mps, -1.0))
        per_bias = (
            scale(add(first[0], last[0]), -half_s),
            scale(add(first[1], last[1]), -half_s),
            scale(add(first[2], last[2]), -half_s),
        )
        lag = 0.5 - 0.5 / self._steps  # a tilt acts from the next step on
        per_gyro = multiply(skew(scale(self._push_ned_mps, -lag)), per_bias)
        for axis in (0, 1, 2):
            tilt, bias, gyro = per_tilt[axis], per_bias[axis], per_gyro[axis]
            place = axis * INERTIAL_STATES
            speed, turn = place + VELOCITY * INERTIAL_STATES, place + ATTITUDE * INERTIAL_STATES
            cells[place + VELOCITY + axis] = span_s
            put(cells, place + ATTITUDE, scale(tilt, half_s) + scale(bias, half_s))
            put(cells, speed + ATTITUDE, tilt + bias + gyro + (gyro[2] * yaw_share,))
            put(cells, turn + GYRO_BIAS, bias + (bias[2] * yaw_share,))

    def _half_of_process_noise(self) -> Array:
        imu, steps, half_s = self._ins.settings.imu, self._steps, 0.5 * STEP_S
        place_m2 = _LEVER_ERROR_M**2 * self._turning * steps / 2
        speed_m2ps2 = (imu.accel_noise_mps**2 * steps + _GAP_PUSH_MPS2**2 * self._gaps_s) * half_s
        turns = (
            math.radians(imu.gyro_noise_deg) ** 2 * steps + (_TURN_NOISE * STEPS_PER_S) ** 2 * self._turning
        )
        tilt_rad2 = (turns + _GAP_TILT_RADPS**2 * self._gaps_s) * half_s
        heading_rad2 = (turns + _GAP_YAW_RADPS**2 * self._gaps_s) * half_s
        return np.array((place_m2,) * 3 + (speed_m2ps2,) * 3 + (tilt_rad2, tilt_rad2, heading_rad2))
