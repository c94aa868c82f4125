"""A microcontroller's ports, buses and pins, through MicroPython's `machine` module."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wayfix_hw.settings import BusSettings, SerialSettings

_RECEIVE_BYTES = 16384  # several seconds of raw measurements, for when the card stalls
_SEND_BYTES = 1024
_I2C_HZ = 400000
_SPI_HZ = 1000000  # the MPU-6000's limit
_GLITCH_NS = 10000


class Uart:
    def __init__(self, machine: "Any", settings: "SerialSettings") -> None:
        self._uart = machine.UART(
            settings.uart, settings.baud, rxbuf=_RECEIVE_BYTES, txbuf=_SEND_BYTES, timeout=0, **settings.pins
        )

    def read_into(self, buffer: memoryview) -> int:
        waiting = min(self._uart.any(), len(buffer))
        return (self._uart.readinto(buffer, waiting) or 0) if waiting else 0

    def write(self, data: bytes) -> int:
        """`UART.write` waits when its buffer is full, so it gets only what an empty one holds."""
        return (self._uart.write(data[: _SEND_BYTES // 2]) or 0) if self._uart.txdone() else 0

    def set_baud(self, baud: int) -> None:
        self._uart.init(baudrate=baud)

    def close(self) -> None:
        self._uart.deinit()


class ForgetfulUart(Uart):
    def set_baud(self, baud: int) -> None:
        """Its `init` makes new buffers, of 256 bytes unless told again (mimxrt and rp2)."""
        self._uart.init(baudrate=baud, rxbuf=_RECEIVE_BYTES, txbuf=_SEND_BYTES)


class I2cRegisters:
    def __init__(self, machine: "Any", settings: "BusSettings", address: int) -> None:
        pins = {name: machine.Pin(pin) for name, pin in settings.pins.items()}
        self._bus = machine.I2C(settings.i2c, freq=_I2C_HZ, **pins)
        self._address = address

    def read_into(self, register: int, buffer: memoryview) -> None:
        self._bus.readfrom_mem_into(self._address, register, buffer)

    def write(self, register: int, value: int) -> None:
        self.write_block(register, bytes((value,)))

    def write_block(self, register: int, data: bytes) -> None:
        self._bus.writeto_mem(self._address, register, data)

    def close(self) -> None:
        """The bus stays, as another chip may be on it."""


class SpiDevice:
    def __init__(self, machine: "Any", settings: "BusSettings", select: "int | str") -> None:
        pins = {name: machine.Pin(pin) for name, pin in settings.pins.items() if name != "cs"}
        self._select = machine.Pin(select, machine.Pin.OUT, value=1)
        self._bus = machine.SPI(settings.spi, baudrate=_SPI_HZ, polarity=0, phase=0, **pins)

    def transfer(self, command: bytes, reply: "memoryview | None" = None) -> None:
        self._select.value(0)
        try:
            self._bus.write(command)
            if reply is not None:
                self._bus.readinto(reply)
        finally:
            self._select.value(1)

    def close(self) -> None:
        """The bus stays, as another chip may be on it."""


class EdgeInput:
    """A soft handler runs between bytecodes, so an edge may be stamped late. The clock takes the earliest."""

    def __init__(
        self, machine: "Any", pin: "int | str", ticks_us: "Callable[[], int]", is_hard: bool
    ) -> None:
        self._ticks_us = ticks_us
        self._ticks: int | None = None
        self._pin = machine.Pin(pin, machine.Pin.IN)
        options = {"hard": True} if is_hard else {}  # the ESP32 lacks the argument
        self._pin.irq(handler=self._on_edge, trigger=machine.Pin.IRQ_RISING, **options)

    def _on_edge(self, pin: object) -> None:
        ticks_us = self._ticks_us
        self._ticks = ticks_us()

    def take_ticks(self) -> "int | None":
        ticks = self._ticks
        if ticks is not None:
            self._ticks = None
        return ticks

    def close(self) -> None:
        self._pin.irq(handler=None)


class _PulseInput:
    def __init__(self, machine: "Any", pin: "int | str", direction_pin: "int | str | None") -> None:
        self._pin = machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)
        self._direction = None
        if direction_pin is not None:
            self._direction = machine.Pin(direction_pin, machine.Pin.IN, machine.Pin.PULL_UP)

    def direction_level(self) -> "int | None":
        return None if self._direction is None else int(self._direction.value())


class PulseCounter(_PulseInput):
    """The chip's own counter, which misses no pulse while the filter computes."""

    def __init__(self, machine: "Any", pin: int, direction_pin: "int | None") -> None:
        super().__init__(machine, pin, direction_pin)
        self._counter = machine.Counter(0, self._pin, filter_ns=_GLITCH_NS)

    def total(self) -> int:
        return int(self._counter.value())

    def close(self) -> None:
        self._counter.deinit()


class InterruptCounter(_PulseInput):
    """A hard interrupt runs even inside ulab and the collector. It must not allocate, so the total wraps.

    Soft ones wait for the next bytecode, in a queue of eight.
    """

    def __init__(
        self, machine: "Any", pin: "int | str", direction_pin: "int | str | None", is_hard: bool
    ) -> None:
        super().__init__(machine, pin, direction_pin)
        self._total = 0
        options = {"hard": True} if is_hard else {}
        self._pin.irq(handler=self._on_edge, trigger=machine.Pin.IRQ_RISING, **options)

    def _on_edge(self, pin: object) -> None:
        self._total = (self._total + 1) & 0xFFFF

    def total(self) -> int:
        return self._total

    def close(self) -> None:
        self._pin.irq(handler=None)
