"""A receiver's byte stream, in any mix of UBX, RTCM 3, SBF, Unicore and NMEA, to records."""

import struct

from wayfix.exact import IS_SINGLE
from wayfix.wire import framing
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import Context

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix.wire.headings import Headings

# What reading past a frame's end, or a field that is no number, raises. MicroPython has no `struct.error`.
MALFORMED = (IndexError, ValueError, getattr(struct, "error", ValueError))
_NEED_DOUBLES = {framing.RTCM: "RTCM", framing.SBF: "SBF", framing.UNICORE: "Unicore"}


def _make_reader(protocol: int, context: Context) -> "Callable[[memoryview], None]":
    if IS_SINGLE and protocol in _NEED_DOUBLES:
        return lambda frame: context.counts.add_frame(_NEED_DOUBLES[protocol])
    if protocol == framing.UBX:
        from wayfix.wire.ubx.reader import UbxReader

        return UbxReader(context).read
    if protocol == framing.RTCM:
        from wayfix.wire.rtcm3.reader import RtcmReader

        return RtcmReader(context).read
    if protocol == framing.SBF:
        from wayfix.wire.sbf.reader import SbfReader

        return SbfReader(context).read
    if protocol == framing.UNICORE:
        from wayfix.wire.unicore.reader import UnicoreReader

        return UnicoreReader(context).read
    from wayfix.wire.nmea.reader import NmeaReader

    return NmeaReader(context).read


class StreamDecoder:
    """Takes bytes in chunks of any size, and never raises on their content.

    `near_time_s` is a GPS time near the stream's start, for streams that hold no date: within three days
    for RTCM, and within 12 hours for NMEA or GLONASS alone. `metres_per_pulse` scales u-blox wheel ticks.
    `corrections` adds what only precise point positioning needs: SSR, PPP-B2b, HAS and B-CNAV1.
    The buffer grows if a frame is longer than `buffer_bytes`.
    In single precision, only UBX and NMEA are read, and no raw measurements.
    """

    _headings: "Headings | None" = None

    def __init__(
        self,
        near_time_s: "float | None" = None,
        metres_per_pulse: "float | None" = None,
        corrections: bool = False,
        buffer_bytes: int = framing.BUFFER_BYTES,
    ) -> None:
        self._context = Context(near_time_s, metres_per_pulse)
        self._context.is_precise = corrections
        self.counts = self._context.counts
        self._framer = framing.Framer(self._read, self.counts, buffer_bytes)
        self._readers: dict[int, Callable[[memoryview], None]] = {}

    @property
    def time_s(self) -> "float | None":
        """About where the stream has got to, in GPS time. None while it has no date."""
        return self._context.clock.time_s

    @property
    def start_s(self) -> "float | None":
        """A `near_time_s` with which a second pass dates the stream from its start, once it has a date."""
        clock = self._context.clock
        return clock.time_s if clock.start_s is None else clock.start_s

    @property
    def has_own_epochs(self) -> bool:
        """Whether an epoch has come in the receiver's own binary protocol, rather than in RTCM."""
        return self._context.own_epoch_s is not None

    @property
    def skip(self) -> int:
        """What is not decoded: `context.OWN_EPOCHS`, `RTCM_EPOCHS`, `SUBFRAMES` and `CORRECTIONS`, or-ed."""
        return self._context.skip

    @skip.setter
    def skip(self, bits: int) -> None:
        self._context.skip = bits

    def keep_tables(self) -> None:
        """From now on, an epoch's observations may be a `SignalTable`, which spares a board their objects."""
        self._context.keeps_tables = True

    def tell_stations(self) -> None:
        """From now on, give a `StationChange` before the first epoch of each RTCM station."""
        self._context.tells_stations = True

    def tell_headings(self) -> None:
        """From now on, give a `Heading` for each solution of a receiver with two antennas."""
        from wayfix.wire import headings

        self._headings = self._context.part(headings.Headings)

    def keep_dead_reckoning(self) -> None:
        """From now on, also give the fixes that the receiver made without GNSS: for a log that is scored."""
        self._context.keeps_dead_reckoning = True

    def use_geoid(self, height_m: "Callable[[float, float], float]") -> None:
        """The geoid's height at a latitude and longitude in degrees, for NMEA that states no separation."""
        self._context.geoid_height_m = height_m

    def feed(self, chunk: "Bytes") -> "list[Record]":
        """The records that these bytes complete, in order of arrival."""
        self._framer.feed(chunk)
        if self._headings:
            self._headings.scan(chunk)
        return self._take()

    def finish(self) -> "list[Record]":
        """The records still held back, at the stream's end or after a break in it. Feeding may go on."""
        self._framer.finish()
        for flush in self._context.on_finish:
            flush()
        return self._take()

    def _take(self) -> "list[Record]":
        records, self._context.records = self._context.records, []
        return records

    def _read(self, protocol: int, frame: memoryview) -> None:
        if protocol not in self._readers:
            self._readers[protocol] = _make_reader(protocol, self._context)
        try:
            self._readers[protocol](frame)
            if self._headings:
                self._headings.read(protocol, frame)
        except UndatedError:
            self.counts.undated += 1
        except MALFORMED:
            self.counts.malformed += 1
