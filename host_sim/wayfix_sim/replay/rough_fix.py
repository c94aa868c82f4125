"""A position to some metres from one epoch, beside the navigator."""

import numpy as np

from wayfix.gnss import single_point
from wayfix.gnss.sky import Sky
from wayfix.pacing import whole
from wayfix.records import Epoch, Record
from wayfix.settings import Settings
from wayfix_sim.formats.source import Vector
from wayfix_sim.inputs.ephemeris_choice import Ephemeris


class RoughFix:
    def __init__(self, systems: str) -> None:
        rough = {"systems": systems, "mask_deg": 5, "bands": 1, "ionosphere": "klobuchar"}
        self._sky = Sky(Settings({"gnss": rough}).gnss, lambda _, __: None)
        self._unpacked: dict[str, Ephemeris] = {}  # most are replaced before a place is asked for

    def take(self, record: Record) -> None:
        if isinstance(record, Ephemeris):
            self._unpacked[record.satellite] = record

    def place(self, epoch: Epoch, start: Vector | None) -> Vector | None:
        """Latitude, longitude and height."""
        while self._unpacked:
            self._sky.orbits.add(self._unpacked.popitem()[1])
        ranges = self._sky.observe(epoch)
        information = np.diag([1.0] + [1e-5] * 4 + [25.0])
        point = whole(single_point.solve(ranges, start, np.zeros(6), information)) if ranges else None
        return point.place if isinstance(point, single_point.PointFix) else None
