"""A passive Bluetooth scan through MicroPython's `bluetooth` module."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IRQ_SCAN_RESULT = 5
_WINDOW_US = 30000  # as long as the interval: the radio listens all the time
MOST_WAITING = 100


class Scanner:
    def __init__(self) -> None:
        try:
            self._radio = __import__("bluetooth").BLE()
        except ImportError:
            raise OSError("this firmware has no bluetooth module") from None
        self._heard: list[tuple[bytes, int, bytes]] = []
        self._radio.active(True)
        self._radio.irq(self._on_event)
        self._radio.gap_scan(0, _WINDOW_US, _WINDOW_US, False)

    def _on_event(self, event: int, data: "Any") -> None:
        """The address and the data are views that hold only during the call."""
        if event == _IRQ_SCAN_RESULT and len(self._heard) < MOST_WAITING:
            self._heard.append((bytes(data[1]), data[3], bytes(data[4])))

    def take(self) -> "list[tuple[bytes, int, bytes]]":
        heard, self._heard = self._heard, []
        return heard

    def close(self) -> None:
        self._radio.gap_scan(None)
        self._radio.active(False)
