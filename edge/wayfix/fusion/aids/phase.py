"""Carrier phase: a range to the millimetre, plus an ambiguity that holds until the signal slips."""

from wayfix.fusion.carrier.block import Block, Measurement, antenna_offset_ned_m
from wayfix.fusion.carrier.pool import Pool, Slot
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import POSITION
from wayfix.gnss.statistics import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_UNKNOWN_M = 10.0
_REJECT_RATIO = 4.5
_SLIP_REJECTIONS = 2  # multipath passes; a slip stays


def _start_ambiguities(
    ins: Ins, pool: Pool, phases: "list[tuple[Measurement, Slot]]", offset_m: "Vector"
) -> None:
    """Only differences within a signal set matter, so a new ambiguity is made to agree with the others."""
    if not any(slot.is_new for _, slot in phases):
        return
    clocks_m: dict[str, list[float]] = {}
    for measurement, slot in phases:
        if not slot.is_new:
            clocks_m.setdefault(measurement.signal_set, []).append(measurement.innovation_m(ins, offset_m))
    for measurement, slot in phases:
        if slot.is_new:
            # A signal set's first is its datum. Left unknown, what they all share would swamp their digits.
            sigma_m = _UNKNOWN_M + 3 * ins.sigma(POSITION + 2) if measurement.signal_set in clocks_m else 0.0
            clock_m = median(clocks_m.setdefault(measurement.signal_set, [0.0]))
            pool.start(
                slot, ins.values[slot.index] + measurement.innovation_m(ins, offset_m) - clock_m, sigma_m
            )


def apply(
    ins: Ins, pool: Pool, phases: "list[tuple[Measurement, Slot]]", place: "Vector", age_s: float
) -> int:
    """Returns how many were used. What contradicts the prediction and the other satellites has slipped."""
    if len(phases) < 2:
        return 0
    for measurement, slot in phases:
        measurement.terms.append((slot.index, 1.0))
    _start_ambiguities(ins, pool, phases, antenna_offset_ned_m(ins, place, age_s))
    block = Block(ins, [measurement for measurement, _ in phases], place, age_s)
    block.fuse("phase", _REJECT_RATIO)
    for row, (_, slot) in enumerate(phases):
        slot.rejections = slot.rejections + 1 if row in block.rejected else 0
        if slot.rejections >= _SLIP_REJECTIONS:
            slot.is_new = True
            ins.journal.count("cycle slips found by the filter")
    return len(phases) - len(block.rejected)
