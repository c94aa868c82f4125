"""A replay's solutions as arrays, small enough to pass between processes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wayfix.records import Solution
from wayfix_sim.score.series import Flags, Floats, Series, series_of


@dataclass
class Rows:
    series: Series
    faults: NDArray[np.object_]  # names, with blanks between
    speed_mps: Floats  # over ground; NaN where unknown
    course_deg: Floats
    is_aligned: Flags
    has_gnss: Flags

    @property
    def time_s(self) -> Floats:
        return self.series.time_s


def rows_of(solutions: Iterable[Solution], path: Path) -> Rows:
    """`path` is what messages call the track."""
    faults, motions = [], []

    def noted() -> Iterator[Solution]:
        for row in solutions:
            north_mps, east_mps, _ = row.velocity_ned_mps or (math.nan,) * 3
            faults.append(row.faults)
            motions.append(
                (north_mps, east_mps, row.attitude_deg is not None, row.status != "dead-reckoning")
            )
            yield row

    series = series_of(path, noted())
    north_mps, east_mps, is_aligned, has_gnss = np.array(motions, float).reshape(-1, 4).T
    speed_mps, course_deg = np.hypot(north_mps, east_mps), np.degrees(np.arctan2(east_mps, north_mps))
    return Rows(series, np.array(faults, object), speed_mps, course_deg, is_aligned > 0, has_gnss > 0)
