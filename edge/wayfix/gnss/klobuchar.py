"""Klobuchar's ionosphere model, as GPS broadcasts it and in BeiDou's variant. Delays are at GPS L1."""

import math

from wayfix.arrays import Array, np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S
from wayfix.gnss.signals import L1_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.geodesy.rotations import Vector

# For when nothing was broadcast: GPS's own of 2004-01-01, a day midway down a solar cycle.
DEFAULT_COEFFICIENTS = (1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7, 1.167e5, -2.294e5, -1.311e5, 1.049e6)

_NIGHT_S = 5e-9
_PEAK_S = 50400.0
_COSINE_SERIES = (1.0, -1 / 2, 1 / 24, 0.0)
_B1I_HZ = 1561.098e6
_BEIDOU_SHELL = 6378.0 / (6378.0 + 375.0)


def _cubic(coefficients: "Sequence[float]", x: Array) -> Array:
    value: Array = x * coefficients[3]
    for coefficient in (coefficients[2], coefficients[1]):
        value += coefficient
        value *= x
    value += coefficients[0]
    return value


def _from_peak_days(longitude_semicircles: Array, time_s: float) -> Array:
    days: Array = longitude_semicircles * 0.5
    days += time_s % DAY_S / DAY_S
    days -= np.floor(days)
    days -= _PEAK_S / DAY_S
    return days


def obliquity(elevation_rad: Array) -> Array:
    """Slant over vertical delay."""
    factor: Array = 0.53 * math.pi - elevation_rad
    factor *= factor * factor
    factor *= 16 / math.pi**3
    factor += 1.0
    return factor


def gps_delay_m(
    coefficients: "Sequence[float]", time_s: float, place: "Vector", azimuth_rad: Array, elevation_rad: Array
) -> Array:
    """IS-GPS-200, figure 20-4. Angles within are semicircles. It works in place, to spare a board's heap."""
    earth_angle = 0.0137 * math.pi / (elevation_rad + 0.11 * math.pi)
    earth_angle -= 0.022
    latitude = np.cos(azimuth_rad)
    latitude *= earth_angle
    latitude += place[0] / math.pi
    latitude = np.minimum(np.maximum(latitude, -0.416), 0.416)
    longitude = np.sin(azimuth_rad)
    longitude *= earth_angle
    longitude /= np.cos(latitude * math.pi)
    longitude += place[1] / math.pi
    latitude += 0.064 * np.cos((longitude - 1.617) * math.pi)  # now geomagnetic
    squared = _from_peak_days(longitude, time_s)
    squared *= 2 * math.pi * DAY_S
    squared /= np.maximum(_cubic(coefficients[4:], latitude), 72000.0)
    squared *= squared
    delay: Array = np.maximum(_cubic(coefficients[:4], latitude), 0.0)
    delay *= _cubic(_COSINE_SERIES, squared) * (squared < 1.57**2)
    delay += _NIGHT_S
    delay *= obliquity(elevation_rad)
    delay *= LIGHT_SPEED_MPS
    return delay


def beidou_delay_m(
    coefficients: "Sequence[float]", time_s: float, place: "Vector", azimuth_rad: Array, elevation_rad: Array
) -> Array:
    """BDS-SIS-ICD-B1I 3.0, 5.2.4.7: geographic latitude, a true cosine and a shell at 375 km."""
    sin_zenith = _BEIDOU_SHELL * np.cos(elevation_rad)
    cos_zenith = np.sqrt(1.0 - sin_zenith * sin_zenith)
    earth_angle = math.pi / 2 - elevation_rad - np.arctan2(sin_zenith, cos_zenith)
    sin_angle = np.sin(earth_angle)
    sin_latitude = math.sin(place[0]) * np.cos(earth_angle) + math.cos(place[0]) * sin_angle * np.cos(
        azimuth_rad
    )
    cos_latitude = np.sqrt(np.maximum(1.0 - sin_latitude * sin_latitude, 1e-12))
    sin_east = sin_angle * np.sin(azimuth_rad) / cos_latitude
    longitude_rad = place[1] + np.arctan2(sin_east, np.sqrt(np.maximum(1.0 - sin_east * sin_east, 0.0)))
    latitude = np.arctan2(abs(sin_latitude), cos_latitude) / math.pi
    amplitude_s = np.maximum(_cubic(coefficients[:4], latitude), 0.0)
    period_s = np.minimum(np.maximum(_cubic(coefficients[4:], latitude), 72000.0), 172800.0)
    cycles = _from_peak_days(longitude_rad / math.pi, time_s - BEIDOU_BEHIND_GPS_S) * DAY_S / period_s
    day_s = amplitude_s * np.cos(2 * math.pi * cycles) * (abs(cycles) < 0.25)
    delay_m: Array = (day_s + _NIGHT_S) / cos_zenith * (LIGHT_SPEED_MPS * (_B1I_HZ / L1_HZ) ** 2)
    return delay_m
