"""Wheel speed from the signals that a DBC file defines."""

import statistics
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wayfix.records import WheelSample
from wayfix.settings import CanSettings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.can.dbc_file import DbcFile

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal

_UNITS_MPS = (
    dict.fromkeys(("m/s", "mps", "m/sec"), 1.0)
    | dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6)
    | {"mph": 0.44704}
)
_TOGETHER_S = 0.1  # of signals in different frames, to be averaged


class _Speed(NamedTuple):
    message: "Message"
    signal: "Signal"
    unit_mps: float


class DbcWheelDecoder:
    """The mean of the named signals. It has the call of the core's `CanWheelDecoder`."""

    def __init__(self, settings: CanSettings) -> None:
        file = DbcFile(Path(settings.dbc))
        self._speeds = [_find(file, name, settings) for name in settings.signals]
        self._offset_mps = settings.offset_mps
        self._latest: dict[int, tuple[float, float]] = {}

    def decode(self, time_s: float, can_id: int, data: bytes, extended: bool = False) -> WheelSample | None:
        for index, speed in enumerate(self._speeds):
            is_its_frame = can_id == speed.message.frame_id and extended == speed.message.is_extended_frame
            if is_its_frame and (speed_mps := _read(speed, data)) is not None:
                self._latest[index] = time_s, speed_mps
        if len(self._latest) < len(self._speeds):
            return None
        times_s, speeds_mps = zip(*self._latest.values(), strict=True)
        if time_s - min(times_s) > _TOGETHER_S:
            return None
        self._latest.clear()
        return WheelSample(statistics.fmean(times_s), statistics.fmean(speeds_mps) + self._offset_mps)


def _find(file: DbcFile, name: str, settings: CanSettings) -> _Speed:
    message, signal = file.find(name, settings.id)
    unit = signal.unit or "none"
    unit_mps = settings.scale_mps or _UNITS_MPS.get(unit.lower().replace(" ", ""))
    if not unit_mps:
        cause = f"the unit of {name}, {unit}, is not a speed's; set scale_mps under [wheel.can]"
        raise InputError(file.path, cause)
    return _Speed(message, signal, unit_mps)


def _read(speed: _Speed, data: bytes) -> float | None:
    """None where the frame lacks the signal, or has all ones in it, the usual mark of a failed sensor."""
    from cantools.database import DecodeError

    signal = speed.signal
    try:
        counts = speed.message.decode_simple(data, decode_choices=False, scaling=False, allow_truncated=True)
    except DecodeError:
        return None
    count = counts.get(signal.name)
    if not isinstance(count, int | float) or (not signal.is_signed and count == (1 << signal.length) - 1):
        return None
    return (count * signal.scale + signal.offset) * speed.unit_mps
