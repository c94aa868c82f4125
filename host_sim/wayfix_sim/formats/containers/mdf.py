"""ASAM MDF 4, through asammdf: channels named as a table's columns are, and raw CAN frames."""

import gc
import heapq
import logging
import sys
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from wayfix.arrays import Array
from wayfix.records import Record
from wayfix_sim.errors import InputError, cause_of
from wayfix_sim.formats.can.frames import Frame, zone_s
from wayfix_sim.formats.can.log import CanLog
from wayfix_sim.formats.clocks import FIRST_DATE_UNIX_S, from_unix_or_boot
from wayfix_sim.formats.containers.library import PlainFile, library_errors, require_library
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import most_unpacked_bytes, read_pieces
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.formats.tables.columns import (
    READY_TIME,
    Column,
    ColumnRule,
    find_columns,
    position_of,
    with_unit,
)
from wayfix_sim.formats.tables.joined import tables_across
from wayfix_sim.formats.tables.source import TableSource
from wayfix_sim.formats.tables.table import FIRST_ROWS, Row, RowTable, Table, as_text

_MAGICS = (b"MDF     ", b"UnFinMF ")
_UNFINISHED_FLAGS = slice(60, 62)
_LOCAL_TIME = 1  # a flag of the header block: its start names no zone
_FRAMES = "CAN_DataFrame"  # the name is that of ASAM's standard for bus logging
_ID_MASK, _EXTENDED_FLAG = 0x1FFFFFFF, 0x80000000
_BLOCK_BYTES = 1 << 22
_MOST_NAMES_LISTED = 40


def _opened(stream: Any) -> Any:
    """An object that asammdf fails to build would print a traceback whenever it is collected."""
    from asammdf import MDF

    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return MDF(stream, use_display_names=False)
        except Exception as error:
            cause = cause_of(error)
        gc.collect()
        raise ValueError(cause)
    finally:
        sys.unraisablehook = hook


class _File:
    """Opened once, since that is slow with thousands of channels. It is read a block at a time."""

    def __init__(self, path: Path, head: bytes) -> None:
        # A logger that lost power leaves flags in the first block. asammdf then mends the file: so, a copy.
        is_unfinished = any(head[_UNFINISHED_FLAGS])
        self.path, self._plain = path, PlainFile(path, head, read_pieces(path) if is_unfinished else None)
        with self.errors():
            stream = self._plain.path.open(
                "r+b" if is_unfinished else "rb"
            )  # by name, it would be mapped whole
            weakref.finalize(self, stream.close)
            self.mdf = _opened(stream)
            stored_bytes = sum(
                self._rows(group) * self._row_bytes(group) for group in range(len(self.mdf.groups))
            )
        if stored_bytes > most_unpacked_bytes(self._plain.path.stat().st_size):
            raise InputError(
                path, "its groups claim far more records than it can hold: damaged, or not a log"
            )

    @contextmanager
    def errors(self) -> Iterator[None]:
        logging.getLogger("asammdf").setLevel(logging.CRITICAL)  # it prints what it then raises
        with library_errors(self.path, "MDF file"):
            yield

    def groups(self) -> list[int]:
        return [group for group in range(len(self.mdf.groups)) if self._rows(group)]

    def channels(self, group: int) -> dict[int, Any]:
        """By index, without the group's time."""
        channels = enumerate(self.mdf.groups[group].channels)
        return {at: each for at, each in channels if at != self.mdf.masters_db.get(group)}

    def blocks(
        self, group: int, indexes: Sequence[int], reading: Reading
    ) -> Iterator[tuple[Array, list[Any]]]:
        """Unix times, or times since boot, and the channels' signals."""
        count, step = self._rows(group), max(_BLOCK_BYTES // max(self._row_bytes(group), 128), 1)
        start_s = self.mdf.header.abs_time * 1e-9
        if start_s > FIRST_DATE_UNIX_S and self.mdf.header.time_flags & _LOCAL_TIME:
            start_s -= zone_s(reading)
        for first in range(0, count, step):
            with self.errors():
                signals = self.mdf.select(
                    [(None, group, index) for index in indexes],
                    record_offset=first,
                    record_count=step,
                    ignore_value2text_conversions=True,
                )
                times_s = np.asarray(signals[0].timestamps, float)
                if len(times_s) < min(step, count - first):
                    raise ValueError(f"group {group} has {first + len(times_s)} of {count} records")
            reading.advance((first + len(times_s)) / count)
            # Some writers put Unix time itself in the time channel.
            yield np.where(times_s > FIRST_DATE_UNIX_S, times_s, times_s + start_s), signals

    def _rows(self, group: int) -> int:
        return int(self.mdf.groups[group].channel_group.cycles_nr)

    def _row_bytes(self, group: int) -> int:
        channel_group = self.mdf.groups[group].channel_group
        return (
            1 if channel_group.flags & 1 else max(int(channel_group.samples_byte_nr), 1)
        )  # 1: of varying size


class Mdf(TableSource):
    format_name = "MDF4"

    def __init__(self, file: _File, settings: LogSettings) -> None:
        self._file, rules = file, settings.rules_for(file.path)
        with file.errors():
            self._names = {group: _names(file, group) for group in file.groups()}
        self._frame_groups = {
            group: at
            for group in self._names
            for at, each in file.channels(group).items()
            if each.name == _FRAMES
        }
        everything = [name for names in self._names.values() for name in names.values()]
        for rule in rules:
            if rule.is_required and (
                isinstance(rule.column, int) or position_of(rule.column, everything) is None
            ):
                raise InputError(
                    file.path, f"has no channel {rule.column!r}, which the rig maps to {rule.key}"
                )
        groups = [group for group in self._names if group not in self._frame_groups]
        tables = [_table(file, group, self._names[group], rules) for group in groups]
        super().__init__(file.path, tables_across([table for table in tables if table]))
        self._can = CanLog(file.path, self.format_name, lambda _, reading: self._frames(reading))
        if self._frame_groups and (settings.describes_can or not self.kinds):
            self.tables = {kind: table for kind, table in self.tables.items() if kind is not Kind.WHEEL}
            self.kinds, self.is_device_log = (*self.tables, Kind.WHEEL), not self.tables

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        if not head.startswith(_MAGICS):
            return None
        if head[8:9] != b"4":
            raise InputError(path, "is an MDF file of a version before 4; convert it, as asammdf can")
        require_library(path, "an MDF file", "asammdf")
        return cls(_File(path, head), settings)

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return super().records(kind, reading) if kind in self.tables else self._can.records(kind, reading)

    def details(self) -> dict[str, str]:
        used = {column.name for table in self.tables.values() for column in table.columns.values()}
        groups = (names for group, names in self._names.items() if group not in self._frame_groups)
        others = [name for names in groups for name in names.values() if name not in used]
        more = f" and {len(others) - _MOST_NAMES_LISTED} more" if len(others) > _MOST_NAMES_LISTED else ""
        facts = {"other channels": ", ".join(others[:_MOST_NAMES_LISTED]) + more}
        return facts | (self._can.details() if self._frame_groups else {})

    def advice(self) -> list[str]:
        return (
            []
            if self.kinds
            else ["no channel has a name that wayfix knows; map them under [columns] in the rig"]
        )

    def _frames(self, reading: Reading) -> Iterator[Frame]:
        return heapq.merge(*(self._frames_of(group, reading) for group in self._frame_groups))

    def _frames_of(self, group: int, reading: Reading) -> Iterator[Frame]:
        for times_s, [signal] in self._file.blocks(group, [self._frame_groups[group]], reading):
            with self._file.errors():
                held = {name.rpartition(".")[2]: signal.samples[name] for name in signal.samples.dtype.names}
                ids, zeros = held["ID"].astype(np.int64), np.zeros(len(times_s), int)
                columns = (
                    held.get("BusChannel", zeros).astype(str),
                    ids & _ID_MASK,
                    (held.get("IDE", zeros) != 0) | (ids & _EXTENDED_FLAG != 0),
                    held["DataLength"] if "DataLength" in held else held["DLC"],
                )
                rows = zip(
                    times_s.tolist(), *(each.tolist() for each in columns), held["DataBytes"], strict=True
                )
                frames = [
                    Frame(time_s, bus, can_id, is_extended, data.tobytes()[:size])
                    for time_s, bus, can_id, is_extended, size, data in rows
                ]
            yield from frames


def _names(file: _File, group: int) -> dict[int, str]:
    """With their units, which a conversion may hold instead of its channel."""
    return {
        at: with_unit(each.name, each.unit or getattr(each.conversion, "unit", "") or "")
        for at, each in file.channels(group).items()
    }


def _table(file: _File, group: int, names: dict[int, str], rules: Sequence[ColumnRule]) -> Table | None:
    rules = [rule._replace(is_required=False) for rule in rules if isinstance(rule.column, str)]
    # A signal decoded from a bus is called CAN1.Message.Signal, so its last part counts too.
    ends = [
        name.partition(" (")[0].rpartition(".")[2] + "".join(name.partition(" (")[1:])
        for name in names.values()
    ]
    found = find_columns(ends, rules) | find_columns(list(names.values()), rules)
    if not found:
        return None
    indexes = [list(names)[column.position] for column in found.values()]
    columns = {
        quantity: column._replace(position=at, name=names[index])
        for at, (index, (quantity, column)) in enumerate(zip(indexes, found.items(), strict=True), 1)
    }

    def rows(reading: Reading) -> Iterator[Row]:
        for times_s, signals in file.blocks(group, indexes, reading):
            if READY_TIME in columns:
                reading.is_since_boot = bool(times_s[0] < FIRST_DATE_UNIX_S)
            stamps_s = [
                from_unix_or_boot(time_s) if abs(time_s) < 1e10 else np.nan for time_s in times_s.tolist()
            ]
            block = np.column_stack([stamps_s, *map(_numbers, signals)])
            reading.count("rows without a time skipped", times=int(np.isnan(block[:, 0]).sum()))
            yield from block[~np.isnan(block[:, 0])].tolist()

    first = list(islice(rows(Reading()), FIRST_ROWS))
    if not _has_own_time(columns, first):
        columns[READY_TIME] = Column(READY_TIME, 1.0, "time", 0)
    return RowTable(
        path=file.path,
        place=f"group {group}",
        names=["time", *(names[index] for index in indexes)],
        columns=columns,
        first_rows=as_text(first),
        rows=rows,
        row_count=file.mdf.groups[group].channel_group.cycles_nr,
    )


def _has_own_time(columns: dict[str, Column], first: list[Row]) -> bool:
    """A channel of GPS or Unix time is better than the logger's clock, if it rises in every row."""
    is_dating = {"tow": "week" in columns, "gps_time": True, "utc_time": True}
    times = [
        each for each in columns.values() if each.is_time and (each.is_mapped or is_dating.get(each.quantity))
    ]
    return any(all(a[each.position] < b[each.position] for a, b in pairwise(first)) for each in times)


def _numbers(signal: Any) -> Array:
    """NaN for a sample that is marked invalid, and for a channel of text or arrays."""
    samples = signal.samples
    if samples.ndim != 1 or samples.dtype.kind not in "biuf":
        return np.full(len(samples), np.nan)
    values: Array = samples.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values
