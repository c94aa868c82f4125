"""Precise point positioning: code and phase against precise orbits and clocks."""

import math

from wayfix.arrays import count
from wayfix.fusion.carrier.block import BlockRows, Measurement, Squares, fuse_block
from wayfix.fusion.carrier.phase import Slot, fuse_phases
from wayfix.fusion.carrier.precise_biases import PreciseBiases
from wayfix.fusion.carrier.precise_measurements import (
    SCALE_HEIGHT_M,
    SOURCE_ERRORS,
    PreciseMeasurements,
    Sighting,
    sightings,
)
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.fusion.satellite_aid import SatelliteAid
from wayfix.fusion.states import POSITION
from wayfix.gnss.precise.mapping import gradient_slopes
from wayfix.gnss.precise.model import PreciseModel
from wayfix.gnss.signals import joined
from wayfix.gnss.sky import Sky
from wayfix.outliers import Gate
from wayfix.priors_format import Section
from wayfix.records import Correction, GlonassEphemeris, KeplerEphemeris, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix.fusion.carrier.precise_integers import PreciseIntegers

_FEWEST_SATELLITES = 4
_WET_DELAY_M, _WET_WALK_M = 0.15, 1e-4  # the walk is per root second; chosen on Boulder's day, as is the gate
# Humid air is restless. Per metre of wet delay: that delay's walk, and its gradients. Chosen on the Tokyo
# u-blox hour. Only with the best sources do they stand out from the errors of orbits and clocks.
_WALK_PER_WET, _GRADIENT_PER_WET, _GRADIENT_S = 8e-4, 8e-3, 3600.0
_FLOOR_PER_WET, _FLOOR_PER_SIGMA = 0.45, 2.5  # its unevenness misleads ambiguities that are not yet settled
_DRIEST_M, _WETTEST_M = 0.04, 0.4
_FIRST_RAD = 10.0  # the rank of a claim that no satellite displaces
_PHASE_CENTRE_M = 0.08  # how far an unknown antenna's lies above its reference point, as a sigma
_LONGEST_SPAN_S = 3600.0


class Ppp(SatelliteAid):
    name, gate = "precise code", Gate(4.0, 4.0, 1.3)
    takes, needs = (Correction, KeplerEphemeris, GlonassEphemeris), ("wet_delay", "precise_isb", "slots")

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        self._model = PreciseModel(ins.settings.gnss.ssr_point)  # it outlasts a reset, as ephemerides do
        self._squares = Squares(ins.settings.gnss.slots)
        super().__init__(ins, sky, priors)

    def reset(self) -> None:
        self._is_going, self._phases, self._has_weather = False, 0, False
        self._integers: PreciseIntegers | None = None
        self._measurements, self._biases = PreciseMeasurements(self.ins), PreciseBiases(self.ins, self.priors)
        self.ins.ekf.reset(self.ins.layout.wet_delay, _WET_DELAY_M)

    def accept(self, record: Record) -> None:
        self._model.add(record)

    def save(self, priors: Section) -> None:
        self._biases.save(priors)

    def apply(self, epoch: GnssEpoch, age_s: float) -> "Iterator[None]":
        ins, model, pool, place = self.ins, self._model, self._measurements.pool, epoch.linearised.place
        seen = sightings(model, epoch.linearised, ins.settings.gnss.bands)
        if self.is_left_out or not (
            self._goes_on(len(seen), count(epoch.linearised.is_above_mask)) and model.source
        ):
            ins.zenith_delay_m = None
            return
        yield
        if not self._has_weather and (sigma_m := model.weather_sigma_m()):
            self._has_weather = True
            ins.start(ins.layout.wet_delay, 0.0, sigma_m)
        errors = SOURCE_ERRORS[model.source]
        span_s = min(abs(epoch.time_s - pool.last_epoch_s), _LONGEST_SPAN_S)
        is_mostly_dual = 2 * sum(len(each.carriers) > 1 for each in seen) > len(seen)
        is_combined = is_mostly_dual and not ins.settings.gnss.uncombined
        gradients = self._age_troposphere(epoch.time_s, span_s)
        codes, phases = self._measurements.make(seen, errors, is_combined, epoch.time_s, model.zenith_dry_m)
        if len(codes) < 2:
            return
        if gradients:
            _add_gradients(codes + [phase for phase, _ in phases], gradients)
        section = joined(model.source, "" if is_combined else " uncombined")
        walk_m2 = errors.isb_walk_m**2 * span_s
        self._biases.prepare(section, _signals(seen, is_combined), codes, epoch.time_s, walk_m2)
        rows, share = BlockRows(ins, codes, place, age_s), epoch.pseudorange_share(ins, self._phases)
        rejected = yield from fuse_block(ins, self._squares, self.name, rows, self.gate, share)
        epoch.carrier_code_share = 1 - len(rejected) / len(codes)
        self._phases = yield from fuse_phases(ins, pool, self._squares, phases, place, age_s)
        ins.fixed_ambiguities = 0
        if ins.settings.gnss.ambiguities != "off" and model.has_phase_biases():
            if self._integers is None:
                from wayfix.fusion.carrier.precise_integers import PreciseIntegers

                self._integers = PreciseIntegers(ins, self._squares)
            ins.fixed_ambiguities = yield from self._integers.fix(seen, epoch.time_s, age_s)
        ins.status, ins.floor_m = "ppp", errors.floor_m
        if gradients:
            uneven_m = min(_FLOOR_PER_WET * self._wet_m(), _FLOOR_PER_SIGMA * ins.level_sigma(POSITION))
            ins.floor_m = math.sqrt(errors.floor_m**2 + uneven_m**2)
        ins.height_floor_m = 0.0 if model.antennas.receiver.patterns else _PHASE_CENTRE_M
        lower_m = place[2] - ins.antenna_at(age_s)[0][2]
        nominal_m = (model.zenith_dry_m + model.zenith_wet_m) * (1 + lower_m / SCALE_HEIGHT_M)
        ins.zenith_delay_m = nominal_m + ins.values[ins.layout.wet_delay]
        epoch.carrier_satellites = len({slot.satellite for _, slot in phases})

    def _wet_m(self) -> float:
        wet_m: float = self._model.zenith_wet_m + self.ins.values[self.ins.layout.wet_delay]
        return min(max(wet_m, _DRIEST_M), _WETTEST_M)

    def _age_troposphere(self, time_s: float, span_s: float) -> "list[Slot]":
        """Gives the slots of the north and east gradients, if there are any."""
        ins, model, pool = self.ins, self._model, self._measurements.pool
        if model.source != "products" and not model.has_phase_biases():
            ins.ekf.widen(ins.layout.wet_delay, _WET_WALK_M**2 * span_s)
            return []
        wet_m = self._wet_m()
        ins.ekf.widen(ins.layout.wet_delay, max(_WET_WALK_M, _WALK_PER_WET * wet_m) ** 2 * span_s)
        gradients = pool.claim("gradient", ["north", "east"], _FIRST_RAD, time_s) or []
        for slot in gradients:
            pool.age(slot, _GRADIENT_PER_WET * wet_m, _GRADIENT_S)
        return gradients

    def _goes_on(self, corrected: int, in_view: int) -> bool:
        """Once started, it bears a narrow sky, but not corrections for a few satellites of many."""
        if corrected >= _FEWEST_SATELLITES:
            self._is_going = True
        elif self._is_going and in_view >= _FEWEST_SATELLITES and 2 * corrected < in_view:
            self._is_going = False
            self.ins.journal.count("falls back from ppp")
        return self._is_going and corrected > 1


def _add_gradients(measurements: "list[Measurement]", gradients: "list[Slot]") -> None:
    for each in measurements:
        north, east = gradient_slopes(each.away_ned)
        each.terms += [(gradients[0].index, north), (gradients[1].index, east)]


def _signals(seen: "list[Sighting]", is_combined: bool) -> "dict[int, str]":
    """For each group, those of its best satellite."""
    usable = [each for each in seen if len(each.carriers) > 1 or not is_combined]
    best = {each.group: each.carriers for each in usable[::-1]}
    return {
        group: joined(carriers[0].signal, "+", carriers[1].signal)
        if len(carriers) > 1
        else carriers[0].signal
        for group, carriers in best.items()
    }
