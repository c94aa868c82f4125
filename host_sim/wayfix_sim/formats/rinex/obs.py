"""RINEX 2, 3 and 4 observation files (RINEX 2.11, 3.05 and 4.02)."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Self

from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Observation, Record
from wayfix.wire.reports import ReceiverIdentity, StationPosition
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rinex.blank_lines import VALUES_PER_LINE, restore_blank_lines
from wayfix_sim.formats.rinex.header import RinexType, header_lines, parse_epoch, split_label
from wayfix_sim.formats.rinex.obs_header import FIELD_WIDTH, SATELLITE_WIDTH, ObservationHeader, SignalFields
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.text import Lines

_POWER_FAILURE = 1
_EVENTS = (2, 3, 4, 5)  # followed by header lines
_SLIP_REPORT = 6  # followed by lines that look like observations, but are not
_LOCKS = {str(digit): digit & (LOCK_LOST | HALF_CYCLE_UNKNOWN) for digit in range(8)}
_VERSION_2_EPOCH = re.compile(r"( [ \d]\d){6}\.\d{7}  \d| {28}[2-5] +\d+ *$")  # or an event's, with no date

Numbered = tuple[int, str]


class RinexObservations(Source):
    kinds = (Kind.OBSERVATIONS,)
    can_be_base = True

    def __init__(self, path: Path, rinex: RinexType) -> None:
        super().__init__(path)
        self.format_name = f"RINEX {rinex.version:.2f}"
        self._rinex = rinex
        self._header = _Parser(path, rinex, Reading()).header
        self.receiver, self.antenna = self._header.receiver, self._header.antenna
        self.marker = self._header.marker

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        rinex = RinexType.of(path, head)
        return cls(path, rinex) if rinex and rinex.letter == "O" else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Epoch]:
        return _Parser(self.path, self._rinex, reading).epochs()

    def station_records(self, reading: Reading) -> Iterator[Record]:
        parser = _Parser(self.path, self._rinex, reading)
        for epoch in parser.epochs():  # an event record may change the header
            yield ReceiverIdentity(parser.header.receiver, "")
            yield StationPosition(0, parser.header.marker_ecef_m, None)
            yield epoch

    def details(self) -> dict[str, str]:
        header = self._header
        height_m = header.marker_offset_ned_m[2]
        return {
            "marker": header.marker,
            "receiver": header.receiver,
            "antenna": header.antenna,
            "antenna height": f"{height_m:g} m" if height_m else "",
            "time system": header.time_system,
        }


class _Parser:
    def __init__(self, path: Path, rinex: RinexType, reading: Reading) -> None:
        self.header = ObservationHeader(rinex)
        self._reading = reading
        self._lines = Lines(path, reading.advance)
        self._numbered = iter(self._lines)
        self._is_version_2 = rinex.version < 3
        self._satellites: dict[str, tuple[str, int | None, list[SignalFields]]] = {}
        self._early: Numbered | None = None  # an epoch's first line, met inside the epoch before it
        self._take_header(header_lines(self._lines, self._numbered))
        if not self.header.types:
            raise InputError(path, "the header lists no observation types")

    def _take_header(self, numbered: Iterable[Numbered]) -> None:
        for number, line in numbered:
            try:
                self.header.take(line)
            except ValueError as error:
                cause = f"{split_label(line)[1]} cannot be read: {error}"
                raise InputError(self._lines.path, cause, f"line {number}") from None
        self._satellites.clear()

    def epochs(self) -> Iterator[Epoch]:
        offsets = self._reading.marker_offsets
        while first := self._early or next(self._numbered, None):
            self._early = None
            if first[1].strip() and (epoch := self._record(*first)):
                if not offsets or offsets[-1][1] != self.header.marker_offset_ned_m:
                    offsets.append((epoch.time_s, self.header.marker_offset_ned_m))
                yield epoch

    def _record(self, number: int, line: str) -> Epoch | None:
        """Read the record that starts at this line. Events and damage give no epoch."""
        try:
            date, flag, count = self._split_epoch_line(line)
            time_s = 0.0 if flag in _EVENTS else self.header.to_gps_time(parse_epoch(date))
        except ValueError:
            if number == self._lines.unfinished_number:
                raise self._lines.cut_off(number, "an epoch") from None
            if split_label(line)[1] == "RINEX VERSION / TYPE":  # files joined end to end
                self._take_header(header_lines(self._lines, self._numbered))
            else:
                self._reading.count("lines outside any epoch skipped", number)
            return None
        if flag in _EVENTS:
            self._take_header(self._take(count, number))
            self._reading.count("event records", number)
            return None
        rows = self._rows_2(number, line, count) if self._is_version_2 else self._rows_3(number, count)
        if flag == _SLIP_REPORT:
            return None
        observations = self._observations(rows)
        if flag == _POWER_FAILURE:
            self._reading.count("power failures", number)
            for observation in observations:
                observation.lock |= LOCK_LOST
        return Epoch(time_s, observations)

    def _split_epoch_line(self, line: str) -> tuple[str, int, int]:
        if self._is_version_2:
            is_epoch, date, flag, count = line[26:28] == "  ", line[:26], line[28:29], line[29:32]
        else:
            is_epoch, date, flag, count = line[0] == ">", line[1:29], line[29:32], line[32:35]
        if not is_epoch or int(count) < 0 or not 0 <= int(flag.strip() or 0) <= _SLIP_REPORT:
            raise ValueError("not an epoch line")
        return date, int(flag.strip() or 0), int(count)

    def _take(self, count: int, number: int) -> list[Numbered]:
        taken = list(islice(self._numbered, count))
        if len(taken) < count:
            raise self._lines.cut_off(number + len(taken), "an epoch")
        return taken

    def _check_whole(self, number: int, line: str, indent: int) -> None:
        """A last line without a line end is whole if it stops where a value does."""
        if number == self._lines.unfinished_number and (len(line) - indent) % FIELD_WIDTH not in (0, 14, 15):
            raise self._lines.cut_off(number, "an epoch")

    def _rows_3(self, number: int, count: int) -> list[Numbered]:
        rows: list[Numbered] = []
        for row in islice(filter(itemgetter(1), self._numbered), count):
            if row[1][:1] == ">":
                self._early = row
                self._reading.count("epochs with fewer satellites than they announce", number)
                return rows
            rows.append(row)
        if len(rows) < count:
            raise self._lines.cut_off(number + len(rows), "an epoch")
        if rows:
            self._check_whole(*rows[-1], SATELLITE_WIDTH)
        return rows

    def _rows_2(self, number: int, line: str, count: int) -> list[Numbered]:
        """Version 2 lists the satellites first, and wraps at five values. Give its rows version 3's shape."""
        listing = [line] + [more for _, more in self._take(max(count - 1, 0) // 12, number)]
        names = "".join(part[32:68].ljust(36) for part in listing)
        types = self.header.types.get("", [])
        height, body = math.ceil(len(types) / VALUES_PER_LINE) or 1, []
        for row in islice(self._numbered, count * height):
            if _VERSION_2_EPOCH.match(row[1]):
                self._early = row
                break
            body.append(row)
        if body:
            self._check_whole(*body[-1], 0)
        if len(body) < count * height:
            restored = restore_blank_lines([part for _, part in body], count, types)
            if restored is None and not self._early:
                raise self._lines.cut_off(number + len(listing) - 1 + len(body), "an epoch")
            if restored is None:
                self._reading.count("epochs with fewer satellites than they announce", number)
                return []
            self._reading.count("epochs whose blank lines were missing", number)
            body = [(number, part) for part in restored]
        rows = []
        for index in range(count):
            parts = body[index * height : (index + 1) * height]
            values = "".join(part[:80].ljust(80) for _, part in parts)
            rows.append((parts[0][0], names[3 * index : 3 * index + 3] + values))
        return rows

    def _learn_satellite(self, written: str) -> tuple[str, int | None, list[SignalFields]]:
        system = written[:1].strip() or "G"
        if system not in "GRECJSI" or int(written[1:]) < 1:
            raise ValueError("not a satellite")
        name, wanted = f"{system}{int(written[1:]):02d}", self._reading.systems
        is_wanted = wanted is None or system in wanted
        fields = self.header.fields(system, self._reading.first_band_only) if is_wanted else []
        self._satellites[written] = name, self.header.channels.get(name), fields
        return self._satellites[written]

    def _observations(self, rows: list[Numbered]) -> list[Observation]:
        """The hot path of a replay. RINEX writes a missing value as blanks or as zero."""
        observations, satellites = [], self._satellites
        for number, line in rows:
            try:
                name, channel, fields = satellites.get(line[:3]) or self._learn_satellite(line[:3])
                for signal, code, phase, lock, doppler, strength, divisors in fields:
                    code_m = float(text) if (text := line[code].strip()) else 0.0
                    cycles = float(text) if (text := line[phase].strip()) else 0.0
                    hertz = float(text) if (text := line[doppler].strip()) else 0.0
                    if not (code_m or cycles or hertz):
                        continue
                    cn0 = float(text) if (text := line[strength].strip()) else 0.0
                    if not -1e12 < code_m + cycles + hertz + cn0 < 1e12:
                        raise ValueError("not a number")
                    if divisors:
                        code_m, cycles = code_m / divisors[0], cycles / divisors[1]
                        hertz, cn0 = hertz / divisors[2], cn0 / divisors[3]
                    observations.append(
                        Observation(
                            name, signal, code_m or None, cycles or None, hertz or None, cn0 or None,
                            _LOCKS.get(line[lock], 0), channel,
                        )
                    )  # fmt: skip
            except ValueError:
                self._reading.count("unreadable satellite lines skipped", number)
        return observations
