"""What the sentences of one instant say between them."""

import math

from wayfix.records import Fix

KNOT_MPS = 1852 / 3600

_UNMEASURED_QUALITIES = ("", "0", "6", "7")  # no fix, dead reckoning, typed in
_UNMEASURED_MODES = ("N", "E", "M")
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
    degrees = value // 100 + value % 100 / 60
    return -degrees if sides.index(side) else degrees


class Instant:
    """Each `add_` takes a sentence's fields, with its name at index 0."""

    def __init__(self, of_day_s: float) -> None:
        self.of_day_s = of_day_s
        self.fix = Fix(0.0, 0.0, 0.0, None)
        self.kinds = 0  # a bit for each kind of sentence
        self.is_over = False
        self._has_place = self._is_void = False

    def is_fix(self) -> bool:
        return self._has_place and not self._is_void

    def add_gga(self, fields: "list[str]") -> None:
        if fields[6] in _UNMEASURED_QUALITIES or not fields[2]:
            self._is_void = True
            return
        altitude_m, separation_m = number(fields[9]), number(fields[11])
        self._set_place(fields, 2)
        if altitude_m is not None and separation_m is not None:  # sea level alone can be 100 m out
            self.fix.height_m = altitude_m + separation_m

    def add_rmc(self, fields: "list[str]") -> None:
        if fields[2] != "A" or not fields[3] or (len(fields) > 12 and fields[12] in _UNMEASURED_MODES):
            self._is_void = True
            return
        if not self._has_place:  # GGA may have more digits
            self._set_place(fields, 3)
        self._set_velocity(number(fields[7]), number(fields[8]))

    def add_vtg(self, fields: "list[str]") -> None:
        is_void = len(fields) > 9 and fields[9] in _UNMEASURED_MODES
        if not is_void and self.fix.velocity_north_mps is None and fields[2] in ("T", ""):
            knots, kmph = number(fields[5]), number(fields[7])
            self._set_velocity(
                kmph / 1.852 if knots is None and kmph is not None else knots, number(fields[1])
            )

    def add_gst(self, fields: "list[str]") -> None:
        north_m, east_m = number(fields[6]), number(fields[7])
        if north_m and east_m:
            self.fix.accuracy_h_m = math.sqrt((north_m * north_m + east_m * east_m) / 2)
        self.fix.accuracy_v_m = number(fields[8]) or None

    def _set_place(self, fields: "list[str]", at: int) -> None:
        self.fix.latitude_deg = _degrees(fields[at], fields[at + 1], "NS", 90)
        self.fix.longitude_deg = _degrees(fields[at + 2], fields[at + 3], "EW", 180)
        self._has_place = True

    def _set_velocity(self, knots: "float | None", course_deg: "float | None") -> None:
        if knots is None:
            return
        speed_mps = knots * KNOT_MPS
        if course_deg is not None:
            self.fix.velocity_north_mps = speed_mps * math.cos(math.radians(course_deg))
            self.fix.velocity_east_mps = speed_mps * math.sin(math.radians(course_deg))
        elif speed_mps < _STANDING_MPS:
            self.fix.velocity_north_mps = self.fix.velocity_east_mps = 0.0
