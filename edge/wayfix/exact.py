"""Times and places that stay exact where floats are single. See docs/single-precision.md.

A single-precision float holds GPS seconds to 128 s, and a longitude to 1.2 m. There, the functions below
give a `Time` or an `Angle`, which computes as a number does. With doubles they give plain floats.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

IS_SINGLE = float("16777217") == float("16777216")
FLOAT, FLOAT_BYTES = ("f", 4) if IS_SINGLE else ("d", 8)  # for `array`, and so for `np.frombuffer`

if IS_SINGLE and not TYPE_CHECKING:
    from wayfix.exact_numbers import NUMBERS, angle, degrees, radians, seconds, split_degrees, split_seconds
else:
    NUMBERS = (int, float)  # for `isinstance`
    radians: "Callable[[float], float]" = math.radians  # for a latitude or a longitude
    degrees: "Callable[[float], float]" = math.degrees

    def seconds(whole_s: int, rest_s: float = 0.0) -> float:
        """An instant, and still one when multiplied or divided. `rest_s` may be of any size."""
        return float(whole_s) + rest_s

    def angle(count: int, per_degree: int, rest: float = 0.0) -> float:
        """A latitude or longitude in degrees, from a whole number of small units and a part of one."""
        return (count + rest) / per_degree

    def split_seconds(time_s: float) -> "tuple[int, float]":
        """Whole seconds, and a fraction from 0 to 1."""
        whole_s = math.floor(time_s)
        return whole_s, time_s - whole_s

    def split_degrees(angle_deg: float) -> "tuple[int, float]":
        """Whole millionths of a degree, and a fraction of one from 0 to 1."""
        return split_seconds(angle_deg * 1e6)


__all__ = [
    "FLOAT", "FLOAT_BYTES", "IS_SINGLE", "NUMBERS", "angle", "degrees", "radians", "seconds",
    "split_degrees", "split_seconds",
]  # fmt: skip
