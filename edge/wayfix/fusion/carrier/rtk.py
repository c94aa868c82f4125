"""RTK: differential code, then differential phase, then integers."""

import math

from wayfix.fusion import restart
from wayfix.fusion.aids import phase
from wayfix.fusion.aids.differential_code import DifferentialCode
from wayfix.fusion.carrier import fixing
from wayfix.fusion.carrier.block import Measurement, antenna_offset_ned_m
from wayfix.fusion.carrier.clocks import signal_clocks
from wayfix.fusion.carrier.fixing import Ambiguity
from wayfix.fusion.carrier.pair_biases import PairBiases
from wayfix.fusion.carrier.pool import Pool, Slot
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import Priors
from wayfix.geodesy.rotations import norm
from wayfix.gnss.base_station import BaseStation, Difference
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.robust import Fit
from wayfix.gnss.sky import Sky
from wayfix.gnss.slips import Carrier, SlipDetector
from wayfix.records import HALF_CYCLE_UNKNOWN, BaseEpoch, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.geodesy.rotations import Vector

_AMBIGUITY_WALK_M = 1e-4  # per root second: it takes up slow multipath and atmosphere
_GLONASS_CODE_M = 1.0  # two makers' biases per channel do not cancel
_LINEAR_M = 1.0
_FEWEST_SATELLITES = 4
_LEAST_NOISE, _NOISE_MEMORY = 0.15, 200.0
_SAMPLE_INTERVAL_S = 4.9
# What stays in a position for minutes, and so escapes the covariance.
_FLOORS_M = {"differential": 0.4, "float": 0.15, "fixed": 0.008}


class RtkFuser:
    def __init__(self, ins: Ins, sky: Sky, priors: Priors) -> None:
        self._ins, self._priors, settings = ins, priors, ins.settings.gnss
        self._is_instant = settings.ambiguities == "instant"
        self._base = BaseStation(sky.twin(), settings.bands)
        self._pool, self._slips = Pool(ins), SlipDetector()
        self._biases = PairBiases(ins, not self._is_instant)
        self._pair = ""
        self._sampled_s = 0.0
        self._misfit = self._redundancy = 10.0  # their ratio scales the code's variance to these receivers

    def add(self, record: Record) -> None:
        if not isinstance(record, BaseEpoch):
            return
        if self._base.add(record):
            self._pool.forget()
            self._ins.journal.tell(record.time_s, "The base station changed; ambiguities start again.")
        pair = self._ins.settings.gnss.receiver + " | " + record.receiver
        if pair != self._pair:
            self._pair = pair
            self._biases.forget()
            section = self._priors.stored_section("pairs", pair)
            if section:
                self._biases.load(section, record.time_s)

    def start_over(self) -> None:
        self._pool.forget()

    def save(self, priors: "dict[str, Any]") -> None:
        if self._biases.values():
            self._priors.store_section(priors, "pairs", self._pair, self._biases.values())

    def fuse(self, ranges: Ranges, age_s: float, share: float) -> int:
        """Returns the satellites used, or 0 if the base cannot serve this epoch."""
        ins, differences = self._ins, self._base.differences(ranges)
        if len(differences) < min(_FEWEST_SATELLITES, len(ranges.satellites)):
            return 0
        if self._is_instant:
            self._pool.forget()
            if not (ins.is_aligned or ins.settings.vehicle.static):
                restart.position(ins, ranges.place, age_s)
            share = 1.0
        if self._biases.has_unconfirmed_code():
            self._biases.check_code(
                DifferentialCode(ins, self._codes(differences, False), ranges.place, age_s)
            )
        codes = DifferentialCode(ins, self._codes(differences, True), ranges.place, age_s)
        if codes.fit.offered <= len(codes.signal_sets):
            return 0
        codes.apply(share)
        self._follow_noise(codes.fit)
        if norm(antenna_offset_ned_m(ins, ranges.place, age_s)) > _LINEAR_M:
            differences = self._base.moved(differences, ranges, ins.antenna_at(age_s)[0])
        status = self._fuse_phase(differences, ranges, age_s)
        ins.set_status(status, _FLOORS_M[status])
        return len(differences)

    def _noise(self) -> float:
        return min(max(self._misfit / self._redundancy, _LEAST_NOISE), 1.0)

    def _follow_noise(self, fit: Fit) -> None:
        """Good receivers are far quieter than the defaults. Worse ones are left to the robust fit."""
        kept = max(1 - fit.redundancy / _NOISE_MEMORY, 0.0)
        self._misfit = kept * self._misfit + fit.unit_sigma() ** 2 * self._noise() * fit.redundancy
        self._redundancy = kept * self._redundancy + fit.redundancy

    def _code_variance_m2(self, difference: Difference, carrier: Carrier) -> float:
        channel_m2 = _GLONASS_CODE_M**2 if difference.satellite[0] == "R" else 0.0
        return carrier.variance_m2 * self._noise() + difference.shared_m2 + channel_m2

    def _codes(self, differences: "list[Difference]", is_merged: bool) -> "list[Measurement]":
        codes = []
        for each in differences:
            for carrier, own_set in zip(each.carriers, each.signal_sets):
                signal_set, bias_m = self._biases.merged("code", own_set) if is_merged else (own_set, 0.0)
                codes.append(
                    Measurement(
                        signal_set,
                        carrier.code_m - bias_m,
                        self._code_variance_m2(each, carrier),
                        each.away_ned,
                    )
                )
        return codes

    def _claim(
        self, differences: "list[Difference]", time_s: float
    ) -> "list[tuple[Difference, Carrier, str, Slot]]":
        """GLONASS gives code only: its channels differ in wavelength, and in each receiver's bias."""
        claimed = []
        self._slips.begin_epoch(time_s)
        for each in differences:
            tracked = [pair for pair in zip(each.carriers, each.signal_sets) if pair[0].phase_m is not None]
            if tracked and each.satellite[0] != "R":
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

    def _fuse_phase(self, differences: "list[Difference]", ranges: Ranges, age_s: float) -> str:
        ins, span_s = self._ins, min(abs(ranges.time_s - self._pool.last_epoch_s), 60.0)
        claimed = self._claim(differences, ranges.time_s)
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
        if phase.apply(ins, self._pool, phases, ranges.place, age_s) < _FEWEST_SATELLITES:
            return "differential"
        if ins.settings.gnss.ambiguities == "off":
            return "float"
        is_merged = any(one.signal_set != other.signal_set for (one, _), (other, _) in zip(merged, apart))
        for ambiguities in (merged, apart) if is_merged else (apart,):
            if fixing.fix(ins, [each for each, slot in ambiguities if not slot.rejections], age_s):
                self._learn(differences, antenna_offset_ned_m(ins, ranges.place, age_s))
                return "fixed"
        return "float"

    def _learn(self, differences: "list[Difference]", offset_m: "Vector") -> None:
        if abs(self._ins.time_s - self._sampled_s) >= _SAMPLE_INTERVAL_S:
            self._sampled_s = self._ins.time_s
            for (kind, family), clocks in sorted(signal_clocks(differences, offset_m).items()):
                self._biases.learn(kind, family, clocks)
