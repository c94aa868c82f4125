"""Which modes a microcontroller's firmware and heap allow."""

from dataclasses import dataclass
from typing import Any

from wayfix_sim.board.link import Link

# The smallest heaps that `tools/board_budget.py` finds, in KiB: frozen, and as .mpy files.
HEAP_KIB = {"fixes": (112, 312), "raw": (232, 480), "ppp": (392, 688), "rtk": (408, 688)}
SINGLE_HEAP_KIB = (112, 304)
DRIVERS_KIB = (32, 68)  # the loop, the drivers and a serial port's buffer, which those runs leave out

_NAMES = {"fixes": "fixes", "raw": "raw measurements", "ppp": "PPP", "rtk": "RTK"}
_HEAP = "(lambda gc: (gc.collect(), gc.mem_free() + gc.mem_alloc())[1])(__import__('gc'))"


@dataclass(frozen=True)
class Abilities:
    is_single: bool
    heap_kib: int
    is_frozen: bool

    @classmethod
    def of(cls, link: Link, is_frozen: bool) -> "Abilities":
        return cls(link.has_single_floats(), link.evaluate(_HEAP) // 1024, is_frozen)

    def needed_kib(self, mode: str) -> int:
        form = 0 if self.is_frozen else 1
        return (SINGLE_HEAP_KIB if self.is_single else HEAP_KIB[mode])[form] + DRIVERS_KIB[form]

    def judge(self, rig: dict[str, Any]) -> tuple[bool, str]:
        """Whether the rig's mode fits, and a line for the user."""
        possible = ["fixes"] if self.is_single else list(_NAMES)
        fitting = [_NAMES[mode] for mode in possible if self.needed_kib(mode) <= self.heap_kib]
        text = f"{'single' if self.is_single else 'double'} floats and {self.heap_kib} KiB of heap"
        text += ", enough for " + (", ".join(fitting) or "no mode")
        wanted = _mode_of(rig)
        if self.is_single and wanted != "fixes":
            text += "; it navigates by the receiver's fixes, and only logs raw measurements"
        mode = "fixes" if self.is_single else wanted
        if self.needed_kib(mode) <= self.heap_kib:
            return True, text
        cure = "use a board with PSRAM" + ("" if self.is_frozen else ", or freeze wayfix into the firmware")
        return False, f"{text}; for {_NAMES[mode]} it needs {self.needed_kib(mode)} KiB: {cure}"


def _mode_of(rig: dict[str, Any]) -> str:
    board, gnss = rig.get("board", {}), rig.get("gnss", {})
    if board.get("gnss", {}).get("use") == "fixes" or not gnss.get("enabled", True):
        return "fixes"
    mode = gnss.get("mode") or ("rtk" if board.get("base") else "ppp" if board.get("ssr") else "")
    return mode if mode in ("ppp", "rtk") else "raw"
