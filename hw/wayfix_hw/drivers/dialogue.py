"""Polls a receiver and waits for its responses, while the receiver is being configured."""

from wayfix.wire.stream import StreamDecoder
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from wayfix_hw.boards.base import Board, Port

    Response = TypeVar("Response")

_LONGEST_LINE = 256


class Dialogue:
    def __init__(self, board: "Board", port: "Port", buffer: memoryview) -> None:
        self._board, self._port, self._buffer = board, port, buffer
        self._decoder = StreamDecoder()

    @property
    def has_heard(self) -> bool:
        """Whether any intact frame has come."""
        return bool(self._decoder.counts.frames)

    @property
    def has_bytes(self) -> bool:
        return self._decoder.counts.total_bytes > 0

    def send(self, command: bytes, timeout_s: float) -> "Generator[None, None, None]":
        """And give the receiver this long to carry it out."""
        yield from self.ask_line(command, None, timeout_s)

    def ask_line(
        self, request: bytes, start: "bytes | None", timeout_s: float
    ) -> "Generator[None, None, bytes | None]":
        """The rest of the first line of text that holds `start`."""
        timer, text = Timer(self._board.ticks_us, timeout_s), b""
        while not timer.is_over():
            if request:
                size = self._port.write(request)
                request = request[size:]
                if size:
                    timer.restart()
            yield
            for _ in range(8):
                size = self._port.read_into(self._buffer)
                if not size:
                    break
                self._decoder.feed(self._buffer[:size])
                text = text[-_LONGEST_LINE:] + bytes(self._buffer[:size])
                at = text.find(start) if start else -1
                end = text.find(b"\n", at) if at >= 0 else -1
                if start and end >= 0:
                    return text[at + len(start) : end]
        return None

    def ask(
        self,
        request: bytes,
        kind: "type[Response]",
        timeout_s: float,
        fits: "Callable[[Response], bool] | None" = None,
    ) -> "Generator[None, None, Response | None]":
        timer, is_last = Timer(self._board.ticks_us, timeout_s), False
        while not is_last:
            if request:
                request = request[self._port.write(request) :]
            yield
            is_last = timer.is_over()
            for _ in range(8):
                size = self._port.read_into(self._buffer)
                records = self._decoder.feed(self._buffer[:size])
                if is_last and not size:  # noise from another baud rate may pass for a long frame's start
                    records += self._decoder.finish()
                for record in records:
                    if isinstance(record, kind) and (fits is None or fits(record)):
                        return record
                if not size:
                    break
        return None
