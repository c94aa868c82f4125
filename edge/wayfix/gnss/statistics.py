"""Statistics of short lists, which MicroPython has no module for."""

import math

_NORMAL_95 = 1.6448536


def median(values: "list[float]") -> float:
    """Always one of the values: halfway between a good one and an outlier, it would fit neither."""
    return sorted(values)[len(values) // 2]


def balanced_median(values: "list[float]") -> float:
    """For results that add up over time, where the upper of two middle values would drift."""
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def critical_chi_squared(freedom: int) -> float:
    """At 5%. Wilson and Hilferty's approximation, within 3% from one degree of freedom on."""
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread + _NORMAL_95 * math.sqrt(spread)) ** 3
