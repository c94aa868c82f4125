"""Corrections under real MicroPython, and under damage."""

import random
import struct

import pytest

from tests.edge.wire import support
from tests.edge.wire.board import Board
from tests.edge.wire.corrections_support import (
    AIRA,
    AIRA_DAY_S,
    BOTH_SERVICES,
    b2b_block,
    raw_block,
    sealed,
    unicore,
)
from tests.edge.wire.frames import TIME_S, TOW_S, pack, reseal, rtcm
from tests.edge.wire.test_unicore import b2b_frames, crowded_frame, ephemeris_frames, epoch_frame
from wayfix.records import Correction
from wayfix.wire.context import OWN_EPOCHS, RTCM_EPOCHS
from wayfix_hw.intake.intake import Intake


def _assert_same(board, stream, near_time_s=None):
    skip = OWN_EPOCHS | RTCM_EPOCHS if len(stream) > 200000 else 0
    records, counts = board.assert_same(stream, near_time_s, corrections=True, skip=skip)
    assert any(isinstance(record, Correction) for record in records)
    return counts


def test_other_modes_import_none_of_it(data):
    with Board() as fresh:
        fresh.measure(support.read(data / BOTH_SERVICES)[:4000] + support.read(data / AIRA)[:4000])
        modules = " ".join(fresh.fetch("list(sys.modules)"))
    assert "sbf.reader" in modules
    assert not any(word in modules for word in ("sbf.corrections", "services", "ssr", "cnav1", "unicore"))


@pytest.mark.parametrize("mode", ["filter", "ppp"])
def test_the_logger_decodes_them_in_ppp_mode_only(data, mode):
    records = []
    Intake({"rig": {"gnss": {"mode": mode}}}).receiver.take(0.0, support.read(data / BOTH_SERVICES), records)
    assert bool(records) == (mode == "ppp")


@pytest.mark.parametrize(
    ("name", "size", "near_time_s"),
    [(AIRA, 9000, AIRA_DAY_S), (BOTH_SERVICES, None, None), (support.WALK, 600000, None)],
)
def test_recordings_give_the_same_records(board, data, name, size, near_time_s):
    _assert_same(board, support.read(data / name)[:size], near_time_s)


def _noise(chance):
    """Random content under right checksums, in every kind of message."""
    for step in range(400):
        number = chance.choice([*range(1057, 1069), *range(1240, 1264)])
        head = (
            pack((number, 12), (TOW_S, 20)) if step % 2 else pack((4076, 12), (step % 120, 11), (TOW_S, 20))
        )
        yield rtcm(head + chance.randbytes(chance.randrange(200)))
        yield b2b_block(59, [(1 + step % 4, 6), (chance.getrandbits(456), 456)], TOW_S + step)
        header = (0, 14), (1, 2), (1, 4), (step % 32, 5), (0, 5), (1, 8)
        mask = (step, 12), (32 | step % 32, 6), (0, 14), (1, 4), (2, 4), (step, 40)
        yield raw_block(
            4024, 75, pack(*sealed([*header, *mask, (chance.getrandbits(344), 344)])), 16, TOW_S + 9 * step
        )


def test_damage_never_raises_and_gives_the_same(board, data):
    chance = random.Random(1)
    frames = [epoch_frame(), *b2b_frames(), *(frame for _, frame in ephemeris_frames(data))]
    stream = b"".join(frames) + crowded_frame(300) + b"".join(_noise(chance))
    for frame in frames * 12:
        payload = bytearray(frame[24:-4])
        at = chance.randrange(len(payload) - 8)
        payload[at : at + 8] = chance.choice([b"\xff" * 8, chance.randbytes(8)])
        size = chance.choice([None, None, chance.randrange(len(payload))])
        stream += unicore(struct.unpack_from("<H", frame, 4)[0], bytes(payload[:size]), TIME_S)
    stream += b"".join(reseal(frame[:40]) for frame in support.split(support.read(data / BOTH_SERVICES))[:20])
    assert _assert_same(board, stream, TIME_S).malformed > 100


@pytest.mark.parametrize(("name", "size", "seconds"), [(AIRA, 29000, 100), (BOTH_SERVICES, None, 31)])
def test_memory(board, data, name, size, seconds):
    live_bytes, garbage_bytes = board.measure(support.read(data / name)[:size], AIRA_DAY_S, corrections=True)
    print(f"{name}: {live_bytes} B live, {garbage_bytes // seconds} B of garbage a second")
    assert live_bytes < 18000
    assert garbage_bytes / seconds < 20000
