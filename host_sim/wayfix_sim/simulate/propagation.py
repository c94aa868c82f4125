"""The way from satellite to antenna: light time, Earth rotation and atmosphere. None of it is the core's."""

import math

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.simulate.broadcast import klobuchar
from wayfix_sim.simulate.sampling import generator
from wayfix_sim.simulate.scenario import Scenario
from wayfix_sim.simulate.trajectory import EARTH_RATE_RADPS, metres_per_radian
from wayfix_sim.simulate.turbulence import Turbulence

LIGHT_MPS = 299792458.0
_VAPOUR_HEIGHT_M, _IONOSPHERE_HEIGHT_M = 1.5e3, 350e3


def lines_of_sight_m(states: Array, before_s: Array, antenna_ecef_m: Array) -> Array:
    """ECEF vectors (a row each) from the antenna to where the signals that reach it now were sent.

    `states` holds the satellites as they were `before_s` ago, which is about the travel time.
    """
    travel_s = before_s
    for _ in range(3):
        x_m, y_m, z_m = states[:3] + states[3:6] * (before_s - travel_s)
        turned_m = (x_m + 1j * y_m) * np.exp(-1j * EARTH_RATE_RADPS * travel_s)
        lines_m: Array = np.array([turned_m.real, turned_m.imag, z_m]).T - antenna_ecef_m
        travel_s = np.sqrt((lines_m**2).sum(axis=1)) / LIGHT_MPS
    return lines_m


def look_angles_rad(lines_ecef_m: Array, ecef_from_ned: Array) -> tuple[Array, Array]:
    """Azimuth and elevation."""
    north_m, east_m, down_m = (lines_ecef_m @ ecef_from_ned).T
    return np.arctan2(east_m, north_m), np.arctan2(-down_m, np.hypot(north_m, east_m))


class Atmosphere:
    """The standard models, each off by a seeded amount that lasts the whole drive."""

    def __init__(self, scenario: Scenario) -> None:
        random, sky = generator(scenario.seed, "atmosphere"), scenario.sky
        coefficients = klobuchar(scenario).coefficients
        self._alphas, self._betas = coefficients[3::-1], coefficients[:3:-1]  # highest power first
        self._ionosphere_scale = math.exp(sky.ionosphere_error * random.standard_normal())
        self._gradients_per_semicircle = 4 * sky.ionosphere_error * random.standard_normal(2)
        self._origin_rad = np.radians([scenario.latitude_deg, scenario.longitude_deg])
        self._wet_m = max(0.0, 0.12 + sky.troposphere_error_m * random.standard_normal())
        self._start_s, self._is_turbulent = scenario.start_time_s, sky.turbulence > 0
        self._scale_m = metres_per_radian(self._origin_rad[0], np.array(scenario.height_m))
        self._vapour = Turbulence(generator(scenario.seed, "vapour"), 0.008 * sky.turbulence, 10.0)
        self._electrons = Turbulence(generator(scenario.seed, "electrons"), 0.02 * sky.turbulence, 50.0)

    def turbulent_m(
        self, time_s: float, geodetic: Array, azimuth_rad: Array, elevation_rad: Array
    ) -> tuple[Array | float, Array | float]:
        """What turbulence adds to the troposphere and to L1's ionosphere, where each ray crosses them."""
        if not self._is_turbulent:
            return 0.0, 0.0
        north_m, east_m = (geodetic[:2] - self._origin_rad) * self._scale_m[:2]
        place_m, towards, since_s = north_m + 1j * east_m, np.exp(1j * azimuth_rad), time_s - self._start_s
        crossing_m = place_m + towards * _VAPOUR_HEIGHT_M / np.tan(elevation_rad)
        sin_zenith = np.cos(elevation_rad) / (1 + _IONOSPHERE_HEIGHT_M / 6371e3)
        piercing_m = place_m + towards * 6371e3 * (math.pi / 2 - elevation_rad - np.arcsin(sin_zenith))
        return (
            self._vapour.delay_m(since_s, crossing_m) / np.sin(elevation_rad),
            self._electrons.delay_m(since_s, piercing_m) / np.sqrt(1 - sin_zenith**2),
        )

    def troposphere_m(self, geodetic: Array, elevation_rad: Array) -> Array:
        """Saastamoinen's hydrostatic zenith delay in the standard atmosphere, with Chao's mapping."""
        latitude_rad, _, height_m = geodetic
        pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
        dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * latitude_rad) - 2.8e-7 * height_m)
        wet_m = self._wet_m * math.exp(-height_m / 2000)
        sine, tangent = np.sin(elevation_rad), np.tan(elevation_rad)
        dry_slant_m = dry_m / (sine + 0.00143 / (tangent + 0.0445))
        delay_m: Array = dry_slant_m + wet_m / (sine + 0.00035 / (tangent + 0.017))
        return delay_m

    def ionosphere_m(self, time_s: float, geodetic: Array, azimuth_rad: Array, elevation_rad: Array) -> Array:
        """On L1: IS-GPS-200, figure 20-4, in semicircles, then scaled and tilted."""
        elevation = elevation_rad / math.pi
        reach = 0.0137 / (elevation + 0.11) - 0.022
        north, east = reach * np.cos(azimuth_rad), reach * np.sin(azimuth_rad)
        latitude = np.clip(geodetic[0] / math.pi + north, -0.416, 0.416)
        longitude = geodetic[1] / math.pi + east / np.cos(latitude * math.pi)
        magnetic = latitude + 0.064 * np.cos((longitude - 1.617) * math.pi)
        local_s = (43200 * longitude + time_s % 86400) % 86400
        phase_rad = math.tau * (local_s - 50400) / np.maximum(np.polyval(self._betas, magnetic), 72000)
        daylight = np.cos(np.minimum(np.abs(phase_rad), math.pi / 2))
        vertical_s = 5e-9 + np.maximum(np.polyval(self._alphas, magnetic), 0) * daylight
        moved = (geodetic[:2] - self._origin_rad) / math.pi  # the tilt stays over the ground
        north, east = north + moved[0], east + moved[1] * math.cos(geodetic[0])
        tilt = np.exp(self._gradients_per_semicircle[0] * north + self._gradients_per_semicircle[1] * east)
        slant = 1 + 16 * (0.53 - elevation) ** 3
        delay_m: Array = LIGHT_MPS * vertical_s * slant * self._ionosphere_scale * tilt
        return delay_m
