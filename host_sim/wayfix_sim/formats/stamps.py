"""A file of times at which poses are wanted, such as a camera's stamps."""

import csv
import re
import unicodedata
from pathlib import Path

from wayfix.geodesy.timescales import WEEK_S, from_unix, from_week, nearest
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import TIME_QUANTITIES, identify
from wayfix_sim.formats.tables.csv_file import CsvTable
from wayfix_sim.formats.tables.time_columns import time_cell
from wayfix_sim.formats.text import Lines
from wayfix_sim.times import AmbiguousTimeError, parse_date_and_time

_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d?:\d\d[\d:.]*(?: ?(?:Z|UTC|GPST?|[+-]\d\d(?::?\d\d)?))?")
_WEEK_AND_TOW = re.compile(r"(\d{4})[\s,;]+(\d{1,6}(?:\.\d*)?)(?![\d.])")
_NUMBER = re.compile(r"\d+(?:\.\d*|,\d+(?=\s*(?:$|[;\t])))?(?:[eE]\+?\d+)?(?![\d:/-])")
_GROUPED = re.compile(r"\d{1,3}([,. ']\d{3}){2}")
_HEADER_WITHIN_LINES = 10
_LEAST_COUNT_S, _MOST_COUNT_S = 3e8, 5e9  # of seconds since 1970 or 1980


def read_stamps(path: Path, near_s: float) -> list[float]:
    """GPS times, in order and each once. `near_s` is a time of the drive. Raises InputError."""
    lines = [
        (number, text)
        for number, line in Lines(path)
        if (text := unicodedata.normalize("NFKC", line).strip())
    ]
    lines = [(number, text) for number, text in lines if text[0] not in "#%" and text.strip(",;")]
    if lines and not lines[0][1].lstrip('"')[:1].isdigit():
        times_s = _of_table(path, lines, near_s)
    else:
        times_s = _of_lines(path, lines, near_s, None)
    if not times_s:
        raise InputError(path, "holds no times")
    return sorted(set(times_s))


def _of_table(path: Path, lines: list[tuple[int, str]], near_s: float) -> list[float]:
    """The header names the time column, which need not be the first."""
    table, reading = CsvTable.find(path, read_head(path)), Reading(near_s=near_s)
    if table and len(table.names) > 1 and any(map(table.has, TIME_QUANTITIES)):
        times_s = list(table.convert(time_cell(table, reading), reading))
        if reading.is_since_boot:
            raise InputError(path, "its times count from boot; give Unix or GPS time")
        return times_s
    for at, (_, header) in enumerate(lines[:_HEADER_WITHIN_LINES]):
        separator = next((each for each in ";\t," if each in header), ";")
        columns = (identify(name, position) for position, name in enumerate(_cells(header, separator)))
        if column := next((each for each in columns if each and each.is_time), None):
            cells = [
                (number, "".join(_cells(text, separator)[column.position :][:1]))
                for number, text in lines[at + 1 :]
            ]
            return _of_lines(path, cells, near_s, {"utc_time": "utc", "gps_time": "gps"}.get(column.quantity))
    cause = "begins with neither a time nor a header that names one, such as unix_utc_s"
    raise InputError(path, cause, f"line {lines[0][0]}")


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator))


def _of_lines(path: Path, lines: list[tuple[int, str]], near_s: float, scale: str | None) -> list[float]:
    times_s = []
    for number, text in lines:
        try:
            times_s.append(_time_s(text.strip(" \"'"), near_s, scale))
        except ValueError as error:
            cause = str(error) if isinstance(error, AmbiguousTimeError) else f"{text[:40]!r} is not a time"
            raise InputError(path, cause, f"line {number}") from None
    return times_s


def _time_s(text: str, near_s: float, scale: str | None) -> float:
    """What a line begins with. A count's size tells its unit, and the drive's date its epoch."""
    if match := _DATE.match(text):
        return parse_date_and_time(match[0], scale)
    if (match := _WEEK_AND_TOW.match(text)) and abs(int(match[1]) - near_s / WEEK_S) < 2:
        return from_week(int(match[1]), float(match[2]))
    if _GROUPED.match(text) or not (match := _NUMBER.match(text)):
        raise ValueError
    count = float(match[0].replace(",", "."))
    if count < 2 * WEEK_S:
        return nearest(count, WEEK_S, near_s)
    for per_s in (1, 1e3, 1e6, 1e9):
        if _LEAST_COUNT_S < count / per_s < _MOST_COUNT_S:
            return min(count / per_s, from_unix(count / per_s), key=lambda time_s: abs(time_s - near_s))
    raise ValueError
