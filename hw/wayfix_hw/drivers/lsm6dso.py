"""ST LSM6DSO. Registers, scales and tags as in ST's lsm6dso-pid driver."""

import math

from wayfix_hw.drivers.imu_chip import G_MPS2, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Registers

_FIFO_CTRL3, _FIFO_CTRL4, _WHO_AM_I, _CTRL1_XL, _CTRL2_G, _CTRL3_C = 0x09, 0x0A, 0x0F, 0x10, 0x11, 0x12
_CTRL9_XL, _FIFO_STATUS1, _FIFO_DATA_OUT_TAG = 0x18, 0x3A, 0x78
_RATE_CODES = {52: 3, 104: 4, 208: 5}
_BYPASS, _CONTINUOUS = 0, 6
_OVERRUN = 0x48  # the FIFO's overrun flags: present, and latched
_GYRO_TAG, _ACCEL_TAG = 1, 2


class Lsm6dso(ImuChip):
    name = "LSM6DSO"
    address = 0x6B
    identity = (_WHO_AM_I, 0x6C)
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
