"""The WGS 84 ellipsoid, its gravity and the local north-east-down (NED) frame. NIMA TR8350.2."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Matrix, Vector

SEMI_MAJOR_AXIS_M = 6378137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
EARTH_RATE_RADPS = 7.2921151467e-5
_POLE_RAD = math.pi / 2
LIGHT_SPEED_MPS = 299792458.0
STEEPEST_GEO_RAD = 0.35  # of a geostationary orbit; BeiDou's others are inclined by 55 degrees


def is_on_earth(place: "Vector") -> bool:
    """Between the poles, and between the deepest mine and the highest balloon. NaN is not."""
    return abs(place[0]) < _POLE_RAD and -5e3 < place[2] < 6e4


def radii_m(latitude_rad: float) -> "tuple[float, float]":
    """Radii of curvature: along the meridian, and across it."""
    squeeze = 1 - ECCENTRICITY_SQUARED * math.sin(latitude_rad) ** 2
    across_m = SEMI_MAJOR_AXIS_M / math.sqrt(squeeze)
    return across_m * (1 - ECCENTRICITY_SQUARED) / squeeze, across_m


def to_ecef(latitude_rad: float, longitude_rad: float, height_m: float) -> "Vector":
    across_m = radii_m(latitude_rad)[1]
    from_axis_m = (across_m + height_m) * math.cos(latitude_rad)
    return (
        from_axis_m * math.cos(longitude_rad),
        from_axis_m * math.sin(longitude_rad),
        (across_m * (1 - ECCENTRICITY_SQUARED) + height_m) * math.sin(latitude_rad),
    )


def to_geodetic(position_ecef_m: "Vector") -> "Vector":
    """Latitude and longitude in radians, and ellipsoidal height."""
    x, y, z = position_ecef_m
    from_axis_m = math.sqrt(x * x + y * y)
    latitude_rad = math.atan2(z, from_axis_m * (1 - ECCENTRICITY_SQUARED))
    for _ in range(5):  # each pass gains over two digits
        lift_m = ECCENTRICITY_SQUARED * radii_m(latitude_rad)[1] * math.sin(latitude_rad)
        latitude_rad = math.atan2(z + lift_m, from_axis_m)
    along_normal_m = from_axis_m * math.cos(latitude_rad) + z * math.sin(latitude_rad)
    return latitude_rad, math.atan2(y, x), along_normal_m - SEMI_MAJOR_AXIS_M**2 / radii_m(latitude_rad)[1]


def ned_from_ecef(latitude_rad: float, longitude_rad: float) -> "Matrix":
    sin_lat, cos_lat = math.sin(latitude_rad), math.cos(latitude_rad)
    sin_lon, cos_lon = math.sin(longitude_rad), math.cos(longitude_rad)
    return (
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (-sin_lon, cos_lon, 0.0),
        (-cos_lat * cos_lon, -cos_lat * sin_lon, -sin_lat),
    )


def displace(geodetic: "Vector", offset_ned_m: "Vector") -> "Vector":
    """A place moved by a short offset. The error is about a millimetre at 100 m, and grows as its square."""
    latitude_rad, longitude_rad, height_m = geodetic
    along_m, across_m = radii_m(latitude_rad)
    longitude_rad += offset_ned_m[1] / ((across_m + height_m) * math.cos(latitude_rad))
    if abs(longitude_rad) > math.pi and isinstance(longitude_rad, float):  # an exact angle wraps by itself
        longitude_rad = (longitude_rad + math.pi) % (2 * math.pi) - math.pi
    return latitude_rad + offset_ned_m[0] / (along_m + height_m), longitude_rad, height_m - offset_ned_m[2]


def offset_ned(origin: "Vector", target: "Vector") -> "Vector":
    """From one place to another close by, in metres: the inverse of `displace`."""
    along_m, across_m = radii_m(origin[0])
    east_rad = target[1] - origin[1]
    if abs(east_rad) > math.pi:
        east_rad -= math.copysign(2 * math.pi, east_rad)
    return (
        (target[0] - origin[0]) * (along_m + origin[2]),
        east_rad * (across_m + origin[2]) * math.cos(origin[0]),
        origin[2] - target[2],
    )


def gravity_mps2(latitude_rad: float, height_m: float) -> float:
    """Normal gravity: Somigliana's formula (TR8350.2, 4-1) with the free-air gradient."""
    sin_squared = math.sin(latitude_rad) ** 2
    surface_mps2 = (
        9.7803253359
        * (1 + 0.00193185265241 * sin_squared)
        / math.sqrt(1 - ECCENTRICITY_SQUARED * sin_squared)
    )
    return surface_mps2 - 3.086e-6 * height_m
