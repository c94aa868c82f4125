"""The best that the files say of the air: a climate, moved to the measured pressure and temperature."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.rotations import Vector
from wayfix.gnss.precise.vapour import mean_temperature_k, water_mm_per_m
from wayfix.gnss.weather import LAPSE_K_PER_M, pressure_ratio
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rinex.met import Readings, RinexMet
from wayfix_sim.formats.source import Reading, Source, names_of
from wayfix_sim.formats.weather.gpt import GptGrid
from wayfix_sim.formats.weather.record import WeatherRecordFile
from wayfix_sim.weather.climate import (
    Air,
    Climate,
    bounded_height_m,
    grid_climate,
    record_climate,
    standard_air,
)

# The climate is worked out once in each cell of this size. At their edges it steps by under 0.3 mm.
_CELL_S, _CELL_RAD, _CELL_M = 3600.0, 2e-4, 20.0
# A reading counts fully within the first of each pair, and not at all beyond the second.
_FADE_S, _FADE_M = (3600.0, 6 * 3600.0), (30e3, 150e3)
_MOST_OFF_HPA = 70.0  # from the climate: more than the deepest lows outside tropical storms
_OUT_OF_REACH = "readings are over an hour or 30 km away at times; the model takes over there"
_IMPOSSIBLE = "pressures far from any at this height are not used; were they reduced to sea level?"


class _Sample(NamedTuple):
    time_s: float
    value: float
    station: Readings


def _fade(value: float, limits: tuple[float, float]) -> float:
    return min(max((limits[1] - value) / (limits[1] - limits[0]), 0.0), 1.0)


class Atmosphere:
    """Raises InputError for a bad grid or record. A bad file of measurements is only remarked on."""

    def __init__(
        self, sources: Sequence[Source], pressure_hpa: float | None = None, temperature_c: float | None = None
    ) -> None:
        """A typed pressure or temperature is that at the antenna, and counts for the water alone."""
        self._typed_hpa, self._typed_c = pressure_hpa, temperature_c
        self._remarks: list[str] = []
        self._troubles = set[str]()
        self.model = self._choose_model(sources)
        self.climate: Climate = standard_air
        if isinstance(self.model, GptGrid):
            self.climate = grid_climate(self.model)
        elif self.model:
            self.climate = record_climate(self.model.record)
        self._in_cell = lru_cache(maxsize=64)(lambda time_s, place: self.climate(time_s, place))
        self.measured: list[Source] = []
        self._pressures: list[_Sample] = []
        self._temperatures: list[_Sample] = []
        for source in sources:
            if isinstance(source, RinexMet):
                self._add_readings(source)
        for samples in (self._pressures, self._temperatures):
            samples.sort(key=lambda sample: sample.time_s)

    def _choose_model(self, sources: Sequence[Source]) -> GptGrid | WeatherRecordFile | None:
        """A record was made for this place, and may have been fitted to it. Then the richest grid."""
        records = [each for each in sources if isinstance(each, WeatherRecordFile)]
        grids = [each for each in sources if isinstance(each, GptGrid)]
        if not records:
            grids.sort(key=lambda grid: (-grid.points.shape[1], grid.step_deg))
        models: list[GptGrid | WeatherRecordFile] = [*records, *grids]
        self._remarks += [f"{each.path} is not used: {models[0].path} is the model" for each in models[1:]]
        return models[0] if models else None

    def _add_readings(self, source: RinexMet) -> None:
        try:
            found = source.read(reading := Reading())
        except InputError as error:
            self._remarks.append(f"{error}; it is not used")
            return
        self.measured.append(source)
        self._remarks += [f"{source.path}: {remark}" for remark in reading.remarks()]
        self._pressures += [_Sample(*item, found) for item in found.pressures_hpa.items()]
        self._temperatures += [_Sample(*item, found) for item in found.temperatures_c.items()]

    def usual(self, time_s: float, place: Vector) -> Air:
        """The climate alone."""
        height_m = bounded_height_m(place)
        cell = [round(angle_rad / _CELL_RAD) * _CELL_RAD for angle_rad in place[:2]]
        level_m = round(height_m / _CELL_M) * _CELL_M
        air: Air = self._in_cell(round(time_s / _CELL_S) * _CELL_S, (*cell, level_m))
        return air.lifted(height_m - level_m)

    def air(self, time_s: float, place: Vector, sensor_m: float | None = None) -> Air:
        """`sensor_m` is the height of sensors whose file has none. By default it is the place's."""
        air = self.usual(time_s, place)
        more_hpa = more_c = 0.0
        for weight, sample, rise_m in self._near(self._temperatures, time_s, place, sensor_m):
            more_c += weight * (sample.value - LAPSE_K_PER_M * rise_m - air.temperature_c)
        air = _warmed(air, more_c)
        for weight, sample, rise_m in self._near(self._pressures, time_s, place, sensor_m):
            below_c = air.temperature_c + LAPSE_K_PER_M * rise_m
            off_hpa = sample.value * pressure_ratio(below_c, rise_m) - air.pressure_hpa
            if abs(off_hpa) < _MOST_OFF_HPA:
                more_hpa += weight * off_hpa
            else:
                self._troubles.add(_IMPOSSIBLE)
        return air._replace(pressure_hpa=air.pressure_hpa + more_hpa)

    def _near(
        self, samples: list[_Sample], time_s: float, place: Vector, sensor_m: float | None
    ) -> list[tuple[float, _Sample, float]]:
        """The readings on either side, each with its weight and with the place's height above the sensor."""
        after = bisect_left(samples, time_s, key=lambda sample: sample.time_s)
        pair, found = samples[max(after - 1, 0) : after + 1], []
        shares = [_fade(abs(each.time_s - time_s), _FADE_S) for each in pair]
        if len(pair) == 2 and pair[1].time_s - pair[0].time_s < 2 * _FADE_S[1]:
            later = (time_s - pair[0].time_s) / (pair[1].time_s - pair[0].time_s)
            shares = [max(shares) * (1 - later), max(shares) * later]
        for share, sample in zip(shares, pair, strict=True):
            station = sample.station
            if station.position_ecef_m:
                share *= _fade(math.dist(station.position_ecef_m, to_ecef(*place)), _FADE_M)
            if share:
                height_m = sensor_m if station.height_m is None else station.height_m
                rise_m = 0.0 if height_m is None else bounded_height_m(place) - height_m
                found.append((share, sample, rise_m))
        if samples and sum(share for share, _, _ in found) < 0.999:
            self._troubles.add(_OUT_OF_REACH)
        return found

    def at_antenna(self, time_s: float, place: Vector) -> Air:
        """With what was typed."""
        air = self.air(time_s, place)
        if self._typed_c is not None:
            air = _warmed(air, self._typed_c - air.temperature_c)
        return air if self._typed_hpa is None else air._replace(pressure_hpa=self._typed_hpa)

    def water_mm(self, zenith_delay_m: float, time_s: float, place: Vector) -> float:
        air = self.at_antenna(time_s, place)
        return (zenith_delay_m - air.dry_m(place)) * water_mm_per_m(air.mean_k)

    def remarks(self) -> list[str]:
        return self._remarks + [f"{names_of(self.measured)}: {trouble}" for trouble in sorted(self._troubles)]


def _warmed(air: Air, more_c: float) -> Air:
    more_k = mean_temperature_k(more_c) - mean_temperature_k(0.0)
    return air._replace(temperature_c=air.temperature_c + more_c, mean_k=air.mean_k + more_k)
