"""Pseudoranges, less a base station's: only multipath and noise are left."""

from wayfix.arrays import matrix, np
from wayfix.fusion.aid import Aid, Rows
from wayfix.fusion.carrier.block import Measurement, antenna_offset_ned_m
from wayfix.geodesy.rotations import Vector
from wayfix.gnss.statistics import median


class DifferentialCode:
    """A robust fit of the antenna's offset and of each signal set's clock, against the prediction."""

    def __init__(self, aid: Aid, codes: "list[Measurement]", place: Vector, age_s: float) -> None:
        ins, self.signal_sets = aid.ins, sorted({each.signal_set for each in codes})
        offset_m, columns = antenna_offset_ned_m(ins, place, age_s), 3 + len(self.signal_sets)
        innovations_m = [each.innovation_m(ins, offset_m) for each in codes]
        self._clocks_m = [
            median([found for found, each in zip(innovations_m, codes) if each.signal_set == name])
            for name in self.signal_sets
        ]
        cells, design = matrix(len(codes), columns)
        for row, each in enumerate(codes):
            clock, at = self.signal_sets.index(each.signal_set), row * columns
            cells[at], cells[at + 1], cells[at + 2] = each.away_ned
            cells[at + 3 + clock] = 1.0
            innovations_m[row] -= self._clocks_m[clock]
        weight = np.array([1 / each.variance_m2 for each in codes])
        self.rows = Rows(np.array(innovations_m), np.array(ins.antenna_position_rows(age_s)), weight, design)
        self.fit, self.information = aid.screen(self.rows)

    def between(self, signal_set: str, other: str) -> "tuple[float, float]":
        """One signal set's clock less another's, and its variance."""
        one, two = self.signal_sets.index(signal_set), self.signal_sets.index(other)
        found, spread = self.fit.estimate[3:], self.fit.covariance[3:, 3:]
        value_m = self._clocks_m[one] + found[one] - self._clocks_m[two] - found[two]
        return float(value_m), float(spread[one, one] + spread[two, two] - 2 * spread[one, two])
