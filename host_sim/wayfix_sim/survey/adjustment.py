"""Least squares of vectors between stations, some of which are held."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array

CHI_SQUARE_LIMIT = 16.27  # three degrees of freedom pass it once in a thousand


class Tie(NamedTuple):
    """A measured vector from one station to another, in ECEF. Without `base` it is a position."""

    base: int | None
    rover: int
    vector_m: Array
    covariance_m2: Array


def chi_square(offset_m: Array, covariance_m2: Array) -> float:
    return float(offset_m @ np.linalg.solve(covariance_m2, offset_m))


class Adjustment:
    """Every station must be tied, at last, to a held one or to a measured position."""

    def __init__(self, start_m: Array, ties: Sequence[Tie], held_m: Mapping[int, Array]) -> None:
        """`start_m` has a rough position for each station, which keeps the numbers small."""
        count = len(start_m)
        self.positions_m = np.array([held_m.get(index, start_m[index]) for index in range(count)])
        normal, right = np.zeros((count, 3, count, 3)), np.zeros((count, 3))
        for tie in ties:
            weight = np.linalg.inv(tie.covariance_m2)
            for row, sign in _ends(tie):
                right[row] += sign * weight @ self.misclosure_m(tie)
                for column, other_sign in _ends(tie):
                    normal[row, :, column] += sign * other_sign * weight
        free = np.repeat([index not in held_m for index in range(count)], 3)
        covariance = np.zeros((3 * count, 3 * count))
        covariance[np.ix_(free, free)] = np.linalg.inv(normal.reshape(3 * count, -1)[np.ix_(free, free)])
        self.positions_m += (covariance @ right.ravel()).reshape(count, 3)

        self.redundancy = 3 * len(ties) - int(free.sum())
        misfit = sum(chi_square(self.misclosure_m(tie), tie.covariance_m2) for tie in ties)
        self.variance_factor = misfit / self.redundancy if self.redundancy else 0.0
        # So few misclosures can show that the sigmas are too small, but not that they are too large.
        self._covariance_m2 = covariance.reshape(count, 3, count, 3) * max(self.variance_factor, 1.0)

    def covariance_m2(self, station: int) -> Array:
        return self._covariance_m2[station, :, station]

    def misclosure_m(self, tie: Tie) -> Array:
        """As measured, less as adjusted."""
        misclosure_m: Array = tie.vector_m - sum(sign * self.positions_m[index] for index, sign in _ends(tie))
        return misclosure_m

    def contradicts(self, tie: Tie) -> bool:
        """For a tie that took no part."""
        covariance_m2 = tie.covariance_m2 + sum(
            sign * other_sign * self._covariance_m2[row, :, column]
            for row, sign in _ends(tie)
            for column, other_sign in _ends(tie)
        )
        return chi_square(self.misclosure_m(tie), covariance_m2) > CHI_SQUARE_LIMIT


def _ends(tie: Tie) -> list[tuple[int, float]]:
    return [(tie.rover, 1.0)] + ([] if tie.base is None else [(tie.base, -1.0)])
