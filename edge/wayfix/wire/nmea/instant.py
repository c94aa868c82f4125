"""What the sentences of one instant say between them."""

import math

from wayfix.exact import IS_SINGLE, angle
from wayfix.records import Fix
from wayfix.wire.nmea import KNOT_MPS

# What a sentence says of its position. Of several sentences of one instant, the highest value counts.
MEASURED, DEAD_RECKONED, VOID, SIMULATED = range(4)

_QUALITIES = {"": VOID, "0": VOID, "6": DEAD_RECKONED, "7": VOID, "8": SIMULATED}  # GGA's; 7 is typed in
_MODES = {"N": VOID, "E": DEAD_RECKONED, "M": VOID, "S": SIMULATED}
_STATUSES = {"1": "single", "2": "differential", "4": "fixed", "5": "float"}  # GGA's quality
_GNS_STATUSES = (("R", "fixed"), ("F", "float"), ("D", "differential"), ("A", "single"))  # the best first
_STANDING_MPS = 0.2  # receivers leave out the course when they hardly move


def number(field: str) -> "float | None":
    if not field:
        return None
    value = float(field)
    if not abs(value) < 1e9:
        raise ValueError("not a measurement")
    return value


def _degrees(field: str, side: str, sides: str, limit: int) -> float:
    """From degrees and minutes, run together."""
    value = float(field)
    if not 0 <= value <= 100 * limit or value % 100 > 60 or len(side) != 1:
        raise ValueError("not an angle")
    if IS_SINGLE:
        whole, _, decimals = field.partition(".")
        minutes = int(whole) // 100 * 60 + int(whole) % 100
        count = minutes * 100000000 + int((decimals + "00000000")[:8])
        return angle(-count if sides.index(side) else count, 6000000000)
    degrees = value // 100 + value % 100 / 60
    return -degrees if sides.index(side) else degrees


def _origin(status: str, fields: "list[str]", mode_at: int) -> int:
    """Of RMC and GLL. From NMEA 2.3 on, a mode says why the status is V."""
    origin = _MODES.get(fields[mode_at], MEASURED) if len(fields) > mode_at else MEASURED
    return origin or (MEASURED if status == "A" else VOID)


def _velocity_mps(knots: "float | None", course_deg: "float | None") -> "tuple[float, float] | None":
    if knots is None:
        return None
    speed_mps = knots * KNOT_MPS
    if course_deg is None:
        return (0.0, 0.0) if speed_mps < _STANDING_MPS else None
    return speed_mps * math.cos(math.radians(course_deg)), speed_mps * math.sin(math.radians(course_deg))


def vtg_velocity_mps(fields: "list[str]") -> "tuple[float, float] | None":
    """North and east. VTG's mode matters only when it is void: the position's sentence judges the rest."""
    if fields[2] not in ("T", "") or (len(fields) > 9 and _MODES.get(fields[9]) == VOID):
        return None
    knots, kmph = number(fields[5]), number(fields[7])
    return _velocity_mps(kmph / 1.852 if knots is None and kmph is not None else knots, number(fields[1]))


class Instant:
    """Each `add_` takes a sentence's fields, with its name at index 0."""

    def __init__(self, of_day_s: float) -> None:
        self.of_day_s = of_day_s
        self.fix = Fix(0.0, 0.0, 0.0, None)
        self.sea_level_height_m: float | None = None  # where no separation came with it
        self.kinds = 0  # a bit for each kind of sentence
        self.origin = MEASURED
        self.has_place = self.is_over = False

    def is_position(self) -> bool:
        return self.has_place and self.origin <= DEAD_RECKONED

    def add_gga(self, fields: "list[str]") -> None:
        if self._admit(_QUALITIES.get(fields[6], MEASURED), fields[2]):
            self._set_place_and_height(fields, 11)
            self.fix.status = _STATUSES.get(fields[6])

    def add_gns(self, fields: "list[str]") -> None:
        """It has a mode for each system. One without a position may follow it, about a single system."""
        if fields[2]:
            origins = [_MODES.get(mode, MEASURED) for mode in fields[6]] or [VOID]
            if self._admit(SIMULATED if SIMULATED in origins else min(origins), fields[2]):
                self._set_place_and_height(fields, 10)
                found = [status for mode, status in _GNS_STATUSES if mode in fields[6]]
                self.fix.status = found[0] if found else None

    def add_rmc(self, fields: "list[str]") -> None:
        if self._admit(_origin(fields[2], fields, 12), fields[3]):
            velocity_mps = _velocity_mps(number(fields[7]), number(fields[8]))
            if not self.has_place:  # GGA may have more digits
                self._set_place(fields, 3)
            if velocity_mps:
                self.fix.velocity_north_mps, self.fix.velocity_east_mps = velocity_mps

    def add_gll(self, fields: "list[str]") -> None:
        status = fields[6] if len(fields) > 6 else "A"
        if not self.has_place and self._admit(_origin(status, fields, 7), fields[1]):
            self._set_place(fields, 1)

    def add_velocity(self, velocity_mps: "tuple[float, float] | None") -> None:
        """VTG's. That of RMC, which has a time, wins."""
        if velocity_mps and self.fix.velocity_north_mps is None:
            self.fix.velocity_north_mps, self.fix.velocity_east_mps = velocity_mps

    def add_gst(self, fields: "list[str]") -> None:
        north_m, east_m = number(fields[6]), number(fields[7])
        if north_m and east_m:
            self.fix.accuracy_h_m = math.sqrt((north_m * north_m + east_m * east_m) / 2)
        self.fix.accuracy_v_m = number(fields[8]) or None

    def _admit(self, origin: int, latitude: str) -> bool:
        self.origin = max(self.origin, origin, MEASURED if latitude else VOID)
        return self.origin <= DEAD_RECKONED

    def _set_place(self, fields: "list[str]", at: int) -> None:
        latitude_deg = _degrees(fields[at], fields[at + 1], "NS", 90)
        self.fix.longitude_deg = _degrees(fields[at + 2], fields[at + 3], "EW", 180)
        self.fix.latitude_deg, self.has_place = latitude_deg, True

    def _set_place_and_height(self, fields: "list[str]", separation_at: int) -> None:
        altitude_m, separation_m = number(fields[9]), number(fields[separation_at])
        self._set_place(fields, 2)
        self.fix.geoid_height_m = separation_m
        if fields[7].isdigit():
            self.fix.satellites = int(fields[7])
        if separation_m is None:
            self.sea_level_height_m = altitude_m
        elif altitude_m is not None:
            self.fix.height_m = altitude_m + separation_m
