"""Properties of the stream: chunking, damage and false lengths."""

import subprocess
import sys
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.edge.wire import frames, support
from tests.edge.wire.frames import TIME_S, rawx, reseal
from tests.edge.wire.support import decode_counted, read, split
from wayfix.wire import bits
from wayfix.wire.framing import BUFFER_BYTES
from wayfix.wire.stream import StreamDecoder

# Checksums of 8 or 16 bits let some random damage through, so the examples are the same on every run.
examples = settings(max_examples=150, deadline=None, derandomize=True)
noise = st.binary(max_size=12) | st.sampled_from([b"\xb5\x62", b"\xd3\x03", b"$@", b"$GP", b"\r\n", b"*"])


def _in_chunks(stream, sizes):
    decoder, records, at, turn = StreamDecoder(TIME_S), [], 0, 0
    while at < len(stream):
        size = sizes[turn % len(sizes)]
        records += decoder.feed(stream[at : at + size])
        at, turn = at + size, turn + 1
    return records + decoder.finish(), vars(decoder.counts)


def _damage(draw, frame):
    at = draw(st.integers(1, len(frame) - 1))
    how = draw(st.sampled_from(["flip", "drop", "insert", "cut"]))
    if how == "flip":
        return frame[:at] + bytes([frame[at] ^ draw(st.integers(1, 255))]) + frame[at + 1 :]
    rest = {"drop": frame[at + 1 :], "insert": draw(noise) + frame[at:], "cut": b""}
    return frame[:at] + rest[how]


def _draw_stream(draw, specimens):
    """A damaged stream, and the frames in it that are whole."""
    stream, intact = b"", []
    for index in draw(st.lists(st.integers(0, len(specimens) - 1), min_size=1, max_size=25)):
        if draw(st.booleans()):
            intact.append(specimens[index])
            stream += specimens[index]
        else:
            stream += _damage(draw, specimens[index]) + draw(noise)
    return stream, intact


@examples
@given(st.data(), st.lists(st.integers(1, 300), min_size=1, max_size=6))
def test_any_chunking_gives_the_same_records_and_counts(specimens, choices, sizes):
    stream = _draw_stream(choices.draw, specimens)[0]
    assert _in_chunks(stream, sizes) == _in_chunks(stream, [len(stream)])


@pytest.mark.parametrize("name", [support.F9P, support.STATION, support.F9R])
def test_a_recording_reads_the_same_in_odd_chunks(data, name):
    stream = read(data / name)
    assert _in_chunks(stream, [1, 2, 61, BUFFER_BYTES + 1, 7]) == _in_chunks(stream, [len(stream)])


@examples
@given(st.data())
def test_intact_frames_are_read_among_damaged_ones(specimens, choices):
    stream, intact = _draw_stream(choices.draw, specimens)
    found = iter(split(stream))
    assert all(frame in found for frame in intact)


@settings(examples, max_examples=600)
@given(st.data())
def test_any_content_under_a_right_checksum_is_read_or_counted(specimens, choices):
    frame = bytearray(specimens[choices.draw(st.integers(0, len(specimens) - 1))])
    for at, byte in choices.draw(st.lists(st.tuples(st.integers(6, 120), st.integers(0, 255)), max_size=8)):
        frame[at % (len(frame) - 6) + 6] = byte % 95 + 32 if frame[:2] == b"$G" else byte
    frame = reseal(frame[: choices.draw(st.integers(16, 200) | st.just(len(frame)))])
    after = frames.ubx(0x0501, b"\x06\x01")
    counts = decode_counted(frame + frame + after, TIME_S, metres_per_pulse=0.02)[1]
    assert counts.frames["UBX ACK-ACK"] == 1


@pytest.mark.parametrize(
    ("header", "delay_bytes"),
    [
        (b"\xb5\x62\x02\x15\xff\xff", 0),
        (b"\xb5\x62\x02\x15\x10\x08", 0),
        (b"\xb5\x62\x01\x07\x00\x01", 0),
        (b"\xb5\x62\x01\x35\x00\x10", 4104),
        (b"\xd3\x03\xff", 1029),
        (b"$@\0\0\xbb\x0f\xfc\xff", 0),
        (b"$@\0\0\xbb\x0f\x00\x20", BUFFER_BYTES),
        (b"\xaa\x44\xb5\0\x0c\0\x04\x28", 0),
        (b"$GPGGA,no end", 0),
    ],
)
def test_a_false_length_delays_by_a_bounded_count_and_loses_nothing(header, delay_bytes):
    decoder, count = StreamDecoder(), delay_bytes // len(rawx()) + 1
    assert len(decoder.feed(header + rawx() * count)) == count
    assert decoder.counts.skipped_bytes == len(header)


def test_false_lengths_take_no_memory():
    decoder, chunk = (
        StreamDecoder(),
        b"\xb5\x62\x02\x15\xff\xff$@\0\0\xbb\x0f\x00\x20\xd3\x03\xff" + bytes(900),
    )
    StreamDecoder().feed(chunk * 30)  # so that no import is counted
    tracemalloc.start()
    for _ in range(30):
        decoder.feed(chunk)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 4000


def test_counts_tell_what_happened():
    damaged = rawx()[:-1] + b"\0"
    stream = b"junk" + rawx() + damaged + frames.nmea("GPGSV,1,1,0", "PUBX,00") + frames.ubx(0x0135, bytes(8))
    counts = decode_counted(stream)[1]
    assert counts.frames == {"UBX RXM-RAWX": 1, "NMEA GSV": 1, "NMEA PUBX": 1, "UBX 01-35": 1}
    assert (counts.total_bytes, counts.skipped_bytes, counts.bad_checksums) == (
        len(stream),
        4 + len(damaged),
        1,
    )


def test_what_a_stream_does_not_hold_is_not_imported():
    script = (
        "import sys; from wayfix.wire.stream import StreamDecoder; "
        "StreamDecoder().feed(sys.stdin.buffer.read()); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], input=rawx(), capture_output=True, check=True
    ).stdout
    assert b"wire.ubx.observations" in loaded
    assert not any(b"wire." + name in loaded for name in b"rtcm3 sbf nmea navigation ubx.sensors".split())


@examples
@given(st.binary(min_size=16, max_size=16), st.integers(0, 60), st.integers(1, 64), st.integers(0, 60))
def test_bit_fields_are_slices_of_the_binary_text(source, start, count, at):
    digits, target = (
        format(int.from_bytes(source, "big"), "0128b")[start : start + count],
        bytearray(b"\xff" * 16),
    )
    assert bits.unsigned(source, start, count) == int(digits, 2)
    assert bits.signed(source, start, count) == int(digits, 2) - (int(digits[0]) << count)
    bits.copy(source, start, count, target, at)
    assert format(int.from_bytes(target, "big"), "0128b") == ("1" * at + digits).ljust(128, "1")
