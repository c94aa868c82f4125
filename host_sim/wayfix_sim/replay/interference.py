"""Puts a receiver's warnings of jamming and spoofing among the records of a replay."""

import heapq
from collections.abc import Iterator, Sequence

from wayfix.records import Interference, Record
from wayfix_sim.formats.ordering import time_of
from wayfix_sim.formats.source import Reading, Source, Timed
from wayfix_sim.inputs.merge import CLOCK_SLACK_S
from wayfix_sim.outages import Outage

_LASTS_S = 10.0  # in the navigator; an older one, from before --from, has lapsed


def with_interference(
    records: Iterator[Record], logs: Sequence[Source], reading: Reading, outages: Sequence[Outage]
) -> Iterator[Record]:
    """Each warning comes before the first record of its time. An outage withholds it too."""
    warnings = heapq.merge(*(log.reports(Interference, reading.fresh()) for log in logs), key=time_of)
    due = next(warnings, None)
    for record in records:
        while due and isinstance(record, Timed) and due.time_s <= record.time_s + CLOCK_SLACK_S:
            is_withheld = any(outage.covers(due.time_s + CLOCK_SLACK_S) for outage in outages)
            if record.time_s - due.time_s < _LASTS_S and not is_withheld:
                yield due
            due = next(warnings, None)
        yield record
