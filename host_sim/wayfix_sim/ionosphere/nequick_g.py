"""NeQuick G, Galileo's ionosphere model, on the Joint Research Centre's code in the `nequick` package.

Integrating a ray is slow, so time, place and direction are rounded and each rounded ray is integrated once.
A result depends on the arguments alone, never on earlier calls. Under a very active Sun the rounding costs
1.2 cm rms above 5 degrees of elevation, and over 5 cm in one ray of a hundred.
"""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.timescales import leap_seconds
from wayfix_sim.formats.source import Vector
from wayfix_sim.ionosphere.shell import METRES_PER_TECU, obliquity, pierce_points_deg

_EARTH_RADIUS_M = 6371.2e3  # the model's Earth is a sphere
_SATELLITE_HEIGHT_M = 20200e3  # GPS's, for all: little lies above it
_THIN_SHELL = 6371.2 / (6371.2 + 450.0)  # carries a delay over to a nearby elevation
_LOWEST_ELEVATION_RAD = math.radians(0.5)  # the package refuses rays that dip
_LOWEST_M, _HIGHEST_M = -1e4, 1e5

_TIME_STEP_S = 10
_PLACE_STEP_RAD = math.radians(0.02)
_HEIGHT_STEP_M = 200.0
_DIRECTION_STEP_RAD = math.radians(0.1)
_MOST_RAYS = 10000

_Setting = tuple[int, int, int, int]  # time, latitude, longitude and height, in steps


class NequickModel:
    """`coefficients` are the three that Galileo broadcasts. Raises ImportError without the package."""

    def __init__(self, coefficients: Sequence[float]) -> None:
        from nequick import NeQuick

        if len(coefficients) != 3 or not all(map(math.isfinite, coefficients)):
            raise ValueError("NeQuick G takes three finite coefficients")
        self._model = NeQuick(*coefficients)
        self._vertical_m: dict[tuple[_Setting, complex], float] = {}

    def delay_m(self, time_s: float, place: Vector, azimuth_rad: Array, elevation_rad: Array) -> Array | None:
        """Slant delays at GPS L1. None for a place far under the ground, or up in the ionosphere."""
        if not (_LOWEST_M < place[2] < _HIGHEST_M and abs(place[0]) <= math.pi / 2):
            return None
        setting = (
            round((time_s - leap_seconds(time_s)) / _TIME_STEP_S),
            round(place[0] / _PLACE_STEP_RAD),
            round(place[1] / _PLACE_STEP_RAD),
            round(place[2] / _HEIGHT_STEP_M),
        )
        # Round on a sky plot, north + i east: near the zenith, azimuth itself changes fast.
        zenith_rad = math.pi / 2 - np.maximum(elevation_rad, _LOWEST_ELEVATION_RAD)
        spots = np.round(zenith_rad / _DIRECTION_STEP_RAD * np.exp(1j * azimuth_rad)).tolist()
        if len(self._vertical_m) > _MOST_RAYS:
            self._vertical_m.clear()
        if new_spots := [spot for spot in spots if (setting, spot) not in self._vertical_m]:
            self._integrate(setting, new_spots)
        vertical_m = np.array([self._vertical_m[setting, spot] for spot in spots])
        delay_m: Array = vertical_m * obliquity(elevation_rad, _THIN_SHELL)
        return delay_m

    def _integrate(self, setting: _Setting, spots: list[complex]) -> None:
        utc = datetime(1980, 1, 6) + timedelta(seconds=setting[0] * _TIME_STEP_S)
        place = (setting[1] * _PLACE_STEP_RAD, setting[2] * _PLACE_STEP_RAD, setting[3] * _HEIGHT_STEP_M)
        elevation_rad = math.pi / 2 - np.abs(spots) * _DIRECTION_STEP_RAD
        radius_ratio = (_EARTH_RADIUS_M + place[2]) / (_EARTH_RADIUS_M + _SATELLITE_HEIGHT_M)
        satellites_deg = pierce_points_deg(place, np.angle(spots), elevation_rad, radius_ratio)
        # Longitude goes first, whatever the package's own help says.
        receiver = (math.degrees(place[1]), min(max(math.degrees(place[0]), -90.0), 90.0), place[2])
        factors = METRES_PER_TECU / obliquity(elevation_rad, _THIN_SHELL)
        for spot, factor, latitude_deg, longitude_deg in zip(spots, factors, *satellites_deg, strict=True):
            tecu = self._model.compute_stec(utc, *receiver, longitude_deg, latitude_deg, _SATELLITE_HEIGHT_M)
            self._vertical_m[setting, spot] = tecu * factor
