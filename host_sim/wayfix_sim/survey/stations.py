"""Sorts logs into stations, and finds the stations that typed names mean."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import ned_from_ecef, to_geodetic
from wayfix.geodesy.rotations import ZERO
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Vector
from wayfix_sim.inputs.stations import typed_position
from wayfix_sim.survey.logs import Log, Sightings

Typed = Mapping[str, Any] | Sequence[str] | str  # values by name, or texts of the form NAME=VALUE

_NO_MARKER = re.compile(r"[\W_]*(unknown|none|default|marker name)?[\W_]*", re.IGNORECASE)
_ENDINGS = re.compile(r"(\.(gz|bz2|xz|z|zip))*$", re.IGNORECASE)
_SAME_MARK_M = 30.0  # as far as two single-point fixes of one place lie apart
_HIGHEST_ANTENNA_M = 100.0


def ned_axes(position_ecef_m: Iterable[float]) -> Array:
    """Turns ECEF into north, east and down there."""
    x, y, z = position_ecef_m
    return np.array(ned_from_ecef(*to_geodetic((x, y, z))[:2]))


@dataclass(eq=False)
class Station:
    name: str
    logs: list[Log] = field(default_factory=list)  # in order of time
    known_ecef_m: Array | None = None
    antenna: str | None = None  # overrules the files'
    height_m: float | None = None  # likewise

    @cached_property
    def sightings(self) -> Sightings:
        return Sightings.joined([log.sightings for log in self.logs])

    @property
    def rough_ecef_m(self) -> Array | None:
        places = [log.rough_ecef_m for log in self.logs if log.rough_ecef_m is not None]
        return np.median(places, axis=0) if places else None

    @property
    def has_ephemerides(self) -> bool:
        return any(log.has_ephemerides for log in self.logs)

    def logs_within(self, first_s: float, last_s: float) -> list[Log]:
        spans = ((log, log.sightings.seconds) for log in self.logs)
        return [log for log, seconds in spans if seconds[0] <= last_s and seconds[-1] >= first_s]

    def stated_offset_ned_m(self, time_s: float) -> Vector:
        """Of the marker from the antenna's reference point, as the files have it."""
        logs = self.logs_within(time_s, time_s)
        return logs[0].marker_offset_ned_m(time_s) if logs else ZERO

    def offset_ned_m(self, time_s: float) -> Vector:
        north_m, east_m, down_m = self.stated_offset_ned_m(time_s)
        return north_m, east_m, down_m if self.height_m is None else self.height_m

    def setup_changes_s(self) -> list[float]:
        """When the antenna was exchanged or moved over its marker."""
        setups = sorted(
            (max(round(from_s), log.sightings.seconds[0]), log.antenna, offset)
            for log in self.logs
            for from_s, offset in log.marker_offsets or [(0.0, ZERO)]
        )
        return [float(new[0]) for old, new in pairwise(setups) if old[1:] != new[1:]]


def _stem(log: Log) -> str:
    name = _ENDINGS.sub("", log.path.name, count=1)
    return name.rpartition(".")[0] or name


def _can_join(station: Station, log: Log) -> bool:
    own, other = station.rough_ecef_m, log.rough_ecef_m
    is_near = own is None or other is None or math.dist(own, other) < _SAME_MARK_M
    return is_near and not any(log.is_of_another_receiver(each) for each in station.logs)


def sort_into_stations(logs: Sequence[Log], notes: list[str]) -> list[Station]:
    """By marker, or by the file's name where there is no marker or where receivers share one."""
    groups: dict[str, list[Station]] = {}
    for log in sorted(logs, key=lambda each: (each.first_s, str(each.path))):
        name = _stem(log) if _NO_MARKER.fullmatch(log.marker) else log.marker
        namesakes = groups.setdefault(name.casefold(), [])
        if not (station := next((each for each in namesakes if _can_join(each, log)), None)):
            namesakes.append(station := Station(name))
        station.logs.append(log)
    stations = [station for namesakes in groups.values() for station in namesakes]
    for namesakes in groups.values():
        if len(namesakes) > 1:
            notes.append(
                f"{len(namesakes)} stations are called {namesakes[0].name}, so their files name them"
            )
    for rename in (_stem, lambda log: str(log.path)):
        counts = Counter(station.name.casefold() for station in stations)
        for station in stations:
            if counts[station.name.casefold()] > 1:
                station.name = rename(station.logs[0])
    return sorted(stations, key=lambda station: station.name.casefold())


def pairs_of(typed: Typed, option: str, form: str) -> list[tuple[str, Any]]:
    if isinstance(typed, Mapping):
        return list(typed.items())
    pairs = []
    for text in [typed] if isinstance(typed, str) else typed:
        name, _, value = text.rpartition("=")
        if not name.strip():
            raise InputError(option, f"must be NAME={form}, not {text!r}")
        pairs.append((name.strip(), value.strip()))
    return pairs


def known_positions(typed: Typed) -> list[tuple[str, Array]]:
    positions = []
    for name, value in pairs_of(typed, "--known", "X,Y,Z"):
        try:
            positions.append((name, np.array(typed_position(value), float)))
        except InputError as error:
            raise InputError("--known", f"{name}: {error.cause}") from None
    return positions


def antenna_heights(typed: Typed) -> list[tuple[str, float]]:
    heights = []
    for name, value in pairs_of(typed, "--height", "METRES"):
        try:
            height_m = float(str(value).removesuffix("m").replace(",", "."))
        except ValueError:
            height_m = math.nan
        if not abs(height_m) <= _HIGHEST_ANTENNA_M:
            raise InputError(
                "--height", f"{name}: must be metres, up to {_HIGHEST_ANTENNA_M:g}, not {value!r}"
            )
        heights.append((name, height_m))
    return heights


def by_station(stations: Sequence[Station], pairs: list[tuple[str, Any]], option: str) -> dict[Station, Any]:
    """A name is the start of a station's, in either case. A whole name wins over a longer one."""
    values: dict[Station, Any] = {}
    for name, value in pairs:
        meant = [each for each in stations if each.name.casefold() == name.casefold()]
        meant = meant or [each for each in stations if each.name.casefold().startswith(name.casefold())]
        if len(meant) != 1:
            names = ", ".join(each.name for each in meant or stations)
            cause = f"{name} could be any of" if meant else f"no station's name starts with {name}; there are"
            raise InputError(option, f"{cause} {names}")
        if meant[0] in values and np.any(values[meant[0]] != value):
            raise InputError(option, f"is given twice for {meant[0].name}, with different values")
        values[meant[0]] = value
    return values
