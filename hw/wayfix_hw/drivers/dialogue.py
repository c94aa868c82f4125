"""Polls a receiver and waits for its responses, while the receiver is being configured."""

from wayfix.wire.stream import StreamDecoder
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from wayfix_hw.boards.base import Board, Port

    Response = TypeVar("Response")


class Dialogue:
    def __init__(self, board: "Board", port: "Port", buffer: memoryview) -> None:
        self._board, self._port, self._buffer = board, port, buffer
        self._decoder = StreamDecoder()

    @property
    def has_heard(self) -> bool:
        """Whether any intact frame has come."""
        return bool(self._decoder.counts.frames)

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
