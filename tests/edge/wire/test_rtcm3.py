"""RTCM 3 against pyrtcm and convbin, and the cases that no recording holds."""

import math

import pytest
from pyrtcm import RTCMReader

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, TOW_S, WEEK, legacy, msm, pack, rawx, rtcm
from tests.edge.wire.support import EPHEMERIS, STATION_DAY_S, decode, decode_counted, read, split
from wayfix.geodesy.timescales import DAY_S, WEEK_S, from_calendar, from_week
from wayfix.gnss.signals import frequency_hz
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch
from wayfix.wire.reports import GlonassBiases, ReceiverIdentity, StationAntenna, StationPosition
from wayfix.wire.stream import StreamDecoder

LIGHT_MPS = 299792458.0
TOW_MS = TOW_S * 1000
MOSCOW_DAY, MOSCOW_MS = divmod((TOW_S - 18 + 10800) * 1000, DAY_S * 1000)
GLONASS_TIME = MOSCOW_DAY << 27 | MOSCOW_MS


def _frames(stream, *numbers):
    return [frame for frame in split(stream) if frame[0] == 0xD3 and frame[3] << 4 | frame[4] >> 4 in numbers]


def _assert_msm_agrees(frame, near_s):
    peer = RTCMReader.parse(frame)
    field, is_extended = vars(peer), peer.DF002 % 10 >= 6
    rows = {field[f"PRN_{row:02d}"]: f"_{row:02d}" for row in range(1, peer.NSat + 1)}
    observations = [item for epoch in decode(frame, Epoch, near_s) for item in epoch.observations]
    assert len(observations) == peer.NCell
    for index, item in enumerate(observations, 1):
        cell = f"_{index:02d}"
        row = rows[field["CELLPRN" + cell]]
        assert int(item.satellite[1:]) == int(field["CELLPRN" + cell]) - {"J": 192, "S": 100}.get(
            item.satellite[0], 0
        )
        assert item.signal == field["CELLSIG" + cell]
        code, phase, cn0 = ("DF405", "DF406", "DF408") if is_extended else ("DF400", "DF401", "DF403")
        rough_ms = field["DF397" + row] + field["DF398" + row]
        carrier_hz = frequency_hz(item.satellite[0], item.signal[0], item.channel)
        assert item.cn0_dbhz == field[cn0 + cell]
        if rough_ms >= 255:
            assert item.code_m is item.phase_cycles is None
            continue
        assert item.code_m == pytest.approx((rough_ms + field[code + cell]) * LIGHT_MPS / 1000, abs=1e-5)
        if item.phase_cycles is None:
            assert field[phase + cell] == pytest.approx(-(2**-8))
        else:
            assert item.phase_cycles == pytest.approx(
                (rough_ms + field[phase + cell]) * carrier_hz / 1000, abs=1e-4
            )
            assert bool(item.lock & HALF_CYCLE_UNKNOWN) == bool(field["DF420" + cell])
        if item.doppler_hz is not None:
            rate_mps = field["DF399" + row] + field["DF404" + cell]
            assert item.doppler_hz == pytest.approx(-rate_mps * carrier_hz / LIGHT_MPS)
        if item.satellite[0] == "R":
            assert item.channel == field["DF419" + row] - 7


@pytest.mark.parametrize("name", [support.STATION, support.F9R])
def test_recorded_msm_agree_with_pyrtcm(data, name):
    messages = _frames(read(data / name), *range(1071, 1138))[:48]
    assert len(messages) == 48
    for frame in messages:
        _assert_msm_agrees(frame, STATION_DAY_S)


@pytest.mark.parametrize("number", [1074, 1075, 1076, 1077, 1085, 1094, 1106, 1114, 1126])
def test_made_up_msm_agree_with_pyrtcm(number):
    _assert_msm_agrees(msm(number, TOW_MS, half_cycle=1), TIME_S)


def test_made_up_messages_agree_with_convbin(tmp_path):
    stream = legacy(1004, TOW_MS, more=1) + legacy(1012, MOSCOW_MS)
    stream += msm(1074, TOW_MS + 1000, 1) + msm(1084, GLONASS_TIME + 1000, 1) + msm(1126, TOW_MS - 13000)
    ours, theirs = decode(stream, Epoch, TIME_S), support.convbin(stream, "rtcm3", tmp_path, TIME_S)[0]
    assert support.assert_epochs_agree(ours, theirs) == 7
    assert [epoch.time_s - TIME_S for epoch in ours] == [0, 1]


_SEMICIRCLES = ("mean_anomaly_rad", "mean_motion_change_radps", "perigee_rad", "node_rad", "node_rate_radps")
_SEMICIRCLES += ("inclination_rad", "inclination_rate_radps")
_PLAIN = ("clock_bias_s", "clock_drift", "clock_drift_rate", "root_semi_major_axis", "eccentricity")
_PLAIN += ("latitude_cos_rad", "latitude_sin_rad", "radius_cos_m", "radius_sin_m", "inclination_cos_rad")
_PLAIN += ("inclination_sin_rad", "issue", "group_delay_s")
_FIELDS = {
    1019: "088 087 099 095 100 097 079 084 083 082 092 090 089 091 098 086 094 096 071 101",
    1042: "500 499 511 507 512 509 491 496 495 494 504 502 501 503 510 498 506 508 492 513",
    1044: "437 436 448 444 449 446 450 433 432 431 441 439 438 440 447 435 443 445 434 455",
    1045: "299 298 310 306 311 308 292 296 295 294 303 301 300 302 309 297 305 307 290 312",
}
_FIELDS[1046] = _FIELDS[1045]


@pytest.mark.parametrize("number", _FIELDS)
def test_ephemerides_agree_with_pyrtcm(data, number):
    messages = _frames(read(data / support.STATION), number)
    assert messages
    for frame in messages:
        (ours,), peer = decode(frame, EPHEMERIS, STATION_DAY_S), RTCMReader.parse(frame)
        for name, field in zip(_SEMICIRCLES + _PLAIN, _FIELDS[number].split(), strict=True):
            unit = math.pi if name in _SEMICIRCLES else 1e-9 if field == "513" else 1
            assert getattr(ours, name) == pytest.approx(
                getattr(peer, "DF" + field) * unit, rel=1e-12, abs=0
            ), name


def test_glonass_ephemerides_agree_with_pyrtcm(data):
    messages = _frames(read(data / support.STATION), 1020)
    assert messages
    for frame in messages:
        (ours,), peer = decode(frame, EPHEMERIS, STATION_DAY_S), RTCMReader.parse(frame)
        for first, vector in enumerate(
            (ours.velocity_ecef_mps, ours.position_ecef_m, ours.lunisolar_ecef_mps2)
        ):
            assert vector == pytest.approx(
                [1000 * getattr(peer, f"DF{111 + first + 3 * n}") for n in range(3)]
            )
        assert (ours.clock_bias_s * 2**30, ours.clock_drift * 2**40) == (-peer.DF124, peer.DF121)
        assert (ours.satellite, ours.channel, ours.age_days) == (
            f"R{peer.DF038:02d}",
            peer.DF040 - 7,
            peer.DF126,
        )
        assert (ours.orbit_time_s - 18 + 10800) % DAY_S == peer.DF110 * 900


def _text(peer, field):
    return "".join(value for key, value in vars(peer).items() if key.startswith(field + "_")).strip()


@pytest.mark.parametrize("name", [support.STATION, support.F9R])
def test_station_messages_agree_with_pyrtcm(data, name):
    made_up = [
        rtcm(pack((1007, 12), (7, 12), (2, 8), (0x4142, 16), (3, 8))),
        rtcm(pack((1230, 12), (7, 12), (0, 4), (0b1111, 4), (-50, 16), (1, 16), (2, 16), (3, 16))),
    ]
    for frame in _frames(read(data / name), 1005, 1006, 1008, 1033, 1230)[:12] + made_up:
        records, peer = decode(frame, object), RTCMReader.parse(frame)
        if peer.DF002 <= 1006:
            position = pytest.approx((peer.DF025, peer.DF026, peer.DF027), abs=1e-6)
            height = pytest.approx(peer.DF028) if peer.DF002 == 1006 else None
            expected = [StationPosition(peer.DF003, position, height)]
        elif peer.DF002 == 1230:
            fields = zip(("1C", "1P", "2C", "2P"), ("DF423", "DF424", "DF425", "DF426"), strict=True)
            biases = {signal: getattr(peer, field) for signal, field in fields if hasattr(peer, field)}
            expected = [GlonassBiases(peer.DF003, bool(peer.DF421), pytest.approx(biases))]
        else:
            expected = [StationAntenna(peer.DF003, _text(peer, "DF030"), peer.DF031, _text(peer, "DF033"))]
        if peer.DF002 == 1033:
            expected.append(
                ReceiverIdentity(
                    *(_text(peer, field) for field in ("DF228", "DF230", "DF232")), station=peer.DF003
                )
            )
        assert records == expected


def test_the_date_comes_from_the_ephemerides(data):
    stream = read(data / support.STATION)
    hinted = decode(stream, Epoch, STATION_DAY_S)
    for near_s in (None, STATION_DAY_S - 30 * WEEK_S):
        assert [epoch.time_s for epoch in decode(stream, Epoch, near_s)][-45:] == [e.time_s for e in hinted][
            -45:
        ]
    assert decode_counted(stream)[1].undated > 0


def test_ten_bit_weeks_alone_are_no_date(data):
    stream = b"".join(_frames(read(data / support.STATION), 1019, 1077))
    assert decode_counted(stream)[0] == []
    first = decode(stream, EPHEMERIS, STATION_DAY_S + 400 * WEEK_S)[0]
    assert abs(first.orbit_time_s - STATION_DAY_S) < DAY_S


def _with_field(frame, start, width, change):
    value, shift = int.from_bytes(frame[3:-3], "big"), 8 * (len(frame) - 6) - start - width
    old = value >> shift & (1 << width) - 1
    return rtcm((value + ((change(old) - old) << shift)).to_bytes(len(frame) - 6, "big"))


def test_a_stale_ephemeris_keeps_its_date_and_does_not_move_the_stream(data):
    stream = read(data / support.STATION)
    stale = _with_field(_frames(stream, 1046)[0], 18, 12, lambda week: week - 2)
    records = decode(stream + stale + msm(1077, 177100000), object)
    assert STATION_DAY_S - records[-2].orbit_time_s > 13 * DAY_S
    assert abs(records[-1].time_s - STATION_DAY_S) < DAY_S


@pytest.mark.parametrize("stated_week", [WEEK, WEEK + 1])
def test_an_ephemeris_for_the_start_of_next_week(data, stated_week):
    frame = _with_field(_frames(read(data / support.STATION), 1019)[0], 18, 10, lambda _: stated_week % 1024)
    frame = _with_field(_with_field(frame, 56, 16, lambda _: 0), 288, 16, lambda _: 0)
    (ephemeris,) = decode(frame, EPHEMERIS, from_week(WEEK, WEEK_S - 3000))
    assert ephemeris.orbit_time_s == ephemeris.clock_time_s == from_week(WEEK + 1, 0)


def test_1013_gives_the_date():
    date = rtcm(pack((1013, 12), (1, 12), (60346, 16), (27182, 17), (0, 5), (18, 8)))
    assert decode(date + msm(1074, TOW_MS), Epoch)[0].time_s == TIME_S == from_calendar(2024, 2, 6, 7, 33, 20)


def test_systems_join_across_the_ends_of_their_weeks():
    stream = b""
    for tow_s in (WEEK_S - 1, 0, 14):
        day, of_day_s = divmod((tow_s - 18 + 10800) % WEEK_S, DAY_S)
        stream += msm(1074, tow_s * 1000, 1) + msm(1085, day << 27 | of_day_s * 1000, 1)
        stream += msm(1124, (tow_s - 14) % WEEK_S * 1000, satellite=63)
    epochs = decode(stream, Epoch, from_week(WEEK, WEEK_S - 5000))
    assert [epoch.time_s - from_week(WEEK + 1, 0) for epoch in epochs] == [-1, 0, 14]
    assert all([item.satellite for item in epoch.observations] == ["G05", "R05", "C63"] for epoch in epochs)


def test_an_epoch_goes_out_with_its_last_message_or_when_that_is_lost():
    decoder = StreamDecoder(TIME_S)
    assert decoder.feed(msm(1074, TOW_MS, 1)) == []
    assert [len(epoch.observations) for epoch in decoder.feed(msm(1094, TOW_MS))] == [2]
    assert len(decoder.feed(msm(1074, TOW_MS + 1000, 1) + msm(1074, TOW_MS + 2000, 1))) == 1
    assert len(decoder.finish()) == 1


def test_a_station_that_ends_each_format_is_learned():
    stream = b"".join(
        legacy(1004, time) + msm(1077, time, lock=600) + msm(1097, time)
        for time in range(TOW_MS, TOW_MS + 3000, 1000)
    )
    epochs = decode(stream, Epoch, TIME_S)
    assert [len(epoch.observations) for epoch in epochs] == [2, 3, 3]
    assert epochs[-1].observations[0].doppler_hz is not None


def test_rtcm_beside_the_receivers_own_observations_is_left_out():
    records, counts = decode_counted(rawx() + msm(1077, TOW_MS))
    assert (len(records), counts.surplus_epochs) == (1, 1)


@pytest.mark.parametrize(
    ("number", "before", "after", "station", "expected"),
    [
        (1074, 10, 10, 1, 0),
        (1074, 10, 9, 1, LOCK_LOST),
        (1074, 3, 4, 1, LOCK_LOST),  # under 512 ms, a second later
        (1074, 15, 15, 2, LOCK_LOST),
        (1077, 500, 500, 1, 0),
        (1077, 500, 499, 1, LOCK_LOST),
    ],
)
def test_lock_flags(number, before, after, station, expected):
    stream = msm(number, TOW_MS, lock=before) + msm(number, TOW_MS + 1000, lock=after, station=station)
    assert decode(stream, Epoch, TIME_S)[1].observations[0].lock == expected


def test_glonass_msm4_has_no_phase_until_the_channel_is_known():
    stream = msm(1084, GLONASS_TIME) + msm(1085, GLONASS_TIME + 1000) + msm(1084, GLONASS_TIME + 2000)
    first, _, last = (epoch.observations[0] for epoch in decode(stream, Epoch, TIME_S))
    assert first.code_m and (first.phase_cycles, first.channel) == (None, None)
    assert last.phase_cycles and last.channel == 2


def test_legacy_phase_runs_on_through_its_rollover():
    rollover = round(1500 * LIGHT_MPS / 1575.42e6 / 0.0005)
    stream = legacy(1004, TOW_MS, lead=520000) + legacy(1004, TOW_MS + 1000, lead=520000 - rollover)
    first, second = (epoch.observations[0] for epoch in decode(stream, Epoch, TIME_S))
    assert second.phase_cycles == pytest.approx(first.phase_cycles, abs=0.003) and second.lock == 0


def test_signals_beyond_the_limit_are_counted_and_the_next_epoch_is_whole():
    cells = [(satellite, signal) for satellite in range(1, 61) for signal in (2, 3, 4, 8, 9, 10, 15, 16, 17)]
    stream = b"".join(msm(1074, TOW_S * 1000, 1, satellite, signal=signal) for satellite, signal in cells)
    epochs, counts = support.decode_counted(stream + msm(1074, TOW_S * 1000 + 1000), TIME_S)
    assert ([len(each.observations) for each in epochs], counts.malformed) == ([512, 1], 540 - 512)
