"""The lines of an Android GnssLogger file. Each starts with a tag, whose fields a comment names."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from wayfix.geodesy.timescales import from_calendar
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import LARGEST_NUMBER, Lines

Made = TypeVar("Made")

_FIRST_S, _LAST_S = from_calendar(2000, 1, 1), from_calendar(2200, 1, 1)

# The names of 2016 to 2020, and today's.
_RENAMED = {
    "Latitude": "LatitudeDegrees",
    "Longitude": "LongitudeDegrees",
    "Altitude": "AltitudeMeters",
    "Speed": "SpeedMps",
    "Accuracy": "AccuracyMeters",
    "(UTC)TimeInMs": "UnixTimeMillis",
}


class Row(dict[str, str]):
    """One line's fields by name. Reading one that is absent or no number raises KeyError or ValueError."""

    def number(self, name: str) -> float:
        if not abs(value := float(self[name])) < LARGEST_NUMBER:
            raise ValueError(name)
        return value

    def optional(self, name: str) -> float | None:
        return self.number(name) if self.get(name) else None

    def whole(self, name: str) -> int:
        """Never through a float, which would round a count of nanoseconds to hundreds."""
        return int(self[name])


def checked_time_s(time_s: float) -> float:
    if not _FIRST_S < time_s < _LAST_S:
        raise ValueError("not a phone's time")
    return time_s


def _fields(line: str) -> list[str]:
    return [field.strip() for field in line.split(",")]


def _tag(line: str) -> str:
    return line.partition(",")[0].strip()


def count_tags(path: Path, names: dict[str, list[str]]) -> Counter[str]:
    """Up to a fault in the file, which comes again when its records are read."""
    tags: Counter[str] = Counter()
    with suppress(InputError):
        for _, line in Lines(path):
            if (tag := _tag(line)) in names:
                tags[tag] += 1
    return tags


def field_names(lines: list[str]) -> dict[str, list[str]]:
    """By tag, from the header's comments."""
    comments = (_fields(line.strip().lstrip("#")) for line in lines if line.lstrip().startswith("#"))
    return {tag: [_RENAMED.get(name, name) for name in names] for tag, *names in comments if any(names)}


def convert_rows(
    path: Path, names: dict[str, list[str]], makers: dict[str, Callable[[Row], Made | None]], reading: Reading
) -> Iterator[Made]:
    """What the maker of each line's tag makes of it. Lines that it cannot read are counted."""
    lines = Lines(path, reading.advance)
    for number, line in lines:
        tag = _tag(line)
        if tag not in makers or tag not in names:
            continue
        values = _fields(line)[1:]
        if number == lines.unfinished_number and len(values) < len(names[tag]):
            reading.count("cut-off lines skipped", number)
            continue
        try:
            made = makers[tag](Row(zip(names[tag], values, strict=False)))
        except (KeyError, ValueError, OverflowError):
            reading.count(f"unreadable {tag} lines skipped", number)
            continue
        if made is not None:
            yield made
