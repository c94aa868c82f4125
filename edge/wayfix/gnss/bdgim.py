"""BDGIM, the global ionosphere model of BDS-3 (BDS-SIS-ICD-B2b 1.0, 7.7). Delays are at GPS L1.

The document works in angles. Here the pierce point is a unit vector (x, y, z) in the geomagnetic frame that
follows the Sun, where a harmonic of order m is a polynomial in z times a part of (x + iy)^m. That gives the
same values with few sines, and holds at the poles.
"""

import math

from wayfix.arrays import Array, np, product
from wayfix.geodesy.earth import ned_from_ecef
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S
from wayfix.gnss.bdgim_prediction import predicted_tecu
from wayfix.gnss.signals import L1_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.geodesy.rotations import Vector

_SHELL = 6378.0 / (6378.0 + 400.0)
_POLE_LATITUDE_RAD, _POLE_LONGITUDE_RAD = math.radians(80.27), math.radians(-72.58)
_METRES_PER_TECU = 40.28e16 / L1_HZ**2
_GPS_EPOCH_MODIFIED_JULIAN_DAY = 44244
_PREDICTION_S = 7200

# Nine broadcast harmonics, then 17 predicted: degree after degree, each with the orders 0, 1, -1, 2, -2 ...
_HARMONICS_BY_DEGREE = (1, 3, 5, 7, 5, 5)
_ORDERS, _POWERS = 7, 6

# Legendre's polynomials, from the constant term up.
_LEGENDRE = (
    (1.0,),
    (0.0, 1.0),
    (-0.5, 0.0, 1.5),
    (0.0, -1.5, 0.0, 2.5),
    (0.375, 0.0, -3.75, 0.0, 4.375),
    (0.0, 1.875, 0.0, -8.75, 0.0, 7.875),
)
_FACTORIAL = (1, 1, 2, 6, 24, 120, 720, 5040)


def _polynomials(coefficients_tecu: "Sequence[float]") -> Array:
    """Sum the harmonics over degree: a row for each signed order, a column for each power of z."""
    table = np.zeros((_ORDERS, _POWERS))
    coefficients = iter(coefficients_tecu)
    for degree, count in enumerate(_HARMONICS_BY_DEGREE):
        for row in range(count):
            order = (row + 1) // 2
            norm = (2 * degree + 1) * _FACTORIAL[degree - order] / _FACTORIAL[degree + order]
            scale = next(coefficients) * math.sqrt(2 * norm if order else norm)
            for power in range(degree - order + 1):  # the polynomial, differentiated `order` times
                term = _LEGENDRE[degree][power + order] * _FACTORIAL[power + order] / _FACTORIAL[power]
                table[row, power] += scale * term
    return table


def _sun_fixed_from_neu(beidou_s: float, place: "Vector") -> Array:
    """The rotation from north, east and up at the place."""
    sin_pole, cos_pole = math.sin(_POLE_LATITUDE_RAD), math.cos(_POLE_LATITUDE_RAD)
    sun_rad = math.pi * (1 - 2 * (beidou_s % DAY_S) / DAY_S) - _POLE_LONGITUDE_RAD
    sun_rad = math.atan2(math.sin(sun_rad), sin_pole * math.cos(sun_rad))
    sin_sun, cos_sun = math.sin(sun_rad), math.cos(sun_rad)
    from_pole_meridian = (
        (cos_sun * sin_pole, sin_sun, -cos_sun * cos_pole),
        (-sin_sun * sin_pole, cos_sun, sin_sun * cos_pole),
        (cos_pole, 0.0, sin_pole),
    )
    north, east, down = ned_from_ecef(place[0], place[1] - _POLE_LONGITUDE_RAD)
    axes = np.array((north, east, (-down[0], -down[1], -down[2])))
    rotation: Array = product(np.array(from_pole_meridian), axes.T)
    return rotation


class Bdgim:
    """`coefficients` are the nine broadcast alphas, in TECU."""

    def __init__(self, coefficients: "Sequence[float]") -> None:
        if len(coefficients) != 9:
            raise ValueError("BDGIM takes nine coefficients")
        self._broadcast_tecu = list(coefficients)
        # At night the series can go negative. The document is silent; this floor is that of the
        # program which the model's authors published (Li and Wang, 2021).
        mean_tecu = coefficients[0]
        divisor = 10 if mean_tecu > 35 else 8 if mean_tecu > 20 else 6 if mean_tecu > 12 else 4
        self._least_tecu = mean_tecu / divisor
        self._prediction = -1
        self._table = np.zeros((_ORDERS, _POWERS))

    def delay_m(
        self, time_s: float, place: "Vector", azimuth_rad: Array, elevation_rad: Array
    ) -> "Array | None":
        """Slant delays. None if the global mean is zero, as in a message that was never filled."""
        if not self._least_tecu > 0:
            return None
        beidou_s = time_s - BEIDOU_BEHIND_GPS_S
        self._predict(int(beidou_s // _PREDICTION_S))

        sin_elevation, cos_elevation = np.sin(elevation_rad), np.cos(elevation_rad)
        sin_zenith = cos_elevation * _SHELL  # where the ray meets the shell
        cos_zenith = np.sqrt(1.0 - sin_zenith * sin_zenith)
        sin_earth_angle = cos_elevation * cos_zenith - sin_elevation * sin_zenith
        pierce_neu = np.zeros((3, len(elevation_rad)))
        pierce_neu[0] = sin_earth_angle * np.cos(azimuth_rad)
        pierce_neu[1] = sin_earth_angle * np.sin(azimuth_rad)
        pierce_neu[2] = sin_elevation * cos_zenith + cos_elevation * sin_zenith

        vertical_tecu = self._vertical_tecu(product(_sun_fixed_from_neu(beidou_s, place), pierce_neu))
        delay_m: Array = np.maximum(vertical_tecu, self._least_tecu) / cos_zenith * _METRES_PER_TECU
        return delay_m

    def _predict(self, prediction: int) -> None:
        """The predicted part holds for two hours, with the values of their middle."""
        if prediction != self._prediction:
            day = _GPS_EPOCH_MODIFIED_JULIAN_DAY + (prediction + 0.5) * _PREDICTION_S / DAY_S
            self._table = _polynomials(self._broadcast_tecu + list(predicted_tecu(day)))
            self._prediction = prediction

    def _vertical_tecu(self, pierce: Array) -> Array:
        x, y, z = pierce[0], pierce[1], pierce[2]
        powers = np.ones((_POWERS, len(z)))
        for power in range(1, _POWERS):
            powers[power] = powers[power - 1] * z
        by_order = product(self._table, powers)
        # Horner's rule in x + iy, whose real parts go with the cosines and imaginary parts with the sines.
        cosine, sine = by_order[5], by_order[6]
        for row in (3, 1):
            cosine, sine = by_order[row] + cosine * x + sine * y, by_order[row + 1] + sine * x - cosine * y
        total_tecu: Array = by_order[0] + cosine * x + sine * y
        return total_tecu
