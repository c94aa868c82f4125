"""Lever arms. A drive may show some of an offset's three parts and not the others."""

from collections.abc import Sequence

from wayfix_sim.calibrate.parameter import Parameter, misfit, rounded
from wayfix_sim.calibrate.signals import Estimate

_PARTS = ("forward", "right", "down")
_VAGUEST_M = 0.2
_FLOOR_M = 0.03  # for what the model leaves out


def offset_parameter(
    key: str, found: Sequence[Estimate | None], present: Sequence[float], absorbed_m: float
) -> Parameter:
    """A part that the rig gives stays if the drive agrees: a tape measure is the better tool."""
    values, remarks, misfits = list(present), [], []
    for index, (name, part) in enumerate(zip(_PARTS, found, strict=True)):
        if part is None or part.sigma > _VAGUEST_M:
            remarks.append(f"{name} not shown")
            continue
        part = part.widened(_FLOOR_M)
        misfits.append(misfit(part, present[index], absorbed_m))
        if present[index] and not misfits[-1]:
            remarks.append(f"{name} as given (found {part.value:.2f} +/- {part.sigma:.2f} m)")
        else:
            values[index] = rounded(part.value, 2)
            remarks.append(f"{name} +/- {part.sigma:.2f} m")
    if not misfits:
        return Parameter(key, None, "it takes more tight turns, or better positions")
    return Parameter(key, values, "from the IMU: " + ", ".join(remarks), max(misfits))
