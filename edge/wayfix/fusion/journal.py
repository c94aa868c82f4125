"""What the navigator did with its input, in bounded memory."""

from wayfix.fusion.clock import LONG_AGO_S, Clock
from wayfix.priors_format import GROUP_NAMES

USED, DOWN_WEIGHTED, REJECTED = "used", "down_weighted", "rejected"


class AidStatus:
    """The same record for every aid. `innovation` and its `variance` are of the last or worst row tested."""

    def __init__(self) -> None:
        self.totals = {USED: 0, DOWN_WEIGHTED: 0, REJECTED: 0}
        self.innovation = self.variance = 0.0
        self.test_ratio: float | None = None  # the largest since the last snapshot
        self.fused_s = LONG_AGO_S

    def note(self, time_s: float, trust: float, test_ratio: float, count: int = 1) -> None:
        self.totals[USED if trust == 1 else DOWN_WEIGHTED if trust else REJECTED] += count
        if trust:
            self.fused_s = time_s
        if self.test_ratio is None or test_ratio > self.test_ratio:
            self.test_ratio = test_ratio

    def snapshot(self) -> "dict[str, float | None]":
        found: dict[str, float | None] = {"test_ratio": self.test_ratio}
        found.update(self.totals)
        self.test_ratio = None
        return found


class Journal:
    """Of more than `most_events`, it keeps the first half and the latest half."""

    def __init__(self, clock: Clock, most_events: "int | None") -> None:
        self._clock, self._most_events = clock, most_events
        self.aids: dict[str, AidStatus] = {}
        self.pseudoranges_by_group = [0] * len(GROUP_NAMES)
        self.counts: dict[str, int] = {}
        self.events: list[tuple[float, str]] = []

    def aid(self, name: str) -> AidStatus:
        if name not in self.aids:
            self.aids[name] = AidStatus()
        return self.aids[name]

    def count(self, what: str, times: int = 1) -> None:
        self.counts[what] = self.counts.get(what, 0) + times

    def tell(self, time_s: float, sentence: str) -> None:
        self.events.append((self._clock.gps_time_s(time_s), sentence))
        if self._most_events is not None and len(self.events) > self._most_events:
            self.events.pop(self._most_events // 2)
            self.count("further events")
