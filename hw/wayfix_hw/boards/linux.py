"""A Raspberry Pi, or any Linux computer. Each hardware package is imported only if the rig uses it."""

import contextlib
import os
import queue
import socket
import threading
import time
from collections.abc import Callable
from typing import IO, TYPE_CHECKING

from wayfix_hw import ticks
from wayfix_hw.boards import linux_devices as devices
from wayfix_hw.boards.base import Board
from wayfix_hw.settings import BoardSettings, BusSettings, SerialSettings, WheelInputSettings

if TYPE_CHECKING:
    from wayfix_hw.boards.base import (
        CanBus,
        CanFilter,
        Connection,
        Counter,
        Edges,
        Port,
        Registers,
        Scanner,
        Spi,
    )
    from wayfix_hw.corrections.settings import CasterSettings

_MOST_JOBS = 400  # minutes of a stalled card, in at most 26 MB
_LAST_WRITES_S = 10.0


def packages_needed(settings: BoardSettings) -> list[str]:
    """By the names that they are imported under."""
    on_bus, source = settings.imu.is_on_bus, settings.wheel.source
    needs = {
        "serial": True,
        "smbus2": (on_bus and settings.imu.bus.spi is None) or (settings.aids and settings.aids.barometer),
        "bleak": settings.aids and settings.aids.has_bluetooth,
        "spidev": on_bus and settings.imu.bus.spi is not None,
        "gpiod": source == "pulses" or settings.gnss.pps_pin is not None,
        "can": source == "can",
    }
    return [name for name, is_needed in needs.items() if is_needed]


class Linux(Board):
    log_buffer_bytes = 65536
    stores_later = True

    def __init__(self, settings: BoardSettings) -> None:
        self._gpio_chip = settings.gpio_chip
        self._jobs: queue.Queue[Callable[[], None] | None] = queue.Queue()
        self._writer = threading.Thread(target=self._run_jobs, name="storage", daemon=True)
        self._writer.start()
        self._watchdog_timer = ticks.Timer(self.ticks_us, 1.0)

    def ticks_us(self) -> int:
        return devices.ticks_of(time.monotonic_ns())

    def sleep_ms(self, duration_ms: int) -> None:
        time.sleep(duration_ms / 1000)

    def open_serial(self, settings: SerialSettings) -> "Port":
        return devices.SerialPort(settings)

    def open_i2c(self, settings: BusSettings, address: int) -> "Registers":
        return devices.I2cRegisters(settings, address)

    def open_spi(self, settings: BusSettings) -> "Spi":
        return devices.SpiDevice(settings)

    def open_edges(self, pin: int) -> "Edges":
        return devices.GpioInput(self._gpio_chip or devices.header_chip(), pin)

    def open_counter(self, settings: WheelInputSettings) -> "Counter":
        chip = self._gpio_chip or devices.header_chip()
        return devices.GpioInput(chip, settings.pin, settings.reverse_pin, is_pulled_up=True)

    def open_can(self, settings: WheelInputSettings, wanted: "CanFilter") -> "CanBus":
        return devices.SocketCan(settings.channel, wanted)

    def open_bluetooth(self) -> "Scanner":
        from wayfix_hw.boards import linux_bluetooth

        return linux_bluetooth.Scanner()

    def open_connection(self, caster: "CasterSettings") -> "Connection":
        from wayfix_hw.corrections.linux_connection import ThreadedConnection

        return ThreadedConnection(caster)

    def feed_watchdog(self) -> None:
        """systemd's, by its notification socket. It restarts a service that falls silent."""
        if self._watchdog_timer.is_due() and (address := os.environ.get("NOTIFY_SOCKET")):
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(b"WATCHDOG=1", "\0" + address[1:] if address[0] == "@" else address)

    def store(self, job: Callable[[], None]) -> bool:
        if self._jobs.qsize() >= _MOST_JOBS or not self._writer.is_alive():
            return False
        self._jobs.put(job)
        return True

    def sync(self, file: IO[bytes]) -> None:
        file.flush()
        os.fsync(file.fileno())

    def close(self) -> None:
        self._jobs.put(None)
        self._writer.join(_LAST_WRITES_S)

    def _run_jobs(self) -> None:
        while job := self._jobs.get():
            job()
