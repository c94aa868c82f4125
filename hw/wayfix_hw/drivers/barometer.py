"""Bosch's barometers on I2C: the BMP280 and BME280, and the BMP388 and BMP390.

Registers and compensation are those of the BMP280's data sheet (4.3, 8.1) and the BMP390's (4.3, 8.4 to 8.6).
"""

import struct

from wayfix_hw import entries
from wayfix_hw.ticks import Timer, wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix_hw.boards.base import Board, Emit, Registers
    from wayfix_hw.settings import BusSettings

_ADDRESSES = (0x76, 0x77)
_READ_EVERY_S, _RESET_S = 0.2, 0.02
_SOFT_RESET = 0xB6


def _read(bus: "Registers", register: int, size: int) -> bytearray:
    data = bytearray(size)
    bus.read_into(register, memoryview(data))
    return data


class Bmp280:
    """Pressure oversampled 16 times and temperature twice, about ten times a second, with no IIR filter."""

    IDENTITY, NAMES = 0xD0, {0x58: "BMP280", 0x60: "BME280"}
    RESET, DATA = 0xE0, 0xF7
    SET_UP: "tuple[tuple[int, int], ...]" = ((0xF5, 0x20), (0xF4, 0x57))  # the last starts it

    def __init__(self, bus: "Registers") -> None:
        self._trim = struct.unpack("<HhhH8h", _read(bus, 0x88, 24))

    def pressure_pa(self, data: bytearray) -> float:
        t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9 = self._trim
        count = data[0] << 12 | data[1] << 4 | data[2] >> 4
        heat = ((data[3] << 12 | data[4] << 4 | data[5] >> 4) - 16 * t1) / 16384
        warmer = 0.5 * heat * (t2 + heat * t3 / 64) - 64000  # than 25 degrees C, in 1/2560 K
        offset = warmer * (warmer * p6 / 131072 + 0.5 * p5) / 4096 + 16 * p4
        gain = p1 * (1 + warmer * (p3 * warmer / 524288 + p2) / 524288 / 32768)
        linear_pa = (1048576 - count - offset) * 6250 / (gain or 1.0)
        return float(linear_pa + (linear_pa * (p9 * linear_pa / 65536 + p8) / 32768 + p7) / 16)


class Bmp390:
    """Pressure oversampled 16 times and temperature twice, 12.5 times a second, with no IIR filter."""

    IDENTITY, NAMES = 0x00, {0x60: "BMP390", 0x50: "BMP388"}
    RESET, DATA = 0x7E, 0x04
    SET_UP = ((0x1C, 0x0C), (0x1D, 0x04), (0x1F, 0x00), (0x1B, 0x33))

    def __init__(self, bus: "Registers") -> None:
        self._trim = struct.unpack("<HHbhhbbHHbbhbb", _read(bus, 0x31, 21))

    def pressure_pa(self, data: bytearray) -> float:
        """The counts are scaled by 2 to the 24th first, so that nothing leaves single precision's range."""
        t1, t2, t3, p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = self._trim
        count = (data[0] | data[1] << 8 | data[2] << 16) / 16777216
        heat = ((data[3] | data[4] << 8 | data[5] << 16) - 256 * t1) / 16777216
        celsius = heat * (t2 / 64 + heat * t3)
        offset_pa = 8 * p5 + celsius * (p6 / 64 + celsius * (p7 / 256 + celsius * p8 / 32768))
        gain_pa = 16 * (p1 - 16384) + celsius * (
            (p2 - 16384) / 32 + celsius * (p3 / 256 + celsius * p4 / 8192)
        )
        return float(offset_pa + count * (gain_pa + count * (p9 + p10 * celsius + count * p11 * 128)))


def _find(board: "Board", settings: "BusSettings") -> "tuple[Registers, type[Bmp280 | Bmp390], str]":
    for address in (settings.address,) if settings.address else _ADDRESSES:
        bus = board.open_i2c(settings, address)
        try:
            for kind in (Bmp280, Bmp390):
                name = kind.NAMES.get(_read(bus, kind.IDENTITY, 1)[0])
                if name:
                    return bus, kind, name
        except OSError:
            pass  # nothing is at this address
        bus.close()
    raise OSError("no BMP280, BME280, BMP388 or BMP390 answers on I2C; check address, SDA, SCL and power")


def read_barometer(board: "Board", settings: "BusSettings", emit: "Emit") -> "Iterator[str | None]":
    bus, kind, name = _find(board, settings)
    try:
        bus.write(kind.RESET, _SOFT_RESET)
        yield from wait(board.ticks_us, _RESET_S)
        chip, data = kind(bus), bytearray(6)
        for register, value in kind.SET_UP:
            bus.write(register, value)
        yield name
        timer, mode = Timer(board.ticks_us, _READ_EVERY_S), memoryview(bytearray(1))
        while True:
            if timer.is_due():
                bus.read_into(kind.DATA, memoryview(data))
                bus.read_into(register, mode)
                if mode[0] != value:  # after a dip in its supply it sleeps, and its data are no pressure
                    raise OSError("it has restarted")
                emit(entries.PRESSURE, board.ticks_us(), struct.pack("<f", chip.pressure_pa(data)))
            yield None
    finally:
        bus.close()
