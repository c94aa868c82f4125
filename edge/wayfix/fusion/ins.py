"""The filter's estimate, and how its errors show in the antenna's and the axle's motion.

An error state is truth minus estimate. Until the IMU is aligned, `motion` is the antenna's and not the IMU's.
"""

import math

from wayfix.arrays import Array, constant, np, vector
from wayfix.fusion.clock import LONG_AGO_S, Clock
from wayfix.fusion.ekf import Ekf
from wayfix.fusion.faults import Faults
from wayfix.fusion.history import History
from wayfix.fusion.journal import Journal
from wayfix.fusion.states import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    HEADING,
    POSITION,
    VELOCITY,
    YAW_RATE_SCALE,
    Layout,
)
from wayfix.fusion.unseen import UnseenError
from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import (
    IDENTITY,
    ZERO,
    Matrix,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    level_norm,
    rotate,
    rotate_back,
    scale,
    subtract,
)
from wayfix.inertial.strapdown import Motion
from wayfix.settings import Settings

FORWARD, RIGHT, DOWN = 0, 1, 2
UNKNOWN_POSITION_M = 1000.0
_GNSS_AT_HAND_S = 2.0
_ROLLING_MPS = 0.5  # a slower velocity's direction is mostly error, and would bend the mount's angles
_GRAVITY_MPS2 = 9.8  # for Jacobians only
_NOTHING = constant(0.0)


class Ins:
    def __init__(self, settings: Settings, layout: Layout, most_events: "int | None" = None) -> None:
        self.settings, self.layout = settings, layout
        self.ekf = Ekf(layout.size, layout.most_rows)
        self.clock = Clock()
        self.journal = Journal(self.clock, most_events)
        self.faults = Faults(self.clock, self.journal, most_events)
        self.motion = Motion()
        self.history, self.unseen = History(), UnseenError()
        # The estimates, as cells and as an array. For what `motion` holds, they are the corrections' sums.
        self.values, self.estimates = vector(layout.size)
        self.time_s = self.gnss_time_s = LONG_AGO_S  # now, and when GNSS last helped
        self.corrections = 0
        self.corrected_ned_mps: Vector = ZERO  # the velocity's corrections since the covariance last moved
        self.is_aligned = False  # whether `motion` has an attitude; control sets it with the mode
        self.gyro_noise_rad = math.radians(settings.imu.gyro_noise_deg)  # per root second
        self.status = "filter"  # what the last GNSS epoch achieved
        self.floor_m = 0.0  # the error that such an epoch leaves, and that the covariance does not hold
        self.height_floor_m = 0.0  # more of that in height, from an antenna that is not calibrated
        self.fixed_ambiguities = 0
        self.zenith_delay_m: float | None = None
        self.rate_body_radps: Vector = ZERO
        self.vehicle_from_body: Matrix = IDENTITY
        # These three follow from the rest, while aligned.
        self.antenna_velocity_ned_mps: Vector = ZERO
        self.forward_ned: Vector = ZERO
        self.forward_mps = 0.0
        self._forward_per_rate_m: Vector = ZERO
        self._axle_m, self._antenna_m = settings.wheel.offset_m, settings.antenna.offset_m

    def tell(self, sentence: str) -> None:
        self.journal.tell(self.time_s, sentence)

    def name_fault(self, fault: str, hold_s: float) -> None:
        self.faults.name(fault, self.time_s, hold_s)

    def has_gnss(self) -> bool:
        return self.time_s - self.gnss_time_s < _GNSS_AT_HAND_S

    def along_sigma_mps(self) -> float:
        """Of the speed. An uncertain heading makes the velocity unsure only across the course."""
        (north, east, _), cells, at = (
            self.motion.velocity_ned_mps,
            self.ekf.cells,
            VELOCITY * (self.layout.size + 1),
        )
        speed_m2ps2 = north * north + east * east
        if speed_m2ps2 < 1.0:
            return self.level_sigma(VELOCITY)
        along = north * north * cells[at] + 2 * north * east * cells[at + 1]
        return math.sqrt(abs(along + east * east * cells[at + self.layout.size + 1]) / speed_m2ps2)

    def level_speed_mps(self) -> float:
        return level_norm(self.motion.velocity_ned_mps)

    def start(self, index: int, value: float, sigma: float) -> None:
        self.values[index] = value
        self.ekf.reset(index, sigma)

    def put_antenna(self, place: Vector, age_s: float = 0.0) -> None:
        """Put the antenna here, as of `age_s` ago, with no trust in it."""
        offset_m = add_scaled(scale(self.antenna_offset_ned_m(), -1.0), self.motion.velocity_ned_mps, age_s)
        self.motion.put(displace(place, offset_m))
        for axis in (0, 1, 2):
            self.ekf.reset(POSITION + axis, UNKNOWN_POSITION_M)

    def is_finite(self) -> bool:
        numbers = sum(self.motion.place) + sum(self.motion.velocity_ned_mps) + sum(self.values)
        return math.isfinite(numbers) and self.ekf.is_sound()

    def level_sigma(self, index: int) -> float:
        """The larger of north's and east's."""
        return max(self.sigma(index), self.sigma(index + 1))

    def triple(self, index: int) -> Vector:
        return self.values[index], self.values[index + 1], self.values[index + 2]

    def sigma(self, index: int) -> float:
        return math.sqrt(abs(self.ekf.cells[index * (self.layout.size + 1)]))

    def new_row(self) -> "list[float]":
        return [0.0] * self.layout.size

    def motion_part(self, rows: "list[list[float]]") -> Array:
        """Rows of the antenna's motion as a matrix, without the zeros that they end in."""
        return np.array([row[: self.layout.motion_states] for row in rows])

    def apply_correction(self) -> None:
        """Move what the updates found into the estimate."""
        ekf, motion, found = self.ekf, self.motion, self.ekf.correction_cells
        if ekf.observer:
            ekf.observer.correct()
        change_mps = found[3], found[4], found[5]
        motion.velocity_ned_mps = add(motion.velocity_ned_mps, change_mps)
        self.corrections += 1
        if self.is_aligned:
            motion.nudge((found[0], found[1], found[2]))
            motion.turn((found[6], found[7], found[8]))
            self.corrected_ned_mps = add(self.corrected_ned_mps, change_mps)
        else:
            motion.move((found[0], found[1], found[2]))
        self.estimates += ekf.correction
        ekf.correction *= _NOTHING
        if self.layout.has_mount:
            self._derive_mount()
        if self.is_aligned:
            self.derive_velocities()

    def _derive_mount(self) -> None:
        values, layout, (forward_m, right_m, down_m) = self.values, self.layout, self.settings.wheel.offset_m
        pitch_rad, yaw_rad = values[layout.mount_pitch], values[layout.mount_yaw]
        sin_pitch, cos_pitch = math.sin(pitch_rad), math.cos(pitch_rad)
        sin_yaw, cos_yaw = math.sin(yaw_rad), math.cos(yaw_rad)
        forward = cos_yaw * cos_pitch, -sin_yaw, cos_yaw * sin_pitch
        right = sin_yaw * cos_pitch, cos_yaw, sin_yaw * sin_pitch
        self.vehicle_from_body = forward, right, (-sin_pitch, 0.0, cos_pitch)
        self._axle_m = forward_m + values[layout.axle], right_m, down_m
        self._forward_per_rate_m = cross(self._axle_m, forward)

    def derive_velocities(self) -> None:
        velocity_mps = self.motion.velocity_ned_mps
        self.antenna_velocity_ned_mps = add(velocity_mps, self.antenna_swing_ned_mps())
        self.forward_ned = rotate(self.motion.ned_from_body, self.vehicle_from_body[FORWARD])
        if self.layout.has_mount:
            swing_mps = dot(self.rate_body_radps, self._forward_per_rate_m)
            self.forward_mps = dot(self.forward_ned, velocity_mps) + swing_mps

    def antenna_offset_ned_m(self) -> Vector:
        return rotate(self.motion.ned_from_body, self._antenna_m) if self.is_aligned else ZERO

    def antenna_swing_ned_mps(self) -> Vector:
        if not self.is_aligned:
            return ZERO
        return rotate(self.motion.ned_from_body, cross(self.rate_body_radps, self._antenna_m))

    def _imu_age_s(self, age_s: float) -> float:
        """An age by GNSS's clock, as the IMU's stamps count it."""
        return age_s - self.values[self.layout.imu_delay] if self.is_aligned else age_s

    def antenna_at(self, age_s: float) -> "tuple[Vector, Vector]":
        """The antenna's place and NED velocity, `age_s` ago."""
        motion = self.motion
        if not self.is_aligned:
            place = displace(motion.place, scale(motion.velocity_ned_mps, -age_s)) if age_s else motion.place
            return place, motion.velocity_ned_mps
        age_s -= self.values[self.layout.imu_delay]
        (north_mps, east_mps, down_mps), offset_m = self.antenna_velocity_ned_mps, self.antenna_offset_ned_m()
        gain_mps, shortfall_m = self.history.antenna_gain(age_s)
        place = motion.beside(
            offset_m[0] - north_mps * age_s + shortfall_m[0],
            offset_m[1] - east_mps * age_s + shortfall_m[1],
            offset_m[2] - down_mps * age_s + shortfall_m[2],
        )
        return place, (north_mps - gain_mps[0], east_mps - gain_mps[1], down_mps - gain_mps[2])

    def antenna_position_rows(self, age_s: float) -> "list[list[float]]":
        north, east, down = rows = [self.new_row(), self.new_row(), self.new_row()]
        age_s = self._imu_age_s(age_s)
        north[POSITION] = east[POSITION + 1] = down[POSITION + 2] = 1.0
        north[VELOCITY] = east[VELOCITY + 1] = down[VELOCITY + 2] = -age_s
        if self.is_aligned:
            gain_mps, delay = self.history.antenna_gain(age_s)[0], self.layout.imu_delay
            north[delay], east[delay], down[delay] = subtract(self.antenna_velocity_ned_mps, gain_mps)
            _fill_tilt(rows, add_scaled(self.antenna_offset_ned_m(), _pushed(gain_mps, age_s), 0.5 * age_s))
            self._fill_swing(rows, scale(self._antenna_m, -age_s))
        return rows

    def antenna_velocity_rows(self, age_s: float) -> "list[list[float]]":
        north, east, down = rows = [self.new_row(), self.new_row(), self.new_row()]
        north[VELOCITY] = east[VELOCITY + 1] = down[VELOCITY + 2] = 1.0
        if self.is_aligned:
            age_s, attitude, delay = self._imu_age_s(age_s), self.motion.ned_from_body, self.layout.imu_delay
            north[delay], east[delay], down[delay] = self.history.antenna_acceleration(age_s)
            pushed_mps = _pushed(self.history.antenna_gain(age_s)[0], age_s)
            _fill_tilt(rows, subtract(self.antenna_swing_ned_mps(), pushed_mps))
            for row, along in zip(rows, attitude):
                row[ACCEL_BIAS], row[ACCEL_BIAS + 1], row[ACCEL_BIAS + 2] = scale(along, age_s)
            # A gyro bias acts through the lever arm, and through the tilt that it has built up since.
            self._fill_swing(
                rows, add_scaled(self._antenna_m, rotate_back(attitude, pushed_mps), 0.5 * age_s)
            )
        return rows

    def _fill_swing(self, rows: "list[list[float]]", lever_m: Vector) -> None:
        for row, along in zip(rows, self.motion.ned_from_body):
            self.fill_rate_terms(row, cross(along, lever_m))

    def fill_rate_terms(self, row: "list[float]", per_bias: Vector) -> None:
        """Fill the gyro's columns of a measurement that falls by `per_bias` times the body's rate."""
        gain = 1.0 + self.values[YAW_RATE_SCALE]
        row[GYRO_BIAS], row[GYRO_BIAS + 1], row[GYRO_BIAS + 2] = per_bias[0], per_bias[1], per_bias[2] * gain
        row[YAW_RATE_SCALE] = -per_bias[2] * self.rate_body_radps[2] / gain

    def axle_velocity_vehicle_mps(self) -> Vector:
        motion, swing_mps = self.motion, cross(self.rate_body_radps, self._axle_m)
        return rotate(
            self.vehicle_from_body, add(rotate_back(motion.ned_from_body, motion.velocity_ned_mps), swing_mps)
        )

    def axle_velocity_row(self, axis: int, velocity_vehicle_mps: Vector, age_s: float = 0.0) -> "list[float]":
        row, layout, motion, rate = self.new_row(), self.layout, self.motion, self.rate_body_radps
        then_body = along_body = self.vehicle_from_body[axis]
        lever_m, velocity_mps = self._axle_m, motion.velocity_ned_mps
        if age_s:
            swept = cross(rate, along_body)
            then_body, fall_mps = add_scaled(along_body, swept, -age_s), _GRAVITY_MPS2 * age_s
            velocity_mps = velocity_mps[0], velocity_mps[1], velocity_mps[2] - fall_mps
            row[ACCEL_BIAS : ACCEL_BIAS + 3] = scale(add(along_body, then_body), 0.5 * age_s)
            lever_m = add_scaled(lever_m, motion.ned_from_body[DOWN], -0.5 * fall_mps * age_s)
        row[VELOCITY], row[VELOCITY + 1], row[VELOCITY + 2] = along_ned = rotate(
            motion.ned_from_body, then_body
        )
        row[ATTITUDE], row[ATTITUDE + 1], row[HEADING] = cross(along_ned, velocity_mps)
        self.fill_rate_terms(row, cross(along_body, lever_m))
        forward_mps, right_mps, down_mps = velocity_vehicle_mps
        if abs(forward_mps) > _ROLLING_MPS:
            minus_sin_yaw, cos_yaw = self.vehicle_from_body[FORWARD][1], self.vehicle_from_body[RIGHT][1]
            if axis == FORWARD:
                row[layout.mount_pitch], row[layout.mount_yaw] = down_mps * cos_yaw, -right_mps
            elif axis == RIGHT:
                row[layout.mount_pitch], row[layout.mount_yaw] = -down_mps * minus_sin_yaw, forward_mps
            else:
                row[layout.mount_pitch] = right_mps * minus_sin_yaw - forward_mps * cos_yaw
        row[layout.axle] = along_body[1] * rate[2] - along_body[2] * rate[1]
        return row


def _pushed(gain_ned_mps: Vector, age_s: float) -> Vector:
    """Specific force summed over the last `age_s`. An attitude error has turned all of it."""
    return gain_ned_mps[0], gain_ned_mps[1], gain_ned_mps[2] - _GRAVITY_MPS2 * age_s


def _fill_tilt(rows: "list[list[float]]", turned: Vector) -> None:
    """Fill the attitude's columns of three rows that hold a vector which turns with the body."""
    (north, east, down), (x, y, z) = rows, turned
    north[ATTITUDE + 1], north[HEADING] = z, -y
    east[ATTITUDE], east[HEADING] = -z, x
    down[ATTITUDE], down[ATTITUDE + 1] = y, -x
