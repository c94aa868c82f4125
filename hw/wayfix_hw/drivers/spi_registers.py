"""Registers over SPI, as all the IMUs have them: the address first, with its top bit set for a read."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Spi


class SpiRegisters:
    def __init__(self, spi: "Spi") -> None:
        self._spi = spi

    def read_into(self, register: int, buffer: memoryview) -> None:
        self._spi.transfer(bytes((register | 0x80,)), buffer)

    def write(self, register: int, value: int) -> None:
        self._spi.transfer(bytes((register, value)))

    def write_block(self, register: int, data: bytes) -> None:
        self._spi.transfer(bytes((register,)) + data)

    def close(self) -> None:
        self._spi.close()
