"""RTK: differential code, then differential phase, then integers."""

import math

from wayfix.fusion.carrier.ambiguities import Ambiguity, Fixer
from wayfix.fusion.carrier.block import Measurement, Squares, antenna_offset_ned_m
from wayfix.fusion.carrier.differential_code import DifferentialCode
from wayfix.fusion.carrier.pair_biases import PairBiases, signal_clocks
from wayfix.fusion.carrier.phase import Pool, Slot, fuse_phases
from wayfix.fusion.clock import LONG_AGO_S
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
from wayfix.gnss.slips import Carrier, SlipDetector
from wayfix.matrices import Workspace
from wayfix.priors_format import Section
from wayfix.records import HALF_CYCLE_UNKNOWN, BaseEpoch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

# Chosen on the Wettzell and Nagoya baselines.
_AMBIGUITY_WALK_M = 1e-4  # per root second: it takes up slow multipath and atmosphere
_GLONASS_CODE_M = 1.0  # two makers' biases per channel do not cancel
_LINEAR_M = 1.0
_FEWEST_SATELLITES = 4
_LEAST_NOISE, _NOISE_MEMORY = 0.15, 200.0
_SAMPLE_INTERVAL_S = 4.9
_USUAL_SETS = 8  # on each band
# What stays in a position for minutes, and so escapes the covariance.
_FLOORS_M = {"differential": 0.4, "float": 0.15, "fixed": 0.008}


class Rtk(SatelliteAid):
    name, takes, needs = "differential code", (BaseEpoch,), ("slots",)

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        settings = ins.settings.gnss
        self._squares = Squares(settings.slots)
        self._fixer = Fixer(ins, self._squares)
        self._members = Workspace(min(settings.bands, 2) ** 2 * _USUAL_SETS * USUAL_SATELLITES)
        super().__init__(ins, sky, priors)

    def reset(self) -> None:
        settings = self.ins.settings.gnss
        self._is_instant = settings.ambiguities == "instant"
        self._base = BaseStation(self.sky.twin(), settings.bands)
        self._pool, self._slips = Pool(self.ins), SlipDetector()
        self._biases = PairBiases(self.ins, not self._is_instant)
        self._pair, self._sampled_s = "", LONG_AGO_S
        self._misfit = self._redundancy = 10.0  # their ratio scales the code's variance to these receivers

    def accept(self, record: BaseEpoch) -> None:
        time_s = self.ins.clock.local_s(record.time_s)
        pair = joined(self.ins.settings.gnss.receiver, " | ", record.receiver)
        if not 6e6 < norm(record.position_ecef_m) < 7e6:
            self.ins.journal.count("base epochs with no position on the Earth")
        if self._base.add(record):
            self._pool.forget()
            self.ins.journal.tell(time_s, "The base station changed; ambiguities start again.")
        if pair != self._pair:
            self._pair = pair
            self._biases.forget()
            section = stored_section(self.priors, "pairs", self._pair)
            if section:
                self._biases.load(section, time_s)

    def save(self, priors: Section) -> None:
        if self._biases.values():
            store_section(self.ins, priors, "pairs", self._pair, self._biases.values())

    def apply(self, epoch: GnssEpoch, age_s: float) -> "Iterator[None]":
        ins, rover = self.ins, epoch.linearised
        yield from self._base.prepare(rover.ranges.time_s)
        differences, share = self._base.differences(rover), epoch.pseudorange_share(ins)
        if self.is_left_out or len(differences) < min(_FEWEST_SATELLITES, len(rover.ranges.satellites)):
            return
        yield
        if self._is_instant:  # epochs are independent: ambiguities and a coasting position are white noise
            self._pool.forget()
            if not (ins.is_aligned or ins.settings.vehicle.static):
                ins.put_antenna(rover.place, age_s)
            share = 1.0
        if self._biases.has_unconfirmed_code():
            self._biases.check_code(
                DifferentialCode(ins, self._codes(differences, False), rover.place, age_s, self._members)
            )
            yield
        codes = DifferentialCode(ins, self._codes(differences, True), rover.place, age_s, self._members)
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
        ins.status = yield from self._fuse_phase(differences, epoch, age_s)
        ins.floor_m, epoch.carrier_satellites = _FLOORS_M[ins.status], len(differences)

    def _noise(self) -> float:
        return min(max(self._misfit / self._redundancy, _LEAST_NOISE), 1.0)

    def _follow_noise(self, fit: Fit) -> None:
        """Good receivers are far quieter than the defaults. Worse ones are left to the robust fit."""
        kept = max(1 - fit.redundancy / _NOISE_MEMORY, 0.0)
        self._misfit = kept * self._misfit + fit.unit_sigma() ** 2 * self._noise() * fit.redundancy
        self._redundancy = kept * self._redundancy + fit.redundancy

    def _codes(self, differences: "list[Difference]", is_merged: bool) -> "list[Measurement]":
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
        return codes

    def _claim(
        self, differences: "list[Difference]", time_s: float
    ) -> "list[tuple[Difference, Carrier, str, Slot]]":
        """GLONASS gives code only: its channels differ in wavelength, and in each receiver's bias."""
        claimed = []
        self._slips.begin_epoch(time_s)
        for each in differences:
            tracked = [pair for pair in zip(each.carriers, each.signal_sets) if pair[0].phase_m is not None]
            if tracked and not each.is_glonass:
                if self._slips.has_slipped(each.satellite, [carrier for carrier, _ in tracked]):
                    self._pool.forget(each.satellite)
                slots = self._pool.claim(
                    each.satellite,
                    [signal_set for _, signal_set in tracked],
                    math.asin(min(each.sin_elevation, 1.0)),
                    time_s,
                )
                claimed += [
                    (each, carrier, signal_set, slot)
                    for (carrier, signal_set), slot in zip(tracked, slots or ())
                ]
        self._pool.last_epoch_s = time_s
        return claimed

    def _fuse_phase(
        self, differences: "list[Difference]", epoch: GnssEpoch, age_s: float
    ) -> "Generator[None, None, str]":
        ins, span_s = self.ins, min(abs(epoch.time_s - self._pool.last_epoch_s), 60.0)
        claimed = self._claim(differences, epoch.time_s)
        phases, merged, apart = [], [], []
        for each, carrier, own_set, slot in claimed:
            signal_set, bias_cycles = self._biases.merged("phase", own_set)
            slot.is_new = slot.is_new or slot.signal_set != signal_set  # its clock is now another
            slot.signal_set = signal_set
            ins.ekf.widen(slot.index, _AMBIGUITY_WALK_M**2 * span_s)
            phases.append(
                (
                    Measurement(
                        signal_set,
                        carrier.phase_m or 0.0,
                        each.phase_variance_m2(carrier, self._noise()),
                        each.away_ned,
                    ),
                    slot,
                )
            )
            if not carrier.lock & HALF_CYCLE_UNKNOWN:
                merged.append((Ambiguity(signal_set, slot.index, carrier.wavelength_m, bias_cycles), slot))
                apart.append((Ambiguity(own_set, slot.index, carrier.wavelength_m, 0.0), slot))
        used = yield from fuse_phases(ins, self._pool, self._squares, phases, epoch.linearised.place, age_s)
        if used < _FEWEST_SATELLITES:
            return "differential"
        if ins.settings.gnss.ambiguities == "off":
            return "float"
        is_merged = any(one.signal_set != other.signal_set for (one, _), (other, _) in zip(merged, apart))
        for ambiguities in (merged, apart) if is_merged else (apart,):
            yield
            if (
                yield from self._fixer.fix([each for each, slot in ambiguities if not slot.rejections], age_s)
            ):
                self._learn(differences, antenna_offset_ned_m(ins, epoch.linearised.place, age_s))
                return "fixed"
        return "float"

    def _learn(self, differences: "list[Difference]", offset_m: Vector) -> None:
        if abs(self.ins.time_s - self._sampled_s) >= _SAMPLE_INTERVAL_S:
            self._sampled_s = self.ins.time_s
            for (kind, family), clocks in sorted(signal_clocks(differences, offset_m).items()):
                self._biases.learn(kind, family, clocks)
