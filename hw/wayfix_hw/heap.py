"""When MicroPython collects garbage. Its objects never move, so that decides how the heap fragments."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STARTING_BYTES = 8000
_SHARE_OF_FREE = 0.75  # the rest stays in one piece at the heap's end
_MOST_BYTES = 1000000  # with megabytes of PSRAM, rarer collections would each stall the loop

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
