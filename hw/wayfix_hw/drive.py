"""One drive, from power-on: each entry is logged, then navigated; what was learned is saved on the way."""

import struct

from wayfix.navigator import Navigator
from wayfix_hw import entries, heap
from wayfix_hw.intake.intake import Intake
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
        self.intake = Intake(setup, True)
        self.intake.keep_tables()
        self.navigator = Navigator(setup["rig"], setup["priors"])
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
        self._failed_at, self._must_restart = -1, False  # of a failure that the log does not hold yet
        for payload in () if setup["precision"] == "single" else saved.load_navigation():
            self.take(entries.RECORD, board.ticks_us(), payload)

    def take(self, kind: int, ticks: int, payload: "Bytes") -> None:
        """If memory runs out, the rest of this entry is lost, and the next entry in the log says so."""
        done, is_in_filter = -1, False
        try:
            if self._failed_at >= 0 and kind != entries.FAILURE and not self._log_failure(ticks):
                return
            if self.log:
                self.log.add(kind, ticks, payload)
            done = 0
            records = self.intake.take(kind, ticks, payload)
            if self._watch:
                self._watch(kind, payload, records)
            for record in records:
                is_in_filter = True
                solutions = self.navigator.push(record)
                done, is_in_filter = done + 1, False
                if solutions or kind == entries.GNSS:
                    self._hand_on(solutions, record if kind == entries.GNSS else None)
        except MemoryError:
            self.memory_errors += 1
            self._failed_at = max(done, self._failed_at)
            self._must_restart = self._must_restart or is_in_filter

    def poll(self) -> None:
        """Once in each pass of the loop."""
        if self.log:
            self.log.poll()
        self._keeper.poll()

    def _log_failure(self, ticks: int) -> bool:
        errors = self.memory_errors
        self.take(
            entries.FAILURE, ticks, struct.pack(entries.FAILURE_LAYOUT, self._failed_at, self._must_restart)
        )
        if errors == self.memory_errors:
            self._failed_at, self._must_restart = -1, False
        return self._failed_at < 0

    def close(self) -> None:
        if self.log:  # first, in case it was the navigator that failed
            self.log.close()
        self._hand_on(self.navigator.finish())
        if self.solution:
            self._save(self.solution)

    def _hand_on(self, solutions: "list[Solution]", record: "Record | None" = None) -> None:
        """To the outputs and the card. What fails here is only missed there."""
        try:
            if isinstance(record, NAVIGATION):
                self._saved.save_navigation(record)
            for solution in solutions:
                self.solution = solution
                self._publish(solution)
                if self._save_times.is_due(solution):
                    self._save(solution)
        except MemoryError:
            self.memory_errors += 1

    def _save(self, solution: "Solution") -> None:
        self._saved.save(self.navigator.priors(), solution.time_s, self._receiver)
