"""Spans in which GNSS is withheld, as `replay` applies them and `score` judges them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from wayfix_sim.errors import InputError
from wayfix_sim.times import LogClock

_SHORTEST_PERIOD_S = 0.1


@dataclass(frozen=True)
class Outage:
    """From `start_s` up to, but not at, `length_s` later; again after each `every_s`."""

    start_s: float
    length_s: float
    every_s: float = math.inf

    @classmethod
    def parse(cls, text: str, clock: LogClock) -> "Outage":
        try:
            tow_s, *durations_s = (float(part) for part in text.split(":"))
        except ValueError:
            durations_s = []
        if len(durations_s) not in (1, 2) or not all(0 < value < math.inf for value in durations_s):
            raise InputError("--outage", f"{text!r} is not START:LENGTH[:EVERY], in positive seconds")
        outage = cls(clock.resolve(tow_s, "--outage"), *durations_s)
        if outage.every_s <= max(outage.length_s, _SHORTEST_PERIOD_S):
            raise InputError("--outage", f"in {text!r}, EVERY must be longer than LENGTH, and than 0.1 s")
        return outage

    def covers(self, time_s: float) -> bool:
        return time_s >= self.start_s and (time_s - self.start_s) % self.every_s < self.length_s

    def starts_around_s(self, times_s: Iterable[float]) -> list[float]:
        """The start of each repeat that holds one of these times. A gap between them costs nothing."""
        if math.isinf(self.every_s):
            return [self.start_s] if any(map(self.covers, times_s)) else []
        repeats = {(time_s - self.start_s) // self.every_s for time_s in times_s if self.covers(time_s)}
        return [self.start_s + repeat * self.every_s for repeat in sorted(repeats)]

    def starts_s(self, first_s: float, last_s: float) -> Iterator[float]:
        """The start of each repeat that reaches into a span."""
        start_s = self.start_s
        if start_s + self.length_s <= first_s:
            start_s += ((first_s - self.length_s - start_s) // self.every_s + 1) * self.every_s
        while start_s <= last_s:
            yield start_s
            start_s += self.every_s
