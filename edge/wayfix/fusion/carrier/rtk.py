"""RTK: differential code, then differential phase, then integers; against one base or several."""

import math

from wayfix.fusion.carrier.baseline import Baseline
from wayfix.fusion.carrier.block import Squares, antenna_offset_ned_m
from wayfix.fusion.carrier.phase import fuse_phases
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.fusion.satellite_aid import SatelliteAid
from wayfix.geodesy.rotations import norm
from wayfix.gnss.base_station import relinearise
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import USUAL_SATELLITES
from wayfix.gnss.sky import Sky
from wayfix.matrices import Workspace
from wayfix.priors_format import Section
from wayfix.records import BaseEpoch, Correction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from wayfix.fusion.carrier.network import Network

_LINEAR_M = 1.0
_USUAL_SETS = 8  # on each band
# What stays in a position for minutes, and so escapes the covariance.
_FLOORS_M = {"differential": 0.4, "float": 0.15, "fixed": 0.008}


class Rtk(SatelliteAid):
    name, takes, needs = "differential code", (BaseEpoch, Correction), ("slots",)

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        assert sky is not None
        settings = ins.settings.gnss
        self._squares = Squares(settings.slots * settings.bases)
        members = Workspace(min(settings.bands, 2) ** 2 * _USUAL_SETS * USUAL_SATELLITES)
        self._baselines = [
            Baseline(ins, sky, priors, self._squares, members, seat) for seat in range(settings.bases)
        ]
        self._antennas: list[Correction] = []  # they outlast a reset
        super().__init__(ins, sky, priors)

    def reset(self) -> None:
        self._phases_used = 0
        self._network: Network | None = None
        for baseline in self._baselines:
            baseline.clear()

    def accept(self, record: "BaseEpoch | Correction") -> None:
        if isinstance(record, BaseEpoch):
            if not 6e6 < norm(record.position_ecef_m) < 7e6:
                self.ins.journal.count("base epochs with no position on the Earth")
            if not self._network and (record.station or len(self._baselines) > 1):
                from wayfix.fusion.carrier import network

                self._network = network.Network(self.ins, self._baselines, self._antennas)
            (self._network or self._baselines[0]).take(record)
        elif hasattr(record, "patterns"):
            whose = type(record), getattr(record, "station", "")
            self._antennas[:] = [
                each for each in self._antennas if (type(each), getattr(each, "station", "")) != whose
            ]
            self._antennas.append(record)
            if not self._network:
                self._baselines[0].set_antennas(self._antennas)
        elif hasattr(record, "wet_m"):
            from wayfix.gnss.weather import LocalWeather

            self.sky.weather = LocalWeather(record)  # type: ignore[arg-type]

    def save(self, priors: Section) -> None:
        for baseline in self._baselines:
            baseline.save(priors)

    def apply(self, epoch: GnssEpoch, age_s: float) -> "Iterator[None]":
        ins, rover, seen = self.ins, epoch.linearised, []
        if self._network:
            self._network.choose(rover, epoch.time_s)
        for baseline in self._baselines:
            yield from baseline.base.prepare(rover.ranges.time_s)
            if baseline.observe(rover) and not self.is_left_out:
                seen.append(baseline)
                yield
        seen = (yield from self._fuse_codes(seen, epoch, age_s)) if seen else []
        if not seen:
            return
        if norm(antenna_offset_ned_m(ins, rover.place, age_s)) > _LINEAR_M:
            epoch.linearised = Linearisation(rover.ranges, ins.antenna_at(age_s)[0])
            for baseline in seen:
                relinearise(baseline.differences, rover, epoch.linearised)
        yield from self._fuse_phases(seen, epoch, age_s)
        floor_m, ins.status = min([(_FLOORS_M[each.status], each.status) for each in seen])
        ins.floor_m = math.sqrt(floor_m**2 + max([each.base.apart_m for each in seen]) ** 2)
        epoch.carrier_satellites = max([len(baseline.differences) for baseline in seen])
        for baseline in seen:
            baseline.differences = []  # they are most of an epoch's memory

    def _fuse_codes(
        self, seen: "list[Baseline]", epoch: GnssEpoch, age_s: float
    ) -> "Generator[None, None, list[Baseline]]":
        """Gives those whose codes told something."""
        ins, place, fused, used, offered = self.ins, epoch.linearised.place, [], 0, 0
        share = epoch.pseudorange_share(ins, self._phases_used)
        if ins.settings.gnss.ambiguities == "instant":  # epochs are independent, so these are white noise
            for baseline in seen:
                baseline.phase.pool.forget()
            if not (ins.is_aligned or ins.settings.vehicle.static):
                ins.put_antenna(place, age_s)
            share = 1.0
        for baseline in seen:
            baseline.phase.begin(baseline.base.far_ned_m, epoch.time_s, epoch.linearised.zenith_sigma_m)
        if self._network:
            self._network.tie(seen)
            share *= self._network.code_share(len(seen))
        for baseline in seen:
            fit = yield from baseline.fuse_code(place, age_s, share)
            if fit:
                self.note(fit)
                fused.append(baseline)
                used, offered = used + fit.used, offered + fit.offered
            yield
        epoch.carrier_code_share = used / (offered or 1)
        return fused

    def _fuse_phases(self, seen: "list[Baseline]", epoch: GnssEpoch, age_s: float) -> "Iterator[None]":
        ins, place, time_s = self.ins, epoch.linearised.place, epoch.time_s
        tracked = [each.phase.track(each.differences, each.noise(), time_s) for each in seen]
        phases, shared = self._network.join(seen, tracked) if self._network else (tracked[0], [])
        self._phases_used = yield from fuse_phases(
            ins, seen[0].phase.pool, self._squares, phases, place, age_s, shared, is_wary=True
        )
        ins.fixed_ambiguities = 0
        for baseline in seen:
            baseline.status = yield from baseline.phase.fix(baseline.differences, place, time_s, age_s)
