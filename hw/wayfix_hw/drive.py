"""One drive, from power-on: each entry is logged, then navigated; what was learned is saved on the way."""

from wayfix.navigator import Navigator
from wayfix_hw import entries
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
        self.intake = Intake(setup)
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
        for payload in saved.load_navigation():
            self.take(entries.RECORD, board.ticks_us(), payload)

    def take(self, kind: int, ticks: int, payload: "Bytes") -> None:
        if self.log:
            self.log.add(kind, ticks, payload)
        records = self.intake.take(kind, ticks, payload)
        if self._watch:
            self._watch(kind, payload, records)
        for record in records:
            if kind == entries.GNSS and isinstance(record, NAVIGATION):
                self._saved.save_navigation(record)
            for solution in self.navigator.push(record):
                self._deliver(solution)

    def close(self) -> None:
        if self.log:  # first, in case it was the navigator that failed
            self.log.close()
        for solution in self.navigator.finish():
            self._deliver(solution)
        if self.solution:
            self._save(self.solution)

    def _deliver(self, solution: "Solution") -> None:
        self.solution = solution
        self._publish(solution)
        if self._save_times.is_due(solution):
            self._save(solution)

    def _save(self, solution: "Solution") -> None:
        self._saved.save(self.navigator.priors(), solution.time_s, self._receiver)
