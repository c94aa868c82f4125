"""The files of one drive of a board, joined."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from wayfix_hw import entries
from wayfix_hw.entries import Entry
from wayfix_sim.errors import InputError
from wayfix_sim.formats.board_entries import is_board_log, read_entries, read_header
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.registry import files_in, is_rig
from wayfix_sim.formats.source import Reading
from wayfix_sim.options import PathLike

_NOT_EXACT = "from there on, this track is not exactly the board's"


def _is_log(path: Path) -> bool:
    try:
        return is_board_log(read_head(path))
    except InputError:
        return False


def board_logs_alone(files: Sequence[PathLike]) -> list[Path]:
    """The board logs among the files and folders. Empty if anything else is named, but for a rig."""
    logs: dict[str, Path] = {}
    for path in (Path(file) for file in files if not is_rig(Path(file))):
        found = [each for each in (files_in(path) if os.path.isdir(path) else [path]) if _is_log(each)]
        if not found:
            return []
        logs |= {os.path.realpath(each): each for each in found}
    return list(logs.values())


class BoardDrive:
    """`setup` is the first file's header. `remarks` is complete once `entries` has ended."""

    def __init__(self, paths: list[Path]) -> None:
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.headers: dict[Path, dict[str, Any]] = {}
        for path in paths:
            if header := read_header(path, read_head(path)):
                self.headers[path] = header
            else:
                self.notes.append(f"{path} is not used: its header is cut off or damaged")
        if not self.headers:
            raise InputError(paths[0], "this board log's header is cut off or damaged")
        self.paths = sorted(self.headers, key=lambda path: self.headers[path]["part"])
        self.setup = self.headers[self.paths[0]]
        self._check_one_drive()
        self._readings = [Reading() for _ in self.paths]
        if self.setup["part"]:
            self.notes.append("the drive's first part is missing, so the start is not the board's")

    def share_read(self) -> float:
        return sum(reading.share_read for reading in self._readings) / len(self._readings)

    def entries(self) -> Iterator[Entry]:
        self._readings = [Reading() for _ in self.paths]
        remarks, expected = [], None if self.setup["part"] else 0
        for path, reading in zip(self.paths, self._readings, strict=True):
            lost = 0
            for entry in read_entries(path, reading):
                lost += 0 if expected is None else (entry.sequence - expected) & entries.SEQUENCE_MASK
                expected = entry.sequence + 1
                yield entry
            remarks += [f"{path}: {remark}" for remark in reading.remarks()]
            if lost:
                remarks.append(f"{path}: at least {lost} entries are missing in or before it; {_NOT_EXACT}")
        self.remarks = remarks

    def _check_one_drive(self) -> None:
        for before, path in zip(self.paths, self.paths[1:], strict=False):
            header = self.headers[path]
            if any(header.get(key) != self.setup.get(key) for key in ("drive", "boot_ticks")):
                raise InputError(path, f"is of another drive than {self.paths[0]}; replay one at a time")
            if header["part"] == self.headers[before]["part"]:
                raise InputError(path, f"is the same part of the drive as {before}; give only one of them")
