"""Limits that a user sets on a score, such as h95=3.0."""

import math
from dataclasses import dataclass

from wayfix_sim.errors import InputError
from wayfix_sim.score.figures import Score

# A percentage must be reached; a length must not be passed.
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
}


@dataclass(frozen=True)
class Limit:
    name: str
    value: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        typed, _, number = text.partition("=")
        typed = typed.strip().lower()
        name = next((name for name, figure in FIGURES.items() if typed == figure), typed.replace("_", ""))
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
        if FIGURES[self.name].endswith("percent"):
            return f"{self.name} is {figure:.2f}%, below {self.value:g}%" if figure < self.value else None
        return f"{self.name} is {figure:.3f} m, above {self.value:g} m" if figure > self.value else None
