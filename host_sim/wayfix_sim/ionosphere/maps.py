"""Slant delays from IONEX maps."""

import math
import os
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.timescales import DAY_S
from wayfix_sim.formats.products.ionex import Grid, read_ionex
from wayfix_sim.formats.source import Vector
from wayfix_sim.ionosphere.shell import METRES_PER_TECU, obliquity, pierce_points_deg

# A GPS day begins before the UTC day's first map, and files before 2003 run from 01:00 to 23:00.
HOLD_S = 3660.0
_LONGEST_STEP_S = 4 * 3600.0  # maps further apart have a gap between them
_CORNER_ROWS, _CORNER_COLUMNS = np.array([[0], [0], [1], [1]]), np.array([[0], [1], [0], [1]])


class IonexModel:
    """The maps of any number of files. Raises InputError.

    Where files overlap, the finest grid that covers the place serves; on one grid, the file that starts
    later. `first_time_s` and `last_time_s` are those of the maps, which serve for `HOLD_S` beyond them.
    """

    def __init__(self, paths: Iterable[str | os.PathLike[str]]) -> None:
        by_grid: dict[Grid, dict[float, Array]] = {}
        files = [read_ionex(path) for path in sorted(paths, key=os.fspath)]
        if not files:
            raise ValueError("no IONEX file was given")
        for maps in sorted(files, key=lambda maps: min(maps.times_s)):
            by_grid.setdefault(maps.grid, {}).update(zip(maps.times_s, maps.vertical_tecu, strict=True))
        grids = sorted(by_grid, key=lambda grid: abs(grid.latitudes.step_deg * grid.longitudes.step_deg))
        self._series = [_Series(grid, by_grid[grid]) for grid in grids]
        self.first_time_s = min(series.times_s[0] for series in self._series)
        self.last_time_s = max(series.times_s[-1] for series in self._series)

    def delay_m(self, time_s: float, place: Vector, azimuth_rad: Array, elevation_rad: Array) -> Array | None:
        """Slant delays at GPS L1. None unless a map has a value above the place at that time.

        A ray past the edge of a map takes the edge's value, and one through a hole the value overhead, so
        that one low satellite does not cost the others their correction.
        """
        for may_hold in (False, True):
            for series in self._series:
                shares = series.shares(time_s, may_hold)
                if shares and series.covers(place):
                    delay_m = series.delay_m(shares, time_s, place, azimuth_rad, elevation_rad)
                    if delay_m is not None:
                        return delay_m
        return None


class _Series:
    """The maps on one grid."""

    def __init__(self, grid: Grid, maps: dict[float, Array]) -> None:
        self.times_s = sorted(maps)
        self._maps = maps
        self._latitudes, self._longitudes = grid.latitudes, grid.longitudes
        self._radius_ratio = grid.earth_radius_m / (grid.earth_radius_m + grid.shell_height_m)
        self._columns_per_turn = 360 / abs(grid.longitudes.step_deg)
        self._goes_round = grid.longitudes.count >= self._columns_per_turn - 1e-6

    def shares(self, time_s: float, may_hold: bool) -> dict[float, float]:
        """The times of the maps that make up this time, with their weights."""
        after = bisect_right(self.times_s, time_s)
        around_s = self.times_s[max(after - 1, 0) : after + 1]
        if len(around_s) == 2 and (step_s := around_s[1] - around_s[0]) <= _LONGEST_STEP_S:
            share = (time_s - around_s[0]) / step_s
            return {around_s[0]: 1 - share, around_s[1]: share}
        nearest_s = min(around_s, key=lambda map_s: abs(map_s - time_s))
        return {nearest_s: 1.0} if abs(nearest_s - time_s) <= (HOLD_S if may_hold else 0) else {}

    def covers(self, place: Vector) -> bool:
        row, column = self._cell(np.degrees(np.array(place[0])), np.degrees(np.array(place[1])))
        if self._goes_round:  # global maps stop one row short of each pole
            return bool(-1.001 <= row <= self._latitudes.count + 0.001)
        return bool(0 <= row <= self._latitudes.count - 1 and 0 <= column <= self._longitudes.count - 1)

    def delay_m(
        self,
        shares: dict[float, float],
        time_s: float,
        place: Vector,
        azimuth_rad: Array,
        elevation_rad: Array,
    ) -> Array | None:
        latitude_deg, longitude_deg = pierce_points_deg(  # the last point is the one overhead
            place, np.append(azimuth_rad, 0.0), np.append(elevation_rad, math.pi / 2), self._radius_ratio
        )
        total_tecu, total_weight = np.zeros((2, len(latitude_deg)))
        for map_s, share in shares.items():
            # The ionosphere follows the Sun (IONEX 1.0, equation 3). A regional map would turn off its area.
            turn_deg = (time_s - map_s) * 360 / DAY_S if self._goes_round else 0.0
            tecu, weights = self._corners(self._maps[map_s], latitude_deg, longitude_deg + turn_deg)
            total_tecu += share * (tecu * weights).sum(axis=0)
            total_weight += share * weights.sum(axis=0)
        is_known = total_weight > 1e-9
        if not is_known[-1]:
            return None
        vertical_tecu = total_tecu / np.where(is_known, total_weight, 1.0)
        vertical_tecu = np.where(is_known, vertical_tecu, vertical_tecu[-1])[:-1]
        delay_m: Array = vertical_tecu * obliquity(elevation_rad, self._radius_ratio) * METRES_PER_TECU
        return delay_m

    def _cell(self, latitude_deg: Array, longitude_deg: Array) -> tuple[Array, Array]:
        """Fractional row and column. Off a regional map, the column is on the side of the nearer edge."""
        row = (latitude_deg - self._latitudes.first_deg) / self._latitudes.step_deg
        column = (longitude_deg - self._longitudes.first_deg) / self._longitudes.step_deg
        margin = 0.0 if self._goes_round else (self._columns_per_turn - self._longitudes.count + 1) / 2
        return row, (column + margin) % self._columns_per_turn - margin

    def _corners(
        self, vertical_tecu: Array, latitude_deg: Array, longitude_deg: Array
    ) -> tuple[Array, Array]:
        """The four values around each point, and their bilinear weights. A hole has no weight."""
        row, column = self._cell(latitude_deg, longitude_deg)
        row_count, column_count = vertical_tecu.shape
        row = np.minimum(np.maximum(row, 0), row_count - 1)
        if not self._goes_round:
            column = np.minimum(np.maximum(column, 0), column_count - 1)
        rows, columns = row.astype(int) + _CORNER_ROWS, column.astype(int) + _CORNER_COLUMNS
        weights = (1 - abs(rows - row)) * (1 - abs(columns - column))
        tecu = vertical_tecu[rows % row_count, columns % column_count]
        is_hole = np.isnan(tecu)
        return np.where(is_hole, 0.0, tecu), np.where(is_hole, 0.0, weights)
