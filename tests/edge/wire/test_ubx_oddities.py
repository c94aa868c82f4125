"""UBX beyond RXM-RAWX and NAV-PVT: older receivers, fixes in parts, attitude, and interference."""

import struct

import pytest
from pyubx2 import GET, SET, UBX_CONFIG_DATABASE, UBXMessage, UBXReader

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, TOW_S, WEEK, nmea, rawx, ubx
from tests.edge.wire.support import EPHEMERIS, decode, decode_counted, read, split, ubx_frames
from tests.edge.wire.test_nmea import gga, rmc
from tests.edge.wire.test_ubx import _pvt
from wayfix.geodesy.timescales import WEEK_S
from wayfix.records import LOCK_LOST, Epoch, Fix, Interference, Ionosphere
from wayfix.wire.reports import Attitude, LeapSeconds
from wayfix.wire.stream import StreamDecoder
from wayfix.wire.ubx import configure, messages

SAKAI = "sakai-drive/receiver.ubx"


def made(name, **fields):
    return UBXMessage(name[:3], name, GET, **fields).serialize()


def only(frames, names):
    wanted = [getattr(messages, "NAV_" + name).to_bytes(2, "big") for name in names.split()]
    return b"".join(frame for frame in frames if frame[2:4] in wanted)


@pytest.fixture(scope="module")
def every_message(data):
    """A minute from a receiver with all its output on. It has no fix at first."""
    return split(read(data / support.COLD_START)[:300000])


def test_the_count_of_rawx_may_have_its_top_bit_set():
    payload = bytearray(rawx()[6:-2])
    payload[11] |= 0x80
    assert decode(ubx(messages.RXM_RAWX, bytes(payload)), Epoch) == decode(rawx(), Epoch)


def test_rxm_raw_agrees_with_convbin(data, tmp_path):
    stream = read(data / SAKAI)[:150000]
    ours, theirs = decode(stream, Epoch), support.convbin(stream, "ubx", tmp_path)[0]
    assert support.assert_epochs_agree(ours, theirs) > 3000
    assert all(each.lock & LOCK_LOST for each in ours[0].observations if each.phase_cycles)
    assert not any(each.lock & LOCK_LOST for each in ours[1].observations if each.cn0_dbhz > 40)


def _as_subframes(frame):
    """RXM-EPH as the three RXM-SFRB that it was stored from."""
    number, handover, *words = struct.unpack("<26I", frame[6:-2])
    heads = [(0x8B0000, (handover + (part << 7)) & ~0x1C | part + 1 << 2) for part in range(3)]
    return b"".join(
        ubx(messages.RXM_SFRB, struct.pack("<BB10I", 0, number, *head, *words[8 * part : 8 * part + 8]))
        for part, head in enumerate(heads)
    )


def test_stored_ephemerides_and_old_subframes_agree_with_convbin(data, tmp_path):
    stream = read(data / SAKAI)[:20000]
    epoch, stored = ubx_frames(stream, messages.RXM_RAW)[0], ubx_frames(stream, messages.RXM_EPH)
    subframes = epoch + b"".join(_as_subframes(frame) for frame in stored if len(frame) > 100)
    ours = decode(stream, EPHEMERIS)
    assert decode(subframes, EPHEMERIS) == ours
    assert decode(epoch + b"".join(ubx(messages.AID_EPH, frame[6:-2]) for frame in stored), EPHEMERIS) == ours
    _, theirs = support.convbin(subframes, "ubx", tmp_path)
    for record in theirs:  # convbin takes ten-bit weeks from the computer's date
        for name in ("orbit_time_s", "clock_time_s", "sent_time_s"):
            setattr(record, name, getattr(record, name) % WEEK_S + 1570 * WEEK_S)
    assert support.assert_ephemerides_agree(ours, theirs) == len(ours) >= 10


def test_aid_hui_gives_the_ionosphere_and_leap_seconds():
    coefficients = {f"klob{half}{index}": 2.0**-index for half in "AB" for index in range(4)}
    records = decode(made("AID-HUI", utcLS=15, flags=b"\x07\0\0\0", **coefficients), object)
    assert records == [Ionosphere("klobuchar", tuple(coefficients.values())), LeapSeconds(15)]


@pytest.mark.parametrize(
    "names",
    [
        "POSLLH VELNED STATUS TIMEGPS",
        "HPPOSLLH VELECEF TIMEUTC",
        "POSECEF VELECEF STATUS TIMEUTC",
        "HPPOSECEF POSLLH VELNED TIMEGPS",
    ],
)
def test_fixes_in_parts_are_those_of_the_same_receivers_nav_pvt(every_message, names):
    whole, parts = decode(only(every_message, "PVT"), Fix), decode(only(every_message, names), Fix)
    assert len(whole) > 30 and len(parts) - len(whole) in (0, 1)
    for ours, theirs in zip(parts, whole, strict=False):
        assert (ours.latitude_deg, ours.longitude_deg) == pytest.approx(
            (theirs.latitude_deg, theirs.longitude_deg), abs=2e-7
        )
        for name, value in vars(theirs).items():
            if name in ("status", "satellites", "geoid_height_m") and getattr(ours, name) is None:
                continue  # only NAV-SOL has any of these
            is_split = name in ("accuracy_h_m", "accuracy_v_m") and "POSECEF" in names
            assert getattr(ours, name) == pytest.approx(value, abs=0.4 * value if is_split else 0.02), name


def test_parts_beside_nav_pvt_add_nothing(every_message):
    assert decode(b"".join(every_message), Fix) == decode(only(every_message, "PVT"), Fix)


def _sol(step=0, **changes):
    fields = {
        "iTOW": (TOW_S + step) * 1000,
        "week": WEEK,
        "gpsFix": 3,
        "gpsfixOK": 1,
        "wknSet": 1,
        "towSet": 1,
    }
    return made(
        "NAV-SOL", **fields | {"ecefY": 637814700, "ecefVX": 200, "ecefVZ": 100, "pAcc": 500} | changes
    )


def _posllh(step=0, **changes):
    return made("NAV-POSLLH", **{"iTOW": (TOW_S + step) * 1000, "lat": 1.5, "hAcc": 2000} | changes)


def test_nav_sol_is_a_whole_fix_and_goes_out_at_once_from_the_second():
    decoder = StreamDecoder()
    assert decoder.feed(_sol()) == []
    first, second = decoder.feed(_sol(1, gpsFix=2))
    place = (first.time_s - TIME_S, first.latitude_deg, first.longitude_deg, first.height_m)
    assert place == pytest.approx((0, 0, 90, 10), abs=1e-6) and second.height_m is None
    assert (first.velocity_north_mps, first.velocity_east_mps) == pytest.approx((1, -2))


@pytest.mark.parametrize(
    "stream",
    [
        _sol(gpsfixOK=0),
        _sol(gpsFix=5),
        _posllh(hAcc=4000000),
        _posllh(lat=0),
        _posllh() + made("NAV-STATUS", iTOW=TOW_S * 1000, gpsFix=0),
    ],
)
def test_parts_without_a_fix_give_none(stream):
    assert decode(stream, Fix, TIME_S) == []


@pytest.mark.parametrize("sentence", [rmc, gga])
@pytest.mark.parametrize("direction", [1, -1])
def test_parts_and_nmea_give_one_fix_for_each_instant(sentence, direction):
    bursts = [[_posllh(step), nmea(sentence(f"07330{2 + step}.00"))][::direction] for step in range(6)]
    fixes = decode(b"".join(map(b"".join, bursts)), Fix, TIME_S)
    assert [fix.time_s - TIME_S for fix in fixes] == [0, 1, 2, 3, 4, 5]
    assert (fixes[-1].velocity_east_mps is None) == (fixes[-1].latitude_deg == 1.5) == (sentence is gga)


def test_nav_pvat_and_nav_att_agree_with_pyubx2(data):
    stream = read(data / support.CALIBRATION)
    peers = [UBXReader.parse(frame) for frame in ubx_frames(stream, messages.NAV_PVAT)]
    fixes, attitudes = decode(stream, Fix), decode(stream, Attitude)
    assert len(peers) == 527
    for fix, attitude, peer in zip(fixes, attitudes, peers, strict=True):
        assert (fix.time_s % WEEK_S, attitude.time_s % WEEK_S) == pytest.approx(
            [peer.iTOW / 1000] * 2, abs=6e-4
        )
        assert (fix.latitude_deg, fix.longitude_deg) == pytest.approx((peer.lat, peer.lon), abs=1e-10)
        ours = (
            fix.height_m,
            fix.accuracy_v_m,
            fix.accuracy_mps,
            fix.velocity_north_mps,
            fix.velocity_down_mps,
        )
        assert [1000 * value for value in ours] == pytest.approx(
            (peer.height, peer.vAcc, peer.sAcc, peer.velN, peer.velD)
        )
        assert attitude.attitude_deg == pytest.approx((peer.vehRoll, peer.vehPitch, peer.vehHeading))
    assert decode(only(split(stream), "ATT"), Attitude, fixes[0].time_s) == attitudes
    assert decode(made("NAV-ATT", iTOW=1000), Attitude, TIME_S) == []


@pytest.mark.parametrize("frame", [_pvt(fixType=1), _pvt(fixType=1, gnssFixOk=0), _sol(gpsFix=1)])
def test_dead_reckoning_is_kept_on_request(frame):
    records, counts = decode_counted(frame)
    assert (records, counts.dead_reckoned) == ([], 1)
    decoder = StreamDecoder()
    decoder.keep_dead_reckoning()
    assert [fix.time_s for fix in decoder.feed(frame) + decoder.finish()] == [TIME_S]


def _at(step):
    return _pvt(iTOW=(TOW_S + step) * 1000)


def _status(step, state):
    return made("NAV-STATUS", iTOW=(TOW_S + step) * 1000, towSet=1, spoofDetState=state)


def _rf(state):
    return made("MON-RF", nBlocks=2, jammingState_01=min(state, 1), jammingState_02=state)


def _signal(version, is_on=1, **states):
    """pyubx2 cannot write SEC-SIG, so it reads what is packed here."""
    jamming, spoofing = (is_on | states.get(name, 1) << 1 for name in ("jammingState", "spoofingState"))
    fields = (
        (1, 0, 0, 0, jamming, 0, 0, 0, spoofing, 0, 0, 0)
        if version == 1
        else (2, jamming | spoofing << 3, 0, 0)
    )
    frame = ubx(messages.SEC_SIG, bytes(fields))
    assert all(getattr(UBXReader.parse(frame), name) == state for name, state in states.items())
    return frame


def _flags(stream):
    return [
        (round(each.time_s - TIME_S), each.jamming, each.spoofing) for each in decode(stream, Interference)
    ]


@pytest.mark.parametrize("state", range(4))
def test_each_warning_is_read(state):
    jamming = [made("MON-HW", jammingState=state), _rf(state)]
    spoofing = [_status(0, state)]
    for version in (1, 2):
        jamming.append(_signal(version, jammingState=state))
        spoofing.append(_signal(version, spoofingState=state))
        assert _flags(_at(0) + _signal(version, 0, jammingState=state, spoofingState=state)) == []
    for frame in jamming + spoofing:
        assert _flags(_at(0) + frame) == ([(0, frame in jamming, frame in spoofing)] if state >= 2 else [])


def test_one_message_does_not_lower_anothers_flag():
    states = [(1, 1), (3, 1), (3, 2), (1, 2), (1, 2), (1, 1), (1, 1)]
    stream = b"".join(
        _at(step) + _rf(jamming) + _status(step, spoofing) + _signal(2)
        for step, (jamming, spoofing) in enumerate(states)
    )
    last = {step: flags for step, *flags in _flags(stream)}
    assert last == {1: [True, False], 2: [True, True], 3: [False, True], 4: [False, True], 5: [False, False]}
    times_s = [each.time_s for each in decode(stream, Interference)]
    assert times_s == sorted(set(times_s))


def test_the_flag_of_a_message_that_stops_lapses():
    stream = _at(0) + _rf(3) + b"".join(_status(step, 1) for step in range(1, 15))
    assert _flags(stream) == [(step, step < 10, False) for step in range(11)]


def test_a_receiver_on_a_replayed_signal_warns_of_both(every_message):
    last = UBXReader.parse(ubx_frames(b"".join(every_message), messages.SEC_SIG)[-1])
    warning = decode(b"".join(every_message), Interference)[-1]
    assert (last.jammingState, last.spoofingState, warning.jamming, warning.spoofing) == (2, 2, True, True)


def test_the_settings_for_warnings_agree_with_pyubx2():
    for name in ("NAV_STATUS", "MON_HW", "MON_RF", "SEC_SIG"):
        key = UBX_CONFIG_DATABASE[f"CFG_MSGOUT_UBX_{name}_USB"][0]
        assert configure.output_key(getattr(messages, name), configure.USB) == key
    assert UBX_CONFIG_DATABASE["CFG_ITFM_ENABLE"][0] == configure.KEY_INTERFERENCE_MONITOR
    peer = UBXReader.parse(configure.legacy_interference_monitor(), msgmode=SET)
    assert (peer.identity, peer.enable, peer.bbThreshold, peer.cwThreshold) == ("CFG-ITFM", 1, 3, 15)


def test_micropython_gives_the_same(board, data, every_message):
    board.assert_same(read(data / SAKAI)[:30000])
    board.assert_same(read(data / support.CALIBRATION)[:8000])
    board.assert_same(only(every_message, "HPPOSLLH VELNED STATUS TIMEUTC"))
    board.assert_same(_sol(0) + _sol(1) + _rf(3) + _signal(1, spoofingState=3))
