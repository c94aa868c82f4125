"""From the filter's state to what users see."""

import math

from wayfix import exact
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE, HEADING, SLOW_ERROR_NED_M, VELOCITY
from wayfix.geodesy.rotations import ZERO, Vector, add_scaled, dot, rotate
from wayfix.records import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.single_point import PointFix

VERTICAL_BOUND_SIGMAS = 2.58  # 99% of a normal error
_STALE_S = 1.5
_DOWN_TO_PITCH_DEG = -180 / math.pi
_UNIT_SIGMA_POWER = 4  # twice what the misfit alone asks: among reflections, an epoch may keep the wrong ones


def bound_m(north_m2: float, east_m2: float, shared_m2: float) -> float:
    """The 99% radius of a normal error: 2.58 sigma if it lies along a line, 3.03 if it is round."""
    mean_m2 = 0.5 * (north_m2 + east_m2)
    major_m2 = mean_m2 + math.sqrt(0.25 * (north_m2 - east_m2) ** 2 + shared_m2**2)
    roundness = (2 * mean_m2 - major_m2) / (major_m2 or 1.0)
    return (2.58 + 0.46 * roundness) * math.sqrt(major_m2)


def _point_variances_m2(point: "PointFix", unit_sigma: float) -> "tuple[float, float, float, float]":
    covariance, factor = point.fit.covariance[:3, :3].tolist(), max(unit_sigma, 1.0) ** _UNIT_SIGMA_POWER
    north, east, down = [covariance[axis][axis] * factor + SLOW_ERROR_NED_M[axis] ** 2 for axis in (0, 1, 2)]
    return north, east, down, covariance[0][1] * factor


def point_bound_m(point: "PointFix") -> float:
    north, east, _, shared = _point_variances_m2(point, point.fit.unit_sigma())
    return bound_m(north, east, shared)


def from_point(ins: Ins, point: "PointFix", unit_sigma: float, hdop: "float | None") -> Solution:
    (north, east, down, shared), place = _point_variances_m2(point, unit_sigma), point.place
    return Solution(
        ins.clock.gps_time_s(ins.time_s),
        exact.degrees(place[0]),
        exact.degrees(place[1]),
        place[2],
        "single",
        bound_m(north, east, shared),
        point.fit.used,
        (math.sqrt(north), math.sqrt(east), math.sqrt(down)),
        isb_m=point.isb_m,
        bound_v_m=VERTICAL_BOUND_SIGMAS * math.sqrt(down),
        faults=ins.faults.for_row(ins.time_s),
        hdop=hdop,
        covariance_north_east_m2=shared,
    )


def _antenna_covariance_m2(ins: Ins) -> "tuple[float, float, float, float]":
    """North, east, down, and north with east.

    Along the road, the IMU's place is as unsure as its delay; the antenna's at true time is not.
    """
    cells, size, floor_m2 = ins.ekf.cells, ins.layout.size, ins.floor_m**2
    north_m2, east_m2, down_m2, shared_m2 = cells[0], cells[size + 1], cells[2 * size + 2], cells[1]
    if ins.is_aligned:
        north, east, down = velocity_mps = ins.motion.velocity_ned_mps
        at = ins.layout.imu_delay * size
        half_s2 = 0.5 * cells[at + ins.layout.imu_delay]
        tied = add_scaled((cells[at], cells[at + 1], cells[at + 2]), velocity_mps, half_s2)
        north_m2 += 2 * north * tied[0]
        east_m2 += 2 * east * tied[1]
        down_m2 += 2 * down * tied[2]
        shared_m2 += north * tied[1] + east * tied[0]
    level_m2 = floor_m2 + ins.unseen.level_m2
    return (
        abs(north_m2 + level_m2),
        abs(east_m2 + level_m2),
        abs(down_m2 + floor_m2 + ins.height_floor_m**2),
        shared_m2,
    )


class Readout:
    """The uncertainties are those of the filter's last cycle, at most half a second old."""

    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self._corrections = -1
        self._bound_m = self._bound_v_m = self._shared_m2 = 0.0
        self._position_m = self._velocity_mps = self._attitude_deg = ZERO

    def keep_up(self) -> None:
        if self._corrections == self._ins.corrections:
            return
        ins, self._corrections = self._ins, self._ins.corrections
        north_m2, east_m2, down_m2, shared_m2 = _antenna_covariance_m2(ins)
        self._bound_m, self._shared_m2 = bound_m(north_m2, east_m2, shared_m2), shared_m2
        self._position_m = (math.sqrt(north_m2), math.sqrt(east_m2), math.sqrt(down_m2))
        self._bound_v_m = VERTICAL_BOUND_SIGMAS * self._position_m[2]
        self._velocity_mps = (ins.sigma(VELOCITY), ins.sigma(VELOCITY + 1), ins.sigma(VELOCITY + 2))
        if ins.is_aligned:
            heading_rad = math.sqrt(ins.sigma(HEADING) ** 2 + ins.unseen.heading_rad2)
            tilt_deg = math.degrees(max(ins.sigma(ATTITUDE), ins.sigma(ATTITUDE + 1)))
            self._attitude_deg = (tilt_deg, tilt_deg, math.degrees(heading_rad))

    def solution(self, satellites: int, hdop: "float | None") -> Solution:
        ins = self._ins
        if self._corrections != ins.corrections:
            self.keep_up()
        (latitude_rad, longitude_rad, height_m), velocity_mps = ins.antenna_at(0.0)
        is_aided = ins.time_s - ins.gnss_time_s < _STALE_S
        return Solution(
            ins.clock.gps_time_s(ins.time_s),
            exact.degrees(latitude_rad),
            exact.degrees(longitude_rad),
            height_m,
            ins.status if is_aided else "dead-reckoning",
            self._bound_m,
            satellites if is_aided else 0,
            self._position_m,
            velocity_mps,
            self._velocity_mps,
            _vehicle_attitude_deg(ins) if ins.is_aligned else None,
            self._attitude_deg if ins.is_aligned else None,
            None,
            ins.zenith_delay_m,
            None,
            self._bound_v_m,
            ins.faults.for_row(ins.time_s),
            hdop if is_aided else None,
            None,
            self._shared_m2,
            None,
            None,
            ins.fixed_ambiguities if is_aided and ins.status != "filter" else None,
        )


def widen(row: Solution, level_m2: float) -> None:
    if level_m2:
        north_m, east_m, down_m = row.position_sigma_ned_m
        north_m2, east_m2 = north_m * north_m + level_m2, east_m * east_m + level_m2
        row.position_sigma_ned_m = math.sqrt(north_m2), math.sqrt(east_m2), down_m
        row.bound_h_m = bound_m(north_m2, east_m2, row.covariance_north_east_m2 or 0.0)


def level_deg(ins: Ins, down_body: Vector) -> "tuple[float, float]":
    """The vehicle's roll and pitch."""
    below_forward, below_right, below_down = rotate(ins.vehicle_from_body, down_body)
    pitch_rad = math.atan2(-below_forward, math.sqrt(below_right**2 + below_down**2))
    return math.degrees(math.atan2(below_right, below_down)), math.degrees(pitch_rad)


def _vehicle_attitude_deg(ins: Ins) -> Vector:
    (north, east, down), below, vehicle = ins.forward_ned, ins.motion.ned_from_body[2], ins.vehicle_from_body
    roll_rad = math.atan2(dot(vehicle[1], below), dot(vehicle[2], below))
    pitch_rad = math.asin(down) if -1.0 < down < 1.0 else math.copysign(math.pi / 2, down)
    heading_deg = math.degrees(math.atan2(east, north))
    return (
        math.degrees(roll_rad),
        pitch_rad * _DOWN_TO_PITCH_DEG,
        heading_deg if heading_deg >= 0.0 else heading_deg + 360.0,
    )


def learned(ins: Ins) -> "dict[str, float]":
    layout, found = ins.layout, {}
    for block in layout.blocks:
        for index, label in block.named(block.label) if block.label else ():
            found[label] = block.offset + ins.values[index] / block.unit
    if layout.has("wheel_delay"):  # the state is the delay behind the IMU
        late_s = ins.values[layout.imu_delay] + ins.values[layout.wheel_delay]
        found["wheel delay (s)"] = ins.settings.wheel.delay_s + late_s
    return found
