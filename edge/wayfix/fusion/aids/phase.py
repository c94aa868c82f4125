"""Carrier phase: a range to the millimetre, plus an ambiguity that holds until the signal slips."""

from wayfix.fusion.carrier.block import Block, Measurement, antenna_offset_ned_m
from wayfix.fusion.carrier.pool import Pool, Slot
from wayfix.fusion.layout import POSITION
from wayfix.fusion.state import State
from wayfix.gnss.statistics import median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_UNKNOWN_M = 10.0
_REJECT_RATIO = 4.5
_SLIP_REJECTIONS = 2  # multipath passes; a slip stays


def _start_ambiguities(
    state: State, pool: Pool, phases: "list[tuple[Measurement, Slot]]", offset_m: "Vector"
) -> None:
    """Only differences within a lane matter, so a new ambiguity is set to agree with the lane's others."""
    if not any(slot.is_new for _, slot in phases):
        return
    clocks_m: dict[str, list[float]] = {}
    for measurement, slot in phases:
        if not slot.is_new:
            clocks_m.setdefault(measurement.lane, []).append(measurement.innovation_m(state, offset_m))
    for measurement, slot in phases:
        if slot.is_new:
            # A lane's first is its datum. Left unknown, what they all share would swamp their digits.
            sigma_m = _UNKNOWN_M + 3 * state.sigma(POSITION + 2) if measurement.lane in clocks_m else 0.0
            clock_m = median(clocks_m.setdefault(measurement.lane, [0.0]))
            pool.start(
                slot, state.values[slot.index] + measurement.innovation_m(state, offset_m) - clock_m, sigma_m
            )


def apply(
    state: State, pool: Pool, phases: "list[tuple[Measurement, Slot]]", place: "Vector", age_s: float
) -> int:
    """Returns how many were used. What contradicts the prediction and the other satellites has slipped."""
    if len(phases) < 2:
        return 0
    for measurement, slot in phases:
        measurement.terms.append((slot.index, 1.0))
    _start_ambiguities(state, pool, phases, antenna_offset_ned_m(state, place, age_s))
    block = Block(state, [measurement for measurement, _ in phases], place, age_s)
    block.fuse("phase", _REJECT_RATIO)
    for row, (_, slot) in enumerate(phases):
        slot.rejections = slot.rejections + 1 if row in block.rejected else 0
        if slot.rejections >= _SLIP_REJECTIONS:
            slot.is_new = True
            state.journal.count("cycle slips found by the filter")
    return len(phases) - len(block.rejected)
