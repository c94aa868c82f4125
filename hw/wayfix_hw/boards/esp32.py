"""An ESP32. Its pulse counter is used from MicroPython 1.26 on, and soft interrupts before that."""

from wayfix_hw.boards import machine_devices as devices
from wayfix_hw.boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix_hw.boards.base import Counter, Edges
    from wayfix_hw.settings import WheelInputSettings

_RELEASED_MS = 86400000


class Esp32(Microcontroller):
    def open_edges(self, pin: int) -> "Edges":
        return self._open(devices.EdgeInput, pin, self._time.ticks_us, False)

    def open_counter(self, settings: "WheelInputSettings") -> "Counter":
        if not hasattr(self._machine, "Counter"):
            return self._open(devices.InterruptCounter, settings.pin, settings.reverse_pin, False)
        return self._open(devices.PulseCounter, settings.pin, settings.reverse_pin)

    def _open_card(self) -> "Any":
        pins = {name: self._machine.Pin(pin) for name, pin in self._settings.card_pins.items()}
        return self._machine.SDCard(slot=self._settings.card_slot, **pins)

    def _release_watchdog(self) -> None:
        self._watchdog = self._machine.WDT(timeout=_RELEASED_MS)
