"""A fault, and what every kind of fault has in common."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from wayfix.records import Epoch, Record
from wayfix.settings import Settings
from wayfix_sim.inputs.merge import CLOCK_SLACK_S

AnyRecord = TypeVar("AnyRecord", bound=Record)


@dataclass(frozen=True)
class Fault:
    """Present from `start_s`, a GPS time, up to `length_s` later. The kind gives `size` its unit."""

    kind: str
    start_s: float
    length_s: float
    size: float


def changed(record: AnyRecord, **fields: Any) -> AnyRecord:
    """A copy, since a reader may hand out the same record again."""
    other = copy.copy(record)
    other.__dict__.update(fields)
    return other


class Spoiler(ABC):
    """Puts one fault into one run. Records keep their order of arrival, as they would on a board."""

    takes: ClassVar[tuple[type[Record], ...]]
    aftermath_s: ClassVar[float] = 0.0  # how long after the fault's end `spoil` is still called

    def __init__(self, fault: Fault, settings: Settings) -> None:
        self.fault, self.size, self.settings = fault, fault.size, settings
        self.changes = 0  # records that were changed, dropped or added to

    def apply(self, record: Any) -> Iterable[Record]:
        if not isinstance(record, self.takes):
            return (record,)
        elapsed_s = record.__dict__["time_s"] - self.fault.start_s
        slack_s = CLOCK_SLACK_S if isinstance(record, Epoch) else 1e-6
        if not 0 <= elapsed_s + slack_s < self.fault.length_s + self.aftermath_s:
            return (record,)
        spoiled = self.spoil(record, max(elapsed_s, 0.0))
        self.changes += spoiled != [record]
        return spoiled

    @abstractmethod
    def spoil(self, record: Any, elapsed_s: float) -> list[Record]:
        """What the navigator gets in place of a record that is stamped `elapsed_s` into the fault."""


class Dropout(Spoiler):
    def spoil(self, record: Record, elapsed_s: float) -> list[Record]:
        return []


class Frozen(Spoiler):
    """The first reading is repeated, with fresh time stamps."""

    _first: Record | None = None

    def spoil(self, record: Any, elapsed_s: float) -> list[Record]:
        self._first = self._first or record
        return [changed(self._first, time_s=record.time_s)]
