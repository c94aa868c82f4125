"""Barometers as their data sheets describe them, and a DWM1001's shell."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _solve(rises: "Callable[[int], float]", wanted: float, bits: int) -> int:
    """The count at which a rising function reaches a value."""
    count = 0
    for bit in range(bits - 1, -1, -1):
        if rises(count | 1 << bit) <= wanted:
            count |= 1 << bit
    return count


class _Barometer:
    ADDRESS = 0x76
    RESET = MODE = DATA = 0
    IDLE = b""
    DEFAULTS: "tuple[tuple[int, bytes], ...]" = ()

    def __init__(self) -> None:
        self.power_on()

    def power_on(self) -> None:
        self.registers = bytearray(256)
        for register, data in self.DEFAULTS + ((self.DATA, self.IDLE),):  # noqa: RUF005
            self.registers[register : register + len(data)] = data

    def read(self, register: int, size: int) -> bytes:
        return bytes(self.registers[register : register + size])

    def write_block(self, register: int, data: bytes) -> None:
        if register == self.RESET and data[0] == 0xB6:
            self.power_on()
        else:
            self.registers[register] = data[0]


class Bmp280(_Barometer):
    """With the trim of the data sheet's worked example, and its compensation in whole numbers."""

    TRIM = (27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
    RESET, MODE, DATA, IDLE = 0xE0, 0xF4, 0xF7, b"\x80\0\0\x80\0\0"
    DEFAULTS = ((0xD0, b"\x58"), (0x88, struct.pack("<HhhH8h", *TRIM)))

    def fine(self, count: int) -> int:
        t1, t2, t3 = self.TRIM[:3]
        return (((count >> 3) - 2 * t1) * t2 >> 11) + (((count >> 4) - t1) ** 2 >> 12) * t3 // 16384

    def pressure_pa(self, count: int, fine: int) -> float:
        (p1, p2, p3, p4, p5, p6, p7, p8, p9), heat = self.TRIM[3:], fine - 128000
        offset = heat * heat * p6 + (heat * p5 << 17) + (p4 << 35)
        gain = ((1 << 47) + (heat * heat * p3 >> 8) + (heat * p2 << 12)) * p1 >> 33
        value = (((1048576 - count) << 31) - offset) * 3125 // gain
        return (((value + (p9 * (value >> 13) ** 2 >> 25) + (p8 * value >> 19)) >> 8) + (p7 << 4)) / 256

    def measure(self, pressure_pa: float, celsius: float) -> None:
        mode = self.registers[self.MODE]
        if mode & 3 == 3 and mode & 0x1C and mode & 0xE0:
            heat = _solve(self.fine, celsius * 5120, 20)
            count = _solve(lambda count: -self.pressure_pa(count, self.fine(heat)), -pressure_pa, 20)
            self.registers[0xF7:0xFD] = (count << 4).to_bytes(3, "big") + (heat << 4).to_bytes(3, "big")


class Bmp390(_Barometer):
    """With made-up trim of the usual sizes. It stays asleep if a conversion takes longer than its period."""

    ADDRESS = 0x77
    TRIM = (27700, 19200, -7, 1200, -2100, 35, 1, 25100, 30300, 3, -6, 16300, 12, -60)
    RESET, MODE, DATA, IDLE = 0x7E, 0x1B, 0x04, b"\0\0\x80\0\0\x80"
    DEFAULTS = ((0x00, b"\x60"), (0x31, struct.pack("<HHbhhbbHHbbhbb", *TRIM)))

    def celsius(self, count: int) -> float:
        above = count - self.TRIM[0] * 2.0**8
        return above * self.TRIM[1] / 2.0**30 + above**2 * self.TRIM[2] / 2.0**48

    def pressure_pa(self, count: float, celsius: float) -> float:
        p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = self.TRIM[3:]
        offsets = (p5 * 2.0**3, p6 / 2.0**6, p7 / 2.0**8, p8 / 2.0**15)
        gains = ((p1 - 2**14) / 2.0**20, (p2 - 2**14) / 2.0**29, p3 / 2.0**32, p4 / 2.0**37)
        linear_pa = sum((offsets[power] + count * gains[power]) * celsius**power for power in range(4))
        return linear_pa + count**2 * (p9 + p10 * celsius) / 2.0**48 + count**3 * p11 / 2.0**65

    def measure(self, pressure_pa: float, celsius: float) -> None:
        oversampling, period_us = self.registers[0x1C], 5000 << self.registers[0x1D]
        busy_us = 789 + 2020 * ((1 << (oversampling & 7)) + (1 << (oversampling >> 3)))
        if self.registers[self.MODE] == 0x33 and busy_us < period_us:
            heat = _solve(self.celsius, celsius, 24)
            count = _solve(lambda count: -self.pressure_pa(float(count), celsius), -pressure_pa, 24)
            self.registers[4:10] = count.to_bytes(3, "little") + heat.to_bytes(3, "little")


class Dwm1001:
    def __init__(self) -> None:
        self.power_on()

    def power_on(self) -> None:
        self._output, self._has_shell, self._is_listing = b"", False, False

    def receive(self, data: bytes, baud: int) -> None:
        if self._has_shell and data == b"lec\r":
            self._is_listing = not self._is_listing
        self._has_shell = self._has_shell or data == b"\r\r"
        self._output += data + b"\ndwm> " if self._has_shell else b""

    def measure(self, ranges_m: "list[tuple[str, float]]") -> None:
        """It ranges to four anchors at most."""
        if self._is_listing:
            nearest = sorted(ranges_m, key=lambda pair: pair[1])[:4]
            parts = [f"AN{at},{name},0.00,0.00,0.00,{each:.2f}" for at, (name, each) in enumerate(nearest)]
            self._output += f"DIST,{len(parts)},{','.join(parts)}\r\n".encode()

    def take_output(self, baud: int) -> bytes:
        output, self._output = self._output, b""
        return output if baud == 115200 else b""
