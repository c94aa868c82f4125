"""Reading recordings, and comparing records with those of other programs."""

import functools
import gzip
import subprocess

import pytest

from tests.outside import require
from wayfix.geodesy.timescales import from_calendar, to_calendar
from wayfix.records import Epoch, GlonassEphemeris, KeplerEphemeris
from wayfix.wire.counts import Counts
from wayfix.wire.framing import Framer
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.formats.rinex.obs import RinexObservations
from wayfix_sim.formats.source import Kind, Reading

WALK = "backyard-walk/rover.ubx"
F9P = "receiver-logs/20230919-114418.ubx"
COLD_START = "receiver-logs/16dBatt_no_interference_coldstart.ubx.gz"
M8U = "receiver-logs/gpsd_ublox-neo-m8u.log"
F9R = "receiver-logs/gpsd_ublox-zed-f9r.log"
CALIBRATION = "receiver-logs/pyubx2_pygpsdata-SF-calibration.log"
STATION = "receiver-logs/20221213-010900.rtcm"
STATION_DAY_S = from_calendar(2022, 12, 13)
MOSAIC = "tokyo-has/G5P3162a_15m.sbf"
MOSAIC_EPOCH = "receiver-logs/pysbf2_pygpsdata_x5_measurements.log"
MOSAIC_SUBFRAMES = "receiver-logs/pysbf2_pygpsdata_x5_rawnav.log"
EPHEMERIS = (KeplerEphemeris, GlonassEphemeris)


@functools.cache
def read(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def decode_counted(stream, near_time_s=None, **options):
    decoder = StreamDecoder(near_time_s, **options)
    return decoder.feed(stream) + decoder.finish(), decoder.counts


def decode(stream, kind, near_time_s=None, **options):
    records, counts = decode_counted(stream, near_time_s, **options)
    assert counts.malformed == 0
    return [record for record in records if isinstance(record, kind)]


def split(stream):
    """The intact frames."""
    frames = []
    framer = Framer(lambda _, frame: frames.append(bytes(frame)), Counts())
    framer.feed(stream)
    framer.finish()
    return frames


def ubx_frames(stream, message):
    return [frame for frame in split(stream) if frame[:4] == b"\xb5\x62" + message.to_bytes(2, "big")]


def by_signal(epoch):
    return {(item.satellite, item.signal): item for item in epoch.observations}


def read_epochs(path):
    return list(RinexObservations.recognise(path, read_head(path)).records(Kind.OBSERVATIONS, Reading()))


def convbin(stream, form, folder, near_time_s=None):
    """RTKLIB's reading of a stream: its epochs, and its navigation records."""
    require("convbin")
    log, observations, navigation = folder / "log", folder / "log.obs", folder / "log.nav"
    log.write_bytes(stream)
    command = ["convbin", "-r", form, "-v", "3.04", "-od", "-os", "-oi", "-f", "7"]
    if near_time_s:
        command += ["-tr", *"{}/{}/{} {}:{}:{}".format(*to_calendar(near_time_s)).split()]
    subprocess.run([*command, "-o", observations, "-n", navigation, log], check=True, capture_output=True)
    return (
        read_epochs(observations) if observations.exists() else [],
        list(read_navigation(navigation)) if navigation.exists() else [],
    )


def assert_epochs_agree(ours, theirs):
    """Every value of theirs, to RINEX's three decimals. Returns how many signals were compared."""
    assert all(isinstance(epoch, Epoch) for epoch in ours)
    mine, compared = {round(epoch.time_s, 3): by_signal(epoch) for epoch in ours}, 0
    for epoch in theirs:
        signals = mine[round(epoch.time_s, 3)]
        for key, expected in by_signal(epoch).items():
            for name in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"):
                value = getattr(expected, name)
                if value is not None:
                    assert abs(getattr(signals[key], name) - value) <= 0.001, (epoch.time_s, key, name)
            compared += 1
    return compared


def ephemeris_key(record):
    return record.satellite, getattr(record, "message", ""), record.orbit_time_s, getattr(record, "issue", 0)


def assert_ephemerides_agree(ours, theirs):
    """We have each of theirs, to RINEX's twelve digits. Returns how many were compared."""
    mine = {ephemeris_key(record): record for record in reversed(ours)}
    expected = [record for record in theirs if isinstance(record, EPHEMERIS)]
    for record in expected:
        found = mine[ephemeris_key(record)]
        for name, value in vars(record).items():
            where = (record.satellite, name)
            if name == "sent_time_s" and found.sent_time_s is None:
                continue
            if name == "sent_time_s":  # programs differ in which piece, of which repeat, they stamp
                assert abs(found.sent_time_s - value) <= 120, where
            elif name.endswith("time_s") or isinstance(value, str):
                assert getattr(found, name) == value, where
            else:
                assert getattr(found, name) == pytest.approx(value, rel=1e-11, abs=0), where
    return len(expected)
