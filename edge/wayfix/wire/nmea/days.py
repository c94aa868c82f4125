"""Gives NMEA's times of day their dates."""

from wayfix.geodesy.timescales import DAY_S, from_calendar, nearest
from wayfix.wire.clock import LONGEST_STEP_BACK_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.clock import StreamClock

_RESUMED_S = 60.0


class Days:
    def __init__(self, clock: "StreamClock") -> None:
        self._clock = clock
        # The last two fixes, as UTC dates. While the stream has no date, they count from day zero.
        self._last_s = self._before_s = -1.0
        self._left_clock_s: float | None = -1.0  # another value on the clock means that it has been set since

    def set_date(self, year: int, month: int, day: int, of_day_s: float) -> None:
        if not (1 <= day <= 31 and 1 <= month <= 12 and 1980 <= year < 2200):
            raise ValueError("not a date")
        utc_s = self._clock.unroll(from_calendar(year, month, day) + of_day_s)
        self._clock.set(self._from_utc(utc_s, of_day_s))

    def time_s(self, of_day_s: float) -> float:
        """GPS time, once the stream has a date."""
        return self._from_utc(self._utc_s(of_day_s), of_day_s)

    def advance(self, of_day_s: float) -> None:
        """A fix has this time of day."""
        clock, utc_s = self._clock, self._utc_s(of_day_s)
        self._before_s = self._last_s if clock.time_s == self._left_clock_s else utc_s
        if clock.time_s is None:
            clock.note_undated(utc_s)
        else:
            clock.advance(self._from_utc(utc_s, of_day_s))
        self._last_s, self._left_clock_s = utc_s, clock.time_s

    def _utc_s(self, of_day_s: float) -> float:
        clock = self._clock
        if clock.time_s != self._left_clock_s:
            return of_day_s if clock.time_s is None else clock.resolve_utc(of_day_s)
        resumed_s = nearest(of_day_s, DAY_S, self._before_s)
        if abs(resumed_s - self._before_s) < _RESUMED_S:  # one wrong time must not move the day
            return resumed_s
        # A log runs forward, so a night in a car park is no step back.
        return nearest(of_day_s, DAY_S, self._last_s + DAY_S / 2 - LONGEST_STEP_BACK_S)

    def _from_utc(self, utc_s: float, of_day_s: float) -> float:
        """23:59:60 is still on the old count of leap seconds."""
        clock = self._clock
        return clock.from_utc(utc_s - 1) + 1 if of_day_s >= DAY_S else clock.from_utc(utc_s)
