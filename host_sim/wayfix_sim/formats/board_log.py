"""One file of a board's log as a source. `replay.board` joins a drive's files, in their order of arrival."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from wayfix.records import (
    Epoch,
    Fix,
    Record,
)
from wayfix_hw import entries
from wayfix_hw.intake.intake import Intake
from wayfix_sim.errors import InputError
from wayfix_sim.formats.board_entries import is_board_log, read_entries, read_header
from wayfix_sim.formats.source import KIND_OF, Kind, Reading, Source

_SURVEY_S = 60.0  # of GPS time: long enough for each kind to appear
_MOST_NOTES = 12


class BoardLog(Source):
    format_name = "board log"
    is_device_log = True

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

    def details(self) -> dict[str, str]:
        notes = [entry.payload for entry in read_entries(self.path, Reading()) if entry.kind == entries.NOTE]
        said = [bytes(note).decode(errors="replace") for note in notes[:_MOST_NOTES]]
        if len(notes) > _MOST_NOTES:
            said.append(f"and {len(notes) - _MOST_NOTES} more")
        facts = {"drive": f"{self.header['drive']}, part {self.header['part']}", "receiver": self.receiver}
        return facts | {f"board's note {number}": text for number, text in enumerate(said, 1)}

    def _dated(self, reading: Reading) -> Iterator[Record]:
        """Without the samples that came before the first GPS time, which no other file could be joined to."""
        intake = Intake(self.header | {"start_time_s": None})
        for entry in read_entries(self.path, reading):
            yield from intake.take(entry.kind, entry.ticks, entry.payload)

    def _survey(self) -> tuple[Kind, ...]:
        held, first_s = set(), None
        for record in self._dated(Reading()):
            held.add(KIND_OF.get(type(record)))
            if isinstance(record, Epoch | Fix):
                first_s = first_s or record.time_s
                if record.time_s > first_s + _SURVEY_S:
                    break
        return tuple(kind for kind in Kind if kind in held)
