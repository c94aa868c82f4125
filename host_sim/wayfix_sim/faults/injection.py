"""Reads typed faults, and puts them into a replay's records."""

import math
from collections.abc import Iterable, Iterator, Sequence

from wayfix.geodesy.timescales import WEEK_S
from wayfix.records import Record
from wayfix_sim.errors import InputError
from wayfix_sim.faults.kinds import KINDS, kind_named
from wayfix_sim.faults.spoiler import Fault, Spoiler
from wayfix_sim.formats.source import KIND_OF
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.times import LogClock


def parse_fault(text: str, clock: LogClock) -> Fault:
    """KIND:START:LENGTH[:SIZE], with START in seconds of week. Raises InputError."""
    typed, *parts = text.split(":")
    name = kind_named(typed)
    try:
        tow_s, length_s, *sizes = map(float, parts)
    except ValueError:
        tow_s, length_s, sizes = math.nan, math.nan, []
    if not length_s > 0 or len(sizes) > 1:
        example = f"START in seconds of week and LENGTH in seconds, such as {name}:364960:30"
        raise InputError("--fault", f"{text!r} is not KIND:START:LENGTH[:SIZE], with {example}")
    size = KINDS[name].size
    if sizes and size is None:
        raise InputError("--fault", f"{name} has no size; leave out the last part of {text!r}")
    if sizes and size and not size.lowest <= sizes[0] <= size.highest:
        allowed = f"from {size.lowest:g} to {size.highest:g} {size.unit}"
        raise InputError("--fault", f"the size in {text!r} must be {allowed}")
    return Fault(
        name, clock.resolve(tow_s, "--fault"), length_s, sizes[0] if sizes else size.default if size else 0.0
    )


def lacking(name: str, plan: Plan) -> str:
    """What a replay would need in order to have this kind of fault; empty if it has that."""
    needed = [KIND_OF[each] for each in KINDS[name].spoiler.takes]
    return "" if any(kind in plan.used for kind in needed) else " or ".join(kind.value for kind in needed)


def _described(fault: Fault) -> str:
    size = KINDS[fault.kind].size
    length = f"for {fault.length_s:g} s" if fault.length_s < math.inf else "to the end"
    amount = f" of {fault.size:g} {size.unit}" if size else ""
    return f"{fault.kind}{amount}, from tow {fault.start_s % WEEK_S:.1f} {length}"


class Injector:
    """The faults of one replay, applied in the order given. Raises InputError if one cannot be."""

    def __init__(self, faults: Sequence[Fault], plan: Plan) -> None:
        for fault in faults:
            if needed := lacking(fault.kind, plan):
                raise InputError("--fault", f"{fault.kind} needs {needed}, and this replay uses none")
        self._spoilers = [KINDS[each.kind].spoiler(each, plan.settings) for each in faults]

    def inject(self, records: Iterator[Record]) -> Iterator[Record]:
        for spoiler in self._spoilers:
            records = _through(spoiler, records)
        return records

    def changes(self) -> list[int]:
        """How many records each fault has changed so far."""
        return [each.changes for each in self._spoilers]

    def remarks(self) -> list[str]:
        """Once the records have ended."""
        return [
            f"--fault {_described(each.fault)}: "
            + (f"{each.changes} records changed" if each.changes else "it changed no record")
            for each in self._spoilers
        ]


def _through(spoiler: Spoiler, records: Iterable[Record]) -> Iterator[Record]:
    for record in records:
        yield from spoiler.apply(record)
