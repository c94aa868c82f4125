"""RTK: differential code, then differential phase, then integers."""

from wayfix.fusion.carrier.ambiguities import Fixer
from wayfix.fusion.carrier.block import Measurement, Squares, antenna_offset_ned_m
from wayfix.fusion.carrier.differential_code import DifferentialCode
from wayfix.fusion.carrier.differential_phase import DifferentialPhase
from wayfix.fusion.carrier.pair_biases import PairBiases
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import store_section, stored_section
from wayfix.fusion.satellite_aid import SatelliteAid
from wayfix.geodesy.rotations import Vector, norm
from wayfix.gnss.base_station import BaseStation, Difference, relinearise
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import USUAL_SATELLITES, Fit
from wayfix.gnss.signals import joined
from wayfix.gnss.sky import Sky
from wayfix.matrices import Workspace
from wayfix.priors_format import Section
from wayfix.records import BaseEpoch, Correction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix.gnss.precise.antennas import AntennaPair

# Chosen on the Wettzell and Nagoya baselines.
_GLONASS_CODE_M = 1.0  # two makers' biases per channel do not cancel
_LINEAR_M = 1.0
_FEWEST_SATELLITES = 4
_LEAST_NOISE, _NOISE_MEMORY = 0.15, 200.0
_LEAST_SUCCESS = 0.5
_USUAL_SETS = 8  # on each band
# What stays in a position for minutes, and so escapes the covariance.
_FLOORS_M = {"differential": 0.4, "float": 0.15, "fixed": 0.008}


class Rtk(SatelliteAid):
    name, takes, needs = "differential code", (BaseEpoch, Correction), ("slots",)

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        settings = ins.settings.gnss
        self._squares = Squares(settings.slots)
        self._fixer = Fixer(ins, self._squares, _LEAST_SUCCESS)
        self._antennas: AntennaPair | None = None  # they outlast a reset
        self._members = Workspace(min(settings.bands, 2) ** 2 * _USUAL_SETS * USUAL_SATELLITES)
        super().__init__(ins, sky, priors)

    def reset(self) -> None:
        settings = self.ins.settings.gnss
        self._is_instant = settings.ambiguities == "instant"
        self._base = BaseStation(self.sky.twin(), settings.bands)
        self._biases = PairBiases(self.ins, not self._is_instant)
        self._phase, self._pair = DifferentialPhase(self.ins, self._squares, self._fixer, self._biases), ""
        self._misfit = self._redundancy = 10.0  # their ratio scales the code's variance to these receivers

    def accept(self, record: "BaseEpoch | Correction") -> None:
        if isinstance(record, BaseEpoch):
            self._take_epoch(record)
        elif hasattr(record, "patterns"):
            from wayfix.gnss.precise.antennas import AntennaPair

            self._antennas = self._antennas or AntennaPair()
            self._antennas.add(record)

    def _take_epoch(self, record: BaseEpoch) -> None:
        time_s = self.ins.clock.local_s(record.time_s)
        pair = joined(self.ins.settings.gnss.receiver, " | ", record.receiver)
        if not 6e6 < norm(record.position_ecef_m) < 7e6:
            self.ins.journal.count("base epochs with no position on the Earth")
        if self._base.add(record):
            self._phase.pool.forget()
            self.ins.journal.tell(time_s, "The base station changed; ambiguities start again.")
        if pair != self._pair:
            self._pair = pair
            self._biases.change_pair(self.ins.settings.gnss.receiver, record.receiver)
            self._phase.change_pair()
            section = stored_section(self.priors, "pairs", self._pair)
            if section:
                self._biases.load(section, time_s)

    def save(self, priors: Section) -> None:
        if self._biases.values():
            store_section(self.ins, priors, "pairs", self._pair, self._biases.values())

    def apply(self, epoch: GnssEpoch, age_s: float) -> "Iterator[None]":
        ins, rover, phase = self.ins, epoch.linearised, self._phase
        yield from self._base.prepare(rover.ranges.time_s)
        differences, share = self._base.differences(rover), epoch.pseudorange_share(ins, phase.used)
        if self.is_left_out or len(differences) < min(_FEWEST_SATELLITES, len(rover.ranges.satellites)):
            return
        yield
        if self._is_instant:  # epochs are independent: ambiguities and a coasting position are white noise
            phase.pool.forget()
            if not (ins.is_aligned or ins.settings.vehicle.static):
                ins.put_antenna(rover.place, age_s)
            share = 1.0
        if self._antennas:
            self._antennas.correct(differences)
        phase.begin(self._base.far_ned_m, epoch.time_s)
        self._biases.presume(differences)
        if self._biases.has_unconfirmed_code():
            self._biases.check_code(self._fit_code(differences, False, rover.place, age_s))
            yield
        codes = self._fit_code(differences, True, rover.place, age_s)
        if codes.fit.offered <= len(codes.signal_sets):
            return
        self.note(codes.fit)
        codes.rows.fuse(codes.fit, share)
        self._follow_noise(codes.fit)
        epoch.carrier_code_share = codes.fit.used / codes.fit.offered
        yield
        if norm(antenna_offset_ned_m(ins, rover.place, age_s)) > _LINEAR_M:
            epoch.linearised = Linearisation(rover.ranges, ins.antenna_at(age_s)[0])
            relinearise(differences, rover, epoch.linearised)
        ins.status = yield from phase.fuse(
            differences, self._noise(), epoch.linearised.place, epoch.time_s, age_s
        )
        ins.floor_m, epoch.carrier_satellites = _FLOORS_M[ins.status], len(differences)

    def _noise(self) -> float:
        return min(max(self._misfit / self._redundancy, _LEAST_NOISE), 1.0)

    def _follow_noise(self, fit: Fit) -> None:
        """Good receivers are far quieter than the defaults. Worse ones are left to the robust fit."""
        kept = max(1 - fit.redundancy / _NOISE_MEMORY, 0.0)
        self._misfit = kept * self._misfit + fit.unit_sigma() ** 2 * self._noise() * fit.redundancy
        self._redundancy = kept * self._redundancy + fit.redundancy

    def _fit_code(
        self, differences: "list[Difference]", is_merged: bool, place: Vector, age_s: float
    ) -> DifferentialCode:
        codes, noise = [], self._noise()
        merged: dict[str, tuple[str, float]] = {}
        for each in differences:
            shared_m2 = each.shared_m2 + _GLONASS_CODE_M**2 if each.is_glonass else each.shared_m2
            for carrier, own_set in zip(each.carriers, each.signal_sets):
                if own_set not in merged:
                    merged[own_set] = self._biases.merged("code", own_set) if is_merged else (own_set, 0.0)
                signal_set, bias_m = merged[own_set]
                variance_m2 = carrier.variance_m2 * noise + shared_m2
                codes.append(Measurement(signal_set, carrier.code_m - bias_m, variance_m2, each.away_ned))
        slow_error = self._phase.far.code_error_indices() if self._phase.far else []
        return DifferentialCode(self.ins, codes, place, age_s, self._members, slow_error)
