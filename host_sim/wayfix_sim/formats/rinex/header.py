"""What the headers of RINEX observation and navigation files share."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wayfix.geodesy.timescales import from_calendar
from wayfix_sim.errors import InputError
from wayfix_sim.formats.text import Lines, first_line

_FIRST_LABEL = "RINEX VERSION / TYPE"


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
        try:
            version = float(first[:9])
        except ValueError:
            version = 0.0
        if not 2 <= version < 5:
            raise InputError(path, f"RINEX version {first[:9].strip()!r} is not one of 2, 3 and 4", "line 1")
        return cls(version, first[20].upper(), first[40:41].upper())


def label_of(line: str) -> str:
    return line[60:80].strip().upper()


def header_lines(lines: Lines, numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Take the header's lines from `numbered`, which is left at the first record."""
    number = 0
    for number, line in numbered:
        if "END OF HEADER" in line[50:]:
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
