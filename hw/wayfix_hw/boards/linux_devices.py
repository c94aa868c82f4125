"""Linux's ports, buses and pins, through pyserial, smbus2, spidev, gpiod and python-can."""

import glob
import importlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from wayfix_hw import ticks
from wayfix_hw.settings import BusSettings, SerialSettings

if TYPE_CHECKING:
    from wayfix_hw.boards.base import CanFilter

_SPI_HZ = 1000000  # the MPU-6000's limit
_OLDEST_FRAME_S = 1.0  # beyond this, it is the wall clock that was set

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # a Pi 5, a Pi 4, the earlier ones
_MINI_UART_BAUD = 115200  # its FIFO holds only 8 bytes


def header_chip() -> str:
    """The GPIO chip of a Raspberry Pi's header, whose number differs between models and kernels."""
    import gpiod

    for path in sorted(glob.glob("/dev/gpiochip*")):
        try:
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        except OSError:
            continue  # another user's, or no chip
    return "/dev/gpiochip0"


def port_advice(settings: SerialSettings) -> str:
    """What is wrong with a Raspberry Pi's `serial0`, if anything."""
    device = os.path.basename(os.path.realpath(settings.port))
    if os.path.basename(settings.port) != "serial0":
        return ""
    if device == "ttyAMA10":
        return f"{settings.port} is a Pi 5's debug connector; the header's pins are /dev/ttyAMA0"
    if device == "ttyS0" and settings.baud > _MINI_UART_BAUD:
        cure = f"put dtoverlay=disable-bt in config.txt, or set baud = {_MINI_UART_BAUD}"
        return f"{settings.port} is the mini UART, which loses bytes at {settings.baud} baud; {cure}"
    return ""


def ticks_of(monotonic_ns: int) -> int:
    return monotonic_ns // 1000 & ticks.MASK


@contextmanager
def _as_os_error(*kinds: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kinds as error:
        raise OSError(str(error)) from error


class SerialPort:
    def __init__(self, settings: SerialSettings) -> None:
        import termios

        import serial

        self._failures = (ValueError, termios.error)
        with _as_os_error(*self._failures):
            self._port = serial.Serial(settings.port, settings.baud, timeout=0, exclusive=True)

    def read_into(self, buffer: memoryview) -> int:
        data = self._port.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: bytes) -> int:
        """pyserial's own `write` spins while the port is full, whatever its timeout."""
        try:
            return os.write(self._port.fileno(), data)
        except BlockingIOError:
            return 0

    def set_baud(self, baud: int) -> None:
        with _as_os_error(*self._failures):
            self._port.baudrate = baud

    def close(self) -> None:
        self._port.close()


class I2cRegisters:
    def __init__(self, settings: BusSettings, address: int) -> None:
        import smbus2

        self._message, self._address = smbus2.i2c_msg, address
        self._bus = smbus2.SMBus(settings.i2c)

    def read_into(self, register: int, buffer: memoryview) -> None:
        """As plain I2C, since an SMBus block ends at 32 bytes."""
        reply = self._message.read(self._address, len(buffer))
        self._bus.i2c_rdwr(self._message.write(self._address, [register]), reply)
        buffer[:] = bytes(reply)

    def write(self, register: int, value: int) -> None:
        self._bus.write_byte_data(self._address, register, value)

    def write_block(self, register: int, data: bytes) -> None:
        self._bus.i2c_rdwr(self._message.write(self._address, bytes((register,)) + data))

    def close(self) -> None:
        self._bus.close()


class SpiDevice:
    def __init__(self, settings: BusSettings) -> None:
        spidev = importlib.import_module("spidev")  # it has no types

        self._device = spidev.SpiDev()
        self._device.open(settings.spi, settings.pins["cs"])
        self._device.max_speed_hz, self._device.mode = _SPI_HZ, 0

    def transfer(self, command: bytes, reply: memoryview | None = None) -> None:
        received = self._device.xfer2(list(command + bytes(len(reply or b""))))
        if reply is not None:
            reply[:] = bytes(received[len(command) :])

    def close(self) -> None:
        self._device.close()


class GpioInput:
    """The kernel stamps and numbers each edge, so none is lost while the filter computes."""

    def __init__(
        self, chip: str, pin: int, direction_pin: int | None = None, is_pulled_up: bool = False
    ) -> None:
        import gpiod
        from gpiod.line import Bias, Direction, Edge

        bias = Bias.PULL_UP if is_pulled_up else Bias.AS_IS
        edges = gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Edge.RISING, bias=bias)
        level = gpiod.LineSettings(direction=Direction.INPUT, bias=bias)
        with _as_os_error(ValueError):
            self._lines = gpiod.request_lines(
                chip, {pin: edges} if direction_pin is None else {pin: edges, direction_pin: level}, "wayfix"
            )
        self._direction_pin = direction_pin
        self._total = 0

    def take_ticks(self) -> int | None:
        newest = None
        while self._lines.wait_edge_events(0):
            event = self._lines.read_edge_events()[-1]
            newest, self._total = ticks_of(event.timestamp_ns), event.line_seqno
        return newest

    def total(self) -> int:
        self.take_ticks()
        return self._total

    def direction_level(self) -> int | None:
        return None if self._direction_pin is None else int(self._lines.get_value(self._direction_pin).value)

    def close(self) -> None:
        self._lines.release()


class SocketCan:
    def __init__(self, channel: str, wanted: "CanFilter") -> None:
        import can

        self._can = can
        with _as_os_error(can.CanError):
            self._bus = can.Bus(
                channel,
                "socketcan",
                ignore_config=True,
                can_filters=[{"can_id": wanted.id, "can_mask": wanted.mask, "extended": wanted.is_extended}],
                fd=True,
            )

    def receive(self) -> tuple[int, int, bool, bytes] | None:
        with _as_os_error(self._can.CanError):
            message = self._bus.recv(0)
        if message is None or message.is_error_frame or message.is_remote_frame:
            return None
        age_s = time.time() - message.timestamp
        arrival_ns = time.monotonic_ns() - (int(age_s * 1e9) if 0 < age_s < _OLDEST_FRAME_S else 0)
        return ticks_of(arrival_ns), message.arbitration_id, message.is_extended_id, bytes(message.data)

    def send(self, can_id: int, is_extended: bool, data: bytes) -> None:
        with _as_os_error(self._can.CanError):
            self._bus.send(self._can.Message(arbitration_id=can_id, is_extended_id=is_extended, data=data), 0)

    def close(self) -> None:
        self._bus.shutdown()
