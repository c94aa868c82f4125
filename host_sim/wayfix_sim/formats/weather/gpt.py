"""The grids of TU Wien's climate models GPT2, GPT2w and GPT3, at any spacing, whole or a region of them."""

import math
import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.errors import InputError
from wayfix_sim.formats.text import Lines, head_lines
from wayfix_sim.formats.weather.source import WeatherSource

# A point's columns. A seasonal quantity has five: a mean, then the cosine and sine of a year and of a half.
PRESSURE_PA, TEMPERATURE_K, HUMIDITY_G_PER_KG, LAPSE_K_PER_KM = (slice(at, at + 5) for at in (2, 7, 12, 17))
UNDULATION_M, ORTHOMETRIC_HEIGHT_M = 22, 23
DECREASE, MEAN_TEMPERATURE_K = slice(34, 39), slice(39, 44)  # not in GPT2

_MODELS = {34: "GPT2", 44: "GPT2w", 64: "GPT3"}  # by the number of columns
_LIMITS = (
    (0, "latitude", -90, 90),
    (1, "longitude", -180, 360),
    (PRESSURE_PA.start, "pressure in Pa", 3e4, 1.2e5),
    (TEMPERATURE_K.start, "temperature in K", 180, 330),
    (HUMIDITY_G_PER_KG.start, "humidity in g/kg", 0, 50),
    (LAPSE_K_PER_KM.start, "lapse rate in K/km", -100, 100),
    (UNDULATION_M, "undulation in m", -150, 150),
    (ORTHOMETRIC_HEIGHT_M, "height in m", -1000, 9000),
    (DECREASE.start, "lambda", -0.9, 12),
    (MEAN_TEMPERATURE_K.start, "mean temperature in K", 180, 330),
)
_HEADER = re.compile(r"\W*lat\W+lon\W+p:a0\b", re.IGNORECASE)
_COARSEST_DEG = 5.0
_MOST_POINTS = 300_000  # the finest published grid has 64,800


class Corner(NamedTuple):
    weight: float
    row: Array


def _words(line: str) -> list[str]:
    """A spreadsheet saves with commas, or with semicolons or tabs and perhaps a decimal comma."""
    line = line.replace('"', "").replace("\N{MINUS SIGN}", "-")
    is_decimal = "." not in line and len(line.replace(";", " ").split()) in _MODELS
    return line.replace(",", "." if is_decimal else " ").replace(";", " ").split()


def _is_point(line: str) -> bool:
    try:
        values = [float(word) for word in _words(line)]
    except ValueError:
        return False
    return len(values) in _MODELS and all(low <= values[at] <= high for at, _, low, high in _LIMITS[:8])


class GptGrid(WeatherSource):
    format_name = "GPT grid"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        lines = [line for line in head_lines(head[:4000]) if line.strip()][:8]
        return cls(path) if lines and (any(map(_HEADER.match, lines)) or _is_point(lines[0])) else None

    @cached_property
    def points(self) -> Array:
        """A row for each."""
        rows: list[Array] = []
        numbers, lines = [], Lines(self.path)
        for number, line in lines:
            words = _words(line)
            is_title = not rows and not (len(words) > 9 and words[0][-1].isdigit())
            if words and words[0][0] not in "%#" and not is_title:
                is_cut = number == lines.unfinished_number
                rows.append(self._row(words, len(rows[0]) if rows else 0, number, is_cut))
                numbers.append(number)
            if len(rows) > _MOST_POINTS:
                raise InputError(self.path, f"holds over {_MOST_POINTS} points, which no GPT grid does")
        if not rows:
            raise InputError(self.path, "holds no points of a grid")
        points = np.array(rows)
        for column, name, low, high in _LIMITS if points.shape[1] > DECREASE.start else _LIMITS[:8]:
            for at in np.flatnonzero((points[:, column] < low) | (points[:, column] > high))[:1]:
                raise InputError(self.path, f"{points[at, column]:g} is no {name}", f"line {numbers[at]}")
        return points

    def _row(self, words: list[str], width: int, number: int, is_cut: bool) -> Array:
        if len(words) != width if width else len(words) not in _MODELS:
            wanted = f"the lines before have {width}" if width else "GPT2 has 34, GPT2w 44 and GPT3 64"
            cause = "the file is cut off" if is_cut else f"has {len(words)} columns, where {wanted}"
            raise InputError(self.path, cause, f"line {number}")
        try:
            row = np.array(words, dtype=float)
        except ValueError:
            row = np.array([math.nan])
        if not np.abs(row).max() < 1e6:
            raise InputError(self.path, "holds something that is not a number of a grid", f"line {number}")
        return row

    @property
    def model(self) -> str:
        return _MODELS[self.points.shape[1]]

    @cached_property
    def step_deg(self) -> float:
        steps = [np.diff(np.unique(self.points[:, axis] % 360)) for axis in (0, 1)]
        return float(np.concatenate([*steps, [_COARSEST_DEG]]).min())

    def _cells(self, places_deg: Array) -> Array:
        """In steps from the first point."""
        apart_deg: Array = places_deg - self.points[0, :2]
        apart_deg[..., 1] %= 360
        return apart_deg / self.step_deg

    @cached_property
    def _rows(self) -> dict[tuple[int, int], int]:
        cells = self._cells(self.points[:, :2])
        if self.step_deg < 0.1 or np.abs(cells - cells.round()).max() > 0.01:
            raise InputError(self.path, "its points are not evenly spaced in latitude and longitude")
        return {(north, east): at for at, (north, east) in enumerate(cells.round().astype(int).tolist())}

    def corners(self, latitude_deg: float, longitude_deg: float) -> list[Corner]:
        """For bilinear interpolation. Between the last row and a pole, that row stands."""
        rows, last_deg = self._rows, 90 - self.step_deg / 2
        north, east = self._cells(
            np.array([min(max(latitude_deg, -last_deg), last_deg), longitude_deg])
        ).tolist()
        corners = []
        for row in (math.floor(north), math.floor(north) + 1):
            for column in (math.floor(east), math.floor(east) + 1):
                if (weight := (1 - abs(north - row)) * (1 - abs(east - column))) > 1e-9:
                    at = rows.get((row, column % round(360 / self.step_deg)))
                    if at is None:
                        place = f"{latitude_deg:.2f},{longitude_deg:.2f}"
                        raise InputError(self.path, f"lacks points around {place}; give the whole grid")
                    corners.append(Corner(weight, self.points[at]))
        return corners

    def details(self) -> dict[str, str]:
        return {"model": self.model, "points": f"{len(self._rows)}, every {self.step_deg:g} degrees"}
