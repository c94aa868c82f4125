"""What the page's cursor reads: each track's place, error and bound against time."""

import math
from typing import Any

import numpy as np

from wayfix_sim.report.charts.chart import listed
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.rendering import printable
from wayfix_sim.report.track_data import gaps_before

_MOST_ROWS = 10_000


def timeline(found: Findings) -> dict[str, Any]:
    """Rows with the same `run` have no gap between them."""
    track = found.track
    runs = np.cumsum(gaps_before(track.time_s))
    is_end = np.diff(runs, prepend=-1).astype(bool) | np.diff(runs, append=-1).astype(bool)
    kept = is_end | (np.arange(len(runs)) % math.ceil(len(runs) / _MOST_ROWS) == 0)
    time_s, up = track.time_s[kept], track.series.values[kept, 3:6]
    error_m = np.full(len(time_s), math.nan)
    if found.comparison:
        errors_s = found.comparison.time_s
        steps_s = np.where(gaps_before(errors_s, 1.9), 0.0, np.diff(errors_s, prepend=errors_s[0]))
        after = np.minimum(errors_s.searchsorted(time_s - 1e-3), len(errors_s) - 1)
        is_scored = np.abs(errors_s[after] - time_s - steps_s[after] / 2) <= steps_s[after] / 2 + 2e-3
        error_m[is_scored] = np.interp(time_s[is_scored], errors_s, found.comparison.horizontal_m)
    return {
        "name": printable(found.name),
        "tow": listed(time_s - found.week_start_s, 3),
        "run": runs[kept].tolist(),
        "latitude": listed(np.degrees(np.arcsin(up[:, 2])), 8),
        "longitude": listed(np.degrees(np.arctan2(up[:, 1], up[:, 0])), 8),
        "error": listed(error_m, 3),
        "bound": listed(track.bound_m[kept], 3),
    }
