"""RINEX 2, 3 and 4 navigation files: ephemerides and ionosphere coefficients."""

import math
import os
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S
from wayfix.records import Ionosphere, Record
from wayfix.settings import SYSTEMS
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.rinex.header import RinexType, header_lines, parse_epoch, split_label
from wayfix_sim.formats.rinex.nav_records import cnav1_ephemeris, glonass_ephemeris, kepler_ephemeris
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.text import LARGEST_NUMBER, Lines

_WIDTH = 19
_HEADER_NUMBER = re.compile(r"[-+]?\d*\.\d+(?:[DdEe][-+]?\d{1,3}(?![\d.])|[DdEe][-+]\d\d)?")
_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_VERSION_2_SYSTEMS = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J"}
_MESSAGES = ("LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")
_CNAV1 = ("C", "CNV1")
_HEADER_MODELS = {"GPS": "klobuchar", "QZS": "klobuchar-qzss", "BDS": "klobuchar-beidou", "GAL": "nequick"}
_RECORD_MODELS = {
    ("G", "LNAV"): "klobuchar",
    ("J", "LNAV"): "klobuchar-qzss",
    ("C", "D1D2"): "klobuchar-beidou",
    ("C", "CNVX"): "bdgim",
    ("E", "IFNV"): "nequick",
}
_COEFFICIENT_COUNTS = {"nequick": 3, "bdgim": 9}


class _TooShortError(ValueError):
    """A record lacks lines."""


def read_navigation(path: str | os.PathLike[str]) -> Iterator[Record]:
    """The ephemerides and ionosphere coefficients of a RINEX navigation file, in the file's order."""
    source = RinexNavigation.recognise(Path(path), read_head(Path(path)))
    if source is None:
        raise InputError(path, "is not a RINEX navigation file")
    return source.records(Kind.NAVIGATION, Reading())


def _coefficients(body: str, column: int, count: int) -> tuple[list[float], str]:
    """An ionosphere line's numbers and the mark behind them: by their form, or else by their columns."""
    texts, mark = _HEADER_NUMBER.findall(body), _HEADER_NUMBER.split(body)[-1]
    if len(texts) < count:  # blank is zero
        texts, mark = [body[column + 12 * index :][:12] for index in range(count)], body[column + 48 :]
    values = [float(text.upper().replace("D", "E").strip() or 0) for text in texts[:count]]
    if not math.hypot(*values) < LARGEST_NUMBER:
        raise ValueError("not a number")
    return values, mark.strip().upper()


def _header_ionosphere(numbered: Iterable[tuple[int, str]], reading: Reading) -> Iterator[Ionosphere]:
    """A header may give a model many times, each marked with its hour as a letter. Take the latest."""
    halves: dict[str, dict[str, dict[str, list[float]]]] = {}  # by model, mark and "A" or "B"
    for number, line in numbered:
        body, label = split_label(line)
        name = f"GPS{label[4]}" if label in ("ION ALPHA", "ION BETA") else body.lstrip()[:4].ljust(4)
        if label not in ("ION ALPHA", "ION BETA", "IONOSPHERIC CORR") or name[:3] not in _HEADER_MODELS:
            continue
        try:
            values, mark = _coefficients(
                body, 5 if label == "IONOSPHERIC CORR" else 2, 3 if name == "GAL " else 4
            )
        except ValueError:
            reading.count("unreadable ionosphere lines skipped", number)
            continue
        halves.setdefault(_HEADER_MODELS[name[:3]], {}).setdefault(mark, {})[name[3]] = values
    for model, marks in halves.items():
        for _, parts in sorted(marks.items(), reverse=True):
            values = parts.get(" ", [])[:3] if model == "nequick" else parts.get("A", []) + parts.get("B", [])
            if len(values) == _COEFFICIENT_COUNTS.get(model, 8) and any(values):
                yield Ionosphere(model, tuple(values))
                break


class RinexNavigation(Source):
    kinds = (Kind.NAVIGATION,)

    def __init__(self, path: Path, rinex: RinexType) -> None:
        super().__init__(path)
        self.format_name = f"RINEX {rinex.version:.2f}"
        self._rinex = rinex
        self._indent = 3 if rinex.version < 3 else 4

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        rinex = RinexType.of(path, head)
        return cls(path, rinex) if rinex and rinex.letter in _VERSION_2_SYSTEMS else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        lines = Lines(self.path, reading.advance)
        numbered = iter(lines)
        yield from _header_ionosphere(header_lines(lines, numbered), reading)
        for number, block, is_last in self._blocks(lines, numbered):
            try:
                if record := self._record(block, reading):
                    yield record
            except ValueError as error:
                if is_last and isinstance(error, _TooShortError):
                    raise lines.cut_off(number + len(block) - 1, "a record") from None
                reading.count("unreadable records skipped", number)

    def _blocks(
        self, lines: Lines, numbered: Iterator[tuple[int, str]]
    ) -> Iterator[tuple[int, list[str], bool]]:
        """Each record's first line number, its lines, and whether it is the file's last."""
        is_version_4 = self._rinex.version >= 4
        block: list[str] = []
        first = 0
        for number, line in numbered:
            if number == lines.unfinished_number and (len(line.rstrip()) - self._indent) % _WIDTH:
                raise lines.cut_off(number, "a record")
            if line[:1] == ">" if is_version_4 else line[:2].strip():
                if block:
                    yield first, block, False
                first, block = number, [line]
            elif block and line and len(block) < 20:
                block.append(line)
        if block:
            yield first, block, True

    def _values(self, block: list[str], height: int) -> list[float]:
        """The numbers after the date."""
        if len(block) < height:
            raise _TooShortError
        numbers = slice(self._indent, self._indent + 4 * _WIDTH)
        text = "".join([line[numbers].ljust(4 * _WIDTH) for line in block[:height]])
        fields = struct.unpack_from(
            f"{_WIDTH}s" * (4 * height - 1), text.encode("ascii", "replace").translate(_EXPONENTS), _WIDTH
        )
        values = [0.0 if field.isspace() else float(field) for field in fields]  # spare fields are left out
        if not math.hypot(*values) < LARGEST_NUMBER:
            raise ValueError("not a number")
        return values

    def _record(self, block: list[str], reading: Reading) -> Record | None:
        message = ""
        if self._rinex.version >= 4:
            kind, satellite, message, *region = block[0][1:].split()
            block = block[1:]
            if kind == "ION":
                return self._ionosphere(satellite[0], message, region, block)
            if kind != "EPH":
                return None
        elif self._rinex.version >= 3:
            satellite = block[0][:3]
        else:
            satellite = _VERSION_2_SYSTEMS[self._rinex.letter] + block[0][:2]
        system = satellite[0]
        if system not in SYSTEMS or (message and message not in _MESSAGES and (system, message) != _CNAV1):
            if system not in "GRECJSI":
                raise ValueError("not a satellite")
            reading.count("records of other systems or message types skipped")
            return None
        if reading.systems is not None and system not in reading.systems:
            return None
        values = self._values(block, 4 if system == "R" else 10 if message == "CNV1" else 8)
        epoch_s = parse_epoch(block[0][self._indent - 1 : self._indent + _WIDTH])
        satellite = f"{system}{int(satellite[1:]):02d}"
        if system == "R":
            return glonass_ephemeris(satellite, epoch_s, values)
        if message == "CNV1":
            return cnav1_ephemeris(satellite, epoch_s, values)
        return kepler_ephemeris(satellite, epoch_s, values, message)

    def _ionosphere(self, system: str, message: str, region: list[str], block: list[str]) -> Record | None:
        model = _RECORD_MODELS.get((system, message))
        if model is None:
            return None
        values = self._values(block, 2 if model == "nequick" else 3)
        if system == "J" and (region == ["JAPN"] or values[8] == 1):  # QZSS's second set holds in Japan only
            return None
        time_s = parse_epoch(block[0][:23]) + (BEIDOU_BEHIND_GPS_S if system == "C" else 0)
        return Ionosphere(model, tuple(values[: _COEFFICIENT_COUNTS.get(model, 8)]), time_s)
