"""What the files of precise products share. They hold no records: `wayfix_sim.products` reads them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy import timescales
from wayfix.records import Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.times import describe_span

# The signals that IGS clocks are made from, by system: the usual pair, and then those that stand in for it.
CLOCK_SIGNALS = {
    "G": [("1W", "2W")],
    "R": [("1P", "2P")],
    "E": [("1C", "5Q"), ("1X", "5X")],
    "C": [("2I", "6I")],
    "J": [("1C", "2L"), ("1X", "2X"), ("1C", "2X")],
}

_MOST_SAMPLES = 20_000_000  # a day at 1 Hz of every satellite has 12 million
_TAI_AHEAD_OF_GPS_S = 19
_TO_GPS_TIME: dict[str, Callable[[float], float]] = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), float),
    **dict.fromkeys(("UTC", "GLO"), timescales.from_utc),
    **dict.fromkeys(("BDT", "BDS"), lambda time_s: time_s + timescales.BEIDOU_BEHIND_GPS_S),
    "TAI": lambda time_s: time_s - _TAI_AHEAD_OF_GPS_S,
}
_SATELLITE = re.compile(r"([A-Z ])([ \d]\d)", re.ASCII)


class ProductSource(Source):
    kinds = (Kind.PRODUCTS,)
    centre = ""  # the analysis centre, as the file names it

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return iter(())


@cache
def satellite_name(text: str) -> str:
    """Old files write G05 as "G 5" or "  5". Raises ValueError."""
    if not (match := _SATELLITE.fullmatch(text)):
        raise ValueError(f"{text!r} is not a satellite")
    return f"{match[1].strip() or 'G'}{int(match[2]):02d}"


def time_scale(path: Path, name: str) -> Callable[[float], float]:
    if name.strip().upper() not in _TO_GPS_TIME:
        raise InputError(path, f"unknown time system {name.strip()!r}")
    return _TO_GPS_TIME[name.strip().upper()]


@dataclass(frozen=True)
class Samples:
    """By satellite, a row for each of `times_s`. What is missing is NaN."""

    times_s: Array
    values: dict[str, Array]

    @classmethod
    def gather(cls, path: Path, found: dict[str, dict[float, tuple[float, ...]]]) -> "Samples":
        times_s = np.array(sorted(set().union(*found.values())))
        if len(times_s) < 2:
            raise InputError(path, "holds fewer than two epochs of satellites")
        if len(times_s) * len(found) > _MOST_SAMPLES:
            raise InputError(
                path, f"holds over {_MOST_SAMPLES} samples of satellites; give a file for each day"
            )
        values = {}
        for satellite, rows in found.items():
            given = np.array(list(rows.values()))
            values[satellite] = np.full((len(times_s), given.shape[1]), np.nan)
            values[satellite][np.searchsorted(times_s, list(rows))] = given
        return cls(times_s, values)

    @cached_property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.times_s)))

    def details(self) -> dict[str, str]:
        systems = "".join(sorted({satellite[0] for satellite in self.values}))
        return {
            "span": f"{describe_span(self.times_s[0], self.times_s[-1])}, every {self.interval_s:g} s",
            "satellites": f"{len(self.values)} of {systems}",
        }
