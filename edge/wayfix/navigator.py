"""The public object: measurements in, solutions out. See docs/api.md."""

from wayfix.fusion import readout
from wayfix.fusion.aid import Aid
from wayfix.fusion.ekf import Observer
from wayfix.fusion.engine import Engine
from wayfix.fusion.scheduler import Scheduler
from wayfix.priors_format import GROUP_NAMES, check_priors
from wayfix.records import (
    BaseEpoch,
    Epoch,
    GlonassEphemeris,
    ImuBlock,
    ImuSample,
    Interference,
    Ionosphere,
    KeplerEphemeris,
    Record,
    Restart,
    Solution,
    WheelSample,
    Workload,
)
from wayfix.settings import Settings, SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Any

    from wayfix import aiding
    from wayfix.poses import Poses

_WILDEST = 1e3  # no IMU reads this, in m/s2 or rad/s
_WILDEST_BELOW = -_WILDEST
_MOST_COUNTS, _COARSEST, _LONGEST_BLOCK_S = 1 << 20, 1.0, 5.0
_FEWEST_SATELLITES = 5  # that a workload may leave: one more than a position needs
_MOST_WAITING = 100  # records; with more, a paced navigator finishes its work at once
_IMU_RECORDS = (ImuSample, ImuBlock)
_MALFORMED = (ArithmeticError, AttributeError, IndexError, KeyError, TypeError, ValueError)


def _values(sample: ImuSample) -> "tuple[float, ...] | None":
    """None for an impossible sample. It is told by comparisons alone, which NaN fails."""
    (ax, ay, az), (gx, gy, gz) = sample.accel_mps2, sample.gyro_radps
    low, high = _WILDEST_BELOW, _WILDEST
    is_accel_possible = low < ax < high and low < ay < high and low < az < high
    is_gyro_possible = low < gx < high and low < gy < high and low < gz < high
    is_possible = is_accel_possible and is_gyro_possible and 0.0 <= sample.time_s < 1e10
    return (ax, ay, az, gx, gy, gz) if is_possible else None


def _is_possible(block: ImuBlock) -> bool:
    counts, summed = block.counts, sum(block.counts)
    if not (isinstance(counts, tuple) and counts and len(counts) % 6 == 0 and isinstance(summed, int)):
        raise TypeError
    is_timed = 0.0 <= block.time_s < 1e10 and (
        0.0 < block.span_s < _LONGEST_BLOCK_S or (len(counts) == 6 and not block.span_s)
    )
    is_scaled = 0.0 < block.mps2_per_count < _COARSEST and 0.0 < block.radps_per_count < _COARSEST
    return is_timed and is_scaled and abs(summed) <= _MOST_COUNTS * len(counts)


def _add_turns(poses: "Poses", record: "Any") -> None:
    for sample in record.samples() if isinstance(record, ImuBlock) else (record,):
        poses.add_gyro(sample.time_s, sample.gyro_radps)


class Navigator:
    """Push records as they arrive. Only a bad rig or bad priors raise: SettingsError, PriorsError."""

    def __init__(
        self,
        rig: "dict[str, Any] | None" = None,
        priors: "dict[str, Any] | None" = None,
        most_events: "int | None" = 40,
        observer: "Observer | None" = None,
        aids: "Sequence[aiding.Aid]" = (),
        is_paced: bool = False,
    ) -> None:
        settings = Settings(rig)
        if priors is not None:
            check_priors(priors)
        if aids or settings.aids:
            from wayfix.aided import AidedEngine

            self._engine: Engine = AidedEngine(settings, priors or {}, most_events, aids)
        else:
            self._engine = Engine(settings, priors or {}, most_events)
        self._scheduler, self._ins = Scheduler(self._engine), self._engine.ins
        self._is_paced, self._every_epoch, self._epochs = is_paced, 1, 0
        self._work: Iterator[None] | None = None  # what a paced navigator has begun
        self._waiting: list[Record] = []  # and what has come since
        self._poses: Poses | None = None
        if settings.output.rate_hz or settings.output.history_s:
            from wayfix import poses

            self._poses = poses.Poses(settings)
        if observer:
            observer.attach(self._engine)
            self._ins.ekf.observer = observer

    def thin_rows(self, rate_hz: int) -> None:
        """Of the ten rows a second that an IMU gives, make only 1, 2 or 5. They are the same, for less work.

        Aids of the rig's own, and `output`, need every row, and so keep them all.
        """
        if type(self._engine) is Engine and not (self._poses or self._engine.output):
            self._scheduler.steps_per_row = 10 // rate_hz

    def push(self, record: Record) -> "list[Solution]":
        """Returns the solutions that this record completes: mostly none or one."""
        if (self._work or self._waiting) and not isinstance(record, Restart):
            self._waiting.append(record)
            self._go_on(len(self._waiting) > _MOST_WAITING)
        else:
            self._begin(record)
        return self._solutions() if self._scheduler.solutions else []

    @property
    def is_busy(self) -> bool:
        """Whether a paced navigator has work left for `proceed`."""
        return bool(self._work or self._waiting)

    def proceed(self) -> "list[Solution]":
        """Do the next part of that work, as each `push` does too."""
        self._go_on(False)
        return self._solutions()

    def finish(self) -> "list[Solution]":
        """At the end of a log: solve what was still waiting for the IMU."""
        self._go_on(True)
        self._work = self._scheduler.go_without_imu()
        self._go_on(True)
        return self._solutions()

    def _solutions(self) -> "list[Solution]":
        solutions, self._scheduler.solutions = self._scheduler.solutions, []
        return self._at_rate(self._poses, solutions) if self._poses else solutions

    def _go_on(self, to_the_end: bool) -> None:
        if self._work:
            self._run(self._work, to_the_end)
        while self._waiting and not self._work:
            self._begin(self._waiting.pop(0))
            if to_the_end and self._work:
                self._run(self._work, True)

    def _run(self, work: "Iterator[None]", to_the_end: bool) -> None:
        self._work = None
        try:
            for _ in work:
                if not to_the_end:
                    self._work = work
                    return
        except (ArithmeticError, ValueError) as error:
            self._start_over(error)

    def _begin(self, record: Record) -> None:
        aid: Aid | None = None
        accepted: Any
        try:
            if isinstance(record, ImuSample):
                accepted, span_s, mps2, radps = _values(record), 0.0, 1.0, 1.0
            elif isinstance(record, WheelSample):
                aid = self._engine.odometer
                accepted = aid.accept(record) if aid else None
            elif isinstance(record, ImuBlock):
                accepted = record.counts if _is_possible(record) else None
                span_s, mps2, radps = record.span_s, record.mps2_per_count, record.radps_per_count
            else:
                aid, accepted = self._admit(record)
        except _MALFORMED:  # caught at the door alone, so that a bug further in is not
            self._ins.journal.count("malformed records")
            return
        if not accepted:
            if isinstance(record, _IMU_RECORDS):
                self._ins.journal.count("impossible IMU samples")
            return
        work = None
        try:
            if aid:
                work = self._scheduler.push(accepted, aid)
            elif self._ins.layout.has_imu:
                if self._poses:
                    _add_turns(self._poses, record)
                work = self._scheduler.push_imu(record.time_s, accepted, span_s, mps2, radps)  # type: ignore[attr-defined]
        except (ArithmeticError, ValueError) as error:
            self._start_over(error)
        if work:
            self._run(work, not self._is_paced)

    def _at_rate(self, poses: "Poses", solutions: "list[Solution]") -> "list[Solution]":
        due = [row for solution in solutions for row in poses.add(solution)]
        return due if self._ins.settings.output.rate_hz else solutions

    def pose_at(self, time_s: float) -> "Solution | None":
        """From `output.history_s` before the last step to 0.2 s after it. Else, or in a gap, None."""
        if not (self._poses and self._ins.settings.output.history_s):
            raise SettingsError("output.history_s", "pose_at needs it; give the seconds to keep, such as 2")
        return self._poses.at(time_s)

    def _admit(self, record: Record) -> "tuple[Aid | None, Any]":
        """The aid that takes the record, and what is to be scheduled, if anything."""
        ins, engine, sky = self._ins, self._engine, self._engine.sky
        if isinstance(record, (Epoch, BaseEpoch)):
            if not 0.0 <= record.time_s < 1e10:
                ins.journal.count("impossible GNSS times")
                return None, None
            if isinstance(record, Epoch) and self._is_shed(record):
                return None, None
        elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
            if sky and not sky.orbits.add(record):
                ins.journal.count("impossible ephemerides")
                return None, None
        else:
            self._heed(record)
        for aid in engine.aids:
            if isinstance(record, aid.takes):
                return aid, aid.accept(record)
        if not isinstance(record, Record) or isinstance(record, Solution):
            ins.journal.count("things that are no record")
        return None, None

    def _heed(self, record: Record) -> None:
        sky = self._engine.sky
        if isinstance(record, Interference) and 0.0 <= record.time_s < 1e10:
            self._engine.supervisor.take_flags(record)
        elif isinstance(record, Ionosphere) and sky:
            sky.ionosphere.add(record)
        elif isinstance(record, Workload):
            most = (
                None
                if record.most_satellites is None
                else max(int(record.most_satellites), _FEWEST_SATELLITES)
            )
            self._every_epoch, self._epochs = max(int(record.every_epoch), 1), 0
            if sky:
                sky.most_satellites = most
        elif isinstance(record, Restart):
            self._work, self._waiting = None, []
            self._engine.control.reset(0, f"{record.reason}; starting again.")
            self._scheduler.clear()

    def _is_shed(self, epoch: Epoch) -> bool:
        """Whether the workload leaves this epoch out. A loss of lock in it is handed on to the next."""
        if self._every_epoch == 1 or not self._engine.epochs:
            return False
        self._epochs = (self._epochs + 1) % self._every_epoch
        if self._epochs != 1:
            self._engine.epochs.pseudorange.pass_over(epoch)
            self._ins.journal.count("epochs left out for want of time")
        return self._epochs != 1

    def _start_over(self, error: Exception) -> None:
        """After a numerical failure only. `math` reports one as ValueError, and so does many a bug."""
        if isinstance(error, ValueError) and self._ins.is_finite() and "math domain" not in str(error):
            raise error
        self._engine.control.reset(0, f"The filter broke down ({error}); starting again.")
        self._scheduler.clear()

    def summary(self) -> "dict[str, Any]":
        """What was used and rejected, what happened, and what was learned. It can be saved as JSON."""
        journal, sky = self._ins.journal, self._engine.sky
        used = journal.pseudoranges_by_group
        return {
            "aids": {name: dict(status.totals) for name, status in journal.aids.items()},
            "groups": {name: count for name, count in zip(GROUP_NAMES, used) if count},
            "ionosphere": sky.ionosphere.in_use if sky and any(used) else None,
            "counts": dict(journal.counts),
            "events": [list(event) for event in journal.events],
            "learned": readout.learned(self._ins),
            "faults": self._ins.faults.spans(),
            "fault_rows": dict(self._ins.faults.rows),
        }

    def details(self) -> "dict[str, Any]":
        """A snapshot for status views and reports: the last epoch's sky, each aid, and what was learned."""
        ins, epochs = self._ins, self._engine.epochs
        pseudorange = epochs.pseudorange if epochs else None
        return {
            "time_s": ins.clock.gps_time_s(ins.time_s),
            "sky": pseudorange.sky_plot() if pseudorange else [],
            "aids": {name: status.snapshot() for name, status in ins.journal.aids.items()},
            "learned": readout.learned(ins),
            "isb_m": pseudorange.biases.known() if pseudorange else {},
            "faults": ins.faults.text,
        }

    def priors(self) -> "dict[str, Any]":
        """What the next drive can start from. It can be saved as JSON."""
        return self._engine.saved_priors()
