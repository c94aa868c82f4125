"""Hands the navigator each ephemeris and ionosphere model as its turn comes. Only a few days are held."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from wayfix.geodesy.timescales import DAY_S
from wayfix.gnss.orbits import LONGEST_AGE_S
from wayfix.records import BaseEpoch, Epoch, Ionosphere, Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Source, names_of
from wayfix_sim.inputs.ephemeris_choice import Ephemeris, expiry_s, turns
from wayfix_sim.times import describe_span, describe_time

_LOAD_AHEAD_S = 1.25 * DAY_S  # a file's first records may be from the end of its day


class NavigationSchedule:
    def __init__(self, sources: list[Source], reading: Reading) -> None:
        self.readings = {source: reading.fresh() for source in sources}
        self.fed = 0
        self.bare_epochs = 0  # for which no satellite had an ephemeris
        self._served_epochs = 0
        self._first_epoch_s = math.inf
        self._span_s = (math.inf, -math.inf)
        self._unread = [(self._start_s(source), source) for source in sources]
        self._unread.sort(key=lambda entry: -entry[0])
        self._ephemerides: dict[str, list[Ephemeris]] = defaultdict(list)
        self._models: dict[str, list[tuple[float, Ionosphere]]] = defaultdict(list)
        self._queue: list[tuple[float, str, Ephemeris | Ionosphere]] = []  # the next is last
        self._held: dict[str, Ephemeris | Ionosphere] = {}

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            if type(record) is Epoch:
                yield from self._due(record.time_s)
                self._check_served(record)
            elif type(record) is BaseEpoch:
                yield from self._due(record.time_s)
            yield record
        if self.bare_epochs and not self._served_epochs:
            raise self._nothing_serves()

    def _start_s(self, source: Source) -> float:
        head = islice(source.records(Kind.NAVIGATION, self.readings[source].fresh()), 30)
        return min((each.orbit_time_s for each in head if isinstance(each, Ephemeris)), default=-math.inf)

    def _due(self, time_s: float) -> Iterator[Record]:
        while self._unread and self._unread[-1][0] - _LOAD_AHEAD_S <= time_s:
            self._load(self._unread.pop()[1], time_s)
        due = {}
        while self._queue and self._queue[-1][0] <= time_s:
            _, name, record = self._queue.pop()
            due[name] = record
        for name, record in due.items():
            if self._held.get(name) is not record:
                self._held[name] = record
                self.fed += 1
                yield record

    def _load(self, source: Source, time_s: float) -> None:
        models, times_s = [], []
        for record in source.records(Kind.NAVIGATION, self.readings[source]):
            if isinstance(record, Ionosphere):
                models.append(record)
            elif isinstance(record, Ephemeris):
                times_s.append(record.orbit_time_s)
                if expiry_s(record) >= time_s:
                    self._ephemerides[record.satellite].append(record)
        if times_s:
            self._span_s = min(self._span_s[0], *times_s), max(self._span_s[1], *times_s)
        day_s = statistics.median(times_s) // DAY_S * DAY_S if times_s else 0.0
        for model in models:  # a header's coefficients hold from the start of the file's day
            self._models[model.model].append((model.time_s or day_s, model))
        self._make_queue(time_s)

    def _make_queue(self, time_s: float) -> None:
        queue: list[tuple[float, str, Ephemeris | Ionosphere]] = []
        for satellite, ephemerides in self._ephemerides.items():
            ephemerides[:] = [each for each in ephemerides if expiry_s(each) >= time_s]
            for from_s, each in turns(ephemerides) if ephemerides else ():
                serves_from_s = each.orbit_time_s - LONGEST_AGE_S[satellite[0]]
                queue.append((max(from_s, serves_from_s), satellite, each))
        for name, dated in self._models.items():
            dated.sort(key=lambda entry: entry[0])
            del dated[: max(sum(from_s <= time_s for from_s, _ in dated) - 1, 0)]
            queue += [(from_s if at else -math.inf, name, model) for at, (from_s, model) in enumerate(dated)]
        self._queue = sorted(queue, key=lambda entry: entry[0])[::-1]

    def _check_served(self, epoch: Epoch) -> None:
        self._first_epoch_s = min(self._first_epoch_s, epoch.time_s)
        for observation in epoch.observations:
            held = self._held.get(observation.satellite)
            if isinstance(held, Ephemeris) and epoch.time_s <= expiry_s(held):
                self._served_epochs += 1
                return
        self.bare_epochs += bool(epoch.observations)
        is_all_past = not self._unread and self._span_s[1] + DAY_S < epoch.time_s
        if is_all_past and epoch.observations and not self._served_epochs:
            raise self._nothing_serves()

    def _nothing_serves(self) -> InputError:
        first_s, last_s = self._span_s
        if first_s <= last_s:
            held = "those here run " + describe_span(first_s, last_s)
        elif self._unread:
            held = "those here begin at " + describe_time(self._unread[-1][0])
        else:
            held = "there are none of the systems in use"
        cause = (
            f"no ephemerides for the satellites observed from {describe_time(self._first_epoch_s)}; {held}"
        )
        return InputError(names_of(list(self.readings)), cause)
