"""Code, less a base station's: only multipath and noise are left."""

from wayfix.arrays import matrix, np, product
from wayfix.fusion.aids import satellites
from wayfix.fusion.carrier.block import Measurement, antenna_offset_ned_m
from wayfix.fusion.ins import Ins
from wayfix.gnss.robust import PSEUDORANGE_GATE, Fit
from wayfix.gnss.statistics import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector


class DifferentialCode:
    """A robust fit of the antenna's offset and of each signal set's clock, against the prediction."""

    def __init__(self, ins: Ins, codes: "list[Measurement]", place: "Vector", age_s: float) -> None:
        self._ins, self.signal_sets = ins, sorted({each.signal_set for each in codes})
        offset_m, columns = antenna_offset_ned_m(ins, place, age_s), 3 + len(self.signal_sets)
        innovations_m = [each.innovation_m(ins, offset_m) for each in codes]
        self._clocks_m = [
            median([found for found, each in zip(innovations_m, codes) if each.signal_set == signal_set])
            for signal_set in self.signal_sets
        ]
        cells, self._design = matrix(len(codes), columns)
        for row, each in enumerate(codes):
            signal_set, at = self.signal_sets.index(each.signal_set), row * columns
            cells[at], cells[at + 1], cells[at + 2] = each.away_ned
            cells[at + 3 + signal_set] = 1.0
            innovations_m[row] -= self._clocks_m[signal_set]
        self._rows, self._residual_m = np.array(ins.antenna_position_rows(age_s)), np.array(innovations_m)
        self._information, prior = satellites.information_of(ins, self._rows), np.eye(columns) * 1e-6
        prior[:3, :3] = self._information
        self._weight = np.array([1 / each.variance_m2 for each in codes])
        self.fit = Fit(self._design, self._residual_m, self._weight, prior, PSEUDORANGE_GATE)

    def between(self, signal_set: str, other: str) -> "tuple[float, float]":
        """One signal set's clock less another's, and its variance."""
        one, two = self.signal_sets.index(signal_set), self.signal_sets.index(other)
        found, spread = self.fit.estimate[3:], self.fit.covariance[3:, 3:]
        value_m = self._clocks_m[one] + found[one] - self._clocks_m[two] - found[two]
        return float(value_m), float(spread[one, one] + spread[two, two] - 2 * spread[one, two])

    def apply(self, share: float) -> None:
        satellites.note(self._ins.journal.aid("differential code"), self.fit)
        weight = self._weight * self.fit.trust * share
        directions = self._design[:, :3]
        members = self._design[:, 3:]
        totals = product(members.T, weight) + 1e-30
        means = members.T * weight / totals.reshape((len(self.signal_sets), 1))
        centred = directions - product(members, product(means, directions))
        self._ins.ekf.update_differenced(self._rows, self._information, centred, self._residual_m, weight)
        self._ins.apply_correction()
