"""Vector's BLF logs. python-can reads them, and is kept from what would hang it or fill the memory."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, cast

from wayfix_sim.errors import InputError
from wayfix_sim.formats.can.frames import Frame, data_frames, zone_s
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.source import Reading

BLF_MAGIC = b"LOGG"

_FILE_HEADER = struct.Struct("<4xI8xQ16x8H")  # its own size, the file's, and the start as a SYSTEMTIME
_OBJECT_HEADER = struct.Struct("<8xII")  # size and type
_CONTAINER_TYPE, _CONTAINER_HEADER_BYTES, _DEFLATED = 10, 16, b"\2\0"
_LARGEST_OBJECT_BYTES = 1 << 24  # Vector's containers hold 128 kB
_EMPTY_OBJECT = re.compile(rb"LOBJ.{4}\0{4}", re.DOTALL)  # python-can would never get past it
_EMPTY_OBJECT_BYTES = 12


class _PieceFile(io.RawIOBase):
    """Pieces of any size, as a file."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._held = bytearray()
        self.taken_bytes = 0

    def read(self, size: int = -1, /) -> bytes:
        while len(self._held) < size and (piece := next(self._pieces, b"")):
            self._held += piece
        taken = bytes(self._held[:size])
        del self._held[:size]
        self.taken_bytes += len(taken)
        return taken


def blf_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    from can.io.blf import BLFParseError, BLFReader

    file = _PieceFile(read_pieces(path, reading.advance))
    try:
        header = file.read(_FILE_HEADER.size)
        header_bytes, file_bytes, *start = _FILE_HEADER.unpack(header)
        header += _read_rest(file, header_bytes - len(header))
        reader = BLFReader(cast(BinaryIO, _PieceFile(_checked_pieces(header, file))))
        reader.start_timestamp = 0.0  # some versions read it in this computer's zone
        yield from data_frames(reader, _start_s(*start) - zone_s(reading))
    except (BLFParseError, struct.error, zlib.error, ValueError) as error:
        raise InputError(path, "the BLF file is damaged or cut off") from error
    if file.taken_bytes < file_bytes:
        raise InputError(path, f"the file is cut off, at {file.taken_bytes} of {file_bytes} bytes")


def _start_s(year: int, month: int, _weekday: int, day: int, *time_of_day: int) -> float:
    """Zero where the logger knew no date."""
    hour, minute, second, millisecond = time_of_day
    if not year:
        return 0.0
    return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + millisecond / 1000


def _read_rest(file: _PieceFile, size_bytes: int) -> bytes:
    if not 0 <= size_bytes <= _LARGEST_OBJECT_BYTES:
        raise ValueError("impossible size")
    return file.read(size_bytes)


def _checked_pieces(header: bytes, file: _PieceFile) -> Iterator[bytes]:
    yield header
    before = b""  # an object may begin in one container and end in the next
    while head := file.read(_OBJECT_HEADER.size):
        size_bytes, kind = _OBJECT_HEADER.unpack(head)
        body = _read_rest(file, size_bytes - len(head))
        if kind == _CONTAINER_TYPE:
            content = body[_CONTAINER_HEADER_BYTES:]
            if body.startswith(_DEFLATED):
                content = zlib.decompressobj().decompress(content, _LARGEST_OBJECT_BYTES + 1)
            if len(content) > _LARGEST_OBJECT_BYTES or _EMPTY_OBJECT.search(joined := before + content):
                raise ValueError("impossible container")
            before = joined[-_EMPTY_OBJECT_BYTES:]
        yield head + body + file.read(size_bytes % 4)  # the format's padding
