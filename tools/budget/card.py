"""The emulated core's file system: it reads from memory that QEMU has filled, and forgets what is written.

Modules are read as streams, so that they are copied to the heap as they are from a board's flash.
"""

import io

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_SUCH_FILE, _FOLDER, _FILE = 2, 0x4000, 0x8000


class _File(io.IOBase):
    def __init__(self, content: memoryview) -> None:
        self._rest = content

    def readinto(self, buffer: "Any") -> int:
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def write(self, data: bytes) -> int:
        return len(data)

    def ioctl(self, request: int, argument: int) -> int:
        return 0

    def flush(self, *ignored: object) -> None:
        pass

    close = __exit__ = flush

    def __enter__(self) -> "_File":
        return self


class Card:
    """The image begins with a line for each file: a newline, its path, its offset and its length."""

    def __init__(self, address: int, index_bytes: int, size_bytes: int) -> None:
        self._image = memoryview(__import__("uctypes").bytearray_at(address, size_bytes))
        self._index = __import__("uctypes").bytearray_at(address, index_bytes)

    def stat(self, path: str) -> "tuple[int, ...]":
        if (path.startswith("/tmp") and "." not in path) or self._index.find(f"\n{path}/".encode()) >= 0:
            return (_FOLDER,) + (0,) * 9
        self._find(path)
        return (_FILE,) + (0,) * 9

    def open(self, path: str, mode: str) -> _File:
        return _File(self._find(path) if "r" in mode else self._image[:0])

    def ilistdir(self, path: str) -> "Any":
        return iter(())

    def mount(self, *ignored: object) -> None:
        pass

    mkdir = rename = mount

    def _find(self, path: str) -> memoryview:
        at = self._index.find(f"\n{path} ".encode())
        if at < 0:
            raise OSError(_NO_SUCH_FILE)
        at += len(path) + 2
        start, size = map(int, bytes(self._index[at : at + 17]).decode().split())
        return self._image[start : start + size]
