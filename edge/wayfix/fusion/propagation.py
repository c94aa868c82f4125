"""Carries the estimate forward: by the IMU once it is aligned, else by steady motion.

The estimate moves at every step. The covariance, which costs far more, catches up when an aid needs it.
"""

from wayfix.arrays import np, vector
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    HEADING,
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
    rotate_back,
    scale,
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
# The states that position, velocity and attitude each depend on.
_BANDS = ((VELOCITY, GYRO_BIAS), (ATTITUDE, INERTIAL_STATES), (GYRO_BIAS, INERTIAL_STATES))
# Where the position's rows hold the attitude: off the diagonal of that block.
_TILT_CELLS = [
    row * INERTIAL_STATES + ATTITUDE + axis for row in range(3) for axis in range(3) if axis != row
]
_TURN_NOISE_RAD2 = (_TURN_NOISE * STEPS_PER_S) ** 2


class Propagator:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        layout = ins.layout
        self._steady = ins.ekf.new_transition(((VELOCITY, ATTITUDE),))
        self.process_noise = np.zeros(layout.size)  # the table's, as variance per second
        if layout.has_imu:
            self.transition = ins.ekf.new_transition(_BANDS)
            self._noise_cells, self._noise = vector(MOVING_STATES)
            self._variances = ins.ekf.variances[:MOVING_STATES]
        for block in layout.blocks:
            self.process_noise[block.first : block.first + block.size] = (block.walk * block.unit) ** 2
        self._undrifted_s, self._gain = 0.0, 1.0
        self._bias_rad = self._bias_mps = ZERO  # of one step
        self.clear()

    def clear(self) -> None:
        """Nothing is owed to the covariance."""
        self._coasted_s = 0.0
        self._has_moved = False
        self._steps, self._corrections = 0, -1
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
        ins, (x, y, z), velocity_mps = self._ins, step.angle_rad, step.velocity_mps
        if self._corrections != ins.corrections or not ins.is_aligned:
            self._corrections, self._gain = ins.corrections, 1.0 + ins.values[YAW_RATE_SCALE]
            self._bias_rad = scale(ins.triple(GYRO_BIAS), STEP_S)
            self._bias_mps = scale(ins.triple(ACCEL_BIAS), STEP_S)
        x, y, z = x - self._bias_rad[0], y - self._bias_rad[1], (z - self._bias_rad[2]) * self._gain
        if step.gap_s > _LONGEST_JOLT_S and ins.layout.has_mount:  # a car rocks, but does not go on rolling
            x = y = 0.0
        return (x, y, z), subtract(velocity_mps, self._bias_mps)

    def mechanise(self, step: Step) -> None:
        ins = self._ins
        if not self._steps:
            self._first_attitude = ins.motion.ned_from_body
        antenna_mps, forward_mps = ins.antenna_velocity_ned_mps, ins.forward_mps
        angle_rad, velocity_mps = self.corrected(step)
        push_mps, turn_rad = ins.motion.advance(angle_rad, velocity_mps)
        ins.rate_body_radps, ins.time_s = scale(turn_rad, STEPS_PER_S), step.time_s
        ins.derive_velocities()
        ins.history.add(antenna_mps, ins.antenna_velocity_ned_mps, ins.forward_mps - forward_mps)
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
            self._fill_half_of_process_noise()
            self._variances += self._noise
            ekf.propagate(self.transition)
            self._variances += self._noise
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

    def pending_level_m2(self) -> float:
        """What coasting has added to a level variance of position since the last `catch_up`."""
        span_s, wander = self._coasted_s, (_MANOEUVRE if self._has_moved else _STANDING)[0]
        return span_s and (self._ins.level_sigma(VELOCITY) ** 2 + wander * wander * span_s / 3) * span_s**2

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
            self._steady.cells[axis * ATTITUDE + VELOCITY + axis] = span_s
        ekf.propagate(self._steady)
        for axis, wander in enumerate(_MANOEUVRE if self._has_moved else _STANDING):
            gained = wander * wander * span_s
            ekf.widen(axis, gained * span_s * span_s / 3)
            ekf.cells[axis * ekf.size + VELOCITY + axis] += gained * span_s / 2
            ekf.cells[(VELOCITY + axis) * ekf.size + axis] += gained * span_s / 2
            ekf.widen(VELOCITY + axis, gained)

    def _fill_transition(self, span_s: float) -> None:
        """Earth-rate and gravity couplings are left out: a MEMS sensor's noise is far above them."""
        cells, half_s, width = self.transition.cells, 0.5 * span_s, INERTIAL_STATES
        speed, turn = VELOCITY * width, ATTITUDE * width  # where those rows begin
        # The corrections count as a push, or dead reckoning would seem to learn its heading from them.
        # The idea is known as first-estimates Jacobians.
        (north, east, _), (x, y, z) = self._ins.corrected_ned_mps, self._push_ned_mps
        for at, slope in zip(_TILT_CELLS, (z, -y - east, -z, x + north, y, -x)):
            cells[speed + at], cells[at] = slope, slope * half_s
        cells[VELOCITY] = cells[width + VELOCITY + 1] = cells[2 * width + VELOCITY + 2] = span_s
        lag, minus_half_s = 0.5 / self._steps - 0.5, -half_s  # a tilt acts from the next step on
        x, y, z, first, last = x * lag, y * lag, z * lag, self._first_attitude, self._ins.motion.ned_from_body
        for axis in (0, 1, 2):  # of the body, and so a column of each block
            north = (first[0][axis] + last[0][axis]) * minus_half_s
            east = (first[1][axis] + last[1][axis]) * minus_half_s
            down = (first[2][axis] + last[2][axis]) * minus_half_s
            at = ACCEL_BIAS + axis
            cells[at], cells[at + width], cells[at + 2 * width] = north * half_s, east * half_s, down * half_s
            at += speed
            cells[at], cells[at + width], cells[at + 2 * width] = north, east, down
            at += 3
            cells[at], cells[at + width] = y * down - z * east, z * north - x * down
            cells[at + 2 * width] = x * east - y * north
            at += turn - speed
            cells[at], cells[at + width], cells[at + 2 * width] = north, east, down
        yaw_share = -self._yaw_rad / span_s
        for at in range(speed + YAW_RATE_SCALE, MOVING_STATES * width, width):
            cells[at] = cells[at - 1] * yaw_share

    def _fill_half_of_process_noise(self) -> None:
        ins, cells, steps, half_s = self._ins, self._noise_cells, self._steps, 0.5 * STEP_S
        turns = ins.gyro_noise_rad**2 * steps + _TURN_NOISE_RAD2 * self._turning
        pushes = ins.settings.imu.accel_noise_mps**2 * steps
        cells[HEADING] = turns * half_s
        if self._gaps_s:
            turns += _GAP_TILT_RADPS**2 * self._gaps_s
            pushes += _GAP_PUSH_MPS2**2 * self._gaps_s
        cells[0] = cells[1] = cells[2] = _LEVER_ERROR_M**2 * self._turning * steps / 2
        cells[3] = cells[4] = cells[5] = pushes * half_s
        cells[6] = cells[7] = turns * half_s
