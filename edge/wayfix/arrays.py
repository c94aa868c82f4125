"""The one door to numpy and ulab. Use only what both do alike: see docs/architecture.md.

The functions here give the same on both, each by its cheapest way. On ulab that spares the heap; on numpy it
skips wrappers that cost more than the arithmetic of arrays this small.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    import numpy as np

    Array = np.ndarray[Any, Any]
else:
    try:
        from ulab import numpy as np
    except ImportError:
        import numpy as np

    Array = np.ndarray

__all__ = [
    "Array", "assign", "count", "invert", "largest", "matrix", "np", "product", "put", "subtract_product",
    "total",
]  # fmt: skip

_IS_ULAB = not hasattr(np, "outer")

product: "Callable[[Array, Array], Any]" = np.dot if _IS_ULAB else np.ndarray.dot
largest: "Callable[[Array], float]" = np.max if _IS_ULAB else np.maximum.reduce  # of a vector
total: "Callable[..., Any]" = np.sum if _IS_ULAB else np.add.reduce  # of a vector, or along `axis=`


def count(values: Array) -> int:
    """How many are true, or not zero. A sum would not do: in ulab, six ones can make 5.999999999999999."""
    return len(np.nonzero(values)[0] if _IS_ULAB else values.nonzero()[0])


def invert(square: Array) -> Array:
    """Both libraries raise ValueError for a singular matrix, which could not be told from a bug."""
    try:
        inverse: Array = np.linalg.inv(square)
    except ValueError:
        raise ArithmeticError("a matrix is singular") from None
    return inverse


def matrix(rows: int, columns: int) -> "tuple[array[float], Array]":
    """Zeros, flat and as a matrix over the same memory. One element is far cheaper through the first."""
    cells = array("d", bytes(8 * rows * columns))
    return cells, np.frombuffer(cells).reshape((rows, columns))


def put(cells: "array[float]", first: int, values: "Sequence[float]") -> None:
    cells[first : first + len(values)] = array("d", values)


def assign(target: Array, value: Array) -> None:
    """`target[:] = value` for finite numbers, without the copy of the value that ulab would make."""
    if _IS_ULAB:
        target *= 0.0
        target += value
    else:
        target[...] = value


def subtract_product(target: Array, left: Array, right: Array, scratch: Array) -> None:
    """`target -= left @ right`, with no new matrix. `scratch` has the target's shape, and is finite."""
    if not _IS_ULAB:
        target -= left.dot(right, scratch)
        return
    depth = right.shape[0]
    for index in range(depth):
        assign(scratch, right[index] if depth > 1 else right)
        scratch *= left[:, index : index + 1] if depth > 1 else left
        target -= scratch
