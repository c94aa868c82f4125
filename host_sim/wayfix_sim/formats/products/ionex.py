"""IONEX 1.0 and 1.1: maps of the vertical electron content on one thin shell."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wayfix.geodesy.timescales import from_utc
from wayfix.records import Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.rinex.header import header_lines, label_of, parse_epoch
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.text import Lines, first_line
from wayfix_sim.times import describe_span

_FIRST_LABEL = "IONEX VERSION / TYPE"
_ROW_LABEL = "LAT/LON1/LON2/DLON/H"
_NO_VALUE = 9999
_VALUE_WIDTH, _VALUES_PER_LINE = 5, 16
_ROUNDING_DEG = 0.051  # coordinates are written with one decimal


@dataclass(frozen=True)
class Axis:
    first_deg: float
    step_deg: float  # negative where the file runs from north to south, or from east to west
    count: int


@dataclass(frozen=True)
class Grid:
    latitudes: Axis
    longitudes: Axis
    earth_radius_m: float
    shell_height_m: float


@dataclass(frozen=True)
class IonexMaps:
    grid: Grid
    times_s: list[float]  # GPS time; the file's own are UTC
    vertical_tecu: list[NDArray[np.float32]]  # for each time, by latitude and longitude; NaN in holes


def is_ionex(head: bytes) -> bool:
    return _FIRST_LABEL in first_line(head)


def read_ionex(path: str | os.PathLike[str]) -> IonexMaps:
    """The file's TEC maps, without their error maps and the code biases. Raises InputError."""
    if not is_ionex(read_head(Path(path))):
        raise InputError(path, f"is not an IONEX file: it does not begin with {_FIRST_LABEL}", "line 1")
    return _Parser(Path(path)).maps()


def _numbers(line: str, count: int) -> list[float]:
    """Fields of six characters, which may touch."""
    return [_finite(line[start : start + 6]) for start in range(2, 2 + 6 * count, 6)]


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _axis(line: str, widest_deg: float) -> Axis:
    first_deg, last_deg, step_deg = _numbers(line, 3)
    steps = (last_deg - first_deg) / step_deg if abs(step_deg) >= 0.01 else 0.0
    if steps < 0.5 or abs(steps - round(steps)) > 0.01 or abs(last_deg - first_deg) > widest_deg:
        raise ValueError(line)
    return Axis(first_deg, step_deg, round(steps) + 1)


def _within(text: str, least: float, most: float) -> float:
    if not least <= (value := float(text)) <= most:
        raise ValueError(text)
    return value


class _Parser:
    def __init__(self, path: Path) -> None:
        self._lines = Lines(path)
        self._numbered = ((number, line) for number, line in self._lines if line.strip())
        self._number, self._line = 0, ""
        self._unit_tecu = 0.1
        self._promised_count = 0

    def maps(self) -> IonexMaps:
        try:
            maps = IonexMaps(self._header(), [], [])
            self._body(maps)
        except ValueError as error:
            raise self._error(f"cannot make sense of {' '.join(self._line[:80].split())!r}") from error
        if (count := len(maps.times_s)) < self._promised_count:
            raise self._error(f"the file is cut off after {count} of its {self._promised_count} maps")
        if not count:
            raise self._error("the file holds no TEC map")
        return maps

    def _error(self, cause: str) -> InputError:
        if self._number == self._lines.unfinished_number:
            return self._lines.cut_off(self._number, "a line")
        return InputError(self._lines.path, cause, f"line {self._number}")

    def _header(self) -> Grid:
        latitudes = longitudes = height_km = None
        radius_km = 6371.0
        for number, line in header_lines(self._lines, self._numbered):
            self._number, self._line = number, line
            match label_of(line):
                case "LAT1 / LAT2 / DLAT":
                    latitudes = _axis(line, 180)
                case "LON1 / LON2 / DLON":
                    longitudes = _axis(line, 360)
                case "HGT1 / HGT2 / DHGT":
                    if len(set(_numbers(line, 2))) > 1:
                        raise self._error("the maps have several layers; give maps of a single shell")
                    height_km = _within(line[2:8], 50, 2000)
                case "BASE RADIUS":
                    radius_km = _within(line[:60], 6300, 6400)
                case "# OF MAPS IN FILE":
                    self._promised_count = int(_finite(line[:60]))
                case "EXPONENT":
                    self._take_exponent()
        if latitudes is None or longitudes is None or height_km is None:
            lacking = "HGT" if height_km is None else "LAT" if latitudes is None else "LON"
            raise self._error(f"the header has no line {lacking}1 / {lacking}2 / D{lacking}")
        return Grid(latitudes, longitudes, radius_km * 1000, height_km * 1000)

    def _take_exponent(self) -> None:
        """It holds until the next one, wherever that stands."""
        self._unit_tecu = 10.0 ** _within(self._line[:60], -9, 9)

    def _body(self, maps: IonexMaps) -> None:
        for number, line in self._numbered:
            self._number, self._line = number, line
            match label_of(line):
                case "START OF TEC MAP":
                    self._take_map(maps)
                case "START OF RMS MAP" | "START OF HEIGHT MAP" | "START OF AUX DATA" as label:
                    while self._next_label() != label.replace("START", "END"):
                        pass
                case "EXPONENT":
                    self._take_exponent()
                case "COMMENT":
                    pass
                case "END OF FILE":  # some writers leave it out
                    self._promised_count = 0  # nothing is cut off; a file with fewer maps was trimmed
                    if following := next(self._numbered, None):
                        self._number = following[0]
                        raise self._error("more follows END OF FILE; give each day as a file of its own")
                case _:
                    raise ValueError(self._line)

    def _advance(self) -> str:
        following = next(self._numbered, None)
        if following is None:
            raise self._lines.cut_off(self._number, "a map")
        self._number, self._line = following
        return self._line

    def _next_label(self) -> str:
        while (label := label_of(self._advance())) in ("COMMENT", "EXPONENT"):
            if label == "EXPONENT":
                self._take_exponent()
        return label

    def _take_map(self, maps: IonexMaps) -> None:
        if self._next_label() != "EPOCH OF CURRENT MAP":
            raise self._error("the map does not begin with EPOCH OF CURRENT MAP")
        time_s = from_utc(parse_epoch(self._line[:60]))
        rows = [self._row(maps.grid, index) for index in range(maps.grid.latitudes.count)]
        if self._next_label() != "END OF TEC MAP":
            raise ValueError(self._line)
        maps.times_s.append(time_s)
        maps.vertical_tecu.append(np.array(rows, dtype=np.float32))

    def _row(self, grid: Grid, index: int) -> NDArray[np.float64]:
        across = grid.longitudes
        latitude_deg = grid.latitudes.first_deg + index * grid.latitudes.step_deg
        last_deg = across.first_deg + (across.count - 1) * across.step_deg
        expected = (latitude_deg, across.first_deg, last_deg, across.step_deg)
        if self._next_label() != _ROW_LABEL or math.dist(_numbers(self._line, 4), expected) > _ROUNDING_DEG:
            raise self._error(f"expected the row of latitude {latitude_deg:g}, on the header's grid")
        counts: list[int] = []
        while (lacking := across.count - len(counts)) > 0:
            line = self._advance().rstrip()
            if len(line) != _VALUE_WIDTH * min(lacking, _VALUES_PER_LINE):
                raise ValueError(line)
            counts += [int(line[start : start + _VALUE_WIDTH]) for start in range(0, len(line), _VALUE_WIDTH)]
        row = np.array(counts)
        return np.where(row == _NO_VALUE, np.nan, row * self._unit_tecu)


class IonexSource(Source):
    format_name = "IONEX"
    kinds = (Kind.MAPS,)

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        return cls(path) if is_ionex(head) else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return iter(())  # maps reach the core through `replay.local_models`

    def details(self) -> dict[str, str]:
        times_s = read_ionex(self.path).times_s
        return {"maps": f"{len(times_s)}, {describe_span(min(times_s), max(times_s))}"}
