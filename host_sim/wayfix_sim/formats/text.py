"""The one place that turns a file into lines, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import Progress, read_pieces

LONGEST_LINE = 1 << 16
_MOST_IDLE_LINES = 300_000
LARGEST_NUMBER = 1e30  # far beyond any field, and no product of a few overflows

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are a code page. Only °, ² and µ matter here, and Windows's agree on them."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("wayfix-code-page", _as_windows_text)


def _decoder(head: bytes) -> io.IncrementalNewlineDecoder:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig":  # UTF-16 without a mark shows as a zero in every other byte
        even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
        if min(even, odd) == 0 and max(even, odd) > len(head[:200]) / 4:
            encoding = "utf-16-be" if even else "utf-16-le"
    errors = "wayfix-code-page" if encoding == "utf-8-sig" else "replace"
    return io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)


def is_code_page(head: bytes) -> bool:
    """Whether the bytes are in none of Unicode's encodings."""
    return b"\0" not in head and head.decode("utf-8", "ignore").encode() != head


def head_lines(head: bytes) -> list[str]:
    """The lines in a file's first bytes. The last may be incomplete."""
    return _decoder(head).decode(head, final=True).lstrip("\ufeff").split("\n")


def first_line(head: bytes) -> str:
    """The first that is not blank, which names the format."""
    return next((line for line in head_lines(head[:2000]) if line.strip()), "")


def _is_idle(lines: list[str]) -> bool:
    """Whether they are blank or the same few over and over, as no log's are. A sample rules most out."""
    if len(set(map(str.strip, lines[:40]))) > 10:
        return False
    return 20 * len(set(map(str.strip, lines))) < len(lines)


class Lines:
    """Iterates once over a file's lines, as (number, text without its line end)."""

    def __init__(self, path: Path, progress: Progress | None = None) -> None:
        self.path = path
        self.unfinished_number = 0  # of the last line, once it is reached, if it has no line end
        self._progress = progress

    def __iter__(self) -> Iterator[tuple[int, str]]:
        return enumerate(chain.from_iterable(self.batches()), 1)

    def batches(self) -> Iterator[list[str]]:
        """The same lines, many at a time and without their numbers."""
        with closing(read_pieces(self.path, self._progress)) as pieces:
            first = next(pieces, b"")
            decoder, rest, count, idle = _decoder(first), "", 0, 0
            for piece in chain([first], pieces, [b""]):
                *lines, rest = (rest + decoder.decode(piece, final=not piece)).split("\n")
                if (idle := idle + len(lines) * _is_idle(lines)) > _MOST_IDLE_LINES:
                    cause = f"over {_MOST_IDLE_LINES} lines are blank or repeated; remove them"
                    raise InputError(self.path, cause, f"line {count + 1}")
                count += len(lines)
                yield lines
                rest = rest.lstrip("\0")  # a card that lost power leaves a run of zeros
                if len(rest) > LONGEST_LINE:
                    cause = f"the line is over {LONGEST_LINE} characters long"
                    raise InputError(self.path, cause, f"line {count + 1}")
        if rest := rest.rstrip("\0\x1a"):  # DOS ended files with Ctrl-Z
            self.unfinished_number = count + 1
            yield [rest]

    def cut_off(self, number: int, inside: str) -> InputError:
        return InputError(self.path, f"the file is cut off in the middle of {inside}", f"line {number}")
