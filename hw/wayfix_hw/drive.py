"""One drive, from power-on: each entry is logged, then navigated; what was learned is saved on the way."""

import struct

from wayfix.navigator import Navigator
from wayfix.records import Epoch, Restart
from wayfix_hw import entries, heap
from wayfix_hw.intake.intake import OUT_OF_MEMORY, Intake
from wayfix_hw.record_json import NAVIGATION
from wayfix_hw.storage.log_files import LogFiles
from wayfix_hw.storage.log_writer import LogWriter
from wayfix_hw.storage.save_times import SaveTimes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wayfix.records import Record, Solution
    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board
    from wayfix_hw.settings import BoardSettings
    from wayfix_hw.storage.saved_state import SavedState

    Watch = Callable[[int, Bytes, list[Record]], None]  # an entry's kind and payload, and its records

_MOST_WAITING = 100  # records; beyond that, an epoch is hurried on


def _decoders(settings: "BoardSettings", setup: "dict[str, Any]") -> "list[str]":
    """The modules that the first input will need. Imported then, they would hold up its pass."""
    names = ["wayfix_hw.intake.imu"] if settings.imu.is_on_bus else []
    names += ["wayfix_hw.intake.pulses"] if settings.wheel.source == "pulses" else []
    names += ["wayfix_hw.intake.corrections"] if settings.streams else []
    mode = setup["rig"]["gnss"].get("mode")
    names += ["wayfix.gnss.dual_frequency"] if mode in ("ppp", "rtk") else []
    names += ["wayfix.wire.services.b2b"] if mode == "ppp" and not settings.streams else []
    if settings.gnss.model == "auto" and setup["rig"]["gnss"]["receiver"]:  # a u-blox
        names += ["wayfix.wire.ubx.reader"]
        if setup["gnss"] != "fixes":
            names += [
                "wayfix.wire.ubx.observations",
                "wayfix.wire.ubx.subframes",
                "wayfix.wire.navigation.lnav",
            ]
    return names


class Drive:
    def __init__(
        self,
        board: "Board",
        settings: "BoardSettings",
        setup: "dict[str, Any]",
        saved: "SavedState",
        publish: "Callable[[Solution], None]",
        watch: "Watch | None" = None,
    ) -> None:
        for name in _decoders(settings, setup):
            __import__(name)
        self.intake = Intake(setup, True)
        self.intake.keep_tables()
        self.navigator = Navigator(setup["rig"], setup["priors"], is_paced=True)
        self.solution: Solution | None = None
        self.log: LogWriter | None = None
        self._watch = watch
        if settings.has_log:
            files = LogFiles(
                board, settings.folder, settings.log_file_bytes, setup, settings.removes_old_logs
            )
            self.log = LogWriter(board, files)
        self._receiver = setup["rig"]["gnss"]["receiver"]
        self._saved = saved
        self._save_times = SaveTimes()
        self._publish = publish
        self.memory_errors = 0
        self._keeper = heap.Keeper(board.ticks_us)
        self._waiting: list[Record] = []  # while the navigator is busy with an epoch
        self._has_worked = False  # on one, in this pass
        self._is_broken = False  # memory ran out inside the navigator
        self._has_lost_entry = self._must_restart = False  # failures that the log does not hold yet
        for payload in () if setup["precision"] == "single" else saved.load_navigation():
            self.take(entries.RECORD, board.ticks_us(), payload)
        if setup["rig"]["gnss"].get("mode", "").strip().lower() in ("ppp", "rtk") and (
            weather := saved.load_weather()
        ):
            self.take(entries.WEATHER, board.ticks_us(), weather)

    def take(self, kind: int, ticks: int, payload: "Bytes") -> None:
        """If memory runs out, this entry's records are lost, and the next entry in the log says so."""
        is_logged = False
        try:
            if self._has_lost_entry or self._must_restart:
                self._log_failure(ticks)
            if self.log:
                self.log.add(kind, ticks, payload)
            is_logged = True
            records = self.intake.take(kind, ticks, payload)
            if self._watch:
                self._watch(kind, payload, records)
            self._waiting = self._waiting + records if self._waiting else records
        except MemoryError:
            self.memory_errors += 1
            self._has_lost_entry = self._has_lost_entry or is_logged
            return
        if records:
            if kind == entries.GNSS:
                self._note_gnss(records)
            if not self._has_worked:
                self._navigate(False)

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting) or self.navigator.is_busy

    def poll(self) -> None:
        """Once in each pass of the loop. A long epoch gets one part of its work in each."""
        if not self._has_worked and (self._waiting or self.navigator.is_busy):
            self._navigate(True)
        self._has_worked = False
        if self.log:
            self.log.poll()
        self._keeper.poll()

    def _navigate(self, goes_on: bool) -> None:
        navigator, waiting = self.navigator, self._waiting
        try:
            if self._is_broken:  # it starts again now, and once more where the replay will
                navigator.push(Restart(OUT_OF_MEMORY))
                self._is_broken = False
            if goes_on and navigator.is_busy:
                self._hand_on(navigator.proceed())
            while waiting and (len(waiting) > _MOST_WAITING or not navigator.is_busy):
                if solutions := navigator.push(waiting.pop(0)):
                    self._hand_on(solutions)
                self._has_worked = navigator.is_busy
        except MemoryError:
            self.memory_errors += 1
            self._must_restart = self._is_broken = True

    def _log_failure(self, ticks: int) -> None:
        kept = 0 if self._has_lost_entry else entries.ALL_RECORDS
        payload = struct.pack(entries.FAILURE_LAYOUT, kept, self._must_restart)
        if self.log:
            self.log.add(entries.FAILURE, ticks, payload)
        self._has_lost_entry = self._must_restart = False
        self._waiting += self.intake.take(entries.FAILURE, ticks, payload)

    def close(self) -> None:
        if self.log:  # first, in case it was the navigator that failed
            self.log.close()
        while self._waiting and not self._is_broken:
            self._navigate(True)
        if not self._is_broken:
            self._hand_on(self.navigator.finish())
        if self.solution:
            self._save(self.solution)

    def _note_gnss(self, records: "list[Record]") -> None:
        try:
            for record in records:
                if isinstance(record, NAVIGATION):
                    self._saved.save_navigation(record)
                elif isinstance(record, Epoch):  # to decode it was this pass's share
                    self._has_worked = True
        except MemoryError:
            self.memory_errors += 1

    def _hand_on(self, solutions: "list[Solution]") -> None:
        """To the outputs and the card. What fails here is only missed there."""
        try:
            for solution in solutions:
                self.solution = solution
                self._publish(solution)
                if self._save_times.is_due(solution):
                    self._save(solution)
        except MemoryError:
            self.memory_errors += 1

    def _save(self, solution: "Solution") -> None:
        self._saved.save(self.navigator.priors(), solution.time_s, self._receiver)
