"""What the headers of RINEX observation and navigation files share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wayfix.geodesy.timescales import from_calendar
from wayfix_sim.errors import InputError
from wayfix_sim.formats.text import Lines, first_line

_FIRST_LABEL = "RINEX VERSION / TYPE"
_READ_LABELS = (
    _FIRST_LABEL, "END OF HEADER", "SYS / # / OBS TYPES", "# / TYPES OF OBSERV", "SYS / SCALE FACTOR",
    "GLONASS SLOT / FRQ #", "TIME OF FIRST OBS", "ANTENNA: DELTA H/E/N", "APPROX POSITION XYZ",
    "REC # / TYPE / VERS", "ANT # / TYPE", "MARKER NAME", "ION ALPHA", "ION BETA", "IONOSPHERIC CORR",
)  # fmt: skip
_LABEL_COLUMN = 60


@dataclass(frozen=True)
class RinexType:
    version: float
    letter: str  # "O" for observations, "N" for navigation, and more in version 2
    system: str

    @classmethod
    def of(cls, path: Path, head: bytes) -> "RinexType | None":
        first = first_line(head)
        if _FIRST_LABEL not in first:
            return None
        number, kind, *_ = [*split_label(first)[0].split(), "", ""]
        try:
            version = float(number)
        except ValueError:
            version = 0.0
        if not 2 <= version < 5:
            raise InputError(path, f"RINEX version {number[:9]!r} is not one of 2, 3 and 4", "line 1")
        system = re.search(r" (\w)", first[37:44])  # it belongs in column 41
        return cls(version, kind[:1].upper(), system[1].upper() if system else "")


def label_of(line: str) -> str:
    return line[_LABEL_COLUMN:80].strip().upper()


def split_label(line: str) -> tuple[str, str]:
    """A header line's content and label. Writers and people with editors put labels a few columns off."""
    label, whole = label_of(line), line.rstrip()
    if label not in _READ_LABELS:
        for known in _READ_LABELS:
            if whole.upper().endswith(known):
                return whole[: -len(known)].ljust(_LABEL_COLUMN), known
    return line[:_LABEL_COLUMN], label


def header_lines(lines: Lines, numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Take the header's lines from `numbered`, which is left at the first record."""
    number = 0
    for number, line in numbered:
        if "END OF HEADER" in line[50:] or line.strip() == "END OF HEADER":
            return
        yield number, line
    raise lines.cut_off(number, "its header")


def parse_epoch(text: str) -> float:
    """Year, month, day, hour, minute and second with blanks between, on the file's own time scale."""
    *whole, seconds = text.split()
    year, month, day, hour, minute = map(int, whole)
    second = float(seconds)
    if year < 100:
        year += 1900 if year >= 80 else 2000
    is_date = 1980 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= 31
    if not (is_date and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61):
        raise ValueError(f"{text!r} is not a date and time")
    return from_calendar(year, month, day, hour, minute, second)
