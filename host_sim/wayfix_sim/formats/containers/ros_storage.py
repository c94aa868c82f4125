"""The messages in one file of a ROS 1 or ROS 2 bag, through rosbags."""

import bz2
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wayfix_sim.errors import InputError
from wayfix_sim.formats.containers.library import LARGEST_BLOCK_BYTES, PlainFile, library_errors
from wayfix_sim.formats.opening import PIECE_BYTES, most_unpacked_bytes

ROS1, SQLITE, MCAP = "ROS 1 bag", "ROS 2 bag (SQLite)", "ROS 2 bag (MCAP)"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
SENTENCE = "nmea_msgs/msg/Sentence"

_REPAIRS = {ROS1: "; rosbag reindex may mend it", SQLITE: "", MCAP: "; mcap recover may mend it"}
_TOO_LARGE = f"a chunk or message unpacks to over {LARGEST_BLOCK_BYTES >> 20} MiB"


def storage_of(head: bytes) -> str | None:
    if head.startswith(b"#ROSBAG V"):
        return ROS1
    if head.startswith(b"\x89MCAP0\r\n"):
        return MCAP
    return SQLITE if head.startswith(b"SQLite format 3\0") and b"serialization_format" in head else None


def zstd_pieces(path: Path) -> Iterator[bytes]:
    """`ros2 bag record --compression-mode file` packs each file so."""
    most_bytes = most_unpacked_bytes(path.stat().st_size)
    with library_errors(path, "zstd file"), _zstd().open(path, "rb") as packed:
        while piece := packed.read(PIECE_BYTES):
            if packed.tell() > most_bytes:
                raise InputError(path, "unpacks to far more than its size: not a log")
            yield piece


def _zstd() -> Any:
    return __import__("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", fromlist=["_"])


def _unpacked(decompressor: Callable[[], Any], packed: bytes) -> bytes:
    plain: bytes = decompressor().decompress(packed, max_length=LARGEST_BLOCK_BYTES + 1)
    if len(plain) > LARGEST_BLOCK_BYTES:
        raise ValueError(_TOO_LARGE)
    return plain


@cache
def _standard_types(is_ros1: bool) -> Any:
    """Bags from before ROS 2 Iron hold no definitions. Those used here are the same in every release."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("std_msgs/Header header\nstring sentence", SENTENCE))
    return store


class Storage:
    """An open file. A connection has a `topic`, a `msgtype` and an `id`."""

    def __init__(self, path: Path, reader: Any, is_ros1: bool) -> None:
        self.connections: list[Any] = list(reader.connections)
        self._path, self._reader, self._is_ros1 = path, reader, is_ros1

    def count(self, connection: Any) -> int:
        if self._is_ros1:
            return sum(chunk.connection_counts.get(connection.id, 0) for chunk in self._reader.chunk_infos)
        return int(connection.msgcount)

    def decoder(self, connection: Any) -> Callable[[bytes], Any]:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        store = _standard_types(self._is_ros1)
        if connection.msgtype not in store.fielddefs:
            if connection.msgdef.format.name != "MSG":
                cause = f"holds no .msg definition of {connection.msgtype}, so its fields cannot be read"
                raise InputError(self._path, cause, f"topic {connection.topic}")
            store = get_typestore(Stores.EMPTY)
            store.register(get_types_from_msg(connection.msgdef.data, connection.msgtype))
        if self._is_ros1:
            return lambda data: store.deserialize_ros1(data, connection.msgtype)

        def decode(data: bytes) -> Any:
            if data[:4] == ZSTD_MAGIC:  # --compression-mode message
                data = _unpacked(_zstd().ZstdDecompressor, data)
            return store.deserialize_cdr(data, connection.msgtype)

        return decode

    def messages(self, connections: list[Any]) -> Iterator[tuple[Any, int, bytes]]:
        """Each with its connection and its time of recording, in Unix nanoseconds."""
        if connections:
            yield from self._by_chunk(connections) if self._is_ros1 else self._reader.messages(connections)

    def _by_chunk(self, connections: list[Any]) -> Iterator[tuple[Any, int, bytes]]:
        """rosbags would hold the index of every message, some 200 MB for an hour. This holds one chunk's."""
        from lz4.frame import LZ4FrameDecompressor
        from rosbags.rosbag1.reader import Reader, decompressors

        reader = self._reader
        bounded = {decompressors["bz2"]: bz2.BZ2Decompressor, decompressors["lz4"]: LZ4FrameDecompressor}
        for info in sorted(reader.chunk_infos, key=lambda info: info.start_time):
            if wanted := [each for each in connections if each.id in info.connection_counts]:
                chunk = reader.chunks[info.pos]
                if chunk.datasize > LARGEST_BLOCK_BYTES:
                    raise ValueError(_TOO_LARGE)
                if decompressor := bounded.get(chunk.decompressor):
                    reader.chunks[info.pos] = chunk._replace(decompressor=partial(_unpacked, decompressor))
                reader.bio.seek(chunk.datapos + chunk.datasize)
                reader.indexes = defaultdict(list)
                for _ in info.connection_counts:
                    Reader.read_index_data(reader, info.pos, reader.indexes)
                for index in reader.indexes.values():
                    index.sort()
                yield from reader.messages(wanted)


@contextmanager
def open_storage(path: Path, plain: PlainFile, storage: str) -> Iterator[Storage]:
    """Errors inside the block, too, become an InputError."""
    from rosbags.rosbag1 import Reader
    from rosbags.rosbag2.storage_mcap import McapReader
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    class WithoutIndex(Reader):
        def read_index_data(self, *_: Any, **__: Any) -> None:
            """`Storage` reads it, a chunk at a time."""

    with library_errors(path, storage, _REPAIRS[storage]):
        reader: Any
        if storage == SQLITE:
            reader = Sqlite3Reader(Path(quote(plain.path.absolute().as_posix(), "/:")))  # it goes into a URI
        else:
            reader = (WithoutIndex if storage == ROS1 else McapReader)(plain.path)
        reader.open()
        try:
            if storage == MCAP and any(
                each.uncompressed_size > LARGEST_BLOCK_BYTES for each in reader.chunks
            ):
                raise ValueError(_TOO_LARGE)
            yield Storage(path, reader, storage == ROS1)
        finally:
            reader.close()
