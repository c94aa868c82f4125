"""One drive's log on the card: a folder of numbered parts, each with its own header."""

import os

from wayfix_hw import entries, exact_json
from wayfix_hw.storage import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board

_DRIVE = "drive-"
_SPARE_BYTES = 1000000  # for the saved state, and the block that runs over the end of a part


def _members(table: "dict[str, Any]") -> bytes:
    return exact_json.dumps(table).encode()[1:-1]


class LogFiles:
    """Only the board's storage jobs call this."""

    def __init__(
        self, board: "Board", folder: str, file_bytes: int, setup: "dict[str, Any]", removes_old: bool = False
    ) -> None:
        self.folder = ""  # the drive's own, once it is made
        self._board = board
        self._logs = folder + "/logs"
        self._file_bytes = file_bytes
        # A log whose first part is gone starts mid-drive, where the saved pose and time do not hold.
        first = {key: setup.get(key) for key in ("priors", "start_time_s")}
        common = {key: value for key, value in setup.items() if key not in first}
        common.update(version=entries.LOG_VERSION, boot_ticks=board.ticks_us())
        self._common, self._first = _members(common), _members(first)  # text takes a third of the room
        self._removes_old = removes_old
        self._part = self._size_bytes = self._mount = 0
        self._file: IO[bytes] | None = None

    def write(self, block: "Bytes") -> None:
        """Raises OSError. The next call tries again, and a reader passes over what was torn."""
        try:
            if self._mount != self._board.mounts:  # it belongs to a file system that is gone
                self._file = None
            if self._size_bytes >= self._file_bytes:
                self.close()
                self._part, self._size_bytes = self._part + 1, 0
            self._append(self._file or self._open(), block)
        except (OSError, MemoryError):
            self.close()
            raise

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            if file:
                file.close()
        except OSError:
            pass  # each block was synced, or counted as lost

    def _append(self, file: "IO[bytes]", data: "Bytes") -> None:
        if file.write(data) != len(data):
            raise OSError("the card is full")
        self._board.sync(file)
        self._size_bytes += len(data)

    def _open(self) -> "IO[bytes]":
        self._board.mount()
        self._mount = self._board.mounts
        if self._removes_old:
            self._make_room()
        if not self.folder:
            self.folder = self._make_folder()
        path = f"{self.folder}/part-{self._part:04d}.wfl"
        if self._size_bytes and not files.exists(path):  # removed, or another card
            self.folder, self._part, self._size_bytes = "", self._part + 1, 0
            return self._open()
        file = self._file = open(path, "ab" if self._size_bytes else "wb")  # noqa: SIM115
        if not self._size_bytes:
            own = _members({"part": self._part, "drive": self.folder.split("/")[-1]})
            header = b"{" + b", ".join(each for each in (self._common, self._first, own) if each) + b"}"
            self._append(file, entries.LOG_MAGIC + entries.pack(entries.HEADER, 0, header))
            self._first = b""
        return file

    def _make_room(self) -> None:
        """For a whole part. Only logs are removed, the oldest first, and never the part being written."""
        current = f"{self.folder}/part-{self._part:04d}.wfl"
        drives = [name for name in files.names_in(self._logs) if name.startswith(_DRIVE)]
        for drive in drives:
            folder = f"{self._logs}/{drive}"
            for name in files.names_in(folder):
                if files.free_bytes(folder) >= self._file_bytes + _SPARE_BYTES:
                    return
                if name.startswith("part-") and name.endswith(".wfl") and f"{folder}/{name}" != current:
                    os.remove(f"{folder}/{name}")
            if drive != drives[-1] and drive[len(_DRIVE) :].isdigit() and not files.names_in(folder):
                os.rmdir(folder)  # the newest stays, so that numbers go on counting up

    def _make_folder(self) -> str:
        numbers = [name[len(_DRIVE) :] for name in files.names_in(self._logs) if name.startswith(_DRIVE)]
        last = max([0] + [int(number) for number in numbers if number.isdigit()])
        folder = f"{self._logs}/{_DRIVE}{last + 1:05d}"
        files.make_folders(folder)
        return folder
