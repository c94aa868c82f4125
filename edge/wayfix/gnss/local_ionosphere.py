"""Any ionosphere model, as a polynomial over one place's sky for a quarter of an hour.

Maps and NeQuick G are too large for a board. In this form the host hands them to the core on any runtime.
"""

import math

from wayfix.arrays import Array, np, product

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.geodesy.rotations import Vector

SPAN_S = 900.0
TERMS = 15  # of a polynomial of degree four in two variables
_DEGREE = 4
_SHELL = 6371.0 / (6371.0 + 450.0)
_GRACE_S = 5.0


def basis(azimuth_rad: Array, elevation_rad: Array) -> Array:
    """A row for each term: powers of where the ray pierces a thin shell, times the slant factor there."""
    sin_zenith = _SHELL * np.cos(elevation_rad)
    cos_zenith = np.sqrt(1.0 - sin_zenith * sin_zenith)
    reach = (math.pi / 2 - elevation_rad - np.arctan2(sin_zenith, cos_zenith)) / math.acos(_SHELL)
    north, east = reach * np.cos(azimuth_rad), reach * np.sin(azimuth_rad)
    rows = np.zeros((TERMS, len(reach)))
    rows[0] = 1.0 / cos_zenith
    first = 0
    for degree in range(1, _DEGREE + 1):  # each degree's rows come from the one before
        rows[first + degree : first + 2 * degree] = rows[first : first + degree] * north
        rows[first + 2 * degree] = rows[first + degree - 1] * east
        first += degree
    return rows


class LocalIonosphere:
    """The coefficients are the terms at `start_s`, then those `SPAN_S` later."""

    def __init__(self, coefficients: "Sequence[float]", start_s: float) -> None:
        self._first = np.array(coefficients[:TERMS])
        self._change = np.array(coefficients[TERMS:]) - self._first
        self._start_s = start_s

    def delay_m(
        self, time_s: float, place: "Vector", azimuth_rad: Array, elevation_rad: Array
    ) -> "Array | None":
        since_s = time_s - self._start_s
        if not -_GRACE_S <= since_s <= SPAN_S + _GRACE_S:
            return None
        delay_m: Array = product(
            basis(azimuth_rad, elevation_rad).T, self._first + self._change * (since_s / SPAN_S)
        )
        return delay_m
