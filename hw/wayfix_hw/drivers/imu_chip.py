"""What the IMU chips share. All are set to 4 g and 500 degrees a second, which a car stays within."""

from wayfix_hw.entries import IMU_SAMPLE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from wayfix_hw.boards.base import Registers

G_MPS2 = 9.80665
MOST_SAMPLES = 16  # in one read


class FifoError(Exception):
    """The FIFO overflowed, or its bytes are out of step."""


class ImuChip:
    name: str
    identity: "tuple[int, int]"  # register and value, as it was found
    reset: "tuple[int, int]"
    accel_mps2: float  # per count
    gyro_radps: float
    is_big_endian = True
    is_on_spi = False
    config = b""  # the maker's file, for a chip that needs one

    def __init__(self, bus: "Registers", rate_hz: int) -> None:
        self.bus = bus
        self.rate_hz = rate_hz
        self._pair = memoryview(bytearray(2))

    def settings(self) -> "tuple[tuple[int, int], ...]":
        """Registers and values, in order."""
        raise NotImplementedError

    def prepare(self, ticks_us: "Callable[[], int]") -> "Iterable[None]":
        """What must come between the reset and the settings."""
        return ()

    def confirm(self, ticks_us: "Callable[[], int]") -> "Iterable[None]":
        """What only the running chip can tell."""
        return ()

    def empty_fifo(self) -> None:
        raise NotImplementedError

    def count_samples(self) -> int:
        """In the FIFO. Raises FifoError."""
        raise NotImplementedError

    def read_samples(self, samples: memoryview) -> int:
        """Fill with accelerometer and gyro counts; returns how many samples were whole. Raises FifoError."""
        raise NotImplementedError

    def write_byte(self, register: int, value: int) -> None:
        self.bus.write(register, value)

    def read_byte(self, register: int) -> int:
        self.bus.read_into(register, self._pair[:1])
        return self._pair[0]

    def read_pair(self, register: int) -> memoryview:
        self.bus.read_into(register, self._pair)
        return self._pair


def count_of(samples: memoryview) -> int:
    return len(samples) // IMU_SAMPLE_BYTES
