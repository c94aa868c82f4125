"""Bosch BMI270. Registers, and the loading of its configuration, as in Bosch's BMI270_SensorAPI."""

import math

from wayfix_hw.drivers.imu_chip import G_MPS2, MOST_SAMPLES, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES
from wayfix_hw.ticks import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix_hw.boards.base import Registers

CONFIG_FILE = "bmi270.bin"  # where `wayfix deploy` puts it

_CHIP_ID, _INTERNAL_STATUS, _FIFO_LENGTH_0, _FIFO_DATA = 0x00, 0x21, 0x24, 0x26
_ACC_CONF, _ACC_RANGE, _GYR_CONF, _GYR_RANGE = 0x40, 0x41, 0x42, 0x43
_FIFO_CONFIG_0, _FIFO_CONFIG_1 = 0x48, 0x49
_INIT_CTRL, _INIT_ADDR_0, _INIT_DATA, _PWR_CONF, _PWR_CTRL, _CMD = 0x59, 0x5B, 0x5E, 0x7C, 0x7D, 0x7E
_RATE_CODES = {50: 7, 100: 8, 200: 9}
_FIFO_BYTES = 2048
_BLOCK_BYTES = 128
_WAKE_S, _LOAD_S = 0.002, 0.15
_DUMMY_FRAME = b"\x7f\x00\x80"  # after its first byte; a sensor sends these while it starts


class Bmi270(ImuChip):
    reset = (_CMD, 0xB6)
    accel_mps2 = G_MPS2 / 8192
    gyro_radps = math.radians(500 / 32768)
    is_big_endian = False

    def __init__(self, bus: "Registers", rate_hz: int) -> None:
        super().__init__(bus, rate_hz)
        self._reply = memoryview(bytearray(1 + MOST_SAMPLES * IMU_SAMPLE_BYTES))

    def prepare(self, ticks_us: "Callable[[], int]") -> "Iterator[None]":
        config = self.config or _read_config()
        self.read_byte(_CHIP_ID)  # after a reset, a first read puts it back on SPI
        self.bus.write(_PWR_CONF, 0x00)
        yield from wait(ticks_us, _WAKE_S)
        self.bus.write(_INIT_CTRL, 0x00)
        for at in range(0, len(config), _BLOCK_BYTES):
            self.bus.write_block(_INIT_ADDR_0, bytes((at >> 1 & 0x0F, at >> 5)))  # counted in words
            self.bus.write_block(_INIT_DATA, config[at : at + _BLOCK_BYTES])
            yield
        self.bus.write(_INIT_CTRL, 0x01)
        yield from wait(ticks_us, _LOAD_S)
        if self.read_byte(_INTERNAL_STATUS) & 0x0F != 1:
            raise OSError("the BMI270 refuses its configuration; check config_file")

    def settings(self) -> "tuple[tuple[int, int], ...]":
        code = _RATE_CODES[self.rate_hz]
        return (
            (_ACC_CONF, 0xA0 | code),  # the normal low pass, in performance mode
            (_ACC_RANGE, 0x01),
            (_GYR_CONF, 0xE0 | code),  # the same, and low noise
            (_GYR_RANGE, 0x02),
            (_FIFO_CONFIG_0, 0x01),  # stop when full
            (_FIFO_CONFIG_1, 0xC0),  # gyro and accelerometer, without headers
            (_PWR_CTRL, 0x06),
        )

    def empty_fifo(self) -> None:
        self.bus.write(_CMD, 0xB0)

    def count_samples(self) -> int:
        length = self._read(_FIFO_LENGTH_0, 2)
        size = (length[1] & 0x3F) << 8 | length[0]
        if size > _FIFO_BYTES - 2 * IMU_SAMPLE_BYTES:
            raise FifoError
        return size // IMU_SAMPLE_BYTES

    def read_samples(self, samples: memoryview) -> int:
        """A frame has the gyro first."""
        frames, end = self._read(_FIFO_DATA, len(samples)), 0
        for at in range(0, count_of(samples) * IMU_SAMPLE_BYTES, IMU_SAMPLE_BYTES):
            if not (_is_dummy(frames, at) or _is_dummy(frames, at + 6)):
                samples[end : end + 6], samples[end + 6 : end + 12] = (
                    frames[at + 6 : at + 12],
                    frames[at : at + 6],
                )
                end += IMU_SAMPLE_BYTES
        return end // IMU_SAMPLE_BYTES

    def read_byte(self, register: int) -> int:
        return self._read(register, 1)[0]

    def _read(self, register: int, size: int) -> memoryview:
        """On SPI, a dummy byte comes first."""
        skipped = int(self.is_on_spi)
        self.bus.read_into(register, self._reply[: skipped + size])
        return self._reply[skipped : skipped + size]


def _is_dummy(frames: memoryview, at: int) -> bool:
    return frames[at + 1] == _DUMMY_FRAME[0] and bytes(frames[at + 1 : at + 4]) == _DUMMY_FRAME


def _read_config() -> bytes:
    try:
        with open(CONFIG_FILE, "rb") as file:
            return file.read()
    except OSError:
        raise OSError("a BMI270 needs config_file in the rig, and then a new wayfix deploy") from None
