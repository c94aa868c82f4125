"""ST LSM6DSO and LSM6DSO32. Registers, scales and tags as in ST's drivers for the two."""

import math
import struct

from wayfix_hw.drivers.imu_chip import G_MPS2, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES
from wayfix_hw.ticks import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix_hw.boards.base import Registers

_FIFO_CTRL3, _FIFO_CTRL4, _CTRL1_XL, _CTRL2_G, _CTRL3_C = 0x09, 0x0A, 0x10, 0x11, 0x12
_CTRL9_XL, _FIFO_STATUS1, _FIFO_DATA_OUT_TAG = 0x18, 0x3A, 0x78
_RATE_CODES = {52: 3, 104: 4, 208: 5}
_BYPASS, _CONTINUOUS = 0, 6
_OVERRUN = 0x48  # the FIFO's overrun flags: present, and latched
_GYRO_TAG, _ACCEL_TAG = 1, 2
_WEIGH_S = 0.1
_HALF_G = (0.35, 0.65)


class Lsm6dso(ImuChip):
    reset = (_CTRL3_C, 0x01)
    accel_mps2 = G_MPS2 * 0.122e-3
    gyro_radps = math.radians(17.5e-3)
    is_big_endian = False

    def __init__(self, bus: "Registers", rate_hz: int) -> None:
        super().__init__(bus, rate_hz * 104 // 100)
        self._word = memoryview(bytearray(7))
        self._sample = memoryview(bytearray(IMU_SAMPLE_BYTES))
        self._held_tag = self._held_slot = 0

    def settings(self) -> "tuple[tuple[int, int], ...]":
        code = _RATE_CODES[self.rate_hz]
        return (
            (_CTRL3_C, 0x44),  # block data update; address auto-increment
            (_CTRL9_XL, 0xE2),  # I3C off
            (_CTRL1_XL, code << 4 | 0x08),
            (_CTRL2_G, code << 4 | 0x04),
            (_FIFO_CTRL3, code << 4 | code),
        )

    def confirm(self, ticks_us: "Callable[[], int]") -> "Iterator[None]":
        """An LSM6DSO32 has the same identity, but takes the code for 4 g as 8 g. Gravity tells them apart."""
        self.empty_fifo()
        yield from wait(ticks_us, _WEIGH_S)
        samples = memoryview(bytearray(min(self.count_samples(), 16) * IMU_SAMPLE_BYTES))
        count, total_g = self.read_samples(samples), 0.0
        for index in range(count):
            x, y, z = struct.unpack_from("<3h", samples, index * IMU_SAMPLE_BYTES)
            total_g += math.sqrt(x * x + y * y + z * z) * self.accel_mps2 / G_MPS2
        if count and _HALF_G[0] < total_g / count < _HALF_G[1]:
            self.name = "LSM6DSO32"
            self.bus.write(_CTRL1_XL, _RATE_CODES[self.rate_hz] << 4)
            yield from wait(ticks_us, _WEIGH_S)

    def empty_fifo(self) -> None:
        self.bus.write(_FIFO_CTRL4, _BYPASS)
        self.read_pair(_FIFO_STATUS1)  # clears the latched overrun
        self.bus.write(_FIFO_CTRL4, _CONTINUOUS)
        self._held_tag = 0

    def count_samples(self) -> int:
        status = self.read_pair(_FIFO_STATUS1)
        if status[1] & _OVERRUN:
            raise FifoError
        return ((status[1] & 3) << 8 | status[0]) // 2

    def read_samples(self, samples: memoryview) -> int:
        """Each sensor has a word of its own. The two of one instant share a slot number in their tags."""
        word, sample, end = self._word, self._sample, 0
        for _ in range(2 * count_of(samples)):
            self.bus.read_into(_FIFO_DATA_OUT_TAG, word)
            tag, slot = word[0] >> 3, word[0] >> 1 & 3
            if tag != _GYRO_TAG and tag != _ACCEL_TAG:
                raise FifoError
            start = 6 if tag == _GYRO_TAG else 0
            sample[start : start + 6] = word[1:]
            if self._held_tag and self._held_tag != tag and self._held_slot == slot:
                samples[end : end + IMU_SAMPLE_BYTES] = sample
                end, tag = end + IMU_SAMPLE_BYTES, 0
            self._held_tag, self._held_slot = tag, slot
        return end // IMU_SAMPLE_BYTES
