"""What the air usually is at a place and date: by a GPT grid, by a record, or as the standard atmosphere."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wayfix.corrections import Weather
from wayfix.geodesy.rotations import Vector
from wayfix.geodesy.timescales import DAY_S, from_calendar, to_calendar
from wayfix.gnss.precise.vapour import mean_temperature_k, water_mm_per_m
from wayfix.gnss.troposphere import STANDARD_SIGMA_M, zenith_delay_m, zenith_dry_m
from wayfix.gnss.weather import (
    DRY_AIR_M_PER_K,
    J2000_S,
    LAPSE_K_PER_M,
    YEAR_S,
    LocalWeather,
    harmonics,
    pressure_ratio,
)
from wayfix_sim.errors import InputError
from wayfix_sim.formats.weather import gpt

_K2_PRIME_K_PER_HPA, _K3_K2_PER_HPA = 22.1, 3.739e5  # Bevis et al. 1994, J. Appl. Meteorol. 33
# GPT2 has no lambda. This is its mean and its yearly swing by latitude, from RTCA DO-229, A.4.2.4.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_DECREASES, _DECREASE_SWINGS = (2.77, 3.15, 2.57, 1.81, 1.55), (0.0, 0.33, 0.46, 0.74, 0.30)
_LEAST_DAY_NORTH, _LEAST_DAY_SOUTH = 28, 211
_STANDARD_DECREASE = 3.0
# A day's weather departs from the climate: by some 13 hPa, and by a share of the water. Both are estimates.
_DRY_SIGMA_M, _WET_SIGMA_SHARE = 0.03, 0.35
_LOWEST_M, _HIGHEST_M = -500.0, 20000.0


class Air(NamedTuple):
    """Its first five fields are those of a `Weather` record."""

    pressure_hpa: float
    temperature_c: float
    wet_m: float  # at the zenith
    decrease: float  # lambda: the vapour's pressure goes as the air's to the power of lambda + 1
    sigma_m: float
    mean_k: float  # of the vapour column

    def lifted(self, rise_m: float) -> "Air":
        ratio = pressure_ratio(self.temperature_c, rise_m)
        return self._replace(
            pressure_hpa=self.pressure_hpa * ratio,
            temperature_c=self.temperature_c - LAPSE_K_PER_M * rise_m,
            wet_m=self.wet_m * ratio ** (self.decrease + 1),
        )

    @property
    def water_mm(self) -> float:
        return self.wet_m * water_mm_per_m(self.mean_k)

    def dry_m(self, place: Vector) -> float:
        return zenith_dry_m(place[0], place[2], self.pressure_hpa)


Climate = Callable[[float, Vector], Air]  # of GPS time, and of latitude, longitude and ellipsoidal height


def bounded_height_m(place: Vector) -> float:
    return min(max(place[2], _LOWEST_M), _HIGHEST_M)


def wet_delay_m(vapour_hpa: float, mean_k: float, decrease: float) -> float:
    """At the zenith. Askne and Nordius 1987, Radio Science 22(3), (22)."""
    refractivity = _K2_PRIME_K_PER_HPA + _K3_K2_PER_HPA / mean_k
    return 1e-6 * refractivity * DRY_AIR_M_PER_K / (decrease + 1) * vapour_hpa


def standard_air(time_s: float, place: Vector) -> Air:
    """What the core assumes when it is told nothing."""
    height_m = bounded_height_m(place)
    dry_m, celsius = zenith_dry_m(place[0], height_m), 15.0 - LAPSE_K_PER_M * min(height_m, 11000.0)
    pressure_hpa = dry_m / zenith_dry_m(place[0], height_m, 1.0)
    wet_m = zenith_delay_m(place[0], height_m) - dry_m
    return Air(
        pressure_hpa, celsius, wet_m, _STANDARD_DECREASE, STANDARD_SIGMA_M, mean_temperature_k(celsius)
    )


def record_climate(record: Weather) -> Climate:
    """As the core takes the record: it gives way to the standard atmosphere far from its place."""
    local = LocalWeather(record)

    def air(time_s: float, place: Vector) -> Air:
        own, share = local.air(time_s, place[2]), local.share(place)
        pairs = zip((*own, mean_temperature_k(own[1])), standard_air(time_s, place), strict=True)
        return Air(*(usual + share * (value - usual) for value, usual in pairs))

    return air


def grid_climate(grid: gpt.GptGrid) -> Climate:
    """Each corner is brought to the place's height before the four are interpolated."""

    def air(time_s: float, place: Vector) -> Air:
        # GPT3 counts the seasons from the start of each year, with 1 January as day 1.
        origin_s = from_calendar(to_calendar(time_s)[0], 1, 1) - DAY_S if grid.model == "GPT3" else J2000_S
        factors, total = np.array(harmonics(time_s - origin_s)), np.zeros(len(Air._fields))
        for weight, row in grid.corners(math.degrees(place[0]), math.degrees(place[1])):
            found = _at_corner(row, factors, bounded_height_m(place), time_s)
            if found is None:
                raise InputError(grid.path, f"the seasonal terms at {row[0]:g},{row[1]:g} are impossible")
            total += weight * np.array(found)
        return Air(*total.tolist())

    return air


def _at_corner(row: np.ndarray, factors: np.ndarray, height_m: float, time_s: float) -> Air | None:
    """Pressure and temperature as in Lagler et al. 2013, Geophys. Res. Lett. 40."""
    ground_hpa, ground_k = row[gpt.PRESSURE_PA] @ factors / 100, row[gpt.TEMPERATURE_K] @ factors
    humidity = max(row[gpt.HUMIDITY_G_PER_KG] @ factors / 1000, 0.0)  # the fit undershoots in polar winters
    if len(row) > gpt.DECREASE.start:
        decrease, mean_k = max(row[gpt.DECREASE] @ factors, 0.0), row[gpt.MEAN_TEMPERATURE_K] @ factors
    else:
        decrease, mean_k = _usual_decrease(row[0], time_s), None
    if not (250 < ground_hpa < 1200 and 150 < ground_k < 350 and humidity < 0.06 and decrease < 12):
        return None
    rise_m = height_m - row[gpt.UNDULATION_M] - row[gpt.ORTHOMETRIC_HEIGHT_M]
    ratio = math.exp(-rise_m / (DRY_AIR_M_PER_K * ground_k * (1 + 0.6077 * humidity)))
    celsius = ground_k + row[gpt.LAPSE_K_PER_KM] @ factors / 1000 * rise_m - 273.15
    celsius = min(max(celsius, -90.0), 60.0)  # the lapse rate is the ground's, and may be an inversion's
    mean_k = mean_temperature_k(celsius) if mean_k is None else min(max(mean_k, 180.0), 330.0)
    # The height correction of Wang et al. 2022, Remote Sens. 14, (14). Its exponent is lambda + 1.
    vapour_hpa = humidity * ground_hpa / (0.622 + 0.378 * humidity) * ratio ** (decrease + 1)
    wet_m = wet_delay_m(vapour_hpa, mean_k, decrease)
    sigma_m = math.hypot(_DRY_SIGMA_M, _WET_SIGMA_SHARE * wet_m)
    return Air(ground_hpa * ratio, celsius, wet_m, decrease, sigma_m, mean_k)


def _usual_decrease(latitude_deg: float, time_s: float) -> float:
    mean, swing = (
        np.interp(abs(latitude_deg), _LATITUDES_DEG, each) for each in (_DECREASES, _DECREASE_SWINGS)
    )
    least_s = J2000_S + ((_LEAST_DAY_NORTH if latitude_deg >= 0 else _LEAST_DAY_SOUTH) - 1) * DAY_S
    return float(mean - swing * math.cos(2 * math.pi * (time_s - least_s) / YEAR_S))
