"""A receiver's bytes to the records that the navigator should have. Their arrival sets the clock."""

from wayfix.geodesy.timescales import from_calendar
from wayfix.records import Epoch, Fix, GlonassEphemeris, ImuSample, Interference, KeplerEphemeris, WheelSample
from wayfix.wire.stream import StreamDecoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix_hw.intake.clock import BoardClock
    from wayfix_hw.intake.gnss_choice import GnssChoice, RawFirstChoice

_MOST_UNDATED = 50
_FIXES_BUFFER_BYTES, _RAW_BUFFER_BYTES = 512, 4096  # the latter holds 127 signals. Both grow if they must
_WEEK_ROLLOVER_PIVOT_S = from_calendar(2030, 1, 1)  # places a ten-bit week from 2020 to 2039


class ReceiverIntake:
    """`wanted` is "raw", "fixes", "auto" or "both". `sensors` may hold "imu" and "wheel": a module's."""

    def __init__(
        self,
        clock: "BoardClock",
        wanted: str,
        sensors: "list[str]",
        metres_per_pulse: "float | None",
        choice: "GnssChoice | RawFirstChoice | None",
        corrections: bool = False,
    ) -> None:
        self.fix: Fix | None = None  # the receiver's last
        self.is_fix_used = False
        self.choice = choice
        self.every_fix = 1  # on a board that falls behind, only one fix in so many is used
        self._fixes = 0
        size_bytes = _FIXES_BUFFER_BYTES if wanted == "fixes" else _RAW_BUFFER_BYTES
        self.decoder = StreamDecoder(None, metres_per_pulse, corrections, size_bytes)
        self._corrections = corrections
        self._clock = clock
        self._wanted = wanted
        self._sensors = sensors
        self._metres_per_pulse = metres_per_pulse

    def take(self, local_s: float, chunk: "Bytes", records: "list[Record]") -> None:
        for record in self.decoder.feed(chunk):
            if isinstance(record, (Epoch, Fix)):
                self._clock.add_arrival(local_s, record.time_s)
            is_wanted = self._is_wanted(record)
            if isinstance(record, Fix):
                self.fix, self.is_fix_used = record, is_wanted
                self._fixes += 1
                is_wanted = is_wanted and self._fixes % self.every_fix == 0
            if is_wanted:
                records.append(record)
        if self.decoder.time_s is None and self.decoder.counts.undated > _MOST_UNDATED:
            self._give_date(local_s)

    def _give_date(self, local_s: float) -> None:
        """A GPS-only RTCM stream has just ten-bit week numbers, so a rough date resolves the rollover."""
        if "RTCM 1019" in self.decoder.counts.frames:
            near_s = _WEEK_ROLLOVER_PIVOT_S if self._clock.source == "none" else self._clock.time_s(local_s)
            self.decoder = StreamDecoder(near_s, self._metres_per_pulse, self._corrections)

    def _is_wanted(self, record: "Record") -> bool:
        if isinstance(record, ImuSample):
            return "imu" in self._sensors
        if isinstance(record, WheelSample):
            return "wheel" in self._sensors
        if self.choice and isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
            self.choice.add_ephemeris(record)
        elif isinstance(record, (Epoch, Fix)):
            if self.choice and self._wanted == "auto":
                return self.choice.is_wanted(record)
            return self._wanted == "both" or isinstance(record, Fix) == (self._wanted == "fixes")
        return self._wanted != "fixes" or isinstance(record, Interference) or hasattr(record, "heading_deg")
