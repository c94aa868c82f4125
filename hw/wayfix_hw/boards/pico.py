"""A Raspberry Pi Pico 2. The calls are those of ports/rp2 in MicroPython 1.24, which has no SD card."""

from wayfix_hw.boards import machine_devices as devices
from wayfix_hw.boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Counter, Edges, Port
    from wayfix_hw.settings import SerialSettings, WheelInputSettings

LONGEST_WATCHDOG_MS = 8388
FEED_EVERY_MS = 2000


class Pico2(Microcontroller):
    def open_serial(self, settings: "SerialSettings") -> "Port":
        return self._open(devices.ForgetfulUart, settings)

    def open_edges(self, pin: int) -> "Edges":
        return self._open(devices.EdgeInput, pin, self._time.ticks_us, True)

    def open_counter(self, settings: "WheelInputSettings") -> "Counter":
        return self._open(devices.InterruptCounter, settings.pin, settings.reverse_pin, True)

    def _release_watchdog(self) -> None:
        watchdog = self._machine.WDT(timeout=LONGEST_WATCHDOG_MS)
        self._feeder = self._machine.Timer(-1, period=FEED_EVERY_MS, callback=lambda _: watchdog.feed())
