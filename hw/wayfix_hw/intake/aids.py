"""The entries of a barometer, a Bluetooth scan and a ranging radio, to records."""

import struct

from wayfix.aid_records import BeaconRanges, Pressure, SignalStrengths
from wayfix_hw import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes

_SCAN_LAG_S = 0.05  # half the time between two entries of a scan
_LONGEST_LINE_BYTES = 512
_MOST_NAMES = 200


class AidIntake:
    def __init__(self) -> None:
        self.unread_lines = 0
        self._line: bytes | None = None  # until the first line's end, since it may have begun before
        self._names: dict[bytes, str] = {}  # making a str is slow in MicroPython

    def take(self, kind: int, time_s: float, payload: "Bytes", records: "list[Record]") -> None:
        if kind == entries.PRESSURE:
            records.append(Pressure(time_s, struct.unpack("<f", payload)[0]))
        elif kind == entries.SCAN:
            data, at, readings = bytes(payload), 0, []
            while at < len(data):
                end = at + 2 + data[at + 1]
                readings.append((self._name(data[at + 2 : end]), float((data[at] ^ 0x80) - 0x80)))
                at = end
            records.append(SignalStrengths(time_s - _SCAN_LAG_S, readings))
        else:
            self._take_text(time_s, bytes(payload), records)

    def _name(self, name: bytes) -> str:
        if name not in self._names:
            if len(self._names) >= _MOST_NAMES:
                self._names.clear()
            self._names[name] = name.strip().decode()
        return self._names[name]

    def _take_text(self, time_s: float, chunk: bytes, records: "list[Record]") -> None:
        lines = ((self._line or b"") + chunk.replace(b"\r", b"\n")).split(b"\n")
        is_whole, rest = self._line is not None, lines.pop()
        self._line = rest if (is_whole or lines) and len(rest) < _LONGEST_LINE_BYTES else None
        ranges_m: list[tuple[str, float]] = []
        rssi_dbm: list[tuple[str, float]] = []
        for line in filter(None, lines if is_whole else lines[1:]):
            try:
                self._read_line(line, ranges_m, rssi_dbm)
            except (ValueError, IndexError):
                self.unread_lines += 1
        if ranges_m:
            records.append(BeaconRanges(time_s, ranges_m))
        if rssi_dbm:
            records.append(SignalStrengths(time_s, rssi_dbm))

    def _read_line(
        self, line: bytes, ranges_m: "list[tuple[str, float]]", rssi_dbm: "list[tuple[str, float]]"
    ) -> None:
        """A DWM1001's `lec` or `les`, or NAME,METRES or RSSI,NAME,DBM."""
        fields = line.split(b",")
        if fields[0].endswith(b"DIST"):  # its prompt may stand before it
            starts = range(2, 2 + 6 * int(fields[1]), 6)
            if not all(fields[at].startswith(b"AN") for at in starts):
                raise ValueError("bytes were lost")
            ranges_m += [(self._name(fields[at + 1]), float(fields[at + 5])) for at in starts]
        elif b"]=" in line:
            parts = [part for part in line.split() if b"]=" in part]
            ranges_m += [(self._name(part.split(b"[")[0]), float(part.split(b"=")[1])) for part in parts]
        elif len(fields) == 3 and fields[0] == b"RSSI":
            rssi_dbm.append((self._name(fields[1]), float(fields[2])))
        else:
            name, range_m = fields
            ranges_m.append((self._name(name), float(range_m)))
