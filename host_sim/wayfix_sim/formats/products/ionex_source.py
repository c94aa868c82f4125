"""Lets an IONEX file be recognised among a replay's files. `ionosphere.maps` reads it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from wayfix.records import Record
from wayfix_sim.formats.products.ionex import is_ionex, read_ionex
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.times import describe_span


class IonexSource(Source):
    format_name = "IONEX"
    kinds = (Kind.MAPS,)

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        return cls(path) if is_ionex(head) else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return iter(())  # maps reach the core through `replay.local_models`

    def details(self) -> dict[str, str]:
        times_s = read_ionex(self.path).times_s
        return {"maps": f"{len(times_s)}, {describe_span(min(times_s), max(times_s))}"}
