"""SP3 orbit files, versions a to d."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Self

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.source import ProductSource, Samples, satellite_name, time_scale
from wayfix_sim.formats.rinex.header import parse_epoch
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines, head_lines
from wayfix_sim.times import describe_time

_FIRST_LINE = re.compile(r"#[a-d][PV]\d{4} ")
_NO_CLOCK_US = 999999.0
_RADII_KM = (2e4, 5e4)  # of navigation satellites
_CLOCK_PREDICTED, _MANOEUVRE = slice(75, 76), slice(78, 79)  # flags, since version c


class Sp3(ProductSource):
    format_name = "SP3"

    def __init__(self, path: Path, lines: list[str]) -> None:
        super().__init__(path)
        self.centre, self.frame = lines[0][56:60].strip(), lines[0][46:51].strip()
        self._to_gps_time = time_scale(path, next((line[9:12] for line in lines if line[:2] == "%c"), ""))
        try:
            self.first_s = self._to_gps_time(parse_epoch(lines[0][3:31]))
        except ValueError:
            raise InputError(path, "the date of its start cannot be read", "line 1") from None
        with suppress(StopIteration, ValueError):  # a file that was cut down often keeps the whole's header
            self.first_s = self._to_gps_time(
                parse_epoch(next(each[1:31] for each in lines if each[0] == "*"))
            )

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        lines = [line for line in head_lines(head[:8000]) if line.strip()]
        return cls(path, lines) if lines and _FIRST_LINE.match(lines[0]) else None

    def read(self, reading: Reading) -> Samples:
        """Rows of x, y, z and the clock, in metres."""
        found: dict[str, dict[float, tuple[float, ...]]] = defaultdict(dict)
        lines, time_s, predicted_s = Lines(self.path), None, math.inf
        for number, line in lines:
            if number == lines.unfinished_number and line[:3] != "EOF" and len(line) < 60:
                raise lines.cut_off(number, "a record")
            try:
                if line[:1] == "*":
                    time_s = None  # so that a damaged epoch's rows are not given to the one before
                    time_s = self._to_gps_time(parse_epoch(line[1:31]))
                elif line[:1] == "P" and time_s is not None and (row := _position(line)):
                    found[satellite_name(line[1:4])][time_s] = row
                    if line[_CLOCK_PREDICTED] == "P":
                        predicted_s = min(predicted_s, time_s)
            except ValueError:
                reading.count("unreadable lines skipped", number)
        if predicted_s < math.inf:
            when = describe_time(predicted_s)
            reading.notes.append(f"its clocks are predicted from {when} on, and may then be a metre out")
        return Samples.gather(self.path, found)

    def details(self) -> dict[str, str]:
        return {"centre": self.centre} | self.read(Reading()).details()


def _position(line: str) -> tuple[float, ...] | None:
    """None for a position marked as missing, by zeros, or as inside a manoeuvre."""
    x, y, z = float(line[4:18]), float(line[18:32]), float(line[32:46])
    if not _RADII_KM[0] < math.hypot(x, y, z) < _RADII_KM[1] or line[_MANOEUVRE] == "M":
        return None
    clock_us = float(line[46:60].strip() or _NO_CLOCK_US)
    clock_m = clock_us * 1e-6 * LIGHT_SPEED_MPS if abs(clock_us) < _NO_CLOCK_US else math.nan
    return x * 1e3, y * 1e3, z * 1e3, clock_m
