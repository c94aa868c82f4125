"""RINEX meteorological files, versions 2 to 4: their pressure and temperature."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from wayfix_sim.errors import InputError
from wayfix_sim.formats.rinex.header import RinexType, header_lines, parse_epoch, split_label
from wayfix_sim.formats.source import Reading, Vector
from wayfix_sim.formats.text import Lines
from wayfix_sim.formats.weather.source import WeatherSource
from wayfix_sim.times import describe_span

_EPOCH = re.compile(r"\s*(?:\d{4}|\d\d?)(?:\s+\d\d?){5}(?![\d.])", re.ASCII)
_FIELD = re.compile(r" *-?\d*\.?\d+| *", re.ASCII)
_SENSOR_POSITION = re.compile(r"(.*)PR\s+SENSOR POS XYZ/H", re.IGNORECASE)
_WIDTH, _ON_FIRST_LINE, _ON_OTHER_LINES, _INDENT = 7, 8, 10, 4
_MISSING = -999.0  # and below


@dataclass
class Readings:
    """By GPS time. The barometer's place and ellipsoidal height are None where the header has none."""

    pressures_hpa: dict[float, float] = field(default_factory=dict)
    temperatures_c: dict[float, float] = field(default_factory=dict)
    position_ecef_m: Vector | None = None
    height_m: float | None = None


def _values(text: str, count: int) -> list[float]:
    """NaN for a blank field. Raises ValueError."""
    words = text.split()
    if len(words) != count or any("-" in word[1:] for word in words):  # only the columns can tell them apart
        text = text.rstrip()
        words = [text[at : at + _WIDTH] for at in range(0, count * _WIDTH, _WIDTH)]
        if len(text) % _WIDTH or len(text) > count * _WIDTH or not all(map(_FIELD.fullmatch, words)):
            raise ValueError(text)
    return [float(word) if word.strip() else math.nan for word in words]


class RinexMet(WeatherSource):
    format_name = "RINEX meteorological data"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        found = RinexType.of(path, head)
        return cls(path) if found and found.letter == "M" else None

    def read(self, reading: Reading) -> Readings:
        lines, found = Lines(self.path), Readings()
        numbered = ((number, line.replace("\N{NO-BREAK SPACE}", " ")) for number, line in lines)
        types = self._read_header(header_lines(lines, numbered), found)
        wanted = (
            ("PR", found.pressures_hpa, 300, 1100, "pressures that are not in hPa skipped"),
            ("TD", found.temperatures_c, -90, 60, "temperatures that are not in Celsius skipped"),
        )
        for number, time_s, values in _epochs(lines, numbered, len(types), reading):
            by_type = dict(zip(types, values, strict=False))
            for name, series, low, high, problem in wanted:
                value = by_type.get(name, math.nan)
                if low <= value <= high:
                    series[time_s] = value
                elif value > _MISSING:
                    reading.count(problem, number)
        if not (found.pressures_hpa or found.temperatures_c):
            cause = "holds no pressure (PR) or temperature (TD)"
            raise InputError(self.path, "; ".join([cause, *reading.remarks()]))
        return found

    def _read_header(self, header: Iterator[tuple[int, str]], found: Readings) -> list[str]:
        types: list[str] = []
        for number, line in header:
            content, label = split_label(line)
            if label == "# / TYPES OF OBSERV":
                types += re.findall("[A-Z]{2}", content.upper())
            elif position := _SENSOR_POSITION.match(line):
                numbers = [float(word) for word in re.findall(r"-?\d{0,9}\.\d{1,4}", position[1])]
                if len(numbers) >= 3 and 6.3e6 < math.hypot(*numbers[:3]) < 6.4e6:
                    found.position_ecef_m = numbers[0], numbers[1], numbers[2]
                if len(numbers) in (1, 4) and numbers[-1]:  # zero stands for unknown
                    if not -500 < numbers[-1] < 9000:
                        cause = f"{numbers[-1]:g} is no barometer's height in metres"
                        raise InputError(self.path, cause, f"line {number}")
                    found.height_m = numbers[-1]
        if not types:
            raise InputError(self.path, "its header lacks # / TYPES OF OBSERV")
        return types

    def details(self) -> dict[str, str]:
        found = self.read(reading := Reading())
        times_s = [*found.pressures_hpa, *found.temperatures_c]
        return {
            "readings": f"{len(found.pressures_hpa)} of pressure, {len(found.temperatures_c)} of temperature",
            "span": describe_span(min(times_s), max(times_s)),
            "barometer's height": "" if found.height_m is None else f"{found.height_m:.1f} m",
            "note": "; ".join(reading.remarks()),
        }


def _epochs(
    lines: Lines, numbered: Iterator[tuple[int, str]], count: int, reading: Reading
) -> Iterator[tuple[int, float, list[float]]]:
    """Each with its first line's number. One whose further lines are missing has fewer values."""
    held: tuple[int, float, list[float]] | None = None
    for number, line in numbered:
        epoch = _EPOCH.match(line)
        left = count - len(held[2]) if held else 0
        if held and (epoch or not left):
            yield held
            held = None
        try:
            if number == lines.unfinished_number and not re.search(r"\.\d+\s*$", line):
                raise ValueError("cut off")
            if epoch:
                held = number, parse_epoch(epoch[0]), _values(line[epoch.end() :], min(count, _ON_FIRST_LINE))
            elif held:
                held[2].extend(_values(line.removeprefix(" " * _INDENT), min(left, _ON_OTHER_LINES)))
            elif line.strip():
                raise ValueError("no epoch")
        except ValueError:
            reading.count("unreadable lines skipped", number)
            if held:
                held[2].extend([math.nan] * min(left, _ON_OTHER_LINES))
    if held:
        yield held
