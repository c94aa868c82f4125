"""Many measurements at once, with any Jacobians, in signal sets that each share one unknown clock."""

import math

from wayfix.arrays import Array, np, product, vector
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, dot
from wayfix.gnss.statistics import median
from wayfix.matrices import SparseRows, Workspace, add_outer, add_to_diagonal, invert_in_place
from wayfix.outliers import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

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


class Squares:
    """Work spaces for an update with a row for each slot."""

    def __init__(self, slots: int) -> None:
        self.first, self.second = Workspace(slots * slots), Workspace(slots * slots)


class BlockRows:
    """Innovations, their Jacobian and their variances. `clocks` lists the rows that share each clock."""

    def __init__(self, ins: Ins, measurements: "list[Measurement]", place: Vector, age_s: float) -> None:
        offset_m, self.clocks = antenna_offset_ned_m(ins, place, age_s), members_by_clock(measurements)
        innovations_m = [each.innovation_m(ins, offset_m) for each in measurements]
        for members in self.clocks:  # only to keep digits
            clock_m = median([innovations_m[row] for row in members])
            for row in members:
                innovations_m[row] -= clock_m
        factors = (
            np.array([each.away_ned for each in measurements]),
            np.array(ins.antenna_position_rows(age_s)),
        )
        self.jacobian = SparseRows([each.terms for each in measurements], ins.layout.size, factors)
        self.innovation = np.array(innovations_m)
        self.variances_m2 = np.array([each.variance_m2 for each in measurements])


def _eliminate(information: Array, members: "list[int]", scale: float) -> None:
    """Give these measurements a common unknown. For one alone, that is leaving it out."""
    cells, is_member = vector(len(information))
    for row in members:
        cells[row] = 1.0
    shared = product(information, is_member)
    shared_total = float(product(shared, is_member))
    if shared_total > _NOTHING_LEFT * scale:
        shared /= math.sqrt(shared_total)
        add_outer(information, -shared, shared)


def members_by_clock(measurements: "list[Measurement]") -> "list[list[int]]":
    members: dict[str, list[int]] = {}
    for row, each in enumerate(measurements):
        members.setdefault(each.signal_set, []).append(row)
    return [members[name] for name in sorted(members)]


def _information(
    spread_m2: Array, variances_m2: Array, clocks: "list[list[int]]", work: Workspace
) -> "tuple[Array, list[float]]":
    """Eliminating a clock is between-satellite differencing, with no reference satellite to lose."""
    information = work.scaled(spread_m2, 1.0)
    add_to_diagonal(information, variances_m2)
    invert_in_place(information)
    scales = np.diag(information).tolist()
    for members in clocks:
        _eliminate(information, members, min([scales[row] for row in members]))
    return information, scales


def fuse_block(
    ins: Ins, squares: Squares, name: str, rows: BlockRows, gate: Gate, share: float = 1.0
) -> "Generator[None, None, list[int]]":
    """Leave out and return the rows that the gate rejects, worst first; fuse `share` of the rest."""
    ekf, status, rejected = ins.ekf, ins.journal.aid(name), []
    reach = rows.jacobian.times(ekf.covariance, ekf.work)
    spread_m2 = rows.jacobian.times(reach.T, squares.first)
    information, scales = _information(spread_m2, rows.variances_m2, rows.clocks, squares.second)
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
    yield
    if share < 1:
        clocks = rows.clocks + [[row] for row in rejected]
        information = _information(spread_m2, rows.variances_m2 / share, clocks, squares.second)[0]
    dense = rows.jacobian.dense() if ekf.observer else None
    ekf.absorb(dense, reach, information, product(information, rows.innovation))
    ins.apply_correction()
    return rejected
