"""Many measurements at once, with any Jacobians, in signal sets that each share one unknown clock."""

import math

from wayfix.arrays import Array, np, product, total
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, dot, subtract
from wayfix.matrices import SparseRows, Workspace, add_product, add_to_diagonal, invert_in_place
from wayfix.outliers import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

_NOTHING_LEFT = 1e-7
# Chosen on simulated canyons: a fault that may be a reflection's detour; and how far a fault of one sigma of
# its test may move the position, in a measurement that counts as checked.
_DETOUR_M, _UNCHECKED_M = 0.04, 0.01
_CLEARLY = 1 + 1e-6  # of two that cannot be told apart, the first goes on any runtime


class Measurement:
    """`residual_m` is measured less modelled, before any state. `terms` are (state, slope), one a state."""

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
        self.first, self.second, self.scratch = (Workspace(slots * slots) for _ in range(3))


class BlockRows:
    """Each measurement less the first that shares its clock: innovations and their Jacobian.

    `order` has the measurement of each row, and `clocks` each first one with the span of its rows. Nothing
    depends on which is the first, and it is tested like the others.
    """

    def __init__(
        self,
        ins: Ins,
        measurements: "list[Measurement]",
        place: Vector,
        age_s: float,
        shared: "Sequence[tuple[float, list[int]]]" = (),
    ) -> None:
        """`shared` has errors that several measurements have in common: each one's sigma, and who has it.

        One with a sigma of zero is only tested for.
        """
        self._shared = shared
        self.detours: set[Vector] = set()  # the directions of satellites that were rejected as far off
        self.wary_from: int | None = None  # with so many of them, what nothing checks is left out too
        self.unchecked: list[int] = []  # those that were
        offset_m, self.measurements = antenna_offset_ned_m(ins, place, age_s), measurements
        self.order: list[int] = []
        self.clocks: list[tuple[int, int, int]] = []
        innovations_m, directions, terms = [], [], []
        for members in members_by_clock(measurements):
            first, start = measurements[members[0]], len(self.order)
            first_m = first.innovation_m(ins, offset_m)
            for at in members[1:]:
                each = measurements[at]
                innovations_m.append(each.innovation_m(ins, offset_m) - first_m)
                directions.append(subtract(each.away_ned, first.away_ned))
                terms.append(_less(each.terms, first.terms))
                self.order.append(at)
            if len(members) > 1:
                self.clocks.append((members[0], start, len(self.order)))
        if self.order:
            self.innovation = np.array(innovations_m)
            factors = np.array(directions), ins.motion_part(ins.antenna_position_rows(age_s))
            self.jacobian = SparseRows(terms, ins.layout.size, factors)

    def information(self, spread_m2: Array, share: float, squares: Squares) -> Array:
        """The inverse of the innovations' covariance, given what the states add to it."""
        found = squares.second.scaled(spread_m2, 1.0)
        add_to_diagonal(found, np.array([self.measurements[at].variance_m2 for at in self.order]) / share)
        for first, start, end in self.clocks:
            shared = found[start:end, start:end]
            shared += self.measurements[first].variance_m2 / share
        if effects := [self._effect(members) * sigma_m for sigma_m, members in self._shared if sigma_m]:
            table = np.array(effects)
            add_product(found, table.T / share, table)
        invert_in_place(found, squares.scratch)
        return found

    def tests(self, information: Array, least_ratio: float) -> "list[tuple[int, float, float]]":
        """Each measurement, with the information on an error in it alone, and that times its estimate.

        The shared errors follow, numbered on, unless none can reach `least_ratio`. Where several measurements
        have one fault, they mask it from each other's tests.
        """
        weighted = product(information, self.innovation)
        pulls = weighted.tolist()
        found = list(zip(self.order, np.diag(information).tolist(), pulls))
        for first, start, end in self.clocks:
            shared = total(total(information[start:end, start:end], axis=1))
            found.append((first, float(shared), -sum(pulls[start:end])))
        if self._shared and product(weighted, self.innovation) > least_ratio * least_ratio:
            for error, (_, members) in enumerate(self._shared, len(self.measurements)):
                if len(members) > 1:
                    effect = self._effect(members)
                    known = product(product(information, effect), effect)
                    found.append((error, known, product(weighted, effect)))
        return sorted(found)

    def find_unchecked(self, information: Array, reach: Array, rejected: "list[int]") -> "list[int]":
        """Those that could move the position with a fault and yet pass: Baarda's external reliability."""
        found = []
        for sigma_m, members in self._shared:
            left = [at for at in members if at not in rejected]
            if left and not sigma_m:
                effect = self._effect(left)
                weighted = product(information, effect)
                moved_m, known = product(weighted, reach[:, :3]), product(weighted, effect)
                if known > _NOTHING_LEFT and product(moved_m, moved_m) > _UNCHECKED_M**2 * known:
                    found += left
        self.unchecked += found
        return found

    def having(self, error: int) -> "list[int]":
        """The measurements that have an error, by its number in `tests`."""
        return [error] if error < len(self.measurements) else self._shared[error - len(self.measurements)][1]

    def _effect(self, members: "list[int]") -> Array:
        """What an error of 1 in these measurements does to the rows."""
        effect = np.zeros(len(self.order))
        for first, start, end in self.clocks:
            if first in members:
                effect[start:end] = -1.0
        for at in members:
            if at in self.order:
                effect[self.order.index(at)] += 1.0
        return effect

    def leave_out(self, information: Array, at: int) -> None:
        effect = self._effect([at])
        shared = product(information, effect)
        known = product(shared, effect)
        if known > _NOTHING_LEFT:  # the last of a signal set has already lost its say
            shared = (shared / math.sqrt(known)).reshape((1, len(effect)))
            add_product(information, -shared.T, shared)


def _less(terms: "list[tuple[int, float]]", others: "list[tuple[int, float]]") -> "list[tuple[int, float]]":
    slopes = dict(terms)
    for index, slope in others:
        slopes[index] = slopes.get(index, 0.0) - slope
    return [term for term in slopes.items() if term[1]]


def members_by_clock(measurements: "list[Measurement]") -> "list[list[int]]":
    members: dict[str, list[int]] = {}
    for row, each in enumerate(measurements):
        members.setdefault(each.signal_set, []).append(row)
    return [members[name] for name in sorted(members)]


def _screen(
    ins: Ins, name: str, rows: BlockRows, gate: Gate, reach: Array, information: Array
) -> "list[int]":
    """Takes the measurements that the gate rejects out of `information`, worst first, and returns them."""
    status = ins.journal.aid(name)
    rejected: list[int] = []
    failed: list[int] = []  # of the tests
    tests = at_first = rows.tests(information, gate.reject_ratio)
    while True:
        ratio, worst = 0.0, 0
        for (at, known, pull), (_, first_known, _) in zip(tests, at_first):
            if known > _NOTHING_LEFT * abs(first_known) and at not in failed:
                found = gate.test_ratio(pull / math.sqrt(known))
                if found > ratio * _CLEARLY:
                    ratio, worst = found, at
                    status.innovation, status.variance = pull / known, 1 / known
        if not gate.trust(ratio):
            failed.append(worst)
            faulty = [at for at in rows.having(worst) if at not in rejected]
            if abs(status.innovation) > _DETOUR_M:
                rows.detours.add(rows.measurements[rows.having(worst)[0]].away_ned)
        else:
            is_wary = rows.wary_from is not None and len(rows.detours) >= rows.wary_from
            faulty = rows.find_unchecked(information, reach, rejected) if is_wary else []
            if not faulty:
                break
        for at in faulty:
            status.note(ins.time_s, 0.0, ratio)
            rejected.append(at)
            rows.leave_out(information, at)
        tests = rows.tests(information, gate.reject_ratio)
    status.note(ins.time_s, 1.0, ratio, len(rows.measurements) - len(rejected))
    return rejected


def fuse_block(
    ins: Ins, squares: Squares, name: str, rows: BlockRows, gate: Gate, share: float = 1.0
) -> "Generator[None, None, list[int]]":
    """Leave out and return the measurements that the gate rejects; fuse `share` of the rest."""
    if not rows.order:
        return []
    ekf = ins.ekf
    reach = rows.jacobian.times(ekf.covariance, ekf.work)
    spread_m2 = rows.jacobian.times(reach.T, squares.first)
    information = rows.information(spread_m2, 1.0, squares)
    rejected = _screen(ins, name, rows, gate, reach, information)
    yield
    if share < 1:
        information = rows.information(spread_m2, share, squares)
        for at in rejected:
            rows.leave_out(information, at)
    dense = rows.jacobian.dense() if ekf.observer else None
    ekf.absorb(dense, reach, information, product(information, rows.innovation))
    ins.apply_correction()
    return rejected
