"""Simulated RTK among reflections, without an IMU. Usage: python -m tools.rtk_canyon [SEED...]"""

import sys
from collections.abc import Iterable

import numpy as np

from tools.several_bases import records_of, solve
from wayfix_sim.simulate import Drive, Receiver, Route, Scenario, Sky, Span

_OPEN_S, _CANYON_S = 20, 70


def canyon_rows(seeds: Iterable[int], bands: int) -> np.ndarray:
    """For each epoch in the canyon: whether it is fixed, its 3D error, and whether the bound holds."""
    found = []
    for seed in seeds:
        drive = Drive(
            Scenario(
                seed,
                _OPEN_S + _CANYON_S,
                route=Route(rest_s=8, stops=False),
                sky=Sky(canyons=[Span(_OPEN_S, _CANYON_S)]),
                receiver=Receiver(systems="GEC", bands=bands),
            )
        )
        rows = solve(records_of(drive), 1)[0][_OPEN_S:]
        for row, error_m in zip(rows, drive.errors_ned_m(rows), strict=True):
            found.append(
                (row.status == "fixed", np.linalg.norm(error_m), np.hypot(*error_m[:2]) < row.bound_h_m)
            )
    return np.array(found)


if __name__ == "__main__":
    print("| Bands | Fixed | Fixes over 0.1 m, 0.2 m off | Largest 3D error | Within bound |")
    print("|---" * 5 + "|")
    for bands in (2, 1):
        is_fixed, off_m, is_inside = canyon_rows([*map(int, sys.argv[1:])] or range(70, 94), bands).T
        wrong = ", ".join(str(int(is_fixed @ (off_m > limit_m))) for limit_m in (0.1, 0.2))
        fixed = f"{is_fixed.sum():.0f} of {len(is_fixed)}"
        print(f"| {bands} | {fixed} | {wrong} | {off_m.max():.1f} | {is_inside.mean():.1%} |")
