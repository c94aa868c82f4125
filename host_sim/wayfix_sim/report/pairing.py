"""Two tracks, set against each other."""

import math

import numpy as np

from wayfix_sim.report.findings import Findings
from wayfix_sim.score.comparison import Comparison, compare_with_series


def separation(first: Findings, second: Findings) -> Comparison:
    return compare_with_series(second.track.series, first.track.series, (-math.inf, math.inf))


def shared_h_95_m(found: Findings, other: Findings) -> float | None:
    """Over the time in which the other track has positions too, so that neither gains by a gap."""
    if found.comparison is None:
        return None
    is_shared = other.track.series.is_near(found.comparison.time_s)
    return float(np.percentile(found.comparison.horizontal_m[is_shared], 95)) if is_shared.any() else None
