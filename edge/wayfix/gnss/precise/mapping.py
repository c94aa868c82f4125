"""Slant over zenith delay of the troposphere. Niell 1996, J. Geophys. Res. 101(B2), tables 3 and 4."""

import math

from wayfix.arrays import Array
from wayfix.geodesy.timescales import DAY_S, from_calendar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# At 15, 30, 45, 60 and 75 degrees: a, b and c of the hydrostatic mean, its yearly swing, and the wet part.
_TERMS = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_PER_KM = (2.53e-5, 5.49e-3, 1.14e-3)
_GRADIENT_TERM = 0.0032  # Chen and Herring 1997, J. Geophys. Res. 102(B9)
_MIDWINTER_S = from_calendar(2020, 1, 28)


def _fraction(sine: Array, terms: "Sequence[float]") -> Array:
    a, b, c = terms
    ratio: Array = (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
    return ratio


def gradient_slopes(away_ned: "Sequence[float]") -> "tuple[float, float]":
    """Slant delay over the north and east gradient: cos and sin of azimuth, over sin e tan e + 0.0032."""
    north, east, sine = away_ned
    divisor = -sine * sine - _GRADIENT_TERM * math.sqrt(north * north + east * east)
    return north / divisor, east / divisor


class Niell:
    def __init__(self, time_s: float, latitude_rad: float) -> None:
        row = min(max(abs(math.degrees(latitude_rad)) / 15 - 1, 0.0), 4.0)
        below = min(int(row), 3)
        terms = [each[below] + (each[below + 1] - each[below]) * (row - below) for each in _TERMS]
        winter = math.cos(2 * math.pi * (time_s - _MIDWINTER_S) / (365.25 * DAY_S))
        winter = -winter if latitude_rad < 0 else winter
        self._dry = [terms[at] - terms[at + 3] * winter for at in range(3)]
        self._wet = terms[6:]

    def dry(self, sin_elevation: Array, height_m: float) -> Array:
        per_km = 1 / sin_elevation - _fraction(sin_elevation, _PER_KM)
        ratio: Array = _fraction(sin_elevation, self._dry) + per_km * (height_m / 1000)
        return ratio

    def wet(self, sin_elevation: Array) -> Array:
        return _fraction(sin_elevation, self._wet)
