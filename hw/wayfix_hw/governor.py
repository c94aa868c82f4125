"""Keeps the loop from falling behind: it asks the navigator for less work, and later for more again."""

from wayfix_hw.ticks import difference_us

_WINDOW_US = 3000000
_LONGEST_PASS_US = 1000000  # more is a stall, such as a name look-up, which less work would not shorten
_BEHIND_SHARE, _AT_EASE_SHARE = 0.85, 0.6  # of the time in which the loop does not rest
_FIRST_PATIENCE, _MOST_PATIENCE = 10, 160  # windows at ease before a step up
_SATELLITES = (20, 14, 10)


def levels(rate_hz: int, uses_raw: bool) -> "list[tuple[int, int]]":
    """The most satellites, or 0 for all, and which epoch of how many. Epochs above 1 Hz go first."""
    found = [(0, every) for every in (1, 2, 5, 10) if rate_hz % every == 0]
    if uses_raw:
        found += [(most, rate_hz) for most in _SATELLITES]
    return found + [(found[-1][0], rate_hz * times) for times in (2, 4)]


def describe(most_satellites: int, every_epoch: int) -> str:
    satellites = f"at most {most_satellites} satellites" if most_satellites else "all satellites"
    return satellites + " and " + (f"one epoch in {every_epoch}" if every_epoch > 1 else "every epoch")


class Governor:
    def __init__(self, rate_hz: int, uses_raw: bool, ticks: int) -> None:
        self.level = 0
        self.share = 0.0  # of the last window
        self._levels = levels(rate_hz, uses_raw)
        self._start, self._busy_us = ticks, 0
        self._patience, self._at_ease = _FIRST_PATIENCE, 0
        self._since_step_up = _MOST_PATIENCE

    @property
    def workload(self) -> "tuple[int, int]":
        return self._levels[self.level]

    def add_pass(self, busy_us: int, ticks: int) -> bool:
        """Whether the workload has changed."""
        self._busy_us += busy_us if busy_us < _LONGEST_PASS_US else _LONGEST_PASS_US
        span_us = difference_us(ticks, self._start)
        if span_us < _WINDOW_US:
            return False
        self.share, self._start, self._busy_us = self._busy_us / span_us, ticks, 0
        self._since_step_up += 1
        if self.share > _BEHIND_SHARE:
            return self.step_down()
        self._at_ease = self._at_ease + 1 if self.share < _AT_EASE_SHARE else 0
        if not self.level or self._at_ease < self._patience:
            return False
        self.level, self._at_ease, self._since_step_up = self.level - 1, 0, 0
        return True

    def step_down(self) -> bool:
        """False at the lowest level. If the last step up was too much, the next waits twice as long."""
        if self._since_step_up <= _FIRST_PATIENCE:
            self._patience = min(2 * self._patience, _MOST_PATIENCE)
        self._at_ease, self._since_step_up = 0, _MOST_PATIENCE
        if self.level + 1 == len(self._levels):
            return False
        self.level += 1
        return True
