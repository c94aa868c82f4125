"""From float ambiguities to integers, and the tests that a fix must pass. A wrong fix is worse than none."""

import math

from wayfix.arrays import Array, np, product, total
from wayfix.fusion.carrier.block import Squares
from wayfix.fusion.carrier.phase import Slot
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.gnss.integers import CANDIDATES, Decorrelated, decorrelate, is_convincing
from wayfix.matrices import SparseRows, Workspace, add_to_diagonal, invert_in_place

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    Found = tuple[int, list[int]]  # how many of the best determined, and their integers

# Chosen on all the baselines of docs/results.md, at many masks and starts, so that none is fixed wrongly.
_FEWEST = 4
_LEAST_LOG_ODDS, _LOG_ODDS_PER_DROP = 5.0, 1.5
_MOST_TRIES, _MOST_DROPS, _DROP_RATIO = 4, 2, 2.0
_STRONG = 0.995  # a second try, or one with no ambiguity to spare, needs this success rate
_CERTAIN = 0.9999  # as wide lanes mostly are
_MULTIPATH_S, _MULTIPATH_SHARE = 60.0, 0.7  # of a phase's variance: what the filter wrongly averages away
_LEAST_NOISE, _MOST_NOISE, _NOISE_MEMORY, _TELLING = 0.5, 1.5, 300.0, 0.8
# Searches that fit worse than this mean reflections. Both bands of a satellite take the same detour, so only
# spare satellites expose them: a fix then needs this many, and more as the misfit grows. None is dropped.
_REFLECTED_NOISE, _FEWEST_SATELLITES, _SATELLITES_PER_NOISE = 2.0, 4.0, 4.0
_WHOLE_SKY = 6  # this many will do, if they are all that there are
# A few ambiguities may be reflections, and far from the base low ones stay unsure; but not over this share.
_LEFT_OUT, _FAR_LEFT_OUT = 1 / 4, 1 / 3
_CONTRADICTIONS = 3  # epochs
_WORST_LEVEL_M = 0.035
_HOLD_CYCLES = 1e-4  # decorrelated ambiguities hardly see the position, so they must be held tightly
_HELD_S, _STILL_HELD_CYCLES = 4.5, 0.01  # two millimetres


class Ambiguity:
    """The slot's state, in cycles and less `offset_cycles`, is an integer plus what its set shares.

    `variance_m2` is its phase's in one epoch, and `bias_m2` that of the offset.
    """

    bias_m2 = 0.0

    def __init__(
        self, signal_set: str, slot: Slot, wavelength_m: float, offset_cycles: float, variance_m2: float
    ) -> None:
        self.signal_set = signal_set
        self.slot = slot
        self.wavelength_m = wavelength_m
        self.offset_cycles = offset_cycles
        self.variance_m2 = variance_m2

    def unseen_cycles2(self) -> float:
        """The variance that the filter lacks: it takes each epoch's multipath for new."""
        slot = self.slot
        lasting = _MULTIPATH_S / max(slot.time_s - slot.started_s, _MULTIPATH_S) - 1 / slot.epochs
        return (max(lasting, 0.0) * _MULTIPATH_SHARE * self.variance_m2 + self.bias_m2) / self.wavelength_m**2


class _DoubleDifferences:
    """Each ambiguity less the first of its signal set: `rows`, and their `floats` within a cycle.

    `order` has the ambiguity of each row, and `sets` each first one with the span of its rows.
    """

    def __init__(self, ins: Ins, ambiguities: "list[Ambiguity]") -> None:
        by_set: dict[str, list[Ambiguity]] = {}
        for each in ambiguities:
            by_set.setdefault(each.signal_set, []).append(each)
        self.order: list[Ambiguity] = []
        self.sets: list[tuple[Ambiguity, int, int]] = []
        self.floats: list[float] = []
        terms, values = [], ins.values
        for first, *others in [by_set[name] for name in sorted(by_set) if len(by_set[name]) > 1]:
            against = first.slot.index, -1 / first.wavelength_m
            first_cycles = values[first.slot.index] / first.wavelength_m - first.offset_cycles
            for each in others:
                terms.append([(each.slot.index, 1 / each.wavelength_m), against])
                cycles = values[each.slot.index] / each.wavelength_m - each.offset_cycles - first_cycles
                self.floats.append(cycles - math.floor(cycles + 0.5))
            self.sets.append((first, len(self.order), len(terms)))
            self.order += others
        self.rows = SparseRows(terms, ins.layout.size)

    def loose(self, ins: Ins) -> int:
        """How many are not held."""
        cells, size, found = ins.ekf.cells, ins.ekf.size, 0
        for (one, per_m), (first, _) in self.rows.terms:
            variance_m2 = (
                cells[one * size + one] + cells[first * size + first] - 2 * cells[one * size + first]
            )
            found += variance_m2 * per_m * per_m > _STILL_HELD_CYCLES**2
        return found

    def add_unseen(self, covariance: Array) -> None:
        add_to_diagonal(covariance, np.array([each.unseen_cycles2() for each in self.order]))
        for first, start, end in self.sets:
            shared = covariance[start:end, start:end]
            shared += first.unseen_cycles2()

    def worst(self, transform: Array, information: Array, misfit_cycles: Array) -> "Ambiguity | None":
        """The one that is farthest from its integer by the w-test, given the others."""
        effects = [(each, transform[:, row]) for row, each in enumerate(self.order)]
        effects += [(first, total(transform[:, start:end], axis=1)) for first, start, end in self.sets]
        worst, ratio = None, _DROP_RATIO
        for each, effect in effects:
            weighted = product(information, effect)
            found = abs(product(weighted, misfit_cycles)) / math.sqrt(abs(product(weighted, effect)) + 1e-9)
            if found > ratio * 1.000001:  # of two that cannot be told apart, the first goes on any runtime
                worst, ratio = each, found
        return worst


class Fixer:
    """Fixes all ambiguities, or a part, and holds the filter to them.

    The part is the best-determined one. Failing that, the ambiguity that fits worst is dropped.
    """

    def __init__(self, ins: Ins, squares: Squares, least_success: float) -> None:
        slots = ins.settings.gnss.slots
        self._ins, self._squares, self._work = (
            ins,
            squares,
            Workspace(slots * max(2 * slots + 1, ins.layout.size)),
        )
        self._least_success = least_success
        self.worst_m = 1e9  # the position's sigma in three dimensions, beyond which integers make no fix
        self.holds_wide_lanes = False  # far from a base: integers that are certain, though they make no fix
        self.others_misfit = 0.0  # the worst of the rover's other baselines: reflections are its own
        self.is_precise = False  # the last fix was within `worst_m`
        self._held_s = self._contradicted_s = LONG_AGO_S
        self._contradictions = 0
        self._misfit = self._freedom = 30.0  # their ratio scales the covariance to what past searches found

    def misfit(self) -> float:
        """How badly past searches fitted, where 1 is as expected."""
        return self._misfit / self._freedom

    def is_contradicted(self) -> bool:
        """The integers that are held keep the others from theirs, and so are wrong. It says so once."""
        found = self._contradictions >= _CONTRADICTIONS
        self._contradictions = 0 if found else self._contradictions
        return found

    def fix(self, ambiguities: "list[Ambiguity]", age_s: float) -> "Generator[None, None, int]":
        """How many were fixed."""
        ins, offered, self.is_precise = self._ins, 0, False
        excess, fewest = max(self.misfit(), self.others_misfit) - _REFLECTED_NOISE, _FEWEST
        if excess > 0 and ambiguities:
            bands = len(ambiguities) / len({each.slot.satellite for each in ambiguities})
            fewest = round(bands * (_FEWEST_SATELLITES + _SATELLITES_PER_NOISE * excess))
            whole = len(ambiguities) - len({each.signal_set for each in ambiguities})
            fewest = min(fewest, max(whole, round(bands * _WHOLE_SKY)))
        for drops in range(1 if excess > 0 else _MOST_DROPS + 1):
            differences = _DoubleDifferences(ins, ambiguities)
            rows, floats, loose = differences.rows, differences.floats, differences.loose(ins)
            if len(floats) < fewest:
                break
            if not loose and self._is_held(floats, age_s):
                self.is_precise = True
                return len(floats)
            reach = rows.times(ins.ekf.covariance, ins.ekf.work)
            covariance = rows.times(reach.T, self._squares.first)
            differences.add_unseen(covariance)
            covariance *= self._noise()
            problem = yield from decorrelate(floats, covariance, self._work)
            widest, found = yield from self._search(problem, drops, loose, fewest)
            if widest is None:
                break
            yield
            offered = offered or widest[0]
            if found:
                is_certain = found[0] == offered and problem.success_rate(found[0]) > _CERTAIN
                update = self._update(problem, found, floats, rows.times(reach.T, self._squares.first))
                was_held = len(floats) - loose >= _FEWEST
                return self._hold(rows, reach, update, offered, is_certain, was_held, age_s)
            worst = differences.worst(*self._update(problem, widest, floats, covariance))
            if worst is None:
                break
            ambiguities = [each for each in ambiguities if each is not worst]
        return 0

    def _noise(self) -> float:
        return min(max(self.misfit(), _LEAST_NOISE), _MOST_NOISE)

    def _search(
        self, problem: Decorrelated, drops: int, loose: int, fewest: int
    ) -> "Generator[None, None, tuple[Found | None, Found | None]]":
        """The widest part that is worth a search, and the part that passed. `loose` are not yet held."""
        count, tries, widest = len(problem.floats), 0, None
        while count >= fewest and tries < _MOST_TRIES:
            success = problem.success_rate(count)
            if success > (_STRONG if drops or tries or count == _FEWEST else self._least_success):
                yield
                candidates = yield from problem.searching(count, CANDIDATES)
                if candidates and widest is None:
                    widest = count, candidates[0][1]
                    if not drops and success > _TELLING:
                        self._follow_noise(candidates[0][0], count - (len(problem.floats) - loose))
                if is_convincing(candidates, count, _LEAST_LOG_ODDS + _LOG_ODDS_PER_DROP * drops):
                    return widest, (count, candidates[0][1])
                tries += 1
            count -= 1 + count // 12
        return widest, None

    def _follow_noise(self, distance: float, freedom: int) -> None:
        if freedom > 0:
            kept, misfit = 1 - freedom / _NOISE_MEMORY, min(distance * self._noise(), 4.0 * freedom)
            self._misfit, self._freedom = self._misfit * kept + misfit, self._freedom * kept + freedom

    def _is_held(self, floats: "list[float]", age_s: float) -> bool:
        """All are still so near their integers that to search and hold again would change nothing."""
        ins = self._ins
        if abs(ins.time_s - self._held_s) > _HELD_S or max(map(abs, floats)) > _STILL_HELD_CYCLES:
            return False
        return self._is_within(_variances_m2(ins, ins.motion_part(ins.antenna_position_rows(age_s))))

    def _is_within(self, variances_m2: Array) -> bool:
        north_m2, east_m2, down_m2 = variances_m2.tolist()
        level_m = max(_WORST_LEVEL_M, self.worst_m / 2)
        return bool(north_m2 + east_m2 < level_m**2 and north_m2 + east_m2 + down_m2 < self.worst_m**2)

    def _update(
        self, problem: Decorrelated, found: "Found", floats: "list[float]", covariance: Array
    ) -> "tuple[Array, Array, Array]":
        """What makes integers of the double differences, the information of those, and their misfit.

        Only their covariance inverts well. The work spaces take turns, so the problem is gone afterwards.
        """
        squares = self._squares
        transform = squares.second.zeros(found[0], len(floats))
        for row in range(found[0]):
            transform[row] = problem.transform_rows[row]
        information = squares.first.product(self._work.product(transform, covariance), transform.T)
        add_to_diagonal(information, _HOLD_CYCLES**2)
        invert_in_place(information, squares.scratch)
        return transform, information, np.array(found[1]) - product(transform, np.array(floats))

    def _hold(
        self,
        rows: SparseRows,
        reach: Array,
        update: "tuple[Array, Array, Array]",
        offered: int,
        is_certain: bool,
        was_held: bool,
        age_s: float,
    ) -> int:
        """`offered` is how many the first search took."""
        ins, (transform, information, misfit_cycles) = self._ins, update
        reach, antenna = (
            self._work.product(transform, reach),
            ins.motion_part(ins.antenna_position_rows(age_s)),
        )
        shared = product(antenna, reach[:, : antenna.shape[1]].T)
        taken_m2 = total(product(shared, information) * shared, axis=1)
        is_precise = self._is_within(_variances_m2(ins, antenna) - taken_m2)
        if not (is_precise or (is_certain and self.holds_wide_lanes)):
            return 0
        left_out = _FAR_LEFT_OUT if self.holds_wide_lanes else _LEFT_OUT
        if offered - len(transform) > max(1, offered * left_out):
            self._contradictions += was_held and ins.time_s != self._contradicted_s
            self._contradicted_s = ins.time_s
            return 0
        dense = product(transform, rows.dense()) if ins.ekf.observer else None
        ins.ekf.absorb(dense, reach, information, product(information, misfit_cycles))
        ins.apply_correction()
        self._held_s, self._contradictions, self.is_precise = ins.time_s, 0, is_precise
        return len(transform)


def _variances_m2(ins: Ins, rows: Array) -> Array:
    width = rows.shape[1]
    variances_m2: Array = total(product(rows, ins.ekf.covariance[:width, :width]) * rows, axis=1)
    return variances_m2
