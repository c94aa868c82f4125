"""Strapdown mechanisation in the north-east-down frame. Groves, Principles of GNSS (2nd ed.), 5.4."""

import math

from wayfix.exact import IS_SINGLE
from wayfix.geodesy.earth import EARTH_RATE_RADPS, displace, gravity_mps2, radii_m
from wayfix.geodesy.rotations import (
    IDENTITY,
    ZERO,
    add,
    cross,
    from_rotation_vector,
    multiply,
    orthonormal,
    rotate,
    rotate_back,
    scale,
    subtract,
    turned,
)
from wayfix.inertial.increments import STEP_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Matrix, Vector

_STEPS_PER_REFRESH = 5
_WEST_RAD, _EAST_RAD = -3.14, 3.14  # beyond these, an offset may cross the date line


class Motion:
    """Place (latitude and longitude in radians, height), velocity and attitude. Only it writes the place."""

    def __init__(self) -> None:
        self.place: Vector = ZERO
        self.velocity_ned_mps: Vector = ZERO
        self.ned_from_body: Matrix = IDENTITY
        self.fresh_steps = 0  # until the Earth's terms are computed again
        self._fall_ned_mps = self._frame_turn_body_rad = self._place_per_mps = self._place_per_m = ZERO

    def earth_rate_ned_radps(self) -> "Vector":
        return EARTH_RATE_RADPS * math.cos(self.place[0]), 0.0, -EARTH_RATE_RADPS * math.sin(self.place[0])

    def put(self, place: "Vector") -> None:
        self.place, self.fresh_steps = place, 0

    def move(self, offset_ned_m: "Vector") -> None:
        self.place = displace(self.place, offset_ned_m)

    def nudge(self, offset_ned_m: "Vector") -> None:
        """`move`, while steps keep the Earth's terms fresh."""
        self.place = self.beside(*offset_ned_m)

    def beside(self, north_m: float, east_m: float, down_m: float) -> "Vector":
        """A place close by, for the work of six operations."""
        if not self.fresh_steps:
            self._refresh()
        place, per_m = self.place, self._place_per_m
        if not _WEST_RAD < place[1] < _EAST_RAD:
            return displace(place, (north_m, east_m, down_m))
        return place[0] + north_m * per_m[0], place[1] + east_m * per_m[1], place[2] - down_m

    def coast(self, span_s: float) -> None:
        self.move(scale(self.velocity_ned_mps, span_s))

    def turn(self, angle_ned_rad: "Vector") -> None:
        self.ned_from_body = multiply(from_rotation_vector(angle_ned_rad), self.ned_from_body)

    def _refresh(self) -> None:
        """The Earth's terms, which change too slowly to be worth a step's work."""
        (latitude_rad, _, height_m), velocity_mps = self.place, self.velocity_ned_mps
        along_m, across_m = radii_m(latitude_rad)
        north_per_m, east_per_m = 1 / (along_m + height_m), 1 / (across_m + height_m)
        earth_radps, east_radps = self.earth_rate_ned_radps(), velocity_mps[1] * east_per_m
        frame_radps = add(
            earth_radps, (east_radps, -velocity_mps[0] * north_per_m, -east_radps * math.tan(latitude_rad))
        )
        gravity_ned_mps2 = (0.0, 0.0, gravity_mps2(latitude_rad, height_m))
        # The frame's turn within a step takes half a step's worth from the force that holds the vehicle up.
        coriolis_mps2 = cross(add(earth_radps, frame_radps), velocity_mps)
        held_mps2 = add(gravity_ned_mps2, scale(cross(frame_radps, gravity_ned_mps2), 0.5 * STEP_S))
        self._fall_ned_mps = scale(subtract(held_mps2, coriolis_mps2), STEP_S)
        self._frame_turn_body_rad = rotate_back(self.ned_from_body, scale(frame_radps, STEP_S))
        self._place_per_m = north_per_m, east_per_m / math.cos(latitude_rad), -1.0
        self._place_per_mps = scale(self._place_per_m, 0.5 * STEP_S)
        self.fresh_steps = _STEPS_PER_REFRESH
        if IS_SINGLE:
            self.ned_from_body = orthonormal(self.ned_from_body)

    def advance(self, angle_rad: "Vector", velocity_mps: "Vector") -> "tuple[Vector, Vector]":
        """One step. Returns the velocity from specific force in NED, and the body's turn against NED."""
        if not self.fresh_steps:
            self._refresh()
        self.fresh_steps -= 1
        before, push_mps, fall = (
            self.velocity_ned_mps,
            rotate(self.ned_from_body, velocity_mps),
            self._fall_ned_mps,
        )
        after = self.velocity_ned_mps = (
            before[0] + push_mps[0] + fall[0],
            before[1] + push_mps[1] + fall[1],
            before[2] + push_mps[2] + fall[2],
        )
        place, per_mps = self.place, self._place_per_mps
        self.place = (
            place[0] + (before[0] + after[0]) * per_mps[0],
            place[1] + (before[1] + after[1]) * per_mps[1],
            place[2] + (before[2] + after[2]) * per_mps[2],
        )
        turn_rad = subtract(angle_rad, self._frame_turn_body_rad)
        self.ned_from_body = turned(self.ned_from_body, turn_rad)
        return push_mps, turn_rad
