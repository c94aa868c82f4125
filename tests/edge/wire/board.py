"""The stream decoder under real MicroPython."""

import pytest

from wayfix.wire.stream import StreamDecoder
from wayfix_sim.runtime.micropython import MicroPython

_CHUNK_BYTES = 4000
_SETUP = """
import sys
from wayfix.wire.stream import StreamDecoder

def plain(records):
    return [(type(record).__name__, record.__dict__) for record in records]

def feed(chunk):
    return plain(decoder.feed(chunk))

def discard(chunk):
    decoder.feed(chunk)
"""


def _chunks(stream):
    return [stream[at : at + _CHUNK_BYTES] for at in range(0, len(stream), _CHUNK_BYTES)]


class Board(MicroPython):
    def __enter__(self):
        super().__enter__().run(_SETUP)
        return self

    def assert_same(self, stream, near_time_s=None, corrections=False, skip=0):
        """Gives the records and the counts, which are the same on both runtimes."""
        self.run(f"decoder = StreamDecoder({near_time_s}, 0.02, {corrections})\ndecoder.skip = {skip}")
        theirs = [item for chunk in _chunks(stream) for item in self.apply("feed", chunk)]
        theirs += self.fetch("plain(decoder.finish())")
        decoder = StreamDecoder(near_time_s, 0.02, corrections)
        decoder.skip = skip
        records = decoder.feed(stream) + decoder.finish()
        assert self.fetch("decoder.counts.__dict__") == vars(decoder.counts)
        assert len(theirs) == len(records) > 0
        for (name, fields), record in zip(theirs, records, strict=True):
            if name == "Fix":  # the last bit of a sine, or of a number read from text, is the runtime's own
                fields = {
                    key: pytest.approx(value, rel=1e-15, abs=1e-14) if type(value) is float else value
                    for key, value in fields.items()
                }
            assert (name, fields) == (type(record).__name__, vars(record))
        return records, decoder.counts

    def measure(self, stream, near_time_s=None, corrections=False):
        """The bytes of the decoder's live heap at the end, and of all its garbage."""
        self.run(f"decoder = StreamDecoder({near_time_s}, None, {corrections})")
        garbage_bytes = 0
        for chunk in _chunks(stream):
            self.call("discard", chunk)
            garbage_bytes += self.garbage_bytes
        with_decoder_bytes = self.live_heap_bytes()
        self.run("decoder = None")
        return with_decoder_bytes - self.live_heap_bytes(), garbage_bytes
