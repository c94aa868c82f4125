"""RTKLIB's solution files (RTKLIB 2.4.2 manual, appendix B.1)."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from wayfix.geodesy.earth import ned_from_ecef
from wayfix.geodesy.rotations import multiply, rotate, transpose
from wayfix.geodesy.timescales import WEEK_S, from_utc, from_week
from wayfix.records import Fix
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Source, Vector
from wayfix_sim.formats.tables.fixes import checked_place, per_axis, place_from_ecef, stated
from wayfix_sim.formats.text import Lines, head_lines
from wayfix_sim.times import parse_date_and_time

_HEADER = re.compile(r"%\s*(GPST|UTC|JST)[\s,;]+(latitude\(deg\)|latitude\(d'\"\)|x-ecef|e-baseline)")
_BARE_ROW = re.compile(r"\d{4}/\d\d/\d\d \d\d:\d\d:\d\d\.\d+(\s+-?[\d.]+){13}")
_SEPARATORS = re.compile(r"[\s,;]+")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_JST_AHEAD_OF_UTC_S = 9 * 3600

# Among the numbers after the time: position (3), quality, satellites, deviations (6), age, ratio, and
# then, if asked for, velocity (3) and its deviations (6).
_POSITION_SIGMAS, _VELOCITY, _VELOCITY_SIGMAS = slice(5, 11), slice(13, 16), slice(16, 22)


class RtklibPositions(Source):
    format_name = "RTKLIB .pos"
    kinds = (Kind.FIXES,)

    def __init__(self, path: Path, scale: str, form: str, names: list[str]) -> None:
        super().__init__(path)
        self._scale = scale
        self._is_ecef = form == "x-ecef"
        self._is_sexagesimal = "'" in form
        self._has_velocity = any(name.startswith(("vn", "vx")) for name in names)
        self._width = len(names) + 1 + 4 * self._is_sexagesimal  # a time has two words, an angle up to three

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        lines = head_lines(head)[:500]
        for number, line in enumerate(lines, 1):
            if match := _HEADER.match(line):
                if match[2] == "e-baseline":
                    cause = (
                        "holds baselines, not positions; have RTKLIB write latitude and longitude, or ECEF"
                    )
                    raise InputError(path, cause, f"line {number}")
                return cls(path, match[1], match[2], _words(line[1:]))
        if _BARE_ROW.match(lines[0]):
            example = "% GPST latitude(deg) longitude(deg) height(m)"
            cause = f"nothing tells its time scale; put a line such as {example!r} above the rows"
            raise InputError(path, cause)
        return None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Fix]:
        lines = Lines(self.path, reading.advance)
        for number, line in lines:
            if line.startswith("%") and "/geodetic" in line:
                reading.notes.append("its heights are above the geoid, but are taken as ellipsoidal")
            if line.startswith("%") or not line.strip():
                continue
            words = _words(line)
            if number == lines.unfinished_number and len(words) < self._width:
                raise lines.cut_off(number, "a row")
            try:
                if len(words) < self._width:
                    raise ValueError("a value is missing, so the others may be out of place")
                yield self._fix(words)
            except (ValueError, IndexError):
                reading.count("unreadable rows skipped", number)

    def details(self) -> dict[str, str]:
        return {"time system": self._scale}

    def _time_s(self, first: str, second: str) -> float:
        if not first.isdigit():
            time_s = parse_date_and_time(f"{first} {second}", "gps")
        elif 0 < int(first) < 10000 and 0 <= float(second) <= WEEK_S:
            time_s = from_week(int(first), float(second))
        else:
            raise ValueError("not a time")
        if self._scale == "GPST":
            return time_s
        return from_utc(time_s - (_JST_AHEAD_OF_UTC_S if self._scale == "JST" else 0))

    def _fix(self, words: list[str]) -> Fix:
        values = [float(word) for word in words[2:]]
        if not all(abs(value) < 1e12 for value in values):
            raise ValueError("not a number")
        if self._is_sexagesimal:
            values[:6] = _degrees(*values[:3]), _degrees(*values[3:6])
        place = (place_from_ecef if self._is_ecef else checked_place)(values[0], values[1], values[2])
        fix = Fix(self._time_s(words[0], words[1]), *place)
        if len(values) >= _POSITION_SIGMAS.stop:  # other programs' files may end before them
            north_m, east_m, down_m = self._sigmas_ned(values[_POSITION_SIGMAS], fix)
            fix.accuracy_h_m, fix.accuracy_v_m = per_axis(north_m, east_m), stated(down_m)
        if self._has_velocity and len(values) >= _VELOCITY.stop and any(values[_VELOCITY]):  # zeros: unknown
            x, y, z = values[_VELOCITY]
            velocity = rotate(_local_frame(fix), (x, y, z)) if self._is_ecef else (x, y, -z)
            fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps = velocity
            if len(values) >= _VELOCITY_SIGMAS.stop:
                fix.accuracy_mps = per_axis(*self._sigmas_ned(values[_VELOCITY_SIGMAS], fix)[:2])
        return fix

    def _sigmas_ned(self, roots: list[float], fix: Fix) -> Vector:
        """The file gives each covariance as its signed square root."""
        xx, yy, zz, xy, yz, zx = (root * abs(root) for root in roots)
        if self._is_ecef:
            frame, covariance = _local_frame(fix), ((xx, xy, zx), (xy, yy, yz), (zx, yz, zz))
            local = multiply(multiply(frame, covariance), transpose(frame))
            xx, yy, zz = local[0][0], local[1][1], local[2][2]
        return math.sqrt(abs(xx)), math.sqrt(abs(yy)), math.sqrt(abs(zz))


def _words(line: str) -> list[str]:
    """RTKLIB always writes points, so a row without any was saved with decimal commas."""
    if "." not in line:
        line = _DECIMAL_COMMA.sub(".", line)
    return [word for word in _SEPARATORS.split(line) if word]


def _degrees(degrees: float, minutes: float, seconds: float) -> float:
    return math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)


def _local_frame(fix: Fix) -> tuple[Vector, Vector, Vector]:
    return ned_from_ecef(math.radians(fix.latitude_deg), math.radians(fix.longitude_deg))
