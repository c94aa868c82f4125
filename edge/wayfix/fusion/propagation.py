"""Carries the estimate forward: by the IMU once it is aligned, else by steady motion.

The estimate moves at every step. The covariance, which costs far more, catches up when an aid needs it.
"""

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
from wayfix.geodesy.earth import gravity_mps2
from wayfix.geodesy.rotations import (
    IDENTITY,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    multiply,
    rotate_back,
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
_GAP_TILT_RADPS, _GAP_YAW_RADPS = 0.015, 0.2
_GAP_PUSH_MPS2, _GAP_SWERVE_MPS2, _GAP_RADIUS_M = 1.0, 1.2, 10.0
_LONGEST_JOLT_S = 0.4
_LONGEST_PUSH_S = 4.0  # a car keeps up one acceleration or change of slope for about this long
_BLIND_TURN_KEPT = 0.95  # per step: with no samples, a turn is taken to end within seconds
_DRIFT_STEP_S, _SURE_DRIFT_RATIO = 2.0, 3.0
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
        self._undrifted_s = 0.0
        self.clear()

    def clear(self) -> None:
        """Nothing is owed to the covariance."""
        self._coasted_s = 0.0
        self._has_moved = False
        self._steps = 0
        self._first_attitude = IDENTITY
        self._push_ned_mps = self._ins.corrected_ned_mps = ZERO
        self._yaw_rad = self._turning = self._gaps_s = self._turn_gaps_s = 0.0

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
        if step.gap_s > _LONGEST_JOLT_S and ins.layout.has_mount:  # a car rocks, but does not go on rolling
            x = y = 0.0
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
            self._gaps_s += min(step.gap_s, _LONGEST_PUSH_S)
            self._turn_gaps_s += step.gap_s

    def blind_step(self, time_s: float, blind_s: float) -> Step:
        """What the IMU would sense if the vehicle went on as it was, `blind_s` after its last sample."""
        ins = self._ins
        down_body, yaw_radps = (
            ins.motion.ned_from_body[2],
            dot(ins.motion.ned_from_body[2], ins.rate_body_radps),
        )
        angle_rad = scale(down_body, yaw_radps * _BLIND_TURN_KEPT * STEP_S)
        swerve_mps = cross(angle_rad, rotate_back(ins.motion.ned_from_body, ins.motion.velocity_ned_mps))
        push_mps = add_scaled(
            swerve_mps, down_body, -gravity_mps2(ins.motion.place[0], ins.motion.place[2]) * STEP_S
        )
        angle_rad = add_scaled(angle_rad, ins.triple(GYRO_BIAS), STEP_S)
        return Step(time_s, angle_rad, add_scaled(push_mps, ins.triple(ACCEL_BIAS), STEP_S), 2 * blind_s)

    def miss_turn(self, span_s2: float) -> None:
        """The IMU has missed a time, whose square this is. A car turns least when it is fast or very slow."""
        speed_mps = self._ins.level_speed_mps() + 0.1
        fastest_mps = speed_mps + self._ins.along_sigma_mps()
        rate_radps = min(_GAP_YAW_RADPS, _GAP_SWERVE_MPS2 / speed_mps, fastest_mps / _GAP_RADIUS_M)
        self._ins.unseen.add_turn(rate_radps * rate_radps * span_s2)

    def catch_up(self) -> None:
        """Bring the covariance to the estimate's time."""
        ekf, span_s = self._ins.ekf, self._coasted_s + self._steps * STEP_S
        if self._steps:
            self._fill_transition(self._steps * STEP_S)
            variances, noise = ekf.variances[:MOVING_STATES], self._half_of_process_noise()
            variances += noise
            ekf.propagate(self.transition)
            variances += noise
            if self._turn_gaps_s:
                self.miss_turn(self._turn_gaps_s * STEP_S)
        if self._coasted_s:
            self._spread_steady_motion(self._coasted_s)
        if span_s:
            ekf.variances += self.process_noise * span_s
            if self._ins.unseen.heading_rad2:
                self._ins.unseen.travel(self._ins.motion.velocity_ned_mps, span_s)
            self._undrifted_s += span_s
            if self._undrifted_s >= _DRIFT_STEP_S and self._ins.layout.has_imu:
                self._drift()
            self.clear()

    def _drift(self) -> None:
        ins, span_s, self._undrifted_s = self._ins, min(self._undrifted_s, 5 * _DRIFT_STEP_S), 0.0
        drift_radps2 = ins.values[ins.layout.gyro_drift]
        if not ins.has_gnss():  # most gyros do not drift, and a slope that is only noise would add up
            ratio = abs(drift_radps2) / (ins.sigma(ins.layout.gyro_drift) + 1e-30)
            drift_radps2 *= min(max(ratio - _SURE_DRIFT_RATIO + 1, 0.0), 1.0)
        ins.values[GYRO_BIAS + 2] += drift_radps2 * span_s
        ins.ekf.couple(GYRO_BIAS + 2, ins.layout.gyro_drift, span_s)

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
        # The corrections count as a push, or dead reckoning would seem to learn its heading from them.
        # The idea is known as first-estimates Jacobians.
        north, east, _ = self._ins.corrected_ned_mps
        x, y, z = self._push_ned_mps
        per_tilt = ((0.0, z, -y - east), (-z, 0.0, x + north), (y, -x, 0.0))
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
        turns = self._ins.gyro_noise_rad**2 * steps + (_TURN_NOISE * STEPS_PER_S) ** 2 * self._turning
        tilt_rad2 = (turns + _GAP_TILT_RADPS**2 * self._gaps_s) * half_s
        heading_rad2 = turns * half_s
        return np.array((place_m2,) * 3 + (speed_m2ps2,) * 3 + (tilt_rad2, tilt_rad2, heading_rad2))
