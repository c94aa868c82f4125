"""CSV as people and spreadsheets save it: finds the header, the separator and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Generic, Self

from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import ColumnRule, find_columns, with_unit
from wayfix_sim.formats.tables.dialects import dialect_of
from wayfix_sim.formats.tables.numbers import EmptyValueError, find_decimal_mark, parse_number
from wayfix_sim.formats.tables.table import EMPTY_ROWS, UNREADABLE_ROWS, Made, Row, Table, columns_in
from wayfix_sim.formats.text import Lines, head_lines
from wayfix_sim.times import AmbiguousTimeError

Shortcut = Callable[[list[str]], Iterable[Made] | None]  # converts many lines at once, if all are plain

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN_LINES = 100
_MOST_COLUMNS = 1000
_DATE_OR_CLOCK = re.compile(r"\s*\d[\d./-]*[T ]?[\d:]*:\d\d[\d.,:+Z -]*")


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_units_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and any(cells) and not any(re.match(r"\W*\d", cell) for cell in cells)


def _fits(rows: list[list[str]], width: int) -> bool:
    """A commented line may describe just one of a log's many kinds of row."""
    data = [row for row in rows[:-1] if "".join(row).strip() and not row[0].startswith(("#", "%"))]
    return 2 * sum(len(row) == width for row in data) >= len(data)


def _find_header(path: Path, lines: list[str], rules: Sequence[ColumnRule]) -> tuple[int, str] | None:
    """The header is the line, and the separator the one, that name the most known columns."""
    best, found, lenient = 1, None, [rule._replace(is_required=False) for rule in rules]
    for at, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in _SEPARATORS if re.search("[a-zA-Z]{2}|[xX]", line) else ():
            names = _split(line.lstrip("#% "), separator)[:_MOST_COLUMNS]
            known = len(find_columns(names, lenient + dialect_of(path, names).rules))
            is_prose = separator == " " and (2 * known <= len(names) or re.search("[,;\t]", line))
            if known > best and not is_prose:
                best, found = known, (at, separator)
    return found


def _is_value(cell: str) -> bool:
    for decimal_mark in ".,":
        with suppress(ValueError):
            parse_number(cell, decimal_mark)
            return True
    return bool(_DATE_OR_CLOCK.fullmatch(cell[:80]))


def _find_values(lines: list[str], numbers: list[int]) -> tuple[int, str, int] | None:
    """For columns given by number: the first line with values in them, the separator and the width."""
    best, found = 0, None
    for separator in (";", "\t", "|", ",", " "):  # a comma may also be the decimal mark
        rows = {
            at: row for at, line in enumerate(lines) if len(row := _split(line, separator)) >= max(numbers)
        }
        counts = {at: sum(_is_value(row[number - 1]) for number in numbers) for at, row in rows.items()}
        fitting = [at for at, count in counts.items() if 2 * count >= len(numbers)]
        if (score := sum(counts[at] for at in fitting)) > best:
            [(width, _)] = Counter(len(rows[at]) for at in fitting).most_common(1)
            best, found = score, (fitting[0], separator, width)
    return found


@dataclass(frozen=True, kw_only=True)
class CsvTable(Table):
    separator: str
    header_number: int  # of the last line before the values

    @classmethod
    def find(cls, path: Path, head: bytes, rules: Sequence[ColumnRule] = ()) -> Self | None:
        lines = head_lines(head)[: 3 * _HEADER_WITHIN_LINES]
        if any("\0" in line for line in lines[:3]):
            return None
        if numbers := [rule.column for rule in rules if isinstance(rule.column, int)]:
            if not (values := _find_values(lines, numbers)):
                return None
            start, separator, width = values
            names = _split(lines[start - 1].lstrip("#% "), separator) if start else []
            if len(names) != width or not any(name.strip() for name in names):
                names = [f"column {number}" for number in range(1, width + 1)]
            rows = [_split(line, separator) for line in lines[start:]]
        elif header := _find_header(path, lines, rules):
            start, separator = header[0] + 1, header[1]
            names = _split(lines[start - 1].lstrip("#% "), separator)
            rows = [_split(line, separator) for line in lines[start:]]
            if lines[start - 1].startswith(("#", "%")) and not _fits(rows, len(names)):
                return None
            if rows and rows[0] != names and _is_units_row(rows[0], len(names)):
                names = [with_unit(name, unit) for name, unit in zip(names, rows.pop(0), strict=True)]
                start += 1
        else:
            return None
        place, dialect = f"line {max(start, 1)}", dialect_of(path, names)
        return cls(
            path=path,
            place=place,
            names=names,
            columns=columns_in(path, place, names[:_MOST_COLUMNS], [*rules, *dialect.rules]),
            first_rows=rows,
            decimal_mark=find_decimal_mark(rows, separator),
            dialect=dialect,
            separator=separator,
            header_number=start,
        )

    def convert(
        self, make: Callable[[Row], Made], reading: Reading, shortcut: Shortcut[Made] | None = None
    ) -> Iterator[Made]:
        return chain.from_iterable(_Pass(self, make, reading).batches(shortcut))


class _Pass(Generic[Made]):
    """One reading of a table's rows."""

    def __init__(self, table: CsvTable, make: Callable[[Row], Made], reading: Reading) -> None:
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
        reading.count(EMPTY_ROWS, number)
        return None
    reading.count(UNREADABLE_ROWS, number)
    return "the row has too few values" if isinstance(error, IndexError) else str(error)
