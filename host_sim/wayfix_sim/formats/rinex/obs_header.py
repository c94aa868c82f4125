"""The header of a RINEX observation file, which event records may change in mid-file."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from wayfix.geodesy import timescales
from wayfix_sim.formats.rinex.header import RinexType, split_label
from wayfix_sim.formats.source import Vector

FIELD_WIDTH = 16  # a value of 14 characters, the loss-of-lock digit and the strength digit
SATELLITE_WIDTH = 3

_ABSENT = slice(0, 0)
_SYSTEM_AND_NUMBER = re.compile(r" {0,3}([A-Z]) +(\d*)")
_TIME_SYSTEMS = {"R": "GLO", "C": "BDT"}
_TO_GPS_TIME: dict[str, Callable[[float], float]] = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN"), float),
    **dict.fromkeys(("GLO", "UTC"), timescales.from_utc),
    **dict.fromkeys(("BDT", "BDS"), lambda time_s: time_s + timescales.BEIDOU_BEHIND_GPS_S),
}

# Version 2 names a band but not its signal. These are the signals that receivers of its day tracked.
_VERSION_2_SIGNALS = {
    "G": {"C1": "1C", "P1": "1W", "C2": "2X", "P2": "2W", "C5": "5X"},
    "R": {"C1": "1C", "P1": "1P", "C2": "2C", "P2": "2P"},
    "E": {"C1": "1X", "C5": "5X", "C6": "6X", "C7": "7X", "C8": "8X"},
    "J": {"C1": "1C", "C2": "2X", "C5": "5X", "C6": "6X"},
    "C": {"C1": "2I", "C2": "2I", "C6": "6I", "C7": "7I"},
    "S": {"C1": "1C", "C5": "5X"},
}


def _field_start(body: str, column: int) -> int:
    """The column, or the nearest one within two that does not cut a word."""
    near = (column + step for step in (0, -1, 1, -2, 2))
    return next((at for at in near if at == 0 or " " in body[at - 1 : at + 1]), column)


class SignalFields(NamedTuple):
    """Where one signal's values stand on a satellite's line, and what each is to be divided by."""

    signal: str
    code: slice
    phase: slice
    lock: slice
    doppler: slice
    strength: slice
    divisors: tuple[float, ...] | None


class ObservationHeader:
    def __init__(self, rinex: RinexType) -> None:
        self.version = rinex.version
        self.time_system = _TIME_SYSTEMS.get(rinex.system, "GPS")
        self.to_gps_time = _TO_GPS_TIME[self.time_system]
        self.types: dict[str, list[str]] = {}  # by system; version 2 has one list, under ""
        self.channels: dict[str, int] = {}
        self.marker_offset_ned_m: Vector = (0.0, 0.0, 0.0)
        self.marker_ecef_m: Vector = (0.0, 0.0, 0.0)
        self.receiver = self.antenna = self.marker = ""
        self._divisors: dict[tuple[str, str], float] = {}
        self._continued_system = ""
        self._continued_divisor = 1.0

    def take(self, line: str) -> None:
        """Apply one header line. Raises ValueError if it is one that matters and cannot be read."""
        body, label = split_label(line)
        if label == "SYS / # / OBS TYPES":
            self._take_types(body)
        elif label == "# / TYPES OF OBSERV":
            self._take_version_2_types(body)
        elif label == "SYS / SCALE FACTOR":
            self._take_scale(body)
        elif label == "GLONASS SLOT / FRQ #":
            self._take_channels(body)
        elif label == "TIME OF FIRST OBS":
            self._take_time_system("".join(re.findall("[A-Z]", body.upper())[:3]) or self.time_system)
        elif label == "ANTENNA: DELTA H/E/N":
            self._take_eccentricity(body)
        elif label == "APPROX POSITION XYZ":
            self._take_position(body)
        elif label == "REC # / TYPE / VERS":
            second, third = _field_start(body, 20), _field_start(body, 40)
            self.receiver = " ".join(f"{body[second:third]} {body[:second]} {body[third:]}".split())
        elif label == "ANT # / TYPE":
            self.antenna = " ".join(body[_field_start(body, 20) : 43].split())
        elif label == "MARKER NAME":
            self.marker = body.strip()

    def _take_types(self, body: str) -> None:
        if first := _SYSTEM_AND_NUMBER.match(body):
            self._continued_system, body = first[1], body[first.end() :]
            self.types[first[1]] = []
        self.types.setdefault(self._continued_system, []).extend(body.split())

    def _take_version_2_types(self, body: str) -> None:
        names = body.split()
        if names and names[0].isdigit():  # a continuation line has no count
            self.types[""], names = [], names[1:]
        self.types.setdefault("", []).extend(names)

    def _take_scale(self, body: str) -> None:
        if first := _SYSTEM_AND_NUMBER.match(body):
            self._continued_system, self._continued_divisor = first[1], float(int(first[2] or 0) or 1)
            body = body[first.end() :]
        names = [word for word in body.split() if not word.isdigit()]
        for name in names or [""]:  # no names means all of the system's types
            self._divisors[self._continued_system, name] = self._continued_divisor

    def _take_channels(self, body: str) -> None:
        for slot, channel in re.findall(r"R([ \d]\d) *(-?\d+)", body):  # some writers are a column off
            self.channels["R" + slot.replace(" ", "0")] = int(channel)

    def _take_time_system(self, name: str) -> None:
        if name not in _TO_GPS_TIME:
            raise ValueError(f"unknown time system {name!r}")
        self.time_system, self.to_gps_time = name, _TO_GPS_TIME[name]

    def _take_position(self, body: str) -> None:
        """Only a base needs it, so one that cannot be read counts as none."""
        try:
            x, y, z = (float(word) for word in body.split()[:3])
        except ValueError:
            x = y = z = 0.0
        self.marker_ecef_m = (x, y, z)

    def _take_eccentricity(self, body: str) -> None:
        words = body[:45].split()
        if len(words) != 3:  # a zero may be left blank
            words = [
                body[_field_start(body, start) : _field_start(body, start + 14)] for start in (0, 14, 28)
            ]
        up_m, east_m, north_m = (float(word.strip() or 0) for word in words)
        if not math.isfinite(up_m + east_m + north_m):
            raise ValueError("not a number")
        self.marker_offset_ned_m = (-north_m, -east_m, up_m)

    def _modern_types(self, system: str) -> list[str]:
        """The system's types under their RINEX 3.04 names; "" for one that has no such name."""
        if self.version < 3:
            return [self._from_version_2(system, name) for name in self.types.get("", [])]
        names = self.types.get(system, [])
        if system != "C":
            return names
        # Version 3.02 called B1I band 1, which from 3.04 on is B1C.
        old = ("1I", "1Q", "1X") if self.version < 3.035 else ("1I", "1Q")
        return [f"{name[0]}2{name[2]}" if name[1:] in old else name for name in names]

    def _from_version_2(self, system: str, name: str) -> str:
        signals = _VERSION_2_SIGNALS.get(system, {})
        if name[0] in "CP":
            return "C" + signals[name] if name in signals else ""
        codes = [letter + name[1:] for letter in ("PC" if name[1:] == "2" else "CP")]
        known = [code for code in codes if code in signals]
        owner = next((code for code in known if code in self.types[""]), known[0] if known else None)
        return name[0] + signals[owner] if owner else ""

    def fields(self, system: str, first_band_only: bool = False) -> list[SignalFields]:
        names = self._modern_types(system)
        signals = list(dict.fromkeys(name[1:] for name in names if len(name) == 3 and name[0] in "CLDS"))
        if first_band_only:
            first_bands = "12" if system == "C" else "1"
            signals = [signal for signal in signals if signal[0] in first_bands] or signals
        return [self._signal_fields(system, signal, names) for signal in signals]

    def _signal_fields(self, system: str, signal: str, names: list[str]) -> SignalFields:
        places, divisors = [], []
        for name in (letter + signal for letter in "CLDS"):
            start = SATELLITE_WIDTH + FIELD_WIDTH * names.index(name) if name in names else None
            places.append(_ABSENT if start is None else slice(start, start + 14))
            written = self.types[system][names.index(name)] if start and system in self.types else name
            divisors.append(self._divisors.get((system, written), self._divisors.get((system, ""), 1.0)))
        code, phase, doppler, strength = places
        lock = _ABSENT if phase is _ABSENT else slice(phase.stop, phase.stop + 1)
        scaled = tuple(divisors) if set(divisors) != {1.0} else None
        return SignalFields(signal, code, phase, lock, doppler, strength, scaled)
