"""The models of a board's devices, inside a MicroPython, with a recording playing through them."""

from pathlib import Path
from typing import Any

from wayfix.records import Solution
from wayfix.settings import Settings
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board import models
from wayfix_sim.board.timeline import Recording, between
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import Rig
from wayfix_sim.runtime.micropython import MicroPython

STRETCH_S = 1.0  # this MicroPython collects its garbage only between requests
_AHEAD_S = 4.0
_WIRING = "__import__('wayfix_sim.board.models.wiring', None, None, ['_'])"


def _parts(settings: BoardSettings) -> dict[str, Any]:
    wheel = settings.wheel
    uarts = {"receiver": settings.gnss.serial.uart, "nmea": settings.nmea.serial.uart}
    uarts["elm327"] = wheel.serial.uart if wheel.source == "elm327" else None
    return {
        "kind": settings.kind,
        "receiver": settings.gnss.model,
        "module_uart": 2 if settings.gnss.module_port == "uart2" else 1,
        "uarts": {name: number for name, number in uarts.items() if number is not None},
        "imu": settings.imu.chip,
        "address": settings.imu.bus.address if settings.imu.is_on_bus else None,
        "can": (wheel.bus.pins["cs"], wheel.crystal_mhz * 1e6, wheel.bitrate)
        if wheel.source == "can"
        else None,
    }


class Wired:
    """`time_s` is how far the recording has played."""

    def __init__(self, recording: Recording, rig: Rig, settings: BoardSettings) -> None:
        gnss, unmodelled = settings.gnss, "esf" in (settings.imu.chip, settings.wheel.source)
        if (
            unmodelled
            or settings.streams
            or settings.aids
            or settings.nmea.tcp_port
            or not gnss.configure
            or gnss.module_port == "usb"
        ):
            cause = "has no model of esf, [board.base], [board.ssr], tcp_port, usb or configure = false"
            cause = "plays no barometer, Bluetooth or ranges" if settings.aids else cause
            raise InputError("the emulated board", cause)
        self.duration_s, self.time_s = recording.duration_s, 0.0
        self._events, self._parts = recording.events(Settings(rig), settings), _parts(settings)
        self._sent_s = 0.0

    def install(self, python: MicroPython) -> None:
        self._python = python
        paths = Path(models.__path__[0]).glob("*.py")
        python.install({f"wayfix_sim/board/models/{path.name}": path.read_text("utf-8") for path in paths})

    def power_on(self, time_s: float = 0.0) -> None:
        self._python.apply(_WIRING + ".power_on", self._parts, time_s)
        self.time_s = self._sent_s = time_s

    def top_up(self) -> None:
        """Keeps the next few seconds of events ready, for whatever code runs next."""
        self.time_s = self._python.fetch(_WIRING + ".machine.world.time_s")
        if self._sent_s < self.time_s + _AHEAD_S - STRETCH_S:
            self._python.apply(
                _WIRING + ".add_events", between(self._events, self._sent_s, self.time_s + _AHEAD_S)
            )
            self._sent_s = self.time_s + _AHEAD_S

    def boot(self, keeps_track: bool) -> bool:
        """Solutions cannot be brought back after a soft reset, which makes their class anew."""
        return bool(self._python.apply(_WIRING + ".boot", keeps_track))

    def run_stretch(self, end_s: float) -> list[Solution]:
        self.top_up()
        self.time_s = min(self.time_s + STRETCH_S, end_s)
        return list(self._python.apply(_WIRING + ".run_until", self.time_s))

    def interrupt(self) -> list[Solution]:
        return list(self._python.apply(_WIRING + ".interrupt"))
