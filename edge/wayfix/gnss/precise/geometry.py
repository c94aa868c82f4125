"""Lines of sight, satellite attitude and wind-up, for all satellites at once, in the receiver's NED frame."""

import math

from wayfix.arrays import largest, np
from wayfix.geodesy.earth import EARTH_RATE_RADPS, LIGHT_SPEED_MPS
from wayfix.geodesy.rotations import ZERO, add_scaled, cross, dot, rotate, subtract
from wayfix.gnss.precise.site import Site
from wayfix.gnss.precise.states import States, unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.precise.states import Rows

_SHAPIRO_M = 2 * 3.986004418e14 / LIGHT_SPEED_MPS**2  # IERS Conventions 2010, 11.17
_LOWEST_SINE = 0.02  # the mapping functions end near the horizon
GEOSTATIONARY_COSINE = 0.97  # of the inclination


def sight_table(site: Site, states: States) -> "list[list[float]]":
    """A row a satellite: range, unit vector to the receiver (3), elevation, azimuth and wet mapping."""
    receiver_m, position_m = site.position_ecef_m, states.position_m
    apart_m: Rows = rotate(site.to_ned, subtract(position_m, receiver_m))
    level_m2 = apart_m[0] * apart_m[0] + apart_m[1] * apart_m[1]
    distance_m = np.sqrt(level_m2 + apart_m[2] * apart_m[2])
    back_m = -distance_m
    away = (apart_m[0] / back_m, apart_m[1] / back_m, apart_m[2] / back_m)
    radii_m = np.sqrt(dot(position_m, position_m)) + math.sqrt(dot(receiver_m, receiver_m))
    turn = EARTH_RATE_RADPS / LIGHT_SPEED_MPS
    range_m = distance_m - states.clock_m
    range_m += position_m[0] * (receiver_m[1] * turn)
    range_m -= position_m[1] * (receiver_m[0] * turn)
    range_m += np.log((radii_m + distance_m) / (radii_m - distance_m)) * _SHAPIRO_M
    sine = np.maximum(away[2], _LOWEST_SINE)
    wet_mapping = site.mapping.wet(sine)
    range_m += site.mapping.dry(sine, site.height_m) * site.dry_m
    range_m += wet_mapping * site.wet_m
    angles_rad = np.arctan2(-apart_m[2], np.sqrt(level_m2)), np.arctan2(apart_m[1], apart_m[0])
    table: list[list[float]] = np.array((range_m,) + away + angles_rad + (wet_mapping,)).T.tolist()
    return table


def attitude_table(site: Site, states: States) -> "list[list[float]]":
    """A row for each satellite, of what changes slowly.

    Its columns: wind-up within a cycle; the unit vector to the receiver on the satellite's axes (3); the
    nadir angle; the sine of the Sun's height over the orbit plane; the cosine of the satellite's angle from
    the Sun.
    """
    position_m = states.position_m
    normal_ecef = orbit_normal(position_m, states.velocity_mps)
    normal: Rows = rotate(site.to_ned, normal_ecef)
    away = unit(rotate(site.to_ned, subtract(site.position_ecef_m, position_m)))
    z = unit(rotate(site.to_ned, subtract(ZERO, position_m)))
    y = panel_axis(z, site.sun_ned, normal, normal_ecef[2])
    x: Rows = cross(y, z)
    on_x, on_y, on_z = dot(away, x), dot(away, y), dot(away, z)
    nadir_rad = np.arctan2(np.sqrt(on_x * on_x + on_y * on_y), on_z)
    sun = dot(normal, site.sun_ned), -dot(z, site.sun_ned)
    table: list[list[float]] = np.array(
        (_windup_cycles(away, x, y), on_x, on_y, on_z, nadir_rad) + sun
    ).T.tolist()
    return table


def orbit_normal(position_m: "Rows", velocity_mps: "Rows") -> "Rows":
    """From the Earth-fixed velocity, of the orbit in space."""
    x, y, z = velocity_mps
    return unit(
        cross(position_m, (x - position_m[1] * EARTH_RATE_RADPS, y + position_m[0] * EARTH_RATE_RADPS, z))
    )


def panel_axis(z: "Rows", sun: "Rows", normal: "Rows", cos_inclination: "Rows") -> "Rows":
    """The IGS's y axis, square to the Sun. Geostationary satellites hold it square to their orbit instead."""
    y: Rows = cross(z, sun)
    if largest(cos_inclination) > GEOSTATIONARY_COSINE:
        is_held: Rows = np.array([float(each > GEOSTATIONARY_COSINE) for each in cos_inclination.tolist()])
        y = add_scaled(add_scaled(y, y, -is_held), normal, -is_held)
    return unit(y)


def _windup_cycles(away: "Rows", x: "Rows", y: "Rows") -> "Rows":
    """The angle between the effective dipoles (Wu et al. 1993), for a level antenna that faces north."""
    sent = subtract(add_scaled(x, away, -dot(away, x)), cross(away, y))
    north, east, down = away
    taken = (1 - north * north + down, -north * east, -north * down - north)  # its y axis points west
    return np.arctan2(dot(away, cross(sent, taken)), dot(sent, taken)) / (2 * math.pi)
