"""What the exports share: times in UTC, and where a line must not be drawn."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from wayfix.geodesy.timescales import GPS_EPOCH_UNIX_S, leap_seconds
from wayfix.records import Solution

_MOST_ROWS = 20_000  # held in memory at once
_SHORTEST_GAP_S = 2.0


def utc_text(time_s: float) -> str:
    moment = datetime(1980, 1, 6) + timedelta(milliseconds=round((time_s - leap_seconds(time_s)) * 1000))
    return moment.isoformat("T", "milliseconds") + "Z"


def unix_s(time_s: float) -> float:
    return time_s - leap_seconds(time_s) + GPS_EPOCH_UNIX_S


def signed_longitude_deg(row: Solution) -> float:
    """From -180 up to 180, also after rounding to nine decimals."""
    return (round(row.longitude_deg, 9) + 180) % 360 - 180


def with_gaps(track: Iterable[Solution]) -> Iterator[tuple[Solution, bool]]:
    """Each row, and whether rows are missing before it."""
    last_s, last_step_s = math.nan, math.nan
    for row in track:
        step_s = row.time_s - last_s
        yield row, step_s > _SHORTEST_GAP_S and step_s > 3 * last_step_s
        last_s, last_step_s = row.time_s, step_s


def stretches(track: Iterable[Solution]) -> Iterator[list[Solution]]:
    """Cuts the track where the status or the faults change, at gaps, and at the antimeridian."""
    rows: list[Solution] = []
    for row, follows_gap in with_gaps(track):
        if rows:
            wraps = abs(signed_longitude_deg(row) - signed_longitude_deg(rows[-1])) > 180
            differs = (row.status, row.faults) != (rows[-1].status, rows[-1].faults)
            if follows_gap or wraps or differs or len(rows) == _MOST_ROWS:
                yield rows
                rows = []
        rows.append(row)
    if rows:
        yield rows
