"""One file of a board's log, however it was cut or damaged. The format is in docs/board-log.md.

`replay.board` joins a drive's files, in their order of arrival.
"""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, Self

from wayfix.priors_format import check_priors
from wayfix.records import Epoch, Fix, Interference, Record
from wayfix.settings import Settings
from wayfix_hw import entries
from wayfix_hw.entries import Entry
from wayfix_hw.intake.intake import Intake
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.source import KIND_OF, Kind, Reading, Report, Source

_LONGEST_ENTRY_BYTES = 0xFFFF + entries.OVERHEAD_BYTES
_TYPES = {"rig": dict, "part": int, "drive": str, "latency_s": int | float, "gnss": str, "esf": list}
_SURVEY_S = 60.0  # of GPS time: long enough for each kind to appear
_MOST_NOTES = 12


class BoardLog(Source):
    format_name = "board log"
    is_device_log = True
    report_types = frozenset([Interference])  # any log may hold some: only its start is surveyed

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        super().__init__(path)
        self.header = header
        self.rig = header["rig"]
        self.receiver = header["rig"].get("gnss", {}).get("receiver", "")
        self.kinds = self._survey()

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        if not is_board_log(head):
            return None
        header = read_header(path, head)
        if header is None:
            raise InputError(path, "this board log's header is cut off or damaged")
        return cls(path, header)

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return (record for record in self._dated(reading) if KIND_OF.get(type(record)) is kind)

    def reports(self, wanted: type[Report], reading: Reading) -> Iterator[Report]:
        intake = Intake(self.header | {"start_time_s": None})
        for entry in read_entries(self.path, reading):
            if entry.kind == entries.GNSS:
                records = intake.take(entry.kind, entry.ticks, entry.payload)
                yield from (record for record in records if isinstance(record, wanted))

    def receiver_bytes(self) -> Iterator[bytes]:
        for entry in read_entries(self.path, Reading()):
            if entry.kind == entries.GNSS:
                yield bytes(entry.payload)

    def details(self) -> dict[str, str]:
        notes = [entry.payload for entry in read_entries(self.path, Reading()) if entry.kind == entries.NOTE]
        said = [bytes(note).decode(errors="replace") for note in notes[:_MOST_NOTES]]
        if len(notes) > _MOST_NOTES:
            said.append(f"and {len(notes) - _MOST_NOTES} more")
        facts = {"drive": f"{self.header['drive']}, part {self.header['part']}", "receiver": self.receiver}
        return facts | {f"board's note {number}": text for number, text in enumerate(said, 1)}

    def _dated(self, reading: Reading) -> Iterator[Record]:
        """Fixes and raw measurements alike. Samples from before the first GPS time could join no file."""
        intake = Intake(self.header | {"start_time_s": None, "gnss": "both"})
        if reading.keeps_dead_reckoning:
            intake.receiver.decoder.keep_dead_reckoning()
        for entry in read_entries(self.path, reading):
            yield from intake.take(entry.kind, entry.ticks, entry.payload)

    def _survey(self) -> tuple[Kind, ...]:
        """Beacons may begin late in a drive, so a board that listens for them is surveyed whole."""
        wired, first_s = self.header["rig"].get("board", {}), None
        held: set[Kind | None] = set()
        for record in self._dated(Reading()):
            held.add(KIND_OF.get(type(record)))
            if isinstance(record, Epoch | Fix):
                first_s = first_s or record.time_s
                if record.time_s > first_s + _SURVEY_S:
                    break
        if "bluetooth" in wired or "ranges" in wired:
            held |= {KIND_OF.get(type(record)) for record in self._dated(Reading())}
        return tuple(kind for kind in Kind if kind in held)


def is_board_log(head: bytes) -> bool:
    return head.startswith(entries.LOG_MAGIC)


def read_header(path: Path, head: bytes) -> dict[str, Any] | None:
    """None if it is cut off or damaged."""
    entry = entries.unpack(head, len(entries.LOG_MAGIC))
    if entry is None:
        return None
    try:
        header: dict[str, Any] = json.loads(bytes(entry.payload))
        if header["version"] != entries.LOG_VERSION:
            raise ValueError(f"it is of version {header['version']}, which needs a newer wayfix")
        for key, kind in _TYPES.items():
            if not isinstance(header.get(key), kind):
                raise ValueError(f"it lacks {key}")
        Settings(header["rig"])
        if header.get("priors") is not None:
            check_priors(header["priors"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(path, f"this board log's header cannot be used: {error}") from None
    return header


def read_entries(path: Path, reading: Reading) -> Iterator[Entry]:
    """Every whole entry after the header. What lies between them is counted."""
    data, at = b"", len(entries.LOG_MAGIC)
    for piece in chain(read_pieces(path, reading.advance), [b""]):
        data, at = data[min(at, len(data)) :] + piece, max(at - len(data), 0)
        while at < len(data) - (_LONGEST_ENTRY_BYTES if piece else 0):
            if entry := entries.unpack(data, at):
                at += len(entry.payload) + entries.OVERHEAD_BYTES
                if entry.kind != entries.HEADER:
                    yield entry
            else:
                found = data.find(entries.SYNC, at + 1)
                resume = found if found >= 0 else max(len(data) - 1, at + 1)
                reading.problems["bytes of cut or damaged entries skipped"] += resume - at
                at = resume
