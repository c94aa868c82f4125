"""The one door to numpy and ulab. Use only what both do alike: see docs/architecture.md.

The functions here give the same on both, each by its cheapest way. On ulab that spares the heap; on numpy it
skips wrappers that cost more than the arithmetic of arrays this small.
"""

from array import array

from wayfix.exact import FLOAT, FLOAT_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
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
    "IS_ULAB", "Array", "assign", "constant", "count", "invert", "largest", "matrix", "np", "product",
    "total", "vector",
]  # fmt: skip

IS_ULAB = not hasattr(np, "outer")

product: "Callable[[Array, Array], Any]" = np.dot if IS_ULAB else np.ndarray.dot
largest: "Callable[[Array], float]" = np.max if IS_ULAB else np.maximum.reduce  # of a vector
total: "Callable[..., Any]" = np.sum if IS_ULAB else np.add.reduce  # of a vector, or along `axis=`


def constant(value: float) -> "Any":
    """A number to combine with arrays. ulab would make an array of it at every use."""
    return np.array((value,)) if IS_ULAB else value


_ZERO = constant(0.0)


def count(values: Array) -> int:
    """How many are true, or not zero. A sum would not do: in ulab, six ones can make 5.999999999999999."""
    return len(np.nonzero(values)[0] if IS_ULAB else values.nonzero()[0])


def invert(square: Array) -> Array:
    """Both libraries raise ValueError for a singular matrix, which could not be told from a bug."""
    try:
        inverse: Array = np.linalg.inv(square)
    except ValueError:
        raise ArithmeticError("a matrix is singular") from None
    return inverse


def vector(size: int) -> "tuple[array[float], Array]":
    """Zeros, flat and as an array over the same memory. One element is far cheaper through the first."""
    source: Iterable[float] = range(size) if IS_ULAB else bytes(FLOAT_BYTES * size)  # bytes would be a copy
    cells = array(FLOAT, source)
    values = np.frombuffer(cells)
    if IS_ULAB:
        values *= _ZERO
    return cells, values


def matrix(rows: int, columns: int) -> "tuple[array[float], Array]":
    cells, values = vector(rows * columns)
    return cells, values.reshape((rows, columns))


def assign(target: Array, value: Array) -> None:
    """`target[:] = value` for a finite target, without the copy of the value that ulab would make."""
    if IS_ULAB:
        target *= _ZERO
        target += value
    else:
        target[...] = value
