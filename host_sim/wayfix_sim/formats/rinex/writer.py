"""What the writers of RINEX 3.04 observation and navigation files share."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from wayfix.geodesy.timescales import leap_seconds
from wayfix_sim.formats.atomic import atomic_text


def header_line(content: str, label: str) -> str:
    return f"{plain(content, 60)}{label}\n"


def plain(text: str, width: int) -> str:
    """A fixed-width field of printable ASCII, whatever the text held."""
    return "".join(letter if " " <= letter <= "~" else "?" for letter in text[:width]).ljust(width)


def opening_lines(kind: str, comments: Iterable[str], created: datetime | None) -> list[str]:
    date = (created or datetime.now(UTC)).strftime("%Y%m%d %H%M%S UTC")
    return [
        header_line(f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        header_line(f"{'wayfix':40}{date}", "PGM / RUN BY / DATE"),
        *(header_line(comment, "COMMENT") for comment in comments),
    ]


def leap_seconds_line(time_s: float) -> str:
    return header_line(f"{leap_seconds(time_s):6d}", "LEAP SECONDS")


@contextmanager
def header_last(path: Path) -> Iterator[tuple[list[str], TextIO]]:
    """A header to fill and a body to write, in any order. The body waits on disk, so any length streams."""
    header: list[str] = []
    with atomic_text(path) as out, tempfile.TemporaryFile("w+", encoding="ascii", dir=path.parent) as body:
        yield header, body
        out.writelines([*header, header_line("", "END OF HEADER")])
        body.seek(0)
        shutil.copyfileobj(body, out)
