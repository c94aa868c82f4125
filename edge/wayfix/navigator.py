"""The public object: measurements in, solutions out. See docs/api.md."""

from wayfix.fusion import readout
from wayfix.fusion.aid import Aid
from wayfix.fusion.ekf import Observer
from wayfix.fusion.engine import Engine
from wayfix.fusion.scheduler import Scheduler
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.priors_format import check_priors
from wayfix.records import (
    BaseEpoch,
    Epoch,
    GlonassEphemeris,
    ImuSample,
    Interference,
    Ionosphere,
    KeplerEphemeris,
    Record,
    Solution,
)
from wayfix.settings import Settings, SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.poses import Poses

_WILDEST = 1e3  # no IMU reads this, in m/s2 or rad/s
_WILDEST_BELOW = -_WILDEST
_MALFORMED = (ArithmeticError, AttributeError, IndexError, KeyError, TypeError, ValueError)


def _is_possible(sample: ImuSample) -> bool:
    """By comparisons alone, which make no garbage. NaN fails them."""
    (ax, ay, az), (gx, gy, gz) = sample.accel_mps2, sample.gyro_radps
    low, high = _WILDEST_BELOW, _WILDEST
    is_accel_possible = low < ax < high and low < ay < high and low < az < high
    is_gyro_possible = low < gx < high and low < gy < high and low < gz < high
    return is_accel_possible and is_gyro_possible and 0.0 <= sample.time_s < 1e10


def _check_types(epoch: "Epoch | BaseEpoch") -> None:
    """Raises for a field of the wrong kind, which would else fail in the middle of an update."""
    for each in epoch.observations:
        if not (isinstance(each.satellite, str) and isinstance(each.signal, str)):
            raise TypeError
        if not (each.satellite and each.signal):
            raise ValueError
        max(each.code_m or 0, each.phase_cycles or 0, each.doppler_hz or 0, each.cn0_dbhz or 0, each.lock & 1)


class Navigator:
    """Push records as they arrive. Only a bad rig or bad priors raise: SettingsError, PriorsError."""

    def __init__(
        self,
        rig: "dict[str, Any] | None" = None,
        priors: "dict[str, Any] | None" = None,
        most_events: "int | None" = 40,
        observer: "Observer | None" = None,
    ) -> None:
        settings = Settings(rig)
        if priors is not None:
            check_priors(priors)
        self._engine = Engine(settings, priors or {}, most_events)
        self._scheduler, self._ins = Scheduler(self._engine), self._engine.ins
        self._poses: Poses | None = None
        if settings.output.rate_hz or settings.output.history_s:
            from wayfix import poses

            self._poses = poses.Poses(settings)
        if observer:
            observer.attach(self._engine)
            self._ins.ekf.observer = observer

    def push(self, record: Record) -> "list[Solution]":
        """Returns the solutions that this record completes: mostly none or one."""
        try:
            aid, accepted = self._admit(record)
        except _MALFORMED:  # caught at the door alone, so that a bug further in is not
            self._ins.journal.count("malformed records")
            return []
        try:
            if aid and accepted:
                self._scheduler.push(accepted, aid)
            elif accepted:
                if self._poses:
                    self._poses.add_gyro(accepted.time_s, accepted.gyro_radps)
                self._scheduler.push_imu(accepted)
        except (ArithmeticError, ValueError) as error:
            self._start_over(error)
        solutions, self._scheduler.solutions = self._scheduler.solutions, []
        return self._at_rate(self._poses, solutions) if self._poses else solutions

    def finish(self) -> "list[Solution]":
        """At the end of a log: solve what was still waiting for the IMU."""
        try:
            self._scheduler.go_without_imu()
        except (ArithmeticError, ValueError) as error:
            self._start_over(error)
        solutions, self._scheduler.solutions = self._scheduler.solutions, []
        return self._at_rate(self._poses, solutions) if self._poses else solutions

    def _at_rate(self, poses: "Poses", solutions: "list[Solution]") -> "list[Solution]":
        due = [row for solution in solutions for row in poses.add(solution)]
        return due if self._ins.settings.output.rate_hz else solutions

    def pose_at(self, time_s: float) -> "Solution | None":
        """From `output.history_s` before the last step to 0.2 s after it. Else, or in a gap, None."""
        if not (self._poses and self._ins.settings.output.history_s):
            raise SettingsError("output.history_s", "pose_at needs it; give the seconds to keep, such as 2")
        return self._poses.at(time_s)

    def _admit(self, record: Record) -> "tuple[Aid | None, Any]":
        """The aid that takes the record, or None for the IMU; and what is to be scheduled, if anything."""
        ins, engine = self._ins, self._engine
        if isinstance(record, ImuSample):
            if _is_possible(record):
                return None, record if ins.layout.has_imu else None
            ins.journal.count("impossible IMU samples")
            return None, None
        if isinstance(record, (Epoch, BaseEpoch)):
            _check_types(record)
            if not 0 <= record.time_s < 1e10:
                ins.journal.count("impossible GNSS times")
                return None, None
        elif isinstance(record, Interference) and 0 <= record.time_s < 1e10:
            engine.supervisor.take_flags(record)
        elif isinstance(record, Ionosphere):
            engine.sky.ionosphere.add(record)
        elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)) and not engine.sky.orbits.add(record):
            ins.journal.count("impossible ephemerides")
            return None, None
        for aid in engine.aids:
            if isinstance(record, aid.takes):
                return aid, aid.accept(record)
        if not isinstance(record, Record) or isinstance(record, Solution):
            ins.journal.count("things that are no record")
        return None, None

    def _start_over(self, error: Exception) -> None:
        """After a numerical failure only. `math` reports one as ValueError, and so does many a bug."""
        if isinstance(error, ValueError) and self._ins.is_finite() and "math domain" not in str(error):
            raise error
        self._engine.control.reset(0, f"The filter broke down ({error}); starting again.")
        self._scheduler.clear()

    def summary(self) -> "dict[str, Any]":
        """What was used and rejected, what happened, and what was learned. It can be saved as JSON."""
        journal = self._ins.journal
        used = journal.pseudoranges_by_group
        return {
            "aids": {name: dict(status.totals) for name, status in journal.aids.items()},
            "groups": {name: count for name, count in zip(GROUP_NAMES, used) if count},
            "ionosphere": self._engine.sky.ionosphere.in_use if any(used) else None,
            "counts": dict(journal.counts),
            "events": [list(event) for event in journal.events],
            "learned": readout.learned(self._ins),
            "faults": self._ins.faults.spans(),
            "fault_rows": dict(self._ins.faults.rows),
        }

    def details(self) -> "dict[str, Any]":
        """A snapshot for status views and reports: the last epoch's sky, each aid, and what was learned."""
        ins, pseudorange = self._ins, self._engine.pseudorange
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
