"""BLQ files: the ocean loading of one or more sites, as the Onsala loading service writes them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wayfix.corrections import OceanLoading
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.source import ProductSource
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines, head_lines

_TIDES, _ROWS = 11, 6  # amplitudes up, west and south; then their phase lags
_LARGEST_M = 0.5
_PLACE = re.compile(r"lon/lat:\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)")


@dataclass(frozen=True)
class LoadedSite:
    loading: OceanLoading
    place_rad: tuple[float, float] | None  # latitude and longitude, where a comment gives them


def _row(line: str) -> list[float] | None:
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        return None
    return values if len(values) == _TIDES and math.isfinite(sum(values)) else None


class Blq(ProductSource):
    format_name = "BLQ"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        lines = [line.strip() for line in head_lines(head[:16000]) if line.strip()]
        has_comments = any(line.startswith("$$") for line in lines[:2])
        is_named = path.name.lower().removesuffix(".gz").endswith(".blq")
        return cls(path) if is_named or (has_comments and any(map(_row, lines))) else None

    def read(self, reading: Reading) -> list[LoadedSite]:
        sites, name, rows, number = [], "", list[list[float]](), 0
        place_rad: tuple[float, float] | None = None
        for number, line in Lines(self.path):
            if line.lstrip().startswith("$$"):
                if found := _PLACE.search(line):
                    place_rad = math.radians(float(found[2])), math.radians(float(found[1]))
            elif row := _row(line):
                rows.append(row)
                if len(rows) == _ROWS:
                    sites.append(LoadedSite(self._loading(name, rows, number), place_rad))
                    name, rows, place_rad = "", [], None
            elif line.strip() and (rows or name):
                raise InputError(self.path, f"{name} needs six rows of eleven numbers", f"line {number}")
            elif line.strip():
                name = line.strip()
        if rows or not sites:
            raise InputError(
                self.path, f"{name or 'a site'} needs six rows of eleven numbers", f"line {number}"
            )
        return sites

    def _loading(self, name: str, rows: list[list[float]], number: int) -> OceanLoading:
        amplitudes_m = tuple(value for row in rows[:3] for value in row)
        if not all(0 <= value < _LARGEST_M for value in amplitudes_m):
            raise InputError(self.path, f"the amplitudes of {name} are not in metres", f"line {number - 5}")
        return OceanLoading(
            name, amplitudes_m, tuple(math.radians(value) for row in rows[3:] for value in row)
        )

    def details(self) -> dict[str, str]:
        names = [site.loading.name for site in self.read(Reading())]
        return {"sites": ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")}
