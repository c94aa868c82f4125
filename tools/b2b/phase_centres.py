"""From the centre of mass, which CODE's orbits follow, to the ionosphere-free phase centre.

The recording has no ANTEX. GPS takes each satellite's own igs20 offset from another recording's file. BDS-3
takes its family's mean over the seven satellites in a third. An error along the boresight shows as a constant
bias of that satellite's range. Nothing here is fitted to PPP-B2b, and variations are left out.
"""

from pathlib import Path

import numpy as np

from tools.b2b.final_products import START_S
from wayfix.arrays import Array
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.source import Reading

B1I_SHARE = 1 / (1 - (1268.52 / 1561.098) ** 2)  # of the combination with B3I

# x, y, and z of B1I and of B3I, in metres; and the family's PRNs in 2023.
_BEIDOU_FAMILIES = {
    (-0.209, 0.003, 1.506, 1.312): (19, 20, 21, 22, 23, 24, 32, 33, 36, 37, 41, 42, 45, 46),  # MEO by CAST
    (0.071, -0.007, 1.095, 1.188): (25, 26, 27, 28, 29, 30, 34, 35, 43, 44),  # MEO by SECM
    (-0.066, -0.307, 1.971, 1.522): (38, 39, 40),  # IGSO
}


def offsets_m(data: Path) -> dict[str, Array]:
    """On the IGS's body axes."""
    found = {
        each.serial: np.array(each.patterns["G1"][0])
        for each in Antex(data / "boulder-day/igs20_trim.atx.gz").read(Reading())
        if each.is_satellite and each.serial[0] == "G" and each.from_s <= START_S < each.until_s
    }
    for (x_m, y_m, first_m, second_m), numbers in _BEIDOU_FAMILIES.items():
        offset_m = np.array([x_m, y_m, second_m + B1I_SHARE * (first_m - second_m)])
        found |= {f"C{number}": offset_m for number in numbers}
    return found


def body_axes(position_m: Array, sun_m: Array) -> Array:
    """By satellite, rows x, y and z in ECEF, under nominal yaw steering."""
    z = -position_m / np.linalg.norm(position_m, axis=1, keepdims=True)
    y = np.cross(z, sun_m - position_m)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([np.cross(y, z), y, z], axis=1)
