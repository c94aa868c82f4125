"""The rig's `[board.barometer]`, `[board.bluetooth]` and `[board.ranges]`. Imported only if it has one."""

from wayfix.settings import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wayfix.settings import Settings, Table


class AidDevices:
    """`read_bus` and `read_serial` are the board's own readers of a device's wiring."""

    def __init__(
        self,
        board: "Table",
        kind: str,
        whole: "Settings",
        read_bus: "Callable[[Table], Any]",
        read_serial: "Callable[[Table], Any]",
    ) -> None:
        barometer, ranges = board.table("barometer"), board.table("ranges")
        self.barometer = None if barometer.is_empty() else read_bus(barometer)
        if self.barometer and self.barometer.spi is not None:
            raise barometer.refuse("spi", "left out: the barometer is read over I2C")
        is_given = board.get("bluetooth") is not None
        self.has_bluetooth = board.table("bluetooth").flag("enabled", is_given)
        if self.has_bluetooth and kind == "teensy41":
            raise SettingsError("board.bluetooth", "a Teensy has no radio; use a scanner on [board.ranges]")
        self.ranges = None if ranges.is_empty() else read_serial(ranges)
        self.is_dwm1001 = ranges.choice("module", ("lines", "dwm1001"), "lines") == "dwm1001"
        if self.ranges and not self.ranges.is_given:
            raise ranges.refuse("port" if kind == "linux" else "uart", "the ranging radio's port")
        beacons = whole.aids.beacons if whole.aids else None
        self.beacon_names = [place[0] for place in beacons.places] if beacons else []

    def complete(self, rig: "dict[str, Any]") -> None:
        """With what the wiring implies."""
        if self.barometer:
            rig.setdefault("barometer", {})
        if "beacons" in rig and not self.ranges:
            rig["beacons"].setdefault("use", "rssi")
        elif "beacons" in rig and self.is_dwm1001 and not self.has_bluetooth:
            rig["beacons"].setdefault("use", "ranges")
