"""Where a beacon is, and the path loss, from readings taken at known points. Points are north, east, down."""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.aids.strength_checks import NEAR_M
from wayfix.arrays import Array

_CELL_M = 2.0  # readings within one count once, since they share their shadowing
_OTHER_FLOOR_M = 0.7
_GRID_M, _GRID_STEP_M = 20.0, 0.5
_GAIN_DB, _LEAST_SCATTER_DB = 3.0, 2.5
_FARTHEST_M = 22.0  # further off, only the lucky packets arrive
_EXPONENTS = np.arange(0.8, 4.01, 0.05)
_HEIGHT_M, _LEAST_RANGE_M = 0.7, 0.1


@dataclass
class Located:
    point_m: Array
    sigma_m: float  # along the least sure direction; after one straight pass, that spans both sides


class Strengths:
    """One beacon's readings on its own floor, as means over cells. `candidates_m` is where it may be."""

    def __init__(self, points_m: Array, rssi_dbm: Array, above_m: float, known_m: Array | None) -> None:
        cells, index = np.unique(np.round(points_m / [_CELL_M, _CELL_M, 1.0]), axis=0, return_inverse=True)
        counts = np.bincount(index.ravel())
        means = [np.bincount(index.ravel(), each) / counts for each in (*points_m.T, 10 ** (rssi_dbm / 10))]
        cells, levels_dbm = np.column_stack(means[:3]), 10 * np.log10(means[3])
        nearest_m = np.median(cells[np.argsort(levels_dbm)[-5:]], axis=0)
        is_kept = (abs(cells[:, 2] - nearest_m[2]) < _OTHER_FLOOR_M) & (
            np.linalg.norm(cells - nearest_m, axis=1) < _FARTHEST_M
        )
        self.points_m, self.levels_dbm = cells[is_kept], levels_dbm[is_kept]
        steps_m = np.arange(-_GRID_M, _GRID_M + _GRID_STEP_M, _GRID_STEP_M)
        grid_m = np.stack(np.meshgrid(steps_m, steps_m, [-above_m]), axis=-1).reshape(-1, 3)
        self.candidates_m = nearest_m + grid_m if known_m is None else known_m[None, :]
        squares_m2 = ((self.candidates_m[:, None, :] - self.points_m) ** 2).sum(axis=2)
        loss_db = 5 * np.log10(squares_m2 + NEAR_M**2)
        self._sums = loss_db.sum(axis=1), (loss_db**2).sum(axis=1), loss_db @ self.levels_dbm

    def at_1m(self, exponent: float) -> tuple[Array, Array]:
        """For each candidate: the best RSSI at 1 m, and the sum of the squares that it leaves."""
        (loss, loss2, product), levels = self._sums, self.levels_dbm
        mean_dbm = (levels.sum() + exponent * loss) / len(levels)
        return mean_dbm, levels @ levels + 2 * exponent * product + exponent**2 * loss2 - len(
            levels
        ) * mean_dbm**2

    def log_likelihoods(self, at_1m_dbm: float, exponent: float, scatter_db: float) -> Array:
        own_dbm, squares_db2 = self.at_1m(exponent)
        spread_db2 = _GAIN_DB**2 + scatter_db**2 / len(self.levels_dbm)
        # Neighbouring cells are not quite independent either, so each counts half.
        logs: Array = -0.25 * squares_db2 / scatter_db**2 - 0.5 * (own_dbm - at_1m_dbm) ** 2 / spread_db2
        return logs


@dataclass
class PathLoss:
    at_1m_dbm: float
    exponent: float
    scatter_db: float = 4.0

    def locate(self, heard: Strengths) -> tuple[Located, float]:
        """With the beacon's own RSSI at 1 m."""
        logs = heard.log_likelihoods(self.at_1m_dbm, self.exponent, self.scatter_db)
        weights = np.exp(logs - logs.max())
        return _mean_of(heard.candidates_m, weights), float(
            np.average(heard.at_1m(self.exponent)[0], weights=weights)
        )


def _mean_of(points_m: Array, weights: Array) -> Located:
    mean_m = np.average(points_m, axis=0, weights=weights)
    apart_m = points_m[:, :2] - mean_m[:2]
    return Located(
        mean_m, math.sqrt(max(np.linalg.eigvalsh((apart_m.T * weights) @ apart_m / weights.sum())[-1], 0))
    )


def fit_path_loss(beacons: list[Strengths]) -> PathLoss:
    """The most likely one, with each unknown place integrated out."""
    found = PathLoss(float(np.median([each.levels_dbm.max() for each in beacons])) + 6, 2.0)
    for _ in range(4):

        def likelihood(exponent: float, found: PathLoss = found) -> float:
            at_1m_dbm = found.at_1m_dbm + 8 * (exponent - found.exponent)  # the curve turns about 6 m
            logs = (each.log_likelihoods(at_1m_dbm, exponent, found.scatter_db) for each in beacons)
            return float(sum(np.logaddexp.reduce(each) for each in logs))

        exponent = float(max(_EXPONENTS, key=likelihood))
        found = PathLoss(found.at_1m_dbm + 8 * (exponent - found.exponent), exponent, found.scatter_db)
        squares_db2 = sum(each.at_1m(exponent)[1].min() for each in beacons)
        scatter_db = math.sqrt(max(squares_db2, 0) / sum(len(each.levels_dbm) - 1 for each in beacons))
        at_1m_dbm = float(np.mean([found.locate(each)[1] for each in beacons]))
        found = PathLoss(at_1m_dbm, exponent, max(scatter_db, _LEAST_SCATTER_DB))
    return found


def locate_by_ranges(points_m: Array, ranges_m: Array, above_m: float) -> Located:
    """Robust Gauss-Newton from four sides. Fits that are about as good as the best widen its sigma."""
    cells = np.unique(np.round(points_m / 0.5), axis=0, return_inverse=True)[1].ravel()
    weights = 1 / np.bincount(cells)[cells]
    nearest = np.argsort(ranges_m)[len(ranges_m) // 50]
    down_m, fits = points_m[nearest, 2] - above_m, []
    for north, east in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        at_m = points_m[nearest] + np.array([north * ranges_m[nearest], east * ranges_m[nearest], -above_m])
        for _ in range(30):
            distances_m = np.linalg.norm(at_m - points_m, axis=1) + 1e-6
            design, misfits_m = (at_m - points_m) / distances_m[:, None], ranges_m - distances_m
            scatter_m = max(1.48 * float(np.median(abs(misfits_m))), _LEAST_RANGE_M)
            trust = weights / (scatter_m**2 + misfits_m**2)
            normal = (design.T * trust) @ design + np.diag([1e-4, 1e-4, _HEIGHT_M**-2])
            pull = (design.T * trust) @ misfits_m + np.array([0, 0, (down_m - at_m[2]) / _HEIGHT_M**2])
            at_m = at_m + np.linalg.solve(normal, pull)
        fits.append((scatter_m, math.sqrt(np.linalg.eigvalsh(np.linalg.inv(normal)[:2, :2])[-1]), at_m))
    scatter_m, sigma_m, at_m = min(fits, key=lambda fit: fit[0])
    rivals_m = [math.dist(at_m[:2], other_m[:2]) for each_m, _, other_m in fits if each_m < 1.3 * scatter_m]
    return Located(at_m, max(sigma_m, *rivals_m))
