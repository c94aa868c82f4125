"""What the drive says about one key of the rig."""

import math
from dataclasses import dataclass
from typing import Any

import tomlkit

from wayfix.geodesy.timescales import leap_seconds
from wayfix_sim.calibrate.signals import Estimate
from wayfix_sim.formats.rig import Rig

ABSORBED_DELAY_S = 0.25
SURE_SIGMAS = 3.0

# Stored details files hold warnings among their notes, and a report knows them by these words.
NO_RIG_FITS = "no rig can describe the IMU"
RIG_STANDS = "The rig's value is used; `wayfix calibrate` writes a new rig"
CLOCK_CORRECTED = "The stamps are corrected by that"

_VAGUEST_DELAY_S = 0.15
_NEAR_LEAP_S = 1.5


@dataclass(frozen=True)
class Parameter:
    """`value` is None where the drive could not show it; `remark` gives the uncertainty, or the reason.

    `misfit` is how far the rig, or its default, surely is from it; the filter absorbs a misfit of 1.
    """

    key: str  # dotted
    value: Any
    remark: str
    misfit: float = 0.0

    def setting(self) -> str:
        return self.key if self.key == "beacons.places" else f"{self.key} = {as_toml(self.value)}"

    def put_into(self, rig: Rig) -> None:
        table, key = self.key.split(".")
        rig.setdefault(table, {})[key] = self.value


def is_rig_warning(note: str) -> bool:
    return note.startswith(NO_RIG_FITS) or note.endswith((RIG_STANDS, CLOCK_CORRECTED))


def as_toml(value: Any) -> str:
    return str(tomlkit.item(value).as_string())


def stated(rig: Rig, dotted: str) -> Any:
    table, key = dotted.split(".")
    return rig.get(table, {}).get(key)


def misfit(found: Estimate, present: float, absorbed: float) -> float:
    return max(abs(found.value - present) - SURE_SIGMAS * found.sigma, 0.0) / absorbed


def rounded(value: float, digits: int) -> float:
    return round(float(value), digits) + 0.0  # no minus zero


def significant(value: float, digits: int) -> float:
    return rounded(value, digits - 1 - math.floor(math.log10(value)))


def delay_parameter(key: str, delay_s: Estimate, off: float, time_s: float) -> Parameter:
    if delay_s.sigma > _VAGUEST_DELAY_S and abs(delay_s.value) < SURE_SIGMAS * delay_s.sigma:
        return Parameter(key, None, f"only that it is {delay_s.value:.1f} +/- {delay_s.sigma:.1f} s")
    remark, leap_s = f"+/- {delay_s.sigma:.3f} s", leap_seconds(time_s)
    if abs(delay_s.value + leap_s) < _NEAR_LEAP_S:
        remark += f"; the stamps are UTC taken for GPS time, {leap_s} s early"
    elif abs(delay_s.value - leap_s) < _NEAR_LEAP_S:
        remark += (
            f"; {leap_s} s late: either the positions are UTC taken for GPS time, "
            "or these stamps are GPS time taken for UTC"
        )
    return Parameter(key, rounded(delay_s.value, 3), remark, off)
