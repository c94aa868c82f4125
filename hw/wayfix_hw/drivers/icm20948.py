"""TDK InvenSense ICM-20948, without its compass. Registers as in SparkFun's ICM-20948 library."""

import math

from wayfix_hw.drivers.imu_chip import G_MPS2, FifoError, ImuChip, count_of
from wayfix_hw.entries import IMU_SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Registers

# A register's bank is in the byte above its address.
_USER_CTRL, _LP_CONFIG, _PWR_MGMT_1, _FIFO_EN_2, _FIFO_RST = 0x03, 0x05, 0x06, 0x67, 0x68
_FIFO_COUNTH, _FIFO_R_W, _REG_BANK_SEL = 0x70, 0x72, 0x7F
_GYRO_SMPLRT_DIV, _GYRO_CONFIG_1, _ODR_ALIGN_EN = 0x200, 0x201, 0x209
_ACCEL_SMPLRT_DIV_2, _ACCEL_CONFIG = 0x211, 0x214
_BASE_HZ = 1125
_FIFO_BYTES = 512


class Icm20948(ImuChip):
    reset = (_PWR_MGMT_1, 0x80)
    accel_mps2 = G_MPS2 / 8192
    gyro_radps = math.radians(1 / 65.5)

    def __init__(self, bus: "Registers", rate_hz: int) -> None:
        self._divisor = round(_BASE_HZ / rate_hz)
        super().__init__(bus, round(_BASE_HZ / self._divisor))

    def settings(self) -> "tuple[tuple[int, int], ...]":
        # A low pass at 24 or 51 Hz, switched on; the same range code is 500 degrees a second and 4 g.
        filter_and_range = (4 if self.rate_hz < 150 else 3) << 3 | 0x02 | 0x01
        return (
            (_PWR_MGMT_1, 0x01),  # awake, on the best clock
            (_LP_CONFIG, 0x00),  # sample continuously
            (_USER_CTRL, 0x50 if self.is_on_spi else 0x40),  # the FIFO on; on SPI, I2C off
            (_ODR_ALIGN_EN, 0x01),
            (_GYRO_SMPLRT_DIV, self._divisor - 1),
            (_ACCEL_SMPLRT_DIV_2, self._divisor - 1),
            (_GYRO_CONFIG_1, filter_and_range),
            (_ACCEL_CONFIG, filter_and_range),
            (_FIFO_EN_2, 0x1E),  # the accelerometer and three gyros
        )

    def write_byte(self, register: int, value: int) -> None:
        self.bus.write(_REG_BANK_SEL, register >> 8 << 4)
        self.bus.write(register & 0xFF, value)
        self.bus.write(_REG_BANK_SEL, 0)

    def read_byte(self, register: int) -> int:
        self.bus.write(_REG_BANK_SEL, register >> 8 << 4)
        value = super().read_byte(register & 0xFF)
        self.bus.write(_REG_BANK_SEL, 0)
        return value

    def empty_fifo(self) -> None:
        self.bus.write(_FIFO_RST, 0x1F)
        self.bus.write(_FIFO_RST, 0x1E)

    def count_samples(self) -> int:
        count = self.read_pair(_FIFO_COUNTH)
        size = count[0] << 8 | count[1]
        if size > _FIFO_BYTES - 2 * IMU_SAMPLE_BYTES:  # it overwrites single bytes, so samples would shift
            raise FifoError
        return size // IMU_SAMPLE_BYTES

    def read_samples(self, samples: memoryview) -> int:
        self.bus.read_into(_FIFO_R_W, samples)
        return count_of(samples)
