"""Unicore logs. No recording is at hand: pyunigps writes or reads the frames."""

import struct

import pytest
from pyunigps import UNIMessage, UNIReader

from tests.edge.wire import support
from tests.edge.wire.corrections_support import corrected, only, records_of, unicore
from tests.edge.wire.frames import TIME_S, TOW_S
from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection
from wayfix.geodesy.timescales import DAY_S, WEEK_S, to_week
from wayfix.records import LOCK_LOST, Epoch, GlonassEphemeris, Ionosphere, KeplerEphemeris, Observation
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind

_ELEMENTS = {
    "deltan": "mean_motion_change_radps", "m0": "mean_anomaly_rad", "ecc": "eccentricity",
    "omega": "perigee_rad", "cuc": "latitude_cos_rad", "cus": "latitude_sin_rad", "crc": "radius_cos_m",
    "crs": "radius_sin_m", "cic": "inclination_cos_rad", "cis": "inclination_sin_rad",
    "i0": "inclination_rad", "idot": "inclination_rate_radps", "omega0": "node_rad",
    "omegadot": "node_rate_radps", "af0": "clock_bias_s", "af1": "clock_drift", "af2": "clock_drift_rate",
    "tgd": "group_delay_s", "tgd1": "group_delay_s", "tgdb1cp": "group_delay_s", "e1e5abgd": "group_delay_s",
    "tgd2": "second_group_delay_s", "tgdb2ap": "second_group_delay_s", "e1e5bbgd": "second_group_delay_s",
    "iode": "issue", "iode1": "issue", "aode1": "issue", "iodnav": "issue", "iodc": "clock_issue",
    "aodc": "clock_issue", "health": "health", "roota": "root_semi_major_axis",
    "ddeltaa": "semi_major_axis_rate_mps", "ddeltan": "mean_motion_rate_radps2",
}  # fmt: skip


def _written(number, time_s, **fields):
    """Only the payload is pyunigps's: an ephemeris's `tow` would overwrite that of its header."""
    return unicore(number, UNIMessage(number, checksum=bytes(4), **fields).payload, time_s)


def _kepler_frame(ephemeris):
    system, axis_m = ephemeris.satellite[0], ephemeris.root_semi_major_axis**2
    times_s = (ephemeris.orbit_time_s, ephemeris.clock_time_s)
    toe_s, toc_s = (float((each - (14 if system == "C" else 0)) % WEEK_S) for each in times_s)
    fields = {theirs: getattr(ephemeris, ours) for theirs, ours in _ELEMENTS.items()}
    fields |= {"prn": int(ephemeris.satellite[1:]), "toe": toe_s, "toc": toc_s, "a": axis_m}
    fields |= {"ura": ephemeris.accuracy_m**2, "sattype": 3 if axis_m < 3e7 else 2}
    fields["deltaa"] = axis_m - (27906100 if axis_m < 3e7 else 42162200)
    if system == "E":
        name = ephemeris.message.lower()
        fields |= {"satid": fields["prn"], "toe": int(toe_s), name + "t0c": int(toc_s), name + "received": 1}
        fields |= {name + term: fields[term] for term in ("af0", "af1", "af2")}
        fields["sisa"] = 100 + round((ephemeris.accuracy_m - 2) / 0.16) if ephemeris.accuracy_m > 0 else 255
        for index, signal in enumerate(("e1b", "e5a", "e5b")):
            fields[signal + "health"], fields[signal + "dvs"] = divmod(ephemeris.health >> 3 * index & 7, 2)
    number = 2999 if ephemeris.message == "CNV1" else {"G": 106, "J": 110, "C": 108, "E": 109}[system]
    return _written(number, ephemeris.orbit_time_s, **fields)


def _glonass_frame(ephemeris):
    week, tow_s = to_week(ephemeris.orbit_time_s)
    fields = {"sloto": 37 + int(ephemeris.satellite[1:]), "freqo": ephemeris.channel + 7, "eweek": int(week)}
    fields |= {"etime": round(tow_s * 1000), "taun": -ephemeris.clock_bias_s, "gamma": ephemeris.clock_drift}
    fields |= {"tk": round(ephemeris.sent_time_s - 18 + 10800) % DAY_S, "health": 4 * ephemeris.health}
    vectors = ephemeris.position_ecef_m, ephemeris.velocity_ecef_mps, ephemeris.lunisolar_ecef_mps2
    for name, vector in zip(("pos", "vel", "lsacc"), vectors, strict=True):
        fields |= {name + axis: value for axis, value in zip("xyz", vector, strict=True)}
    return _written(107, ephemeris.orbit_time_s, age=ephemeris.age_days, **fields)


def ephemeris_frames(data):
    """One ephemeris of each system and message, and its frame."""
    found = records_of(data / "kamakura-b2b/046r_rnx.nav", Kind.NAVIGATION)
    found = found + records_of(data / support.STATION, Kind.NAVIGATION)
    chosen = {(each.satellite[0], each.message): each for each in only(KeplerEphemeris, found)}
    pairs = [(each, _kepler_frame(each)) for each in chosen.values()]
    return pairs + [(each, _glonass_frame(each)) for each in only(GlonassEphemeris, found)[:2]]


def test_ephemerides_that_pyunigps_wrote(data):
    pairs = ephemeris_frames(data)
    for expected, frame in pairs:
        (ours,) = corrected(frame + frame)
        for name, value in vars(expected).items():
            if isinstance(value, str):
                assert getattr(ours, name) == value
            elif name != "sent_time_s" or isinstance(ours, GlonassEphemeris):
                assert getattr(ours, name) == pytest.approx(value, rel=1e-14, abs=0), (ours.satellite, name)
    assert len(pairs) == 9


def test_ionosphere_that_pyunigps_wrote():
    frame = _written(8, TIME_S, a0=1e-8, b3=65536.0)
    assert corrected(frame) == [Ionosphere("klobuchar", (1e-8, 0, 0, 0, 0, 0, 0, 65536), TIME_S)]


def _signal(system, prn, kind, lock_s=9.0, flags=0x1400, channel=0):
    status = flags | system << 16 | kind << 21
    return struct.pack("<HHddHHfHHfI", channel, prn, 2.1e7, -1.1e8, 5, 5, -512.5, 4325, 0, lock_s, status)


def epoch_frame(second=0, lock_s=9.0, status=160):
    signals = [_signal(0, 5, 0, lock_s), _signal(0, 5, 9, flags=0x4001000), _signal(1, 40, 5, channel=3)]
    signals += [
        _signal(3, 11, 12),
        _signal(4, 59, 8),
        _signal(5, 194, 17),
        _signal(7, 1, 0),
        _signal(0, 5, 30),
    ]
    return unicore(12, struct.pack("<I", len(signals)) + b"".join(signals), TIME_S + second, status)


def test_observations_agree_with_pyunigps():
    theirs, (epoch,) = UNIReader.parse(epoch_frame()), corrected(epoch_frame())
    assert epoch.time_s == theirs.wno * WEEK_S + theirs.tow / 1000
    first = Observation(
        "G05", "1C", theirs.psr_01, -theirs.adr_01, theirs.doppfreq_01, theirs.cno_01, LOCK_LOST
    )
    assert epoch.observations[:2] == [first, Observation("G05", "2S", 2.1e7, cn0_dbhz=43.25)]
    assert (theirs.L2Cflag_02, theirs.cpsflag_02, theirs.gnss_05, theirs.sigtype_05) == (1, 0, 4, 8)
    names = [(each.satellite, each.signal, each.channel) for each in epoch.observations[2:]]
    assert names == [("R03", "2C", -4), ("E11", "5Q", None), ("C59", "1P", None), ("J02", "2L", None)]


def crowded_frame(count):
    signals = b"".join(_signal(4, 1 + index % 63, (0, 8, 12, 13, 21)[index % 5]) for index in range(count))
    return unicore(12, struct.pack("<I", count) + signals, TIME_S)


@pytest.mark.parametrize(("count", "expected"), [(205, [6, 205, 6]), (512, [6, 512, 6]), (513, [6, 6])])
def test_an_epoch_may_outgrow_the_buffer_up_to_the_limit(count, expected):
    epochs = corrected(epoch_frame() + crowded_frame(count) + epoch_frame(1))
    assert [len(each.observations) for each in epochs] == expected


def test_lock_and_unknown_time():
    stream = epoch_frame(status=201) + b"".join(map(epoch_frame, range(4), (9.0, 10.0, 0.5, 1.5)))
    assert [each.observations[0].lock for each in only(Epoch, corrected(stream))] == [1, 0, 1, 0]


def b2b_frames():
    def frame(number, second, detail, body):
        return unicore(
            number, struct.pack("<HBBI", 219, 1, detail, (TOW_S - 14) % DAY_S) + body, TIME_S + second
        )

    return [
        frame(2302, 0, 2, pack_mask(19, 64)),
        frame(2304, 1, 0, struct.pack("<HHhhhBB", 64, 0x155, 100, -100, 10, 5, 0).ljust(72, b"\0")),
        frame(2306, 2, 1, struct.pack("<HHHhHh", 19, 2, 0, -1000, 12, 0).ljust(64, b"\0")),
        frame(2308, 3, 2, bytes(4) + struct.pack("<HhHh", 0, -16383, 5, 1000).ljust(92, b"\0")),
    ]


def pack_mask(*slots):
    return sum(1 << 256 - slot for slot in slots).to_bytes(32, "big")


def test_b2b():
    frames = b2b_frames()
    assert [UNIReader.parse(each).identity for each in frames] == [f"PPPB2BINFO{n}" for n in (1, 2, 3, 4)]
    assert corrected(b"".join(frames)) == [
        OrbitCorrection("b2b", "G01", TIME_S, "LNAV", 0x55, (-0.16, 0.64, -0.064), set_issue=13, valid_s=96),
        CodeBiases("b2b", "C19", TIME_S, {"2I": -17.0, "6I": 0.0}),
        ClockCorrection("b2b", "G01", TIME_S, -1.6, set_issue=13, valid_s=12),
    ]
    assert support.decode_counted(b"".join(frames))[0] == []


def test_a_log_is_a_source(data, tmp_path):
    frames = [epoch_frame(), *b2b_frames(), *(frame for _, frame in ephemeris_frames(data))]
    (path := tmp_path / "log").write_bytes(b"".join(frames))
    source = open_source(path)
    assert source.format_name == "Unicore"
    assert source.kinds == (Kind.OBSERVATIONS, Kind.NAVIGATION, Kind.CORRECTIONS)
