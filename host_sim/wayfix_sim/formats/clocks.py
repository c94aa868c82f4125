"""Clocks that count from a logger's start, and how their stamps become GPS time."""

import math
from dataclasses import dataclass

from wayfix.geodesy.timescales import GPS_EPOCH_UNIX_S, from_unix
from wayfix_sim.times import FIRST_DATE_S

FIRST_DATE_UNIX_S = GPS_EPOCH_UNIX_S + FIRST_DATE_S

_LONGEST_GAP_AT_WRAP_S = 5.0  # after a longer one, a step back is more likely a restart
_SMALLEST_COUNTER = 1 << 8


def is_dated(time_s: float) -> bool:
    return time_s >= FIRST_DATE_S


def from_unix_or_boot(count_s: float) -> float:
    """A computer whose clock was never set counts from 1970, which makes it time since boot."""
    return from_unix(count_s) if count_s >= FIRST_DATE_UNIX_S else count_s


@dataclass(frozen=True)
class Clock:
    """It read `stamp_s` at the GPS time `time_s`. `drift` is positive if it runs fast."""

    stamp_s: float
    time_s: float
    drift: float = 0.0

    def gps_time_s(self, stamp_s: float) -> float:
        return self.time_s + (stamp_s - self.stamp_s) / (1 + self.drift)


class Unwrapper:
    """Makes a counter that wraps run on. Unless its size is given, that must be a power of two."""

    def __init__(self, tick_s: float, size_s: float | None) -> None:
        self._tick_s, self._size_s = tick_s, size_s
        self._last_s: float | None = None

    def __call__(self, count_s: float) -> float:
        if self._last_s is not None:
            if self._size_s is None and count_s < self._last_s:
                self._size_s = self._size_shown_s(self._last_s, count_s)
            if self._size_s:
                count_s += self._size_s * round((self._last_s - count_s) / self._size_s)
        self._last_s = count_s
        return count_s

    def _size_shown_s(self, before_s: float, after_s: float) -> float | None:
        size = 2.0 ** math.ceil(math.log2((before_s - after_s) / self._tick_s + 0.5))
        size_s = size * self._tick_s
        gap_s = after_s + size_s - before_s
        fits = size >= _SMALLEST_COUNTER and before_s < size_s
        return size_s if fits and gap_s <= min(size_s / 8, _LONGEST_GAP_AT_WRAP_S) else None
