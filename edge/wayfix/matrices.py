"""Matrix algebra that needs no large block of the heap after start-up.

A board's heap fragments, until a few kilobytes cannot be had in one piece. So on ulab, large results go into
memory made at start-up, through pieces of bounded size. On numpy each operation is one call.
"""

from wayfix.arrays import IS_ULAB, Array, assign, constant, invert, matrix, np, product, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator, Sequence

PIECE = 160 if IS_ULAB else 1 << 29  # the most numbers in one temporary array
_PANEL_ROWS = 14  # fewer would waste less on the diagonal, but each panel costs four calls
_ZERO, _HALF = constant(0.0), constant(0.5)


class Workspace:
    """Memory for one matrix at a time. It grows if it must, which a board's usual load never asks."""

    def __init__(self, size: int) -> None:
        self._cells, self._flat = vector(size if IS_ULAB else 1)
        self._view = self._flat
        self._rows = self._columns = 0

    def zeros(self, rows: int, columns: int) -> Array:
        """The matrix that it gave before is then gone."""
        if not IS_ULAB:
            return np.zeros((rows, columns))
        if rows != self._rows or columns != self._columns:
            if rows * columns > len(self._flat):
                self._cells, self._flat = vector(rows * columns)
            self._view = self._flat[: rows * columns].reshape((rows, columns))
            self._rows, self._columns = rows, columns
        self._view[:] = _ZERO
        return self._view

    def cleared(self, rows: int, columns: int) -> "tuple[array[float], Array]":
        """`zeros`, and their cells."""
        if not IS_ULAB:
            return matrix(rows, columns)
        found = self.zeros(rows, columns)
        return self._cells, found

    def scaled(self, source: Array, factors: "Array | float") -> Array:
        """`source * factors`."""
        if not IS_ULAB:
            return source * factors
        found = self.zeros(source.shape[0], source.shape[1])
        found += source
        found *= factors
        return found

    def product(self, left: Array, right: Array) -> Array:
        """Neither may lie in this workspace."""
        if not IS_ULAB:
            found: Array = left.dot(right)
            return found
        found = self.zeros(left.shape[0], right.shape[1])
        add_product(found, left, right)
        return found


def pieces(count: int, width: int) -> "Iterator[tuple[int, int]]":
    """First and end of each run of rows that is small enough for a temporary array."""
    step = PIECE // width or 1
    return ((first, min(first + step, count)) for first in range(0, count, step))


def add_product(target: Array, left: Array, right: Array) -> None:
    rows, columns = target.shape
    if rows * columns <= PIECE:
        target += product(left, right)
        return
    for first, end in pieces(rows, columns):
        piece = target[first:end]
        piece += product(left[first:end], right)


def add_to_diagonal(square: Array, values: "Array | float") -> None:
    """Of a matrix that is no view of a larger one."""
    diagonal = square.reshape((len(square) ** 2,))[:: len(square) + 1]
    diagonal += values


def invert_in_place(square: Array, work: Workspace) -> None:
    """Of a positive definite matrix. By blocks it would be quicker, but lose twice as many digits."""
    size = len(square)
    if size * size <= PIECE:
        square[:] = invert(square)
        return
    scratch = work.zeros(size, size)
    for at in range(size):  # Gauss-Jordan elimination
        row, column = square[at], square[:, at : at + 1]
        pivot, factors = float(row[at]), column.copy()
        if not pivot > 0.0:
            raise ArithmeticError("a matrix is not positive definite")
        column *= _ZERO
        row[at], factors[at, 0] = 1.0, 0.0
        row /= pivot
        assign(scratch, row)
        scratch *= factors
        square -= scratch


class SparseRows:
    """A matrix that is `mixing @ base`, if those are given, plus the terms of each row: (column, value).

    `base` may lack its last columns, which are then zeros.
    """

    def __init__(
        self,
        terms: "list[list[tuple[int, float]]]",
        columns: int,
        factors: "tuple[Array, Array] | None" = None,
    ) -> None:
        self.terms, self._columns, self._factors = terms, columns, factors
        self._dense: Array | None = None

    def dense(self) -> Array:
        if self._dense is None:
            cells, dense = matrix(len(self.terms), self._columns)
            for row, terms in enumerate(self.terms):
                for column, value in terms:
                    cells[row * self._columns + column] += value
            if self._factors:
                mixing, base = self._factors
                dense[:, : base.shape[1]] += product(mixing, base)
            self._dense = dense
        return self._dense

    def times(self, right: Array, work: Workspace) -> Array:
        if not IS_ULAB:
            return work.product(self.dense(), right)
        found = work.zeros(len(self.terms), right.shape[1])
        if self._factors:
            mixing, base = self._factors
            add_product(found, mixing, product(base, right[: base.shape[1]]))
        for row, terms in enumerate(self.terms):
            line = found[row]
            for column, value in terms:
                if value == -1.0:
                    line -= right[column]
                else:
                    line += right[column] if value == 1.0 else right[column] * value
        return found


class Symmetric:
    """A symmetric matrix, as `cells` and as `square`, and changes to it that keep it exactly symmetric.

    On ulab, a change is worked out for panels of rows up to the diagonal, and then mirrored.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.cells, self.square = matrix(size, size)
        self._views: dict[int, tuple[Array, ...]] = {}
        if IS_ULAB:
            self._make_panels()

    def _make_panels(self) -> None:
        size, square = self.size, self.square
        height = -(-size // -(-size // _PANEL_ROWS))
        self._scratch, (self._left, self._right) = vector(height * size)[1], matrix(2, size)[1]
        self._panels, self._mirrors, self._diagonals = [], [], []
        for first in range(0, size, height):
            end = min(first + height, size)
            column, diagonal = self._left[first:end].reshape((end - first, 1)), square[first:end, first:end]
            scratch = self.scratch(end - first, end)
            self._panels.append((square[first:end, :end], scratch, column, self._right[:end]))
            self._diagonals.append((diagonal, diagonal.T, self.scratch(end - first, end - first)))
            if first:
                self._mirrors.append((square[:first, first:end], square[first:end, :first].T))

    def scratch(self, rows: int, columns: int) -> Array:
        return self._scratch[: rows * columns].reshape((rows, columns))

    def clear(self) -> None:
        for values in (self.square, self._scratch, self._left, self._right) if IS_ULAB else (self.square,):
            values[:] = 0.0

    def times(self, row: "list[float]") -> "tuple[Array, Array]":
        """The row as an array, and the matrix times it. With software floats, even a zero's product costs."""
        values = np.array(row)
        if not IS_ULAB:
            return values, self.square.dot(values)
        width = self.size
        while width > 1 and not row[width - 1]:
            width -= 1
        return values, product(self.square[:, :width], values[:width])

    def subtract_square(self, root: Array) -> None:
        """Less the outer product of a vector with itself."""
        if IS_ULAB:
            self._subtract_outer(root, root)
            self._mirror()
        else:
            column = root.reshape((self.size, 1))
            self.square -= column.dot(column.T)

    def subtract_sandwich(self, outer: Array, inner: Array) -> None:
        """Less `outer.T @ inner @ outer`, for a symmetric `inner`."""
        if not IS_ULAB:
            left = self.square - outer.T.dot(inner.dot(outer))
            np.add(left, left.T, self.square)
            self.square *= 0.5
            return
        for row in range(len(outer)):
            self._subtract_outer(outer[row], product(inner[row], outer))
        self._mirror()
        for diagonal, transposed, scratch in self._diagonals:
            _symmetrise(diagonal, transposed, scratch)

    def _subtract_outer(self, left: Array, right: Array) -> None:
        assign(self._left, left)
        assign(self._right, right)
        for panel, scratch, column, row in self._panels:
            scratch *= _ZERO
            scratch += row
            scratch *= column
            panel -= scratch

    def _mirror(self) -> None:
        for upper, lower in self._mirrors:
            assign(upper, lower)

    def scale(self, first: int, factors: "Sequence[float]") -> None:
        """Neighbouring rows and their columns, each by its factor."""
        key, shares = first * self.size + len(factors), np.array(factors)
        if key not in self._views:
            end = first + len(factors)
            self._views[key] = self.square[:, first:end], self.square[first:end].T
        for columns in self._views[key]:
            columns *= shares


def _symmetrise(block: Array, transposed: Array, scratch: Array) -> None:
    assign(scratch, transposed)
    block += scratch
    block *= _HALF


class Transition:
    """A matrix F that changes the first rows of a symmetric P, for `P = F @ P @ F.T`.

    F is the identity, but that every three rows also read the later columns that their band names, by first
    and end. The owner writes those through `cells`.
    """

    def __init__(self, target: Symmetric, bands: "Sequence[tuple[int, int]]") -> None:
        changed, read, square = 3 * len(bands), max(end for _, end in bands), target.square
        self.cells, self.matrix = matrix(changed, read)
        for row in range(changed):
            self.cells[row * (read + 1)] = 1.0
        top, self._corner = square[:changed], square[:changed, :changed]
        self._dense = square[:read], top, top[:, :read], self.matrix.T, square[:, :changed], top.T
        if IS_ULAB:
            self._beside, self._below = top[:, changed:].T, square[changed:, :changed]
            self._symmetry = self._corner, self._corner.T, target.scratch(changed, changed)
            self._steps = [
                (rows[3 * at : 3 * at + 3], self.matrix[3 * at : 3 * at + 3, first:end], rows[first:end])
                for rows in (square, top.T)
                for at, (first, end) in enumerate(bands)
            ]

    def apply(self) -> None:
        if IS_ULAB:
            for changed, factors, read in self._steps:
                add_product(changed, factors, read)
            assign(self._below, self._beside)
            _symmetrise(*self._symmetry)
            return
        read, top, top_read, transposed, side, top_transposed = self._dense
        top[...] = self.matrix.dot(read)
        corner = top_read.dot(transposed)
        side[...] = top_transposed
        corner *= 0.5
        np.add(corner, corner.T, self._corner)
