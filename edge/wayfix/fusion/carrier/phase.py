"""Carrier phase: a range to the millimetre, plus an ambiguity that holds until the signal slips.

Ambiguities, slant delays and satellite clock biases live in a fixed pool of states.
"""

import math

from wayfix.fusion.carrier.block import (
    BlockRows,
    Measurement,
    Squares,
    antenna_offset_ned_m,
    fuse_block,
)
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import POSITION
from wayfix.geodesy.rotations import Vector
from wayfix.gnss.statistics import median
from wayfix.outliers import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from wayfix.gnss.slips import Carrier

_UNKNOWN_M = 10.0
_GATE = Gate(4.5, 4.5)  # chosen on the Wettzell baseline and Boulder's day
_SLIP_REJECTIONS = 2  # multipath passes; a slip stays
# So many satellites far off in one epoch mean reflections, and for this long more are likely. Chosen on
# simulated canyons.
_REFLECTIONS, _WARY_S = 2, 6.5
_HIGHER_RAD = 0.25  # a newcomer displaces only a satellite that is clearly lower, so that none flickers


class Slot:
    def __init__(self, index: int) -> None:
        self.index = index
        self.satellite = self.kind = self.signal_set = ""
        self.time_s = 2 * LONG_AGO_S  # when it was last claimed
        self.span_s = 0.0  # between its last two claims
        self.elevation_rad = 0.0
        self.is_new = True  # its state has yet to be started
        self.rejections = 0
        self.sigma = self.kept = 0.0  # of a Gauss-Markov state, as it was last aged; a new one keeps nothing
        self.is_aged = False
        self.started_s, self.epochs = LONG_AGO_S, 0  # when it was started, and its claims since


class Tracked:
    """One signal's phase. `signal_set` is its own; that of `phase` is the one whose clock it shares."""

    def __init__(
        self, carrier: "Carrier", signal_set: str, slot: Slot, phase: Measurement, channel: int
    ) -> None:
        self.carrier, self.signal_set, self.slot, self.phase = carrier, signal_set, slot, phase
        self.channel = channel


class Pool:
    def __init__(self, ins: Ins, seat: int = 0) -> None:
        """Each of several bases has its `seat`, and as many slots as a single one."""
        self._ins, first = ins, ins.layout.slots + seat * ins.settings.gnss.slots
        self.last_epoch_s = LONG_AGO_S  # the owner sets it when an epoch's claims are done
        self.reflected_s = LONG_AGO_S
        self.slots = [Slot(first + offset) for offset in range(ins.settings.gnss.slots)]
        self._claims: dict[str, tuple[list[str], list[Slot]]] = {}  # each satellite's last, to spare a search

    def claim(
        self, satellite: str, kinds: "list[str]", elevation_rad: float, time_s: float
    ) -> "list[Slot] | None":
        """A slot of each kind, or None if there is no room. Claim the highest satellites first.

        Slots go first from whoever has been out of sight longest, then from the lowest satellite.
        """
        last = self._claims.get(satellite)
        slots = last[1] if last and last[0] == kinds else self._find(satellite, kinds, elevation_rad, time_s)
        for slot in slots or ():
            slot.span_s = 0.0 if slot.is_new else abs(time_s - slot.time_s)
            slot.time_s, slot.elevation_rad, slot.epochs = time_s, elevation_rad, slot.epochs + 1
        return slots

    def _find(
        self, satellite: str, kinds: "list[str]", elevation_rad: float, time_s: float
    ) -> "list[Slot] | None":
        held = {slot.kind: slot for slot in self.slots if slot.satellite == satellite and slot.kind in kinds}
        missing = [kind for kind in kinds if kind not in held]
        if missing:
            lower_rad, last_s = elevation_rad - _HIGHER_RAD, self.last_epoch_s
            spare = [
                slot
                for slot in self.slots
                if slot.time_s != time_s
                and (slot.time_s < last_s or slot.elevation_rad < lower_rad)
                and not (slot.satellite == satellite and slot.kind in kinds)
            ]
            if len(spare) < len(missing):
                return None
            spare.sort(key=lambda slot: (slot.time_s, slot.elevation_rad, slot.index))
            for kind, slot in zip(missing, spare):
                self._claims.pop(slot.satellite, None)
                slot.satellite, slot.kind, slot.is_new = satellite, kind, True
                held[kind] = slot
        self._claims[satellite] = kinds, [held[kind] for kind in kinds]
        return self._claims[satellite][1]

    def start(self, slot: Slot, value: float, sigma: float) -> None:
        self._ins.start(slot.index, value, sigma)
        slot.is_new, slot.rejections, slot.started_s, slot.epochs = False, 0, slot.time_s, 1

    def age(self, slot: Slot, sigma: float, lasts_s: float) -> None:
        """Carry a Gauss-Markov state on to its latest claim."""
        slot.sigma, slot.kept, slot.is_aged = (
            sigma,
            0.0 if slot.is_new else math.exp(-slot.span_s / lasts_s),
            True,
        )
        if slot.is_new:
            self.start(slot, 0.0, sigma)
        else:
            self._ins.values[slot.index] *= slot.kept
            self._ins.ekf.fade(slot.index, (slot.kept,), (sigma,))

    def take_aged(self) -> "list[Slot]":
        """Those that have been aged since the last call."""
        found = [slot for slot in self.slots if slot.is_aged]
        for slot in found:
            slot.is_aged = False
        return found

    def forget(self, satellite: "str | None" = None) -> None:
        """Of one satellite, or of all."""
        for slot in self.slots:
            if satellite in (None, slot.satellite):
                slot.is_new = True


def _start_ambiguities(
    ins: Ins, pool: Pool, phases: "list[tuple[Measurement, Slot]]", offset_m: Vector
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


def fuse_phases(
    ins: Ins,
    pool: Pool,
    squares: Squares,
    phases: "list[tuple[Measurement, Slot]]",
    place: Vector,
    age_s: float,
    shared: "Sequence[tuple[float, list[int]]]" = (),
    is_wary: bool = False,
) -> "Generator[None, None, int]":
    """Returns how many were used. What contradicts the prediction and the other satellites has slipped.

    If it `is_wary`, then among reflections an ambiguity that nothing checks starts again too.
    """
    if len(phases) < 2:
        return 0
    by_satellite: dict[str, list[int]] = {}
    for row, (measurement, slot) in enumerate(phases):
        measurement.terms.append((slot.index, 1.0))
        if not slot.is_new:
            by_satellite.setdefault(slot.satellite, []).append(row)
    # A reflection's detour is the same on each band.
    shared = list(shared) + [(0.0, rows) for rows in sorted(by_satellite.values())]
    _start_ambiguities(ins, pool, phases, antenna_offset_ned_m(ins, place, age_s))
    rows = BlockRows(ins, [measurement for measurement, _ in phases], place, age_s, shared)
    if is_wary:
        rows.wary_from = 0 if abs(ins.time_s - pool.reflected_s) < _WARY_S else _REFLECTIONS
    rejected = yield from fuse_block(ins, squares, "phase", rows, _GATE)
    if len(rows.detours) >= _REFLECTIONS:
        pool.reflected_s = ins.time_s
    for row, (_, slot) in enumerate(phases):
        slot.rejections = slot.rejections + 1 if row in rejected else 0
        if row in rows.unchecked:
            slot.is_new = True
        elif slot.rejections >= _SLIP_REJECTIONS:
            slot.is_new = True
            ins.journal.count("cycle slips found by the filter")
    return len(phases) - len(rejected)
