"""RTCM 3 SSR and IGS SSR."""

from contextlib import suppress

import pytest
from pyrtcm import RTCMReader, RTCMTypeError

from tests.edge.wire.corrections_support import AIRA, AIRA_DAY_S, corrected, only
from tests.edge.wire.frames import TIME_S, TOW_S, pack, rtcm
from tests.edge.wire.support import decode_counted, read, split
from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection, PhaseBiases
from wayfix.geodesy.timescales import DAY_S, WEEK_S, from_calendar
from wayfix.wire.context import CORRECTIONS
from wayfix.wire.stream import StreamDecoder

_MADOCA = "receiver-logs/20210101jaxamdc.rtcm"
_HALF_INTERVALS_S = (0, 1, 2.5, 5, 7.5, 15, 30)


def _column(message, *names):
    """A repeated field of pyrtcm's, under whichever of these names it has."""
    return [value for key, value in vars(message).items() if key.split("_")[0] in names]


def _compare(frame, near_s):
    theirs, ours = RTCMReader.parse(frame), corrected(frame, near_s)
    numbers = _column(theirs, "DF068", "DF384", "DF252", "DF488", "IDF011")
    orbits, clocks, biases = (only(kind, ours) for kind in (OrbitCorrection, ClockCorrection, CodeBiases))
    for records in (orbits, clocks):
        assert [int(each.satellite[1:]) for each in records] in ([], [int(each) for each in numbers])
    issues = [each & 0x7F for each in _column(theirs, "DF392")]
    assert [each.issue for each in orbits] == issues + _column(theirs, "DF071", "DF459", "DF471", "IDF012")
    lead_s = _HALF_INTERVALS_S[_column(theirs, "DF391", "IDF004")[0]] if orbits or clocks else 0
    for axis in range(3):
        offsets_mm = [-1e3 * (each.offset_m[axis] + lead_s * each.rate_mps[axis]) for each in orbits]
        assert offsets_mm == pytest.approx(_column(theirs, f"DF{365 + axis}", f"IDF0{13 + axis}"), abs=1e-6)
        rates = [-1e3 * each.rate_mps[axis] for each in orbits]
        assert rates == pytest.approx(_column(theirs, f"DF{368 + axis}", f"IDF0{16 + axis}"))
    offsets_mm = [1e3 * (each.offset_m + lead_s * each.rate_mps) for each in clocks]
    assert offsets_mm == pytest.approx(_column(theirs, "DF376", "IDF019"), abs=1e-6)
    values = iter(_column(theirs, "DF383", "IDF025"))
    assert all(
        any(abs(bias + value) < 1e-9 for value in values) for b in biases for bias in b.biases_m.values()
    )
    assert len(biases) == sum(map(bool, _column(theirs, "DF379", "IDF023")))
    return len(ours)


@pytest.mark.parametrize(
    "name",
    [
        AIRA,
        _MADOCA,
        "receiver-logs/pyrtcm_pygpsdata-1240-1264.log",
        "receiver-logs/pyrtcm_pygpsdata-NTRIP-4076.log",
    ],
)
def test_recordings_agree_with_pyrtcm(data, name):
    compared = 0
    for frame in split(read(data / name)[:12000]):
        with suppress(RTCMTypeError):  # it lacks the early QZSS draft
            compared += _compare(frame, AIRA_DAY_S) if len(frame) > 8 else 0
    assert compared > 300


def test_all_time_scales_meet(data):
    records = corrected(read(data / _MADOCA)[:2100], from_calendar(2021, 1, 1))
    orbits = only(OrbitCorrection, records)
    assert {each.satellite[0] for each in orbits[:46]} == set("GRJ")
    assert {each.time_s for each in orbits[:46]} == {from_calendar(2020, 12, 31, 23, 59, 25)}
    beidou = rtcm(pack((1259, 12), (TOW_S - 14, 20), (0, 29), (1, 6), (19, 6), (5, 22), (0, 48)))
    assert corrected(beidou, TIME_S)[0].time_s == TIME_S


def test_a_repeated_signal_number_does_not_replace_the_first(data):
    biases = next(
        each
        for each in only(CodeBiases, corrected(read(data / AIRA)[:4000], AIRA_DAY_S))
        if each.satellite == "G01"
    )
    assert abs(biases.biases_m["1C"] - biases.biases_m["1W"]) < 0.3


def _clock(number, tow_s, *values, interval=0, set_issue=3):
    head = (number, 12), (tow_s, 20), (interval, 4), (0, 1), (set_issue, 4), (0, 20), (1, 6), (7, 6)
    return rtcm(pack(*head, *zip(values, (22, 21, 27), strict=False)))


def test_a_polynomial_is_about_the_middle_of_its_interval():
    (clock,) = corrected(_clock(1058, TOW_S, 10000, 1000, 5000, interval=3), TIME_S)
    assert clock.time_s == TIME_S
    assert clock.offset_m + 5 * clock.rate_mps + 25 * clock.acceleration_mps2 == pytest.approx(1.0)
    assert clock.rate_mps + 10 * clock.acceleration_mps2 == pytest.approx(0.001)


def test_high_rate_clocks_go_on_top_of_the_polynomial():
    stream = _clock(1062, TOW_S - 1, 5) + _clock(1058, TOW_S, 10000, 1000, 0)
    stream += _clock(1062, TOW_S + 2, 100) + _clock(1062, TOW_S + 3, -100)
    stream += _clock(1062, TOW_S + 4, 1, set_issue=4) + _clock(1062, TOW_S + 999, 1)
    assert [each.offset_m for each in corrected(stream, TIME_S)] == pytest.approx([1.0, 1.012, 0.993])


def test_a_stream_of_corrections_alone_keeps_its_week():
    stream = b"".join(_clock(1058, (TOW_S + day * DAY_S) % WEEK_S, 1, 0, 0) for day in range(9))
    assert corrected(stream, TIME_S)[-1].time_s == TIME_S + 8 * DAY_S


def test_nothing_is_decoded_unless_asked_for():
    frame, decoder = _clock(1058, TOW_S, 1, 0, 0), StreamDecoder(TIME_S, corrections=True)
    decoder.skip = CORRECTIONS
    assert decode_counted(frame, TIME_S)[0] == decoder.feed(frame) == []
    assert decode_counted(frame, corrections=True)[1].undated == 1


def _phase_biases(*head):
    """Of G05: 1C gives integers, and 2W does not."""
    fields = [
        *head,
        (int(TOW_S), 20),
        (2, 4),
        (0, 1),
        (3, 4),
        (0, 20),
        (3, 2),
        (1, 6),
        (5, 6),
        (2, 5),
        (99, 17),
    ]
    for signal, is_integer, bias in ((0, 1, -1234), (11, 0, 77)):
        fields += [(signal, 5), (is_integer, 1), (2, 2), (9, 4), (bias, 20)]
    return rtcm(pack(*fields))


def test_phase_biases_agree_with_pyrtcm_in_both_forms():
    frame = _phase_biases((4076, 12), (1, 3), (26, 8))
    theirs, (ours,) = RTCMReader.parse(frame), corrected(frame, TIME_S)
    assert _column(theirs, "IDF029") == [1, 0]
    expected_m = pytest.approx({"1C": -_column(theirs, "IDF028")[0]})
    assert ours == PhaseBiases("ssr", "G05", int(TIME_S), expected_m, _column(theirs, "IDF031")[0])
    assert corrected(_phase_biases((1265, 12)), TIME_S) == [ours]
