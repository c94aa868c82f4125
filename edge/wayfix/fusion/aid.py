"""What every aid shares: its interface, its rows, and the ways in which rows are tested and fused."""

import math

from wayfix.arrays import Array, count, invert, np, product, total
from wayfix.fusion.ins import Ins
from wayfix.geodesy.rotations import ZERO, Vector
from wayfix.gnss.robust import Fit
from wayfix.gnss.sky import Sky
from wayfix.outliers import Gate
from wayfix.priors_format import Section
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.fusion.states import Block

_FLOOR = 1e-10  # keeps the prior invertible when a state is known exactly, as a static antenna's velocity is
_FREE_CLOCK = 1e-6  # keeps a fit regular when all of one clock's satellites are rejected


class Rows:
    """Innovations (measured less predicted), their Jacobian in the error states, and their inverse variances.

    Scalar aids `add` to lists. Satellites come as arrays, and their Jacobian may be `design` times the few
    rows of `jacobian`; the design's further columns are then receiver clocks, which are no states.
    """

    def __init__(
        self, innovation: "Any" = None, jacobian: "Any" = None, weight: "Any" = None, design: "Any" = None
    ) -> None:
        if innovation is None:
            innovation, jacobian, weight = [], [], []
        self.innovation, self.jacobian, self.weight, self.design = innovation, jacobian, weight, design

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

    def __init__(self, ins: Ins, sky: Sky, priors: Section) -> None:
        self.ins, self.sky, self.priors = ins, sky, priors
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

    def apply(self, record: "Any", age_s: float) -> None:
        rows = self.measure(record, age_s)
        if rows and not self.is_left_out:
            self.fuse(rows)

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
            if trust:
                ins.ekf.update(innovation, variance / trust)
            else:
                is_whole = False
        return is_whole

    def screen(self, rows: Rows) -> "tuple[Fit, Array]":
        """Test satellites' rows against each other and the prediction, whose information is returned too."""
        seen, prior = len(rows.jacobian), np.eye(rows.design.shape[1])
        prior *= _FREE_CLOCK if rows.design.shape[1] > seen + 1 else 0.0
        prior[:seen, :seen] = information = self.information(rows)
        return Fit(rows.design, rows.innovation, rows.weight, prior, self.gate), information

    def information(self, rows: Rows) -> Array:
        return invert(self.ins.ekf.project(rows.jacobian) + np.eye(len(rows.jacobian)) * _FLOOR)

    def note(self, fit: Fit) -> None:
        status, ratios = self.ins.journal.aid(self.name), abs(fit.ratio * fit.trust)
        worst, whole = int(np.argmax(ratios)), count(fit.trust == 1.0)
        status.innovation = float(fit.left[worst])
        status.variance = (status.innovation / (float(fit.ratio[worst]) or 1.0)) ** 2
        for trust, number in ((1.0, whole), (0.5, fit.used - whole), (0.0, fit.offered - fit.used)):
            if number:
                status.note(self.ins.time_s, trust, float(ratios[worst]), number)

    def fuse_differenced(self, rows: Rows, information: Array, weight: Array) -> None:
        """Fuse satellites' rows with these weights, less each clock's weighted mean."""
        seen = len(rows.jacobian)
        design, clocks = rows.design[:, :seen], rows.design[:, seen:]
        if clocks.shape[1] > 1:
            weighted = clocks.T * weight
            totals = total(weighted, axis=1).reshape((clocks.shape[1], 1)) + 1e-30
            design = design - product(clocks, product(weighted / totals, design))
        self.ins.ekf.update_differenced(rows.jacobian, information, design, rows.innovation, weight)
        self.ins.apply_correction()
