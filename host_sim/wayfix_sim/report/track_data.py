"""A track as arrays."""

import math
from array import array
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wayfix.records import Fix, Solution
from wayfix_sim.score.series import BOUND_H, BOUND_V, Flags, Floats, Series, read_series

DEAD_RECKONING = "dead-reckoning"
NO_STATUS = "position"
_SHORTEST_GAP_S = 0.15
_NEARBY_STEPS = 5


def gaps_before(time_s: Floats, intervals: float = 1.5) -> Flags:
    """Which rows follow missing ones. The rate may change, so the usual step is the slower side's."""
    steps_s = np.diff(time_s)
    if len(steps_s) > 2 * _NEARBY_STEPS:
        windows = np.lib.stride_tricks.sliding_window_view(steps_s, _NEARBY_STEPS)
        medians_s, unknown = np.median(windows, axis=1), np.zeros(_NEARBY_STEPS)
        usual_s = np.maximum(np.append(unknown, medians_s[:-1]), np.append(medians_s[1:], unknown))
    else:
        usual_s = np.full(len(steps_s), np.median(steps_s) if len(steps_s) else 0.0)
    return np.append(False, steps_s > np.maximum(intervals * usual_s, _SHORTEST_GAP_S))[: len(time_s)]


@dataclass
class Track:
    """NaN stands for what the file does not give."""

    series: Series
    status: NDArray[np.object_]
    columns: Floats  # height, speed over ground, satellites, heading
    faults: NDArray[np.object_]  # names, with blanks between

    @property
    def time_s(self) -> Floats:
        return self.series.time_s

    @property
    def bound_m(self) -> Floats:
        return self.series.values[:, BOUND_H]

    @property
    def bound_v_m(self) -> Floats:
        return self.series.values[:, BOUND_V]

    @property
    def height_m(self) -> Floats:
        return self.columns[:, 0]

    @property
    def speed_mps(self) -> Floats:
        return self.columns[:, 1]

    @property
    def satellites(self) -> Floats:
        return self.columns[:, 2]

    @property
    def is_ever_aligned(self) -> bool:
        return bool(np.isfinite(self.columns[:, 3]).any())

    @cached_property
    def _travelled_m(self) -> Floats:
        """From speed where there is one, since the scatter of positions adds up too."""
        steps_s = np.diff(self.time_s)
        by_speed_m = steps_s * (self.speed_mps[1:] + self.speed_mps[:-1]) / 2
        chords_m = np.linalg.norm(np.diff(self.series.values[:, :3], axis=0), axis=1)
        steps_m = np.where(np.isfinite(by_speed_m) & (steps_s < 2), by_speed_m, chords_m)
        return np.concatenate(([0.0], np.cumsum(steps_m)))

    def distance_m(self, first_s: float = -math.inf, last_s: float = math.inf) -> float:
        return float(np.ptp(np.interp([first_s, last_s], self.time_s, self._travelled_m)))

    def is_unbroken_at(self, time_s: Floats) -> Flags:
        """Which times lie between two rows with no gap between them."""
        is_unbroken: Flags = ~np.append(gaps_before(self.time_s), True)[self.time_s.searchsorted(time_s)]
        is_unbroken &= time_s >= self.time_s[0]
        return is_unbroken

    def part(self, rows: Flags) -> "Track":
        return Track(self.series.part(rows), self.status[rows], self.columns[rows], self.faults[rows])


def read_track(path: Path) -> Track:
    """A track, or any other file of positions."""
    statuses, faults, numbers = [], [], array("d")

    def keep(row: Fix | Solution) -> None:
        statuses.append(getattr(row, "status", "") or NO_STATUS)
        faults.append(getattr(row, "faults", ""))
        numbers.extend(_columns_of(row))

    series = read_series(path, on_row=keep)
    columns = np.frombuffer(numbers).reshape(-1, 4)
    return Track(series, np.array(statuses, object), columns, np.array(faults, object))


def _columns_of(row: Fix | Solution) -> tuple[float, float, float, float]:
    if isinstance(row, Solution):
        north_mps, east_mps, _ = row.velocity_ned_mps or (math.nan,) * 3
        heading_deg = row.attitude_deg[2] if row.attitude_deg else math.nan
        return row.height_m, math.hypot(north_mps, east_mps), row.satellites, heading_deg
    given = (row.height_m, row.velocity_north_mps, row.velocity_east_mps)
    height_m, north_mps, east_mps = (math.nan if value is None else value for value in given)
    return height_m, math.hypot(north_mps, east_mps), math.nan, math.nan
