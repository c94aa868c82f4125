"""Statistics of epoch-wise inter-system biases.

The daily figures and the day-to-day change are as in Pan et al., Remote Sensing 13, 4650 (2021).
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TextIO

from wayfix.geodesy.timescales import DAY_S, to_week
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.statistics import critical_chi_squared
from wayfix.records import Solution

GROUPS = GROUP_NAMES[1:]
_WORST_SIGMA_M = 10.0  # an epoch that hardly sees the bias says nothing of it


class _Moments:
    def __init__(self) -> None:
        self.count = 0
        self.mean_m = self.squares_m2 = 0.0
        self.least_m, self.most_m = math.inf, -math.inf
        self._weight = self._weighted_mean_m = self.chi_squared = 0.0

    def add(self, bias_m: float, sigma_m: float) -> None:
        """Welford's update, plain and weighted."""
        self.count += 1
        step_m = bias_m - self.mean_m
        self.mean_m += step_m / self.count
        self.squares_m2 += step_m * (bias_m - self.mean_m)
        self.least_m, self.most_m = min(self.least_m, bias_m), max(self.most_m, bias_m)
        weight, step_m = sigma_m**-2, bias_m - self._weighted_mean_m
        self._weight += weight
        self._weighted_mean_m += step_m * weight / self._weight
        self.chi_squared += weight * step_m * (bias_m - self._weighted_mean_m)


@dataclass(frozen=True)
class IsbFigures:
    """One group over one GPS day, or over all days if `day_s` is None."""

    group: str
    day_s: float | None
    epochs: int
    mean_m: float
    deviation_m: float
    range_m: float
    change_m: float | None  # of the mean since the day before; over all days, the rms of those changes
    test_ratio: float | None  # chi-squared over its critical value: the bias is stable below 1


def _figures(group: str, day_s: float | None, moments: _Moments, change_m: float | None) -> IsbFigures:
    freedom = moments.count - 1
    deviation_m = math.sqrt(moments.squares_m2 / max(freedom, 1))
    ratio = moments.chi_squared / critical_chi_squared(freedom) if freedom else None
    range_m = moments.most_m - moments.least_m
    return IsbFigures(group, day_s, moments.count, moments.mean_m, deviation_m, range_m, change_m, ratio)


class IsbStatistics:
    def __init__(self) -> None:
        self._daily: dict[str, dict[float, _Moments]] = defaultdict(lambda: defaultdict(_Moments))
        self._overall: dict[str, _Moments] = defaultdict(_Moments)

    def add(self, solution: Solution) -> None:
        day_s = (solution.time_s + 0.05) // DAY_S * DAY_S  # midnight's epoch may be a hair early
        for group, (bias_m, sigma_m) in (solution.isb_m or {}).items():
            if sigma_m < _WORST_SIGMA_M:
                self._daily[group][day_s].add(bias_m, sigma_m)
                self._overall[group].add(bias_m, sigma_m)

    def figures(self) -> Iterator[IsbFigures]:
        for group in (name for name in GROUPS if name in self._overall):
            days, changes_m = self._daily[group], []
            for day_s, moments in sorted(days.items()):
                change_m = moments.mean_m - days[day_s - DAY_S].mean_m if day_s - DAY_S in days else None
                changes_m += [] if change_m is None else [change_m]
                yield _figures(group, day_s, moments, change_m)
            if len(days) > 1:
                rms_m = math.hypot(*changes_m) / math.sqrt(len(changes_m)) if changes_m else None
                yield _figures(group, None, self._overall[group], rms_m)


def write_series(stream: TextIO, solutions: Iterable[Solution]) -> Iterator[Solution]:
    """Write a CSV row for each solution, and pass it on."""
    names = [group.lower().replace("-", "") for group in GROUPS]
    stream.write("gps_week,gps_tow_s," + ",".join(f"{name}_m,{name}_sigma_m" for name in names) + "\n")
    for solution in solutions:
        week, tow_s = to_week(round(solution.time_s, 3))
        found = solution.isb_m or {}
        cells = ("{:.3f},{:.3f}".format(*found[group]) if group in found else "," for group in GROUPS)
        stream.write(f"{week},{tow_s:.3f},{','.join(cells)}\n")
        yield solution
