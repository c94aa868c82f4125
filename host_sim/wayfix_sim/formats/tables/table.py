"""A table whose columns are known quantities, whatever file holds it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import Column, ColumnRule, find_columns
from wayfix_sim.formats.tables.dialects import Dialect
from wayfix_sim.formats.tables.numbers import EmptyValueError, parse_number
from wayfix_sim.times import AmbiguousTimeError

Made = TypeVar("Made")
Row = list[Any]  # text or numbers
Cell = Callable[[Row], float]  # takes one number, in SI units, from a row

FIRST_ROWS = 200  # of a container, to tell its time column's form
EMPTY_ROWS = "rows with an empty or NaN value skipped"
UNREADABLE_ROWS = "unreadable rows skipped"


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    path: Path
    place: str | None  # where its columns are named: a line, a topic or a group
    names: list[str]
    columns: dict[str, Column]  # by quantity
    first_rows: list[list[str]]
    decimal_mark: str = "."
    dialect: Dialect = field(default_factory=Dialect)
    row_count: int | None = None  # where a container states it

    @abstractmethod
    def convert(self, make: Callable[[Row], Made], reading: Reading) -> Iterator[Made]:
        """`make` of each row. Rows that it cannot read are counted, unless that is most of them."""

    def has(self, *quantities: str) -> bool:
        return all(quantity in self.columns for quantity in quantities)

    def empty_names(self) -> list[str]:
        """Of the known columns that are blank in all of the first rows."""
        filled = {at for row in self.first_rows for at, cell in enumerate(row) if cell.strip()}
        return [column.name for column in self.columns.values() if filled and column.position not in filled]

    def refuse(self, cause: str) -> InputError:
        return InputError(self.path, cause, self.place)

    def scale(self, quantity: str, factor: float | None = None) -> float:
        """To SI units. `factor` stands in for a unit that the column's name lacks."""
        column = self.columns[quantity]
        if (scale := column.factor or factor) is None:
            raise self.refuse(
                f"column {column.name!r} has no unit; add it, as in speed_mps or Speed (km/h), "
                "or give it under [columns] in the rig"
            )
        return scale

    def cell(self, quantity: str, factor: float | None = None) -> Cell:
        position, scale = self.columns[quantity].position, self.scale(quantity, factor)
        careful = partial(parse_number, decimal_mark=self.decimal_mark)
        if self.decimal_mark == ",":
            return lambda row: careful(row[position]) * scale

        def read(row: Row) -> float:
            try:
                value = float(row[position])
            except ValueError:
                return careful(row[position]) * scale
            return (value if value - value == 0 else careful(str(row[position]))) * scale

        return read

    def text_cell(self, quantity: str) -> Callable[[Row], str]:
        """A spreadsheet may leave out the empty cells at a row's end."""
        column = self.columns.get(quantity)
        return lambda row: str(row[column.position]).strip() if column and column.position < len(row) else ""

    def optional_cell(self, quantity: str, factor: float | None = None) -> Callable[[Row], float | None]:
        """Gives None where the column is absent or the cell is empty."""
        if quantity not in self.columns:
            return lambda row: None
        read = self.cell(quantity, factor)

        def read_or_none(row: Row) -> float | None:
            try:
                return read(row)
            except (EmptyValueError, IndexError):
                return None

        return read_or_none


@dataclass(frozen=True, kw_only=True)
class RowTable(Table):
    """Its rows come ready from a container. NaN stands for a missing value."""

    rows: Callable[[Reading], Iterable[Row]]

    def convert(self, make: Callable[[Row], Made], reading: Reading) -> Iterator[Made]:
        good, bad, first_failure = 0, 0, ""
        for number, row in enumerate(self.rows(reading), 1):
            try:
                made = make(row)
            except AmbiguousTimeError as error:
                raise self.refuse(str(error)) from None
            except EmptyValueError:
                reading.count(EMPTY_ROWS)
            except ValueError as error:
                reading.count(UNREADABLE_ROWS)
                bad, first_failure = bad + 1, first_failure or f"in row {number}, {error}"
            else:
                good += 1
                yield made
        if bad > good:
            raise self.refuse(f"{first_failure}; {bad} of {bad + good} rows cannot be read")


def columns_in(
    path: Path, place: str | None, names: Sequence[str], rules: Sequence[ColumnRule]
) -> dict[str, Column]:
    try:
        return find_columns(names, rules)
    except LookupError as error:
        raise InputError(path, str(error), place) from None


def as_text(rows: Iterable[Row]) -> list[list[str]]:
    """For `Table.first_rows`."""
    return [
        ["" if isinstance(cell, float) and math.isnan(cell) else str(cell) for cell in row] for row in rows
    ]
