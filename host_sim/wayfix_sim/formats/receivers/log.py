"""A receiver's own output as a source: UBX, RTCM 3, SBF, Unicore and NMEA, in any mix."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection
from wayfix.geodesy.timescales import WEEK_S, nearest
from wayfix.records import (
    Epoch,
    Fix,
    GlonassEphemeris,
    ImuSample,
    Ionosphere,
    KeplerEphemeris,
    Record,
    WheelSample,
)
from wayfix.wire.clock import TEN_BIT_WEEKS_S
from wayfix.wire.context import CORRECTIONS, OWN_EPOCHS, RTCM_EPOCHS, SUBFRAMES
from wayfix.wire.reports import ReceiverIdentity, StationPosition
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.errors import InputError
from wayfix_sim.formats.receivers import report as receiver_report
from wayfix_sim.formats.receivers.stream import ReceiverStream
from wayfix_sim.formats.receivers.survey import ENOUGH_SATELLITES, Survey
from wayfix_sim.formats.source import Kind, Reading, Source

_EPOCHS = OWN_EPOCHS | RTCM_EPOCHS

# Each kind's records, and the work that a pass for it can leave undone.
_PASSES: dict[Kind, tuple[tuple[type[Record], ...], int]] = {
    Kind.OBSERVATIONS: ((Epoch,), SUBFRAMES),
    Kind.NAVIGATION: ((KeplerEphemeris, GlonassEphemeris, Ionosphere), _EPOCHS),
    Kind.CORRECTIONS: ((OrbitCorrection, ClockCorrection, CodeBiases), _EPOCHS | SUBFRAMES),
    Kind.IMU: ((ImuSample,), _EPOCHS | SUBFRAMES),
    Kind.WHEEL: ((WheelSample,), _EPOCHS | SUBFRAMES),
    Kind.FIXES: ((Fix,), _EPOCHS | SUBFRAMES),
}


class ReceiverLog(Source):
    is_device_log = True

    def __init__(self, stream: ReceiverStream) -> None:
        super().__init__(stream.path)
        self._stream = stream
        self._survey = survey = Survey(stream)
        held = {
            Kind.OBSERVATIONS: survey.has_observations,
            Kind.NAVIGATION: bool(survey.satellites),
            Kind.CORRECTIONS: survey.has_corrections,
            Kind.IMU: survey.has_imu,
            Kind.WHEEL: survey.has_wheel,
            Kind.FIXES: Fix in survey.held,
        }
        self.kinds = tuple(kind for kind, is_held in held.items() if is_held)
        self.format_name = receiver_report.protocols(survey.counts)
        self.has_few_ephemerides = len(survey.satellites) < ENOUGH_SATELLITES
        self.counts_pulses = survey.counts.unscaled_ticks > 0 and WheelSample not in survey.held
        self.is_undated = survey.date_s is None
        if identity := survey.identity:
            self.receiver = identity.name()
        self.can_be_base = Epoch in survey.held

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        stream = ReceiverStream.find(path, head)
        return cls(stream) if stream else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        if kind is Kind.WHEEL and self.counts_pulses and reading.metres_per_pulse is None:
            cause = "wheel ticks need their length: set metres_per_pulse under [wheel] in the --rig file"
            raise InputError(self.path, cause)
        wanted, skip = _PASSES[kind]
        decoder = StreamDecoder(self._start_s(reading.near_s), reading.metres_per_pulse, corrections=True)
        skip |= 0 if kind is Kind.CORRECTIONS else CORRECTIONS
        decoder.skip = skip | (0 if self._survey.is_rtcm_own else RTCM_EPOCHS)
        yield from (each for each in self._stream.decode(decoder, reading.advance) if type(each) in wanted)
        if kind is self.kinds[0] or kind is Kind.FIXES:  # the other passes would only say it again
            reading.problems.update(receiver_report.damage(decoder.counts))

    def station_records(self, reading: Reading) -> Iterator[Record]:
        """Of the receiver itself if it logged raw measurements, and else of the station in the RTCM."""
        decoder, is_own = StreamDecoder(self._start_s(reading.near_s)), self._survey.has_own_epochs
        decoder.skip = SUBFRAMES | (RTCM_EPOCHS if is_own else 0)
        decoder.tell_stations()
        for record in self._stream.decode(decoder, reading.advance):
            if isinstance(record, ReceiverIdentity) and (is_own or record.station is None):
                continue
            if not (isinstance(record, StationPosition) and is_own and self._survey.baseline_m):
                yield record
        reading.problems.update(receiver_report.damage(decoder.counts))

    def station_receiver(self) -> str:
        identity = self._survey.identity if self._survey.has_own_epochs else self._survey.rtcm_identity
        return identity.name() if identity else ""

    def details(self) -> dict[str, str]:
        return {"receiver": self.receiver} | receiver_report.details(Survey(self._stream, thorough=True))

    def advice(self) -> list[str]:
        return list(receiver_report.advice(self._survey))

    def _start_s(self, near_s: float | None) -> float:
        date_s = self._survey.date_s
        if date_s is None:
            if near_s is None:
                raise InputError(self.path, "holds no date; give the day with --date YYYY-MM-DD")
            return near_s
        if near_s is not None:  # old firmware is 1024 weeks behind in NMEA; other dates overrule this
            unrolled_s = nearest(date_s, TEN_BIT_WEEKS_S, near_s)
            if abs(unrolled_s - near_s) < WEEK_S:
                return unrolled_s
        return date_s
