"""A Teensy 4.1. The calls are those of ports/mimxrt in MicroPython 1.24."""

from wayfix_hw.boards import machine_devices as devices
from wayfix_hw.boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix_hw.boards.base import Counter, Edges, Port
    from wayfix_hw.settings import SerialSettings, WheelInputSettings

LONGEST_WATCHDOG_MS = 128000
_FEED_EVERY_MS = 10000


class Teensy41(Microcontroller):
    def open_serial(self, settings: "SerialSettings") -> "Port":
        return self._open(devices.ForgetfulUart, settings)

    def open_edges(self, pin: int) -> "Edges":
        return self._open(devices.EdgeInput, self._pin_name(pin), self._time.ticks_us, True)

    def open_counter(self, settings: "WheelInputSettings") -> "Counter":
        direction = None if settings.reverse_pin is None else self._pin_name(settings.reverse_pin)
        return self._open(devices.InterruptCounter, self._pin_name(settings.pin), direction, True)

    def _open_card(self) -> "Any":
        return self._machine.SDCard(1)

    def _pin_name(self, pin: int) -> str:
        """This port finds a pin by its name only."""
        return f"D{pin}"

    def _release_watchdog(self) -> None:
        watchdog = self._watchdog
        watchdog.timeout_ms(LONGEST_WATCHDOG_MS)
        self._machine.Timer(-1, period=_FEED_EVERY_MS, callback=lambda _: watchdog.feed())
