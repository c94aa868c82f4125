"""A smoothed run: find the first attitude, run forward from it while taping, then go back over the tape."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import Any

from wayfix.fusion.states import VELOCITY
from wayfix.geodesy.rotations import multiply, transpose
from wayfix.inertial.alignment import Alignment
from wayfix.inertial.increments import Step
from wayfix.navigator import Navigator
from wayfix.records import Record, Solution
from wayfix_sim.runtime.run import Run, Watch
from wayfix_sim.smooth.backward import smooth_backward
from wayfix_sim.smooth.spool import Spool
from wayfix_sim.smooth.tape import Entry, TapedEkf

_KNOWN_VELOCITY_MPS = 1.5
_LONGEST_UNALIGNED_STEPS = 600  # in motion; after that the gyros have drifted too far to look back
_TILT_RAD, _HEADING_RAD = 0.1, 0.15


class _Scout(Navigator):
    """Runs until it aligns. The gyros then tell what the attitude was when the IMU began."""

    def __init__(self, rig: dict[str, Any] | None, priors: dict[str, Any] | None) -> None:
        super().__init__(rig, priors)
        self.start: tuple[float, Alignment] | None = None
        self._moving_steps = 0

    def look_ahead(self, records: Iterator[Record], seen: Spool[Record]) -> None:
        ins, stepper = self._ins, self._engine.stepper
        aligner, first = None, None
        for record in records if ins.layout.has_imu else ():
            seen.append(record)
            solutions = self.push(record)
            if ins.is_aligned:
                break
            if stepper.aligner is not aligner or self._moving_steps > _LONGEST_UNALIGNED_STEPS:
                aligner, first, self._moving_steps = stepper.aligner, None, 0
            self._moving_steps += 0 if ins.is_standing else len(solutions)
            if aligner and not first and ins.sigma(VELOCITY) < _KNOWN_VELOCITY_MPS:
                first = ins.time_s, aligner.level_from_body
        if ins.is_aligned and aligner and first:
            heading = multiply(ins.motion.ned_from_body, transpose(aligner.level_from_body))
            self.start = first[0], Alignment(multiply(heading, first[1]), _TILT_RAD, _HEADING_RAD)


class _TapedNavigator(Navigator):
    def __init__(
        self,
        rig: dict[str, Any] | None,
        priors: dict[str, Any] | None,
        scout: _Scout,
        note: Callable[[Entry], None],
    ) -> None:
        super().__init__(rig, priors)
        self._ins.ekf = TapedEkf(self._ins, note)
        self.size, self._note, self._start = self._ins.layout.size, note, scout.start
        if scout.start and not scout._engine.recovery.trusts_axes:  # seen only before alignment
            self._engine.recovery.is_car = self._engine.recovery.trusts_axes = False
            self._ins.journal.events += scout._ins.journal.events[:-1]

    def _step(self, step: Step, solutions: list[Solution]) -> None:
        if self._start and step.time_s > self._start[0] + 1e-3:
            self._engine.stepper.align(self._start[1])
            self._start = None
        super()._step(step, solutions)

    def _emit(self, solution: Solution | None, solutions: list[Solution]) -> None:
        count = len(solutions)
        super()._emit(solution, solutions)
        if len(solutions) > count:
            self._note(solutions[-1])


class SmoothedRun(Run):
    """The first solution comes when all records have been read."""

    def __init__(
        self,
        rig: dict[str, Any] | None,
        records: Iterable[Record],
        priors: dict[str, Any] | None = None,
        watch: Watch | None = None,
    ) -> None:
        self._rig, self._first_priors = rig, priors
        super().__init__(rig, records, priors, "cpython", watch)

    def _on_cpython(self, records: Iterable[Record]) -> Generator[Solution, None, None]:
        with Spool[Record]() as seen, Spool[Entry]() as tape, Spool[Solution]() as smoothed:
            unread, scout = iter(records), _Scout(self._rig, self._first_priors)
            scout.look_ahead(unread, seen)
            navigator = self._navigator = _TapedNavigator(self._rig, self._first_priors, scout, tape.append)
            for _ in super()._on_cpython(chain(seen, unread)):
                pass
            for solution in smooth_backward(reversed(tape), navigator.size):
                smoothed.append(solution)
            yield from reversed(smoothed)
