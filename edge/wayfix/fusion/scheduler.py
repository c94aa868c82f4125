"""Holds every measurement in one time-ordered queue until the IMU has reached it, or has stopped."""

from wayfix.fusion.aid import Aid, Cycle, Timed
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import ALIGNED, COASTING, KEEP_ALL, KEEP_POSITION, PRESUMED, SEARCHING, UNUSED
from wayfix.fusion.engine import Engine
from wayfix.fusion.faults import IMU_FROZEN, IMU_SILENT, UNTIL_CLEARED_S
from wayfix.fusion.history import LONGEST_AGE_S
from wayfix.fusion.states import POSITION, VELOCITY
from wayfix.inertial.increments import LONGEST_BRIDGED_GAP_S, STEP_S, STEPS_PER_S, Integrator, Step
from wayfix.records import Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator, Sequence
    from typing import Any

    from wayfix.fusion.wheel_reckoning import WheelReckoning

    Work = Iterator[None]

_SAME_STEP_S = 0.011  # a receiver's stamps stray from the whole tenth by up to 10 ms
_IMU_SILENT_S = 1.0
_CLOCK_JUMP_S = 0.5
_INTERPOLATED_S = 2.0  # a freeze that ends within this is filled in from both of its ends
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S, _LONGEST_BLIND_S = (
    0.45,
    60.0,
    600.0,
)  # of a gap: in all sensors; in the IMU
_MOST_WAITING = 64  # of each aid
_MOST_LATE = 10


class Scheduler:
    """Solutions gather in `solutions` until the owner takes them.

    What a record sets going is returned as an iterator, which pauses between the parts of a long epoch. The
    owner runs it to its end before it pushes the next record.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._ins, self._control = engine, engine.ins, engine.control
        self._integrator = Integrator(self._ins.settings.imu.body_from_sensor)
        self._imu_delay_s = self._ins.settings.imu.delay_s
        self._queue: list[tuple[Any, Aid]] = []  # in order of time
        self.solutions: list[Solution] = []
        self.steps_per_row = 1
        self._solved_s = self._sampled_s = self._sensed_s = LONG_AGO_S  # the last row, wheel reading and step
        self._silent_s, self._late = 0.0, 0
        self._reckoning: WheelReckoning | None = None  # while a wheel is there, and an IMU is not

    def push(self, accepted: "Any", aid: Aid) -> "Work | None":
        if aid.runs_on is not Cycle:
            return self._push_instant(accepted, aid)
        self._enqueue(accepted, aid)
        if self._reckoning and 0.0 < accepted.time_s - self._sampled_s < LONGEST_AGE_S:  # no wild stamp
            self._emit_reckoned(self._reckoning.add(accepted))
        return self._watch_for_silence(accepted.time_s)

    def _watch_for_silence(self, time_s: float) -> "Work | None":
        """The wheel shows that time passes with no IMU. One stamp far ahead, or a wrong clock, does not."""
        span_s, self._sampled_s = time_s - self._sampled_s, time_s
        self._silent_s += span_s if 0.0 < span_s < LONGEST_AGE_S else 0.0
        if self._silent_s > LONGEST_BRIDGED_GAP_S:
            return self._bridge(min(time_s, self._sensed_s + self._silent_s) - _IMU_SILENT_S)
        return None

    def clear(self) -> None:
        self._queue, self._reckoning = [], None

    def _enqueue(self, accepted: "Any", aid: Aid) -> None:
        queue = self._queue
        at = len(queue)
        while at and queue[at - 1][0].time_s > accepted.time_s:
            at -= 1
        queue.insert(at, (accepted, aid))
        if len(queue) > _MOST_WAITING and aid.runs_on is Cycle:
            own = [entry for entry in queue if entry[1] is aid]
            if len(own) > _MOST_WAITING // 2:  # the newest matter, unless they are far ahead
                queue.remove(own[0] if own[-1][0] is accepted else own[-1])

    def _next(self, until_s: float, is_sample: bool) -> "tuple[Any, Aid] | None":
        """Take from the queue the first that is due: of samples for the cycle, or of instants."""
        queue = self._queue
        for at in range(len(queue)):
            if queue[at][0].time_s > until_s:
                break
            if (queue[at][1].runs_on is Cycle) == is_sample:
                return queue.pop(at)
        return None

    def _collect(self, time_s: float) -> None:
        until_s = time_s + 0.001
        while entry := self._next(until_s, True):
            entry[1].collect(entry[0])

    def push_imu(
        self, stamp_s: float, values: "Sequence[float]", span_s: float, mps2: float, radps: float
    ) -> "Work | None":
        """Samples as the integrator takes them, and what a value of 1 stands for."""
        ins, integrator, monitor = self._ins, self._integrator, self._engine.supervisor.imu
        if self._control.imu_role == UNUSED:
            return None
        if mps2 != integrator.accel_mps2 or radps != integrator.gyro_radps:
            integrator.set_units(mps2, radps)
            monitor.set_units(mps2, radps)
        time_s, last_s = ins.clock.local_s(stamp_s - self._imu_delay_s), integrator.time_s
        while last_s is not None and (first_s := time_s - span_s if span_s else time_s) <= last_s:
            ins.journal.count("IMU samples out of order")
            monitor.check_backward(last_s - first_s)
            if first_s < last_s - _IMU_SILENT_S:  # it may be the last stamp that was wrong
                integrator.restart()
            if len(values) == 6:
                return None
            values, last_s = values[6:], integrator.time_s
            span_s *= 1 - 6 / len(values)
        if monitor.is_frozen(time_s, values):
            ins.faults.name(IMU_FROZEN, time_s, _IMU_SILENT_S)
            return self._bridge(time_s - _INTERPOLATED_S)
        self._silent_s = 0.0
        if self._control.mode == PRESUMED and last_s is not None and time_s > last_s + _CLOCK_JUMP_S + span_s:
            integrator.restart()  # the board's clock was set; no time has passed
        steps = integrator.add(time_s, values, span_s)
        return self._take(steps, True) if steps else None

    def _bridge(self, until_s: float) -> "Work":
        """With neither IMU nor GNSS, go on by the wheel and the road, under a bound that grows fast."""
        ins, control = self._ins, self._control
        while control.mode == ALIGNED and ins.time_s + STEP_S <= until_s < self._sensed_s + _LONGEST_BLIND_S:
            time_s = (ins.time_s * STEPS_PER_S + 1.5) // 1 / STEPS_PER_S
            step = control.propagator.blind_step(time_s, max(time_s - self._sensed_s, STEP_S))
            yield from self._take((step,), False)
            yield

    def _take(self, steps: "Iterable[Step]", are_sensed: bool) -> "Work":
        ins, engine, control = self._ins, self._engine, self._control
        for step in steps:
            if are_sensed:
                if _SHORTEST_PAUSE_S < step.time_s - ins.time_s < _LONGEST_PAUSE_S:
                    yield from self._bridge(step.time_s - STEP_S / 2)
                self._sensed_s = step.time_s
            if ins.ekf.observer:
                ins.ekf.observer.step(step.time_s)
            if control.mode == SEARCHING:
                engine.search(step)
            if control.mode == SEARCHING or step.time_s <= ins.time_s:
                continue
            self._reckoning = None
            if self._queue:
                self._collect(step.time_s)
            engine.advance(step)
            while self._queue and (entry := self._next(step.time_s + _SAME_STEP_S, False)):
                yield from self._fuse(entry[1], entry[0])
            if engine.tenth % self.steps_per_row:
                engine.pass_over_row()
            else:
                self._emit(engine.solution())

    def _fuse(self, aid: Aid, timed: Timed) -> "Generator[None, None, bool]":
        """True if the filter now has a position for that time."""
        engine = self._engine
        if engine.epochs and aid is engine.epochs.pseudorange:
            return (yield from engine.fuse_epoch(engine.epochs, timed))
        return engine.fuse(aid, timed)

    def _push_instant(self, timed: Timed, aid: Aid) -> "Work":
        ins, epochs, control = self._ins, self._engine.epochs, self._control
        ahead_s = timed.time_s - ins.time_s
        if ins.settings.gnss.mode == "single" and epochs and aid is epochs.pseudorange:
            self._emit((yield from epochs.solve_alone(timed)))
        elif control.mode != SEARCHING and ahead_s < -LONGEST_AGE_S:
            self._drop("GNSS epochs too late to use")
        elif control.mode == PRESUMED and ahead_s > LONGEST_AGE_S:
            self._drop("GNSS epochs ahead of the IMU's provisional clock")
        elif control.is_paced_by_imu() and ahead_s <= _SAME_STEP_S:
            self._late = 0
            yield from self._fuse(aid, timed)
        else:
            self._late = 0
            self._enqueue(timed, aid)
            patience_s = _IMU_SILENT_S + min(max(self._imu_delay_s, 0.0), 1.0)
            is_silent = ahead_s > patience_s or len(self._queue) > 2 * _MOST_WAITING
            if control.is_paced_by_imu() and is_silent and control.imu_role != UNUSED:
                ins.tell("The IMU stopped; going on without it.")
                ins.name_fault(IMU_SILENT, UNTIL_CLEARED_S)
            if is_silent or not control.is_paced_by_imu():
                yield from self.go_without_imu()

    def _drop(self, what: str) -> None:
        self._ins.journal.count(what)
        self._late += 1
        if self._late == _MOST_LATE:
            reason = "GNSS time is seconds away from the filter's; starting again."
            self._control.reset(KEEP_ALL & ~KEEP_POSITION, reason)
            self._solved_s, self._late, self._reckoning = LONG_AGO_S, 0, None

    def go_without_imu(self) -> "Work":
        engine = self._engine
        while entry := self._next(-LONG_AGO_S, False):
            if self._control.is_paced_by_imu():
                self._control.lose_imu()
                self._integrator.restart()
            if self._reckoning:
                self._meet_gnss(self._reckoning, entry[0].time_s)
            if (yield from self._fuse(entry[1], entry[0])) and self._control.mode == COASTING:
                self._collect(entry[0].time_s)
                engine.run_cycle()
                self._emit_coasting(engine.solution())

    def _emit_coasting(self, solution: Solution) -> None:
        """A row that GNSS alone has paced. The wheel may have to go on from it."""
        ins, odometer = self._ins, self._engine.odometer
        self._emit(solution)
        if solution.status == "dead-reckoning":
            return
        has_imu = self._integrator.time_s is not None and self._control.imu_role != UNUSED
        has_wheel = odometer and odometer.speed_mps is not None and not odometer.is_left_out
        if has_imu or not (has_wheel and ins.settings.vehicle.car_constraints):
            self._reckoning = None
            return
        if not self._reckoning:
            from wayfix.fusion import wheel_reckoning

            self._reckoning = wheel_reckoning.WheelReckoning(ins)
        self._reckoning.start(solution, ins.time_s, self._sampled_s - ins.time_s)

    def _meet_gnss(self, reckoning: "WheelReckoning", time_s: float) -> None:
        """The filter has assumed steady motion, and would take a fix round the corner for an outlier."""
        self._emit_reckoned(reckoning.rows_until(time_s))
        astray_m, astray_mps = reckoning.astray()
        if astray_m:
            self._control.widen(POSITION, astray_m, 2)
            self._control.widen(VELOCITY, astray_mps, 2)

    def _emit_reckoned(self, rows: "list[Solution]") -> None:
        for row in rows:
            if (time_s := self._ins.clock.local_s(row.time_s)) > self._solved_s + 1e-3:
                self._solved_s = time_s
                self.solutions.append(row)
                if self._ins.ekf.observer:
                    self._ins.ekf.observer.reckoned(row)

    def _emit(self, solution: "Solution | None") -> None:
        if solution and self._ins.time_s > self._solved_s + 1e-3:
            self._solved_s = self._ins.time_s
            if self._engine.output:
                self._engine.output.complete(solution)
            self.solutions.append(solution)
            if self._ins.ekf.observer:
                self._ins.ekf.observer.solved(solution)
