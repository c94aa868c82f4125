"""The time columns of a table, as GPS time or as seconds since the logger's start."""

import re
import statistics
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from wayfix.geodesy.timescales import DAY_S, WEEK_S, from_unix, nearest
from wayfix_sim.formats.clocks import Unwrapper
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import READY_TIME, TIME_QUANTITIES, Column
from wayfix_sim.formats.tables.numbers import EmptyValueError, parse_number
from wayfix_sim.formats.tables.table import Cell, Row, Table
from wayfix_sim.times import FIRST_DATE_S, AmbiguousTimeError, parse_date_and_time

_WEEK_ROLLOVER = 1024
_LAST_WEEK = 9999
_COUNTED_FROM_S, _COUNTED_TO_S = 5e8, 5e9  # a count of seconds since 1970 or 1980 lies between these
_HOW_TO_STATE = (
    "give gps_week and gps_tow_s, unix_utc_s, an ISO date and time in time_utc or time_gps, "
    "or the time since boot in time_ms"
)
_DATE_OR_CLOCK = re.compile(r"\d:\d\d|\d[-/]\d+[-/]\d")
_TIME_OF_DAY = re.compile(r"\s*(\d\d?):(\d\d):(\d\d(?:[.,]\d*)?)\s*")
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# The step between rows lies within a factor of 1000 below these, and so tells the unit of a bare count.
_SLOWEST_IMU_STEP_S, _SLOWEST_STEP_S = 0.4, 2.5


class TimeColumn(NamedTuple):
    read: Cell  # seconds
    counter: tuple[str, float] | None  # its quantity and factor to seconds, if rows can be read out of order


def time_cell(table: Table, reading: Reading) -> Cell:
    return find_time_column(table, reading).read


def find_time_column(table: Table, reading: Reading) -> TimeColumn:
    if table.has(READY_TIME):
        return TimeColumn(itemgetter(table.columns[READY_TIME].position), None)
    held = [table.columns[name] for name in (*TIME_QUANTITIES, "date") if table.has(name)]
    if not held:
        raise table.refuse("there is no time column; " + _HOW_TO_STATE)
    if len(held) > 1 and held[0].quantity == "header_stamp" and not any(_numbers(table, held[0])):
        del held[0]  # a ROS node that fills in no stamps
    column, quantity = held[0], held[0].quantity
    cells = [cell for cell in _cells(table, column) if cell.strip()]
    if not table.has("date") and 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in cells) > len(cells):
        return TimeColumn(_time_of_day_cell(column, reading), None)
    if 2 * sum(bool(_DATE_OR_CLOCK.search(cell)) for cell in cells) > len(cells):
        return TimeColumn(_calendar_cell(table, column), None)
    counts = _numbers(table, column)
    typical = statistics.median_high(counts) if counts else None
    is_of_week = quantity == "gps_time" or table.has("week")
    if typical is None or quantity == "tow" or (is_of_week and typical * (column.factor or 1) < 2 * WEEK_S):
        return TimeColumn(_week_cell(table, table.cell(quantity, 1.0), reading), (quantity, 1.0))
    factor = column.factor or _unit_of(table, column, counts, reading)
    if abs(typical * factor) < FIRST_DATE_S:
        return _since_boot(table, column, factor, reading)
    if not _COUNTED_FROM_S < typical * factor < _COUNTED_TO_S:
        raise table.refuse(f"column {column.name!r} holds {typical:g}, which is no date; " + _HOW_TO_STATE)
    return _since_epoch(table, column, factor)


def _cells(table: Table, column: Column) -> list[str]:
    return [row[column.position] for row in table.first_rows if len(row) > column.position]


def _numbers(table: Table, column: Column) -> list[float]:
    values = []
    for cell in _cells(table, column):
        try:
            values.append(parse_number(cell, table.decimal_mark))
        except ValueError:
            continue
    return values


def _unit_of(table: Table, column: Column, counts: list[float], reading: Reading) -> float:
    """A date's size tells its unit. A count since boot has any size, so there the rows' rate tells it."""
    typical, steps = statistics.median_high(counts), [b - a for a, b in pairwise(counts) if b > a]
    step = statistics.median_low(steps) if steps else 0.0
    has_imu = any(table.has(name) for name in ("accel_x", "gyro_x", "delta_angle_x"))
    slowest_s = _SLOWEST_IMU_STEP_S if has_imu else _SLOWEST_STEP_S
    as_date = next((each for each in _UNITS if _COUNTED_FROM_S < typical * each < _COUNTED_TO_S), None)
    # Twenty minutes of microseconds look like Unix seconds, but then a sensor's rows would be minutes apart.
    is_positions = not has_imu and (table.has("latitude") or table.has("ecef_x"))
    if as_date and (is_positions or step * as_date < 100 * slowest_s):
        return as_date
    if not step:
        raise table.refuse(f"column {column.name!r} has no unit; name it as in time_ms")
    factor = next((each for each in _UNITS if step * each <= slowest_s), min(_UNITS))
    _note(reading, f"column {column.name!r} has no unit; the rate of its rows shows {_UNITS[factor]}")
    return factor


def _note(reading: Reading, note: str) -> None:
    if note not in reading.notes:
        reading.notes.append(note)


def _calendar_cell(table: Table, column: Column) -> Cell:
    date = table.columns.get("date", column)
    names = f"{column.name} {date.name}".lower()
    scale = "utc" if "utc" in names or column.quantity == "utc_time" else None
    scale = scale or ("gps" if "gps" in names or column.quantity == "gps_time" else None)

    def read(row: Row) -> float:
        text = str(row[column.position]).strip()
        if text in ("", "nan"):
            raise EmptyValueError
        if date is not column and len(text.partition(":")[0]) <= 2:
            text = f"{str(row[date.position]).strip()} {text}"
        return parse_date_and_time(text, scale)

    return read


def _time_of_day_cell(column: Column, reading: Reading) -> Cell:
    """Without a date or a zone, it is only a clock that wraps at midnight."""
    reading.is_since_boot, unwrap = True, Unwrapper(1.0, DAY_S)

    def read(row: Row) -> float:
        text = str(row[column.position])
        if not (match := _TIME_OF_DAY.fullmatch(text)):
            raise ValueError(f"{text[:40]!r} is not a time of day") if text.strip() else EmptyValueError
        return unwrap(int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", ".")))

    return read


def _since_boot(table: Table, column: Column, factor: float, reading: Reading) -> TimeColumn:
    seconds, starts = table.cell(column.quantity, factor), table.dialect.starts
    finish: Callable[[float], float]
    if starts:

        def finish(count_s: float) -> float:
            from_s, time_s = starts[max(bisect_right(starts, count_s, key=itemgetter(0)) - 1, 0)]
            return time_s + count_s - from_s
    else:
        reading.is_since_boot = True
        finish = Unwrapper(abs(factor), reading.wrap and reading.wrap * abs(factor))

    def read(row: Row) -> float:
        if not abs(count_s := seconds(row)) < FIRST_DATE_S:
            raise ValueError("the time is out of range")
        return finish(count_s)

    return TimeColumn(read, None)


def _since_epoch(table: Table, column: Column, factor: float) -> TimeColumn:
    """Seconds since 1970 (UTC) or, where the name says GPS, since 1980."""
    seconds, is_gps = table.cell(column.quantity, factor), column.quantity == "gps_time"

    def read(row: Row) -> float:
        count_s = seconds(row)
        if not _COUNTED_FROM_S < count_s < _COUNTED_TO_S:
            raise ValueError("the time is out of range")
        return count_s if is_gps else from_unix(count_s)

    return TimeColumn(read, (column.quantity, factor))


def _week_cell(table: Table, tow: Cell, reading: Reading) -> Cell:
    """A missing or ten-bit week is taken from the other files, and then from the row before."""
    week_of = table.cell("week") if table.has("week") else None
    near_s = reading.near_s

    def read(row: Row) -> float:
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
                f"{lack}, and no other file gives the date; put the full week in gps_week, or give --date"
            )
        else:
            near_s = nearest(week * WEEK_S + tow_s, WEEK_S * (_WEEK_ROLLOVER if week_of else 1), near_s)
        return near_s

    return read
