"""What `candump` writes with -l, -ta or -tA. python-can reads only the first, and stops at a damaged line."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from wayfix_sim.formats.can.frames import Frame, zone_s
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines

CANDUMP_LINE = re.compile(
    r"""\s*\((?: (\d+\.\d+) | (\d{4}-\d\d-\d\d\ \d\d:\d\d:\d\d\.\d+) )\)  # Unix time, or the local date
    \s+(\S+)  # the bus
    (?:\s+[RT]X\ [-B]\ [-E])?  # with -x
    \s+([0-9A-F]{3}|[0-9A-F]{8})  # the id
    (?: \#(?:\#[0-9A-F])? ((?:[0-9A-F]{2})*|R\d?) (?:_[0-9A-F])? (?:\s+[RT])?  # 123#0064
      | \s+[\[{]\w\w?[]}] ((?:\s+[0-9A-F]{2})*|\s+remote\ request) (?:\s+(?:'.*'|ERRORFRAME))?  # [2] 00 64
    )\s*""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_ERROR_FLAG = 0x20000000  # CAN_ERR_FLAG of linux/can.h


def candump_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    for number, line in Lines(path, reading.advance):
        try:
            if line.strip() and (frame := _frame(line, reading)):
                yield frame
        except ValueError:
            reading.count("unreadable lines skipped", number)


def _frame(line: str, reading: Reading) -> Frame | None:
    """None for an error frame or a remote request."""
    if not (match := CANDUMP_LINE.fullmatch(line)):
        raise ValueError(line)
    unix, local, bus, id_digits, packed, spaced = match.groups("")
    can_id, data = int(id_digits, 16), packed or spaced
    if can_id >= _ERROR_FLAG or "r" in data.lower():
        return None
    if local:
        unix_s = datetime.fromisoformat(local).replace(tzinfo=UTC).timestamp() - zone_s(reading)
    else:
        unix_s = float(unix)
    return Frame(unix_s, bus, can_id, len(id_digits) > 3, bytes.fromhex(data))
