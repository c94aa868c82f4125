"""Feeds IONEX maps or NeQuick G to the core, as polynomials over the sky of where the vehicle roughly is."""

from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from wayfix.arrays import Array
from wayfix.gnss import local_ionosphere
from wayfix.gnss.local_ionosphere import SPAN_S
from wayfix.records import Epoch, Ionosphere, Record
from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Source, Vector, names_of
from wayfix_sim.replay.rough_fix import RoughFix

if TYPE_CHECKING:
    from wayfix_sim.ionosphere.maps import IonexModel
    from wayfix_sim.ionosphere.nequick_g import NequickModel

_RINGS = ((6, 9), (16, 8), (38, 5), (90, 1))  # elevation in degrees, and rays around it; more fit no better
_RETRY_S = 10.0
_INSTALL = "the nequick package: pip install --no-deps nequick"


def sample_rays() -> tuple[Array, Array]:
    """Azimuths and elevations in radians."""
    rays = [
        (360 * (at + 0.5 * ring) / count, up)
        for ring, (up, count) in enumerate(_RINGS)
        for at in range(count)
    ]
    azimuth_rad, elevation_rad = np.radians(rays).T
    return azimuth_rad, elevation_rad


class LocalModels:
    def __init__(self, settings: Settings, maps: list[Source]) -> None:
        self.remarks: list[str] = []
        self._choice, self._maps = settings.gnss.ionosphere, maps
        self._models: dict[str, IonexModel | NequickModel] = {}
        self._served: set[str] = set()
        # The carrier modes cancel the ionosphere or estimate it, so there NeQuick G would only cost time.
        is_needed = self._choice == "auto" and settings.gnss.mode not in ("ppp", "rtk")
        self._wants_nequick = is_needed or self._choice == "nequick"
        if self._choice == "ionex" and not maps:
            raise InputError("--ionosphere", "ionex needs an IONEX file, and there is none")
        if self._choice == "nequick" and not find_spec("nequick"):
            raise InputError("--ionosphere", "nequick needs " + _INSTALL)
        if maps and self._choice in ("auto", "ionex"):
            from wayfix_sim.ionosphere import maps as ionex

            self._models["ionex"] = ionex.IonexModel(source.path for source in maps)
        self._rough = RoughFix(settings.gnss.systems)
        self._rays = sample_rays()
        self._fitter = np.linalg.pinv(local_ionosphere.basis(*self._rays).T)
        self._place: Vector | None = None
        self._ends: dict[str, tuple[float, Array | None]] = {}
        self._due_s = -np.inf

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            if type(record) is Epoch:
                if self._models and record.time_s >= self._due_s:
                    yield from self._fitted(record)
            elif isinstance(record, Ionosphere) and record.model == "nequick":
                self._take_nequick(record)
            else:
                self._rough.take(record)
            yield record
        if "ionex" in self._models and "ionex" not in self._served:
            self.remarks.append(
                f"{names_of(self._maps)}: not used; its maps do not cover this time and place"
            )

    def _take_nequick(self, record: Ionosphere) -> None:
        if not self._wants_nequick or len(record.coefficients) != 3 or not any(record.coefficients):
            return
        if find_spec("nequick"):
            from wayfix_sim.ionosphere.nequick_g import NequickModel

            self._models["nequick"] = NequickModel(record.coefficients)
        elif not self.remarks:
            self.remarks.append("Galileo's ionosphere model is often the best, but needs " + _INSTALL)

    def _fitted(self, epoch: Epoch) -> Iterator[Ionosphere]:
        self._place = self._locate(epoch) or self._place
        start_s = epoch.time_s // SPAN_S * SPAN_S
        self._due_s = start_s + SPAN_S if self._place else epoch.time_s + _RETRY_S
        for name in sorted(self._models) if self._place else ():  # maps first
            first, last = self._terms(name, start_s), self._terms(name, start_s + SPAN_S)
            if first is not None and last is not None:
                self._served.add(name)
                yield Ionosphere("local-" + name, (*first.tolist(), *last.tolist()), start_s)
                return

    def _locate(self, epoch: Epoch) -> Vector | None:
        """Without GLONASS where the others suffice: its orbits take most of the time."""
        others = Epoch(epoch.time_s, [each for each in epoch.observations if each.satellite[0] != "R"])
        return self._rough.place(others, self._place) or self._rough.place(epoch, self._place)

    def _terms(self, name: str, time_s: float) -> Array | None:
        """One span's end is the next one's start, so the delays do not jump."""
        if self._place and (name not in self._ends or self._ends[name][0] != time_s):
            delay_m = self._models[name].delay_m(time_s, self._place, *self._rays)
            self._ends[name] = (time_s, None if delay_m is None else self._fitter @ delay_m)
        return self._ends[name][1]
