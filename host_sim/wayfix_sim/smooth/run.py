"""A smoothed run: find the first attitude, run forward from it while taping, then go back over the tape."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import Any

from wayfix.fusion.control import WRONG_AXES
from wayfix.fusion.ekf import Observer
from wayfix.fusion.engine import Engine
from wayfix.fusion.states import VELOCITY
from wayfix.geodesy.rotations import multiply, transpose
from wayfix.inertial.alignment import Alignment
from wayfix.navigator import Navigator
from wayfix.records import Record, Solution
from wayfix_sim.runtime.run import Run, Watch
from wayfix_sim.smooth.backward import smooth_backward
from wayfix_sim.smooth.spool import Spool
from wayfix_sim.smooth.tape import Entry, Tape

_KNOWN_VELOCITY_MPS = 1.5
_LONGEST_UNALIGNED_STEPS = 600  # in motion; after that the gyros have drifted too far to look back
_TILT_RAD, _HEADING_RAD = 0.1, 0.15


class _Scout(Observer):
    """Watches a run until it aligns. The gyros then tell what the attitude was when the IMU began."""

    start: tuple[float, Alignment] | None = None

    def attach(self, engine: Engine) -> None:
        self.engine = engine

    def look_ahead(self, navigator: Navigator, records: Iterator[Record], seen: Spool[Record]) -> None:
        ins, control = self.engine.ins, self.engine.control
        aligner, first, moving_steps = None, None, 0
        for record in records if ins.layout.has_imu else ():
            seen.append(record)
            solutions = navigator.push(record)
            if ins.is_aligned:
                break
            if control.aligner is not aligner or moving_steps > _LONGEST_UNALIGNED_STEPS:
                aligner, first, moving_steps = control.aligner, None, 0
            moving_steps += 0 if self.engine.cycle.is_standing else len(solutions)
            if aligner and not first and ins.sigma(VELOCITY) < _KNOWN_VELOCITY_MPS:
                first = ins.time_s, aligner.level_from_body
        if ins.is_aligned and aligner and first:
            heading = multiply(ins.motion.ned_from_body, transpose(aligner.level_from_body))
            self.start = first[0], Alignment(multiply(heading, first[1]), _TILT_RAD, _HEADING_RAD)


class _AlignedTape(Tape):
    """Aligns the run as early as the scout allows."""

    def __init__(self, note: Callable[[Entry], None], scout: _Scout) -> None:
        super().__init__(note)
        self._scout, self._start = scout.engine, scout.start

    def attach(self, engine: Engine) -> None:
        super().attach(engine)
        if self._start and self._scout.control.imu_role == WRONG_AXES:  # seen only before alignment
            engine.control.imu_role = WRONG_AXES
            engine.ins.journal.events += self._scout.ins.journal.events[:-1]

    def step(self, time_s: float) -> None:
        if self._start and time_s > self._start[0] + 1e-3:
            self.engine.control.align(self._start[1])
            self._start = None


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
            unread, scout = iter(records), _Scout()
            scout.look_ahead(Navigator(self._rig, self._first_priors, observer=scout), unread, seen)
            self._navigator = Navigator(self._rig, self._first_priors, None, _AlignedTape(tape.append, scout))
            for _ in super()._on_cpython(chain(seen, unread)):
                pass
            for solution in smooth_backward(reversed(tape), scout.engine.ins.layout.size):
                smoothed.append(solution)
            yield from reversed(smoothed)
