"""Wheel speed from the signals that a DBC file defines.

cantools refuses a whole file for a fault anywhere in it, and many files in use have one: a comment without
its semicolon, a name that starts with a digit. So it is given only the lines that define the wanted signal.
"""

import difflib
import re
import statistics
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wayfix.records import WheelSample
from wayfix.settings import CanSettings
from wayfix.wire.can import Direction, read_signal
from wayfix_sim.errors import InputError
from wayfix_sim.formats.text import Lines

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal

_UNITS_MPS = (
    dict.fromkeys(("m/s", "mps", "m/sec"), 1.0)
    | dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6)
    | {"mph": 0.44704}
)
_TOGETHER_S = 0.1  # of signals in different frames, to be averaged

_MESSAGE = re.compile(r"\s*BO_\s+(\d{1,10})\s+(\w+)\s*:\s*(\d{1,4})\b", re.ASCII)
_SIGNAL = re.compile(r"\s*SG_\s+(\w+)\s*+(\w*)\s*:", re.ASCII)  # its name, and its part in multiplexing
_ABOUT_SIGNAL = re.compile(r"\s*(?:SIG_VALTYPE_|SG_MUL_VAL_)\s+(\d{1,10})\s+(\w+)", re.ASCII)

_EXTENDED_FLAG, _ID_MASK, _LARGEST_SHORT_ID = 0x80000000, 0x1FFFFFFF, 0x7FF
_UNSENT_ID = 0xC0000000  # the message in which Vector's editor keeps signals that no frame has


@dataclass
class _Entry:
    """A message, as the file's lines."""

    written_id: int
    name: str
    size_bytes: int
    signals: dict[str, tuple[int, str]] = field(default_factory=dict)  # by name: line number and line
    multiplexers: set[str] = field(default_factory=set)
    extras: list[tuple[str, str]] = field(default_factory=list)  # a signal's name, and a line about it


class DbcFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._entries: dict[int, _Entry] = {}
        entry = None
        for number, line in Lines(path):
            if match := _MESSAGE.match(line):
                entry = self._entries[int(match[1])] = _Entry(int(match[1]), match[2], int(match[3]))
            elif line.split()[:1] == ["BO_"]:
                entry = None  # its signals are not those of the message before
            elif entry and (match := _SIGNAL.match(line)):
                entry.signals[match[1]] = number, line
                if match[2].endswith("M"):
                    entry.multiplexers.add(match[1])
            elif (match := _ABOUT_SIGNAL.match(line)) and (about := self._entries.get(int(match[1]))):
                about.extras.append((match[2], line))
        self._entries.pop(_UNSENT_ID, None)
        if not self._entries:
            raise InputError(path, "is not a valid DBC file: it defines no message")

    def find(self, name: str, can_id: int | None) -> tuple["Message", "Signal"]:
        """By SIGNAL or MESSAGE.SIGNAL, in the message with that id if one is given."""
        entries = [each for each in self._entries.values() if can_id in (None, each.written_id & _ID_MASK)]
        known = {f"{each.name}.{signal}": (each, signal) for each in entries for signal in each.signals}
        found = [full for full, (_, signal) in known.items() if name in (full, signal)]
        if not found:
            near = difflib.get_close_matches(name, {signal for _, signal in known.values()})
            hint = f"; the nearest: {', '.join(near)}" if near else ""
            raise InputError(self.path, f"has no signal {name}{hint}")
        if len(found) > 1:
            cause = f"has several signals {name}; in the rig, name one of {', '.join(found)}"
            raise InputError(self.path, cause)
        return self._load(*known[found[0]])

    def _load(self, entry: _Entry, name: str) -> tuple["Message", "Signal"]:
        from cantools.database.can import Database

        needed = sorted({name} | entry.multiplexers)
        is_long = entry.written_id > _LARGEST_SHORT_ID  # some files leave out the flag
        flagged_id = entry.written_id & _ID_MASK | (_EXTENDED_FLAG if is_long else 0)
        lines = [f"BO_ {flagged_id} FRAME: {entry.size_bytes} NODE"]
        lines += [entry.signals[each][1] for each in needed]
        lines += [
            line.replace(str(entry.written_id), str(flagged_id), 1)
            for signal, line in entry.extras
            if signal in needed
        ]
        database = Database(strict=False)
        try:
            database.add_dbc_string("\n".join(lines) + "\n")
            message = database.messages[0]
            signal = message.get_signal_by_name(name)
            if not 0 < signal.length <= 64 or not 0 <= signal.start < 8 * message.length:
                raise ValueError("the signal is outside its frame")
        except Exception as error:  # cantools raises many kinds, some of them its dependencies'
            cause = f"is not a valid DBC file: {name} cannot be read ({str(error)[:120]})"
            raise InputError(self.path, cause, f"line {entry.signals[name][0]}") from error
        return message, signal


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
        self._gear = file.find(settings.reverse.signal, None) if settings.reverse else None
        self._direction = Direction(settings.reverse.values if settings.reverse else [])

    def decode(self, time_s: float, can_id: int, data: bytes, extended: bool = False) -> WheelSample | None:
        sample = self._decode_speed(time_s, can_id, data, extended)
        if self._gear is None:
            return sample
        message, gear = self._gear
        if can_id == message.frame_id and extended == message.is_extended_frame:
            self._direction.take(time_s, read_signal(data, gear.start, gear.length, _order(gear) == "big"))
        return self._direction.signed(sample)

    def _decode_speed(self, time_s: float, can_id: int, data: bytes, extended: bool) -> WheelSample | None:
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


def compile_signals(settings: CanSettings) -> dict[str, Any]:
    """The `[wheel.can]` table that says the same without the DBC file, for a board."""
    file = DbcFile(Path(settings.dbc))
    speeds = [_find(file, name, settings) for name in settings.signals]
    tables = [
        _place(file, speed.message, speed.signal)
        | {
            "extended": speed.message.is_extended_frame,
            "signed": speed.signal.is_signed,
            "scale_mps": speed.signal.scale * speed.unit_mps,
            "offset_mps": speed.signal.offset * speed.unit_mps + settings.offset_mps,
        }
        for speed in speeds
    ]
    bits = [table.pop("bits") for table in tables]
    if any(table != tables[0] for table in tables):
        raise InputError(file.path, "a board averages only signals of one frame with one scale; name fewer")
    table = tables[0] | {"bits": bits}
    if settings.reverse:
        gear = _place(file, *file.find(settings.reverse.signal, None))
        table["reverse"] = gear | {"values": settings.reverse.values}
    return table


def _place(file: DbcFile, message: "Message", signal: "Signal") -> dict[str, Any]:
    if signal.multiplexer_ids or signal.is_float or signal.length > 32:
        cause = f"a board cannot read {signal.name}: it is multiplexed, a float, or longer than 32 bits"
        raise InputError(file.path, cause)
    return {"id": message.frame_id, "bits": [signal.start, signal.length], "byte_order": _order(signal)}


def _order(signal: "Signal") -> str:
    return signal.byte_order.removesuffix("_endian")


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
