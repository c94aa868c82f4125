"""SBF against pysbf2 and convbin, and the cases that no recording holds."""

import math
import struct

import pytest
from pysbf2 import SBFReader
from pysbf2.sbftypes_decodes import SIGNAL_TYPE

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, pack, reseal, sbf
from tests.edge.wire.support import EPHEMERIS, decode, decode_counted, read, split
from wayfix.geodesy.timescales import from_week, to_week
from wayfix.gnss.signals import frequency_hz
from wayfix.records import LOCK_LOST, Epoch, Fix
from wayfix.wire.stream import StreamDecoder


def _carrier_hz(item):
    return frequency_hz(item.satellite[0], item.signal[0], item.channel)


def _measurements(stream):
    return [frame for frame in split(stream) if int.from_bytes(frame[4:6], "little") & 0x1FFF == 4027]


@pytest.mark.parametrize("name", [support.MOSAIC_EPOCH, support.MOSAIC])
def test_observations_agree_with_pysbf2(data, name):
    for frame in _measurements(read(data / name)[:40000]):
        (epoch,), peer = decode(frame, Epoch), SBFReader.parse(frame)
        field, ours = vars(peer), iter(epoch.observations)
        assert epoch.time_s == from_week(peer.WNc, peer.TOW / 1000)
        for row in (f"_{index:02d}" for index in range(1, peer.N1 + 1)):
            first = next(ours)
            assert first.code_m == pytest.approx(field["CodeMSB" + row] + field["CodeLSB" + row], abs=1e-6)
            assert first.doppler_hz == pytest.approx(field["Doppler" + row])
            _assert_signal_agrees(first, field, row, field["CarrierMSB" + row])
            for cell in (f"{row}_{index:02d}" for index in range(1, field["N2" + row] + 1)):
                item = next(ours)
                high_m = (field["CodeOffsetMSB" + cell] + 262.144) % 524.288 - 262.144  # it has no sign there
                assert item.code_m - first.code_m == pytest.approx(
                    high_m + field["CodeOffsetLSB" + cell], abs=1e-6
                )
                high_hz = (field["DopplerOffsetMSB" + cell] + 104.8576) % 209.7152 - 104.8576
                scaled_hz = first.doppler_hz * _carrier_hz(item) / _carrier_hz(first)
                assert item.doppler_hz == pytest.approx(
                    scaled_hz + high_hz + field["DopplerOffsetLSB" + cell]
                )
                _assert_signal_agrees(item, field, cell, field["CarrierMSB" + cell] * 65.536)
        assert next(ours, None) is None


def _assert_signal_agrees(item, field, suffix, high_cycles):
    number = field["SigIdxLo" + suffix]
    number = 32 + field["SigIdxHi" + suffix] if number == 31 else number
    assert item.signal in (SIGNAL_TYPE[number][3] or "6L")  # it has no name for QZSS L6
    assert item.cn0_dbhz == field["CN0" + suffix] + (0 if number in (1, 2) else 10)
    if item.phase_cycles is None:
        assert (high_cycles, field["CarrierLSB" + suffix]) == (pytest.approx(-128 * 65.536), 0)
    else:
        code_cycles = item.code_m * _carrier_hz(item) / 299792458
        assert item.phase_cycles - code_cycles == pytest.approx(
            high_cycles + field["CarrierLSB" + suffix], abs=1e-5
        )


def test_lock_is_lost_only_when_the_lock_time_says_so(data):
    first, second = _measurements(read(data / support.MOSAIC)[:40000])[:2]
    assert not any(item.lock & LOCK_LOST for item in decode(first + second, Epoch)[1].observations[:9])
    relocked = reseal(second[:36] + b"\0\0" + second[38:])
    assert decode(first + relocked, Epoch)[1].observations[0].lock == LOCK_LOST


def test_scrambled_measurements_are_refused(data):
    (frame,) = _measurements(read(data / support.MOSAIC_EPOCH))
    records, counts = decode_counted(reseal(frame[:17] + b"\x80" + frame[18:]))
    assert (records, counts.malformed) == ([], 1)


def _pvt(mode=1, error=0, north_mps=1.5):
    content = struct.pack(
        "<BBdddfffffdf", mode, error, 0.6, -2.1, 120.5, 40, north_mps, -2.5, 0.5, 0, 0.25, 0
    )
    return sbf(4007 | 2 << 13, content + bytes(18) + struct.pack("<HHB", 300, 500, 0))


def test_a_fix_agrees_with_pysbf2():
    (fix,), peer = decode(_pvt(), Fix), SBFReader.parse(_pvt())
    assert fix == Fix(
        TIME_S - peer.RxClkBias / 1000,
        math.degrees(peer.Latitude),
        math.degrees(peer.Longitude),
        peer.Height,
        pytest.approx(peer.HAccuracy / math.sqrt(8)),
        pytest.approx(peer.VAccuracy / 2),
        peer.Vn,
        peer.Ve,
        -peer.Vu,
    )
    assert (fix.status, fix.satellites, fix.geoid_height_m) == ("single", peer.NrSV, peer.Undulation)


def test_what_a_fix_does_not_know_is_left_out():
    assert decode(_pvt(mode=0) + _pvt(error=1), Fix) == []
    (fix,) = decode(_pvt(mode=0x81, north_mps=-2e10), Fix)
    assert (fix.height_m, fix.velocity_north_mps) == (None, None)


def test_recorded_subframes_of_four_systems_pass_their_parity(data):
    counts = decode_counted(read(data / support.MOSAIC_SUBFRAMES))[1]
    assert (counts.subframes, counts.bad_subframes) == ({"LNAV": 1, "INAV": 1, "D1/D2": 1, "GLONASS": 1}, 0)


def _as_block(frame, time_s):
    gnss, number, _, slot, count = frame[6:11]
    words, (week, tow_s) = struct.unpack_from(f"<{count}I", frame, 14), to_week(time_s)
    if gnss == 3:
        bits = pack(*((word, 30) for word in words), (0, 20))
        block, svid, source, words = 4047, number + 140, 28, struct.unpack(">10I", bits)
    elif gnss == 6:
        block, svid, source, words = 4026, number + 37, 8, words[:3]
    else:
        block, svid, source, words = 4066, number + 180, 6, [word & 0x3FFFFFFF for word in words]
    content = bytes((svid, 1, 0, source, slot + 1, 0)) + struct.pack(f"<{len(words)}I", *words)
    return sbf(block, content, round(tow_s), week)


def test_real_subframes_in_made_up_blocks_agree_with_convbin(data, tmp_path):
    """No SBF recording holds whole GLONASS, BeiDou or QZSS ephemerides, so a u-blox's are repacked."""
    decoder, stream = StreamDecoder(), b""
    for frame in split(read(data / support.F9P)):
        decoder.feed(frame)
        if decoder.time_s and frame[2:4] == b"\x02\x13" and frame[6] in (3, 5, 6) and frame[8] == 0:
            stream += _as_block(frame, decoder.time_s)
    ours, theirs = decode(stream, EPHEMERIS), support.convbin(stream, "sbf", tmp_path)[1]
    from_ubx = [
        record for record in decode(read(data / support.F9P), EPHEMERIS) if record.satellite[0] in "CJR"
    ]
    assert support.assert_ephemerides_agree(ours, from_ubx) == len(ours) == 21
    assert support.assert_ephemerides_agree(ours, theirs) >= 9  # version 2.4.3 reads only the GLONASS ones
