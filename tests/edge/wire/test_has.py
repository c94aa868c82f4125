"""Galileo HAS and its page recovery."""

import math
import random
import re

import numpy as np
import pytest
from cssrlib import gnss
from cssrlib.cssr_has import cssr_has

from tests.edge.wire import support
from tests.edge.wire.corrections_support import BOTH_SERVICES, corrected, only, raw_block, sealed
from tests.edge.wire.frames import TIME_S, TOW_S, pack
from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection
from wayfix.wire.context import OWN_EPOCHS, SUBFRAMES
from wayfix.wire.services import reed_solomon
from wayfix.wire.services.has import Has
from wayfix.wire.stream import StreamDecoder


def _messages(monkeypatch, stream):
    """Each recovered message, with the records that it gave."""
    found, read = [], Has.read

    def watch(self, message):
        before = len(self._context.records)
        read(self, message)
        found.append((bytes(message), self._context.records[before:]))

    monkeypatch.setattr(Has, "read", watch)
    decoder = StreamDecoder(corrections=True)
    decoder.skip = OWN_EPOCHS | SUBFRAMES
    decoder.feed(stream)
    assert decoder.counts.malformed == 0
    return found


def test_recovered_messages_are_those_of_qzsl6tool(data, monkeypatch):
    theirs = re.findall(r"^0x(\w{200})", (data / BOTH_SERVICES).with_suffix(".e6b.txt").read_text(), re.M)
    ours = [message.hex() for message, _ in _messages(monkeypatch, support.read(data / BOTH_SERVICES))]
    assert [each[:200] for each in ours] == list(dict.fromkeys(theirs))  # it cuts long ones, and repeats them
    assert max(map(len, ours)) > 10 * 106


@pytest.mark.parametrize("name", [support.MOSAIC, support.WALK, BOTH_SERVICES])
def test_messages_agree_with_cssrlib(data, monkeypatch, name):
    theirs, compared = cssr_has(), 0
    theirs.msgtype = 1
    for message, records in _messages(monkeypatch, support.read(data / name)):
        if not records:
            continue
        theirs.decode_cssr(message)
        held = theirs.lc[0]
        assert {each.time_s % 3600 for each in records} == {theirs.toh}
        if orbits := only(OrbitCorrection, records):
            expected = {gnss.sat2id(key): (held.iode[key], *-value) for key, value in held.dorb.items()}
            expected = {name: value for name, value in expected.items() if not np.isnan(value).any()}
            assert {each.satellite: (each.issue, *each.offset_m) for each in orbits} == expected
        if clocks := only(ClockCorrection, records):
            expected = {gnss.sat2id(key): value for key, value in held.dclk.items() if not math.isnan(value)}
            ours = {each.satellite: each.offset_m for each in clocks if each.offset_m is not None}
            assert ours == pytest.approx(expected)
        for each in only(CodeBiases, records):
            values = held.cbias[gnss.id2sat(each.satellite)].items()
            expected = {
                key.str()[1:].replace("2P", "2W"): -value for key, value in values if not math.isnan(value)
            }
            assert each.biases_m == expected
        compared += len(records)
    assert compared > 150


@pytest.mark.parametrize("size", [1, 2, 17, 32])
def test_any_pages_of_the_code_recover_the_message(size):
    """Encoded by the remainder of a division by the generator polynomial, as the ICD defines the code."""
    chance = random.Random(size)
    column = [chance.randrange(256) for _ in range(size)] + [0] * (32 - size)
    word = column + _parity(column)
    numbers = chance.sample([each for each in range(1, 256) if reed_solomon.is_sent(each, size)], size)
    message = reed_solomon.recover({number: bytes([word[number - 1]] * 53) for number in numbers})
    assert message == bytes(np.repeat(column[:size], 53).tolist())


def _parity(column):
    powers = [1]
    while len(powers) < 255:
        powers.append(min(powers[-1] << 1, powers[-1] << 1 ^ 0x11D))
    logarithms = {value: exponent for exponent, value in enumerate(powers)}

    def times(a, b):
        return a and b and powers[(logarithms[a] + logarithms[b]) % 255]

    generator, rest = [1], column + [0] * 223
    for root in powers[1:224]:
        generator = [a ^ times(b, root) for a, b in zip([*generator, 0], [0, *generator], strict=True)]
    for at in range(32):
        rest[at : at + 224] = [a ^ times(b, rest[at]) for a, b in zip(rest[at:], generator, strict=False)]
    return rest[32:]


def _page(identity, blocks, *fields, mask=4, status=1, second=0):
    header = (0, 14), (status, 2), (1, 4), (identity, 5), (0, 5), (1, 8)
    start = ((TOW_S + second) % 3600, 12), (blocks, 6), (mask, 9), (3, 5)
    return raw_block(4024, 75, pack(*sealed([*header, *start, *fields])), 16, TOW_S + second)


def test_subsets_withdrawals_and_masks():
    mask = (1, 4), (2, 4), (0b111 << 37, 40), (1, 16), (0, 1), (0, 3), (0, 6)
    full = (5, 4), (1, 2), (100, 13), (200, 13), (-4096, 13)
    subset = (0, 4), (1, 4), (2, 4), (0, 2), (0b011, 3), (4095, 13), (-40, 13)
    stream = _page(1, 8, *full) + _page(2, 32 | 8, *mask, *full) + _page(2, 32 | 8, *mask, *full)
    stream += (
        _page(3, 8, *full, mask=5) + _page(3, 4, *subset, second=200) + _page(4, 0, status=3, second=201)
    )
    stream += _page(5, 8, *full, second=202)
    assert [
        (each.satellite, each.time_s - TIME_S, each.offset_m, each.valid_s) for each in corrected(stream)
    ] == [
        ("E01", 0, 0.5, 60),
        ("E02", 0, 1.0, 60),
        ("E02", 200, None, None),
        ("E03", 200, -0.1, 5),
        ("E01", 201, None, None),
        ("E03", 201, None, None),
    ]


def test_phase_biases_agree_with_cssrlib(monkeypatch):
    mask = (1, 4), (2, 4), (0b11 << 38, 40), (0b01001 << 11, 16), (0, 1), (0, 3), (0, 6)
    biases = (10, 4), (37, 11), (1, 2), (-120, 11), (0, 2), (-1024, 11), (0, 2), (5, 11), (3, 2)
    ((message, records),) = _messages(monkeypatch, _page(1, 32 | 1, *mask, *biases))
    theirs = cssr_has()
    theirs.msgtype = 1
    theirs.decode_cssr(message)
    assert [sorted(each.biases_m) for each in records] == [["1C", "5Q"], ["5Q"]]
    for each in records:
        values = theirs.lc[0].pbias[gnss.id2sat(each.satellite)].items()
        expected = {
            key.str()[1:]: -cycles * key.wavelength() for key, cycles in values if not math.isnan(cycles)
        }
        assert each.biases_m == pytest.approx(expected)
