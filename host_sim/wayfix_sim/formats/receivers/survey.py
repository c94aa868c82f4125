"""One quick pass over a receiver's log, to learn what it holds. Its head cannot tell: a fix may come late."""

import math
from contextlib import suppress

from wayfix.corrections import OrbitCorrection
from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.timescales import from_calendar
from wayfix.records import Epoch, Fix, GlonassEphemeris, ImuSample, KeplerEphemeris, Record, WheelSample
from wayfix.wire.context import CORRECTIONS, OWN_EPOCHS, RTCM_EPOCHS, SUBFRAMES
from wayfix.wire.reports import ReceiverIdentity, StationAntenna, StationPosition
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.errors import InputError
from wayfix_sim.formats.receivers.stream import ReceiverStream

# Lets the messages of a log without a date be told apart. No record with this date leaves the survey.
ANY_DATE_S = from_calendar(2020, 1, 1)

ENOUGH_SATELLITES = 5  # four give a position, and one more checks it

# Nearer, the station is the receiver itself. Farther, it is a placeholder, as some rovers send.
_BASELINE_M = (10.0, 1e6)


class Survey:
    def __init__(self, stream: ReceiverStream, *, thorough: bool = False) -> None:
        """Unless `thorough`, subframes are read only until there are enough satellites."""
        self.date_s = stream.find_date_s()
        self.held: set[type[Record]] = set()
        self.satellites: set[str] = set()  # those with an ephemeris
        self.station: StationPosition | None = None
        self.antenna = ""
        self.baseline_m: float | None = None  # from the receiver's fixes to a station that is elsewhere
        self._identities: dict[bool, ReceiverIdentity] = {}  # by whether RTCM gave it
        self._fix: Fix | None = None
        self._thorough = thorough
        self._decoder = StreamDecoder(ANY_DATE_S if self.date_s is None else self.date_s, corrections=True)
        self._decoder.keep_dead_reckoning()
        self._decoder.tell_headings()
        self.counts = self._decoder.counts
        with suppress(InputError):  # what came before is sound, and `--to` may need no more
            for record in stream.decode(self._decoder):
                self._take(record)

    @property
    def is_rtcm_own(self) -> bool:
        """Whether the RTCM in the log, if any, is the receiver's output and not a base's that it was fed."""
        return not self._decoder.has_own_epochs and self.baseline_m is None

    @property
    def has_own_epochs(self) -> bool:
        return self._decoder.has_own_epochs

    @property
    def rtcm_identity(self) -> ReceiverIdentity | None:
        return self._identities.get(True)

    @property
    def has_observations(self) -> bool:
        return Epoch in self.held and (self._decoder.has_own_epochs or self.is_rtcm_own)

    @property
    def has_corrections(self) -> bool:
        """Clocks are of no use without orbits."""
        return OrbitCorrection in self.held

    @property
    def has_imu(self) -> bool:
        return ImuSample in self.held

    @property
    def has_wheel(self) -> bool:
        return WheelSample in self.held or self.counts.unscaled_ticks > 0

    @property
    def identity(self) -> ReceiverIdentity | None:
        return self._identities.get(False) or (self._identities.get(True) if self.is_rtcm_own else None)

    def _take(self, record: Record) -> None:
        self.held.add(type(record))
        decoder = self._decoder
        if isinstance(record, Epoch):
            decoder.skip |= RTCM_EPOCHS | (OWN_EPOCHS if decoder.has_own_epochs else 0)
        elif isinstance(record, KeplerEphemeris | GlonassEphemeris):
            self.satellites.add(record.satellite)
            if len(self.satellites) >= ENOUGH_SATELLITES and not self._thorough:
                decoder.skip |= SUBFRAMES
        elif isinstance(record, OrbitCorrection) and not self._thorough:
            decoder.skip |= CORRECTIONS
        elif isinstance(record, Fix):
            self._fix = record
        elif isinstance(record, StationPosition):
            self.station = record
            self._measure_baseline(record)
        elif isinstance(record, StationAntenna):
            self.antenna = record.name
        elif isinstance(record, ReceiverIdentity):
            self._identities.setdefault(record.station is not None, record)

    def _measure_baseline(self, station: StationPosition) -> None:
        if (fix := self._fix) and fix.height_m is not None:
            place = to_ecef(math.radians(fix.latitude_deg), math.radians(fix.longitude_deg), fix.height_m)
            distance_m = math.dist(place, station.position_ecef_m)
            if _BASELINE_M[0] < distance_m < _BASELINE_M[1]:
                self.baseline_m = distance_m
