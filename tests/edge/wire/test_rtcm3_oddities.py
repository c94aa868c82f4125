"""RTCM 3 as stations and casters really send it."""

import itertools

import pytest
from pyrtcm import calc_crc24q

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, TOW_S, WEEK, legacy, msm, pack, rtcm
from tests.edge.wire.support import decode, decode_counted, read
from wayfix.geodesy.timescales import DAY_S, WEEK_S, from_calendar, from_week
from wayfix.records import Epoch

NUMBERS = {"G": 1077, "R": 1087, "E": 1097, "C": 1127}
AHEAD_OF_GPS_S = {"G": 0, "R": 10800 - 18, "E": 0, "C": -14}


def burst(tow_s, order, errors_s=(), ends_each=False):
    """One epoch, with each system's stamp ahead by its error."""
    stream = b""
    for system in order:
        stamp_s = (tow_s + AHEAD_OF_GPS_S[system] + dict(errors_s).get(system, 0)) % WEEK_S
        field = (stamp_s // DAY_S << 27 | stamp_s % DAY_S * 1000) if system == "R" else stamp_s * 1000
        stream += msm(NUMBERS[system], field, more=int(system != order[-1] and not ends_each))
    return stream


def sizes(stream, near_s=TIME_S):
    return [
        (epoch.time_s - from_week(WEEK, 0), len(epoch.observations))
        for epoch in decode(stream, Epoch, near_s)
    ]


@pytest.mark.parametrize("reserved", [1, 0x1E, 0x3F])
def test_reserved_header_bits_may_be_set(reserved):
    frame = msm(1077, TOW_S * 1000)
    body = bytes((0xD3, frame[1] | reserved << 2)) + frame[2:-3]
    assert decode(body + calc_crc24q(body).to_bytes(3, "big"), Epoch, TIME_S) == decode(frame, Epoch, TIME_S)


def test_a_caster_that_counts_in_them_agrees_with_convbin(data, tmp_path):
    stream, day_s = read(data / "sakai-drive/base.rtcm3"), from_calendar(2010, 2, 12)
    ours, counts = decode_counted(stream, day_s)
    ours = [record for record in ours if isinstance(record, Epoch)]
    assert (len(ours), counts.skipped_bytes) == (3047, 0)
    assert (
        support.assert_epochs_agree(ours, support.convbin(stream[:50000], "rtcm3", tmp_path, day_s)[0]) > 4000
    )


@pytest.mark.parametrize("first_s", [TOW_S, WEEK_S - 20])
@pytest.mark.parametrize(
    "errors_s",
    [{"C": 14}, {"C": -4}, {"R": 18}, {"R": -10800}, {"R": 18 - 10800}, {"R": -DAY_S}, {"E": -14}],
    ids=str,
)
def test_a_system_in_a_wrong_time_scale_joins_its_epoch(errors_s, first_s):
    times_s = range(first_s, first_s + 40)
    for order in ("GREC", "CERG", "RGCE", "ECGR"):
        stream = b"".join(burst(tow_s, order, errors_s) for tow_s in times_s)
        found, expected = sizes(stream, from_week(WEEK, first_s)), [(tow_s, 4) for tow_s in times_s]
        assert found[-38:] == expected[2:]
        assert found == expected or order[0] != "G"


@pytest.mark.parametrize("order", ["GC", "CG"])
def test_a_wrong_scale_shows_from_the_first_epoch_and_may_come_and_go(order):
    errors_s = [14, 14, 0, 0, 14, 0]
    stream = b"".join(burst(TOW_S + step, order, {"C": error_s}) for step, error_s in enumerate(errors_s))
    assert sizes(stream) == [(TOW_S + step, 2) for step in range(6)]
    assert decode_counted(stream, TIME_S)[1].restamped == 3


def test_a_wrong_scale_in_a_station_that_ends_each_system():
    stream = b"".join(burst(TOW_S + step, "GC", {"C": 14}, ends_each=True) for step in range(3))
    assert sizes(stream) == [(TOW_S, 1), (TOW_S + 1, 2), (TOW_S + 2, 2)]


def test_beidou_stamps_that_go_below_zero():
    stream = b"".join(msm(1077, tow_ms, 1) + msm(1127, tow_ms - 14000) for tow_ms in (0, 13000, 14000))
    assert sizes(stream, from_week(WEEK, 0)) == [(0, 2), (13, 2), (14, 2)]


@pytest.mark.parametrize("step_s", [4, 14, 18, 10800])
def test_intervals_and_gaps_as_long_as_a_time_scales_offset_are_left_alone(step_s):
    times_s = [TOW_S, TOW_S + step_s, TOW_S + 2 * step_s, TOW_S + 2 * step_s + 1, TOW_S + 3 * step_s + 1]
    for order in itertools.permutations("GREC"):
        stream = b"".join(burst(tow_s, order) for tow_s in times_s)
        assert sizes(stream) == [(tow_s, 4) for tow_s in times_s]


def _satellite(number, *second_band):
    return [(number, 6), (0, 1), (7654321, 24), (-4000, 20), (100, 7), (70, 8), (170, 8), *second_band]


def test_a_second_band_of_zeros_is_none():
    header, zeros = [(1004, 12), (1, 12), (TOW_S * 1000, 30), (0, 1), (2, 5), (0, 4)], [(0, 51)]
    (epoch,) = decode(rtcm(pack(*header, *_satellite(5, *zeros), *_satellite(43, (77, 51)))), Epoch, TIME_S)
    assert [(each.satellite, each.signal) for each in epoch.observations] == [("G05", "1C"), ("S23", "1C")]


def test_single_band_messages_agree_with_convbin(tmp_path):
    stream = rtcm(
        pack((1002, 12), (1, 12), (TOW_S * 1000, 30), (1, 1), (2, 5), (0, 4), *_satellite(5), *_satellite(6))
    )
    glonass = [(0, 1), (9, 5), (27654321, 25), (-4000, 20), (100, 7), (35, 7), (170, 8)]
    moscow_ms = (TOW_S - 18 + 10800) % DAY_S * 1000
    stream += rtcm(
        pack((1010, 12), (1, 12), (moscow_ms, 27), (0, 1), (2, 5), (0, 4), (5, 6), *glonass, (6, 6), *glonass)
    )
    theirs = support.convbin(stream, "rtcm3", tmp_path, TIME_S)[0]
    assert support.assert_epochs_agree(decode(stream, Epoch, TIME_S), theirs) == 4


def test_micropython_gives_the_same(board):
    stream = b"".join(burst(TOW_S + step, "CGR", {"C": 14, "R": 18}) for step in range(3))
    assert board.assert_same(stream + legacy(1004, (TOW_S + 3) * 1000), TIME_S)[1].restamped == 6
