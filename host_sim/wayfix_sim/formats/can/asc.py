"""Vector's ASC logs. python-can reads the frames; their date, relative stamps and names are read here."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import TextIO, cast

from wayfix_sim.errors import InputError
from wayfix_sim.formats.can.frames import Frame, data_frames, zone_s
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines, head_lines

ASC_BASE_LINE = re.compile(r"\s*base\s+(hex|dec)\s+timestamps\s+(absolute|relative)", re.IGNORECASE)
HEADER_LINES = 100

_DATE = re.compile(
    r"\s*(?:date|begin\s+triggerblock)\s+\w+\s+(\w{3})\w*\s+(\d\d?)"
    r"\s+(\d\d?):(\d\d?):(\d\d?(?:\.\d+)?)\s*(?:([ap]m)\s*)?(\d{4})",
    re.IGNORECASE,
)
# Vector's tools write English or German.
_MONTHS = {
    "jan": 1, "feb": 2, "mar": 3, "mär": 3, "mrz": 3, "apr": 4, "may": 5, "mai": 5, "jun": 6, "jul": 7,
    "aug": 8, "sep": 9, "oct": 10, "okt": 10, "nov": 11, "dec": 12, "dez": 12,
}  # fmt: skip
_STAMP = re.compile(r"\s*(\d+\.\d+)(?=\s)", re.ASCII)
# With a database attached, a frame's name stands in place of its id, which then ends the line in decimal.
_NAMED = re.compile(r"(\s*\S+\s+\d+\s+)\w+(\s+[RT]x\s.*\sID = (\d{1,9})(x?))\s*", re.ASCII)


def asc_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    from can import ASCReader

    header = head_lines(read_head(path))[:HEADER_LINES]
    base, stamps = next(filter(None, map(ASC_BASE_LINE.match, header)))[0].lower().split()[1::2]
    start_unix_s = _start_s(path, header, reading) - zone_s(reading)
    lines = _plain_lines(path, base, stamps == "relative", reading)
    while True:  # a damaged line ends a reader, so another goes on behind it. Each drops its first line.
        try:
            text = cast(TextIO, (line for line in chain([""], lines)))
            yield from data_frames(ASCReader(text, base), start_unix_s)
            return
        except (ValueError, IndexError):
            reading.count("unreadable lines skipped")


def _start_s(path: Path, header: list[str], reading: Reading) -> float:
    """python-can would read the date in this computer's zone. A trigger block's date overrules the file's."""
    dates = [(match, line) for line in header if (match := _DATE.match(line))]
    blocks = [match for match, line in dates if "trigger" in line.lower()]
    try:
        name, day, hour, minute, second, half, year = (blocks[0] if blocks else dates[0][0]).groups("")
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
        start = datetime(int(year), _MONTHS[name.lower()], int(day), hours, int(minute), tzinfo=UTC)
    except (ValueError, LookupError):
        cause = "its header has no date such as 'date Thu Aug 2 04:14:48.434 pm 2018'"
        raise InputError(path, cause) from None
    if "." not in second:
        reading.notes.append("its start is given in whole seconds, so its times may be up to a second early")
    return start.timestamp() + float(second)


def _plain_lines(path: Path, base: str, is_relative: bool, reading: Reading) -> Iterator[str]:
    """With ids as numbers, and stamps from the start. A relative one counts from the event before it."""
    elapsed_s = 0.0
    for _, line in Lines(path, reading.advance):
        if is_relative and (stamp := _STAMP.match(line)):
            elapsed_s += float(stamp[1])
            line = f"{elapsed_s:.6f}{line[stamp.end() :]}"
        if " ID = " in line and (named := _NAMED.fullmatch(line)):
            before, after, number, extended = named.groups()
            line = f"{before}{int(number):{'X' if base == 'hex' else 'd'}}{extended}{after}"
        yield line
