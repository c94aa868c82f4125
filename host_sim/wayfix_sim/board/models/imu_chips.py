"""IMU chips as their register maps describe them. Scales follow from the registers."""

import math
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

G = 9.80665


def counts(values: "Sequence[float]", per_unit: float) -> "list[int]":
    return [max(-32768, min(round(value * per_unit), 32767)) for value in values]


class Chip:
    DEFAULTS: "dict[int, int]"
    ADDRESS: int

    def __init__(self) -> None:
        self.power_on()

    def power_on(self) -> None:
        self.registers, self.fifo, self.overrun, self.slot = bytearray(512), b"", 0, 0
        for register, value in self.DEFAULTS.items():
            self.registers[register] = value

    def pop(self, size: int) -> bytes:
        data, self.fifo = self.fifo[:size], self.fifo[size:]
        return data + b"\xff" * (size - len(data))

    def read(self, register: int, size: int) -> bytes:
        return bytes(self.registers[register : register + size])

    def spi(self, sent: bytes, size: int) -> bytes:
        if sent[0] & 0x80:
            return self.read(sent[0] & 0x7F, size)
        self.write_block(sent[0], bytes(sent[1:]))
        return b""

    def write_block(self, register: int, data: bytes) -> None:
        for index in range(len(data)):
            self.write(register + index, data[index])

    def write(self, register: int, value: int) -> None:
        raise NotImplementedError

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        raise NotImplementedError


class Mpu6050(Chip):
    ADDRESS, DEFAULTS = 0x68, {0x75: 0x68, 0x6B: 0x40}
    FIFO_BYTES = 1024

    def rate_hz(self) -> float:
        return (1000 if 0 < self.registers[0x1A] & 7 < 7 else 8000) / (1 + self.registers[0x19])

    def write(self, register: int, value: int) -> None:
        if register == 0x6B and value & 0x80:
            self.power_on()
        elif register == 0x6A and value & 4:
            self.fifo = self.fifo if self.registers[0x6A] & 0x40 else b""
        else:
            self.registers[register] = value

    def read(self, register: int, size: int) -> bytes:
        if register == 0x72:
            return struct.pack(">H", len(self.fifo))
        return self.pop(size) if register == 0x74 else super().read(register, size)

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        at = self.registers
        if not at[0x6B] & 0x40 and at[0x6A] & 0x40 and at[0x23] == 0x78:
            values = counts(accel, (16384 >> (at[0x1C] >> 3 & 3)) / G)
            values += counts(gyro, math.degrees((131, 65.5, 32.8, 16.4)[at[0x1B] >> 3 & 3]))
            self.fifo = (self.fifo + struct.pack(">6h", *values))[-self.FIFO_BYTES :]


class Mpu6500(Mpu6050):
    """Its trim values may look like the identities of other chips."""

    ADDRESS, DEFAULTS = 0x68, {0x75: 0x70, 0x6B: 0x01, 0x00: 0xEA, 0x0F: 0x6C}
    FIFO_BYTES = 512


class Mpu9250(Mpu6500):
    ADDRESS, DEFAULTS = 0x68, {0x75: 0x71, 0x6B: 0x01}


class Icm20948(Chip):
    """Bank 2 is kept from 256 on."""

    ADDRESS, DEFAULTS = 0x69, {0x00: 0xEA, 0x05: 0x40, 0x06: 0x41, 0x101: 0x01, 0x114: 0x01}

    def rate_hz(self) -> float:
        assert self.registers[0x100] == self.registers[0x111] and self.registers[0x101] & 1
        return 1125 / (1 + self.registers[0x100])

    def write(self, register: int, value: int) -> None:
        register = register if register == 0x7F else register + 8 * self.registers[0x7F]
        if register == 0x06 and value & 0x80:
            self.power_on()
        elif register == 0x68:
            self.fifo = b""
        else:
            self.registers[register] = value

    def read(self, register: int, size: int) -> bytes:
        register += 8 * self.registers[0x7F]
        if register == 0x70:
            return struct.pack(">H", len(self.fifo))
        return self.pop(size) if register == 0x72 else super().read(register, size)

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        at = self.registers
        if not at[0x06] & 0x40 and at[0x03] & 0x40 and at[0x67] == 0x1E:
            values = counts(accel, (16384 >> (at[0x114] >> 1 & 3)) / G)
            values += counts(gyro, math.degrees((131, 65.5, 32.8, 16.4)[at[0x101] >> 1 & 3]))
            self.fifo = (self.fifo + struct.pack(">6h", *values))[-512:]


class Bmi270(Chip):
    """It measures only once 8192 bytes of configuration have come, each block at its own address."""

    ADDRESS, DEFAULTS = 0x68, {0x00: 0x24, 0x41: 0x02, 0x49: 0x10, 0x7C: 0x03}

    def power_on(self) -> None:
        super().power_on()
        self.config, self._is_on_spi = b"", False

    def rate_hz(self) -> float:
        assert self.registers[0x40] & 15 == self.registers[0x42] & 15
        return 25 << ((self.registers[0x40] & 15) - 6)

    def spi(self, sent: bytes, size: int) -> bytes:
        """The first transfer only switches it to SPI, and each read begins with a dummy byte."""
        was_on_spi, self._is_on_spi = self._is_on_spi, True
        return b"\xff" + super().spi(sent, size - 1) if was_on_spi else bytes(size)

    def write_block(self, register: int, data: bytes) -> None:
        at = self.registers
        if register != 0x5E:
            super().write_block(register, data)
        elif not at[0x7C] & 1 and 2 * (at[0x5C] << 4 | at[0x5B]) == len(self.config):
            self.config += data

    def write(self, register: int, value: int) -> None:
        self.registers[register] = value
        if (register, value) == (0x7E, 0xB6):
            self.power_on()
        elif (register, value) == (0x7E, 0xB0):
            self.fifo = b""
        elif (register, value) == (0x59, 1):
            self.registers[0x21] = 1 if len(self.config) == 8192 else 2

    def read(self, register: int, size: int) -> bytes:
        if register == 0x24:
            return struct.pack("<H", len(self.fifo))
        return self.pop(size) if register == 0x26 else super().read(register, size)

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        at = self.registers
        if at[0x21] == 1 and at[0x7D] & 6 == 6 and at[0x49] == 0xC0 and len(self.fifo) <= 2036:
            values = counts(gyro, math.degrees(32768 / (2000 >> at[0x43])))
            self.fifo += struct.pack("<6h", *(values + counts(accel, (16384 >> at[0x41]) / G)))


class Icm42688(Chip):
    ADDRESS, DEFAULTS = 0x68, {0x75: 0x47, 0x4C: 0x30, 0x4D: 0x91, 0x52: 0x11, 0x4F: 0x06, 0x50: 0x06}

    def rate_hz(self) -> float:
        assert self.registers[0x4F] & 15 == self.registers[0x50] & 15
        return {6: 1000, 7: 200, 8: 100, 9: 50}[self.registers[0x4F] & 15]

    def write(self, register: int, value: int) -> None:
        if register == 0x11 and value & 1:
            self.power_on()
        elif register == 0x4B and value & 2:
            self.fifo = b""
        else:
            self.registers[register] = value

    def read(self, register: int, size: int) -> bytes:
        if register == 0x2E:
            count = len(self.fifo) // 16 if self.registers[0x4C] & 0x40 else len(self.fifo)
            return struct.pack(">H" if self.registers[0x4C] & 0x20 else "<H", count)
        return self.pop(size) if register == 0x30 else super().read(register, size)

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        at = self.registers
        if at[0x4E] & 15 == 15 and at[0x16] >> 6 and at[0x5F] & 0x13 == 3 and len(self.fifo) < 2048:
            values = counts(accel, (2048 << (at[0x50] >> 5)) / G)
            values += counts(gyro, math.degrees((16.4, 32.8, 65.5, 131)[at[0x4F] >> 5]))
            self.fifo += b"\x68" + struct.pack(">6h" if at[0x4C] & 0x10 else "<6h", *values) + b"\x05\x12\x34"


class Lsm6dso(Chip):
    ADDRESS, DEFAULTS = 0x6B, {0x0F: 0x6C, 0x12: 0x04, 0x18: 0xE0}
    MILLI_G = (0.061, 0.488, 0.122, 0.244)  # of a count, by the range's code

    def rate_hz(self) -> float:
        at = self.registers
        assert at[0x10] >> 4 == at[0x11] >> 4 == at[0x09] >> 4 == at[0x09] & 15
        return 13 << ((at[0x10] >> 4) - 1)

    def write(self, register: int, value: int) -> None:
        if register == 0x12 and value & 1:
            self.power_on()
            return
        self.registers[register] = value
        if register == 0x0A and not value & 7:
            self.fifo = b""

    def read(self, register: int, size: int) -> bytes:
        if register == 0x3A:
            words, overrun, self.overrun = len(self.fifo) // 7, self.overrun, 0
            return bytes((words & 0xFF, words >> 8 | overrun))
        return self.pop(7) if register == 0x78 else super().read(register, size)

    def measure(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        at = self.registers
        if at[0x0A] & 7 != 6 or not at[0x09]:
            return
        self.slot = (self.slot + 1) & 3
        accel = counts(accel, 1000 / G / self.MILLI_G[at[0x10] >> 2 & 3])
        gyro = counts(gyro, math.degrees(1000 / (8.75, 17.5, 35, 70)[at[0x11] >> 2 & 3]))
        words = [struct.pack("<B3h", tag << 3 | self.slot << 1, *xyz) for tag, xyz in ((1, gyro), (2, accel))]
        self.fifo += words[self.slot & 1] + words[1 - (self.slot & 1)]  # the order within a slot is not fixed
        if len(self.fifo) > 7 * 512:
            self.fifo, self.overrun = self.fifo[-7 * 512 :], 0x48


class Lsm6dso32(Lsm6dso):
    MILLI_G = (0.122, 0.976, 0.244, 0.488)


CHIPS: "dict[str, type[Chip]]" = {
    "mpu6050": Mpu6050,
    "mpu6500": Mpu6500,
    "mpu9250": Mpu9250,
    "icm20948": Icm20948,
    "icm42688": Icm42688,
    "lsm6dso": Lsm6dso,
    "lsm6dso32": Lsm6dso32,
    "bmi270": Bmi270,
}
