"""A table's rows as a time and some numbers: the bulk of a drive's data, so plain rows are read in blocks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import methodcaller

import numpy as np

from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.csv_file import CsvTable
from wayfix_sim.formats.tables.table import Made, Row, Table
from wayfix_sim.formats.tables.time_columns import find_time_column


def series(
    table: Table, reading: Reading, make: Callable[..., Made], quantities: Mapping[str, float | None]
) -> Iterator[Made]:
    """`make(time_s, *values)` of each row. Each quantity has the factor for a column that lacks a unit."""
    clock = find_time_column(table, reading)
    cells = [table.cell(quantity, factor) for quantity, factor in quantities.items()]

    def of_row(row: Row) -> Made:
        return make(clock.read(row), *[cell(row) for cell in cells])

    if (
        not isinstance(table, CsvTable)
        or clock.counter is None
        or table.decimal_mark != "."
        or table.separator == " "
    ):
        return table.convert(of_row, reading)
    wanted = dict([clock.counter, *quantities.items()]) | ({"week": 1.0} if table.has("week") else {})
    positions = [table.columns[quantity].position for quantity in wanted]
    scales = np.array([table.scale(quantity, factor) for quantity, factor in wanted.items()])

    def of_lines(lines: list[str]) -> Iterable[Made] | None:
        if set(map(methodcaller("count", table.separator), lines)) != {len(table.names) - 1}:
            return None
        try:
            block = np.loadtxt(lines, delimiter=table.separator, comments=None, usecols=positions, ndmin=2)
            if not abs(block).max() < 1e100 or (table.has("week") and np.ptp(block[:, -1])):
                return None
            counts_s, *columns = (block * scales).T[: 1 + len(cells)]
            # Weeks and leap seconds add whole seconds. If both extremes have the same, all rows do.
            early_s, late_s = (
                round(clock.read(lines[at].split(table.separator)) - counts_s[at])
                for at in (counts_s.argmin(), counts_s.argmax())
            )
        except ValueError:
            return None
        if early_s != late_s:
            return None
        return map(make, (counts_s + early_s).tolist(), *(column.tolist() for column in columns))

    return table.convert(of_row, reading, of_lines)
