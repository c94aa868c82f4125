"""A TCP connection that never waits, for a board without threads. Only the first look-up of a name does."""

import errno

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CLOSED = "the caster closed the connection"

_WOULD_BLOCK = (errno.EAGAIN, errno.EINPROGRESS)
_LOOK_UP_EVERY = 10  # connections in a row without an answer, since the caster may have moved
_found: "dict[tuple[str, int], Any]" = {}
_unanswered: "dict[tuple[str, int], int]" = {}


class PlainConnection:
    def __init__(self, host: str, port: int) -> None:
        import select
        import socket

        self._key = key = host, port
        _unanswered[key] = _unanswered.get(key, 0) + 1
        if key not in _found or _unanswered[key] % _LOOK_UP_EVERY == 0:
            try:
                _found[key] = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
            except (OSError, ValueError, IndexError):
                raise OSError("the caster's name is not found") from None
        family, kind, _, _, address = _found[key]
        self._socket = socket.socket(family, kind)
        try:
            self._socket.setblocking(False)
            self._socket.connect(address)
        except OSError as error:
            if error.errno not in _WOULD_BLOCK:
                self.close()
                raise
        self._poll, self._writable = select.poll(), select.POLLOUT
        self._poll.register(self._socket, select.POLLOUT)

    def is_ready(self) -> bool:
        events = self._poll.poll(0)
        if events and events[0][1] != self._writable:
            raise OSError("the caster cannot be reached")
        return bool(events)

    def read(self, most_bytes: int) -> bytes:
        try:
            data = self._socket.recv(most_bytes)
        except OSError as error:
            if error.errno in _WOULD_BLOCK:
                return b""
            raise
        if not data:
            raise OSError(CLOSED)
        _unanswered[self._key] = 0
        return data

    def write(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except OSError as error:
            if error.errno in _WOULD_BLOCK:
                return 0
            raise

    def close(self) -> None:
        self._socket.close()
