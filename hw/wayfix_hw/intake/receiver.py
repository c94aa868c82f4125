"""A receiver's bytes to the records that the navigator should have. Their arrival sets the clock."""

from wayfix.geodesy.timescales import from_calendar
from wayfix.records import Epoch, Fix, GlonassEphemeris, ImuSample, Interference, KeplerEphemeris, WheelSample
from wayfix.wire.stream import StreamDecoder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix_hw.intake.clock import BoardClock

_RAW_SILENCE_S = 2.5
_EPHEMERIS_TIMEOUT_S = 90.0
_MOST_UNDATED = 50
_WEEK_ROLLOVER_PIVOT_S = from_calendar(2030, 1, 1)  # places a ten-bit week from 2020 to 2039


class ReceiverIntake:
    """`wanted` is "raw", "fixes" or "auto". `sensors` may hold "imu" and "wheel", for a module's own."""

    def __init__(
        self,
        clock: "BoardClock",
        wanted: str,
        sensors: "list[str]",
        metres_per_pulse: "float | None",
        corrections: bool = False,
    ) -> None:
        self.decoder = StreamDecoder(None, metres_per_pulse, corrections)
        self._corrections = corrections
        self._clock = clock
        self._wanted = wanted
        self._sensors = sensors
        self._metres_per_pulse = metres_per_pulse
        self._has_ephemerides = False
        self._first_s: float | None = None
        self._raw_s = 0.0  # when raw measurements were last usable

    def take(self, local_s: float, chunk: "Bytes", records: "list[Record]") -> None:
        for record in self.decoder.feed(chunk):
            if isinstance(record, (Epoch, Fix)):
                self._clock.add_arrival(local_s, record.time_s)
            if self._is_wanted(record):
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
        if isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
            self._has_ephemerides = True
        elif isinstance(record, (Epoch, Fix)):
            if self._wanted == "auto":
                return self._choose(record)
            return isinstance(record, Fix) == (self._wanted == "fixes")
        return self._wanted != "fixes" or isinstance(record, Interference)

    def _choose(self, record: "Epoch | Fix") -> bool:
        """Fixes repeat the raw measurements, so they are used only while those, or ephemerides, lack."""
        if self._first_s is None or record.time_s < self._first_s - _RAW_SILENCE_S:
            self._first_s = self._raw_s = record.time_s
        if isinstance(record, Fix):
            return abs(record.time_s - self._raw_s) > _RAW_SILENCE_S
        if self._has_ephemerides or record.time_s - self._first_s < _EPHEMERIS_TIMEOUT_S:
            self._raw_s = record.time_s
        return True
