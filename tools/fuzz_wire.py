"""Fuzzes what a board reads, in memory, with atheris (the extra [fuzz]).

Usage: python -m tools.fuzz_wire TARGET SECONDS [SAMPLE...]

  decode    Receivers' logs. Each frame's length and checksum are mended, and the satellites' parity passes
  navigate  The same, and the records go to a navigator that has the first sample's ephemerides and epochs
  framing   The same frames, not mended, in chunks of any size
  entries   Board logs: their entries go through the intake, a navigator and the NMEA writer
  state     The files of a board's state/ folder
  can       No samples
  ntrip     No samples

Any exception is a finding. Each is printed once, and its input is left in the current folder.
"""

import contextlib
import json
import random
import re
import struct
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from unittest import mock

import atheris

from wayfix.navigator import Navigator  # not instrumented: that would cost more runs than it finds paths
from wayfix.records import BaseEpoch, Epoch, Fix, ImuSample, Record, WheelSample
from wayfix.settings import Settings
from wayfix.wire import checksums
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.source import Reading

atheris.instrument_imports(include=["wayfix.wire", "wayfix_hw"]).__enter__()  # for good: some load late

from wayfix.wire import bits, framing  # noqa: E402
from wayfix.wire.can import CanWheelDecoder  # noqa: E402
from wayfix.wire.counts import Counts  # noqa: E402
from wayfix.wire.nmea.writer import sentences  # noqa: E402
from wayfix.wire.stream import StreamDecoder  # noqa: E402
from wayfix_hw import entries, record_json  # noqa: E402
from wayfix_hw.boards.base import Board  # noqa: E402
from wayfix_hw.corrections.response import Response  # noqa: E402
from wayfix_hw.intake.intake import Intake  # noqa: E402
from wayfix_hw.storage.saved_state import SavedState  # noqa: E402
from wayfix_sim.formats.board_log import read_entries, read_header  # noqa: E402

Pieces = list[bytes]
Target = tuple[Callable[[Pieces], None], list[Pieces]]  # what to try, and the inputs to start from

_BETWEEN = b"<piece>"
_SAMPLE_BYTES = 600000
_MODES = ("filter", "ppp", "rtk", "single")
_ODD_FIELDS = [b"\0" * 8, b"\xff" * 8, b"\x80\0\0\0", b"\x7f\xff\xff\xff"]
_ODD_FIELDS += [struct.pack(form, value) for form in "fd" for value in (float("nan"), 3e38, 1e-38, 9e11, -1)]
_ODD_VALUES = [b"", *b'null true "" "x" [] [1] {} NaN 1e999 1e300 -1 0 0.5'.split(), b"9" * 400, b"[" * 5000]
_VALUE = re.compile(rb'-?\d[\d.e+-]*|"[^"]*"|\[[^][]*\]|null')


def _mutate(content: bytes, most_bytes: int, seed: int) -> bytes:
    """Mostly in place, since a byte more or less only shifts every field behind it."""
    chance, pieces = random.Random(seed), content.split(_BETWEEN)
    index, way = chance.randrange(len(pieces)), chance.random()
    piece = pieces[index] or b"\0"
    at = chance.randrange(min(len(piece), chance.choice((24, len(piece)))))
    if way < 0.1:
        pieces.insert(chance.randrange(len(pieces)), piece)
    elif way < 0.35:
        pieces[index] = atheris.Mutate(piece, len(piece) + 64)
    elif piece[9:].isascii() and (values := list(_VALUE.finditer(piece))):
        start, end = chance.choice(values).span()
        pieces[index] = piece[:start] + chance.choice(_ODD_VALUES) + piece[end:]
    else:
        field = chance.choice(_ODD_FIELDS) if way < 0.65 else chance.randbytes(chance.choice((1, 1, 2)))
        pieces[index] = (piece[:at] + field + piece[at + len(field) :])[: len(piece)]
    return _BETWEEN.join(pieces)[:most_bytes]


def _mend(frame: bytes) -> bytes:
    if frame.startswith(b"\xb5"):
        body = frame[2:4] + struct.pack("<H", len(frame[6:-2])) + frame[6:-2]
        return b"\xb5\x62" + body + struct.pack("<H", checksums.fletcher(body))
    if frame.startswith(b"\xd3"):
        body = b"\xd3" + struct.pack(">H", len(frame[3:-3])) + frame[3:-3]
        return body + checksums.crc24q(body).to_bytes(3, "big")
    if frame.startswith(b"\xaa"):
        body = b"\xaa\x44\xb5" + frame[3:6] + struct.pack("<H", len(frame[24:-4])) + frame[8:-4]
        return body + struct.pack("<I", checksums.crc32(body))
    if frame.startswith(b"$@"):
        frame += bytes(-len(frame) % 4)
        body = frame[4:6] + struct.pack("<H", len(frame)) + frame[8:]
        return b"$@" + struct.pack("<H", checksums.crc16(body)) + body
    return b"$%s*%02X" % (frame[1:-3], checksums.exclusive_or(frame[1:-3]))


def _pass_parity() -> None:
    def strip_parity(decoder: Any, words: bytes) -> bool:
        for index in range(10):
            bits.copy(words, 32 * index + 2, 24, decoder._subframe, 24 * index)
        return True

    mock.patch("wayfix.wire.navigation.lnav.Lnav._strip_parity", strip_parity).start()
    for module in ("navigation.beidou", "navigation.glonass"):
        mock.patch(f"wayfix.wire.{module}._has_parity", lambda *_: True).start()
    for module in ("navigation.inav", "navigation.cnav1", "services.pages"):
        mock.patch(f"wayfix.wire.{module}.crc24q", lambda _: 0).start()


def _frames(sample: Path) -> Pieces:
    frames: Pieces = []
    framer = framing.Framer(lambda _, frame: frames.append(bytes(frame)), Counts())
    framer.feed(b"".join(read_pieces(sample))[:_SAMPLE_BYTES])
    return frames


def _frame_seeds(samples: list[Path]) -> list[Pieces]:
    """The last few frames of each kind, and of each satellite's subframes, behind one with a date."""
    kinds: dict[object, Pieces] = {}
    for sample in samples:
        decoder, dating = StreamDecoder(corrections=True), b""
        for frame in _frames(sample):
            decoder.counts.frames.clear()
            decoder.counts.subframes.clear()
            decoder.feed(frame)
            dating = dating or (frame if decoder.time_s else b"")
            satellite = frame[6:9] if frame[0] == 0xB5 else frame[14:15]
            is_page = "HAS" in decoder.counts.subframes
            kind = (sample, *decoder.counts.frames, bool(decoder.counts.subframes) and (is_page or satellite))
            held = [*kinds.setdefault(kind, [])[1:], frame]
            kinds[kind] = [dating, *held[-16 if decoder.counts.subframes else -2 :]]
    return list(kinds.values())


def _navigate(navigator: Navigator, records: Iterable[Record]) -> None:
    for record in records:
        for solution in navigator.push(record):
            sentences(solution)
    navigator.finish()
    json.dumps([navigator.priors(), navigator.summary(), navigator.details()])


def _streams(samples: list[Path], navigates: bool) -> Target:
    decoder = StreamDecoder(corrections=True)
    known = decoder.feed(b"".join(_frames(samples[0])))
    before, *after = [each for each in known if isinstance(each, Epoch)][-3:] or [Epoch(0.0, [])]
    passing = (Epoch, Fix, ImuSample, WheelSample)
    sky = {(type(each), vars(each).get("satellite")): each for each in known if not isinstance(each, passing)}
    seeds = _frame_seeds(samples)
    _pass_parity()

    def attempt(frames: Pieces) -> None:
        stream, fresh = b"".join(map(_mend, frames)), StreamDecoder(decoder.time_s, 0.04, True)
        records = fresh.feed(stream) + fresh.finish()
        if navigates and records:
            mode = _MODES[checksums.crc32(stream) % len(_MODES)]
            epochs = [each for each in records if isinstance(each, Epoch) and mode == "rtk"]
            base = [BaseEpoch(each.time_s, each.observations, (-3.96e6, 3.35e6, 3.7e6)) for each in epochs]
            _navigate(Navigator({"gnss": {"mode": mode}}), [*sky.values(), before, *base, *records, *after])

    return attempt, seeds


def _framing(samples: list[Path]) -> Target:
    def attempt(chunks: Pieces) -> None:
        whole, cut = StreamDecoder(), StreamDecoder()
        records = whole.feed(b"".join(chunks)) + whole.finish()
        parts = [part for chunk in chunks for part in (chunk[:5], chunk[5:])]
        assert [record for part in parts for record in cut.feed(part)] + cut.finish() == records
        assert vars(cut.counts) == vars(whole.counts)

    return attempt, [seed[:4] for seed in _frame_seeds(samples)]


def _entries(samples: list[Path]) -> Target:
    setup = read_header(samples[0], samples[0].read_bytes()) or {}
    setup["rig"].setdefault("wheel", {}).update(can={"obd": True}, metres_per_pulse=0.04, window_s=0.5)
    seeds = []
    for sample in samples:
        read = read_entries(sample, Reading())
        packed = [struct.pack("<BI", each.kind, each.ticks) + bytes(each.payload) for each in read]
        seeds += [packed[at : at + 25] for at in range(0, min(len(packed), 500), 20)]

    def attempt(pieces: Pieces) -> None:
        intake, records = Intake(setup | {"start_time_s": setup["start_time_s"] or 1.4e9}), []
        for piece in (piece for piece in pieces if len(piece) >= 5):
            kind, ticks = struct.unpack_from("<BI", piece)
            entry = entries.unpack(entries.pack(kind % 12, ticks, piece[5:]))
            records += intake.take(entry.kind, entry.ticks, entry.payload) if entry else []
        _navigate(Navigator(setup["rig"], setup["priors"]), records)

    return attempt, seeds


def _state(samples: list[Path]) -> Target:
    """The samples are board.json, priors.json and then the navigation files."""
    card: dict[str, bytes] = {}
    mock.patch("wayfix_hw.storage.saved_state.os").start()
    mock.patch("wayfix_hw.storage.files.read", lambda path: card.get(Path(path).name)).start()
    mock.patch("wayfix_hw.storage.files.names_in", lambda _: list(card)[2:]).start()

    def attempt(pieces: Pieces) -> None:
        card.clear()
        card.update(zip(("board.json", "priors.json"), pieces, strict=False))
        card.update({str(at): entries.pack(entries.RECORD, 0, each) for at, each in enumerate(pieces[2:])})
        saved = SavedState(Board(), "", lambda _: None)
        rig = {"vehicle": {"warm_start": True}, "gnss": {"receiver": saved.receiver}}
        records = [record_json.decode(payload) for payload in saved.load_navigation()]
        start_s = saved.time_s or 1.4e9
        records += [ImuSample(start_s + step / 10, (0.0, 0.0, -9.8), (0.0, 0.0, 0.0)) for step in range(6)]
        records += [Fix(start_s + 0.5, 35.0, 139.0, 40.0), Epoch(start_s + 0.6, [])]
        _navigate(Navigator(rig, saved.load_priors()), records)

    contents = [sample.read_bytes() for sample in samples]
    return attempt, [contents[:2] + [content[entries.HEAD_BYTES : -4] for content in contents[2:]]]


def _can(_: list[Path]) -> Target:
    spans = {"id": 0xAA, "bytes": [[0, 4], [6, 8]], "scale_mps": 0.01}
    tables = (spans, spans | {"signed": True, "byte_order": "little"}, {"obd": True})
    rigs = [Settings({"wheel": {"can": table}}).wheel.can for table in tables]

    def attempt(frames: Pieces) -> None:
        for decoder in (CanWheelDecoder(rig) for rig in rigs if rig):
            for second, frame in enumerate(frames):
                can_id = int.from_bytes(frame[:4], "big")
                decoder.decode(second, can_id, frame[4:], can_id > 0x7FF)

    return attempt, [
        [b"\0\0\0\xaa12345678", b"\0\0\x07\xe8\x03\x41\x0d\x30", b"\x18\xda\xf1\x10\x03\x41\x0d\x30"]
    ]


def _ntrip(_: list[Path]) -> Target:
    def attempt(chunks: Pieces) -> None:
        response = Response()
        with contextlib.suppress(OSError):
            assert sum(len(response.feed(chunk)) for chunk in chunks) <= sum(map(len, chunks))

    chunked = [
        b"HTTP/1.1 200 OK\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n",
        b"3;a\r\n\xd3\0\0\r\n",
        b"0\r\n",
    ]
    table = [b"HTTP/1.1 200 OK\r\n", b"Content-Type: text/plain\r\nContent-Length: 1\r\n\r\n"]
    return attempt, [chunked, table, [b"ICY 200 OK\r\n", b"\xd3\0\0"], [b"HTTP/1.0 401 No\r\n"]]


_TARGETS: dict[str, Callable[[list[Path]], Target]] = {
    "decode": lambda samples: _streams(samples, navigates=False),
    "navigate": lambda samples: _streams(samples, navigates=True),
    "framing": _framing,
    "entries": _entries,
    "state": _state,
    "can": _can,
    "ntrip": _ntrip,
}


def main(target: str, seconds: str, *samples: str) -> None:
    (attempt, seeds), found = _TARGETS[target]([Path(sample) for sample in samples]), set()
    scratch = Path(tempfile.mkdtemp(prefix="fuzz-", dir="."))  # libFuzzer exits without cleaning up
    (corpus := scratch / "corpus").mkdir()
    for index, seed in enumerate(seeds):
        (corpus / str(index)).write_bytes(_BETWEEN.join(seed))

    def guarded(content: bytes) -> None:
        try:
            attempt(content.split(_BETWEEN))
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (place := f"{Path(frame.filename).name}-{frame.lineno}") not in found:
                found.add(place)
                (scratch / place).write_bytes(content)
                print(f"FINDING {scratch / place}\n{traceback.format_exc(-4)}", flush=True)

    limits = [f"-max_total_time={seconds}", "-max_len=30000", "-timeout=20", "-rss_limit_mb=1000"]
    atheris.Setup([sys.argv[0], str(corpus), *limits], guarded, custom_mutator=_mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in _TARGETS:
        sys.exit(__doc__)
    main(*sys.argv[1:])
