"""Integer least squares by the LAMBDA method: decorrelate, then search an ellipsoid that shrinks.

The method is Teunissen's (Journal of Geodesy 70, 1995). The covariance is held as L D L', with L unit lower
triangular, so D holds each ambiguity's variance given those before it. The best determined come first, and
the first few are a problem of their own.
"""

import math

from wayfix.arrays import Array, matrix, np, product
from wayfix.matrices import Workspace
from wayfix.pacing import whole as at_once

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    Candidates = list[tuple[float, list[int]]]

MOST_STEPS = 4000  # of one pass of the search
CANDIDATES = 4  # that `is_convincing` needs

# The stronger a problem, the farther its runner-up, and to find that among 30 ambiguities can take a million
# steps. A ratio test needs only to know that it is far. So a pass reaches to a multiple of the best squared
# distance, and the next, shorter pass runs only if that one was cut short.
_REACHES = (5.0, 3.0, 2.0)
_LEAST_SCALE = 12.0  # stands in for a smaller best distance

_WORTH_A_SWAP = 0.99  # below 1, so that the reduction ends
_SWAPS_PER_PAIR = 20
_SINGULAR = 1e-13  # of its own variance: less than this left is rounding
_LARGEST_CYCLES = 1e11
_ROUNDS_PER_PAUSE, _STEPS_PER_PAUSE = 300, 1000  # each about 10 million instructions on a board


class _Factors:
    """One table holds L, Z and the floats side by side, so that one row operation transforms all three.

    A swap moves no numbers: `_starts` and `_places` say where each row and each column of L is.
    """

    def __init__(self, size: int, work: Workspace) -> None:
        self.size, self._width = size, 2 * size + 1
        self.variances: list[float] = []
        self.rows: list[Array] = []
        self._cells, self._table = work.cleared(size, self._width)
        self._columns = [self._table[:, place] for place in range(size)]
        self._starts: list[int] = []
        self._places = list(range(size))

    def factor(self, fractions: "list[float]", covariance: Array) -> bool:
        """Takes the smallest conditional variance first, which saves most swaps. False if not definite."""
        size, table = self.size, self._table
        left = np.diag(covariance).copy()
        is_open, variances = np.ones(size), np.zeros(size)
        for step in range(size):
            pivot = int(np.argmin(left))
            column = covariance[pivot] * 1.0
            if step:
                column -= product(table[:, :step], table[pivot, :step] * variances[:step])
            variance = float(column[pivot])
            if not (is_open[pivot] and 0.0 < _SINGULAR * covariance[pivot, pivot] < variance < 1e30):
                return False
            column *= is_open
            column /= variance
            table[:, step] = column
            left -= column * column * variance
            left[pivot], is_open[pivot], variances[step] = 1e37, 0.0, variance
            table[pivot, size + pivot], table[pivot, 2 * size] = 1.0, fractions[pivot]
            self.variances.append(variance)
            self.rows.append(table[pivot])
            self._starts.append(pivot * self._width)
        return True

    def reduce(self) -> "Generator[None, None, None]":
        """Swaps neighbours while that lowers the first one's variance. An early stop only slows searches."""
        cells, starts, places, variances = self._cells, self._starts, self._places, self.variances
        second, swaps_left, rounds = 1, _SWAPS_PER_PAIR * self.size * self.size, 0
        while second < self.size and swaps_left:
            first, rounds = second - 1, rounds + 1
            if rounds % _ROUNDS_PER_PAUSE == 0:
                yield
            link = cells[starts[second] + places[first]]
            whole = round(link)
            link -= whole
            swapped = variances[second] + link * link * variances[first]
            if swapped < _WORTH_A_SWAP * variances[first]:
                if whole:
                    self._shorten(second)  # the whole row, or its numbers grow without end
                self._swap(first, second, link, swapped)
                second, swaps_left = first or 1, swaps_left - 1
            else:
                second += 1
        for index in range(1, self.size):
            self._shorten(index)

    def links(self) -> "list[Array]":
        """The rows of L without its diagonal."""
        rows = [np.take(row, self._places) for row in self.rows]
        for index, row in enumerate(rows):
            row[index:] = 0.0
        return rows

    def _shorten(self, index: int) -> None:
        """Subtracts whole multiples of earlier rows, until no link is above a half."""
        cells, start, places, row = self._cells, self._starts[index], self._places, self.rows[index]
        for before in range(index - 1, -1, -1):
            whole = round(cells[start + places[before]])
            if whole == 1:
                row -= self.rows[before]
            elif whole == -1:
                row += self.rows[before]
            elif whole:
                row -= self.rows[before] * float(whole)

    def _swap(self, first: int, second: int, link: float, swapped: float) -> None:
        variances, one, other = self.variances, self._columns[first], self._columns[second]
        share = variances[first] / swapped
        one -= other * link
        other += one * (link * share)
        variances[first], variances[second] = swapped, variances[second] * share
        rows, starts, places = self.rows, self._starts, self._places
        rows[first], rows[second] = rows[second], rows[first]
        starts[first], starts[second] = starts[second], starts[first]
        places[first], places[second] = places[second], places[first]
        self._columns[first], self._columns[second] = other, one


def decorrelate(
    floats: "list[float]", covariance: Array, work: Workspace
) -> "Generator[None, None, Decorrelated]":
    """With pauses, for a symmetric covariance. The result lies in `work`, until that is used again."""
    problem = Decorrelated([], [])
    yield from problem.start(floats, covariance, work)
    return problem


def is_convincing(candidates: "Candidates", count: int, least_log_odds: float) -> bool:
    """The best is far likelier than all its rivals together. A poor fit shows the noise to be larger."""
    if len(candidates) < 2 or candidates[0][0] > count + 5 * math.sqrt(2 * count):
        return False
    best, noise = candidates[0][0], max(candidates[0][0] / count, 1.0)
    rivals = sum(math.exp((best - distance) / (2 * noise)) for distance, _ in candidates[1:])
    return rivals < math.exp(-least_log_odds)


class Decorrelated:
    """Float ambiguities a, in cycles, as z = Z a. If not `is_sound`, all lists are empty.

    `floats` are the z, and `conditional_variances` theirs, each given those before it.
    """

    def __init__(self, floats: "list[float]", covariance: "list[list[float]]") -> None:
        self.floats: list[float] = []
        self.conditional_variances: list[float] = []
        self.transform_rows: list[Array] = []
        self._links: list[Array] = []
        self._fractions: list[float] = []
        self._wholes: list[int] = []
        self.is_sound, size = False, len(floats)
        if size > 0 and len(covariance) == size and all(len(row) == size for row in covariance):
            half = np.array(covariance) * 0.5
            at_once(self.start(floats, half + half.T, Workspace(1)))

    @property
    def transform(self) -> "list[list[int]]":
        return self.rows(len(self.transform_rows))

    def rows(self, count: int) -> "list[list[int]]":
        """The rows of Z that give the `count` best determined."""
        return [[round(value) for value in row.tolist()] for row in self.transform_rows[: max(count, 0)]]

    def success_rate(self, count: int) -> float:
        """The chance that rounding them one after another is right. The search is right at least as often."""
        rate = 1.0 if self.is_sound else 0.0
        for variance in self.conditional_variances[: max(count, 0)]:
            rate *= math.erf(math.sqrt(0.125 / variance))
        return rate

    def search(self, count: int, candidates: int = 2, most_steps: int = MOST_STEPS) -> "Candidates":
        """Squared distances and integers for `rows(count)`, the nearest first. Empty if it was cut short.

        A runner-up that is out of reach comes without integers, and with a distance that it surely exceeds:
        at least twice the best, and mostly five times.
        """
        return at_once(self.searching(count, candidates, most_steps))

    def searching(
        self, count: int, candidates: int, most_steps: int = MOST_STEPS
    ) -> "Generator[None, None, Candidates]":
        """`search`, with pauses."""
        if not (0 < count <= len(self.transform_rows) and candidates > 0):
            return []
        for reach in _REACHES:
            found = yield from self._enumerate(count, candidates, reach, most_steps)
            if found:
                found += [(reach * max(found[0][0], _LEAST_SCALE), [])] * (candidates - len(found))
                return [(far, [sum(pair) for pair in zip(parts, self._wholes)]) for far, parts in found]
        return []

    def start(
        self, floats: "list[float]", covariance: Array, work: Workspace
    ) -> "Generator[None, None, None]":
        size, ones = len(floats), np.ones(len(floats))
        is_finite = math.isfinite(product(ones, product(covariance, ones)))
        if not (is_finite and all(abs(value) < _LARGEST_CYCLES for value in floats)):
            return
        wholes = [float(round(value)) for value in floats]  # set aside, so that Z multiplies small numbers
        factors = _Factors(size, work)
        if not factors.factor([value - whole for value, whole in zip(floats, wholes)], covariance):
            return
        yield from factors.reduce()
        self.conditional_variances, self._links = factors.variances, factors.links()
        self.transform_rows = [row[size : 2 * size] for row in factors.rows]
        self._fractions = [float(row[2 * size]) for row in factors.rows]
        whole_cycles = np.array(wholes)
        self._wholes = [round(float(product(row, whole_cycles))) for row in self.transform_rows]
        self.floats = [whole + fraction for whole, fraction in zip(self._wholes, self._fractions)]
        self.is_sound = True

    def _enumerate(
        self, count: int, candidates: int, reach: float, most_steps: int
    ) -> "Generator[None, None, Candidates]":
        """Depth first. Each level tries its integers outward from its centre, given the levels above."""
        variances, links, fractions = self.conditional_variances, self._links, self._fractions
        misses, table = matrix(1, len(variances))
        miss_vector = table[0]
        centres, distances = [0.0] * count, [0.0] * count
        integers, strides = [0] * count, [0] * count
        found: list[tuple[float, list[int]]] = []
        level, is_new, radius = 0, True, 1e37
        for step in range(1, most_steps + 1):
            if step % _STEPS_PER_PAUSE == 0:
                yield
            if is_new:
                centres[level] = centre = fractions[level] - float(product(links[level], miss_vector))
                integers[level] = nearest = round(centre)
                strides[level] = 1 if centre > nearest else -1
            else:
                stride = strides[level]
                integers[level] += stride
                strides[level] = -stride - 1 if stride > 0 else 1 - stride
            misses[level] = miss = centres[level] - integers[level]
            distance, is_new = distances[level] + miss * miss / variances[level], False
            if not distance < radius:
                if not level:
                    return found
                level -= 1
            elif level < count - 1:
                level += 1
                distances[level], is_new = distance, True
            else:
                found.append((distance, integers[:]))
                found.sort()
                radius = reach * max(found[0][0], _LEAST_SCALE)
                found = [each for each in found[:candidates] if each[0] < radius]
                if len(found) == candidates:
                    radius = found[-1][0]
        return []
