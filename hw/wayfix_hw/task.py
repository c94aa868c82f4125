"""Keeps one driver or output going: whenever its device fails, it is opened again."""

from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix_hw.boards.base import Board

_RETRY_S = 1.0


class Task:
    """`start` makes a generator. It yields text when its device is ready, and otherwise None."""

    def __init__(
        self,
        name: str,
        start: "Callable[[], Iterator[str | None]]",
        board: "Board",
        note: "Callable[[str], None]",
    ) -> None:
        self.name = name
        self.state = "starting"
        self.failures = 0
        self.last_failure = ""
        self._start, self._board, self._note = start, board, note
        self._steps: Iterator[str | None] | None = None
        self._retry: Timer | None = None

    def step(self) -> None:
        if self._steps is None:
            if self._retry and not self._retry.is_over():
                return
            self._steps = self._start()
        try:
            status = next(self._steps)
        except (OSError, MemoryError) as error:  # either has ended the generator
            self._steps = None
            self.failures, self.last_failure = self.failures + 1, str(error)
            status = "lost: " + self.last_failure
            self._retry = Timer(self._board.ticks_us, _RETRY_S)
        if status and status != self.state:
            self.state = status
            self._note(f"{self.name}: {status}")

    def close(self) -> None:
        try:
            if self._steps:
                self._steps.close()  # type: ignore[attr-defined]
        except OSError:
            pass  # the device is gone already
