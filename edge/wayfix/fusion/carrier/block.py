"""Many measurements at once, with any Jacobians, in signal sets that each share one unknown clock."""

import math

from wayfix.arrays import Array, invert, matrix, np, product, total
from wayfix.fusion.ins import Ins
from wayfix.fusion.journal import REJECTED, USED
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import dot
from wayfix.gnss.statistics import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_NOTHING_LEFT = 1e-7
_CLEARLY = 1 + 1e-6  # of two that cannot be told apart, the first goes on any runtime


class Measurement:
    """`residual_m` is measured less modelled, before any state. `terms` are (state index, slope) pairs."""

    def __init__(self, signal_set: str, residual_m: float, variance_m2: float, away_ned: "Vector") -> None:
        self.signal_set = signal_set
        self.residual_m = residual_m
        self.variance_m2 = variance_m2
        self.away_ned = away_ned
        self.terms: list[tuple[int, float]] = []

    def innovation_m(self, ins: Ins, offset_ned_m: "Vector") -> float:
        """`offset_ned_m` leads from where the model was evaluated to where the filter has the antenna."""
        explained_m = dot(self.away_ned, offset_ned_m)
        for index, slope in self.terms:
            explained_m += slope * ins.values[index]
        return self.residual_m - explained_m


def antenna_offset_ned_m(ins: Ins, place: "Vector", age_s: float) -> "Vector":
    return offset_ned(place, ins.antenna_at(age_s)[0])


def _eliminate(information: Array, members: "list[int]", scale: float) -> None:
    """Give these measurements a common unknown. For one alone, that is leaving it out."""
    shared = total(np.take(information, members, axis=1), axis=1)
    shared_total = float(total(np.take(shared, members)))
    if shared_total > _NOTHING_LEFT * scale:
        shared /= math.sqrt(shared_total)
        information -= shared.reshape((len(shared), 1)) * shared


class Block:
    """Eliminating a clock is between-satellite differencing, with no reference satellite to lose."""

    def __init__(self, ins: Ins, measurements: "list[Measurement]", place: "Vector", age_s: float) -> None:
        self._ins, size = ins, ins.layout.size
        offset_m = antenna_offset_ned_m(ins, place, age_s)
        innovations_m = [each.innovation_m(ins, offset_m) for each in measurements]
        self._signal_sets: dict[str, list[int]] = {}
        cells, self.jacobian = matrix(len(measurements), size)
        for row, each in enumerate(measurements):
            self._signal_sets.setdefault(each.signal_set, []).append(row)
            for index, slope in each.terms:
                cells[row * size + index] += slope
        self.jacobian += product(
            np.array([each.away_ned for each in measurements]), np.array(ins.antenna_position_rows(age_s))
        )
        for members in self._signal_sets.values():  # only to keep digits
            clock_m = median([innovations_m[row] for row in members])
            for row in members:
                innovations_m[row] -= clock_m
        self.innovations_m = np.array(innovations_m)
        self._noise_m2 = np.array([each.variance_m2 for each in measurements])
        self._spread_m2 = ins.ekf.project(self.jacobian)
        self.rejected: list[int] = []

    def _information(self, share: float) -> "tuple[Array, list[float]]":
        information = invert(self._spread_m2 + np.diag(self._noise_m2 / share))
        scales = np.diag(information).tolist()
        for members in [self._signal_sets[signal_set] for signal_set in sorted(self._signal_sets)] + [
            [row] for row in self.rejected
        ]:
            _eliminate(information, members, min(scales[row] for row in members))
        return information, scales

    def fuse(self, name: str, limit: float, share: float = 1.0, late_bias: float = 1.0) -> None:
        """Leave out the worst while its w-test (Baarda) is over the limit, and fuse `share` of the rest."""
        information, scales = self._information(1.0)
        status = self._ins.journal.aid(name)
        while True:
            pulls, diagonal = product(information, self.innovations_m).tolist(), np.diag(information).tolist()
            ratio, worst = 0.0, 0
            for row, pull in enumerate(pulls):
                if diagonal[row] > _NOTHING_LEFT * scales[row] and row not in self.rejected:
                    found = max(pull * late_bias, -pull) / math.sqrt(diagonal[row])
                    if found > ratio * _CLEARLY:
                        ratio, worst = found, row
            if not ratio > limit:
                break
            status.note(REJECTED, ratio)
            self.rejected.append(worst)
            _eliminate(information, [worst], scales[worst])
        status.note(USED, ratio, len(pulls) - len(self.rejected))
        if share < 1:
            information = self._information(share)[0]
        self._ins.ekf.absorb(self.jacobian, information, product(information, self.innovations_m))
        self._ins.apply_correction()
