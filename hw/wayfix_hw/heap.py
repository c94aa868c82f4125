"""When MicroPython collects garbage. Its objects never move, so that decides how the heap fragments."""

import gc

from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STARTING_BYTES = 8000
_RESERVE_BYTES, _LEAST_SHARE = 96000, 0.4  # garbage leaves that much in one piece, but may take this share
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
        free_bytes = _collector.mem_free()
        allowed_bytes = max(free_bytes - _RESERVE_BYTES, int(free_bytes * _LEAST_SHARE))
        _collector.threshold(min(allowed_bytes, _MOST_BYTES))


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
