"""A receiver's own output as a source: UBX, RTCM 3, SBF, Unicore and NMEA, in any mix."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from wayfix.aid_records import Heading
from wayfix.geodesy.timescales import WEEK_S, nearest
from wayfix.records import Epoch, Fix, Record, WheelSample
from wayfix.wire.clock import TEN_BIT_WEEKS_S
from wayfix.wire.context import CORRECTIONS, OWN_EPOCHS, RTCM_EPOCHS, SUBFRAMES
from wayfix.wire.reports import ReceiverIdentity, StationPosition
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.errors import InputError
from wayfix_sim.formats.exports.geoid import NO_GEOID, find_geoid
from wayfix_sim.formats.receivers import report as receiver_report
from wayfix_sim.formats.receivers.stream import ReceiverStream
from wayfix_sim.formats.receivers.survey import ENOUGH_SATELLITES, Survey
from wayfix_sim.formats.source import Kind, Reading, Report, Source

_EPOCHS = OWN_EPOCHS | RTCM_EPOCHS

# The work that a pass for each kind can leave undone.
_SKIPPED = {
    Kind.OBSERVATIONS: SUBFRAMES | CORRECTIONS,
    Kind.NAVIGATION: _EPOCHS | CORRECTIONS,
    Kind.CORRECTIONS: _EPOCHS | SUBFRAMES,
}
_ALL_SKIPPED = _EPOCHS | SUBFRAMES | CORRECTIONS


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
            Kind.HEADING: Heading in survey.held,
        }
        self.kinds = tuple(kind for kind, is_held in held.items() if is_held)
        self.format_name = receiver_report.protocols(survey.counts)
        self.has_few_ephemerides = len(survey.satellites) < ENOUGH_SATELLITES
        self.counts_pulses = survey.counts.unscaled_ticks > 0 and WheelSample not in survey.held
        self.is_undated = survey.date_s is None
        if identity := survey.identity:
            self.receiver = identity.name()
        self.antenna = "" if survey.has_own_epochs else " ".join(survey.antenna.split())
        self.can_be_base = Epoch in survey.held
        self.report_types = frozenset(survey.held)

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        stream = ReceiverStream.find(path, head)
        return cls(stream) if stream else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        if kind is Kind.WHEEL and self.counts_pulses and reading.metres_per_pulse is None:
            cause = "wheel ticks need their length: set metres_per_pulse under [wheel] in the --rig file"
            raise InputError(self.path, cause)
        decoder = StreamDecoder(self._start_s(reading.near_s), reading.metres_per_pulse, corrections=True)
        decoder.skip = _SKIPPED.get(kind, _ALL_SKIPPED) | (0 if self._survey.is_rtcm_own else RTCM_EPOCHS)
        if reading.keeps_dead_reckoning:
            decoder.keep_dead_reckoning()
        if Kind.HEADING in self.kinds:  # in every pass, since it tells Unicore's text from damage
            decoder.tell_headings()
        geoid = find_geoid() if kind is Kind.FIXES and self._survey.counts.no_separation else NO_GEOID
        if geoid is not NO_GEOID:
            decoder.use_geoid(geoid.height_m)
        records = self._stream.decode(decoder, reading.advance)
        yield from (record for record in records if type(record) in kind.record_types)
        if kind is self.kinds[0] or kind is Kind.FIXES:  # the other passes would only say it again
            reading.problems.update(receiver_report.damage(decoder.counts))
        if kind is Kind.OBSERVATIONS:
            reading.problems.update(receiver_report.epoch_oddities(decoder.counts))
        elif kind is Kind.FIXES:
            has_geoid, keeps = geoid is not NO_GEOID, reading.keeps_dead_reckoning
            reading.problems.update(receiver_report.fix_oddities(decoder.counts, has_geoid, keeps))

    def reports(self, wanted: type[Report], reading: Reading) -> Iterator[Report]:
        decoder = StreamDecoder(self._start_s(reading.near_s))
        decoder.skip = _ALL_SKIPPED
        with suppress(InputError):  # the pass for the measurements reports it
            yield from (record for record in self._stream.decode(decoder) if isinstance(record, wanted))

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
        reading.problems.update(
            receiver_report.damage(decoder.counts) | receiver_report.epoch_oddities(decoder.counts)
        )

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
