"""The spans without GNSS, and how far the track drifted in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wayfix_sim.outages import Outage
from wayfix_sim.report.track_data import DEAD_RECKONING, Track
from wayfix_sim.score.comparison import Comparison

_STATUS_LAG_S = 3.0  # the status turns to dead reckoning only once GNSS has been missed for a while
_LONGEST_GAP_S = 3600.0  # the repeats inside a longer gap are not listed: one wild row would make millions
_SHORTEST_S = 1.0
_SHORTEST_DISTANCE_M = 20.0  # below it, drift per distance says nothing
_NEAR_START_S = 2.0


@dataclass
class OutageRow:
    start_s: float
    end_s: float
    is_withheld: bool  # by --outage
    distance_m: float | None = None
    bound_m: float | None = None  # the largest
    h_max_m: float | None = None
    drift_m: float | None = None  # how far the error got from what it was at the start
    drift_percent: float | None = None  # of the distance, as far as the reference reaches
    scored_percent: float | None = None  # of its length


def find_outages(track: Track, withheld: Sequence[Outage], comparison: Comparison | None) -> list[OutageRow]:
    """Those that were withheld, and each further run of dead reckoning."""
    first_s, last_s = float(track.time_s[0]), float(track.time_s[-1])
    spans = {
        (max(start_s, first_s), min(start_s + outage.length_s, last_s))
        for outage in withheld
        for stretch_s in np.split(track.time_s, np.flatnonzero(np.diff(track.time_s) > _LONGEST_GAP_S) + 1)
        for start_s in outage.starts_s(float(stretch_s[0]), float(stretch_s[-1]))
    }
    rows = [OutageRow(start_s, end_s, True) for start_s, end_s in spans if end_s > start_s]
    edges = np.flatnonzero(np.diff(track.status == DEAD_RECKONING, prepend=False, append=False))
    for start_s, end_s in track.time_s[np.minimum(edges, len(track.time_s) - 1)].reshape(-1, 2).tolist():
        is_known = any(a - _STATUS_LAG_S <= start_s and end_s <= b + _STATUS_LAG_S for a, b in spans)
        if end_s - start_s >= _SHORTEST_S and not is_known:
            # GNSS was lost anyway, so what was withheld in that time is no outage of its own.
            rows = [row for row in rows if not (start_s - _STATUS_LAG_S < row.start_s < end_s)]
            rows.append(OutageRow(start_s, end_s, False))
    for row in rows:
        _measure(row, track)
        if comparison:
            _score(row, track, comparison)
    return sorted(rows, key=lambda row: row.start_s)


def _span(row: OutageRow) -> list[float]:
    return [row.start_s - 1e-4, row.end_s - 1e-4]  # as `score` takes it


def _measure(row: OutageRow, track: Track) -> None:
    bounds_m = track.bound_m[slice(*np.searchsorted(track.time_s, _span(row)))]
    if len(bounds_m) > 1:
        row.distance_m = track.distance_m(row.start_s, row.end_s)
        row.bound_m = float(np.nanmax(bounds_m)) if np.isfinite(bounds_m).any() else None


def _score(row: OutageRow, track: Track, comparison: Comparison) -> None:
    inside = slice(*np.searchsorted(comparison.time_s, _span(row)))
    time_s, errors_m = comparison.time_s[inside], comparison.error_neu_m[inside, :2]
    row.scored_percent = 0.0
    if len(time_s) < 2:
        return
    scored_s = len(time_s) * float(np.median(np.diff(time_s)))
    row.scored_percent = min(100 * scored_s / (row.end_s - row.start_s), 100.0)
    row.h_max_m = float(np.hypot(*errors_m.T).max())
    if time_s[0] - row.start_s <= _NEAR_START_S:
        row.drift_m = float(np.hypot(*(errors_m - errors_m[0]).T).max())
        distance_m = track.distance_m(row.start_s, time_s[-1])
        row.drift_percent = 100 * row.drift_m / distance_m if distance_m >= _SHORTEST_DISTANCE_M else None
