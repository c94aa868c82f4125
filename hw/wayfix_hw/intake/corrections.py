"""The bytes of a base's stream, or of an SSR stream, to the records that the navigator should have."""

from wayfix.records import Correction, Epoch, GlonassEphemeris, Ionosphere, KeplerEphemeris
from wayfix.wire.base_station import BaseStation
from wayfix.wire.context import OWN_EPOCHS, RTCM_EPOCHS
from wayfix.wire.stream import StreamDecoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes

_FORWARDED = (KeplerEphemeris, GlonassEphemeris, Ionosphere, Correction)
_BUFFER_BYTES = 2048  # two RTCM frames; it grows for a base that sends longer ones
_REDATE_S = 6 * 3600.0  # GLONASS gives only the time of day


class CorrectionIntake:
    def __init__(self, is_base: bool, is_precise: bool, position_ecef_m: "Vector | None") -> None:
        self._is_base, self._is_precise = is_base, is_precise
        self._station = BaseStation(position_ecef_m)
        self._decoder: StreamDecoder | None = None
        self.keeps_tables = False
        self._newest_s: float | None = None  # the time of a base epoch, or the arrival of a correction

    def take(self, time_s: "float | None", chunk: "Bytes", records: "list[Record]") -> None:
        """RTCM holds no week, so what comes before the rover's receiver has told the time is dropped."""
        if time_s is None:
            return
        if self._decoder is None or abs((self._decoder.time_s or 0.0) - time_s) > _REDATE_S:
            self._decoder = StreamDecoder(time_s, None, self._is_precise, _BUFFER_BYTES)
            if self.keeps_tables:
                self._decoder.keep_tables()
            self._decoder.skip = 0 if self._is_base else OWN_EPOCHS | RTCM_EPOCHS
            self._decoder.tell_stations()
        for record in self._decoder.feed(chunk):
            if isinstance(record, Epoch):
                self._newest_s, located = record.time_s, self._station.locate(record)
                if located:
                    records.append(located)
            elif isinstance(record, _FORWARDED):
                records.append(record)
                if isinstance(record, Correction) and not self._is_base:
                    self._newest_s = time_s
            else:
                self._station.take(record)

    def describe(self, time_s: "float | None") -> str:
        if time_s is None or self._decoder is None:
            return "waiting for the receiver's time"
        if not self._decoder.counts.frames:
            return "no RTCM 3 so far; check the mountpoint's format, or the baud rate"
        if self._newest_s is None:
            return "no observations so far" if self._is_base else "no SSR corrections so far"
        if self._is_base and self._station.position_ecef_m is None:
            return "no position so far, as RTCM 1005 or 1006; or give board.base.position"
        return f"{max(time_s - self._newest_s, 0.0):.1f} s old"
