"""A Solution as NMEA 0183 sentences. They are made as bytes, since each new string is slow on a board."""

import math

from wayfix.exact import split_degrees, split_seconds
from wayfix.geodesy.timescales import DAY_S, leap_seconds, to_calendar
from wayfix.wire.checksums import exclusive_or
from wayfix.wire.nmea import KNOT_MPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Fix, Solution

_AUTONOMOUS = (1, b"A")
_STATUSES = {  # GGA's quality, and the mode of RMC and VTG
    "differential": (2, b"D"),
    "ppp": (2, b"D"),
    "fixed": (4, b"R"),
    "float": (5, b"F"),
    "dead-reckoning": (6, b"E"),
    "beacon": (6, b"E"),
}


def _angle(degrees: float, form: bytes, sides: bytes) -> bytes:
    """Rounded as one count, so that minutes never read 60. A millionth of a minute is 2 mm."""
    count, fraction = split_degrees(degrees)
    is_negative = count < 0
    if is_negative:
        count, fraction = -1 - count, 1.0 - fraction
    millionths = count % 1000000 * 60 + round(fraction * 60)
    whole = count // 1000000 + millionths // 60000000
    return form % (whole, millionths // 1000000 % 60, millionths % 1000000, sides[is_negative])


def _bearing(degrees: float) -> bytes:
    return b"%d.%02d" % divmod(round(degrees * 100) % 36000, 100)


def _time_and_date(time_s: float) -> "tuple[bytes, bytes]":
    whole_s, fraction = split_seconds(time_s - leap_seconds(time_s + 0.005) + 0.005)
    year, month, day = to_calendar(whole_s)[:3]
    seconds = whole_s % DAY_S
    time = b"%02d%02d%02d.%02d" % (seconds // 3600, seconds // 60 % 60, seconds % 60, int(fraction * 100))
    return time, b"%02d%02d%02d" % (day, month, year % 100)


def sentences(
    solution: "Solution", talker: str = "GN", geoid_height_m: float = 0.0, fix: "Fix | None" = None
) -> bytes:
    """RMC, GGA and GST; VTG if there is a velocity, and HDT if there is a heading.

    GGA's altitude and separation always add up to the ellipsoidal height. wayfix has no geoid, so the
    altitude is above sea level only if `geoid_height_m` is given. `fix` is the receiver's fix that
    the solution rests on: its quality and its count of satellites are passed on.
    """
    time, date = _time_and_date(solution.time_s)
    place = _angle(solution.latitude_deg, b"%02d%02d.%06d,%c,", b"NS")
    place += _angle(solution.longitude_deg, b"%03d%02d.%06d,%c", b"EW")
    status, satellites = solution.status, solution.satellites
    if fix and status == "filter":
        status, satellites = fix.status or status, fix.satellites or satellites
    quality, mode = _STATUSES.get(status, _AUTONOMOUS)
    knots = kmph = course = b""
    if solution.velocity_ned_mps is not None:
        north_mps, east_mps, _ = solution.velocity_ned_mps
        speed_mps = math.sqrt(north_mps * north_mps + east_mps * east_mps)
        knots, kmph = b"%.3f" % (speed_mps / KNOT_MPS), b"%.3f" % (speed_mps * 3.6)
        course = _bearing(math.degrees(math.atan2(east_mps, north_mps)))
    heights = b"%.3f,M,%.3f,M" % (solution.height_m - geoid_height_m, geoid_height_m)
    hdop = b"" if solution.hdop is None else b"%.2f" % min(solution.hdop, 99.99)
    bodies = [
        b"RMC,%s,A,%s,%s,%s,%s,,,%s" % (time, place, knots, course, date, mode),
        b"GGA,%s,%s,%d,%02d,%s,%s,," % (time, place, quality, min(satellites, 99), hdop, heights),
        b"GST,%s,,,,," % time + b"%.3f,%.3f,%.3f" % tuple(solution.position_sigma_ned_m),
    ]
    if knots:
        bodies.append(b"VTG,%s,T,,M,%s,N,%s,K,%s" % (course, knots, kmph, mode))
    if solution.attitude_deg is not None:
        bodies.append(b"HDT,%s,T" % _bearing(solution.attitude_deg[2]))
    prefix = talker.encode()
    start = exclusive_or(prefix)
    return b"".join([b"$%s%s*%02X\r\n" % (prefix, body, start ^ exclusive_or(body)) for body in bodies])
