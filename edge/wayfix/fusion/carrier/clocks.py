"""At a fixed position, what is left in a signal set's differences is its clock."""

import math

from wayfix.geodesy.rotations import dot
from wayfix.records import HALF_CYCLE_UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.base_station import Difference

    Clocks = dict[tuple[str, str], dict[str, tuple[float, float]]]


def signal_clocks(differences: "list[Difference]", offset_ned_m: "Vector") -> "Clocks":
    """By kind and family, each signal set's clock and its variance: code in metres, phase within a cycle."""
    sums: dict[tuple[str, str, str], list[float]] = {}

    def add(key: "tuple[str, str, str]", weight: float, first: float, second: float) -> None:
        total = sums.setdefault(key, [0.0, 0.0, 0.0])
        total[:] = total[0] + weight, total[1] + weight * first, total[2] + weight * second

    for each in differences:
        moved_m = dot(each.away_ned, offset_ned_m)
        for carrier, signal_set in zip(each.carriers, each.signal_sets):
            add(
                ("code", "", signal_set),
                1 / (carrier.variance_m2 + each.shared_m2),
                carrier.code_m - moved_m,
                0.0,
            )
            if carrier.phase_m is None or each.satellite[0] == "R" or carrier.lock & HALF_CYCLE_UNKNOWN:
                continue
            turn_rad = 2 * math.pi * ((carrier.phase_m - moved_m) / carrier.wavelength_m % 1)
            variance_m2 = 2 * each.phase_variance_m2(carrier)  # as much again for the position's error
            key = ("phase", str(int(carrier.frequency_hz // 1e6)), signal_set)
            add(key, carrier.wavelength_m**2 / variance_m2, math.cos(turn_rad), math.sin(turn_rad))

    clocks: Clocks = {}
    for (kind, family, signal_set), (weight, first, second) in sums.items():
        clock = first / weight if kind == "code" else math.atan2(second, first) / (2 * math.pi)
        clocks.setdefault((kind, family), {})[signal_set] = (clock, 1 / weight)
    return clocks
