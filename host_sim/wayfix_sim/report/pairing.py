"""Two tracks, set against each other."""

import math

import numpy as np

from wayfix_sim.report.findings import Findings
from wayfix_sim.report.stretches import Stretch, stretches_above
from wayfix_sim.score.comparison import Comparison, compare_with_series

_LEAST_APART_M = 0.05


def separation(first: Findings, second: Findings) -> Comparison:
    return compare_with_series(second.track.series, first.track.series, (-math.inf, math.inf))


def differences(first: Findings, second: Findings) -> tuple[float, list[Stretch]]:
    """A distance that is large for these two tracks, and where they are further apart than that."""
    apart = separation(first, second)
    apart_m = apart.horizontal_m
    if not len(apart_m):
        return math.inf, []
    usual_m, most_m = float(np.median(apart_m)), float(apart_m.max())
    threshold_m = max(2 * usual_m, most_m / 4, _LEAST_APART_M)
    return threshold_m, stretches_above(apart.time_s, apart_m, threshold_m)


def shared_h_95_m(found: Findings, other: Findings) -> float | None:
    """Over the time in which the other track has positions too, so that neither gains by a gap."""
    if found.comparison is None:
        return None
    is_shared = other.track.series.is_near(found.comparison.time_s)
    return float(np.percentile(found.comparison.horizontal_m[is_shared], 95)) if is_shared.any() else None
