"""Finds the first attitude, from rest or on the move, with no heading given.

A provisional attitude follows the gyros and is levelled by the accelerometers; its heading is arbitrary.
A car then takes its heading from its course. Anything else takes it from the angle between the velocity
changes that the IMU and GNSS saw.
"""

import math

from wayfix.geodesy.rotations import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    from_euler,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    subtract,
)
from wayfix.inertial.increments import STEP_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Matrix

_GRAVITY_MPS2 = 9.8
_WINDOW_S = 0.95
_LONGEST_WINDOW_S = 3.0
_LEVELLING_GAIN = 0.1
_SLOWEST_MPS = 0.5
_SHORTEST_PATH_M, _LONGEST_PATH_S = 6.0, 40.0
_LEAST_MATCH_M2PS2 = 2.0
_WORST_HEADING_RAD = 0.17
_REST_MEMORY_S = 20.0  # for this long after a stop, the accelerometers tell forward from reverse
_FASTEST_REVERSE_MPS = 5.0
_LONGEST_REVERSE_S = 15.0
_MATCH_MEMORY = 0.93  # per window
_FEWEST_MATCHES = 4.0


def _tilt_between(found: "Vector", wanted: "Vector") -> "Vector":
    """The rotation that takes one direction to another."""
    axis = cross(found, wanted)
    size = norm(axis)
    return scale(axis, math.atan2(size, dot(found, wanted)) / size) if size > 0 else ZERO


class Alignment:
    def __init__(self, ned_from_body: "Matrix", tilt_sigma_rad: float, heading_sigma_rad: float) -> None:
        self.ned_from_body = ned_from_body
        self.tilt_sigma_rad = tilt_sigma_rad
        self.heading_sigma_rad = heading_sigma_rad


class Aligner:
    def __init__(self, first_push_mps: "Vector") -> None:
        x, y, z = first_push_mps
        self.level_from_body = from_euler(math.atan2(-y, -z), math.atan2(x, math.sqrt(y * y + z * z)), 0.0)
        self.levelled_s, self.has_rested = 0.0, False
        self._push_mps = ZERO  # specific force, summed over the window
        self._window_s = 0.0
        self._window_start_mps: Vector | None = None
        self._rest_steps = 0
        self._since_rest_s = _REST_MEMORY_S
        self._forward_since_rest_mps = 0.0
        self._moving_s = self._path_s = 0.0
        self._path = self._gone_ned_m = (
            ZERO  # the sums of the provisional forward direction, and of GNSS's way
        )
        self._matches = self._along = self._across = self._imu_power = self._gnss_power = 0.0

    def add_step(self, angle_rad: "Vector", velocity_mps: "Vector", is_standing: bool) -> None:
        push = rotate(self.level_from_body, velocity_mps)
        self.level_from_body = multiply(self.level_from_body, from_rotation_vector(angle_rad))
        self._push_mps = add(self._push_mps, push)
        self._window_s += STEP_S
        self.levelled_s += STEP_S
        if is_standing:
            self._rest_steps, self.has_rested = min(self._rest_steps + 1, 20), True
            self._level(_tilt_between(push, (0.0, 0.0, -1.0)), 1 / self._rest_steps)
            self._since_rest_s = self._forward_since_rest_mps = self._moving_s = 0.0
            self._open_window(ZERO)
            self._path_s, self._path, self._gone_ned_m = 0.0, ZERO, ZERO
            return
        self._rest_steps = 0
        self._since_rest_s += STEP_S
        self._forward_since_rest_mps += (
            push[0] * self.level_from_body[0][0] + push[1] * self.level_from_body[1][0]
        )
        if self._window_s > _LONGEST_WINDOW_S:
            self._level_roughly()
            self._open_window(None)

    def add_velocity(
        self, velocity_ned_mps: "Vector", sigma_mps: float, is_car: bool, direction: int
    ) -> "Alignment | None":
        """Offer GNSS's velocity. `direction` is 1 or -1 if a signed wheel sensor tells it, else 0."""
        start = self._window_start_mps
        if start is None:
            self._open_window(velocity_ned_mps if sigma_mps < 2 else None)
            return None
        if self._window_s < _WINDOW_S:
            return None
        change = subtract(velocity_ned_mps, start)
        if is_car:
            found = self._from_course(velocity_ned_mps, change, sigma_mps, direction)
        else:
            found = self._from_matching(change)
        self._level_roughly()
        self._open_window(velocity_ned_mps)
        return found

    def add_way(
        self, gone_ned_m: Vector, span_s: float, sigma_m: float, direction: int
    ) -> "Alignment | None":
        """Offer how far a car's fixes have moved. At a walking pace they give a heading sooner than a course.

        `sigma_m` is how much their error changes meanwhile.
        """
        forward = (self.level_from_body[0][0], self.level_from_body[1][0], 0.0)
        self._path, self._gone_ned_m = (
            add_scaled(self._path, forward, span_s),
            add(self._gone_ned_m, gone_ned_m),
        )
        self._path_s += span_s
        (north, east, _), (x, y, _) = self._gone_ned_m, self._path
        gone_m, straightness = math.sqrt(north * north + east * east), norm(self._path) / self._path_s
        if gone_m < max(sigma_m / _WORST_HEADING_RAD, _SHORTEST_PATH_M) or straightness < 0.8:
            if self._path_s > _LONGEST_PATH_S:
                self._path_s, self._path, self._gone_ned_m = 0.0, ZERO, ZERO
            return None
        self._moving_s = max(self._moving_s, self._path_s)
        direction = direction or self._direction(gone_m / self._path_s)
        if not direction:
            return None
        heading = from_euler(0.0, 0.0, math.atan2(direction * east, direction * north) - math.atan2(y, x))
        sigma_rad = 0.03 + sigma_m / gone_m + (1 - straightness)  # the speed along a bend is not known
        return Alignment(multiply(heading, self.level_from_body), 0.05, sigma_rad)

    def _open_window(self, velocity_ned_mps: "Vector | None") -> None:
        self._window_start_mps, self._push_mps, self._window_s = velocity_ned_mps, ZERO, 0.0

    def _level(self, tilt_rad: "Vector", gain: float) -> None:
        self.level_from_body = multiply(from_rotation_vector(scale(tilt_rad, gain)), self.level_from_body)

    def _level_roughly(self) -> None:
        """Over many seconds, specific force points up. Just after a stop the gyros know better."""
        if self._since_rest_s >= _REST_MEMORY_S:
            gain = max(_LEVELLING_GAIN, self._window_s / self.levelled_s)
            self._level(_tilt_between(self._push_mps, (0.0, 0.0, -1.0)), gain)

    def _direction(self, speed_mps: float) -> int:
        if self._since_rest_s < _REST_MEMORY_S:
            if 0.3 * speed_mps < abs(self._forward_since_rest_mps) < 2 * speed_mps:
                return 1 if self._forward_since_rest_mps > 0 or speed_mps > _FASTEST_REVERSE_MPS else -1
            self._since_rest_s = _REST_MEMORY_S  # the sum has drifted, and would only drift further
        return 1 if speed_mps > _FASTEST_REVERSE_MPS or self._moving_s > _LONGEST_REVERSE_S else 0

    def _from_course(
        self, velocity_ned_mps: "Vector", change_mps: "Vector", sigma_mps: float, direction: int
    ) -> "Alignment | None":
        north, east, _ = velocity_ned_mps
        speed_mps = math.sqrt(north * north + east * east)
        if speed_mps < _SLOWEST_MPS or sigma_mps > _WORST_HEADING_RAD * speed_mps:
            self._moving_s = 0.0
            return None
        self._moving_s += self._window_s
        direction = direction or self._direction(speed_mps)
        if not direction:
            return None
        provisional_rad = math.atan2(self.level_from_body[1][0], self.level_from_body[0][0])
        heading = from_euler(0.0, 0.0, math.atan2(direction * east, direction * north) - provisional_rad)
        attitude, tilt_sigma_rad = multiply(heading, self.level_from_body), 0.02
        if self._since_rest_s >= _REST_MEMORY_S:
            wanted = (change_mps[0], change_mps[1], change_mps[2] - _GRAVITY_MPS2 * self._window_s)
            tilt_rad = _tilt_between(rotate(heading, self._push_mps), wanted)
            attitude = multiply(from_rotation_vector(tilt_rad), attitude)
            tilt_sigma_rad += 1.4 * sigma_mps / (_GRAVITY_MPS2 * self._window_s)
        return Alignment(attitude, tilt_sigma_rad, 0.03 + sigma_mps / speed_mps)

    def _from_matching(self, change_mps: "Vector") -> "Alignment | None":
        imu_x, imu_y, _ = self._push_mps
        north, east, _ = change_mps
        self._matches = _MATCH_MEMORY * self._matches + 1
        self._along = _MATCH_MEMORY * self._along + imu_x * north + imu_y * east
        self._across = _MATCH_MEMORY * self._across + imu_x * east - imu_y * north
        self._imu_power = _MATCH_MEMORY * self._imu_power + imu_x * imu_x + imu_y * imu_y
        self._gnss_power = _MATCH_MEMORY * self._gnss_power + north * north + east * east
        agreement = math.sqrt(self._along**2 + self._across**2)
        if self._matches < _FEWEST_MATCHES or agreement < _LEAST_MATCH_M2PS2:
            return None
        misfit = max(self._imu_power + self._gnss_power - 2 * agreement, 0.0)
        sigma_rad = math.sqrt(misfit / (agreement * self._matches))
        if sigma_rad > _WORST_HEADING_RAD:
            return None
        heading = from_euler(0.0, 0.0, math.atan2(self._across, self._along))
        return Alignment(multiply(heading, self.level_from_body), 0.05, 0.1 + sigma_rad)
