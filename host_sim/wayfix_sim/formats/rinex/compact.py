"""Hatanaka's compact RINEX, streamed through the `crx2rnx` program that the `hatanaka` package ships.

The package's own functions return the whole file at once, which for a day at 1 Hz is gigabytes.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from wayfix_sim.errors import InputError

_FAILED_STATUS = 1  # 2 is a warning


def is_compact_rinex(head: bytes) -> bool:
    return b"COMPACT RINEX" in head[:80]


def _program() -> Path:
    package = importlib.util.find_spec("hatanaka")
    assert package and package.origin
    return Path(package.origin).parent / "bin" / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx")


def _feed(pieces: Iterable[bytes], pipe: IO[bytes], failures: list[InputError]) -> None:
    with suppress(OSError), pipe:  # the pipe breaks when the reader stops early
        try:
            for piece in pieces:
                pipe.write(piece)
        except InputError as error:
            failures.append(error)


def expand_compact_rinex(path: Path, pieces: Iterable[bytes]) -> Iterator[bytes]:
    failures: list[InputError] = []
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(
            [_program(), "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=messages
        )
        assert process.stdin and process.stdout
        feeder = threading.Thread(target=_feed, args=(pieces, process.stdin, failures), daemon=True)
        feeder.start()
        try:
            while piece := process.stdout.read(1 << 16):
                yield piece
            process.wait()
        finally:
            process.kill()
            process.stdout.close()
            process.wait()
            if not sys.is_finalizing():  # by then Python has frozen the thread
                feeder.join()
        if failures:
            raise failures[0]
        if process.returncode == _FAILED_STATUS or process.returncode < 0:
            messages.seek(0)
            said = " ".join(messages.read(300).decode("ascii", "replace").split()).removeprefix("ERROR : ")
            raise InputError(path, f"the compact RINEX is damaged or cut off (crx2rnx: {said})")
