"""Runs a file's bytes through the board's decoder."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Self

from wayfix.records import Record
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import Progress, read_pieces
from wayfix_sim.formats.text import Lines, head_lines

_FRAME_START = re.compile(rb"[$\xb5\xd3\xaa]")
_PATTERN_BYTES = 256


def _is_idle(piece: bytes) -> bool:
    """Whether no frame starts in it, or it is one pattern over and over: padding, or a stuck line."""
    if not _FRAME_START.search(piece):
        return True
    period = piece.find(piece[:_PATTERN_BYTES], 1, len(piece) // 4)
    return period > 0 and piece[period:] == piece[:-period]


def _holds_frames(head: bytes) -> bool:
    """One frame in much else may be chance: NMEA's checksum has only eight bits."""
    decoder = StreamDecoder()
    decoder.feed(head)
    decoder.finish()
    counts = decoder.counts
    return sum(counts.frames.values()) >= 3 or counts.skipped_bytes < counts.total_bytes / 2


@dataclass(frozen=True)
class ReceiverStream:
    path: Path
    is_wide_text: bool  # NMEA in UTF-16, as PowerShell saves a program's output

    @classmethod
    def find(cls, path: Path, head: bytes) -> Self | None:
        if _holds_frames(head):
            return cls(path, False)
        if b"\0" in head and _holds_frames("\n".join(head_lines(head)).encode()):
            return cls(path, True)
        return None

    def decode(self, decoder: StreamDecoder, progress: Progress | None = None) -> Iterator[Record]:
        return chain.from_iterable(self._batches(decoder, progress))

    def find_date_s(self) -> float | None:
        """A time near the start. A decoder that begins with it keeps what comes before the first date."""
        decoder = StreamDecoder()
        with suppress(InputError):  # it comes again when the records are read
            for _ in self._batches(decoder, None):
                if decoder.time_s is not None:
                    break
        return decoder.start_s

    def _batches(self, decoder: StreamDecoder, progress: Progress | None) -> Iterator[list[Record]]:
        if self.is_wide_text:
            yield from (decoder.feed(line.encode() + b"\n") for _, line in Lines(self.path, progress))
        else:
            yield from self._feed_pieces(decoder, progress)
        yield decoder.finish()

    def _feed_pieces(self, decoder: StreamDecoder, progress: Progress | None) -> Iterator[list[Record]]:
        """The decoder looks at each byte, so it is given only the start of a long idle run."""
        was_idle = False
        for piece in read_pieces(self.path, progress):
            is_idle = _is_idle(piece)
            if is_idle and was_idle:
                decoder.counts.total_bytes += len(piece)
                decoder.counts.skipped_bytes += len(piece)
            else:
                yield decoder.feed(piece)
            was_idle = is_idle
