"""Moves a row from the antenna to another point, and adds its motion. Imported only if a rig asks."""

import math

from wayfix import exact
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import ZERO, Vector, add, cross, rotate, rotate_back, scale, subtract
from wayfix.inertial.increments import STEP_S, STEPS_PER_S
from wayfix.records import Solution

_BOUND_SIGMAS = 2.58  # 99% of a normal error along a line
_UNKNOWN_TILT_RAD = 0.05  # of a vehicle on a road
_SLIP_SHIFT_M = 0.25  # tyres slip in turns, which puts the learned axle ahead of the true one


class Output:
    """`lever_ned_m` is what the attitude moved the last row by."""

    def __init__(self, ins: Ins) -> None:
        self._ins, self._asked = ins, ins.settings.output
        self._learns_axle = (
            self._asked.at == "axle" and ins.layout.has_mount and ins.settings.wheel.offset_m == ZERO
        )
        self.lever_ned_m = self._swing_ned_mps = ZERO
        self._swung_s = LONG_AGO_S

    def _from_antenna_m(self) -> Vector:
        """A rig's axle stays where the rig puts it, so that the point is fixed to the vehicle."""
        ins, at = self._ins, self._asked.at
        point_m = ins.settings.wheel.offset_m if at == "axle" else ZERO if isinstance(at, str) else at
        if self._learns_axle:
            point_m = (ins.values[ins.layout.axle], 0.0, 0.0)
        return ZERO if at == "antenna" else subtract(point_m, ins.settings.antenna.offset_m)

    def complete(self, row: Solution) -> None:
        ins, lever_m = self._ins, self._from_antenna_m()
        swing_mps = self.lever_ned_m = ZERO
        if lever_m != ZERO or self._learns_axle:
            if row.attitude_deg:
                lever_body_m = rotate_back(ins.vehicle_from_body, lever_m)  # users measure along the vehicle
                self.lever_ned_m = rotate(ins.motion.ned_from_body, lever_body_m)
                swing_mps = rotate(ins.motion.ned_from_body, cross(ins.rate_body_radps, lever_body_m))
            self._move(row, lever_m, swing_mps)
        if row.attitude_deg and self._asked.motion:
            gain_mps = ins.history.antenna_gain(STEP_S)[0]  # the filter's corrections are not in it
            if ins.time_s - self._swung_s < 1.5 * STEP_S:
                gain_mps = add(gain_mps, subtract(swing_mps, self._swing_ned_mps))
            self._swing_ned_mps, self._swung_s = swing_mps, ins.time_s
            gain_mps = rotate(ins.vehicle_from_body, rotate_back(ins.motion.ned_from_body, gain_mps))
            row.acceleration_mps2 = scale(gain_mps, STEPS_PER_S)
            row.turn_rate_dps = scale(rotate(ins.vehicle_from_body, ins.rate_body_radps), 180 / math.pi)

    def _move(self, row: Solution, lever_m: Vector, swing_mps: Vector) -> None:
        """Without a heading only the height can move, and the point may lie in any direction."""
        ins, level_m = self._ins, math.sqrt(lever_m[0] ** 2 + lever_m[1] ** 2)
        offset_m = self.lever_ned_m if row.attitude_deg else (0.0, 0.0, lever_m[2])
        place = exact.radians(row.latitude_deg), exact.radians(row.longitude_deg), row.height_m
        latitude_rad, longitude_rad, row.height_m = displace(place, offset_m)
        row.latitude_deg, row.longitude_deg = exact.degrees(latitude_rad), exact.degrees(longitude_rad)
        if row.velocity_ned_mps:
            row.velocity_ned_mps = add(row.velocity_ned_mps, swing_mps)
        axle_m = ins.sigma(ins.layout.axle) + _SLIP_SHIFT_M if self._learns_axle else 0.0
        if row.attitude_sigma_deg:
            tilt_rad, _, heading_rad = scale(row.attitude_sigma_deg, math.pi / 180)
            added_m2 = (level_m * heading_rad) ** 2 + (lever_m[2] * tilt_rad) ** 2 + axle_m**2
            row.bound_h_m = math.sqrt(row.bound_h_m**2 + _BOUND_SIGMAS**2 * added_m2)
        else:
            tilt_rad, added_m2 = _UNKNOWN_TILT_RAD, level_m**2 / 2 + axle_m**2
            row.bound_h_m += level_m + _BOUND_SIGMAS * (axle_m + abs(lever_m[2]) * tilt_rad)
        raised_m2, (north_m, east_m, down_m) = (level_m * tilt_rad) ** 2, row.position_sigma_ned_m
        row.bound_v_m = math.sqrt((row.bound_v_m or 0.0) ** 2 + _BOUND_SIGMAS**2 * raised_m2)
        row.position_sigma_ned_m = (
            math.sqrt(north_m**2 + added_m2),
            math.sqrt(east_m**2 + added_m2),
            math.sqrt(down_m**2 + raised_m2),
        )
