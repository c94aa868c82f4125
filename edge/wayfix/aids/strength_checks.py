"""Tests of signal strengths that the filter's own states cannot hide: a moved beacon, and a moved vehicle."""

import math

from wayfix.aids.beacons import Beacon, apart_ned_m
from wayfix.geodesy.rotations import ZERO, add_scaled, dot, norm, scale, subtract

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

DB = 10 / math.log(10)
NEAR_M = 1.0  # the model's distance never falls below this: closer, the antennas' patterns decide

_CELL_M, _MOST_CELLS, _FEWEST_CELLS = 3.0, 20, 4
_SHADOW_DB, _SECOND_DB = 2.1, 6.5  # the scatter of a cell: its own, and that of each second in it
_GAIN_CELLS = 0.6  # a beacon's gain is known beforehand as well as this many cells would tell it
_SURE_LOG_RATIO, _HALL_BEACONS = 3.5, 12  # no sound beacon of the Istanbul walks passes 2.5
_SITE_POWER = 1.5  # 1 in theory; chosen in the simulated car park, whose errors have long tails
_BETTER_SHARE = 0.5  # of the squares, at most, may be left at the other place
_OFFSET_M, _OFFSET_S, _OFFSET_DAMPING = 4.0, 15.0, 5.0  # chosen in the simulated car park


class PlaceTest:
    """A likelihood ratio: would a beacon's last readings fit far better at another beacon's place?"""

    def __init__(self, beacons: int) -> None:
        """Each of a site's beacons is a chance to err, so more of them need a larger ratio."""
        self._sure_log_ratio = _SURE_LOG_RATIO + _SITE_POWER * math.log(max(beacons / _HALL_BEACONS, 1.0))
        self._origin: Vector | None = None
        self._cells: list[tuple[Vector, dict[str, float]]] = []  # a point, and each beacon's mean level there
        self._per_second = 0.0  # cells, on average
        self._open(0.0)

    def _open(self, gone_m: float) -> None:
        self._from_m, self._sum_m, self._count = gone_m, ZERO, 0
        self._levels_db: dict[str, list[float]] = {}

    def add(self, place: "Vector", gone_m: float, levels_db: "list[tuple[Beacon, float]]") -> bool:
        """Levels are relative to the RSSI at 1 m. True when a cell of the way is complete."""
        self._origin = self._origin or place
        self._sum_m, self._count = (
            add_scaled(self._sum_m, apart_ned_m(self._origin, place), 1.0),
            self._count + 1,
        )
        for beacon, level_db in levels_db:
            sums = self._levels_db.setdefault(beacon.name, [0.0, 0.0])
            sums[0], sums[1] = sums[0] + level_db, sums[1] + 1
        if gone_m - self._from_m < _CELL_M:
            return False
        means_db = {name: sum_db / count for name, (sum_db, count) in self._levels_db.items()}
        self._cells = self._cells[1 - _MOST_CELLS :] + [(scale(self._sum_m, 1 / self._count), means_db)]
        self._per_second += (1 / self._count - self._per_second) / len(self._cells)
        self._open(gone_m)
        return True

    def _squares_db2(self, name: str, at_m: "Vector", exponent: float) -> "tuple[float, int]":
        sum_db = sum_db2 = 0.0
        cells = [(point_m, levels_db[name]) for point_m, levels_db in self._cells if name in levels_db]
        for point_m, level_db in cells:
            apart_m = subtract(at_m, point_m)
            misfit_db = level_db + 0.5 * DB * exponent * math.log(dot(apart_m, apart_m) + NEAR_M**2)
            sum_db, sum_db2 = sum_db + misfit_db, sum_db2 + misfit_db * misfit_db
        return sum_db2 - sum_db * sum_db / (len(cells) + _GAIN_CELLS), len(cells)

    def moved(self, beacons: "list[Beacon]", exponent: float) -> "Beacon | None":
        """Only the one that fits worst is tried elsewhere."""
        points_m = [apart_ned_m(self._origin or ZERO, beacon.place) for beacon in beacons]
        fits = [self._squares_db2(each.name, at_m, exponent) for each, at_m in zip(beacons, points_m)]
        ranked = sorted((db2 / count, at) for at, (db2, count) in enumerate(fits) if count >= _FEWEST_CELLS)
        if len(ranked) < 4:
            return None
        least_db2 = _SHADOW_DB**2 + _SECOND_DB**2 * self._per_second
        worst, scatter_db2 = ranked[-1][1], max(ranked[len(ranked) // 2][0], least_db2)
        needed_db2 = fits[worst][0] - 2 * scatter_db2 * self._sure_log_ratio
        levels_db = [each[beacons[worst].name] for _, each in self._cells if beacons[worst].name in each]
        steady_db2 = sum(each * each for each in levels_db) - sum(levels_db) ** 2 / len(levels_db)
        if steady_db2 > fits[worst][0]:  # its own place explains something, as it does for a sound one
            return None
        needed_db2 = min(needed_db2, _BETTER_SHARE * fits[worst][0])
        for at_m in points_m if needed_db2 > 0 else ():
            if self._squares_db2(beacons[worst].name, at_m, exponent)[0] < needed_db2:
                return beacons[worst]
        return None


class OffsetTest:
    """Least squares for the vehicle's offset, from the last readings without the beacons' biases."""

    def __init__(self) -> None:
        self._sums = [0.0] * 5

    def add(self, misfits: "list[tuple[float, Vector]]", exponent: float, span_s: float) -> float:
        """Each misfit comes with the way to its beacon. Returns the offset's length."""
        common_db, kept = (
            sum(each[0] for each in misfits) / (len(misfits) or 1),
            math.exp(-span_s / _OFFSET_S),
        )
        nn, ne, ee, to_north, to_east = (each * kept for each in self._sums)
        for misfit_db, to_m in misfits:
            north, east, _ = scale(to_m, DB * exponent / (dot(to_m, to_m) + NEAR_M**2 + _OFFSET_M**2))
            nn, ne, ee = nn + north * north, ne + north * east, ee + east * east
            to_north += north * (misfit_db - common_db)
            to_east += east * (misfit_db - common_db)
        self._sums = [nn, ne, ee, to_north, to_east]
        nn, ee = nn + _OFFSET_DAMPING, ee + _OFFSET_DAMPING
        return norm((ee * to_north - ne * to_east, nn * to_east - ne * to_north, 0.0)) / (nn * ee - ne * ne)
