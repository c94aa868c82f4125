"""The stretches of a drive in which a length is large: the bound, or the distance between two tracks."""

from dataclasses import dataclass

import numpy as np

from wayfix_sim.report.track_data import Track
from wayfix_sim.score.comparison import Comparison
from wayfix_sim.score.series import Floats

_JOINED_S = 5.0  # a bound that saws across the threshold makes one stretch
_WIDE_M = 10.0  # wider than a road
_TIMES_USUAL, _LEAST_WIDE_M = 10.0, 1.0  # for tracks that are usually far better than that


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float
    peak_s: float
    peak_m: float

    def largest_error_m(self, comparison: Comparison | None) -> float | None:
        if comparison is None:
            return None
        first, past = comparison.time_s.searchsorted([self.start_s - 1e-4, self.end_s + 1e-4])
        return float(np.hypot(*comparison.error_neu_m[first:past, :2].T).max()) if past > first else None


def stretches_above(time_s: Floats, lengths_m: Floats, threshold_m: float) -> list[Stretch]:
    rows = np.flatnonzero(lengths_m > threshold_m)
    breaks = np.flatnonzero((np.diff(rows) > 1) & (np.diff(time_s[rows]) > _JOINED_S)) + 1
    found = []
    for run in np.split(rows, breaks) if len(rows) else ():
        peak = run[lengths_m[run].argmax()]
        found.append(Stretch(*map(float, (time_s[run[0]], time_s[run[-1]], time_s[peak], lengths_m[peak]))))
    return found


def wide_bound_m(track: Track) -> float:
    """Above it, this track's bound counts as wide."""
    known_m = track.bound_m[np.isfinite(track.bound_m)]
    usual_m = float(np.median(known_m)) if len(known_m) else _WIDE_M
    return min(_WIDE_M, max(_TIMES_USUAL * usual_m, _LEAST_WIDE_M))
