"""NMEA as receivers and loggers really send it."""

import math

import pytest

from tests.edge.wire.frames import TIME_S, nmea
from tests.edge.wire.support import decode, decode_counted
from tests.edge.wire.test_nmea import gga, rmc
from wayfix.geodesy.timescales import DAY_S, from_calendar
from wayfix.records import Fix
from wayfix.wire.stream import StreamDecoder

MIDNIGHT_S = from_calendar(2024, 2, 6) + 18
PLACE = "3330.6000,S,07045.0000,W"


def clock(of_day_s):
    return f"{of_day_s // 3600 % 24:02d}{of_day_s // 60 % 60:02d}{of_day_s % 60:02d}.00"


def gns(mode="AANN", time="073302.00"):
    return f"GNGNS,{time},{PLACE},{mode},12,0.9,500.0,-30.5,,,V"


def gll(time="073302.00", ending="A,A"):
    return f"GNGLL,{PLACE},{time},{ending}"


def bare(*bodies, end="\r\n"):
    return "".join(f"${body}{end}" for body in bodies).encode()


@pytest.mark.parametrize(
    ("bodies", "height_m"),
    [
        ([gns()], 469.5),
        ([gns("NR"), "GPGNS,073302.00,,,,,,8,,,,1.0,23"], 469.5),
        ([gll()], None),
        ([gll(ending="A")], None),
        ([gll(), gga(), f"GPGLL,{PLACE}"], 469.5),
    ],
)
def test_gns_and_gll_give_fixes(bodies, height_m):
    assert decode(nmea(*bodies), Fix, TIME_S) == [Fix(TIME_S, pytest.approx(-33.51), -70.75, height_m)]


@pytest.mark.parametrize("body", [gns("NNNN"), gns("EN"), gns("SS"), gns("M"), gll(ending="V,N"), gll("")])
def test_gns_and_gll_without_a_measured_position_give_none(body):
    assert decode(nmea(body), Fix, TIME_S) == []


def test_a_fix_does_not_wait_for_gll():
    decoder = StreamDecoder()
    decoder.feed(nmea(rmc(), gga(), gll()))
    assert len(decoder.feed(nmea(rmc("073303.00"), gga("073303.00")))) == 2


def test_simulated_positions_are_counted():
    records, counts = decode_counted(nmea(rmc(), gga(quality=8)))
    assert (records, counts.simulated) == ([], 1)


def test_dead_reckoning_is_kept_on_request():
    decoder = StreamDecoder(TIME_S)
    decoder.keep_dead_reckoning()
    (fix,) = decoder.feed(nmea(rmc(status="V", mode="E"), gga(quality=6))) + decoder.finish()
    assert (fix.height_m, decoder.counts.dead_reckoned) == (469.5, 1)


@pytest.mark.parametrize("end", ["\r\n", "\n", "\r", " \r\n", "*\r\n", "*\n"])
@pytest.mark.parametrize("has_last_end", [True, False])
def test_sentences_without_checksums(end, has_last_end):
    bodies = [rmc(), "GPGSV,1,1,0", gga(), rmc("073303.00"), gga("073303.00")]
    stream = bare(*bodies, end=end)
    stream = stream if has_last_end else stream.removesuffix(end.encode())
    decoder = StreamDecoder()
    records = [record for byte in stream for record in decoder.feed(bytes([byte]))] + decoder.finish()
    assert records == decode(nmea(*bodies), Fix)
    assert (decoder.counts.no_checksums, decoder.counts.skipped_bytes) == (4, 0)


def test_a_lost_checksum_among_good_ones_is_damage_until_it_is_the_rule():
    times = [clock(27182 + second) for second in range(8)]
    records, counts = decode_counted(nmea(gga(times[0])) + bare(*map(gga, times[1:])), TIME_S)
    assert ([fix.time_s - TIME_S for fix in records], counts.bad_checksums) == ([0, 4, 5, 6, 7], 3)


@pytest.mark.parametrize("body", [gga()[:50], gga().replace("3330", "330"), gga().replace("0733", "073")])
def test_lost_bytes_show_without_a_checksum(body):
    assert len(decode(bare(gga("073301.00"), body, gga("073303.00")), Fix, TIME_S)) == 2


def test_rows_that_begin_with_a_dollar_are_no_frames():
    assert decode_counted(bare(*["VNYMR,1.5,2.5,3.5"] * 5))[1].frames == {}


def test_a_height_without_separation_is_loose_or_gets_the_geoid():
    stream = nmea(gga(separation=""), rmc(), "GLGST,073302.00,1,,,,3.0,3.0,5.0")
    (fix,), counts = decode_counted(stream)
    assert (fix.height_m, fix.accuracy_v_m, counts.no_separation) == (500, 40, 1)
    decoder = StreamDecoder()
    decoder.use_geoid(lambda latitude_deg, longitude_deg: longitude_deg)
    (fix,) = decoder.feed(stream) + decoder.finish()
    assert (fix.height_m, fix.accuracy_v_m) == (429.25, 5)


@pytest.mark.parametrize("time", ["000000.00", "120000.00", "235959.99"])
def test_every_time_of_day_is_on_the_day_of_a_noon(time):
    (fix,) = decode(nmea(gga(time)), Fix, from_calendar(2024, 2, 6, 12))
    assert MIDNIGHT_S <= fix.time_s < MIDNIGHT_S + DAY_S


def test_a_night_without_data_is_no_step_back():
    times_s = [64800, 64801, DAY_S + 28800, DAY_S + 28801]
    fixes = decode(nmea(*(gga(clock(time_s)) for time_s in times_s)), Fix, MIDNIGHT_S + 60000)
    assert [fix.time_s - MIDNIGHT_S for fix in fixes] == times_s


def test_one_wrong_time_does_not_move_the_day():
    fixes = decode(
        nmea(*(gga(clock(time_s)) for time_s in (64800, 64801, 0, 64803, 64804))), Fix, MIDNIGHT_S + 60000
    )
    assert [fix.time_s - MIDNIGHT_S for fix in fixes[-2:]] == [64803, 64804]


@pytest.mark.parametrize("hours", [0, 5, 13, 23, 60])
def test_the_start_of_a_log_whose_date_comes_late(hours):
    times_s = list(range(27182 - 3600 * hours, 27183, 1800))
    stream = nmea(*(gga(clock(time_s)) for time_s in times_s), rmc())
    scout = StreamDecoder()
    scout.feed(stream)
    assert [fix.time_s - MIDNIGHT_S for fix in decode(stream, Fix, scout.start_s)] == times_s


def _speeding_up(order):
    """Northwards at 2 m/s2. Each second has the sentences of `order`."""
    bodies = []
    for second in range(12):
        time, minutes = clock(27182 + second), second**2 / 1852
        sentences = {
            "GGA": gga(time, place=f"48{minutes:08.5f},N,01100.0000,E"),
            "VTG": f"GPVTG,0.0,T,,M,,N,{7.2 * second:.1f},K,A",
            "GST": f"GPGST,{time},1,,,,3.0,3.0,5.0",
        }
        bodies += [sentences[name] for name in order.split()]
    return bodies


@pytest.mark.parametrize("order", ["VTG GGA", "GGA VTG", "GGA VTG GST", "VTG GGA GST", "GGA GST VTG"])
@pytest.mark.parametrize("missed", [0, 1])
def test_vtg_joins_its_own_instant(order, missed):
    """A log that begins inside an instant suggests the wrong order, until the motion shows the right one."""
    fixes = decode(nmea(*_speeding_up(order)[missed:]), Fix, TIME_S)
    assert len(fixes) >= 11
    for fix in fixes[4 * missed :]:
        assert math.isclose(fix.velocity_north_mps, 2 * (fix.time_s - TIME_S), abs_tol=0.01)


def test_micropython_gives_the_same(board):
    stream = bare(*_speeding_up("VTG GGA")[1:]) + nmea(gns(time="073402.00"), gll("073403.00"))
    stream += nmea(gga("233000.00", separation=""), gga("233001.00", quality=8)) + bare(
        rmc("233002.00"), end=""
    )
    assert len(board.assert_same(stream, TIME_S)[0]) == 16
