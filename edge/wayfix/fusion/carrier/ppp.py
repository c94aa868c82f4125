"""Precise point positioning: code and phase against precise orbits and clocks."""

from wayfix.arrays import count
from wayfix.fusion.aids import phase
from wayfix.fusion.carrier.block import Block
from wayfix.fusion.carrier.precise_biases import PreciseBiases
from wayfix.fusion.carrier.precise_measurements import SCALE_HEIGHT_M, PreciseMeasurements
from wayfix.fusion.carrier.precise_sightings import Sighting, sightings
from wayfix.fusion.carrier.source_errors import SOURCE_ERRORS
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import Priors
from wayfix.gnss.precise.model import PreciseModel
from wayfix.gnss.ranges import Ranges
from wayfix.records import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FEWEST_SATELLITES = 4
_CODE_REJECT_RATIO = 4.0
_LATE_BIAS = 1.3
_WET_DELAY_M, _WET_WALK_M = 0.15, 1e-4  # the walk is per root second
_LONGEST_SPAN_S = 3600.0


class PppFuser:
    def __init__(self, ins: Ins, priors: Priors) -> None:
        self._ins = ins
        self._model = PreciseModel()
        self._measurements = PreciseMeasurements(ins)
        self._biases = PreciseBiases(ins, priors)
        self.start_over()

    def start_over(self) -> None:
        self._is_going = False
        self._measurements.pool.forget()
        self._biases.start_over()
        self._ins.ekf.reset(self._ins.layout.wet_delay, _WET_DELAY_M)

    def add(self, record: Record) -> None:
        self._model.add(record)

    def save(self, priors: "dict[str, Any]") -> None:
        self._biases.save(priors)

    def fuse(self, ranges: Ranges, age_s: float, share: float) -> int:
        """Returns the satellites used, or 0 if the corrections cannot serve this epoch."""
        ins, model, pool = self._ins, self._model, self._measurements.pool
        seen = sightings(model, ranges, ins.settings.gnss.bands)
        if not (self._goes_on(len(seen), count(ranges.is_above_mask)) and model.source):
            ins.zenith_delay_m = None
            return 0
        errors = SOURCE_ERRORS[model.source]
        span_s = min(abs(ranges.time_s - pool.last_epoch_s), _LONGEST_SPAN_S)
        is_mostly_dual = 2 * sum(len(each.carriers) > 1 for each in seen) > len(seen)
        is_combined = is_mostly_dual and not ins.settings.gnss.uncombined
        ins.ekf.widen(ins.layout.wet_delay, _WET_WALK_M**2 * span_s)
        codes, phases = self._measurements.make(seen, errors, is_combined, ranges.time_s, model.zenith_dry_m)
        if len(codes) < 2:
            return 0
        section = model.source + ("" if is_combined else " uncombined")
        self._biases.prepare(
            section, _signals(seen, is_combined), codes, ranges.time_s, errors.isb_walk_m**2 * span_s
        )
        Block(ins, codes, ranges.place, age_s).fuse("precise code", _CODE_REJECT_RATIO, share, _LATE_BIAS)
        phase.apply(ins, pool, phases, ranges.place, age_s)
        ins.set_status("ppp", errors.floor_m)
        lower_m = ranges.place[2] - ins.antenna_at(age_s)[0][2]
        nominal_m = (model.zenith_dry_m + model.zenith_wet_m) * (1 + lower_m / SCALE_HEIGHT_M)
        ins.zenith_delay_m = nominal_m + ins.values[ins.layout.wet_delay]
        return len({slot.satellite for _, slot in phases})

    def _goes_on(self, corrected: int, in_view: int) -> bool:
        """Once started, it bears a narrow sky, but not corrections for a few satellites of many."""
        if corrected >= _FEWEST_SATELLITES:
            self._is_going = True
        elif self._is_going and in_view >= _FEWEST_SATELLITES and 2 * corrected < in_view:
            self._is_going = False
            self._ins.journal.count("falls back from ppp")
        return self._is_going and corrected > 1


def _signals(seen: "list[Sighting]", is_combined: bool) -> "dict[int, str]":
    """For each group, those of its best satellite."""
    usable = [each for each in seen if len(each.carriers) > 1 or not is_combined]
    return {each.group: "+".join(carrier.signal for carrier in each.carriers) for each in usable[::-1]}
