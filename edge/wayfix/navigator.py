"""The public object: measurements in, solutions out. See docs/api.md."""

import math

from wayfix.fusion import readout
from wayfix.fusion.engine import Engine
from wayfix.fusion.history import LONGEST_AGE_S
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.inertial.increments import Integrator, Step
from wayfix.records import (
    Epoch,
    Fix,
    ImuSample,
    Record,
    Solution,
    WheelSample,
)
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SAME_STEP_S = 0.011  # a receiver's stamps stray from the whole tenth by up to 10 ms
_IMU_SILENT_S = 1.0
_CLOCK_JUMP_S = 0.5
_MOST_WAITING = 64
_MOST_LATE = 10
_WILDEST = 1e3  # no sensor reads this, in m/s, m/s2 or rad/s
_WILDEST_BELOW = -_WILDEST


def _is_possible(sample: ImuSample) -> bool:
    """By comparisons alone, which make no garbage. NaN fails them."""
    (ax, ay, az), (gx, gy, gz), low, high = sample.accel_mps2, sample.gyro_radps, _WILDEST_BELOW, _WILDEST
    is_accel_possible = low < ax < high and low < ay < high and low < az < high
    return is_accel_possible and low < gx < high and low < gy < high and low < gz < high


class Navigator:
    """Push records as they arrive. Only a bad rig or bad priors raise: SettingsError, PriorsError."""

    def __init__(self, rig: "dict[str, Any] | None" = None, priors: "dict[str, Any] | None" = None) -> None:
        self._settings = Settings(rig)
        self._engine = Engine(self._settings, priors)
        self._ins = self._engine.ins
        self._integrator = Integrator(self._settings.imu.body_from_sensor)
        self._waiting: list[tuple[float, Epoch | Fix]] = []  # GNSS that is ahead of the IMU
        self._solved_s = -1.0
        self._late = 0

    def push(self, record: Record) -> "list[Solution]":
        """Returns the solutions that this record completes: mostly none or one."""
        solutions: list[Solution] = []
        try:
            if isinstance(record, ImuSample):
                self._push_imu(record, solutions)
            elif isinstance(record, WheelSample):
                self._push_wheel(record)
            elif isinstance(record, Epoch):
                self._push_gnss(record, record.time_s, solutions)
            elif isinstance(record, Fix):
                self._push_fix(record, solutions)
            else:
                self._engine.inform(record)
        except (ArithmeticError, ValueError) as error:  # a singular matrix is a ValueError
            self._engine.start_over(str(error))
            self._waiting = []
        return solutions

    def finish(self) -> "list[Solution]":
        """At the end of a log: solve what was still waiting for the IMU."""
        solutions: list[Solution] = []
        self._go_without_imu(solutions)
        return solutions

    def summary(self) -> "dict[str, Any]":
        """What was used and rejected, what happened, and what was learned. It can be saved as JSON."""
        journal, epochs = self._ins.journal, self._engine.epochs
        codes = epochs.codes_by_group if epochs else []
        return {
            "aids": {name: dict(status.totals) for name, status in journal.aids.items()},
            "groups": {name: count for name, count in zip(GROUP_NAMES, codes) if count},
            "ionosphere": self._engine.sky.ionosphere.in_use if any(codes) else None,
            "counts": dict(journal.counts),
            "events": [list(event) for event in journal.events],
            "learned": readout.learned(self._ins),
        }

    def details(self) -> "dict[str, Any]":
        """A snapshot for status views and reports: the last epoch's sky, each aid, and what was learned."""
        ins, epochs = self._ins, self._engine.epochs
        return {
            "time_s": ins.time_s,
            "sky": epochs.sky_view() if epochs else [],
            "aids": {name: status.snapshot() for name, status in ins.journal.aids.items()},
            "learned": readout.learned(ins),
            "isb_m": epochs.biases.known() if epochs else {},
        }

    def priors(self) -> "dict[str, Any]":
        """What the next drive can start from. It can be saved as JSON."""
        return self._engine.saved_priors()

    def _push_imu(self, sample: ImuSample, solutions: "list[Solution]") -> None:
        if not (self._ins.layout.has_imu and self._engine.recovery.trusts_imu):
            return
        time_s, last_s = sample.time_s - self._settings.imu.delay_s, self._integrator.time_s
        if not (_is_possible(sample) and 0.0 <= time_s < 1e10):
            self._ins.journal.count("impossible IMU samples")
            return
        if last_s is not None and time_s <= last_s:
            self._ins.journal.count("IMU samples out of order")
            if time_s < last_s - _IMU_SILENT_S:  # it may be the last stamp that was wrong
                self._integrator.restart()
            return
        if self._ins.is_presumed and last_s is not None and time_s > last_s + _CLOCK_JUMP_S:
            self._integrator.restart()  # the board's clock was set; no time has passed
        for step in self._integrator.add(time_s, sample.accel_mps2, sample.gyro_radps):
            self._step(step, solutions)

    def _step(self, step: Step, solutions: "list[Solution]") -> None:
        engine = self._engine
        if not engine.advance(step):
            return
        while self._waiting and self._waiting[0][0] <= step.time_s + _SAME_STEP_S:
            time_s, record = self._waiting.pop(0)
            engine.fuse(record, time_s)
        self._emit(engine.solution(), solutions)

    def _push_wheel(self, sample: WheelSample) -> None:
        if not (abs(sample.speed_mps) < _WILDEST and math.isfinite(sample.time_s)):
            self._ins.journal.count("impossible wheel samples")
        elif self._ins.layout.has_wheel:
            wheel = self._settings.wheel
            self._engine.wheel.add(sample.time_s - wheel.delay_s, sample.speed_mps * wheel.scale)

    def _push_fix(self, fix: Fix, solutions: "list[Solution]") -> None:
        rest = (fix.height_m, fix.accuracy_h_m, fix.accuracy_v_m, fix.accuracy_mps)
        speeds = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        is_finite = sum(map(abs, filter(None, rest + speeds))) < 1e7  # NaN fails it
        if not (abs(fix.latitude_deg) < 90 and abs(fix.longitude_deg) <= 360 and is_finite):
            self._ins.journal.count("impossible fixes")
        elif self._settings.fixes.enabled:
            self._push_gnss(fix, fix.time_s - self._settings.fixes.delay_s, solutions)

    def _push_gnss(self, record: "Epoch | Fix", time_s: float, solutions: "list[Solution]") -> None:
        ins, engine = self._ins, self._engine
        if not 0 <= time_s < 1e10:
            ins.journal.count("impossible GNSS times")
        elif self._settings.gnss.mode == "single" and isinstance(record, Epoch):
            self._emit(engine.solve_alone(record), solutions)
        elif ins.is_located and ins.time_s - time_s > LONGEST_AGE_S:
            self._drop("GNSS epochs too late to use")
        elif ins.is_presumed and time_s > ins.time_s + LONGEST_AGE_S:
            self._drop("GNSS epochs ahead of the IMU's provisional clock")
        elif engine.is_stepping and time_s <= ins.time_s + _SAME_STEP_S:
            self._late = 0
            engine.fuse(record, time_s)
        else:
            self._late = 0
            self._waiting.append((time_s, record))
            patience_s = _IMU_SILENT_S + min(max(self._settings.imu.delay_s, 0.0), 1.0)
            is_silent = time_s - ins.time_s > patience_s or len(self._waiting) > _MOST_WAITING
            if engine.is_stepping and is_silent and engine.recovery.trusts_imu:
                ins.journal.tell(ins.time_s, "The IMU stopped; going on without it.")
            if is_silent or not engine.is_stepping:
                self._go_without_imu(solutions)

    def _drop(self, what: str) -> None:
        ins = self._ins
        ins.journal.count(what)
        self._late += 1
        if self._late == _MOST_LATE:
            ins.journal.tell(ins.time_s, "GNSS time is seconds away from the filter's; starting again.")
            self._engine.stepper.interrupt()
            self._engine.is_stepping = ins.is_located = ins.is_presumed = False
            self._solved_s, self._late = -1.0, 0

    def _go_without_imu(self, solutions: "list[Solution]") -> None:
        engine = self._engine
        if engine.is_stepping and self._waiting:
            engine.is_stepping = False
            engine.stepper.interrupt()
            self._integrator.restart()
        while self._waiting:
            time_s, record = self._waiting.pop(0)
            if engine.fuse(record, time_s):
                self._emit(engine.solution(), solutions)

    def _emit(self, solution: "Solution | None", solutions: "list[Solution]") -> None:
        if solution and solution.time_s > self._solved_s + 1e-3:
            self._solved_s = solution.time_s
            solutions.append(solution)
