"""A Bluetooth scan through BlueZ, by bleak, whose event loop has a thread of its own."""

import asyncio
import threading
from collections import deque
from typing import Any

from wayfix_hw.boards.bluetooth import MOST_WAITING


class Scanner:
    def __init__(self) -> None:
        self._heard: deque[tuple[bytes, int, bytes]] = deque(maxlen=10 * MOST_WAITING)
        self._failure = ""
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bluetooth", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            asyncio.run(self._scan())
        except Exception as error:  # bleak's own, and D-Bus's
            self._failure = f"the scan failed: {error or type(error).__name__}"

    async def _scan(self) -> None:
        from bleak import BleakScanner

        # By default BlueZ reports a device only when its data change, which a beacon's never do.
        async with BleakScanner(self._on_advertisement, bluez={"filters": {"DuplicateData": True}}):
            while not self._is_closed.is_set():
                await asyncio.sleep(0.1)

    def _on_advertisement(self, device: Any, advertised: Any) -> None:
        """bleak has taken the packet apart, so its AD structures are put together again."""
        parts = [
            b"\xff" + maker.to_bytes(2, "little") + data
            for maker, data in advertised.manufacturer_data.items()
        ]
        parts += [
            b"\x16" + bytes.fromhex(uuid[4:8])[::-1] + data for uuid, data in advertised.service_data.items()
        ]
        packet = b"".join(bytes([len(part) & 0xFF]) + part for part in parts)
        self._heard.append((bytes.fromhex(device.address.replace(":", "")), advertised.rssi, packet))

    def take(self) -> list[tuple[bytes, int, bytes]]:
        if self._failure:
            raise OSError(self._failure)
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def close(self) -> None:
        self._is_closed.set()
