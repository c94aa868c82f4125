"""An ESP32 with MicroPython 1.26 or later."""

import gc
import os
import time

from wayfix_hw.boards import esp32_devices as devices
from wayfix_hw.boards.base import Board
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from wayfix_hw.boards.base import CanBus, CanFilter, Counter, Edges, Port, Registers, Spi
    from wayfix_hw.settings import BoardSettings, BusSettings, SerialSettings, WheelInputSettings

    Opened = TypeVar("Opened")

_CARD = "/sd"
_CARD_RETRY_S = 10.0  # looking for a card that is not there holds up the loop
_NO_CARD = "no SD card with FAT answers"
_RELEASED_MS = 86400000  # an ESP32's watchdog cannot be stopped, only given longer
_COLLECT_EVERY_BYTES = 200000  # with megabytes of PSRAM, rarer collections would each stall the loop


class Esp32(Board):
    def __init__(self, settings: "BoardSettings") -> None:
        self._settings = settings
        self._machine: Any = __import__("machine")
        self._time: Any = time
        self._watchdog: Any = None
        self._card: Any = None
        self._card_retry: Timer | None = None
        gc.threshold(_COLLECT_EVERY_BYTES)  # type: ignore[attr-defined]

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
        return self._open(devices.SpiDevice, settings)

    def open_edges(self, pin: int) -> "Edges":
        return self._open(devices.EdgeInput, pin, self._time.ticks_us)

    def open_counter(self, settings: "WheelInputSettings") -> "Counter":
        if not hasattr(self._machine, "Counter"):
            raise OSError("this firmware lacks machine.Counter")
        return self._open(devices.PulseCounter, settings)

    def open_can(self, settings: "WheelInputSettings", wanted: "CanFilter") -> "CanBus":
        from wayfix_hw.drivers.mcp2515 import Mcp2515

        return Mcp2515(self, self.open_spi(settings.bus), settings.bitrate, settings.crystal_mhz, wanted)

    def feed_watchdog(self) -> None:
        if self._watchdog is None:
            self._watchdog = self._machine.WDT(timeout=int(self._settings.watchdog_s * 1000))
        self._watchdog.feed()

    def mount(self) -> None:
        if not self._settings.card_pins:
            return
        if self._card is not None:
            try:
                os.listdir(_CARD)
                return
            except OSError:  # it was pulled out
                self._release_card()
        if self._card_retry and not self._card_retry.is_over():
            raise OSError(_NO_CARD)
        try:
            pins = {name: self._machine.Pin(pin) for name, pin in self._settings.card_pins.items()}
            self._card = self._machine.SDCard(slot=self._settings.card_slot, **pins)
            __import__("vfs").mount(self._card, _CARD)
        except (OSError, ValueError):
            self._release_card()
            self._card_retry = Timer(self.ticks_us, _CARD_RETRY_S)
            raise OSError(_NO_CARD) from None

    def store(self, job: "Callable[[], None]") -> bool:
        """In the loop: the UART's buffer and the IMU's FIFO hold what comes while the card is busy."""
        if self._watchdog:
            self._watchdog.feed()
        return super().store(job)

    def close(self) -> None:
        if self._card is not None:
            self._release_card()
        if self._watchdog:
            self._watchdog = self._machine.WDT(timeout=_RELEASED_MS)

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
