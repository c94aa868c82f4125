"""Gathers entries into blocks for the card. Whatever the card does, this neither waits nor raises."""

from wayfix_hw import entries
from wayfix_hw.entries import SEQUENCE_MASK, pack_into
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board
    from wayfix_hw.storage.log_files import LogFiles

_FLUSH_S = 0.5
_RETRY_S = 3.0


class LogWriter:
    def __init__(self, board: "Board", log_files: "LogFiles") -> None:
        self.files = log_files
        self.written_bytes = 0
        self.problem = ""
        self._board = board
        self._buffer = memoryview(bytearray(board.log_buffer_bytes))
        self._most_bytes = board.log_buffer_bytes - entries.OVERHEAD_BYTES  # of a payload
        self._end = self._held = self._sequence = 0
        self._refused = self._failed = 0  # apart, since the jobs may run in another thread
        self._flush_timer = Timer(board.ticks_us, _FLUSH_S)
        self._retry_timer: Timer | None = None

    @property
    def dropped(self) -> int:
        """Entries that never reached the card."""
        return self._refused + self._failed

    def add(self, kind: int, ticks: int, payload: "Bytes") -> None:
        room = self._most_bytes - len(payload)
        if self._end > room:
            self.flush()
        if room < 0:
            self._hand_over(entries.pack(kind, ticks, payload, self._sequence), 1)
        else:
            self._end = pack_into(self._buffer, self._end, kind, ticks, payload, self._sequence)
            self._held += 1
        self._sequence = (self._sequence + 1) & SEQUENCE_MASK

    def poll(self) -> None:
        if self._flush_timer.is_due():
            self.flush()

    def flush(self) -> None:
        if self._held:
            block = self._buffer[: self._end]
            self._hand_over(bytes(block) if self._board.stores_later else block, self._held)
            self._end = self._held = 0

    def close(self) -> None:
        self.flush()
        self._board.store(self.files.close)

    def _hand_over(self, block: "Bytes", count: int) -> None:
        if not self._board.store(lambda: self._write(block, count)):
            self._refused += count
            self.problem = "the card is too slow"

    def _write(self, block: "Bytes", count: int) -> None:
        if self._retry_timer and not self._retry_timer.is_over():  # a failing card can be slow to fail
            self._failed += count
            return
        try:
            self.files.write(block)
        except (OSError, MemoryError) as error:
            self._failed += count
            self.problem, self._retry_timer = str(error) or "no memory", Timer(self._board.ticks_us, _RETRY_S)
        else:
            self.written_bytes += len(block)
            self.problem, self._retry_timer = "", None
