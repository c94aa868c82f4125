"""PPP-B2b messages as text. A line is GPS week, second, PRN, signal, byte count and the message in hex."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.records import Record
from wayfix.wire.context import Context
from wayfix.wire.services.b2b_pages import B2bPages
from wayfix.wire.services.pages import PAGE_BYTES, take_page
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.text import Lines, head_lines

_LINE = re.compile(
    r"\s*(\d{1,4})\s+(\d{1,6}(?:\.\d*)?)\s+(\d{1,2})\s+\d+\s+\d+\s+([0-9a-fA-F]{122})[0-9a-fA-F]*\s*",
    re.ASCII,
)
_PPP_TYPES = range(1, 8)


def _parse(line: str) -> tuple[float, int, bytes] | None:
    """When the message came, from which PRN, and its bits with a byte to spare."""
    match = _LINE.fullmatch(line)
    if match is None or float(match[2]) > WEEK_S:
        return None
    return from_week(int(match[1]), float(match[2])), int(match[3]), bytes.fromhex(match[4]) + b"\0"


class B2bText(Source):
    format_name = "PPP-B2b text"
    kinds = (Kind.CORRECTIONS,)

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        """Other signals are logged in the same columns, so it takes a message with its CRC."""
        for _, _, bits in filter(None, map(_parse, head_lines(head))):
            if bits[0] >> 2 in _PPP_TYPES and take_page(bits, 0, bytearray(PAGE_BYTES)):
                return cls(path)
        return None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        context = Context(None, None)
        pages = B2bPages(context)
        for number, line in Lines(self.path, reading.advance):
            if (parsed := _parse(line)) is None:
                if line.strip():
                    reading.count("unreadable lines skipped", number)
                continue
            time_s, geo, bits = parsed
            context.clock.set(time_s)
            failures = context.counts.bad_subframes
            try:
                pages.add(geo, bits, 0)
            except (IndexError, ValueError):
                reading.count("messages with impossible content", number)
            if context.counts.bad_subframes > failures:
                reading.count("messages that failed their CRC", number)
            yield from context.records
            context.records.clear()
