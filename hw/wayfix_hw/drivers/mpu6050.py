"""InvenSense MPU-6000, 6050, 6500 and 9250, and clones. Registers as in Linux's inv_mpu6050 and PX4."""

import math

from wayfix_hw.drivers.imu_chip import G_MPS2, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES
from wayfix_hw.ticks import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_SMPLRT_DIV, _CONFIG, _GYRO_CONFIG, _ACCEL_CONFIG = 0x19, 0x1A, 0x1B, 0x1C
_FIFO_EN, _USER_CTRL, _PWR_MGMT_1, _FIFO_COUNTH, _FIFO_R_W = 0x23, 0x6A, 0x6B, 0x72, 0x74
_ACCEL_CONFIG_2, _SIGNAL_PATH_RESET = 0x1D, 0x68
_SIGNAL_PATH_S = 0.1
_I2C_OFF = 0x10  # or an MPU-6000 may take traffic for another chip on its SPI bus as I2C


class Mpu6050(ImuChip):
    fifo_bytes = 1024
    reset = (_PWR_MGMT_1, 0x80)
    accel_mps2 = G_MPS2 / 8192
    gyro_radps = math.radians(1 / 65.5)

    def prepare(self, ticks_us: "Callable[[], int]") -> "Iterator[None]":
        if self.is_on_spi:
            self.bus.write(_SIGNAL_PATH_RESET, 0x07)  # of gyro, accelerometer and thermometer
            yield from wait(ticks_us, _SIGNAL_PATH_S)

    def settings(self) -> "tuple[tuple[int, int], ...]":
        return (
            (_PWR_MGMT_1, 0x01),  # awake, on the gyro's clock
            (_CONFIG, 4 if self.rate_hz < 100 else 3),  # low pass at 20 or 42 Hz; samples at 1 kHz
            (_SMPLRT_DIV, 1000 // self.rate_hz - 1),
            (_GYRO_CONFIG, 0x08),
            (_ACCEL_CONFIG, 0x08),
            (_FIFO_EN, 0x78),  # three gyros and the accelerometer
        )

    def empty_fifo(self) -> None:
        for value in (0x00, 0x04, 0x40):  # a reset acts only while the FIFO is off
            self.bus.write(_USER_CTRL, value | (_I2C_OFF if self.is_on_spi else 0))

    def count_samples(self) -> int:
        count = self.read_pair(_FIFO_COUNTH)
        size = count[0] << 8 | count[1]
        if (
            size > self.fifo_bytes - 2 * IMU_SAMPLE_BYTES
        ):  # it overwrites single bytes, so samples would shift
            raise FifoError
        return size // IMU_SAMPLE_BYTES

    def read_samples(self, samples: memoryview) -> int:
        self.bus.read_into(_FIFO_R_W, samples)
        return count_of(samples)


class Mpu6500(Mpu6050):
    """Its accelerometer has a filter of its own, which is wide open after a reset."""

    fifo_bytes = 512

    def confirm(self, ticks_us: "Callable[[], int]") -> "tuple[()]":
        """Not among the settings that are read back, since a clone may lack the register."""
        self.bus.write(_ACCEL_CONFIG_2, 4 if self.rate_hz < 100 else 3)
        return ()
