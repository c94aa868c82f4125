"""How far a drive may differ from its baseline."""

import math
from collections.abc import Sequence

from wayfix_sim.errors import InputError
from wayfix_sim.score.limits import FIGURES, figure_name, unit_of

_SHARE = 0.05  # of the baseline's figure
_LEAST = {" m": 0.01, " deg": 0.02, " m/s": 0.005, " s": 1.0, "": 0.0}
_POINTS = 0.5  # of a percentage
_CHANGES = {"apart": 0.1, "turned": 1.0, "wheelscale": 0.5}  # metres, degrees rms, percent


class Tolerances:
    """From texts such as "10%" for every figure, "h95=20%", and "h95=0.2" in the figure's unit."""

    def __init__(self, texts: Sequence[str] = ()) -> None:
        self._shares: dict[str, float] = {}
        self._amounts = dict(_CHANGES)
        for text in texts:
            typed, _, number = text.strip().rpartition("=")
            name, is_share = figure_name(typed), number.endswith("%")
            try:
                value = float(number.removesuffix("%"))
            except ValueError:
                value = math.nan
            is_known = name in FIGURES or name in _CHANGES if name else is_share
            if not (is_known and 0 <= value < math.inf) or (is_share and name in ("apart", "turned")):
                names = ", ".join([*FIGURES, *_CHANGES])
                cause = f"{text!r} is neither a percentage nor NAME=NUMBER, with NAME one of {names}"
                raise InputError("--tolerance", cause)
            if is_share and name not in _CHANGES and not (name and unit_of(name) == "%"):
                self._shares[name] = value / 100
            else:
                self._amounts[name] = value

    def of(self, name: str, before: float = 0.0) -> float:
        if name in self._amounts:
            return self._amounts[name]
        if unit_of(name) == "%":
            return _POINTS
        return max(self._shares.get(name, self._shares.get("", _SHARE)) * before, _LEAST[unit_of(name)])
