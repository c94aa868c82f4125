"""From float ambiguities to integers, and the tests that a fix must pass. A wrong fix is worse than none."""

import math

from wayfix.arrays import Array, invert, matrix, np, product
from wayfix.fusion.ins import Ins
from wayfix.gnss.integers import Decorrelated

WORST_FIXED_M = 0.035  # in three dimensions: right integers under a poor geometry are no fix either
# Chosen on the Wettzell baseline, so that no mask gives a wrong fix.
_FEWEST = 4
_LEAST_SUCCESS = 0.5
_LEAST_LOG_ODDS = 5.0
_CANDIDATES = 4
_MOST_TRIES = 4
_HOLD_CYCLES = 1e-4  # decorrelated ambiguities hardly see the position, so they must be held tightly


class Ambiguity:
    """The state at `index`, in cycles and less `offset_cycles`, is an integer plus what its set shares."""

    def __init__(self, signal_set: str, index: int, wavelength_m: float, offset_cycles: float) -> None:
        self.signal_set = signal_set
        self.index = index
        self.wavelength_m = wavelength_m
        self.offset_cycles = offset_cycles


def _double_differences(ins: Ins, ambiguities: "list[Ambiguity]") -> "tuple[Array, list[float]] | None":
    """Rows and values, each against the first of its signal set."""
    firsts: dict[str, Ambiguity] = {}
    pairs = [(each, firsts.setdefault(each.signal_set, each)) for each in ambiguities]
    pairs = [pair for pair in pairs if pair[0] is not pair[1]]
    if len(pairs) < _FEWEST:
        return None
    size, floats = ins.layout.size, []
    cells, rows = matrix(len(pairs), size)
    for row, (one, first) in enumerate(pairs):
        cells[row * size + one.index] = 1 / one.wavelength_m
        cells[row * size + first.index] = -1 / one.wavelength_m
        cycles = (ins.values[one.index] - ins.values[first.index]) / one.wavelength_m
        cycles -= one.offset_cycles - first.offset_cycles
        floats.append(cycles - math.floor(cycles + 0.5))
    return rows, floats


def _is_convincing(candidates: "list[tuple[float, list[int]]]", count: int) -> bool:
    """The best is far likelier than all its rivals together. A poor fit shows the noise to be larger."""
    if len(candidates) < 2 or candidates[0][0] > count + 5 * math.sqrt(2 * count):
        return False
    best, noise = candidates[0][0], max(candidates[0][0] / count, 1.0)
    rivals = sum(math.exp((best - distance) / (2 * noise)) for distance, _ in candidates[1:])
    return rivals < math.exp(-_LEAST_LOG_ODDS)


def fix(ins: Ins, ambiguities: "list[Ambiguity]", age_s: float) -> bool:
    """Fix all, or the best-determined part, and hold the filter to it. False if nothing passed."""
    found = _double_differences(ins, ambiguities)
    if found is None:
        return False
    rows, floats = found
    problem = Decorrelated(floats, ins.ekf.project(rows).tolist())
    count, tries = len(floats), 0
    while problem.is_sound and count >= _FEWEST and tries < _MOST_TRIES:
        if problem.success_rate(count) > _LEAST_SUCCESS:
            candidates = problem.search(count, _CANDIDATES)
            if _is_convincing(candidates, count):
                transform = np.array(problem.rows(count)) * 1.0
                misfit = np.array(candidates[0][1]) - product(transform, np.array(floats))
                return _hold(ins, product(transform, rows), misfit, age_s)
            tries += 1
        count -= 1 + count // 12
    return False


def _hold(ins: Ins, rows: Array, misfit_cycles: Array, age_s: float) -> bool:
    ekf, antenna = ins.ekf, np.array(ins.antenna_position_rows(age_s))
    information = invert(ekf.project(rows) + np.eye(len(misfit_cycles)) * _HOLD_CYCLES**2)
    reach = product(product(antenna, ekf.covariance), rows.T)
    left_m2 = ekf.project(antenna) - product(product(reach, information), reach.T)
    if not left_m2[0, 0] + left_m2[1, 1] + left_m2[2, 2] < WORST_FIXED_M**2:
        return False
    ekf.absorb(rows, information, product(information, misfit_cycles))
    ins.apply_correction()
    return True
