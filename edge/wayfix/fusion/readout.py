"""From the filter's state to what users see."""

import math

from wayfix.fusion.aids.code import SLOW_ERROR_NED_M
from wayfix.fusion.layout import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, VELOCITY
from wayfix.fusion.state import State
from wayfix.geodesy.rotations import ZERO, add_scaled, dot, rotate
from wayfix.gnss.single_point import PointFix
from wayfix.records import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_STALE_S = 1.5
_ROUGH_POWER = 4  # twice what the misfit alone asks: among reflections, an epoch may keep the wrong ones


def bound_m(north_m2: float, east_m2: float, shared_m2: float) -> float:
    """The 99% radius of a normal error: 2.58 sigma if it lies along a line, 3.03 if it is round."""
    mean_m2 = 0.5 * (north_m2 + east_m2)
    major_m2 = mean_m2 + math.sqrt(0.25 * (north_m2 - east_m2) ** 2 + shared_m2**2)
    roundness = (2 * mean_m2 - major_m2) / major_m2
    return (2.58 + 0.46 * roundness) * math.sqrt(major_m2)


def from_point(point: PointFix, roughness: float) -> Solution:
    covariance = point.fit.covariance * roughness**_ROUGH_POWER
    latitude_rad, longitude_rad, height_m = point.place
    north, east, down = (float(covariance[axis, axis]) + SLOW_ERROR_NED_M[axis] ** 2 for axis in (0, 1, 2))
    return Solution(
        point.time_s,
        math.degrees(latitude_rad),
        math.degrees(longitude_rad),
        height_m,
        "single",
        bound_m(north, east, float(covariance[0, 1])),
        point.fit.used,
        (math.sqrt(north), math.sqrt(east), math.sqrt(down)),
        isb_m=point.isb_m,
    )


def _antenna_covariance_m2(state: State) -> "tuple[float, float, float, float]":
    """North, east, down, and north with east.

    Along the road, the IMU's place is as unsure as its delay; the antenna's at true time is not.
    """
    cells, size, floor_m2 = state.kalman.cells, state.layout.size, state.floor_m**2
    north_m2, east_m2, down_m2, shared_m2 = cells[0], cells[size + 1], cells[2 * size + 2], cells[1]
    if state.is_aligned:
        north, east, down = velocity_mps = state.motion.velocity_ned_mps
        at = state.layout.imu_delay * size
        half_s2 = 0.5 * cells[at + state.layout.imu_delay]
        tied = add_scaled((cells[at], cells[at + 1], cells[at + 2]), velocity_mps, half_s2)
        north_m2 += 2 * north * tied[0]
        east_m2 += 2 * east * tied[1]
        down_m2 += 2 * down * tied[2]
        shared_m2 += north * tied[1] + east * tied[0]
    return abs(north_m2 + floor_m2), abs(east_m2 + floor_m2), abs(down_m2 + floor_m2), shared_m2


class Readout:
    """The uncertainties are those of the filter's last cycle, at most half a second old."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._corrections = -1
        self._bound_m = 0.0
        self._position_m = self._velocity_mps = self._attitude_deg = ZERO

    def _refresh(self) -> None:
        state, self._corrections = self._state, self._state.corrections
        north_m2, east_m2, down_m2, shared_m2 = _antenna_covariance_m2(state)
        self._bound_m = bound_m(north_m2, east_m2, shared_m2)
        self._position_m = (math.sqrt(north_m2), math.sqrt(east_m2), math.sqrt(down_m2))
        self._velocity_mps = (state.sigma(VELOCITY), state.sigma(VELOCITY + 1), state.sigma(VELOCITY + 2))
        if state.is_aligned:
            tilt_deg = math.degrees(max(state.sigma(ATTITUDE), state.sigma(ATTITUDE + 1)))
            self._attitude_deg = (tilt_deg, tilt_deg, math.degrees(state.sigma(ATTITUDE + 2)))

    def solution(self, satellites: int) -> Solution:
        state = self._state
        if self._corrections != state.corrections:
            self._refresh()
        (latitude_rad, longitude_rad, height_m), velocity_mps = state.antenna_at(0.0)
        is_aided = state.time_s - state.gnss_time_s < _STALE_S
        return Solution(
            state.time_s,
            math.degrees(latitude_rad),
            math.degrees(longitude_rad),
            height_m,
            state.status if is_aided else "dead-reckoning",
            self._bound_m,
            satellites if is_aided else 0,
            self._position_m,
            velocity_mps,
            self._velocity_mps,
            _vehicle_attitude_deg(state) if state.is_aligned else None,
            self._attitude_deg if state.is_aligned else None,
            None,
            state.zenith_delay_m,
        )


def _vehicle_attitude_deg(state: State) -> "Vector":
    north, east, down = state.motion.ned_from_body
    forward = state.vehicle_from_body[0]
    below_forward, below_right, below_down = rotate(state.vehicle_from_body, down)
    return (
        math.degrees(math.atan2(below_right, below_down)),
        math.degrees(math.atan2(-below_forward, math.sqrt(below_right**2 + below_down**2))),
        math.degrees(math.atan2(dot(east, forward), dot(north, forward))) % 360,
    )


def learned(state: State) -> "dict[str, float]":
    layout, values, found = state.layout, state.values, {}
    if layout.wheel_scale:
        found["wheel scale"] = 1 + values[layout.wheel_scale]
    if layout.mount:
        found["mount pitch (deg)"] = math.degrees(values[layout.mount])
        found["mount yaw (deg)"] = math.degrees(values[layout.mount + 1])
        found["rear axle ahead of IMU (m)"] = state.settings.wheel.offset_m[0] + values[layout.axle]
    if layout.wheel_delay:
        late_s = values[layout.imu_delay] + values[layout.wheel_delay]
        found["wheel delay (s)"] = state.settings.wheel.delay_s + late_s
    if layout.has_imu:
        found["IMU delay (s)"] = state.settings.imu.delay_s + values[layout.imu_delay]
        for axis, name in enumerate(("forward", "right", "down")):
            found[f"gyro bias {name} (deg/s)"] = math.degrees(values[GYRO_BIAS + axis])
            found[f"accelerometer bias {name} (m/s2)"] = values[ACCEL_BIAS + axis]
    return found
