"""The time columns of a CSV file, as GPS time."""

import re
from typing import NamedTuple

from wayfix.geodesy.timescales import WEEK_S, from_unix, nearest
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import Column
from wayfix_sim.formats.tables.csv_file import Cell, Table
from wayfix_sim.formats.tables.numbers import EmptyValueError, parse_number
from wayfix_sim.times import AmbiguousTimeError, parse_date_and_time

TIME_QUANTITIES = ("tow", "gps_time", "utc_time", "time")

_WEEK_ROLLOVER = 1024
_LAST_WEEK = 9999
_COUNTED_FROM_S, _COUNTED_TO_S = 5e8, 5e9  # a count of seconds since 1970 or 1980 lies between these
_HOW_TO_STATE = "give gps_week and gps_tow_s, unix_utc_s, or an ISO date and time in time_utc or time_gps"
_DATE_OR_CLOCK = re.compile(r"\d:\d\d|\d[-/]\d+[-/]\d")


class Clock(NamedTuple):
    read: Cell  # GPS seconds
    counter: tuple[str, float] | None  # the column and its factor to seconds, unless it is a calendar's


def time_cell(table: Table, reading: Reading) -> Cell:
    return find_clock(table, reading).read


def find_clock(table: Table, reading: Reading) -> Clock:
    quantity = next((name for name in TIME_QUANTITIES if table.has(name)), "date")
    if not table.has(quantity):
        raise table.refuse("there is no time column; " + _HOW_TO_STATE)
    column = table.columns[quantity]
    cells = [row[column.position] for row in table.first_rows if len(row) > column.position]
    if 2 * sum(bool(_DATE_OR_CLOCK.search(cell)) for cell in cells) > sum(bool(c.strip()) for c in cells):
        return Clock(_calendar_cell(table, column), None)
    typical = _typical(table, cells)
    if typical is None or quantity == "tow" or typical * (column.factor or 1) < 2 * WEEK_S:
        if quantity == "tow" or typical is None or quantity == "gps_time" or table.has("week"):
            return Clock(_week_cell(table, table.cell(quantity, 1.0), reading), (quantity, 1.0))
        raise table.refuse(f"column {column.name!r} does not say when its count began; " + _HOW_TO_STATE)
    return _count_clock(table, column, typical)


def _typical(table: Table, cells: list[str]) -> float | None:
    values = []
    for cell in cells:
        try:
            values.append(parse_number(cell, table.decimal_mark))
        except ValueError:
            continue
    return sorted(values)[len(values) // 2] if values else None


def _calendar_cell(table: Table, column: Column) -> Cell:
    date = table.columns.get("date", column)
    names = f"{column.name} {date.name}".lower()
    scale = "utc" if "utc" in names or column.quantity == "utc_time" else "gps" if "gps" in names else None

    def read(row: list[str]) -> float:
        text = row[column.position].strip()
        if not text:
            raise EmptyValueError
        if date is not column and len(text.partition(":")[0]) <= 2:
            text = f"{row[date.position].strip()} {text}"
        return parse_date_and_time(text, scale)

    return read


def _count_clock(table: Table, column: Column, typical: float) -> Clock:
    """Seconds since 1970 (UTC) or, where the name says GPS, since 1980. The size tells the unit."""
    factors = [column.factor] if column.factor else [1.0, 1e-3, 1e-6, 1e-9]
    factor = next((f for f in factors if _COUNTED_FROM_S < typical * f < _COUNTED_TO_S), None)
    if factor is None:
        raise table.refuse(f"column {column.name!r} holds {typical:g}, which is no date; " + _HOW_TO_STATE)
    seconds, is_gps = table.cell(column.quantity, factor), column.quantity == "gps_time"

    def read(row: list[str]) -> float:
        count_s = seconds(row)
        if not _COUNTED_FROM_S < count_s < _COUNTED_TO_S:
            raise ValueError("the time is out of range")
        return count_s if is_gps else from_unix(count_s)

    return Clock(read, (column.quantity, factor))


def _week_cell(table: Table, tow: Cell, reading: Reading) -> Cell:
    """A missing or ten-bit week is taken from the other files, and then from the row before."""
    week_of = table.cell("week") if table.has("week") else None
    near_s = reading.near_s

    def read(row: list[str]) -> float:
        nonlocal near_s
        tow_s, week = tow(row), week_of(row) if week_of else 0.0
        if not (0 <= week <= _LAST_WEEK and week % 1 == 0 and -WEEK_S < tow_s < 10 * WEEK_S):
            raise ValueError("the time is out of range")
        if week >= _WEEK_ROLLOVER:
            near_s = week * WEEK_S + tow_s
        elif week_of and week == 0 and near_s is None:
            raise EmptyValueError  # a receiver that does not know the time yet
        elif near_s is None:
            lack = f"week {week:.0f} is counted modulo 1024" if week_of else "the time has no week"
            raise AmbiguousTimeError(
                f"{lack}, and no other file gives the date; put the full week in gps_week"
            )
        else:
            near_s = nearest(week * WEEK_S + tow_s, WEEK_S * (_WEEK_ROLLOVER if week_of else 1), near_s)
        return near_s

    return read
