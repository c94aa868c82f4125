"""The one place that opens input files: bytes come out unpacked, a piece at a time."""

import bz2
import gzip
import io
import lzma
import stat
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from wayfix_sim.errors import InputError, UnknownFormatError, cause_of
from wayfix_sim.formats.rinex.compact import expand_compact_rinex, is_compact_rinex

PIECE_BYTES = 1 << 16

# Real logs pack to between a third and a thirtieth of their size.
_LARGEST_EXPANSION = 500
_ALWAYS_ALLOWED_BYTES = 1 << 25

_GZIP_MAGIC = b"\x1f\x8b"

Progress = Callable[[float], None]


def most_unpacked_bytes(packed_bytes: int) -> int:
    return max(_ALWAYS_ALLOWED_BYTES, _LARGEST_EXPANSION * packed_bytes)


def read_pieces(path: Path, progress: Progress | None = None) -> Generator[bytes, None, None]:
    """The file's content, out of gzip, bzip2, xz, zip, Unix compress and Hatanaka's compact RINEX.

    `progress` is told the share of the file that has been read.
    """
    with closing(_unpacked_pieces(path, progress)) as pieces:
        first = next(pieces, b"")
        whole = chain([first], pieces)
        yield from expand_compact_rinex(path, whole) if is_compact_rinex(first) else whole


def read_head(path: Path) -> bytes:
    """The first unpacked bytes, by which a file is recognised."""
    with closing(read_pieces(path)) as pieces:
        return next(pieces, b"")


def _unpacked_pieces(path: Path, progress: Progress | None) -> Generator[bytes, None, None]:
    unpacked_bytes = 0
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(path, "is not an ordinary file; save it as one first")
        with open(path, "rb") as raw:
            for piece in _pieces(_unpack_twice(path, raw)):
                unpacked_bytes += len(piece)
                if unpacked_bytes > most_unpacked_bytes(raw.tell()):
                    raise _too_large(path)
                if progress:
                    progress(raw.tell() / max(status.st_size, 1))
                yield piece
    except EOFError as error:
        place = f"after {unpacked_bytes} unpacked bytes"
        raise InputError(path, "the compressed file is cut off", place) from error
    except (gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        place = f"after {unpacked_bytes} unpacked bytes"
        raise InputError(path, f"the compressed file is damaged or cut off ({error})", place) from error
    except (OSError, ValueError) as error:
        raise InputError(path, "cannot be read: " + cause_of(error)) from error


def _pieces(stream: io.BufferedIOBase | BinaryIO) -> Iterator[bytes]:
    while piece := stream.read(PIECE_BYTES):
        yield piece


def _magic(stream: io.BufferedIOBase | BinaryIO) -> bytes:
    magic = stream.read(6)
    stream.seek(0)
    return magic


def _unpack_twice(path: Path, raw: BinaryIO) -> io.BufferedIOBase | BinaryIO:
    """A file that came gzipped is often packed once more, by a web server or for a mail."""
    stream = _unpack(path, raw)
    return gzip.GzipFile(fileobj=stream, mode="rb") if _magic(stream).startswith(_GZIP_MAGIC) else stream


def _unpack(path: Path, raw: BinaryIO) -> io.BufferedIOBase | BinaryIO:
    magic = _magic(raw)
    if magic.startswith(_GZIP_MAGIC):
        return gzip.GzipFile(fileobj=raw)
    if magic.startswith(b"BZh"):
        return bz2.BZ2File(raw)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(raw)
    if magic.startswith(b"PK\x03\x04"):
        return _only_member(path, zipfile.ZipFile(raw))
    if magic.startswith(b"\x1f\x9d"):
        return _uncompressed(path, raw)
    return raw


def _too_large(path: Path) -> InputError:
    return InputError(path, f"unpacks to over {_LARGEST_EXPANSION} times its size: not a log")


def _uncompressed(path: Path, raw: BinaryIO) -> io.BytesIO:
    """Unix compress, the one format that is unpacked whole."""
    import ncompress

    most_bytes = most_unpacked_bytes(path.stat().st_size)

    class Bounded(io.BytesIO):
        def write(self, piece: Any) -> int:
            if self.tell() > most_bytes:
                raise _too_large(path)
            return super().write(piece)

    unpacked = Bounded()
    ncompress.decompress(raw, unpacked)
    unpacked.seek(0)
    return unpacked


def _only_member(path: Path, archive: zipfile.ZipFile) -> io.BufferedIOBase:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise UnknownFormatError(path, "is a spreadsheet or an office document; save it as CSV")
    if len(names) != 1:
        raise UnknownFormatError(
            path, f"is a zip archive of {len(names)} files; unpack it and give the folder"
        )
    member = archive.open(names[0])
    assert isinstance(member, io.BufferedIOBase)
    return member
