"""Many measurements at once, with any Jacobians, in signal sets that each share one unknown clock."""

import math

from wayfix.arrays import Array, invert, matrix, np, product, total
from wayfix.fusion.aid import Rows
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, dot
from wayfix.gnss.statistics import median
from wayfix.outliers import Gate

_NOTHING_LEFT = 1e-7
_CLEARLY = 1 + 1e-6  # of two that cannot be told apart, the first goes on any runtime


class Measurement:
    """`residual_m` is measured less modelled, before any state. `terms` are (state index, slope) pairs."""

    def __init__(self, signal_set: str, residual_m: float, variance_m2: float, away_ned: Vector) -> None:
        self.signal_set = signal_set
        self.residual_m = residual_m
        self.variance_m2 = variance_m2
        self.away_ned = away_ned
        self.terms: list[tuple[int, float]] = []

    def innovation_m(self, ins: Ins, offset_ned_m: Vector) -> float:
        """`offset_ned_m` leads from where the model was evaluated to where the filter has the antenna."""
        explained_m = dot(self.away_ned, offset_ned_m)
        for index, slope in self.terms:
            explained_m += slope * ins.values[index]
        return self.residual_m - explained_m


def antenna_offset_ned_m(ins: Ins, place: Vector, age_s: float) -> Vector:
    return offset_ned(place, ins.antenna_at(age_s)[0])


def _eliminate(information: Array, members: "list[int]", scale: float) -> None:
    """Give these measurements a common unknown. For one alone, that is leaving it out."""
    shared = total(np.take(information, members, axis=1), axis=1)
    shared_total = float(total(np.take(shared, members)))
    if shared_total > _NOTHING_LEFT * scale:
        shared /= math.sqrt(shared_total)
        information -= shared.reshape((len(shared), 1)) * shared


def rows_of(ins: Ins, measurements: "list[Measurement]", place: Vector, age_s: float) -> Rows:
    size, offset_m = ins.layout.size, antenna_offset_ned_m(ins, place, age_s)
    innovations_m = [each.innovation_m(ins, offset_m) for each in measurements]
    cells, jacobian = matrix(len(measurements), size)
    for row, each in enumerate(measurements):
        for index, slope in each.terms:
            cells[row * size + index] += slope
    directions = np.array([each.away_ned for each in measurements])
    jacobian += product(directions, np.array(ins.antenna_position_rows(age_s)))
    for members in members_by_clock(measurements):  # only to keep digits
        clock_m = median([innovations_m[row] for row in members])
        for row in members:
            innovations_m[row] -= clock_m
    return Rows(np.array(innovations_m), jacobian, np.array([1 / each.variance_m2 for each in measurements]))


def members_by_clock(measurements: "list[Measurement]") -> "list[list[int]]":
    members: dict[str, list[int]] = {}
    for row, each in enumerate(measurements):
        members.setdefault(each.signal_set, []).append(row)
    return [members[name] for name in sorted(members)]


def _information(covariance: Array, clocks: "list[list[int]]") -> "tuple[Array, list[float]]":
    """Eliminating a clock is between-satellite differencing, with no reference satellite to lose."""
    information = invert(covariance)
    scales = np.diag(information).tolist()
    for members in clocks:
        _eliminate(information, members, min(scales[row] for row in members))
    return information, scales


def fuse_block(
    ins: Ins, name: str, rows: Rows, clocks: "list[list[int]]", gate: Gate, share: float = 1.0
) -> "list[int]":
    """Leave out and return the rows that the gate rejects, worst first; fuse `share` of the rest."""
    spread_m2, status, rejected = ins.ekf.project(rows.jacobian), ins.journal.aid(name), []
    information, scales = _information(spread_m2 + np.diag(1.0 / rows.weight), clocks)
    while True:
        pulls, diagonal = product(information, rows.innovation).tolist(), np.diag(information).tolist()
        ratio, worst = 0.0, 0
        for row, pull in enumerate(pulls):
            if diagonal[row] > _NOTHING_LEFT * scales[row] and row not in rejected:
                found = gate.test_ratio(pull / math.sqrt(diagonal[row]))
                if found > ratio * _CLEARLY:
                    ratio, worst = found, row
                    status.innovation, status.variance = pull / diagonal[row], 1 / diagonal[row]
        if gate.trust(ratio):
            break
        status.note(ins.time_s, 0.0, ratio)
        rejected.append(worst)
        _eliminate(information, [worst], scales[worst])
    status.note(ins.time_s, 1.0, ratio, len(pulls) - len(rejected))
    if share < 1:
        noise_m2 = np.diag(1.0 / (rows.weight * share))
        information = _information(spread_m2 + noise_m2, clocks + [[row] for row in rejected])[0]
    ins.ekf.absorb(rows.jacobian, information, product(information, rows.innovation))
    ins.apply_correction()
    return rejected
