"""What time it is in a stream, as far as its own data say. Messages with half a date lean on this."""

from wayfix.geodesy import timescales
from wayfix.geodesy.timescales import DAY_S, MOSCOW_AHEAD_OF_UTC_S, WEEK_S

TEN_BIT_WEEKS_S = 1024 * WEEK_S

_MOST_VOTES = 8
_HINT_VOTES = 3
_HINT_REACH_S = 52 * WEEK_S
_TIE_S = 0.0005
LONGEST_STEP_BACK_S = 3600  # a time of day that seems to be further back is the next day's


class UndatedError(Exception):
    """The message cannot be placed in time until the stream, or the user, gives a date."""


class StreamClock:
    def __init__(self, near_time_s: "float | None") -> None:
        self.hint_s = near_time_s
        self.time_s = near_time_s
        self._votes = 0 if near_time_s is None else _HINT_VOTES
        self.is_running = False  # whether measurements keep it up to date
        self._new_leaps_s = 0
        self.start_s: float | None = None  # of the times of day that came before the first date
        self._undated_s: tuple[float, float] | None = None  # the first and the last, counted from day zero

    def set(self, time_s: float) -> None:
        """The receiver has stated the date and time."""
        self._votes = _MOST_VOTES
        self.advance(time_s)
        if self._undated_s:
            (first_s, last_s), self._undated_s = self._undated_s, None
            self.start_s = first_s + (time_s - last_s + LONGEST_STEP_BACK_S) // DAY_S * DAY_S

    def note_undated(self, counted_s: float) -> None:
        """A time of day has come before any date. It is counted on through midnights."""
        self._undated_s = (self._undated_s[0] if self._undated_s else counted_s, counted_s)

    def unroll(self, time_s: float) -> float:
        """Old firmware is 1024 weeks behind, which only a date from outside the stream shows."""
        if self.hint_s is None:
            return time_s
        unrolled_s = timescales.nearest(time_s, TEN_BIT_WEEKS_S, self.hint_s)
        return unrolled_s if abs(unrolled_s - self.hint_s) < _HINT_REACH_S else time_s

    def advance(self, time_s: float) -> None:
        """A measurement has come, which this clock's date helped to place."""
        self.time_s = time_s
        self.is_running = True

    def follow(self, time_s: float) -> None:
        """A correction has come. It keeps the time in a stream that has no measurements."""
        if not self.is_running:
            self.time_s = time_s

    def vote(self, time_s: float) -> None:
        """An ephemeris has a date. The majority decides, since a caster may relay one that is weeks old."""
        if self.time_s is not None and abs(time_s - self.time_s) < WEEK_S / 2:
            self._votes = min(self._votes + 1, _MOST_VOTES)
        elif self._votes > 1:
            self._votes -= 1
            return
        else:
            self._votes, self.is_running = 1, False
        if not self.is_running:
            self.time_s = time_s

    def now_s(self) -> float:
        """Raises UndatedError."""
        if self.time_s is None:
            raise UndatedError
        return self.time_s

    def resolve(self, partial_s: float, period_s: float) -> float:
        """The GPS time nearest to now that is `partial_s` into a period. Raises UndatedError."""
        return timescales.nearest(partial_s, period_s, self.now_s())

    def resolve_utc(self, partial_s: float, period_s: float = DAY_S) -> float:
        """The same as a UTC date. Seen from noon, 00:00:00 is the midnight before."""
        return timescales.nearest(partial_s, period_s, self.now_s() - _TIE_S)

    def resolve_moscow(self, partial_s: float, period_s: float = DAY_S) -> float:
        """The GPS time of one from GLONASS, whose days are Moscow's and have leap seconds."""
        return self.from_utc(self.resolve_utc(partial_s - MOSCOW_AHEAD_OF_UTC_S, period_s))

    def from_utc(self, utc_s: float) -> float:
        return timescales.from_utc(utc_s) + self._new_leaps_s

    def learn_leap_seconds(self, count: int) -> None:
        """Follow a leap second that is newer than our table. A lower count is a receiver's old default."""
        if self.time_s is not None:
            self._new_leaps_s = max(0, count - timescales.leap_seconds(self.time_s))
