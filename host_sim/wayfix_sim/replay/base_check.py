"""Compares each position that a base is said to have with its own single-point fix."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from wayfix.geodesy.earth import ned_from_ecef, to_ecef, to_geodetic
from wayfix.records import BaseEpoch, Epoch, Record
from wayfix_sim.formats.source import Vector
from wayfix_sim.replay.rough_fix import RoughFix
from wayfix_sim.times import describe_time

_FIXES = 5
_MOST_TRIES = 200
_MOST_WARNINGS = 3
# One frequency under an active ionosphere is up to about 10 m off, and twice that in height.
_FAR_HORIZONTAL_M, _FAR_VERTICAL_M = 15.0, 30.0


class BaseCheck:
    def __init__(self, systems: str, warnings: list[str]) -> None:
        self.warnings = warnings
        self._rough = RoughFix(systems)

    def watch(self, records: Iterable[Record]) -> Iterator[Record]:
        stations: dict[str, _Station] = {}
        for record in records:
            if type(record) is BaseEpoch:
                if record.station not in stations:
                    stations[record.station] = _Station(record.station, self._rough, self.warnings)
                stations[record.station].take(record)
            else:
                self._rough.take(record)
            yield record
        for station in stations.values():
            station.judge()


class _Station:
    def __init__(self, name: str, rough: RoughFix, warnings: list[str]) -> None:
        self._whose, self._rough, self._warnings = f"{name}'s" if name else "the base's", rough, warnings
        self._stated_ecef_m: Vector = (0.0, 0.0, 0.0)
        self._fixes_ecef_m: list[Vector] = []
        self._from_s, self._tries = 0.0, 0

    def take(self, epoch: BaseEpoch) -> None:
        if math.dist(epoch.position_ecef_m, self._stated_ecef_m) > 1.0:
            self.judge()
            self._stated_ecef_m, self._from_s, self._tries = epoch.position_ecef_m, epoch.time_s, 0
        if len(self._fixes_ecef_m) < _FIXES and self._tries < _MOST_TRIES:
            self._tries += 1
            if place := self._rough.place(Epoch(epoch.time_s, epoch.observations), None):
                self._fixes_ecef_m.append(to_ecef(*place))

    def judge(self) -> None:
        fixes, self._fixes_ecef_m = self._fixes_ecef_m, []
        if not fixes or len(self._warnings) >= _MOST_WARNINGS:
            return
        own = np.median(fixes, axis=0)
        latitude_rad, longitude_rad, _ = to_geodetic(self._stated_ecef_m)
        north_m, east_m, down_m = np.dot(
            ned_from_ecef(latitude_rad, longitude_rad), own - self._stated_ecef_m
        )
        if math.hypot(north_m, east_m) > _FAR_HORIZONTAL_M or abs(down_m) > _FAR_VERTICAL_M:
            self._warnings.append(
                f"{self._whose} position from {describe_time(self._from_s)} on is "
                f"{math.dist(own, self._stated_ecef_m):.0f} m from its own single-point fix, "
                f"{own[0]:.0f},{own[1]:.0f},{own[2]:.0f}, and the track shifts with it; check --base-position"
            )
