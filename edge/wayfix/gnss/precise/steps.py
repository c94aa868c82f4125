"""Steps in the ranges that are no real change, where one product ends and the next begins."""

from wayfix.gnss.statistics import balanced_median


class Steps:
    """A measured step is taken out while the satellite stays. A newcomer starts level with the rest."""

    def __init__(self) -> None:
        self._sums_m: dict[str, float] = {}
        self._common_m: dict[str, float] = {}
        self._variances_m2: dict[str, float] = {}
        self._breaks: set[str] = set()

    def remove(self, satellite: str, step_m: float, variance_m2: float) -> None:
        if satellite in self._sums_m:
            self._sums_m[satellite] += step_m
            self._variances_m2[satellite] = self._variances_m2.get(satellite, 0.0) + variance_m2
            peers_m = [sum_m for name, sum_m in self._sums_m.items() if name[0] == satellite[0]]
            self._common_m[satellite[0]] = balanced_median(peers_m)

    def give_up(self, satellite: str) -> None:
        """The satellite has gone, or has had a step of unknown size."""
        if self._sums_m.pop(satellite, None) is not None:
            self._variances_m2.pop(satellite, None)
            self._breaks.add(satellite)

    def take(self, satellite: str) -> "tuple[float, float, bool]":
        if satellite not in self._sums_m:
            self._sums_m[satellite] = self._common_m.get(satellite[0], 0.0)
        is_broken = satellite in self._breaks
        self._breaks.discard(satellite)
        return self._sums_m[satellite], self._variances_m2.pop(satellite, 0.0), is_broken
