"""A Solution as NMEA 0183 sentences."""

import math

from wayfix.geodesy.timescales import DAY_S, leap_seconds, to_calendar
from wayfix.wire.checksums import exclusive_or
from wayfix.wire.nmea.instant import KNOT_MPS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Fix, Solution

_AUTONOMOUS = ("1", "A")
_STATUSES = {  # GGA's quality, and the mode of RMC and VTG
    "differential": ("2", "D"),
    "ppp": ("2", "D"),
    "fixed": ("4", "R"),
    "float": ("5", "F"),
    "dead-reckoning": ("6", "E"),
}


def _angle(degrees: float, degree_digits: int, sides: str) -> str:
    """Rounded as one count, so that minutes never read 60. A millionth of a minute is 2 mm."""
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60000000)
    digits = f"{whole:03d}"[-degree_digits:]
    return f"{digits}{millionths // 1000000:02d}.{millionths % 1000000:06d},{sides[degrees < 0]}"


def _bearing(degrees: float) -> str:
    return f"{round(degrees * 100) % 36000 / 100:.2f}"


def _time_and_date(time_s: float) -> "tuple[str, str]":
    days, of_day_s = divmod(time_s - leap_seconds(time_s + 0.005) + 0.005, DAY_S)
    year, month, day = to_calendar(days * DAY_S)[:3]
    seconds, hundredths = divmod(int(of_day_s * 100), 100)
    time = f"{seconds // 3600:02d}{seconds // 60 % 60:02d}{seconds % 60:02d}.{hundredths:02d}"
    return time, f"{day:02d}{month:02d}{year % 100:02d}"


def sentences(
    solution: "Solution", talker: str = "GN", geoid_height_m: float = 0.0, fix: "Fix | None" = None
) -> bytes:
    """RMC, GGA and GST; VTG if there is a velocity, and HDT if there is a heading.

    GGA's altitude and separation always add up to the ellipsoidal height. wayfix has no geoid, so the
    altitude is above sea level only if `geoid_height_m` is given. `fix` is the receiver's fix that
    the solution rests on: its quality and its count of satellites are passed on.
    """
    time, date = _time_and_date(solution.time_s)
    place = _angle(solution.latitude_deg, 2, "NS") + "," + _angle(solution.longitude_deg, 3, "EW")
    status, satellites = solution.status, solution.satellites
    if fix and status == "filter":
        status, satellites = fix.status or status, fix.satellites or satellites
    quality, mode = _STATUSES.get(status, _AUTONOMOUS)
    knots = kmph = course = ""
    if solution.velocity_ned_mps is not None:
        north_mps, east_mps, _ = solution.velocity_ned_mps
        speed_mps = math.sqrt(north_mps * north_mps + east_mps * east_mps)
        knots, kmph = f"{speed_mps / KNOT_MPS:.3f}", f"{speed_mps * 3.6:.3f}"
        course = _bearing(math.degrees(math.atan2(east_mps, north_mps)))
    heights = f"{solution.height_m - geoid_height_m:.3f},M,{geoid_height_m:.3f},M"
    north_m, east_m, down_m = solution.position_sigma_ned_m
    hdop = "" if solution.hdop is None else f"{min(solution.hdop, 99.99):.2f}"
    bodies = [
        f"RMC,{time},A,{place},{knots},{course},{date},,,{mode}",
        f"GGA,{time},{place},{quality},{min(satellites, 99):02d},{hdop},{heights},,",
        f"GST,{time},,,,,{north_m:.3f},{east_m:.3f},{down_m:.3f}",
    ]
    if knots:
        bodies.append(f"VTG,{course},T,,M,{knots},N,{kmph},K,{mode}")
    if solution.attitude_deg is not None:
        bodies.append(f"HDT,{_bearing(solution.attitude_deg[2])},T")
    lines = [f"${talker}{body}*{exclusive_or((talker + body).encode()):02X}\r\n" for body in bodies]
    return "".join(lines).encode()
