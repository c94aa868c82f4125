"""Turns an epoch into PPP's measurements, and looks after each satellite's states."""

import math

from wayfix.fusion.carrier.block import Measurement
from wayfix.fusion.carrier.phase import Pool, Slot
from wayfix.fusion.carrier.precise_biases import isb_terms
from wayfix.fusion.ins import Ins
from wayfix.gnss import combinations
from wayfix.gnss.groups import GLONASS, GROUP_NAMES
from wayfix.gnss.precise.model import PreciseModel, Prediction
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.signals import L1_HZ, joined
from wayfix.gnss.slips import Carrier, SlipDetector

SCALE_HEIGHT_M = 8000.0  # of the troposphere

# The kinds of slot that are no ambiguity. The bias is the code's; the wander is that of sparse products.
_IONOSPHERE, _BIAS, _WANDER, _MULTIPATH = "ionosphere", "bias", "wander", "multipath"
_LEAST_BIAS_M = 0.1  # less is not worth a state
_PHASE_M = 0.002  # of one band, at the zenith
_MULTIPATH_S = 10.0  # a phase's error lasts this long, so quicker epochs each count for less
_QUICKEST_S = 0.5  # between quicker ones a position would lag, so that error gets a state if there is room
_LAST_RAD = -10.0  # the rank of a claim that displaces nothing
_COVERING_WALK_M = 2e-3  # ambiguities that wander this fast take up the multipath themselves
_GLONASS_CODE_M = 3.0  # the receiver's bias on each channel
_IONOSPHERE_M, _IONOSPHERE_WALK_M = 5.0, 0.02  # the walk is per root second, at the zenith


class SourceErrors:
    def __init__(
        self,
        walk_m: float,
        clock_bias_m: float,
        floor_m: float,
        noise_share: float = 0.1,
        isb_walk_m: float = 2e-3,
    ) -> None:
        self.walk_m = walk_m  # per root second: how fast the orbit's and clock's errors move an ambiguity
        self.clock_bias_m = clock_bias_m  # of a satellite's code; unless zero, each satellite gets a state
        self.floor_m = floor_m  # the error of position that escapes the covariance
        self.noise_share = noise_share  # of the model's error, what changes from one epoch to the next
        self.isb_walk_m = isb_walk_m  # per root second: each system's clocks wander on their own


# Chosen on each source's recording in docs/results.md.
SOURCE_ERRORS = {
    "products": SourceErrors(5e-5, 0.0, 0.03),
    "ssr": SourceErrors(3e-4, 0.0, 0.04),
    "has": SourceErrors(2e-3, 0.0, 0.08),
    # Its clocks are biased by a metre or two, and it sends no code biases for GPS.
    "b2b": SourceErrors(4e-4, 3.0, 0.2, noise_share=0.5, isb_walk_m=5e-4),
}


class Sighting:
    """`ionosphere_m` is the broadcast model's, on L1."""

    def __init__(
        self, prediction: Prediction, group: int, carriers: "list[Carrier]", ionosphere_m: float
    ) -> None:
        self.prediction, self.group = prediction, group
        self.carriers, self.ionosphere_m = carriers, ionosphere_m
        self.bias_m, self.wander = 0.0, prediction.wander()
        self.ambiguities: list[Slot] = []  # once it has slots: one if its bands are combined
        self.rank_rad = prediction.elevation_rad + math.pi / 2 * len(carriers)  # two bands go before height


def sightings(model: PreciseModel, linearised: Linearisation, most_bands: int) -> "list[Sighting]":
    """Those above the mask that have corrections and phase, best first."""
    ranges = linearised.ranges
    rows = [row for row, is_above in enumerate(linearised.is_above_mask.tolist()) if is_above]
    names = [ranges.satellites[row] for row in rows]
    codes_m = [ranges.table.codes_m[ranges.selection.rows[row][0]] for row in rows]
    keys = [(ranges.orbits[row].system, ranges.groups[row]) for row in rows]
    predictions = model.predict(ranges.time_s, linearised.place, names, codes_m)
    bands: dict[tuple[str, int], list[str]] = {}
    seen, ionosphere_m = [], linearised.ionosphere_m.tolist()
    for row, key, prediction in zip(rows, keys, predictions):
        if prediction is None:
            continue
        system, group = key
        if key not in bands:
            members = [other for other, its_key in zip(rows, keys) if its_key == key]
            bands[key] = combinations.choose_bands(ranges, system, model.clock_bands(system), members)[
                :most_bands
            ]
        carriers = combinations.residuals(prediction, ranges, row, bands[key])
        if carriers:
            seen.append(Sighting(prediction, group, carriers, ionosphere_m[row]))
    return [seen[at] for _, at in sorted([(-each.rank_rad, at) for at, each in enumerate(seen)])]


def _kinds(each: Sighting, carriers: "list[Carrier]", errors: SourceErrors, is_combined: bool) -> "list[str]":
    """Of the satellite's slots, its ambiguities first. Sets its `bias_m`."""
    kinds = [carrier.signal for carrier in carriers] + ([] if is_combined else [_IONOSPHERE])
    each.bias_m = errors.clock_bias_m or math.sqrt(carriers[0].bias_m ** 2 + each.prediction.bias_m**2)
    if each.bias_m > _LEAST_BIAS_M:
        kinds.append(_BIAS)
    return kinds + [_WANDER] if each.wander else kinds


def _add_model_noise(seen: "list[Sighting]", phases: "list[tuple[Measurement, Slot]]", share: float) -> None:
    for (phase, _), each in zip(phases, [one for one in seen for _ in one.ambiguities]):
        phase.variance_m2 += share * share * each.prediction.variance_m2


class PreciseMeasurements:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self.pool, self._slips = Pool(ins), SlipDetector()
        self._jumps: dict[str, int] = {}

    def make(
        self, seen: "list[Sighting]", errors: SourceErrors, is_combined: bool, time_s: float, dry_m: float
    ) -> "tuple[list[Measurement], list[tuple[Measurement, Slot]]]":
        """The codes, and the phases with their ambiguities. `dry_m` is the model's zenith delay."""
        codes, phases = [], []
        interval_s = abs(time_s - self.pool.last_epoch_s)
        is_lasting = errors.walk_m < _COVERING_WALK_M
        repeats = max(_MULTIPATH_S / max(interval_s, _QUICKEST_S), 1.0) if is_lasting else 1.0
        self._slips.begin_epoch(time_s)
        for each in seen:
            carriers, gain = each.carriers, 1.0
            if is_combined and len(carriers) < 2:
                continue
            if is_combined:
                combined, gain = combinations.ionosphere_free(carriers[0], carriers[1])
                carriers = [combined]
            kinds = _kinds(each, carriers, errors, is_combined)
            claimed = self.pool.claim(each.prediction.satellite, kinds, each.rank_rad, time_s)
            if claimed:
                self._carry_on(each, claimed, errors)
                each.ambiguities = claimed[: len(carriers)]
                slots = dict(zip(kinds, claimed))
                for carrier in carriers:
                    code, phase = self._measure(each, carrier, gain * repeats, slots, dry_m)
                    if carrier is not carriers[0]:  # it has its own bias, and wind-up in a turn
                        code.signal_set = phase.signal_set = joined(GROUP_NAMES[each.group], carrier.signal)
                    codes.append(code)
                    phases.append((phase, slots[carrier.signal]))
        if is_lasting and interval_s < 0.9 * _QUICKEST_S:
            self._follow_multipath(phases, repeats, time_s)
        _add_model_noise(seen, phases, errors.noise_share)
        self.pool.last_epoch_s = time_s
        return codes, phases

    def _follow_multipath(
        self, phases: "list[tuple[Measurement, Slot]]", repeats: float, time_s: float
    ) -> None:
        """Each phase then has the noise of one epoch, and as much again that lasts."""
        for phase, ambiguity in phases:
            owner = joined(ambiguity.satellite, ambiguity.kind)
            claimed = self.pool.claim(owner, [_MULTIPATH], _LAST_RAD, time_s)
            if claimed is None:
                return
            phase.variance_m2 /= repeats
            self.pool.age(claimed[0], math.sqrt(phase.variance_m2), _MULTIPATH_S / 2)
            phase.terms.append((claimed[0].index, 1.0))

    def _carry_on(self, each: Sighting, slots: "list[Slot]", errors: SourceErrors) -> None:
        """A slip costs the ambiguities. A step of unknown size in the corrections costs all slots."""
        prediction, satellite, ekf = each.prediction, each.prediction.satellite, self._ins.ekf
        has_jumped, self._jumps[satellite] = self._jumps.get(satellite) != prediction.jumps, prediction.jumps
        has_slipped = self._slips.has_slipped(satellite, each.carriers)
        for slot in slots:
            if slot.kind == _BIAS:
                if slot.is_new or has_jumped:
                    self.pool.start(slot, 0.0, each.bias_m)
            elif slot.kind == _WANDER and each.wander:
                self.pool.age(slot, each.wander[0], each.wander[1])
            elif slot.kind != _IONOSPHERE:
                slot.is_new = slot.is_new or has_jumped or has_slipped
                ekf.widen(slot.index, errors.walk_m**2 * slot.span_s + prediction.step_variance_m2)
            elif slot.is_new or has_jumped:
                self.pool.start(slot, each.ionosphere_m, _IONOSPHERE_M)
            else:
                walk_m = _IONOSPHERE_WALK_M / math.sin(prediction.elevation_rad)
                ekf.widen(slot.index, walk_m**2 * slot.span_s)

    def _measure(
        self, each: Sighting, carrier: Carrier, gain: float, slots: "dict[str, Slot]", dry_m: float
    ) -> "tuple[Measurement, Measurement]":
        """`gain` is how many times one band's variance the phase has."""
        prediction, layout = each.prediction, self._ins.layout
        # The model's troposphere is that of the place where it was evaluated, and thins with height.
        north, east, down = prediction.away_ned
        away_ned = (north, east, down + prediction.wet_mapping * dry_m / SCALE_HEIGHT_M)
        lowness = 0.5 + 0.5 / math.sin(prediction.elevation_rad) ** 2
        code_m2 = carrier.variance_m2 * math.sqrt(lowness) + prediction.variance_m2
        code_m2 += _GLONASS_CODE_M**2 if each.group == GLONASS else 0.0
        if carrier is each.carriers[-1] and carrier is not each.carriers[0]:  # the bias state is the first's
            code_m2 += carrier.bias_m**2
        phase_m2 = _PHASE_M**2 * gain * lowness
        code = Measurement("", carrier.code_m, code_m2, away_ned)
        phase = Measurement("", carrier.phase_m or 0.0, phase_m2, away_ned)
        code.terms = [(layout.wet_delay, prediction.wet_mapping)] + isb_terms(layout, each.group)
        if _WANDER in slots:
            code.terms.append((slots[_WANDER].index, 1.0))
        phase.terms = list(code.terms)
        if _IONOSPHERE in slots:
            dispersion = (L1_HZ / carrier.frequency_hz) ** 2
            code.terms.append((slots[_IONOSPHERE].index, dispersion))
            phase.terms.append((slots[_IONOSPHERE].index, -dispersion))
        if _BIAS in slots:
            code.terms.append((slots[_BIAS].index, 1.0))
        return code, phase
