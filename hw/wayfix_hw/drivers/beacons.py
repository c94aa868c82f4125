"""Beacons' readings: from a Bluetooth scan, and from a ranging radio on a serial line."""

import binascii
import struct

from wayfix.aid_settings import beacon_key
from wayfix_hw import entries
from wayfix_hw.ticks import Timer, wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix_hw.boards.base import Board, Emit
    from wayfix_hw.settings import SerialSettings

_SCAN_EVERY_S = 0.1
_IBEACON, _EDDYSTONE_UID = b"\xff\x4c\x00\x02\x15", b"\x16\xaa\xfe\x00"  # how their AD structures start
_DWM_SILENCE_S, _DWM_SHELL_S = 3.0, 1.2


def advertised_name(data: bytes) -> bytes:
    """An iBeacon's "major:minor", or an Eddystone UID's instance in hex. Else empty."""
    at = data.find(_IBEACON)
    if 0 < at <= len(data) - 25:
        return ("%d:%d" % struct.unpack_from(">HH", data, at + 21)).encode()  # noqa: UP031
    at = data.find(_EDDYSTONE_UID)
    return binascii.hexlify(data[at + 15 : at + 21]).upper() if 0 < at <= len(data) - 21 else b""


def scan_bluetooth(board: "Board", names: "list[str]", emit: "Emit") -> "Iterator[str | None]":
    """Logs the rig's beacons, or without any each iBeacon and Eddystone; never the phones that pass by."""
    wanted, scanner = {beacon_key(name).encode() for name in names}, board.open_bluetooth()
    try:
        yield "scanning"
        timer = Timer(board.ticks_us, _SCAN_EVERY_S)
        while True:
            payload = b""
            for address, rssi_dbm, data in scanner.take() if timer.is_due() else ():
                name = binascii.hexlify(address, ":").upper()
                name = name if name in wanted else advertised_name(data)
                if name and (name in wanted or not wanted):
                    payload += bytes((rssi_dbm & 0xFF, len(name))) + name
            if payload:
                emit(entries.SCAN, board.ticks_us(), payload)
            yield None
    finally:
        scanner.close()


def read_ranges(
    board: "Board", settings: "SerialSettings", is_dwm1001: bool, emit: "Emit"
) -> "Iterator[str | None]":
    port, buffer = board.open_serial(settings), memoryview(bytearray(512))
    try:
        yield f"listening at {settings.baud} baud"
        silence = Timer(board.ticks_us, _DWM_SILENCE_S)
        while True:
            size = port.read_into(buffer)
            if size:
                emit(entries.RANGES, board.ticks_us(), buffer[:size])
                silence.restart()
            elif is_dwm1001 and silence.is_over():
                # Two returns open its shell, and `lec` turns the lines on or off. Out of reach it is silent
                # either way, so this goes on until lines come.
                port.write(b"\r\r")
                yield from wait(board.ticks_us, _DWM_SHELL_S)
                port.write(b"lec\r")
                silence.restart()
            yield None
    finally:
        port.close()
