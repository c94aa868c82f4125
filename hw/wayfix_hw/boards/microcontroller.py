"""What the boards with MicroPython share. The calls are those of its version 1.24."""

import gc
import time

from wayfix_hw.boards import machine_devices as devices
from wayfix_hw.boards.base import Board
from wayfix_hw.ticks import Timer, difference_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from wayfix_hw.boards.base import CanBus, CanFilter, Port, Registers, Spi
    from wayfix_hw.settings import BoardSettings, BusSettings, SerialSettings, WheelInputSettings

    Opened = TypeVar("Opened")

_CARD = "/sd"
_CARD_RETRY_S = 10.0  # looking for a card that is not there holds up the loop
_NO_CARD = "no SD card with FAT answers; is one in, and is it FAT32? Cards over 32 GB come as exFAT"
_SECTOR_BYTES = 512


class Microcontroller(Board):
    def __init__(self, settings: "BoardSettings") -> None:
        self._settings = settings
        self._machine: Any = __import__("machine")
        self._time: Any = time
        self._watchdog: Any = None
        self._card: Any = None
        self._card_retry: Timer | None = None
        self._sector = bytearray(_SECTOR_BYTES if settings.has_card else 0)

    def ticks_us(self) -> int:
        ticks: int = self._time.ticks_us()
        return ticks

    def sleep_ms(self, duration_ms: int) -> None:
        self._time.sleep_ms(duration_ms)

    def open_serial(self, settings: "SerialSettings") -> "Port":
        return self._open(devices.Uart, settings)

    def open_i2c(self, settings: "BusSettings", address: int) -> "Registers":
        return self._open(devices.I2cRegisters, settings, address)

    def open_spi(self, settings: "BusSettings") -> "Spi":
        return self._open(devices.SpiDevice, settings, self._pin_name(settings.pins["cs"]))

    def open_can(self, settings: "WheelInputSettings", wanted: "CanFilter") -> "CanBus":
        from wayfix_hw.drivers.mcp2515 import Mcp2515

        return Mcp2515(self, self.open_spi(settings.bus), settings.bitrate, settings.crystal_mhz, wanted)

    def feed_watchdog(self) -> None:
        if self._watchdog is None:
            self._watchdog = self._machine.WDT(timeout=int(self._settings.watchdog_s * 1000))
        self._watchdog.feed()

    def mount(self) -> None:
        if not self._settings.has_card:
            return
        if self._card is not None:
            if self._card_answers():
                return
            self._release_card()
        if self._card_retry and not self._card_retry.is_over():
            raise OSError(_NO_CARD)
        try:
            vfs, self._card = __import__("vfs"), self._open_card()
            vfs.mount(vfs.VfsFat(self._card), _CARD)
            self.mounts += 1
        except (OSError, ValueError):
            self._release_card()
            self._card_retry = Timer(self.ticks_us, _CARD_RETRY_S)
            raise OSError(_NO_CARD) from None

    def free_heap_bytes(self) -> int:
        gc.collect()
        return int(gc.mem_free())  # type: ignore[attr-defined]

    def store(self, job: "Callable[[], None]") -> bool:
        """In the loop: the UART's buffer and the IMU's FIFO hold what comes while the card is busy."""
        if self._watchdog:
            self._watchdog.feed()
        start = self.ticks_us()
        job()
        self.waited_us += difference_us(self.ticks_us(), start)
        return True

    def close(self) -> None:
        if self._card is not None:
            self._release_card()
        if self._watchdog:
            self._release_watchdog()

    def _open_card(self) -> "Any":
        raise NotImplementedError

    def _release_watchdog(self) -> None:
        """It cannot be stopped, but must not restart a board at its prompt."""
        raise NotImplementedError

    def _pin_name(self, pin: int) -> "int | str":
        return pin

    def _card_answers(self) -> bool:
        """The file system cannot tell: it serves cached sectors, and lists a lost card as empty."""
        try:
            result = self._card.readblocks(0, self._sector)
        except OSError:
            return False
        return result is True or (
            result is not False and not result
        )  # the ESP32 gives a bool, others an errno

    def _release_card(self) -> None:
        card, self._card = self._card, None
        try:
            __import__("vfs").umount(_CARD)
        except OSError:
            pass  # it never was mounted
        if card is not None:
            card.deinit()

    def _open(self, kind: "Callable[..., Opened]", *arguments: object) -> "Opened":
        """A pin or a bus that this chip lacks costs its sensor alone."""
        try:
            return kind(self._machine, *arguments)
        except ValueError as error:
            raise OSError(f"check its pins in the rig: {error}") from None
