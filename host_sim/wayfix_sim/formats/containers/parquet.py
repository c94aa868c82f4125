"""Parquet, through pyarrow: one table, whose columns are named as a CSV file's are."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, Self

from wayfix_sim.errors import InputError
from wayfix_sim.formats.containers.library import PlainFile, library_errors, require_library
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import most_unpacked_bytes
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import TIME_QUANTITIES, Column
from wayfix_sim.formats.tables.dialects import dialect_of
from wayfix_sim.formats.tables.source import OneTable
from wayfix_sim.formats.tables.table import FIRST_ROWS, Row, RowTable, as_text, columns_in

_MAGIC = b"PAR1"
_BATCH_ROWS = 4096
_READ_BYTES = 1 << 20
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


class Parquet(OneTable):
    format_name = "Parquet"

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        if not head.startswith(_MAGIC):
            return None
        require_library(path, "a Parquet file", "pyarrow")
        plain = PlainFile(path, head)
        with library_errors(path, "Parquet file"), _open(plain) as file:
            if 8 * file.metadata.num_rows > most_unpacked_bytes(plain.path.stat().st_size):
                raise InputError(path, f"has {file.metadata.num_rows} rows, too many for its size: not a log")
            schema = _flat(file.schema_arrow.empty_table()).schema
        dialect = dialect_of(path, schema.names)
        found = columns_in(path, None, schema.names, [*settings.rules_for(path), *dialect.rules])
        found |= _typed_time(schema, found)
        wanted = [schema.names[column.position] for column in found.values()]  # only these are decoded

        def rows(reading: Reading) -> Iterator[Row]:
            with library_errors(path, "Parquet file"), _open(plain) as file:
                count = 0
                for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
                    count += batch.num_rows
                    reading.advance(count / max(file.metadata.num_rows, 1))
                    flat = _flat(batch)
                    yield from map(list, zip(*(_cells(flat[name]) for name in wanted), strict=True))

        with closing(each for each in rows(Reading())) as first:
            first_rows = as_text(islice(first, FIRST_ROWS))
        table = RowTable(
            path=path,
            place=None,
            names=wanted + [name for name in schema.names if name not in wanted],
            columns={name: column._replace(position=at) for at, (name, column) in enumerate(found.items())},
            first_rows=first_rows,
            dialect=dialect,
            rows=rows,
        )
        return cls(table)


def _open(plain: PlainFile) -> Any:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(plain.path, buffer_size=_READ_BYTES, pre_buffer=False)


def _flat(table: Any) -> Any:
    """A struct's fields become columns, such as `accel.x`."""
    import pyarrow

    table = pyarrow.table(table)
    while any(map(pyarrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _typed_time(schema: Any, found: dict[str, Column]) -> dict[str, Column]:
    """A duration's type gives its unit. If no name says time, any timestamp serves, as pandas's index."""
    from pyarrow import types

    named = {found[name].position: name for name in TIME_QUANTITIES if name in found}
    for at, field in enumerate(schema):
        if at in named or not named:
            quantity = named.get(at, "time")
            if types.is_duration(field.type):
                return {quantity: Column(quantity, _SECONDS[field.type.unit], field.name, at)}
            if types.is_timestamp(field.type):
                return {quantity: Column(quantity, None, field.name, at)}
    return {}


def _cells(values: Any) -> list[Any]:
    """Numbers, or else text as a CSV file would have it."""
    import pyarrow
    from pyarrow import types

    kind = values.type
    if types.is_duration(kind):
        values, kind = values.cast(pyarrow.int64()), pyarrow.int64()
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return list(values.cast(pyarrow.float64(), safe=False).to_numpy().tolist())
    zone = ""
    if types.is_timestamp(kind):
        values, zone = values.cast(pyarrow.timestamp(kind.unit)).cast(pyarrow.string()), "Z" * bool(kind.tz)
    return ["" if cell is None else f"{cell}{zone}" for cell in values.to_pylist()]
