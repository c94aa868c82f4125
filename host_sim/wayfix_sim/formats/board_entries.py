"""The entries of a board's log file, however it was cut or damaged. The format is in docs/board-log.md."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from wayfix.priors_format import check_priors
from wayfix.settings import Settings
from wayfix_hw import entries
from wayfix_hw.entries import Entry
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.source import Reading

_LONGEST_ENTRY_BYTES = 0xFFFF + entries.OVERHEAD_BYTES
_TYPES = {"rig": dict, "part": int, "drive": str, "latency_s": int | float, "gnss": str, "esf": list}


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
