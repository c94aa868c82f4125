"""Feeds the core the ocean loading of the nearest site in the BLQ files."""

import math
from collections.abc import Iterable, Iterator

from wayfix.corrections import OceanLoading
from wayfix.geodesy.earth import to_ecef
from wayfix.records import Epoch, Record
from wayfix_sim.formats.products.blq import Blq, LoadedSite
from wayfix_sim.formats.source import Reading, Vector, names_of
from wayfix_sim.replay.rough_fix import RoughFix

_FARTHEST_M = 50e3  # at a coast, the loading changes by some millimetres over this
_LOOK_AGAIN_S = 600.0
_NONE = OceanLoading("", (), ())


class LoadingFeed:
    def __init__(self, files: list[Blq], systems: str) -> None:
        self._names, self._rough = names_of(files), RoughFix(systems)
        self._sites = [site for file in files for site in file.read(Reading())]
        self._used: dict[str, None] = {}  # in order

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        held, due_s = _NONE, -math.inf
        for record in records:
            self._rough.take(record)
            if (
                type(record) is Epoch
                and record.time_s >= due_s
                and (place := self._rough.place(record, None))
            ):
                nearest, due_s = self._nearest(place), record.time_s + _LOOK_AGAIN_S
                if nearest is not held:
                    held, self._used[nearest.name] = nearest, None
                    yield nearest
            yield record

    def remarks(self) -> list[str]:
        if names := ", ".join(filter(None, self._used)):
            return [f"{self._names}: the ocean loading is that of {names}"]
        return [f"{self._names} is not used: none of its sites has a lon/lat within {_FARTHEST_M / 1e3:g} km"]

    def _nearest(self, place: Vector) -> OceanLoading:
        def away_m(site: LoadedSite) -> float:
            if site.place_rad is None:  # a lone site is meant for this run
                return 0.0 if len(self._sites) == 1 else math.inf
            return math.dist(to_ecef(*site.place_rad, 0.0), to_ecef(place[0], place[1], 0.0))

        site = min(self._sites, key=away_m)
        return site.loading if away_m(site) <= _FARTHEST_M else _NONE
