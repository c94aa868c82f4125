"""Limits that a user sets on a score, such as h95=3.0."""

import math
from dataclasses import dataclass

from wayfix_sim.errors import InputError
from wayfix_sim.score.figures import Score

# A percentage must be reached; any other figure must not be passed.
FIGURES = {
    "hrms": "h_rms_m",
    "h95": "h_95_m",
    "hmax": "h_max_m",
    "vrms": "v_rms_m",
    "rms3d": "rms_3d_m",
    "outage": "outage_mean_h_max_m",
    "bound": "median_bound_m",
    "coverage": "coverage_percent",
    "within": "within_bound_percent",
    "vbound": "median_bound_v_m",
    "vwithin": "within_bound_v_percent",
    "heading": "heading_rms_deg",
    "roll": "roll_rms_deg",
    "pitch": "pitch_rms_deg",
    "velocity": "velocity_rms_mps",
    "fixed": "fixed_percent",
    "wrongfixes": "wrong_fixes",
    "first": "first_position_s",
    "aligned": "alignment_s",
    "referenced": "referenced_percent",
}
_UNITS = {"percent": "%", "m": " m", "deg": " deg", "mps": " m/s", "s": " s"}


def unit_of(name: str) -> str:
    """As it follows a number. Empty for a count."""
    return _UNITS.get(FIGURES[name].rpartition("_")[2], "")


def stated(name: str, value: float) -> str:
    unit = unit_of(name)
    decimals = {"%": 2, " s": 1, "": 0}.get(unit, 3)
    return f"{value:.{decimals}f}{unit}"


def figure_name(typed: str) -> str:
    """A limit's name, from that or its JSON key as people type them. It may be unknown."""
    typed = typed.strip().lower().replace("-", "_")
    return next((name for name, key in FIGURES.items() if typed == key), typed.replace("_", ""))


@dataclass(frozen=True)
class Limit:
    name: str
    value: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        typed, _, number = text.partition("=")
        name = figure_name(typed)
        try:
            value = float(number.strip().removesuffix("%"))
        except ValueError:
            value = math.nan
        if name not in FIGURES or not 0 <= value < math.inf:
            raise InputError("--limit", f"{text!r} is not NAME=NUMBER, with NAME one of {', '.join(FIGURES)}")
        if FIGURES[name].endswith("percent") and (0 < value < 1 or value > 100):
            raise InputError("--limit", f"{name} is a percentage, as in {name}=99")
        return cls(name, value)

    def miss(self, score: Score) -> str | None:
        """A sentence, if the score misses this limit. A figure that could not be taken misses it."""
        figure = getattr(score, FIGURES[self.name])
        if figure is None:
            return f"{self.name} could not be taken, so its limit of {self.value:g} is missed"
        unit = unit_of(self.name)
        side, is_missed = ("below", figure < self.value) if unit == "%" else ("above", figure > self.value)
        return (
            f"{self.name} is {stated(self.name, figure)}, {side} {self.value:g}{unit}" if is_missed else None
        )
