"""Sorts the files of `--base` by station, and gives each the position that was typed for it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from wayfix.records import BaseEpoch
from wayfix.wire.base_station import is_on_earth
from wayfix_sim.errors import InputError
from wayfix_sim.formats.base_source import BaseSource
from wayfix_sim.formats.source import Kind, Reading, Source, Vector
from wayfix_sim.inputs.stream import Stream

_FLAG = "--base-position"
_SAME_STATION_M, _SAME_MARKER_M = 0.5, 100.0
_LONGEST_HAND_OVER_S = 5.0  # files that overlap by no more than this follow one another


def typed_position(position: str | Sequence[float] | None) -> Vector | None:
    if position is None:
        return None
    try:
        words = re.split(r"[,;\s]+", position.strip(" \t\r\n()[]")) if isinstance(position, str) else position
        x, y, z = (float(str(word).replace("\N{MINUS SIGN}", "-")) for word in words)
    except ValueError:
        raise InputError(_FLAG, f"must be three numbers, X,Y,Z, not {position!r}") from None
    if not is_on_earth((x, y, z)):
        raise InputError(_FLAG, f"{x:g},{y:g},{z:g} is not on the Earth; give ECEF X,Y,Z in metres")
    return x, y, z


def typed_positions(typed: str | Sequence[float] | Sequence[str] | None) -> dict[str, Vector]:
    """By the start of a station's name. One without a name is under ""."""
    if typed is None or (len(typed) == 0 and not isinstance(typed, str)):
        return {}
    parts = [typed] if isinstance(typed, str) else [str(each) for each in typed]
    is_numbers = not isinstance(typed, str) and not any(re.search(r"[=,;\s]", each.strip()) for each in parts)
    found: dict[str, Vector] = {}
    for text in [",".join(parts)] if is_numbers else parts:
        name, _, numbers = text.rpartition("=")
        position = typed_position(numbers)
        if position and found.setdefault(name.strip().upper(), position) != position:
            raise InputError(_FLAG, f"gives two positions for {name or 'the base'}; name each, as NAME=X,Y,Z")
    if "" in found and len(found) > 1:
        raise InputError(_FLAG, "must name the station of each position, as NAME=X,Y,Z")
    return found


def _name_of(source: Source) -> str:
    """The marker's, or else the file's."""
    return source.marker.strip() or source.path.name


def base_sources(sources: list[Source], positions: dict[str, Vector]) -> list[BaseSource]:
    names = [_name_of(source) for source in sources]
    for start in positions:
        if not any(name.upper().startswith(start) for name in names):
            raise InputError(_FLAG, f"no base is named {start}; there are {', '.join(dict.fromkeys(names))}")
    found = []
    for source, name in zip(sources, names, strict=True):
        starts = sorted((start for start in positions if name.upper().startswith(start)), key=len)
        found.append(BaseSource(source, positions[starts[-1]] if starts else None))
    return found


@dataclass
class Station:
    name: str
    position_ecef_m: Vector  # of its antenna
    stream: Stream
    last_s: float

    def fresh_stream(self) -> Stream:
        """With remarks of its own, so that a look ahead leaves no trace in the replay's."""
        return Stream(Kind.BASE, self.stream.sources, self.stream.parts[0].reading)

    def overlap_s(self, other: "Station") -> tuple[float, float]:
        return max(self.stream.first_s, other.stream.first_s), min(self.last_s, other.last_s)


def _is_same(one: BaseSource, one_ecef_m: Vector, other: BaseSource, other_ecef_m: Vector) -> bool:
    """A header's position may be a new rough one in each file."""
    is_named_alike = _name_of(one.source) == _name_of(other.source)
    return math.dist(one_ecef_m, other_ecef_m) < (_SAME_MARKER_M if is_named_alike else _SAME_STATION_M)


def concurrent_stations(given: list[Source], reading: Reading) -> list[Station]:
    """Empty unless files of different stations overlap in time. Their epochs then bear their names."""
    sources = [source for source in given if isinstance(source, BaseSource)]
    groups: list[tuple[Vector, list[BaseSource]]] = []
    for source in sources if len(sources) > 1 else ():
        first = Stream(Kind.BASE, [source], reading).parts[0].first
        assert isinstance(first, BaseEpoch)
        same = (files for place, files in groups if _is_same(files[0], place, source, first.position_ecef_m))
        if files := next(same, None):
            files.append(source)
        else:
            groups.append((first.position_ecef_m, [source]))
    stations: list[Station] = []
    for place, files in groups if len(groups) > 1 else ():
        name, stream = _name_of(files[0].source), Stream(Kind.BASE, list(files), reading)
        name = str(files[0].path) if any(name == each.name for each in stations) else name
        stations.append(Station(name, place, stream, stream.find_last_s()))
    spans_s = (one.overlap_s(other) for at, one in enumerate(stations) for other in stations[:at])
    if not any(last_s - first_s > _LONGEST_HAND_OVER_S for first_s, last_s in spans_s):
        return []
    for station, (_, files) in zip(stations, groups, strict=True):
        for source in files:
            source.station = station.name
    return stations
