"""The filter's estimate, and how its errors show in the antenna's and the axle's motion.

An error state is truth minus estimate. Until the IMU is aligned, `motion` is the antenna's and not the IMU's.
"""

import math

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
    from_euler,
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
GRAVITY_NED_MPS2 = (0.0, 0.0, 9.8)  # for Jacobians only


class Ins:
    def __init__(self, settings: Settings, layout: Layout, most_events: "int | None" = None) -> None:
        self.settings, self.layout = settings, layout
        self.ekf = Ekf(layout.size)
        self.clock = Clock()
        self.journal = Journal(self.clock, most_events)
        self.faults = Faults(self.clock, self.journal, most_events)
        self.motion = Motion()
        self.history, self.unseen = History(), UnseenError()
        # The estimates that `motion` does not hold. For the heading, it is the sum of the corrections.
        self.values = [0.0] * layout.size
        self.time_s = self.gnss_time_s = LONG_AGO_S  # now, and when GNSS last helped
        self.corrections = 0
        self.corrected_ned_mps: Vector = ZERO  # the velocity's corrections since the covariance last moved
        self.is_aligned = False  # whether `motion` has an attitude; control sets it with the mode
        self.gyro_noise_rad = math.radians(settings.imu.gyro_noise_deg)  # per root second
        self.status = "filter"  # what the last GNSS epoch achieved
        self.floor_m = 0.0  # the error that such an epoch leaves, and that the covariance does not hold
        self.zenith_delay_m: float | None = None
        self.rate_body_radps: Vector = ZERO
        self.vehicle_from_body: Matrix = IDENTITY
        self.antenna_velocity_ned_mps: Vector = ZERO  # these two follow from the rest, while aligned
        self.forward_mps = 0.0
        self._forward_per_rate_m: Vector = ZERO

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
        north, east, _ = self.motion.velocity_ned_mps
        return math.sqrt(north * north + east * east)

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

    def apply_correction(self) -> None:
        """Move what the updates found into the estimate."""
        found = self.ekf.take_correction()
        motion, values, layout = self.motion, self.values, self.layout
        motion.move((found[0], found[1], found[2]))
        motion.velocity_ned_mps = add(motion.velocity_ned_mps, (found[3], found[4], found[5]))
        self.corrections += 1
        if self.is_aligned:
            motion.turn((found[6], found[7], found[8]))
            self.corrected_ned_mps = add(self.corrected_ned_mps, (found[3], found[4], found[5]))
        for index in range(HEADING if self.layout.has_imu else ATTITUDE, len(found)):
            values[index] += found[index]
        if layout.has_mount:
            self.vehicle_from_body = from_euler(0.0, values[layout.mount_pitch], values[layout.mount_yaw])
            self._forward_per_rate_m = cross(self._axle_offset_m(), self.vehicle_from_body[FORWARD])
        if self.is_aligned:
            self.derive_velocities()

    def derive_velocities(self) -> None:
        velocity_mps = self.motion.velocity_ned_mps
        self.antenna_velocity_ned_mps = add(velocity_mps, self.antenna_swing_ned_mps())
        if self.layout.has_mount:
            forward_ned = rotate(self.motion.ned_from_body, self.vehicle_from_body[FORWARD])
            self.forward_mps = dot(forward_ned, velocity_mps) + dot(
                self.rate_body_radps, self._forward_per_rate_m
            )

    def antenna_offset_ned_m(self) -> Vector:
        return rotate(self.motion.ned_from_body, self.settings.antenna.offset_m) if self.is_aligned else ZERO

    def antenna_swing_ned_mps(self) -> Vector:
        if not self.is_aligned:
            return ZERO
        return rotate(self.motion.ned_from_body, cross(self.rate_body_radps, self.settings.antenna.offset_m))

    def _imu_age_s(self, age_s: float) -> float:
        """An age by GNSS's clock, as the IMU's stamps count it."""
        return age_s - self.values[self.layout.imu_delay] if self.is_aligned else age_s

    def antenna_at(self, age_s: float) -> "tuple[Vector, Vector]":
        """The antenna's place and NED velocity, `age_s` ago."""
        velocity_mps = self.antenna_velocity_ned_mps if self.is_aligned else self.motion.velocity_ned_mps
        offset_m, age_s = self.antenna_offset_ned_m(), self._imu_age_s(age_s)
        if age_s:
            gain_mps, shortfall_m = self.history.antenna_gain(age_s)
            offset_m = add(add_scaled(offset_m, velocity_mps, -age_s), shortfall_m)
            velocity_mps = subtract(velocity_mps, gain_mps)
        return displace(self.motion.place, offset_m), velocity_mps

    def _pushed_ned_mps(self, age_s: float) -> Vector:
        """Specific force summed over the last `age_s`. An attitude error has turned all of it."""
        return add_scaled(self.history.antenna_gain(age_s)[0], GRAVITY_NED_MPS2, -age_s) if age_s else ZERO

    def antenna_position_rows(self, age_s: float) -> "list[list[float]]":
        rows = [self.new_row(), self.new_row(), self.new_row()]
        age_s = self._imu_age_s(age_s)
        for axis, row in enumerate(rows):
            row[POSITION + axis], row[VELOCITY + axis] = 1.0, -age_s
        if self.is_aligned:
            gain_mps = self.history.antenna_gain(age_s)[0]
            velocity_mps = subtract(self.antenna_velocity_ned_mps, gain_mps)
            pushed_mps = add_scaled(gain_mps, GRAVITY_NED_MPS2, -age_s)
            turned_m = add_scaled(self.antenna_offset_ned_m(), pushed_mps, 0.5 * age_s)
            swung_m = scale(self.settings.antenna.offset_m, -age_s)
            for axis, row in enumerate(rows):
                row[ATTITUDE : ATTITUDE + 3] = cross(turned_m, IDENTITY[axis])
                row[self.layout.imu_delay] = velocity_mps[axis]
                self.fill_rate_terms(row, cross(swung_m, self.motion.ned_from_body[axis]))
        return rows

    def antenna_velocity_rows(self, age_s: float) -> "list[list[float]]":
        rows = [self.new_row(), self.new_row(), self.new_row()]
        for axis, row in enumerate(rows):
            row[VELOCITY + axis] = 1.0
        if self.is_aligned:
            age_s, attitude = self._imu_age_s(age_s), self.motion.ned_from_body
            acceleration_mps2 = self.history.antenna_acceleration(age_s)
            pushed_mps = self._pushed_ned_mps(age_s)
            turned_mps = subtract(self.antenna_swing_ned_mps(), pushed_mps)
            # A gyro bias acts through the lever arm, and through the tilt that it has built up since.
            lever_m = add_scaled(
                self.settings.antenna.offset_m, rotate_back(attitude, pushed_mps), 0.5 * age_s
            )
            for axis, row in enumerate(rows):
                row[ATTITUDE : ATTITUDE + 3] = cross(turned_mps, IDENTITY[axis])
                row[ACCEL_BIAS : ACCEL_BIAS + 3] = scale(attitude[axis], age_s)
                row[self.layout.imu_delay] = acceleration_mps2[axis]
                self.fill_rate_terms(row, cross(lever_m, attitude[axis]))
        return rows

    def fill_rate_terms(self, row: "list[float]", per_rate: Vector) -> None:
        """Fill the gyro's columns of a measurement that grows by `per_rate` times the body's rate."""
        gain = 1 + self.values[YAW_RATE_SCALE]
        row[GYRO_BIAS : GYRO_BIAS + 3] = (-per_rate[0], -per_rate[1], -per_rate[2] * gain)
        row[YAW_RATE_SCALE] = per_rate[2] * self.rate_body_radps[2] / gain

    def _axle_offset_m(self) -> Vector:
        forward_m, right_m, down_m = self.settings.wheel.offset_m
        return forward_m + self.values[self.layout.axle], right_m, down_m

    def axle_velocity_vehicle_mps(self) -> Vector:
        motion = self.motion
        swing_mps = cross(self.rate_body_radps, self._axle_offset_m())
        return rotate(
            self.vehicle_from_body, add(rotate_back(motion.ned_from_body, motion.velocity_ned_mps), swing_mps)
        )

    def axle_velocity_row(self, axis: int, velocity_vehicle_mps: Vector, age_s: float = 0.0) -> "list[float]":
        row, layout = self.new_row(), self.layout
        direction_body = self.vehicle_from_body[axis]
        swept, lever_m = cross(self.rate_body_radps, direction_body), self._axle_offset_m()
        direction_ned = rotate(self.motion.ned_from_body, add_scaled(direction_body, swept, -age_s))
        row[VELOCITY : VELOCITY + 3] = direction_ned
        without_gravity_mps = add_scaled(self.motion.velocity_ned_mps, GRAVITY_NED_MPS2, -age_s)
        row[ATTITUDE : ATTITUDE + 3] = cross(direction_ned, without_gravity_mps)
        row[ACCEL_BIAS : ACCEL_BIAS + 3] = scale(add_scaled(direction_body, swept, -0.5 * age_s), age_s)
        lever_m = add_scaled(
            lever_m, self.motion.ned_from_body[DOWN], -0.5 * GRAVITY_NED_MPS2[DOWN] * age_s**2
        )
        self.fill_rate_terms(row, cross(lever_m, direction_body))
        per_turn, yaw_rad = cross(velocity_vehicle_mps, IDENTITY[axis]), self.values[layout.mount_yaw]
        if abs(velocity_vehicle_mps[FORWARD]) > _ROLLING_MPS:
            row[layout.mount_pitch] = per_turn[1] * math.cos(yaw_rad) - per_turn[0] * math.sin(yaw_rad)
            row[layout.mount_yaw] = per_turn[2]
        row[self.layout.axle] = dot(direction_body, cross(self.rate_body_radps, IDENTITY[FORWARD]))
        return row
