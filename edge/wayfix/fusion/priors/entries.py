"""One state as a stored number, and back."""

import math

from wayfix.fusion.ins import Ins
from wayfix.geodesy import timescales

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Section = dict[str, Any]

_DOUBLING_DAYS = 4.0  # a prior's added variance doubles in this time, and grows on at that rate


class Entry:
    """The stored number is `offset + state / unit`. Between drives it moves by about `shift`."""

    def __init__(self, name: str, index: int, shift: float, unit: float = 1.0, offset: float = 0.0) -> None:
        self.name, self.index, self.shift, self.unit, self.offset = name, index, shift, unit, offset

    def load(self, ins: Ins, section: "Section", time_s: float) -> bool:
        stored = section["values"].get(self.name)
        if stored is None:
            return False
        age_days = abs(time_s - section["gps_time_s"]) / timescales.DAY_S
        variance = stored["sigma"] ** 2 + self.shift**2 * (1 + age_days / _DOUBLING_DAYS)
        ins.values[self.index] = (stored["value"] - self.offset) * self.unit
        ins.ekf.reset(self.index, min(self.unit * math.sqrt(variance), ins.sigma(self.index)))
        return True

    def stored(self, ins: Ins) -> "Section":
        value = self.offset + ins.values[self.index] / self.unit
        return {"value": round(value, 6), "sigma": round(ins.sigma(self.index) / self.unit, 6)}


def dated(ins: Ins, values: "Section") -> "Section":
    year, month, day = timescales.to_calendar(ins.time_s)[:3]
    return {"date": f"{year}-{month:02}-{day:02}", "gps_time_s": int(ins.time_s), "values": values}
