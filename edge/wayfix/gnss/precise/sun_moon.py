"""Where the Sun and the Moon are, to 0.01 and 0.1 degrees. Montenbruck and Gill, Satellite Orbits, 3.3.2."""

import math

from wayfix.geodesy.timescales import DAY_S, from_calendar, leap_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_J2000_S = from_calendar(2000, 1, 1, 12)
_TERRESTRIAL_AHEAD_S = 51.184
_ARCSECOND_RAD = math.pi / 648000

# A size, and multiples of the Moon's anomaly, the Sun's, the angle from the node, the elongation.
_MOON_LONGITUDE_ARCSEC = (
    (22640, 1, 0, 0, 0), (769, 2, 0, 0, 0), (-4586, 1, 0, 0, -2), (2370, 0, 0, 0, 2), (-668, 0, 1, 0, 0),
    (-412, 0, 0, 2, 0), (-212, 2, 0, 0, -2), (-206, 1, 1, 0, -2), (192, 1, 0, 0, 2), (-165, 0, 1, 0, -2),
    (148, 1, -1, 0, 0), (-125, 0, 0, 0, 1), (-110, 1, 1, 0, 0), (-55, 0, 0, 2, -2),
)  # fmt: skip
_MOON_DISTANCE_KM = (
    (-20905, 1, 0, 0, 0), (-3699, -1, 0, 0, 2), (-2956, 0, 0, 0, 2), (-570, 2, 0, 0, 0), (246, 2, 0, 0, -2),
    (-205, 0, 1, 0, -2), (-171, 1, 0, 0, 2), (-152, 1, 1, 0, -2),
)  # fmt: skip


def sidereal_angle_rad(time_s: float) -> float:
    """Greenwich mean sidereal time, with UTC for UT1."""
    days = (time_s - leap_seconds(time_s) - _J2000_S) / DAY_S
    return math.radians((280.46061837 + 360.98564736629 * days) % 360)


def centuries_of(time_s: float) -> float:
    """Of terrestrial time, since J2000."""
    return (time_s + _TERRESTRIAL_AHEAD_S - _J2000_S) / (36525.0 * DAY_S)


def sun_and_moon_ecef_m(time_s: float) -> "tuple[Vector, Vector]":
    """Longitudes count from the equinox of the date, so no precession is needed."""
    centuries = centuries_of(time_s)
    moon = math.radians(134.96292 + 477198.86753 * centuries)
    sun = math.radians(357.52543 + 35999.04944 * centuries)
    node = math.radians(93.27283 + 483202.01873 * centuries)
    apart = math.radians(297.85027 + 445267.11135 * centuries)

    sun_longitude = math.radians(282.94 + 1.7195 * centuries) + sun
    sun_longitude += (6892 * math.sin(sun) + 72 * math.sin(2 * sun)) * _ARCSECOND_RAD
    sun_m = (149.619 - 2.499 * math.cos(sun) - 0.021 * math.cos(2 * sun)) * 1e9

    lead = _ARCSECOND_RAD * sum(
        size * math.sin(a * moon + b * sun + c * node + d * apart)
        for size, a, b, c, d in _MOON_LONGITUDE_ARCSEC
    )
    moon_km = 385000 + sum(
        size * math.cos(a * moon + b * sun + d * apart) for size, a, b, _, d in _MOON_DISTANCE_KM
    )
    from_node = node + lead + (412 * math.sin(2 * node) + 541 * math.sin(sun)) * _ARCSECOND_RAD
    moon_latitude = (18520 * math.sin(from_node) - 526 * math.sin(node - 2 * apart)) * _ARCSECOND_RAD
    moon_longitude = math.radians(218.31617 + 481267.88088 * centuries) + lead

    tilt, turn = math.radians(23.43929 - 0.013 * centuries), sidereal_angle_rad(time_s)
    return (
        _from_ecliptic(sun_longitude, 0.0, sun_m, tilt, turn),
        _from_ecliptic(moon_longitude, moon_latitude, moon_km * 1e3, tilt, turn),
    )


def _from_ecliptic(
    longitude: float, latitude: float, distance_m: float, tilt: float, turn: float
) -> "Vector":
    level_m, z = distance_m * math.cos(latitude), distance_m * math.sin(latitude)
    x, y = level_m * math.cos(longitude), level_m * math.sin(longitude)
    y, z = y * math.cos(tilt) - z * math.sin(tilt), y * math.sin(tilt) + z * math.cos(tilt)
    return x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn), z
