"""Lays the route on hilly ground on the ellipsoid: the vehicle's pose in ECEF at any time.

The geodesy is written anew here, so that a mistake in the core's does not cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.simulate.route import Course, Progress
from wayfix_sim.simulate.sampling import generator
from wayfix_sim.simulate.scenario import Scenario, Triple

EQUATOR_RADIUS_M = 6378137.0
EARTH_RATE_RADPS = 7.2921151467e-5
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_HILL_WAVELENGTHS_M = np.array([500.0, 900.0, 1700.0])

# Typical of a family car, in radians per m/s^2.
_ROLL_GRADIENT, _PITCH_GRADIENT, _SLIP_GRADIENT = math.radians(0.4), math.radians(0.2), math.radians(0.25)


class Pose(NamedTuple):
    """The first axis of each field is time."""

    geodetic: Array  # of the rear axle: latitude and longitude in radians, and height
    axle_ecef_m: Array
    ecef_from_ned: Array
    ecef_from_vehicle: Array
    speed_mps: Array  # of the rear axle over the ground, negative in reverse
    progress: Progress

    def point_ecef_m(self, from_axle_m: Array) -> Array:
        point: Array = self.axle_ecef_m + self.ecef_from_vehicle @ from_axle_m
        return point


def rotation(roll_rad: Array | float, pitch_rad: Array | float, yaw_rad: Array | float) -> Array:
    """Matrices that take a turned forward-right-down frame to the frame it was turned from."""
    matrices: Array = _about(2, yaw_rad) @ _about(1, pitch_rad) @ _about(0, roll_rad)
    return matrices


def _about(axis: int, angle_rad: Array | float) -> Array:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrices = np.zeros((*np.shape(angle_rad), 3, 3))
    matrices[..., axis, axis] = 1
    matrices[..., first, first] = matrices[..., second, second] = np.cos(angle_rad)
    matrices[..., second, first] = np.sin(angle_rad)
    matrices[..., first, second] = -np.sin(angle_rad)
    return matrices


def metres_per_radian(latitude_rad: Array, height_m: Array) -> tuple[Array, Array]:
    """Of latitude, and of longitude."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude_rad) ** 2
    normal_m = EQUATOR_RADIUS_M / np.sqrt(squeeze)
    meridian_m = normal_m * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return meridian_m + height_m, (normal_m + height_m) * np.cos(latitude_rad)


def ecef_from_geodetic(latitude_rad: Array, longitude_rad: Array, height_m: Array) -> Array:
    normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude_rad) ** 2)
    from_axis_m = (normal_m + height_m) * np.cos(latitude_rad)
    z_m = (normal_m * (1 - _ECCENTRICITY_SQUARED) + height_m) * np.sin(latitude_rad)
    return np.column_stack([from_axis_m * np.cos(longitude_rad), from_axis_m * np.sin(longitude_rad), z_m])


class Trajectory:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._course = Course(scenario)
        self._origin = np.radians([scenario.latitude_deg, scenario.longitude_deg])
        self._map_scale_m = metres_per_radian(self._origin[0], np.array(scenario.height_m))
        bearings_rad, self._hill_phases_rad = generator(scenario.seed, "hills").uniform(0, math.tau, (2, 3))
        self._hill_waves = math.tau / _HILL_WAVELENGTHS_M * np.exp(1j * bearings_rad)
        self._hill_heights_m = scenario.route.slope / 2 * _HILL_WAVELENGTHS_M / math.tau

    def from_axle_m(self, from_imu_m: Triple) -> Array:
        offset_m: Array = np.subtract(from_imu_m, self._scenario.wheel.offset_m)
        return offset_m

    def pose(self, elapsed_s: Array) -> Pose:
        progress = self._course.at(elapsed_s)
        latitude_rad = self._origin[0] + progress.place_m.real / self._map_scale_m[0]
        longitude_rad = self._origin[1] + progress.place_m.imag / self._map_scale_m[1]
        height_m, uphill = self._ground(progress.place_m)
        for from_m, length_m, rise_m in self._scenario.route.ramps:
            angle_rad = math.tau * np.clip((progress.driven_m - from_m) / length_m, 0, 1)
            height_m = height_m + rise_m * (angle_rad - np.sin(angle_rad)) / math.tau
            uphill = uphill + rise_m / length_m * (1 - np.cos(angle_rad)) * np.exp(1j * progress.heading_rad)

        # Away from the start, a metre on the map is not quite a metre on the ground.
        north_m, east_m = metres_per_radian(latitude_rad, height_m)
        north = np.cos(progress.heading_rad) * north_m / self._map_scale_m[0]
        east = np.sin(progress.heading_rad) * east_m / self._map_scale_m[1]
        level = np.hypot(north, east)
        rise = uphill * np.exp(-1j * progress.heading_rad)  # ahead + i to the right
        ned_from_road = rotation(-np.arctan(rise.imag), np.arctan2(rise.real, level), np.arctan2(east, north))
        ecef_from_ned = rotation(0.0, -latitude_rad - math.pi / 2, longitude_rad)
        return Pose(
            np.column_stack([latitude_rad, longitude_rad, height_m]),
            ecef_from_geodetic(latitude_rad, longitude_rad, height_m),
            ecef_from_ned,
            ecef_from_ned @ ned_from_road @ self._road_from_vehicle(progress),
            progress.speed_mps * np.hypot(level, rise.real),
            progress,
        )

    def _ground(self, place_m: Array) -> tuple[Array, Array]:
        """Height, and its gradient as north + i east."""
        angle_rad = np.outer(place_m, self._hill_waves.conj()).real + self._hill_phases_rad
        above_start_m = (np.sin(angle_rad) - np.sin(self._hill_phases_rad)) @ self._hill_heights_m
        gradient = np.cos(angle_rad) @ (self._hill_heights_m * self._hill_waves)
        return self._scenario.height_m + above_start_m, gradient

    def _road_from_vehicle(self, progress: Progress) -> Array:
        """The body leans out of a turn, points into it, and lifts its nose as it speeds up."""
        sway = self._scenario.route.sway
        along_mps2, across_mps2 = sway * progress.along_mps2, sway * progress.across_mps2
        return rotation(
            -_ROLL_GRADIENT * across_mps2, _PITCH_GRADIENT * along_mps2, _SLIP_GRADIENT * across_mps2
        )
