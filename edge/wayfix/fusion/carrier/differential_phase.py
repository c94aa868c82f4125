"""Carrier phases, less a base station's: their ambiguities, and which of those may be fixed."""

import math

from wayfix.fusion.carrier.ambiguities import Ambiguity, Fixer
from wayfix.fusion.carrier.block import Measurement, Squares, antenna_offset_ned_m
from wayfix.fusion.carrier.pair_biases import PairBiases, signal_clocks
from wayfix.fusion.carrier.phase import Pool, Slot, Tracked
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.geodesy.rotations import Vector, norm
from wayfix.gnss.base_station import Difference
from wayfix.gnss.slips import SlipDetector
from wayfix.records import HALF_CYCLE_UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from wayfix.fusion.carrier.glonass_channels import ChannelBias
    from wayfix.fusion.carrier.long_baseline import LongBaseline

_AMBIGUITY_WALK_M = 1e-4  # per root second: it takes up slow multipath and atmosphere. Chosen on Wettzell
_FEWEST_PHASES = 4
_WORST_FIXED_M, _WORST_FIXED_PER_M = 0.05, 1.5e-6  # right integers under a poor geometry are no fix either
_SAMPLE_INTERVAL_S = 4.9
_SEARCH_INTERVAL_S = 0.19  # after a failure: quicker epochs bring nothing new but more chances to err
_GLONASS_RANK_RAD = -2.0  # its integers are the hardest to get, so it has only the slots that are left


class DifferentialPhase:
    def __init__(self, ins: Ins, squares: Squares, fixer: Fixer, biases: PairBiases, seat: int) -> None:
        self._ins, self._squares, self._fixer, self._biases = ins, squares, fixer, biases
        self.pool, self._slips = Pool(ins, seat), SlipDetector()
        self.far: LongBaseline | None = None
        self._tracked: list[Tracked] = []  # of the epoch in hand, as are GLONASS's
        self._glonass: list[Tracked] = []
        self._channels: dict[str, ChannelBias] = {}
        self._sampled_s = self._failed_s = LONG_AGO_S

    def change_pair(self) -> None:
        self._channels = {}

    def begin(self, baseline_ned_m: "Vector | None", time_s: float, zenith_sigma_m: float) -> None:
        """Before the code. The baseline is None if it is short."""
        if baseline_ned_m is None:
            self.far, self._fixer.worst_m = None, _WORST_FIXED_M
        else:
            if self.far is None:
                from wayfix.fusion.carrier.long_baseline import LongBaseline

                self.far = LongBaseline(self._ins, self.pool)
            self._fixer.worst_m = _WORST_FIXED_M + _WORST_FIXED_PER_M * norm(baseline_ned_m)
            if not self.far.begin(baseline_ned_m, time_s, zenith_sigma_m):
                self.far, self._fixer.worst_m = None, 0.0
        self._fixer.holds_wide_lanes = bool(self.far)

    def track(
        self, differences: "list[Difference]", noise: float, time_s: float
    ) -> "list[tuple[Measurement, Slot]]":
        """The phases to fuse. `noise` is how noisy the code has proved."""
        ins, span_s = self._ins, min(abs(time_s - self.pool.last_epoch_s), 60.0)
        self._slips.begin_epoch(time_s)
        tracked, is_full = self._track([each for each in differences if not each.is_glonass], noise, time_s)
        glonass = (
            []
            if is_full
            else self._track([each for each in differences if each.is_glonass], noise, time_s)[0]
        )
        self.pool.last_epoch_s, self._tracked, self._glonass = time_s, tracked, glonass
        for each in tracked + glonass:
            ins.ekf.widen(each.slot.index, _AMBIGUITY_WALK_M**2 * span_s)
        return [(each.phase, each.slot) for each in tracked + glonass]

    def signals(self) -> "list[str]":
        """The rover's, of each of those phases."""
        return [each.carrier.signal for each in self._tracked + self._glonass]

    def fix(
        self, differences: "list[Difference]", place: Vector, time_s: float, age_s: float
    ) -> "Generator[None, None, str]":
        """Once they are fused. Gives the status, and adds to the count of fixed ambiguities."""
        ins, tracked, glonass, self._tracked, self._glonass = self._ins, self._tracked, self._glonass, [], []
        if len([each for each in tracked + glonass if not each.slot.rejections]) < _FEWEST_PHASES:
            return "differential"
        if ins.settings.gnss.ambiguities == "off" or abs(time_s - self._failed_s) < _SEARCH_INTERVAL_S:
            return "float"
        by_set = _by_signal_set(_whole(glonass))
        for ambiguities in self._choices(_whole(tracked), by_set, place, age_s):
            yield
            fixed = yield from self._fixer.fix(ambiguities, age_s)
            ins.fixed_ambiguities = (ins.fixed_ambiguities or 0) + fixed
            if self._fixer.is_precise:
                self._learn(differences, by_set, place, age_s)
                return "fixed"
            if fixed:
                break
        self._failed_s = LONG_AGO_S if ins.settings.gnss.ambiguities == "instant" else time_s
        if self._fixer.is_contradicted():
            self.pool.forget()
            ins.journal.count("fixes given up")
        return "float"

    def _track(
        self, differences: "list[Difference]", noise: float, time_s: float
    ) -> "tuple[list[Tracked], bool]":
        """The phases that get slots, and whether any found no room."""
        found, far, is_full = [], self.far, False
        for each in differences:
            signals = [pair for pair in zip(each.carriers, each.signal_sets) if pair[0].phase_m is not None]
            if not signals:
                continue
            if self._slips.has_slipped(each.satellite, [carrier for carrier, _ in signals]):
                self.pool.forget(each.satellite)
            kinds = [signal_set for _, signal_set in signals]
            rank_rad = math.asin(min(each.sin_elevation, 1.0)) + _GLONASS_RANK_RAD * each.is_glonass
            slots = self.pool.claim(each.satellite, kinds + far.kinds if far else kinds, rank_rad, time_s)
            if slots is None:
                is_full = True
                continue
            if far:
                far.carry_on(each, slots[len(signals) :])
            for (carrier, own_set), slot in zip(signals, slots):
                signal_set = self._biases.merged("phase", own_set)[0]
                slot.is_new = slot.is_new or slot.signal_set != signal_set  # its clock is now another
                slot.signal_set, variance_m2 = signal_set, each.phase_variance_m2(carrier, noise)
                phase = Measurement(signal_set, carrier.phase_m or 0.0, variance_m2, each.away_ned)
                if far:
                    far.add_terms(phase, each, carrier, slots[len(signals) :])
                found.append(Tracked(carrier, own_set, slot, phase, each.channel))
        return found, is_full

    def _choices(
        self, tracked: "list[Tracked]", glonass: "list[list[Tracked]]", place: Vector, age_s: float
    ) -> "Iterator[list[Ambiguity]]":
        """With all that is known of the receivers' biases; and if that is anything, without it."""
        merged = [
            Ambiguity(
                each.phase.signal_set,
                each.slot,
                each.carrier.wavelength_m,
                self._biases.merged("phase", each.signal_set)[1],
                each.phase.variance_m2,
            )
            for each in tracked
        ]
        for members in glonass:
            offset_m = antenna_offset_ned_m(self._ins, place, age_s)
            merged += self._channel_bias(members[0].signal_set).ambiguities(self._ins, members, offset_m)
        yield merged
        if len(merged) > len(tracked) or any(each.signal_set != each.phase.signal_set for each in tracked):
            yield [
                Ambiguity(each.signal_set, each.slot, each.carrier.wavelength_m, 0.0, each.phase.variance_m2)
                for each in tracked
            ]

    def _channel_bias(self, signal_set: str) -> "ChannelBias":
        if signal_set not in self._channels:
            from wayfix.fusion.carrier.glonass_channels import ChannelBias

            self._channels[signal_set] = ChannelBias(self._biases.is_alike(signal_set))
        return self._channels[signal_set]

    def _learn(
        self, differences: "list[Difference]", glonass: "list[list[Tracked]]", place: Vector, age_s: float
    ) -> None:
        """Far from the base, the atmosphere would be taken for the receivers' biases."""
        ins = self._ins
        if self.far or abs(ins.time_s - self._sampled_s) < _SAMPLE_INTERVAL_S:
            return
        self._sampled_s, offset_m = ins.time_s, antenna_offset_ned_m(ins, place, age_s)
        for (kind, family), clocks in sorted(signal_clocks(differences, offset_m).items()):
            self._biases.learn(kind, family, clocks)
        for members in glonass if ins.settings.gnss.ambiguities != "instant" else ():
            self._channels[members[0].signal_set].learn(ins, members, offset_m)


def _whole(tracked: "list[Tracked]") -> "list[Tracked]":
    """Those whose ambiguity is a whole number of cycles, and that this epoch has not rejected."""
    return [each for each in tracked if not (each.carrier.lock & HALF_CYCLE_UNKNOWN or each.slot.rejections)]


def _by_signal_set(tracked: "list[Tracked]") -> "list[list[Tracked]]":
    names = sorted({each.signal_set for each in tracked})
    return [[each for each in tracked if each.signal_set == name] for name in names]
