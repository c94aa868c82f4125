"""CSV as people and spreadsheets save it: finds the header, the separator and the decimal mark."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Generic, TypeVar

from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import Column, identify
from wayfix_sim.formats.tables.numbers import EmptyValueError, find_decimal_mark, parse_number
from wayfix_sim.formats.text import Lines, head_lines
from wayfix_sim.times import AmbiguousTimeError

Made = TypeVar("Made")
Cell = Callable[[list[str]], float]  # takes one number, in SI units, from a row
Shortcut = Callable[[list[str]], Iterable[Made] | None]  # converts many lines at once, if all are plain

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 100


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _identify_all(names: list[str]) -> list[Column]:
    return [column for position, name in enumerate(names[:1000]) if (column := identify(name, position))]


def _is_units_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and any(cells) and not any(re.match(r"\W*\d", cell) for cell in cells)


def _with_unit(name: str, unit: str) -> str:
    """The name, with the unit from the row below it, unless it has one already."""
    is_bare = (column := identify(name, 0)) and not column.has_unit
    return f"{name} ({unit})" if is_bare and re.search(r"[^\s\-\[\]()]", unit) else name


def _fits(rows: list[list[str]], width: int) -> bool:
    """A commented line may describe just one of a log's many kinds of row."""
    data = [row for row in rows[:-1] if "".join(row).strip() and not row[0].startswith(("#", "%"))]
    return 2 * sum(len(row) == width for row in data) >= len(data)


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    decimal_mark: str
    header_number: int
    names: list[str]
    columns: dict[str, Column]  # by quantity; of two, the first
    first_rows: list[list[str]]

    @classmethod
    def find(cls, path: Path, head: bytes) -> "Table | None":
        """The header is the line, and the separator the one, that name the most known columns."""
        lines = head_lines(head)[: 3 * _HEADER_WITHIN_LINES]
        if any("\0" in line for line in lines[:3]):
            return None
        best, index, separator = 1, -1, ""
        for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
            for candidate in _SEPARATORS if re.search("[a-zA-Z]{2}", line) else ():
                names = _split(line.lstrip("#% "), candidate)
                known = len({column.quantity for column in _identify_all(names)})
                is_prose = candidate == " " and (2 * known <= len(names) or re.search("[,;\t]", line))
                if known > best and not is_prose:
                    best, index, separator = known, at, candidate
        if index < 0:
            return None
        names = _split(lines[index].lstrip("#% "), separator)
        rows = [_split(line, separator) for line in lines[index + 1 :]]
        if lines[index].startswith(("#", "%")) and not _fits(rows, len(names)):
            return None
        if rows and rows[0] != names and _is_units_row(rows[0], len(names)):
            names = [_with_unit(name, unit) for name, unit in zip(names, rows.pop(0), strict=True)]
            index += 1
        columns = {column.quantity: column for column in reversed(_identify_all(names))}
        return cls(path, separator, find_decimal_mark(rows, separator), index + 1, names, columns, rows)

    def has(self, *quantities: str) -> bool:
        return all(quantity in self.columns for quantity in quantities)

    def empty_names(self) -> list[str]:
        """Of the known columns that are blank in all of the first rows."""
        filled = {at for row in self.first_rows for at, cell in enumerate(row) if cell.strip()}
        return [column.name for column in self.columns.values() if filled and column.position not in filled]

    def refuse(self, cause: str) -> InputError:
        return InputError(self.path, cause, f"line {self.header_number}")

    def scale(self, quantity: str, factor: float | None = None) -> float:
        """To SI units. `factor` stands in for a unit that the column's name lacks."""
        column = self.columns[quantity]
        if (scale := column.factor or factor) is None:
            raise self.refuse(f"column {column.name!r} has no unit; add it, as in speed_mps or Speed (km/h)")
        return scale

    def cell(self, quantity: str, factor: float | None = None) -> Cell:
        position, scale = self.columns[quantity].position, self.scale(quantity, factor)
        careful = partial(parse_number, decimal_mark=self.decimal_mark)
        if self.decimal_mark == ",":
            return lambda row: careful(row[position]) * scale

        def read(row: list[str]) -> float:
            try:
                value = float(row[position])
            except ValueError:
                return careful(row[position]) * scale
            return (value if value - value == 0 else careful(row[position])) * scale

        return read

    def optional_cell(self, quantity: str) -> Callable[[list[str]], float | None]:
        """Gives None where the column is absent or the cell is empty."""
        if quantity not in self.columns:
            return lambda row: None
        read = self.cell(quantity)

        def read_or_none(row: list[str]) -> float | None:
            try:
                return read(row)
            except (EmptyValueError, IndexError):
                return None

        return read_or_none

    def convert(
        self, make: Callable[[list[str]], Made], reading: Reading, shortcut: Shortcut[Made] | None = None
    ) -> Iterator[Made]:
        """`make` of each row. Rows that it cannot read are counted, unless that is most of them."""
        return chain.from_iterable(_Pass(self, make, reading).batches(shortcut))


class _Pass(Generic[Made]):
    """One reading of a table's rows."""

    def __init__(self, table: Table, make: Callable[[list[str]], Made], reading: Reading) -> None:
        self._table, self._make, self._reading = table, make, reading
        self._lines = Lines(table.path, reading.advance)
        self._good = self._bad = 0
        self._first_failure: InputError | None = None

    def batches(self, shortcut: Shortcut[Made] | None) -> Iterator[Iterable[Made]]:
        passed = 0
        for batch in self._lines.batches():
            lines = batch[max(self._table.header_number - passed, 0) :]
            passed += len(batch)
            made = shortcut(lines) if shortcut and lines else None
            self._good += 0 if made is None else len(lines)
            yield self._row_by_row(lines, passed - len(lines) + 1) if made is None else made
        if not self._good and (names := self._table.empty_names()):
            self._reading.notes.append("columns without a value: " + ", ".join(names))
        if self._first_failure and self._bad > self._good:
            self._first_failure.cause += f"; {self._bad} of {self._bad + self._good} rows cannot be read"
            raise self._first_failure

    def _row_by_row(self, lines: list[str], first_number: int) -> Iterator[Made]:
        table, width = self._table, len(self._table.names)
        for number, line in enumerate(lines, first_number):
            row = _split(line, table.separator)
            if number == self._lines.unfinished_number and 0 < len(row) < width and re.match(r"\W*\d", line):
                raise self._lines.cut_off(number, "a row")
            try:
                if len(row) > width and "".join(row[width:]).strip():
                    raise ValueError(f"the row has {len(row)} values, but the header names {width}")
                made = self._make(row)
            except AmbiguousTimeError as error:
                raise InputError(table.path, str(error), f"line {number}") from None
            except (ValueError, IndexError) as error:
                if cause := _count_failure(error, row, number, self._reading):
                    self._bad += 1
                    failure = InputError(table.path, cause, f"line {number}")
                    self._first_failure = self._first_failure or failure
                continue
            self._good += 1
            yield made


def _count_failure(error: Exception, row: list[str], number: int, reading: Reading) -> str | None:
    """The cause, if the row is damaged rather than blank, a comment or a missing sample."""
    if not "".join(row).strip() or row[0].lstrip().startswith(("#", "%")):
        return None
    if isinstance(error, EmptyValueError):
        reading.count("rows with an empty or NaN value skipped", number)
        return None
    reading.count("unreadable rows skipped", number)
    return "the row has too few values" if isinstance(error, IndexError) else str(error)
