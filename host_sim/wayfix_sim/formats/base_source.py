"""A file of observations, read as a base station's."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from wayfix.geodesy.earth import displace, to_ecef, to_geodetic
from wayfix.records import BaseEpoch, Epoch
from wayfix.wire.base_station import BaseStation
from wayfix.wire.reports import StationPosition
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Source, Vector

_MOST_WAITING = 600  # epochs; a station tells its position at least once a minute
_SAME_PLACE_M = 0.001


def antenna_of(marker_ecef_m: Vector, marker_offset_ned_m: Vector) -> Vector:
    if not any(marker_offset_ned_m):
        return marker_ecef_m
    north_m, east_m, down_m = marker_offset_ned_m
    return to_ecef(*displace(to_geodetic(marker_ecef_m), (-north_m, -east_m, -down_m)))


class BaseSource(Source):
    """`position_ecef_m` overrules the file's. Like a RINEX header's, it is the marker's."""

    kinds = (Kind.BASE,)

    def __init__(self, source: Source, position_ecef_m: Vector | None) -> None:
        super().__init__(source.path)
        self.format_name, self.receiver = source.format_name, source.station_receiver()
        self.antenna, self.station = source.antenna, ""  # the latter is set among several at once
        self.source, self.given_ecef_m = source, position_ecef_m

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> None:
        """Nothing in a file says that it is a base's."""

    def records(self, kind: Kind, reading: Reading) -> Iterator[BaseEpoch]:
        place: Vector | None = None
        for epoch in self._at_marker(reading):
            if reading.marker_offsets:
                offsets = [offset for from_s, offset in reading.marker_offsets if from_s <= epoch.time_s]
                epoch.position_ecef_m = antenna_of(epoch.position_ecef_m, (offsets or [(0, 0, 0)])[-1])
            if place and math.dist(place, epoch.position_ecef_m) > _SAME_PLACE_M:
                reading.count("changes of the base's position")
            place, epoch.station = epoch.position_ecef_m, self.station
            yield epoch
        if place is None and reading.problems["epochs without the base's position dropped"]:
            cause = "gives no position for the base, in a header or as RTCM 1005 or 1006"
            raise InputError(self.path, cause + "; give it with --base-position X,Y,Z")

    def _at_marker(self, reading: Reading) -> Iterator[BaseEpoch]:
        station, waiting = BaseStation(self.given_ecef_m, self.receiver), deque[Epoch]()
        for record in self.source.station_records(reading):
            if isinstance(record, Epoch):
                waiting.append(record)
            else:
                station.take(record)
            if isinstance(record, Epoch | StationPosition):
                while waiting and (located := station.locate(waiting[0])):
                    waiting.popleft()
                    yield located
            if len(waiting) > _MOST_WAITING:
                waiting.popleft()
                reading.count("epochs without the base's position dropped")
        for _ in waiting:
            reading.count("epochs without the base's position dropped")
