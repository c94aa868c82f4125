"""The logger loop, the same on every board: drivers in turn, then the outputs."""

import struct

from wayfix.exact import IS_SINGLE
from wayfix_hw import entries, heap
from wayfix_hw.drive import Drive
from wayfix_hw.drive_setup import make_setup
from wayfix_hw.drivers.receiver import Receiver
from wayfix_hw.governor import Governor, describe
from wayfix_hw.outputs.nmea import NmeaOutput
from wayfix_hw.storage.saved_state import SavedState
from wayfix_hw.task import Task
from wayfix_hw.ticks import Timer, difference_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from wayfix.records import Solution
    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board
    from wayfix_hw.drive import Watch
    from wayfix_hw.drivers.imu import Imu
    from wayfix_hw.settings import BoardSettings

_IDLE_SLEEP_MS = 5
_RECEIVER_TIMEOUT_S = 8.0
_HEARTBEAT_S = 10.0  # far less than the ticks' wrap, however silent the sensors are
_MOST_EARLY_NOTES = 8
_MEMORY_STEP_S = 2.0  # for a step down to show its effect
_PROMPT_IMU_S, _THRIFTY_IMU_S = 0.04, 0.097  # between reads; most of a batch's cost is fixed
_STALL_US = 500000
_CATCH_UP_S = 0.15
_SINGLE = "floats are single: navigating by the receiver's fixes; raw measurements are only logged"


class Logger:
    """`tell` is given each note, such as a sensor found or lost, and `on_solution` each solution."""

    def __init__(
        self,
        board: "Board",
        rig: "dict[str, Any]",
        settings: "BoardSettings",
        tell: "Callable[[str], None]",
        on_solution: "Callable[[Solution], None] | None" = None,
    ) -> None:
        self.drive: Drive | None = None  # once the receiver is known, since its priors go by its name
        self.imu: Imu | None = None
        self.governor: Governor | None = None
        self.watch: Watch | None = None
        self.tasks: list[Task] = []
        self.nmea = NmeaOutput(settings.nmea)
        self._board, self._rig, self._settings = board, rig, settings
        self._tell, self._on_solution = tell, on_solution
        self._early_notes: list[str] = []
        self._log_problem = ""
        self.saved = SavedState(board, settings.folder, self._note)
        self.receiver = Receiver(board, settings, self._take, self._frames)
        self._add("GNSS", self.receiver.run)
        self._add_outputs()
        self._receiver_timeout = Timer(board.ticks_us, _RECEIVER_TIMEOUT_S)
        self._heartbeat = Timer(board.ticks_us, _HEARTBEAT_S)
        self._last_pass = board.ticks_us()
        self._catch_up: Timer | None = None
        self._memory_errors = 0  # those of the drive that were told
        self._memory_timer = Timer(board.ticks_us, _MEMORY_STEP_S)

    def run(self, goes_on: "Callable[[], bool]") -> None:
        """`goes_on` is asked after each turn. The log and the state are complete when this ends, however."""
        try:
            while goes_on():
                self.turn()
        except Exception as error:
            self._note(f"stopped by {error!r}")
            raise
        finally:
            self.close()

    def turn(self) -> None:
        self.step()
        heap.take_hole()
        self.rest()

    def rest(self) -> None:
        if not (self.drive and self.drive.is_busy):
            self._board.sleep_ms(_IDLE_SLEEP_MS)

    def step(self) -> None:
        board = self._board
        start, board.waited_us = board.ticks_us(), 0
        board.feed_watchdog()
        try:
            for task in self.tasks[1:] if self._is_catching_up(start) else self.tasks:
                task.step()
            if self.drive and self.governor:
                self._attend(self.drive, self.governor, start)
            elif self.receiver.is_streaming or self._receiver_timeout.is_over():
                self._begin()
        except MemoryError:
            if not (self.drive and self.governor):  # the heap cannot even hold the start
                raise
            self.drive.memory_errors += 1

    def _attend(self, drive: Drive, governor: Governor, start: int) -> None:
        drive.poll()
        if drive.log and drive.log.problem != self._log_problem:
            self._log_problem = drive.log.problem
            self._note(f"log: {self._log_problem or 'writing again'}; {drive.log.dropped} entries dropped")
        now, level = self._board.ticks_us(), governor.level
        if governor.add_pass(difference_us(now, start) - self._board.waited_us, now):
            self._set_workload(
                governor, "falling behind" if governor.level > level else "there is time again"
            )
        if self._heartbeat.is_due():
            self._take(entries.HEARTBEAT, now, b"")
        if drive.memory_errors != self._memory_errors and self._memory_timer.is_due():
            self._memory_errors = drive.memory_errors
            governor.step_down()
            self._set_workload(governor, f"memory ran out ({drive.memory_errors} so far)")

    def _set_workload(self, governor: Governor, reason: str) -> None:
        payload = struct.pack(entries.WORKLOAD_LAYOUT, *governor.workload)
        self._take(entries.WORKLOAD, self._board.ticks_us(), payload)
        self._note(f"{reason}: using {describe(*governor.workload)}")

    def close(self) -> None:
        for task in self.tasks:
            task.close()
        if self.drive:
            self.drive.close()

    def _is_catching_up(self, ticks: int) -> bool:
        """After a stall the IMU is read first: epochs far ahead of it would look like an IMU dropout."""
        if self._catch_up:
            self._catch_up = None if self._catch_up.is_over() else self._catch_up
        elif self.imu and difference_us(ticks, self._last_pass) >= _STALL_US:
            self._catch_up = Timer(self._board.ticks_us, _CATCH_UP_S)
        self._last_pass = ticks
        return self._catch_up is not None

    def _begin(self) -> None:
        setup = make_setup(self._rig, self._settings, self.saved, self.receiver.name, self.receiver.gives_raw)
        self.drive = Drive(self._board, self._settings, setup, self.saved, self._publish, self.watch)
        if self._settings.kind != "linux" and not self._on_solution:  # only NMEA takes them
            self.drive.navigator.thin_rows(self._settings.nmea.rate_hz)
        while self._early_notes:
            self._take(entries.NOTE, self._board.ticks_us(), self._early_notes.pop(0).encode())
        if IS_SINGLE:
            self._note(_SINGLE)
        self._add_sensors()
        for name in self._settings.streams:
            self._add_stream(name, self.drive)
        heap.settle()
        self.governor = Governor(
            self._settings.gnss.rate_hz, setup["gnss"] != "fixes", self._board.ticks_us()
        )

    def _add_sensors(self) -> None:
        board, settings, take = self._board, self._settings, self._take
        pps_pin, speed = settings.gnss.pps_pin, settings.can
        if settings.imu.is_on_bus:
            from wayfix_hw.drivers.imu import Imu

            is_prompt = settings.kind == "linux" or settings.nmea.rate_hz > 2
            self.imu = Imu(board, settings.imu, take, _PROMPT_IMU_S if is_prompt else _THRIFTY_IMU_S)
            self._add("IMU", self.imu.run)
        if pps_pin is not None:
            from wayfix_hw.drivers.pins import read_time_pulses

            self._add("PPS", lambda: read_time_pulses(board, pps_pin, take))
        if settings.wheel.source == "pulses":
            from wayfix_hw.drivers.pins import read_wheel_pulses

            self._add("wheel", lambda: read_wheel_pulses(board, settings.wheel, take))
        elif settings.wheel.source == "elm327":
            from wayfix_hw.drivers.elm327 import Elm327

            self._add("wheel", Elm327(board, settings.wheel.serial, take).run)
        elif settings.wheel.source == "can" and speed:
            from wayfix_hw.drivers.can import read_can

            self._add("wheel", lambda: read_can(board, settings.wheel, speed, take))

        if settings.aids:
            from wayfix_hw.drivers.aids import add_aids

            add_aids(board, settings.aids, take, self._add)

    def _add_stream(self, name: str, drive: Drive) -> None:
        from wayfix_hw.corrections.streams import read_stream

        stream, kind = self._settings.streams[name], entries.BASE if name == "base" else entries.SSR
        self._add(name, lambda: read_stream(self._board, stream, kind, self._take, lambda: drive.solution))

    def _add_outputs(self) -> None:
        settings = self._settings.nmea
        port = settings.tcp_port
        if settings.serial.is_given:
            self._add("NMEA", lambda: self.nmea.serve_serial(self._board))
        if port:
            from wayfix_hw.outputs.tcp import serve_tcp

            self._add("NMEA TCP", lambda: serve_tcp(settings.tcp_host, port, self.nmea.outlets))

    def _add(self, name: str, start: "Callable[[], Iterator[str | None]]") -> None:
        self.tasks.append(Task(name, start, self._board, self._note))

    def _take(self, kind: int, ticks: int, payload: "Bytes") -> None:
        if self.drive:
            self.drive.take(kind, ticks, payload)

    def _frames(self) -> "dict[str, int]":
        return self.drive.intake.receiver.decoder.counts.frames if self.drive else {}

    def _publish(self, solution: "Solution") -> None:
        self.nmea.publish(solution, self.drive.intake.receiver if self.drive else None)
        if self._on_solution:
            self._on_solution(solution)

    def _note(self, text: str) -> None:
        self._tell(text)
        if self.drive:
            self.drive.take(entries.NOTE, self._board.ticks_us(), text.encode())
        elif len(self._early_notes) < _MOST_EARLY_NOTES:
            self._early_notes.append(text)
