"""The work of `wayfix vapour`: PPP's zenith delays and water beside those of a weather model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from wayfix.geodesy.earth import to_ecef, to_geodetic
from wayfix.geodesy.rotations import Vector
from wayfix.geodesy.timescales import to_week
from wayfix.gnss.troposphere import zenith_delay_m
from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.details import is_details
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import find_sources
from wayfix_sim.formats.source import Kind, Reading, Source, names_of
from wayfix_sim.weather.atmosphere import Atmosphere
from wayfix_sim.weather.seasons import SeasonalFit, fit_seasons

SAME_PLACE_M = 50e3
_RESTART_S = 600.0  # after such a gap, PPP converges anew
_POSSIBLE_M = (0.0, 3.5)


class Row(NamedTuple):
    """After the time, its fields are the columns of the CSV."""

    time_s: float
    zenith_delay_m: float
    model_zenith_delay_m: float
    standard_zenith_delay_m: float
    precipitable_water_mm: float
    model_precipitable_water_mm: float
    pressure_hpa: float
    temperature_c: float


@dataclass
class Series:
    path: Path
    rows: list[Row]
    place: Vector  # the median

    def mean(self) -> Row:
        return Row(*np.mean(self.rows, axis=0).tolist())


@dataclass
class Study:
    atmosphere: Atmosphere
    paths: list[Path]
    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def common_place(self) -> Vector | None:
        """None if the tracks are of several places."""
        positions_m = np.array([to_ecef(*each.place) for each in self.series])
        middle_m = np.median(positions_m, axis=0)
        is_one = np.linalg.norm(positions_m - middle_m, axis=1).max() <= SAME_PLACE_M
        if not is_one:
            return None
        latitude_rad, longitude_rad, _ = to_geodetic(tuple(middle_m.tolist()))
        return latitude_rad, longitude_rad, float(np.median([each.place[2] for each in self.series]))

    def fit(self) -> SeasonalFit:
        """Raises ValueError, with the reason, if the tracks allow none."""
        if self.common_place() is None:
            raise ValueError(f"the tracks are not within {SAME_PLACE_M / 1e3:g} km of one place")
        rows = [row for each in self.series for row in each.rows]
        excess_mm = [row.precipitable_water_mm - row.model_precipitable_water_mm for row in rows]
        return fit_seasons(np.array([row.time_s for row in rows]), np.array(excess_mm))


def study(
    files: Sequence[Path], settle_s: float, pressure_hpa: float | None, temperature_c: float | None
) -> Study:
    """Raises InputError."""
    found = find_sources(path for path in files if not is_details(path))
    weather = [source for source in found.sources if Kind.WEATHER in source.kinds]
    atmosphere = Atmosphere(weather, pressure_hpa, temperature_c)
    if not atmosphere.model:
        cause = "no weather model is among the files; add a GPT2, GPT2w or GPT3 grid, such as gpt3_5.grd"
        raise InputError(names_of(found.sources) or files[0], "; ".join([cause, *found.omissions()]))
    result = Study(atmosphere, [source.path for source in found.sources], notes=found.notes())
    for source in found.sources:
        if source in weather or not source.kinds:
            continue
        series = _series(source, atmosphere, settle_s, result.notes)
        if isinstance(series, Series):
            result.series.append(series)
        elif source.path in found.named:
            raise InputError(source.path, series)
        else:
            result.notes.append(f"{source.path} is not used: it {series}")
    result.series.sort(key=lambda each: each.rows[0].time_s)
    return result


def _series(source: Source, atmosphere: Atmosphere, settle_s: float, notes: list[str]) -> Series | str:
    """Or why there is none."""
    if Kind.TRACK not in source.kinds:
        return "is no track; make one with wayfix replay in ppp mode"
    reading, rows, places, start_s, last_s = Reading(), [], [], -math.inf, -math.inf
    for found in in_order(source, Kind.TRACK, reading):
        if not isinstance(found, Solution) or (delay_m := found.zenith_delay_m) is None:
            continue
        if not _POSSIBLE_M[0] < delay_m < _POSSIBLE_M[1]:
            reading.count("rows with an impossible zenith delay skipped")
            continue
        start_s, last_s = found.time_s if found.time_s - last_s > _RESTART_S else start_s, found.time_s
        if last_s - start_s >= settle_s:
            places.append(
                (math.radians(found.latitude_deg), math.radians(found.longitude_deg), found.height_m)
            )
            rows.append(_row(atmosphere, last_s, places[-1], delay_m))
    notes += [f"{source.path}: {remark}" for remark in reading.remarks()]
    if not rows and last_s > 0:
        return f"has no zenith delay after the {settle_s / 60:g} minutes in which PPP settles; lower --settle"
    if not rows:
        return "; ".join(["has no zenith delays, which only ppp mode writes", *reading.remarks()])
    angles_rad = np.unwrap(places, axis=0)[:, :2]  # across the date line too
    latitude_rad, longitude_rad = np.median(angles_rad, axis=0).tolist()
    return Series(source.path, rows, (latitude_rad, longitude_rad, float(np.median(places, axis=0)[2])))


def _row(atmosphere: Atmosphere, time_s: float, place: Vector, delay_m: float) -> Row:
    air = atmosphere.at_antenna(time_s, place)
    return Row(
        time_s,
        delay_m,
        air.dry_m(place) + air.wet_m,
        zenith_delay_m(place[0], place[2]),
        atmosphere.water_mm(delay_m, time_s, place),
        air.water_mm,
        air.pressure_hpa,
        air.temperature_c,
    )


def write_series(stream: TextIO, series: Sequence[Series]) -> None:
    """`track` counts from 1, in the order of the tracks' first rows."""
    stream.write(",".join(["gps_week", "gps_tow_s", *Row._fields[1:], "track"]) + "\n")
    for number, each in enumerate(series, 1):
        for row in each.rows:
            week, tow_s = to_week(round(row.time_s, 3))
            cells = [f"{value:.4f}" for value in row[1:4]] + [f"{value:.2f}" for value in row[4:]]
            stream.write(f"{week},{tow_s:.3f},{','.join(cells)},{number}\n")
