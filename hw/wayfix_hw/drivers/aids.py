"""The tasks of the further sensors that a rig wires. Each driver is imported only if it is used."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix_hw.aid_settings import AidDevices
    from wayfix_hw.boards.base import Board, Emit


def add_aids(
    board: "Board",
    devices: "AidDevices",
    emit: "Emit",
    add: "Callable[[str, Callable[[], Iterator[str | None]]], None]",
) -> None:
    bus, serial = devices.barometer, devices.ranges
    if bus:
        from wayfix_hw.drivers.barometer import read_barometer

        add("barometer", lambda: read_barometer(board, bus, emit))
    if devices.has_bluetooth or serial:
        from wayfix_hw.drivers.beacons import read_ranges, scan_bluetooth
    if devices.has_bluetooth:
        add("Bluetooth", lambda: scan_bluetooth(board, devices.beacon_names, emit))
    if serial:
        add("ranges", lambda: read_ranges(board, serial, devices.is_dwm1001, emit))
