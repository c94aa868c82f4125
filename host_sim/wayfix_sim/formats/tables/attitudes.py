"""The vehicle's attitude in a table of positions, such as a reference."""

import math
from collections.abc import Iterator

from wayfix.wire.reports import Attitude
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.table import Row, Table
from wayfix_sim.formats.tables.time_columns import time_cell


def holds_attitudes(table: Table) -> bool:
    """A receiver's log often calls its course over ground "heading", beside a speed."""
    is_course = table.has("speed") and not (table.has("course") or table.has("roll") or table.has("pitch"))
    return table.has("heading") and not is_course


def attitudes(table: Table, reading: Reading) -> Iterator[Attitude]:
    """A roll or pitch that is not given is NaN."""
    time_s, heading = time_cell(table, reading), table.cell("heading")
    tilts = table.optional_cell("roll"), table.optional_cell("pitch")

    def make(row: Row) -> Attitude:
        roll_deg, pitch_deg = (math.nan if (angle := tilt(row)) is None else angle for tilt in tilts)
        return Attitude(time_s(row), (roll_deg, pitch_deg, heading(row)))

    return table.convert(make, reading)
