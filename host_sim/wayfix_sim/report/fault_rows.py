"""The spans in which a track names a fault."""

from dataclasses import dataclass

import numpy as np

from wayfix_sim.report.track_data import Track
from wayfix_sim.score.comparison import Comparison


@dataclass(frozen=True)
class FaultRow:
    name: str
    start_s: float
    end_s: float  # of the first row without it, or of the track
    has_ended: bool
    bound_m: float | None  # the largest
    h_max_m: float | None


def find_faults(track: Track, comparison: Comparison | None) -> list[FaultRow]:
    """In the order in which they began."""
    count = len(track.time_s)
    standing: dict[str, int] = {}  # the row in which each began
    spans = []
    for row in [0, *(np.flatnonzero(track.faults[1:] != track.faults[:-1]) + 1).tolist(), count]:
        names = track.faults[row].split() if row < count else []
        spans += [(standing.pop(name), name, row) for name in list(standing) if name not in names]
        standing = dict.fromkeys(names, row) | standing
    errors_m = comparison.horizontal_m if comparison else np.zeros(0)
    errors_s = comparison.time_s if comparison else np.zeros(0)
    rows = []
    for first, name, past in sorted(spans):
        start_s, end_s = track.time_s[[first, min(past, count - 1)]].tolist()
        during_m = errors_m[errors_s.searchsorted(start_s) : errors_s.searchsorted(end_s, "right")]
        bound_m = float(np.fmax.reduce(track.bound_m[first:past]))
        largest = (None if np.isnan(bound_m) else bound_m, float(during_m.max()) if len(during_m) else None)
        rows.append(FaultRow(name, start_s, end_s, past < count, *largest))
    return rows
