"""Merges the streams in order of true time, within the span asked for, and withholds GNSS in outages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import time_of
from wayfix_sim.formats.source import AID_KINDS, BEACON_KINDS, GNSS_KINDS, Kind, Timed, names_of
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import ReplayOptions
from wayfix_sim.outages import Outage
from wayfix_sim.times import LogClock, describe_span, describe_time

# An epoch's stamp holds the receiver's clock error: 11:59:59.993 is the epoch of noon.
CLOCK_SLACK_S = 0.045
_BASE_LEAD_S = 0.024  # more than two receivers' clocks differ, and under half an interval at 20 Hz
_BASE_BEFORE_ROVER_S = 30.0
_AID_APART_S = 600.0  # beacons may begin after GNSS has ended, down a ramp

_Batch = tuple[Array, list[Timed]]  # true times, rising, and their records


@dataclass
class Tally:
    """How much of one stream has gone in. Times are true, and include what lay outside the span."""

    stream: Stream
    fed: int = 0
    withheld: int = 0
    last_s: float = -math.inf
    has_ended: bool = False
    is_done: bool = False  # at its end, or at the span's

    @property
    def is_gnss(self) -> bool:
        return self.stream.kind in GNSS_KINDS

    def span(self) -> str:
        first_s = self.stream.first_s
        return describe_span(first_s, self.last_s) if self.has_ended else f"from {describe_time(first_s)}"


class Merge:
    def __init__(self, streams: list[Stream], window_s: tuple[float, float], outages: list[Outage]) -> None:
        self.tallies = [Tally(stream) for stream in streams]
        self._leads = [each for each in self.tallies if each.stream in _leading(streams)]
        self._window_s = window_s
        self.outages = outages

    def __iter__(self) -> Iterator[Timed]:
        return chain.from_iterable(self.batches())

    def batches(self) -> Iterator[list[Timed]]:
        # At equal times the IMU and wheel go first, so that the state has reached a GNSS measurement.
        yield from _merged([self._feed(each) for each in sorted(self.tallies, key=lambda each: each.is_gnss)])
        self._check_something_fed()

    def _feed(self, tally: Tally) -> Iterator[_Batch]:
        slack_s = CLOCK_SLACK_S if tally.stream.kind in (Kind.OBSERVATIONS, Kind.BASE) else 1e-6
        start_s, end_s = self._window_s[0] - slack_s, self._window_s[1] + slack_s
        rovers = [each for each in self.tallies if each.is_gnss] if tally.stream.kind is Kind.BASE else []
        if rovers:  # a base's file is often a whole day's, so it is read only as far as the rover's
            start_s = max(start_s, min(each.stream.first_s for each in rovers) - _BASE_BEFORE_ROVER_S)
        for records in ([each] for each in tally.stream) if rovers else tally.stream.batches():
            if rovers and all(each.is_done for each in rovers):
                return
            times_s = np.array(list(map(time_of, records))) - tally.stream.delay_s
            tally.last_s, is_wanted = float(times_s[-1]), (start_s <= times_s) & (times_s <= end_s)
            for outage in self.outages if tally.is_gnss else ():
                is_out = is_wanted & [outage.covers(time_s + slack_s) for time_s in times_s.tolist()]
                tally.withheld += int(is_out.sum())
                is_wanted &= ~is_out
            if records := list(compress(records, is_wanted.tolist())):
                tally.fed += len(records)
                yield times_s[is_wanted] - (_BASE_LEAD_S if rovers else 0.0), records
            if tally.last_s > end_s:
                tally.is_done = True
                return
        tally.has_ended = tally.is_done = True
        self._check_overlap(tally)

    def _check_overlap(self, ended: Tally) -> None:
        """GNSS must not end before a stream begins, or the reverse. This needs no pass beforehand."""
        for other in self.tallies:
            kinds = {other.stream.kind, ended.stream.kind}
            apart_s = other.stream.first_s - ended.last_s - (_AID_APART_S if kinds & set(AID_KINDS) else 0.0)
            if apart_s > 0 and Kind.KNOWN not in kinds and (ended in self._leads or other in self._leads):
                raise _no_overlap(other, ended) if ended in self._leads else _no_overlap(ended, other)

    def _check_something_fed(self) -> None:
        gnss = self._leads
        if not any(tally.fed for tally in self.tallies if tally in gnss or tally.stream.kind in BEACON_KINDS):
            why = (
                "--outage withholds all of it" if gnss[0].withheld else "none of it is within --from and --to"
            )
            raise InputError(names_of(gnss[0].stream.sources), f"it runs {gnss[0].span()}, and {why}")
        if not all(tally.fed for tally in self.tallies):  # --to may have hidden that they never meet
            gnss[0].last_s, gnss[0].has_ended = gnss[0].stream.find_last_s(), True
            self._check_overlap(gnss[0])


def _leading(streams: list[Stream]) -> list[Stream]:
    """GNSS, or what stands in for it."""
    groups = ([each for each in streams if each.kind in kinds] for kinds in (GNSS_KINDS, BEACON_KINDS))
    return next(filter(None, groups), streams[:1])


def clock_of(streams: list[Stream]) -> LogClock:
    first = min(_leading(streams), key=lambda each: each.first_s)
    return LogClock(first.first_s, first.find_last_s)


def merge_within(streams: list[Stream], options: ReplayOptions) -> Merge:
    """Within `--from` and `--to`, and without the GNSS that `--outage` withholds."""
    clock = clock_of(streams)
    outages = [Outage.parse(text, clock) for text in options.outages]
    return Merge(streams, clock.window(options.start, options.end), outages)


def _merged(feeds: list[Iterator[_Batch]]) -> Iterator[list[Timed]]:
    """Each round gives all up to the earliest end of a batch. At equal times, the earlier feed goes first."""
    held = {feed: batch for feed in feeds if (batch := next(feed, None))}
    while held:
        until_s = min(times_s[-1] for times_s, _ in held.values())
        due_s, due = [], []
        for feed, (times_s, records) in held.items():
            count = times_s.searchsorted(until_s, "right")
            due_s.append(times_s[:count])
            due += records[:count]
            held[feed] = times_s[count:], records[count:]
        yield [due[at] for at in np.concatenate(due_s).argsort(kind="stable").tolist()]
        for feed in [feed for feed, (_, records) in held.items() if not records]:
            if batch := next(feed, None):
                held[feed] = batch
            else:
                del held[feed]


def _no_overlap(sensor: Tally, gnss: Tally) -> InputError:
    is_base = sensor.stream.kind is Kind.BASE
    advice = "give the base's file of that time" if is_base else "check the time column's week, zone and unit"
    return InputError(
        names_of(sensor.stream.sources),
        f"its times, {sensor.span()}, do not overlap those of {names_of(gnss.stream.sources)}, "
        f"{gnss.span()}; {advice}",
    )
