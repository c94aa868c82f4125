"""Writes epochs as a RINEX 3.04 observation file (tables A2 and A3 of the standard), in one pass."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from wayfix.geodesy.timescales import to_calendar
from wayfix.records import LOCK_LOST, Epoch, Observation
from wayfix_sim.formats.rinex.writer import header_last, header_line, leap_seconds_line, opening_lines, plain

_BLANK = " " * 16
_PHASE_WRAP_CYCLES = 1e9


@dataclass(frozen=True)
class Station:
    """What the header says of the receiver and its antenna."""

    marker: str = "UNKNOWN"
    marker_type: str = "GROUND_CRAFT"
    receiver: str = ""
    antenna: str = ""
    position_ecef_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    antenna_height_m: float = 0.0


def write_observations(
    path: Path,
    epochs: Iterable[Epoch],
    station: Station | None = None,
    *,
    comments: Iterable[str] = (),
    created: datetime | None = None,
) -> int:
    """Returns the number of epochs. With no observation at all it raises ValueError, and writes nothing."""
    table = _Table()
    with header_last(path) as (header, body):
        for epoch in epochs:
            if epoch.observations:
                body.writelines(table.lines(epoch))
        if not table.count:
            raise ValueError("there are no observations to write")
        header += opening_lines("OBSERVATION DATA", comments, created)
        header += [*_station_lines(station or Station()), *table.header_lines()]
    return table.count


def _station_lines(station: Station) -> Iterator[str]:
    yield header_line(station.marker, "MARKER NAME")
    yield header_line(station.marker_type, "MARKER TYPE")
    yield header_line("", "OBSERVER / AGENCY")
    yield header_line(" " * 20 + plain(station.receiver, 20), "REC # / TYPE / VERS")
    yield header_line(" " * 20 + plain(station.antenna, 20), "ANT # / TYPE")
    yield header_line("".join(f"{part:14.4f}" for part in station.position_ecef_m), "APPROX POSITION XYZ")
    yield header_line(f"{station.antenna_height_m:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")


def _calendar(time_s: float) -> tuple[int, int, int, int, int, float]:
    """To the microsecond: the digit after it is only the rounding of a double."""
    whole_s, microseconds = divmod(round(time_s % 1 * 1e6), 10**6)
    year, month, day, hour, minute, second = to_calendar(time_s // 1 + whole_s)
    return year, month, day, hour, minute, second + microseconds / 1e6


def _field(value: float | None, flag: int = 0) -> str:
    if value is None or not -999999999.999 <= value <= 9999999999.999:
        return _BLANK
    return f"{value:14.3f}{flag or ' '} "


def _continued(first: str, items: list[str], per_line: int, label: str) -> Iterator[str]:
    for start in range(0, max(len(items), 1), per_line):
        yield header_line(
            (" " * len(first) if start else first) + "".join(items[start : start + per_line]), label
        )


class _Table:
    """The columns so far. A new signal's columns go at the end, so the lines already written stay right."""

    def __init__(self) -> None:
        self.count = 0
        self._signals: dict[str, list[str]] = {}
        self._channels: dict[str, int] = {}
        self._wraps: dict[tuple[str, str], int] = {}
        self._first_s = self._last_s = 0.0

    def lines(self, epoch: Epoch) -> Iterator[str]:
        self._first_s, self._last_s = self._first_s if self.count else epoch.time_s, epoch.time_s
        self.count += 1
        rows: dict[str, dict[str, str]] = {}
        for each in epoch.observations:
            signals = self._signals.setdefault(each.satellite[0], [])
            if each.signal not in signals:
                signals.append(each.signal)
            if each.channel is not None and each.satellite[0] == "R":
                self._channels[each.satellite] = each.channel
            fields = _field(each.code_m), self._phase(each), _field(each.doppler_hz), _field(each.cn0_dbhz)
            rows.setdefault(each.satellite, {})[each.signal] = "".join(fields)
        year, *middle, second = _calendar(epoch.time_s)
        yield f"> {year:4d}{''.join(f' {part:02d}' for part in middle)}{second:11.7f}  0{len(rows):3d}\n"
        for satellite, row in rows.items():
            values = "".join(row.get(signal, _BLANK * 4) for signal in self._signals[satellite[0]])
            yield f"{satellite}{values.rstrip()}\n"

    def _phase(self, observation: Observation) -> str:
        """A phase too long for its field is wrapped, and flagged where the wrap changes."""
        if observation.phase_cycles is None or not math.isfinite(observation.phase_cycles):
            return _BLANK
        key = (observation.satellite, observation.signal)
        wraps = int(observation.phase_cycles / _PHASE_WRAP_CYCLES)
        lock = observation.lock | (LOCK_LOST if self._wraps.get(key, wraps) != wraps else 0)
        self._wraps[key] = wraps
        return _field(observation.phase_cycles - wraps * _PHASE_WRAP_CYCLES, lock & 7)

    def header_lines(self) -> Iterator[str]:
        for system, signals in self._signals.items():
            types = [f" {kind}{signal}" for signal in signals for kind in "CLDS"]
            yield from _continued(f"{system}  {len(types):3d}", types, 13, "SYS / # / OBS TYPES")
        yield header_line("DBHZ", "SIGNAL STRENGTH UNIT")
        for time_s, label in ((self._first_s, "TIME OF FIRST OBS"), (self._last_s, "TIME OF LAST OBS")):
            *whole, second = _calendar(time_s)
            yield header_line(f"{''.join(f'{part:6d}' for part in whole)}{second:13.7f}     GPS", label)
        for system in self._signals:  # blank: whether the phases were aligned is not known
            yield header_line(system, "SYS / PHASE SHIFT")
        if "R" in self._signals:
            slots = [f"{satellite} {channel:2d} " for satellite, channel in sorted(self._channels.items())]
            yield from _continued(f"{len(slots):3d} ", slots, 8, "GLONASS SLOT / FRQ #")
            yield header_line("", "GLONASS COD/PHS/BIS")
        yield leap_seconds_line(self._first_s)
