"""The benchmark's board: the logger's own `Drive`, with log, saving and NMEA. Runs on both runtimes."""

# ruff: noqa: E402
import struct

from wayfix_hw import entries, heap

heap.pack_tightly()

from wayfix_hw.boards.base import Board
from wayfix_hw.drive import Drive
from wayfix_hw.drive_setup import make_setup
from wayfix_hw.outputs.nmea import NmeaOutput, Outlet
from wayfix_hw.settings import BoardSettings
from wayfix_hw.storage.saved_state import SavedState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Bench(Board):
    def __init__(self, rig: "dict[str, Any]") -> None:
        self._ticks = 0
        settings = BoardSettings(rig)
        saved = SavedState(self, settings.folder, print)
        self.nmea = NmeaOutput(settings.nmea)
        self.nmea.outlets.append(Outlet(len))
        setup = make_setup(rig, settings, saved, "simulated", True)
        self.drive = Drive(self, settings, setup, saved, self.nmea.publish)
        self.drive.navigator.thin_rows(settings.nmea.rate_hz)
        heap.settle()

    def ticks_us(self) -> int:
        return self._ticks

    def feed(self, packed: bytes) -> None:
        """Any span of entries, each as a pass of its own."""
        view, at = memoryview(packed), 0
        while at < len(packed):
            at = self._take(view, at)
            heap.take_hole()
            while self.drive.is_busy:
                self.drive.poll()
        self.run_pass(b"")

    def run_pass(self, packed: "bytes | memoryview") -> None:
        at = 0
        while at < len(packed):
            at = self._take(packed, at)
            heap.take_hole()
        self.nmea.outlets[0].drain()
        self.drive.poll()
        if self.drive.memory_errors:
            raise MemoryError

    def _take(self, view: "bytes | memoryview", at: int) -> int:
        kind, size, self._ticks = (
            view[at + 2],
            view[at + 5] | view[at + 6] << 8,
            struct.unpack_from("<I", view, at + 7)[0],
        )
        at += entries.HEAD_BYTES
        self.drive.take(kind, self._ticks, view[at : at + size])
        return at + size + entries.OVERHEAD_BYTES - entries.HEAD_BYTES

    def parts(self, path: str) -> "list[str]":
        """The attributes of an object under this one."""
        return [path + "." + name for name in getattr(self._find(path), "__dict__", ())]

    def drop(self, path: str) -> None:
        owner, _, name = path.rpartition(".")
        setattr(self._find(owner), name, None)

    def _find(self, path: str) -> object:
        found = self
        for name in path.split(".")[1:]:
            found = getattr(found, name, None)  # type: ignore[assignment]
        return found
