"""NMEA in and out, against pynmeagps."""

import datetime
import math

import pytest
from pynmeagps import NMEAReader

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, nmea, ubx
from tests.edge.wire.support import decode, decode_counted, read, split
from wayfix.geodesy.timescales import WEEK_S, from_calendar
from wayfix.records import Fix, Solution
from wayfix.wire.nmea.writer import sentences
from wayfix.wire.stream import StreamDecoder


def gga(time="073302.00", quality=1, separation="-30.5", place="3330.6000,S,07045.0000,W"):
    return f"GPGGA,{time},{place},{quality},08,1.0,500.0,M,{separation},M,,"


def rmc(time="073302.00", date="060224", status="A", mode="A", motion="10.0,90.0"):
    return f"BDRMC,{time},{status},3330.6000,S,07045.0000,W,{motion},{date},,,{mode}"


@pytest.mark.parametrize("name", [support.WALK, support.F9P, support.F9R])
def test_recorded_fixes_agree_with_pynmeagps(data, name):
    frames = [frame for frame in split(read(data / name)) if frame[3:6] in b"GGA RMC GST VTG ZDA".split()]
    fixes = {round((fix.time_s - 18) % 86400, 2): fix for fix in decode(b"".join(frames), Fix)}
    peers = [NMEAReader.parse(frame + b"\r\n") for frame in frames if frame[3:6] not in (b"VTG", b"ZDA")]
    assert len(fixes) >= sum(peer.msgID == "GGA" for peer in peers) >= 30
    for peer in peers:
        time = peer.time
        fix = fixes[round(time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6, 2)]
        if peer.msgID == "GST":
            assert fix.accuracy_h_m == pytest.approx(math.hypot(peer.stdLat, peer.stdLong) / math.sqrt(2))
            assert fix.accuracy_v_m == peer.stdAlt
            continue
        assert (fix.latitude_deg, fix.longitude_deg) == pytest.approx((peer.lat, peer.lon), abs=1e-9)
        if peer.msgID == "GGA":
            assert fix.height_m == peer.alt + peer.sep
        else:
            assert (fix.time_s - 18) // 86400 == (peer.date - datetime.date(1980, 1, 6)).days
            if peer.cog != "":
                assert fix.velocity_east_mps == pytest.approx(
                    peer.spd * 1852 / 3600 * math.sin(math.radians(peer.cog))
                )


def test_sentences_of_one_instant_make_one_fix():
    (fix,) = decode(nmea(gga(), rmc(), "GLGST,073302.00,1,,,,3.0,3.0,5.0"), Fix)
    north, east = pytest.approx(0, abs=1e-9), pytest.approx(5.1444, abs=1e-4)
    assert fix == Fix(TIME_S, pytest.approx(-33.51), -70.75, 469.5, 3.0, 5.0, north, east)
    assert (fix.status, fix.satellites, fix.geoid_height_m) == ("single", 8, -30.5)


def test_vtg_and_zda_stand_in_for_rmc():
    (fix,) = decode(nmea(gga(), "GPVTG,180.0,T,,M,,N,36.0,K,A", "GPZDA,073302.00,06,02,2024,00,00"), Fix)
    assert (fix.time_s, fix.velocity_north_mps) == (TIME_S, pytest.approx(-10))


def test_a_fix_goes_out_with_its_last_sentence_once_the_pattern_is_known():
    decoder = StreamDecoder()
    assert decoder.feed(nmea(rmc(), gga())) == []
    assert len(decoder.feed(nmea(rmc("073303.00")))) == 1
    assert [fix.time_s for fix in decoder.feed(nmea(gga("073303.00")))] == [TIME_S + 1]
    assert decoder.finish() == []


@pytest.mark.parametrize(
    "body",
    [
        gga(quality=0),
        gga(quality=6),
        gga(quality=8),
        rmc(mode="S"),
        gga(place=",,,"),
        rmc(status="V"),
        rmc(mode="N"),
        gga(time=""),
    ],
)
def test_an_invalid_fix_gives_none(body):
    assert decode(nmea(body), Fix, TIME_S) == []


@pytest.mark.parametrize(
    "body",
    [
        gga(place="nan,N,0,E"),
        gga(place="9130.0,N,0,E"),
        gga(place="10,X,0,E"),
        gga(time="9"),
        "GPGGA,073302.00",
    ],
)
def test_nonsense_is_counted(body):
    records, counts = decode_counted(nmea(body), TIME_S)
    assert (records, counts.malformed) == ([], 1)


def test_unknown_parts_are_none():
    (fix,) = decode(nmea(rmc(motion="10.0,")), Fix)
    assert (fix.height_m, fix.velocity_north_mps) == (None, None)


def test_gga_alone_needs_a_date_and_then_passes_midnight():
    stream = nmea(gga("235959.00"), gga("000000.00"))
    assert decode_counted(stream)[1].undated == 2
    midnight_s = from_calendar(2024, 2, 7) + 18
    assert [fix.time_s - midnight_s for fix in decode(stream, Fix, midnight_s - 40000)] == [-1, 0]


def test_a_leap_second_is_a_second_like_any_other():
    stream = nmea(rmc("235959", "311216"), rmc("235960", "311216"), rmc("000000", "010117"))
    assert [fix.time_s - from_calendar(2017, 1, 1) for fix in decode(stream, Fix)] == [16, 17, 18]


def test_a_broadcast_leap_second_newer_than_the_table_is_followed():
    news = ubx(0x0120, (0).to_bytes(8, "little") + (2300).to_bytes(2, "little") + bytes((19, 7)) + bytes(4))
    assert decode(news + nmea(rmc()), Fix)[0].time_s == TIME_S + 1


def test_a_receiver_that_is_1024_weeks_behind_follows_the_given_date():
    assert decode(nmea(rmc(date="220604")), Fix, TIME_S + WEEK_S)[0].time_s == TIME_S
    assert decode(nmea(rmc()), Fix, TIME_S - 600 * WEEK_S)[0].time_s == TIME_S


def _solution(**changes):
    fields = {"time_s": TIME_S + 0.1, "latitude_deg": -33.123456789, "longitude_deg": 7.987654321}
    fields |= {"height_m": 52.25, "status": "filter", "bound_h_m": 3.0, "satellites": 9}
    fields |= {"position_sigma_ned_m": (1.0, 2.0, 3.0), "velocity_ned_mps": (3.0, -4.0, 0.0)}
    return Solution(**fields | {"attitude_deg": (0.0, 0.0, -50.0)} | changes)


def _parse(text):
    return {peer.msgID: peer for peer in map(NMEAReader.parse, text.splitlines(keepends=True))}


def test_written_sentences_are_read_by_pynmeagps():
    text = sentences(_solution(), geoid_height_m=40.0)
    peers = _parse(text)
    assert max(map(len, text.splitlines(keepends=True))) <= 82
    for name in ("GGA", "RMC"):
        assert (peers[name].lat, peers[name].lon) == pytest.approx((-33.123456789, 7.987654321), abs=1e-8)
        assert peers[name].time == datetime.time(7, 33, 2, 100000)
    assert (peers["GGA"].alt, peers["GGA"].sep, peers["GGA"].quality, peers["GGA"].numSV) == (12.25, 40, 1, 9)
    assert (peers["RMC"].date, peers["RMC"].spd, peers["RMC"].cog) == (
        datetime.date(2024, 2, 6),
        9.719,
        306.87,
    )
    assert (peers["GST"].stdLat, peers["GST"].stdLong, peers["GST"].stdAlt) == (1, 2, 3)
    assert (peers["VTG"].sogk, peers["VTG"].cogt, peers["HDT"].headingT) == (18, 306.87, 310)
    assert decode(text, Fix)[0].height_m == 52.25


def test_rounding_carries_into_degrees_and_days():
    solution = _solution(time_s=from_calendar(2025, 1, 1) + 17.999, latitude_deg=9.9999999999)
    assert sentences(solution).startswith(b"$GNRMC,000000.00,A,1000.000000,N,")
    assert _parse(sentences(solution))["RMC"].date == datetime.date(2025, 1, 1)


def test_only_what_is_known_is_written():
    peers = _parse(sentences(_solution(velocity_ned_mps=None, attitude_deg=None, status="dead-reckoning")))
    assert (set(peers), peers["GGA"].quality, peers["RMC"].posMode) == ({"RMC", "GGA", "GST"}, 6, "E")
