"""Clock RINEX, versions 2 to 3.04: the satellites' clocks."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Self

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.source import ProductSource, Samples, satellite_name, time_scale
from wayfix_sim.formats.rinex.header import header_lines, parse_epoch
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines, head_lines

_LARGEST_CLOCK_S = 0.1  # more is a mark for a missing value


class ClockRinex(ProductSource):
    format_name = "clock RINEX"

    def __init__(self, path: Path, lines: list[str]) -> None:
        super().__init__(path)
        self.centre = next((line[:3] for line in lines if "ANALYSIS CENTER" in line[60:]), "").strip()
        scale = next((line[:9] for line in lines if "TIME SYSTEM ID" in line[60:]), "")
        self._to_gps_time = time_scale(path, scale)

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        lines = [line for line in head_lines(head) if line.strip()]
        is_clocks = lines and "RINEX VERSION / TYPE" in lines[0] and lines[0][9:40].strip()[:1] == "C"
        return cls(path, lines) if is_clocks else None

    @cached_property
    def first_s(self) -> float:
        for _, time_s, _ in self._clocks(Reading()):
            return time_s
        raise InputError(self.path, "holds no satellite clocks")

    def read(self, reading: Reading, until_s: float = math.inf) -> Samples:
        """Rows of the clock alone, in metres."""
        found: dict[str, dict[float, tuple[float, ...]]] = defaultdict(dict)
        for satellite, time_s, clock_s in self._clocks(reading):
            if time_s > until_s:
                break
            found[satellite][time_s] = (clock_s * LIGHT_SPEED_MPS,)
        return Samples.gather(self.path, found)

    def details(self) -> dict[str, str]:
        return {"centre": self.centre} | self.read(Reading()).details()

    def _clocks(self, reading: Reading) -> Iterator[tuple[str, float, float]]:
        lines = Lines(self.path)
        numbered, date, time_s = iter(lines), [""], 0.0
        for _ in header_lines(lines, numbered):
            pass
        for number, line in numbered:
            if line[:3] != "AS ":
                continue
            words = line[6:].split()  # the date (6), the count of values, the clock
            try:
                satellite = satellite_name(line[3:6])
                if reading.systems and satellite[0] not in reading.systems:
                    continue
                if words[:6] != date:
                    time_s, date = self._to_gps_time(parse_epoch(" ".join(words[:6]))), words[:6]
                if number == lines.unfinished_number and words[7][-4:-3] not in ("E", "e", "D"):
                    raise ValueError("the exponent is cut")
                clock_s = float(words[7].replace("D", "E"))
            except (ValueError, IndexError):
                if number == lines.unfinished_number:
                    raise lines.cut_off(number, "a record") from None
                reading.count("unreadable lines skipped", number)
                continue
            if abs(clock_s) < _LARGEST_CLOCK_S:
                yield satellite, time_s, clock_s
