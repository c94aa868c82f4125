"""All files of one kind, joined into one stream in time order."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import batches_in_order, first_record, time_of
from wayfix_sim.formats.source import Kind, Reading, Source, Timed
from wayfix_sim.times import describe_time

_LONGEST_OVERLAP_S = 5.0  # of two files whose records differ


@dataclass
class Part:
    source: Source
    reading: Reading
    first: Timed


class Stream:
    def __init__(self, kind: Kind, sources: list[Source], reading: Reading, delay_s: float = 0.0) -> None:
        self.kind = kind
        self.sources = sources
        self.delay_s = delay_s
        parts = (Part(source, reading.fresh(), first_record(source, kind, reading)) for source in sources)
        self.parts = sorted(parts, key=lambda part: part.first.time_s)
        self.first_s = self.parts[0].first.time_s - delay_s

    def __iter__(self) -> Iterator[Timed]:
        return chain.from_iterable(self.batches())

    def batches(self) -> Iterator[list[Timed]]:
        """None is empty."""
        last_s = -math.inf
        for part, following in zip(self.parts, [*self.parts[1:], None], strict=True):
            for batch in self._until_clash(part, following):
                given = bisect_right(batch, last_s, key=time_of)
                part.reading.count("records that another file already gave dropped", times=given)
                if given < len(batch):
                    last_s = batch[-1].time_s
                    yield batch[given:]

    def _until_clash(self, part: Part, following: Part | None) -> Iterator[list[Timed]]:
        for batch in batches_in_order(part.source, self.kind, part.reading):
            if following and batch[-1].time_s >= following.first.time_s:
                clash = bisect_right(batch, following.first.time_s + _LONGEST_OVERLAP_S, key=time_of)
                if following.first in batch:
                    following = None  # the same data twice
                elif clash < len(batch):
                    yield batch[:clash]
                    raise self._two_sensors(part, following)
            yield batch

    def _two_sensors(self, part: Part, following: Part) -> InputError:
        cause = f"{part.source.path} has other data for the same time; give only one of them"
        return InputError(following.source.path, cause, "from " + describe_time(following.first.time_s))

    def find_last_s(self) -> float:
        """Reads the last file through."""
        part = self.parts[-1]
        last_s = part.first.time_s
        try:
            for batch in batches_in_order(part.source, self.kind, part.reading.fresh()):
                last_s = batch[-1].time_s
        except InputError:
            pass  # the replay reports it, if it gets that far
        return last_s - self.delay_s
