"""Tables with times of their own as one: an accelerometer's file and a gyro's, or a logger's channels."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.formats.tables.columns import READY_TIME, Column
from wayfix_sim.formats.tables.imu import INCREMENT_COLUMNS, RATE_COLUMNS
from wayfix_sim.formats.tables.table import Row, RowTable, Table
from wayfix_sim.formats.tables.time_columns import time_cell

Part = tuple[Table, Sequence[str]]  # a table, and the quantities to take from it
_Stamped = tuple[float, list[float]]

_HELD = ("course", "heading", "pulse_count", "ros_fix_status")  # these step or wrap, so a mean has no meaning
_SAME_TIME_S = 1e-5
_USUAL_STEPS = 3.5  # a longer step between two rows is a gap, and is not bridged
_SHORTEST_GAP_S = 0.25
_CHECKED_ROWS = 100

# The quantities that can make up each kind, the best first. The last one's table gives the times.
_NEEDED: dict[Kind, list[tuple[str, ...]]] = {
    Kind.IMU: [RATE_COLUMNS, INCREMENT_COLUMNS],
    Kind.WHEEL: [
        ("rear_left", "rear_right"),
        ("wheel_speed",),
        ("pulse_rate",),
        ("pulse_count",),
        ("speed",),
    ],
    Kind.FIXES: [("longitude", "latitude"), ("ecef_x", "ecef_y", "ecef_z")],
}
_OF_A_FIX = (
    "height altitude geoid accuracy_h accuracy_v accuracy_speed sigma_north sigma_east ros_fix_status "
    "velocity_north velocity_east velocity_down velocity_up speed course heading"
)


def tables_across(tables: Sequence[Table]) -> dict[Kind, Table]:
    """A table for each kind that a container's groups of channels can make up together."""
    found = {}
    for kind, choices in _NEEDED.items():
        usable = [each for each in tables if kind is not Kind.WHEEL or not _has_ground_speed(each, tables)]
        holders = [{name: _holders(usable, name, needed) for name in needed} for needed in choices]
        complete = [each for each in holders if all(each.values())]
        # A quantity that the rig maps comes before a better one that only its name gives.
        complete.sort(
            key=lambda each: not any(held[0].columns[name].is_mapped for name, held in each.items())
        )
        if complete:
            found[kind] = _assembled(complete[0], tables if kind is Kind.FIXES else [])
    return found


def refusing(table: Table, cause: str) -> Table:
    """Stands for an ambiguous table, so that it stops only a run that needs it."""

    def rows(reading: Reading) -> Iterator[Row]:
        raise InputError(table.path, cause)

    return replace(joined([(table, [name for name in table.columns if name != READY_TIME])]), rows=rows)


def _has_ground_speed(table: Table, tables: Sequence[Table]) -> bool:
    """A speed that comes with each position, or with a course, is the receiver's and not a wheel's."""
    wheels = {name for needed in _NEEDED[Kind.WHEEL][:-1] for name in needed}
    if not table.has("speed") or not wheels.isdisjoint(table.columns):
        return False
    is_named = bool(re.search("gps|gnss|ground|sog", table.columns["speed"].name, re.IGNORECASE))
    return (
        is_named
        or table.has("course")
        or any(each.has("latitude") and each.row_count == table.row_count for each in tables)
    )


def _holders(tables: Sequence[Table], quantity: str, needed: Sequence[str]) -> list[Table]:
    held = [each for each in tables if each.has(quantity)]
    mapped = [each for each in held if each.columns[quantity].is_mapped]
    return mapped or [each for each in held if each.has(*needed)] or held


def _assembled(holders: dict[str, list[Table]], extras: Sequence[Table]) -> Table:
    chosen = {name: held[0] for name, held in reversed(holders.items())}
    leader = next(iter(chosen.values()))
    for name in _OF_A_FIX.split() if extras else ():
        usable = [
            each for each in extras if name != "speed" or each is leader or _has_ground_speed(each, extras)
        ]
        held = _holders(usable, name, list(holders))
        if len(held) == 1:
            chosen[name] = held[0]
    parts = {
        id(table): (table, [name for name in chosen if chosen[name] is table]) for table in chosen.values()
    }
    table = joined(list(parts.values()))
    for name, held in holders.items():
        if len(held) > 1:
            listed = ", ".join(f"{each.columns[name].name} in {each.place}" for each in held[:6])
            return refusing(
                table, f"several channels could be {name}: {listed}; map one under [columns] in the rig"
            )
    return table


def joined(parts: Sequence[Part]) -> RowTable:
    """A row for each of the first table's, with the others interpolated to its time.

    Two parts that give one quantity are added, as a phone's gravity and its acceleration without gravity.
    """
    columns = {READY_TIME: Column(READY_TIME, 1.0, "time", 0)}
    for table, quantities in parts:
        for quantity in quantities:
            column = table.columns[quantity]
            columns.setdefault(quantity, column._replace(position=len(columns)))
    (leader, _), *followers = parts

    def rows(reading: Reading) -> Iterator[Row]:
        # Only the first table tells the progress; what is wrong with the others is counted all the same.
        quiet = reading.fresh()
        quiet.problems, quiet.notes = reading.problems, reading.notes
        cursors = [_Cursor(part, columns, quiet) for part in followers]
        positions = [[columns[quantity].position for quantity in quantities] for _, quantities in parts]
        for time_s, values in _stamped(parts[0], columns, reading):
            row = [time_s] + [0.0] * (len(columns) - 1)
            for places, found in zip(
                positions, [values, *(each.at(time_s) for each in cursors)], strict=True
            ):
                for place, value in zip(places, found, strict=True):
                    row[place] += value
            yield row
        for cursor, (table, quantities) in zip(cursors, followers, strict=True):
            if not cursor.has_served:
                name = table.columns[quantities[0]].name
                reading.notes.append(f"{name!r} of {table.path.name} has no values at these times")

    names = [column.name for column in columns.values()]
    return RowTable(
        path=leader.path,
        place=leader.place,
        names=names,
        columns=columns,
        first_rows=[],
        dialect=leader.dialect,
        rows=rows,
    )


def _stamped(part: Part, columns: dict[str, Column], reading: Reading) -> Iterator[_Stamped]:
    """In the units of `columns`, and NaN where a cell is empty. A row without values is passed over."""
    table, quantities = part
    time_s = time_cell(table, reading)
    cells = [(table.optional_cell(each, 1.0), columns[each].factor or 1.0) for each in quantities]

    def make(row: Row) -> _Stamped:
        return time_s(row), [math.nan if (v := cell(row)) is None else v / factor for cell, factor in cells]

    return (each for each in table.convert(make, reading) if not all(map(math.isnan, each[1])))


class _Cursor:
    def __init__(self, part: Part, columns: dict[str, Column], reading: Reading) -> None:
        times_s = [time_s for time_s, _ in islice(_stamped(part, columns, reading.fresh()), _CHECKED_ROWS)]
        steps_s = sorted(after - before for before, after in pairwise(times_s))
        self._longest_step_s = max(
            _SHORTEST_GAP_S, _USUAL_STEPS * steps_s[len(steps_s) // 2] if steps_s else 0
        )
        self._is_held = [quantity in _HELD for quantity in part[1]]
        self._rows = _stamped(part, columns, reading)
        self.has_served = False
        self._before: _Stamped | None = None
        self._after = next(self._rows, None)

    def at(self, time_s: float) -> list[float]:
        while self._after and self._after[0] <= time_s + _SAME_TIME_S:
            self._before, self._after = self._after, next(self._rows, None)
        if self._before and abs(time_s - self._before[0]) <= _SAME_TIME_S:
            self.has_served = True
            return self._before[1]
        if self._before and self._after:
            (from_s, old), (to_s, new) = self._before, self._after
            if from_s < time_s and to_s - from_s <= self._longest_step_s:
                self.has_served, share = True, (time_s - from_s) / (to_s - from_s)
                return [
                    first + (round(share) if is_held else share) * (second - first)
                    for first, second, is_held in zip(old, new, self._is_held, strict=True)
                ]
        return [math.nan] * len(self._is_held)
