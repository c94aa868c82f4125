"""TDK InvenSense ICM-42688-P. Registers and the FIFO's packet as in Linux's inv_icm42600 and PX4."""

import math

from wayfix_hw.drivers.imu_chip import G_MPS2, MOST_SAMPLES, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Registers

_DEVICE_CONFIG, _FIFO_CONFIG, _FIFO_COUNTH, _FIFO_DATA, _SIGNAL_PATH_RESET = 0x11, 0x16, 0x2E, 0x30, 0x4B
_INTF_CONFIG0, _PWR_MGMT0, _GYRO_CONFIG0, _ACCEL_CONFIG0 = 0x4C, 0x4E, 0x4F, 0x50
_INTF_CONFIG1, _GYRO_ACCEL_CONFIG0, _FIFO_CONFIG1 = 0x4D, 0x52, 0x5F
_RATE_CODES = {200: 7, 100: 8, 50: 9}
_FIFO_BYTES = 2048
_PACKET_BYTES = 16  # header, accelerometer, gyro, temperature, time stamp


class Icm42688(ImuChip):
    reset = (_DEVICE_CONFIG, 0x01)
    accel_mps2 = G_MPS2 / 8192
    gyro_radps = math.radians(1 / 65.5)

    def __init__(self, bus: "Registers", rate_hz: int) -> None:
        super().__init__(bus, rate_hz)
        self._packets = memoryview(bytearray(MOST_SAMPLES * _PACKET_BYTES))

    def settings(self) -> "tuple[tuple[int, int], ...]":
        scale_and_rate = 0x40 | _RATE_CODES[self.rate_hz]  # the same code is 500 degrees a second and 4 g
        return (
            (_INTF_CONFIG0, 0x30),  # big-endian; the FIFO is counted in bytes
            # Without the adaptive range (AFSR), whose switching stalls the gyro; as in Betaflight.
            (_INTF_CONFIG1, self.read_byte(_INTF_CONFIG1) & 0x3F | 0x40),
            (_GYRO_ACCEL_CONFIG0, 0x00),  # low pass at half the rate; after a reset it is at 100 Hz
            (_GYRO_CONFIG0, scale_and_rate),
            (_ACCEL_CONFIG0, scale_and_rate),
            (_FIFO_CONFIG1, 0x07),  # accelerometer, gyro and temperature
            (_FIFO_CONFIG, 0xC0),  # stop when full
            (_PWR_MGMT0, 0x0F),  # both in low-noise mode; last, since no write may follow at once
        )

    def empty_fifo(self) -> None:
        self.bus.write(_SIGNAL_PATH_RESET, 0x02)

    def count_samples(self) -> int:
        count = self.read_pair(_FIFO_COUNTH)
        size = count[0] << 8 | count[1]
        if size > _FIFO_BYTES - _PACKET_BYTES:
            raise FifoError
        return size // _PACKET_BYTES

    def read_samples(self, samples: memoryview) -> int:
        count, packets = count_of(samples), self._packets
        self.bus.read_into(_FIFO_DATA, packets[: count * _PACKET_BYTES])
        for index in range(count):
            source, target = index * _PACKET_BYTES + 1, index * IMU_SAMPLE_BYTES
            if packets[source - 1] & 0xF0 != 0x60:  # not empty; both sensors; 16 bits
                raise FifoError
            samples[target : target + IMU_SAMPLE_BYTES] = packets[source : source + IMU_SAMPLE_BYTES]
        return count
