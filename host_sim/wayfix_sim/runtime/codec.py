"""Values to bytes and back, with floats bit for bit. Runs on CPython and on MicroPython.

It carries None, bool, int, float, str, bytes, list, tuple, dict and any `Record`.
The format is private to one process and its MicroPython; nothing stores it.
"""

import struct

from wayfix import aid_records, corrections, records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NONE, _FALSE, _TRUE, _FLOAT, _INT, _LONG_INT, _TEXT, _BYTES, _LIST, _TUPLE, _DICT, _RECORD = range(12)


def encode(value: object) -> bytes:
    writer = _Writer()
    writer.write(value)
    return bytes(writer.data)


def decode(data: bytes) -> "Any":
    return _Reader(data).read()


class _Writer:
    def __init__(self) -> None:
        self.data = bytearray()
        self._layouts: dict[str, tuple[int, list[str]]] = {}

    def write(self, value: object) -> None:
        if isinstance(value, float):
            self.data.extend(struct.pack("<Bd", _FLOAT, value))
        elif value is None or isinstance(value, bool):
            self.data.append(_NONE if value is None else _TRUE if value else _FALSE)
        elif isinstance(value, int):
            self._integer(value)
        elif isinstance(value, str):
            self._blob(_TEXT, value.encode())
        elif isinstance(value, (bytes, bytearray)):
            self._blob(_BYTES, value)
        elif isinstance(value, (list, tuple)):
            self._head(_LIST if isinstance(value, list) else _TUPLE, len(value))
            for item in value:
                self.write(item)
        elif isinstance(value, dict):
            self._head(_DICT, len(value))
            for key, item in value.items():
                self.write(key)
                self.write(item)
        elif isinstance(value, records.Record):
            self._record(value)
        else:
            raise TypeError(f"cannot carry a {type(value).__name__} between runtimes")

    def _head(self, tag: int, number: int) -> None:
        self.data.extend(struct.pack("<Bi", tag, number))

    def _blob(self, tag: int, content: "bytes | bytearray") -> None:
        self._head(tag, len(content))
        self.data.extend(content)

    def _integer(self, value: int) -> None:
        if abs(value) < 1 << 29:
            self._head(_INT, value)
        else:
            self._blob(_LONG_INT, str(value).encode())

    def _record(self, record: records.Record) -> None:
        """A class's name and field names go out with its first record only."""
        name, values = type(record).__name__, record.__dict__
        is_new = name not in self._layouts
        if is_new:
            self._layouts[name] = len(self._layouts), list(values)
        number, fields = self._layouts[name]
        self._head(_RECORD, number)
        if is_new:
            self.write((name, fields))
        for field in fields:
            self.write(values[field])


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0
        self._layouts: list[tuple[Any, list[str]]] = []

    def read(self) -> "Any":
        tag = self._data[self._at]
        if tag == _FLOAT:
            self._at += 9
            return struct.unpack_from("<d", self._data, self._at - 8)[0]
        if tag <= _TRUE:
            self._at += 1
            return None if tag == _NONE else tag == _TRUE
        self._at += 5
        number = struct.unpack_from("<i", self._data, self._at - 4)[0]
        if tag == _INT:
            return number
        if tag == _RECORD:
            return self._record(number)
        if tag == _DICT:
            pairs = [(self.read(), self.read()) for _ in range(number)]
            return dict(pairs)
        if tag >= _LIST:
            items = [self.read() for _ in range(number)]
            return items if tag == _LIST else tuple(items)
        self._at += number
        content = self._data[self._at - number : self._at]
        return content if tag == _BYTES else content.decode() if tag == _TEXT else int(content.decode())

    def _record(self, number: int) -> "Any":
        if number == len(self._layouts):
            name, fields = self.read()
            kind = getattr(records, name, None) or getattr(aid_records, name, None)
            self._layouts.append((kind or getattr(corrections, name), fields))
        kind, fields = self._layouts[number]
        return kind(**{field: self.read() for field in fields})
