"""The exact numbers, and the decoders and writers that use them, under rounding to single precision."""

import json
import math
import struct
from fractions import Fraction

import numpy as np
import pytest

from wayfix.geodesy.timescales import from_calendar, from_week
from wayfix.records import Fix, Solution
from wayfix.wire.nmea.writer import sentences
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.board.receiver_frames import frame_of
from wayfix_sim.runtime import rounding
from wayfix_sim.runtime.single import SinglePrecision

WEEK_END_S = from_week(2400, 0.0)
PLACES = [
    (35.6812345, 139.7671234),
    (-33.8567844, -179.9999999),
    (-0.0000003, 179.9999998),
    (64.1, -0.0000011),
]


@pytest.fixture(scope="module")
def single():
    return SinglePrecision()


def computed(source):
    scope = {"__builtins__": __builtins__ | rounding.BUILTINS} | rounding.MODULES
    exec(rounding.compile_rounding(source, "test"), scope)
    return scope["x"]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x = 16777216.0 + 1.0 - 16777216.0", 0.0),
        ("x = 1400000063 - 1400000000.0", 0.0),
        ("x = [1e8]; x[0] += 3.0; x = x[0] - 1e8", 0.0),
        ("x = sum([1e8, 3.0, -1e8])", 0.0),
        ("x = 1e30 * 1e30", math.inf),
        ("x = 1 / 3", float(np.float32(1 / 3))),
        ("x = math.sqrt(2)", float(np.float32(2**0.5))),
        ("x = json.loads('139.76712345')", float(np.float32(139.76712345))),
        ("x = (numpy.array([1e8]) + numpy.ones(1))[0] - 1e8", 0.0),
        ("x = 2**40 + 1", 2**40 + 1),
    ],
)
def test_every_operation_rounds(source, expected):
    assert computed(source) == expected


def test_a_time_counts_steps_exactly_for_a_day(single):
    exact = single.module("wayfix.exact")
    time = exact.seconds(int(WEEK_END_S) + 86399, 0.93)
    assert single.outward((time * 10 + 1.5) // 1 / 10) == pytest.approx(WEEK_END_S + 86400, abs=1e-6)
    assert single.outward(time * 2.5 // 1 / 2.5) == pytest.approx(WEEK_END_S + 86399.6, abs=1e-6)
    assert time + 0.25 - time == pytest.approx(0.25, abs=1e-6)
    assert time - 1e-4 < time < time + 1e-4
    assert Fraction(repr(time)) == int(WEEK_END_S) + Fraction("86399.93")


def test_an_angle_crosses_the_date_line(single):
    exact = single.module("wayfix.exact")
    west = exact.radians(exact.angle(1799999990, 10000000))
    east = west + math.radians(3e-6)
    assert single.outward(exact.degrees(east)) == pytest.approx(-179.999998, abs=1e-11)
    assert east - west == pytest.approx(math.radians(3e-6), rel=1e-6)


def test_a_place_on_the_date_line_stays_exact():
    copy = SinglePrecision()
    exact, displace = copy.module("wayfix.exact"), copy.module("wayfix.geodesy.earth").displace
    longitude = exact.radians(exact.angle(-180, 1))
    type(longitude).each *= 1 + 2e-7  # MicroPython 1.24 reads the constant as a little larger
    assert displace((0.3, longitude, 0.0), (0.0, 0.01, 0.0))[1] - longitude == pytest.approx(
        1.64e-9, rel=0.01
    )


@pytest.mark.parametrize("place", PLACES)
def test_records_have_the_same_exact_forms_in_both_precisions(single, place):
    fix = Fix(WEEK_END_S - 0.25, *place, 10.0)
    twin = single.inward(fix)
    assert twin.exact_time() == fix.exact_time() == (WEEK_END_S - 1, 0.75)
    assert list(map(sum, twin.exact_place())) == pytest.approx(list(map(sum, fix.exact_place())), abs=1e-6)


def _solution(time_s, place):
    return Solution(time_s, *place, 41.0, "filter", 2.0, 9, (0.5, 0.5, 1.0), (3.0, 4.0, 0.0))


def _parts(fix):
    """NAV-SOL for the date, and NAV-HPPOSLLH."""
    from wayfix.wire.ubx.configure import frame

    week, tow_s = divmod(fix.time_s, 604800)
    tow_ms, place = round(tow_s * 1000), (round(fix.longitude_deg * 1e7), round(fix.latitude_deg * 1e7))
    solution = struct.pack("<IihBB", tow_ms, 0, int(week), 3, 13).ljust(52, b"\0")
    return frame(0x0106, solution) + frame(
        0x0114, struct.pack("<4xI4i4bII", tow_ms, *place, 0, 0, 7, -9, 0, 0, 90, 90)
    )


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("form", ["NAV-PVT", "parts", "NMEA"])
@pytest.mark.parametrize(
    "start_s", [WEEK_END_S - 0.3, from_calendar(2026, 1, 1) + 17.7]
)  # then UTC's midnight
def test_fixes_are_decoded_as_in_double_precision(single, place, form, start_s):
    fixes = [Fix(start_s + step / 10, *place, 41.0) for step in range(7)]
    encode = {"NAV-PVT": lambda fix: frame_of(fix, 1.0), "parts": _parts}.get(form)
    data = b"".join(encode(fix) if encode else sentences(_solution(fix.time_s, place)) for fix in fixes)
    double, rounded = StreamDecoder(), single.module("wayfix.wire.stream").StreamDecoder()
    ours, theirs = double.feed(data) + double.finish(), single.outward(rounded.feed(data) + rounded.finish())
    assert len(ours) == len(theirs) == 7
    for our, their in zip(ours, theirs, strict=True):
        assert their.time_s == pytest.approx(our.time_s, abs=5e-6)
        assert (their.latitude_deg, their.longitude_deg) == pytest.approx(
            (our.latitude_deg, our.longitude_deg), abs=1e-11
        )


@pytest.mark.parametrize("place", PLACES)
def test_nmea_is_written_as_in_double_precision(single, place):
    solution = _solution(from_calendar(2026, 1, 1) + 17.99, place)
    assert single.module("wayfix.wire.nmea.writer").sentences(single.inward(solution)) == sentences(solution)


def test_raw_measurements_are_counted_and_not_decoded(single, data):
    decoder = single.module("wayfix.wire.stream").StreamDecoder()
    records = single.outward(decoder.feed((data / "backyard-walk/rover.ubx").read_bytes()[:200000]))
    assert decoder.counts.frames["UBX RXM-RAWX"] > 10
    assert "Fix" in {type(each).__name__ for each in records}
    assert not {type(each).__name__ for each in records} & {"Epoch", "KeplerEphemeris"}


@pytest.mark.parametrize("indent", [None, 2])
def test_stored_times_and_places_keep_their_digits(single, indent):
    pose = {"latitude_deg": {"sigma": 0.5, "value": -0.000012345}, "longitude_deg": {"value": 139.767123456}}
    stored = {"gps_time_s": 1451520000.25, "start_time_s": None, "values": pose, "name": 'a "time_s" b'}
    exact_json = single.module("wayfix_hw.exact_json")
    again = json.loads(exact_json.dumps(exact_json.loads(json.dumps(stored, indent=indent).encode())))
    assert again["values"]["latitude_deg"].pop("value") == pytest.approx(
        pose["latitude_deg"].pop("value"), abs=1e-11
    )
    assert again == stored


def test_the_boards_clock_keeps_a_millisecond_for_a_day(single):
    exact, clock = (
        single.module("wayfix.exact"),
        single.module("wayfix_hw.intake.clock").BoardClock(None, 0.05),
    )

    def local_s(second):
        return single.inward(second * (1 + 40e-6), "time_s")

    for second in [*range(1, 120), *range(86400, 86420)]:
        clock.add_pulse(local_s(second))
        clock.add_arrival(local_s(second + 0.2), exact.seconds(int(WEEK_END_S) + second))
    assert clock.source == "pps"
    assert single.outward(clock.time_s(local_s(86420.5))) == pytest.approx(WEEK_END_S + 86420.5, abs=1e-3)
