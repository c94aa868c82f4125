"""Feeds the core a service's corrections as they were sent, each after the ephemeris that it names."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter

from wayfix.corrections import ClockCorrection, CodeBiases, NamedEphemeris, OrbitCorrection, PhaseBiases
from wayfix.gnss.orbits import LONGEST_AGE_S
from wayfix.gnss.precise.issues import name_of, named
from wayfix.records import Epoch, Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Source, names_of
from wayfix_sim.inputs.ephemeris_choice import Ephemeris
from wayfix_sim.times import describe_span, describe_time

Sent = OrbitCorrection | ClockCorrection | CodeBiases | PhaseBiases

_USEFUL_S = 600.0  # an older correction is of no use
_SLACK_S = 0.045  # an epoch's stamp holds the receiver's clock error


class CorrectionFeed:
    def __init__(
        self, corrections: list[Source], navigation: list[Source], reading: Reading, delay_s: float = 0.0
    ) -> None:
        """The files do not tell how long a correction took to arrive; `delay_s` stands for that."""
        self._delay_s = delay_s
        self.readings = {source: reading.fresh() for source in corrections}
        self.fed = 0
        self._navigation, self._reading = navigation, reading
        self._ephemerides: dict[tuple[str, tuple[str, int]], list[Ephemeris]] | None = None
        self._handed: dict[tuple[str, str], Ephemeris] = {}
        self._unmatched: set[str] = set()
        self._sent = heapq.merge(*map(self._read, corrections), key=attrgetter("time_s"))
        self._next: Sent | None = None
        self._span_s = [math.inf, -math.inf]

    def interleave(self, records: Iterable[Record], is_only_source: bool) -> Iterator[Record]:
        epochs_s: list[float] = []
        seen: set[str] = set()
        for record in records:
            if type(record) is Epoch:
                epochs_s = [epochs_s[0] if epochs_s else record.time_s, record.time_s]
                seen.update(observation.satellite for observation in record.observations)
                yield from self.due(record.time_s, seen)
            yield record
        if epochs_s and is_only_source and not self.fed:
            cause = f"the corrections {self.span()}, the observations {describe_span(*epochs_s)}"
            raise InputError(names_of(list(self.readings)), cause + "; give that time's, or --mode filter")

    def due(self, time_s: float, satellites: set[str] | None = None) -> Iterator[Record]:
        """What has arrived by this time."""
        time_s -= self._delay_s
        while (record := self._next or next(self._sent, None)) is not None:
            self._span_s = [min(self._span_s[0], record.time_s), max(self._span_s[1], record.time_s)]
            self._next = record if record.time_s > time_s + _SLACK_S else None
            if self._next:
                return
            if record.time_s >= time_s - _USEFUL_S and (satellites is None or record.satellite in satellites):
                if isinstance(record, OrbitCorrection):
                    yield from self._named_by(record)
                self.fed += 1
                yield record

    def span(self) -> str:
        first_s, last_s = self._span_s
        if first_s > last_s:
            return "are for none of the systems in use"
        return f"begin at {describe_time(first_s)}" if self._next else f"run {describe_span(first_s, last_s)}"

    def remarks(self) -> list[str]:
        names = names_of(list(self.readings))
        remarks = [
            f"{each.path}: {text}" for each, reading in self.readings.items() for text in reading.remarks()
        ]
        if not self.fed:
            remarks.append(f"{names}: not used; the corrections {self.span()}")
        elif self._unmatched and not self._handed:
            wanted = ", ".join(sorted(self._unmatched))
            remarks.append(f"{names}: none of the ephemerides that the corrections name ({wanted}) is given")
        return remarks

    def _read(self, source: Source) -> Iterator[Sent]:
        systems = self._reading.systems
        for record in source.records(Kind.CORRECTIONS, self.readings[source]):
            if isinstance(record, Sent) and (not systems or record.satellite[0] in systems):
                yield record

    def _named_by(self, orbit: OrbitCorrection) -> Iterator[NamedEphemeris]:
        if self._ephemerides is None:
            self._ephemerides = defaultdict(list)
            for source in self._navigation:
                for each in source.records(Kind.NAVIGATION, self._reading.fresh()):
                    if isinstance(each, Ephemeris):
                        self._ephemerides[each.satellite, name_of(each)].append(each)
        candidates = self._ephemerides.get((orbit.satellite, named(orbit.message, orbit.issue)), [])
        found = min(candidates, key=lambda each: abs(each.orbit_time_s - orbit.time_s), default=None)
        if found is None or abs(found.orbit_time_s - orbit.time_s) > LONGEST_AGE_S[orbit.satellite[0]]:
            self._unmatched.add(orbit.message)
        elif self._handed.get((orbit.source, orbit.satellite)) is not found:
            self._handed[orbit.source, orbit.satellite] = found
            yield NamedEphemeris(found)
