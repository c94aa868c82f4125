"""Positions against time, as arrays."""

import math
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wayfix.geodesy.earth import to_ecef
from wayfix.records import Fix, Solution
from wayfix.wire.reports import Attitude
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.times import LogClock, describe_span

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LONGEST_GAP_S = 1.5  # a straight line is no guess at what a vehicle did for longer
SAME_TIME_S = 0.011
_SPARSEST_S = 60.0
BOUND_H, BOUND_V, FIXED = 6, 7, 8  # columns of a series' values; NaN where the file does not tell


def within(time_s: Floats, first_s: float, last_s: float, slack_s: float = SAME_TIME_S) -> Flags:
    return (time_s >= first_s - slack_s) & (time_s <= last_s + slack_s)


@dataclass
class Series:
    path: Path
    time_s: Floats
    values: Floats  # columns: the ECEF position (3), the ECEF direction of up (3), BOUND_H, BOUND_V, FIXED
    has_heights: bool
    remarks: list[str]
    attitudes: Floats = field(default_factory=lambda: np.empty((0, 4)))  # rows of time, roll, pitch, heading
    velocities: Floats = field(default_factory=lambda: np.empty((0, 4)))  # rows of time, north, east, down

    @cached_property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.time_s))) if len(self.time_s) > 1 else math.inf

    @property
    def clock(self) -> LogClock:
        return LogClock(float(self.time_s[0]), lambda: float(self.time_s[-1]))

    def describe_span(self) -> str:
        return describe_span(*self.time_s[[0, -1]])

    def part(self, rows: Flags) -> "Series":
        return replace(self, time_s=self.time_s[rows], values=self.values[rows])

    def is_near(self, time_s: Floats) -> Flags:
        """Which times have a row within about half the usual interval."""
        reach_s = 0.75 * min(max(self.interval_s, 0.2), _SPARSEST_S)
        return self.time_s.searchsorted(time_s + reach_s) > self.time_s.searchsorted(time_s - reach_s)

    def at(self, time_s: Floats) -> tuple[Floats, Flags]:
        """Values at these times, and which are sound: on a row, or between two with none missing."""
        after = np.minimum(np.searchsorted(self.time_s, time_s), len(self.time_s) - 1)
        before = np.maximum(after - 1, 0)
        gap_s = self.time_s[after] - self.time_s[before]
        share = (time_s - self.time_s[before]) / np.maximum(gap_s, 1e-9)
        is_short = gap_s <= min(max(1.5 * self.interval_s, 0.15), LONGEST_GAP_S)
        is_between = is_short & (gap_s > 0) & (share >= 0) & (share <= 1)
        nearest = np.where(share > 0.5, after, before)
        between = self.values[before] + share[:, None] * (self.values[after] - self.values[before])
        values = np.where(is_between[:, None], between, self.values[nearest])
        return values, is_between | (np.abs(self.time_s[nearest] - time_s) <= SAME_TIME_S)


def values_of(
    latitude_deg: float,
    longitude_deg: float,
    height_m: float,
    bound_m: float,
    bound_v_m: float | None = None,
    status: str = "",
) -> tuple[float, ...]:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    level = math.cos(latitude)
    normal = level * math.cos(longitude), level * math.sin(longitude), math.sin(latitude)
    return (
        *to_ecef(latitude, longitude, height_m),
        *normal,
        bound_m,
        math.nan if bound_v_m is None else bound_v_m,
        float(status == "fixed") if status else math.nan,
    )


def _velocity_ned_mps(row: Fix | Solution) -> tuple[float, ...] | None:
    if isinstance(row, Solution):
        return row.velocity_ned_mps
    if row.velocity_north_mps is None or row.velocity_east_mps is None:
        return None
    down_mps = math.nan if row.velocity_down_mps is None else row.velocity_down_mps
    return row.velocity_north_mps, row.velocity_east_mps, down_mps


def series_of(path: Path, rows: Iterable[Fix | Solution]) -> Series:
    """`path` is what messages call it."""
    numbers, angles, velocities, has_heights = array("d"), array("d"), array("d"), True
    for row in rows:
        has_heights = has_heights and row.height_m is not None
        bounds_m = (row.bound_h_m, row.bound_v_m) if isinstance(row, Solution) else (math.nan, None)
        quality = (*bounds_m, row.status or "")
        numbers.append(row.time_s)
        numbers.extend(values_of(row.latitude_deg, row.longitude_deg, row.height_m or 0.0, *quality))
        if isinstance(row, Solution) and row.attitude_deg:
            angles.extend((row.time_s, *row.attitude_deg))
        if velocity_mps := _velocity_ned_mps(row):
            velocities.extend((row.time_s, *velocity_mps))
    table = np.frombuffer(numbers).reshape(-1, FIXED + 2)
    motion = np.array(angles).reshape(-1, 4), np.array(velocities).reshape(-1, 4)
    return Series(path, table[:, 0], table[:, 1:], has_heights, [], *motion)


def read_series(
    path: Path, near_s: float | None = None, on_row: Callable[[Fix | Solution], None] | None = None
) -> Series:
    if path.is_dir():
        raise InputError(path, "is a folder; name the file of positions in it")
    source = open_source(path)
    kind = Kind.TRACK if Kind.TRACK in source.kinds else Kind.FIXES
    if kind not in source.kinds:
        held = f", only {source.kinds[0].value} records" if source.kinds else ""
        raise InputError(path, "; ".join([f"holds no positions{held}", *(() if held else source.advice())]))
    reading = Reading(near_s=near_s, keeps_dead_reckoning=True)

    def rows() -> Iterator[Fix | Solution]:
        for row in in_order(source, kind, reading):
            assert isinstance(row, Fix | Solution)
            if on_row:
                on_row(row)
            yield row

    series = series_of(path, rows())
    if not len(series.time_s):
        raise InputError(path, "; ".join(["holds no positions", *reading.remarks()]))
    series.remarks = [f"{path}: {text}" for text in reading.remarks()]
    if Attitude in source.report_types and not len(series.attitudes):
        reports = source.reports(Attitude, reading.fresh())
        series.attitudes = np.array(sorted((each.time_s, *each.attitude_deg) for each in reports)).reshape(
            -1, 4
        )
    return series
