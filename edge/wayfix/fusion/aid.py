"""What every aid shares: its interface, its rows, and the ways in which rows are tested and fused."""

import math

from wayfix.exact import IS_SINGLE
from wayfix.fusion.ins import Ins
from wayfix.geodesy.rotations import ZERO, Vector
from wayfix.outliers import Gate
from wayfix.priors_format import Section
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from wayfix.fusion.states import Block
    from wayfix.gnss.sky import Sky

_MOST_PLAIN_GAIN = 100.0  # an update that shrinks a variance by more would lose too many single digits


class Rows:
    """Innovations (measured less predicted), their Jacobians in the error states, and inverse variances."""

    def __init__(self) -> None:
        self.innovation: list[float] = []
        self.jacobian: list[list[float]] = []
        self.weight: list[float] = []

    def add(self, innovation: float, jacobian: "list[float]", variance: float) -> None:
        self.innovation.append(innovation)
        self.jacobian.append(jacobian)
        self.weight.append(1 / variance)


class Timed:
    """A record, at the filter's time at which it was true."""

    def __init__(self, time_s: float, record: "Any") -> None:
        self.time_s, self.record = time_s, record


class Cycle:
    """Comes twice a second, or without an IMU after each GNSS epoch, for the aids that the vehicle gives."""

    def __init__(self) -> None:
        self.is_standing = False
        self.standing_steps = 0
        self.standing_radps: Vector = ZERO  # the sum of those steps' turn rates


class Aid:
    """One kind of measurement. It reports what it found, and control decides what follows.

    `takes` lists the records that `accept` gets. Each is applied at its own time, unless `runs_on` is Cycle
    or GnssEpoch: the aid is then applied with each of those, and on a cycle `collect` gets the records that
    are due. `needs` lists names from the table of states, or blocks of its own.
    """

    name = ""  # in the summary
    gate = Gate(2.5, 8.0)  # chosen on the Tokyo drive
    takes: "tuple[type, ...]" = ()
    runs_on: "type | None" = None
    needs: "tuple[str | Block, ...]" = ()

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return True

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        """There is a `sky` only with raw GNSS."""
        self.ins, self.priors = ins, priors
        self.is_left_out = False  # set by control: it still measures and reports, but fuses nothing
        self.reset()

    def reset(self) -> None:
        """Start afresh, with its states too."""

    def accept(self, record: "Any") -> "Any":
        """Check a record as it arrives. What is returned is queued by its `time_s`; None queues nothing."""
        return Timed(self.ins.clock.local_s(record.time_s), record)

    def collect(self, accepted: "Any") -> None: ...

    def measure(self, record: "Any", age_s: float) -> "Rows | None":
        """The rows for a record that was true `age_s` before the filter's time."""
        raise NotImplementedError

    def apply(self, record: "Any", age_s: float) -> "Iterator[None] | None":
        """On a GnssEpoch, long work may be a generator that pauses."""
        rows = self.measure(record, age_s)
        if rows and not self.is_left_out:
            self.fuse(rows)
        return None

    def load(self, time_s: float) -> None:
        """Take its part of the priors, once the time is known that tells their age."""

    def save(self, priors: Section) -> None: ...

    def fuse(self, rows: Rows, name: str = "", gate: "Gate | None" = None) -> bool:
        """Test and fuse scalar rows, one after the other. True if none was rejected."""
        ins, gate, is_whole = self.ins, gate or self.gate, True
        status = ins.journal.aid(name or self.name)
        for row, jacobian in enumerate(rows.jacobian):
            explained, variance = ins.ekf.expect(jacobian)
            status.innovation = innovation = rows.innovation[row] - explained
            status.variance = variance = abs(variance) + 1 / rows.weight[row]
            ratio = gate.test_ratio(innovation / math.sqrt(variance))
            trust = gate.trust(ratio)
            status.note(ins.time_s, trust, ratio)
            if IS_SINGLE and trust == 1 and variance * rows.weight[row] > _MOST_PLAIN_GAIN:
                ins.ekf.update_stably(innovation, variance, 1 / rows.weight[row])
            elif trust:
                ins.ekf.update(innovation, variance / trust)
            else:
                is_whole = False
        return is_whole
