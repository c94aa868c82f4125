"""When MicroPython collects garbage. Its objects never move, so that decides how the heap fragments."""

import gc

from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STARTING_BYTES = 8000
_SHARE_OF_FREE = 0.75  # the rest stays in one piece at the heap's end
_MOST_BYTES = 1000000  # with megabytes of PSRAM, rarer collections would each stall the loop
_LONGEST_INTERVAL_S = 120

_collector: "Any" = gc if hasattr(gc, "threshold") else None


def pack_tightly() -> None:
    """For the start: what stays then lies close together, and not between the garbage of imports."""
    if _collector:
        _collector.threshold(_STARTING_BYTES)


def settle() -> None:
    """For the loop."""
    if _collector:
        _collector.collect()
        _collector.threshold(min(int(_collector.mem_free() * _SHARE_OF_FREE), _MOST_BYTES))


def take_hole() -> "tuple[Any]":
    """Between calls in a loop. A frame may lie in a low hole, where the next search for a block begins.

    If nothing else is put there, each call takes it again, and its first search crosses the whole heap.
    """
    return (_collector,)


class Keeper:
    """Settles again, soon at first, since what the drive keeps grows as satellites are found."""

    def __init__(self, ticks_us: "Callable[[], int]") -> None:
        self._ticks_us, self._interval_s = ticks_us, 1
        self._timer = Timer(ticks_us, self._interval_s)

    def poll(self) -> None:
        if self._timer.is_over():
            settle()
            self._interval_s = min(3 * self._interval_s, _LONGEST_INTERVAL_S)
            self._timer = Timer(self._ticks_us, self._interval_s)
