"""From float ambiguities to integers, and the tests that a fix must pass. A wrong fix is worse than none."""

import math

from wayfix.arrays import Array, np, product, total
from wayfix.fusion.carrier.block import Squares
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.gnss.integers import decorrelate
from wayfix.matrices import SparseRows, Workspace, add_to_diagonal, invert_in_place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

WORST_FIXED_M = 0.035  # in three dimensions: right integers under a poor geometry are no fix either
# Chosen on the Wettzell baseline, so that no mask gives a wrong fix.
_FEWEST = 4
_LEAST_SUCCESS = 0.5
_LEAST_LOG_ODDS = 5.0
_CANDIDATES = 4
_MOST_TRIES = 4
_HOLD_CYCLES = 1e-4  # decorrelated ambiguities hardly see the position, so they must be held tightly
_HELD_S, _STILL_HELD_CYCLES = 4.5, 0.01  # two millimetres


class Ambiguity:
    """The state at `index`, in cycles and less `offset_cycles`, is an integer plus what its set shares."""

    def __init__(self, signal_set: str, index: int, wavelength_m: float, offset_cycles: float) -> None:
        self.signal_set = signal_set
        self.index = index
        self.wavelength_m = wavelength_m
        self.offset_cycles = offset_cycles


def _double_differences(ins: Ins, ambiguities: "list[Ambiguity]") -> "tuple[SparseRows, list[float]] | None":
    """Rows and values, each against the first of its signal set."""
    firsts: dict[str, Ambiguity] = {}
    pairs = [(each, firsts.setdefault(each.signal_set, each)) for each in ambiguities]
    pairs = [pair for pair in pairs if pair[0] is not pair[1]]
    if len(pairs) < _FEWEST:
        return None
    terms, floats = [], []
    for one, first in pairs:
        terms.append([(one.index, 1 / one.wavelength_m), (first.index, -1 / one.wavelength_m)])
        cycles = (ins.values[one.index] - ins.values[first.index]) / one.wavelength_m
        cycles -= one.offset_cycles - first.offset_cycles
        floats.append(cycles - math.floor(cycles + 0.5))
    return SparseRows(terms, ins.layout.size), floats


def _is_convincing(candidates: "list[tuple[float, list[int]]]", count: int) -> bool:
    """The best is far likelier than all its rivals together. A poor fit shows the noise to be larger."""
    if len(candidates) < 2 or candidates[0][0] > count + 5 * math.sqrt(2 * count):
        return False
    best, noise = candidates[0][0], max(candidates[0][0] / count, 1.0)
    rivals = sum(math.exp((best - distance) / (2 * noise)) for distance, _ in candidates[1:])
    return rivals < math.exp(-_LEAST_LOG_ODDS)


class Fixer:
    """Fixes all ambiguities, or the best-determined part, and holds the filter to them."""

    def __init__(self, ins: Ins, squares: Squares) -> None:
        slots = ins.settings.gnss.slots
        self._ins, self._squares = ins, squares
        self._work = Workspace(slots * max(2 * slots + 1, ins.layout.size))
        self._held_s = LONG_AGO_S

    def fix(self, ambiguities: "list[Ambiguity]", age_s: float) -> "Generator[None, None, bool]":
        """False if nothing passed."""
        ekf, found = self._ins.ekf, _double_differences(self._ins, ambiguities)
        if found is None:
            return False
        rows, floats = found
        if self._is_held(rows, floats, age_s):
            return True
        reach = rows.times(ekf.covariance, ekf.work)
        covariance = rows.times(reach.T, self._squares.first)
        problem = yield from decorrelate(floats, covariance, self._work)
        count, tries = len(floats), 0
        while problem.is_sound and count >= _FEWEST and tries < _MOST_TRIES:
            if problem.success_rate(count) > _LEAST_SUCCESS:
                yield
                candidates = yield from problem.searching(count, _CANDIDATES)
                if _is_convincing(candidates, count):
                    yield
                    transform = self._squares.second.zeros(count, len(floats))
                    for row in range(count):
                        transform[row] = problem.transform_rows[row]
                    misfit = np.array(candidates[0][1]) - product(transform, np.array(floats))
                    return self._hold(rows, reach, covariance, transform, misfit, age_s)
                tries += 1
            count -= 1 + count // 12
        return False

    def _is_held(self, rows: SparseRows, floats: "list[float]", age_s: float) -> bool:
        """All are still so near their integers that to search and hold again would change nothing."""
        ins = self._ins
        if abs(ins.time_s - self._held_s) > _HELD_S or max(map(abs, floats)) > _STILL_HELD_CYCLES:
            return False
        cells, size = ins.ekf.cells, ins.ekf.size
        for (one, per_m), (first, _) in rows.terms:
            variance_m2 = (
                cells[one * size + one] + cells[first * size + first] - 2 * cells[one * size + first]
            )
            if variance_m2 * per_m * per_m > _STILL_HELD_CYCLES**2:
                return False
        return _antenna_variance_m2(ins, ins.motion_part(ins.antenna_position_rows(age_s))) < WORST_FIXED_M**2

    def _hold(
        self,
        rows: SparseRows,
        reach: Array,
        covariance: Array,
        transform: Array,
        misfit_cycles: Array,
        age_s: float,
    ) -> bool:
        """`transform` times the double differences are the integers. Only their covariance inverts well."""
        ins, work = self._ins, self._work
        information = self._squares.first.product(work.product(transform, covariance), transform.T)
        add_to_diagonal(information, _HOLD_CYCLES**2)
        invert_in_place(information, self._squares.scratch)
        reach, antenna = work.product(transform, reach), ins.motion_part(ins.antenna_position_rows(age_s))
        shared = product(antenna, reach[:, : antenna.shape[1]].T)
        taken_m2 = total(total(product(shared, information) * shared, axis=1))
        if not _antenna_variance_m2(ins, antenna) - taken_m2 < WORST_FIXED_M**2:
            return False
        dense = product(transform, rows.dense()) if ins.ekf.observer else None
        ins.ekf.absorb(dense, reach, information, product(information, misfit_cycles))
        ins.apply_correction()
        self._held_s = ins.time_s
        return True


def _antenna_variance_m2(ins: Ins, rows: Array) -> float:
    """In three dimensions."""
    width = rows.shape[1]
    return float(total(total(product(rows, ins.ekf.covariance[:width, :width]) * rows, axis=1)))
