"""Copies the logs that are new off a microcontroller. Nothing on the board is changed."""

import base64
import binascii
import re
from collections.abc import Callable
from pathlib import Path

from wayfix_hw.firmware import RIG_FILE
from wayfix_sim.board.link import BoardError, Link
from wayfix_sim.errors import InputError, cause_of

_CHUNK_BYTES = 6144
_PART = re.compile(r"drive-\d+/part-\d+\.wfl", re.ASCII)
_HELPERS = f"""
from wayfix_hw.storage.files import names_in
settings = wayfix_hw.settings.BoardSettings(json.load(open("{RIG_FILE}")))
board = wayfix_hw.firmware.open_board(settings)
board.mount()
logs = settings.folder + "/logs/"
def parts_of(drive):
    names = [drive + "/" + name for name in names_in(logs + drive)]
    return [(name, os.stat(logs + name)[6]) for name in names]
def chunk_of(name, at):
    with open(logs + name, "rb") as file:
        file.seek(at)
        data = file.read({_CHUNK_BYTES})
    return __import__("ubinascii").b2a_base64(data), binascii.crc32(data)
"""


def fetch_logs(link: Link, folder: Path, tell: Callable[[str], None]) -> int:
    """Returns how many files grew. A copy that was cut short goes on where it ended."""
    link.load("binascii, json, os, wayfix_hw.firmware, wayfix_hw.settings")
    try:
        link.run(_HELPERS)
        drives = link.evaluate("names_in(logs[:-1])")
        parts = [part for drive in drives for part in link.evaluate(f"parts_of({drive!r})")]
        copied = 0
        for name, size_bytes in parts:
            if _PART.fullmatch(name) and _copy(link, name, size_bytes, folder / name):
                copied += 1
                tell(f"Copied {folder / name}, {size_bytes / 1e6:.2f} MB")
        link.run("board.close()")
    except BoardError as error:
        raise InputError(link.port, "the logs cannot be read: " + str(error).splitlines()[-1]) from None
    except OSError as error:
        raise InputError(folder, "cannot be written: " + cause_of(error)) from error
    return copied


def _chunk(link: Link, name: str, at: int) -> bytes:
    try:
        text, checksum = link.evaluate(f"chunk_of({name!r}, {at})")
        data = base64.b64decode(text)
    except (ValueError, SyntaxError):
        data, checksum = b"", 0
    if not data or binascii.crc32(data) != checksum:
        raise InputError(link.port, f"{name} was damaged on the serial line; fetch again")
    return data


def _copy(link: Link, name: str, size_bytes: int, path: Path) -> bool:
    held_bytes = path.stat().st_size if path.exists() else 0
    if held_bytes and size_bytes:  # a new card starts its numbers again
        with path.open("rb") as file:
            ours, theirs = file.read(_CHUNK_BYTES), _chunk(link, name, 0)
        if ours[: len(theirs)] != theirs[: len(ours)]:
            raise InputError(path, "is another drive than the board's of that name; choose another folder")
    if held_bytes >= size_bytes:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        while held_bytes < size_bytes:
            held_bytes += file.write(_chunk(link, name, held_bytes))
    return True
