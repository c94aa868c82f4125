"""Puts a file's records in time order, in bounded memory. Batches of them cost far less than each alone."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from operator import attrgetter, gt, lt
from typing import cast

from wayfix_sim.errors import InputError
from wayfix_sim.formats.clocks import is_dated
from wayfix_sim.formats.source import Kind, Reading, Source, Timed
from wayfix_sim.times import describe_time

SAMPLE_WINDOW = 256  # a sample this many rows from its place is still sorted into it
_EPOCH_WINDOW = 8
_WINDOWS_PER_BATCH = 2
_WILD_AHEAD_S = 60.0

time_of = attrgetter("time_s")


def in_order(source: Source, kind: Kind, reading: Reading) -> Iterator[Timed]:
    """Records with rising times. Repeats, and those too far from their place, are counted and dropped."""
    return chain.from_iterable(batches_in_order(source, kind, reading))


def batches_in_order(source: Source, kind: Kind, reading: Reading) -> Iterator[list[Timed]]:
    """`in_order`, as lists. None is empty."""
    window = _EPOCH_WINDOW if kind in (Kind.OBSERVATIONS, Kind.BASE) else SAMPLE_WINDOW
    stated = reading.log_settings.clocks.get(kind.rig_table)
    reading.wrap = stated.wrap if stated else None
    records = cast(Iterator[Timed], source.records(kind, reading))
    last_s, kept, late, first_late_s = -math.inf, 0, 0, 0.0
    for batch in _sorted_within(records, window, reading):
        if batch:
            _put_on_gps_time(batch, source, kind, reading)
        times_s = list(map(time_of, batch))
        if not all(map(lt, [last_s, *times_s], times_s)):
            late_s = [time_s for time_s in times_s if time_s < last_s]
            first_late_s = late_s[0] if late_s and not late else first_late_s
            late += len(late_s)
            if late > max(window, kept / 10):
                cause = f"time runs backwards, from {describe_time(last_s)}; "
                advice = "sort the file, oldest first"
                if reading.is_since_boot:
                    advice = "split the file where the logger restarted, or give [clock] wrap in the rig"
                raise InputError(source.path, cause + advice, "at " + describe_time(first_late_s))
            batch = list(_rising(batch, last_s, reading))
        if batch:
            last_s, kept = batch[-1].time_s, kept + len(batch)
            yield batch


def _put_on_gps_time(batch: list[Timed], source: Source, kind: Kind, reading: Reading) -> None:
    """By the start that the rig states for a time since boot, and then by a clock found from the motion."""
    clocks, is_since_boot = [], reading.is_since_boot
    if is_since_boot and (stated := reading.log_settings.clocks.get(kind.rig_table)) and stated.start:
        clocks, is_since_boot = [stated.start], False
    if (found := reading.clocks.get(kind)) and is_dated(found.stamp_s) != is_since_boot:
        clocks, is_since_boot = [*clocks, found], False
    if is_since_boot and not reading.keeps_boot_time:
        cause = f"its times ({kind.value}) count from an unknown start; give it as [clock] start in the rig"
        raise InputError(source.path, cause)
    for clock in clocks:
        for record in batch:
            record.time_s = clock.gps_time_s(record.time_s)


def _rising(batch: list[Timed], last_s: float, reading: Reading) -> Iterator[Timed]:
    for record in batch:
        if record.time_s > last_s:
            last_s = record.time_s
            yield record
        elif record.time_s == last_s:
            reading.count("records with a repeated time dropped")
        else:
            reading.count("records far out of order dropped")


def _sorted_within(records: Iterator[Timed], window: int, reading: Reading) -> Iterator[list[Timed]]:
    waiting: list[Timed] = []
    newest_s = [-math.inf]  # the last times, in the order of the file
    failure, count, size = None, 0, _WINDOWS_PER_BATCH * window
    while True:
        fresh: list[Timed] = []
        try:
            fresh.extend(islice(records, size))
        except InputError as error:
            failure = error  # what came before is sound, and `--to` may need no more
        times_s = list(map(time_of, fresh))
        reading.count("steps back in time", times=sum(map(gt, newest_s[-1:] + times_s, times_s)))
        newest_s, count = (newest_s + times_s)[-window // 2 :], count + len(fresh)
        waiting = sorted(waiting + fresh, key=time_of)
        yield waiting[:-window]
        del waiting[:-window]
        if len(fresh) < size:
            break
    is_reversed = reading.problems["steps back in time"] > (count - 1) / 2
    latest_s = max(newest_s) + _WILD_AHEAD_S if count > window and not is_reversed else math.inf
    sound = [record for record in waiting if record.time_s <= latest_s]
    reading.count("records far out of order dropped", times=len(waiting) - len(sound))
    yield sound
    if failure:
        raise failure


def first_record(source: Source, kind: Kind, reading: Reading) -> Timed:
    record = next(in_order(source, kind, reading := reading.fresh()), None)
    if record is None:
        remarks = "".join(f"; {remark}" for remark in reading.remarks())
        raise InputError(source.path, f"holds no usable records ({kind.value}){remarks}")
    return record
