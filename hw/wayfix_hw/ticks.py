"""A board's ticks: microseconds that wrap at 2**30, about every 18 minutes, so that they never allocate."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

MASK = 0x3FFFFFFF
_HALF = 0x20000000


def difference_us(later: int, earlier: int) -> int:
    """Right across a wrap, for ticks less than nine minutes apart."""
    span = (later - earlier) & MASK
    return span if span < _HALF else span - MASK - 1


class Timer:
    """Tells when an interval has passed."""

    def __init__(self, ticks_us: "Callable[[], int]", interval_s: float) -> None:
        self._ticks_us = ticks_us
        self._interval_us = int(interval_s * 1e6)
        self._start = ticks_us()

    def is_over(self) -> bool:
        return (self._ticks_us() - self._start) & MASK >= self._interval_us

    def restart(self) -> None:
        self._start = self._ticks_us()

    def is_due(self) -> bool:
        """True once an interval."""
        now = self._ticks_us()
        if (now - self._start) & MASK < self._interval_us:
            return False
        self._start = now
        return True


def wait(ticks_us: "Callable[[], int]", duration_s: float) -> "Iterator[None]":
    """For `yield from` in a driver: the loop serves the others meanwhile."""
    timer = Timer(ticks_us, duration_s)
    while not timer.is_over():
        yield
