"""What the navigator is given of a receiver's stream."""

from collections import Counter

import pytest

from tests.hw.bench import fix_frame, make_drive
from tools.budget.load import raw_frame
from wayfix.geodesy.timescales import to_calendar
from wayfix.wire.counts import Counts
from wayfix.wire.framing import Framer
from wayfix_hw import entries
from wayfix_hw.intake.intake import Intake


def kinds_of(data, **setup):
    intake = Intake({"rig": {"wheel": {"metres_per_pulse": 0.04}}, **setup})
    chunks = (data[at : at + 512] for at in range(0, len(data), 512))
    return Counter(
        type(record).__name__ for chunk in chunks for record in intake.take(entries.GNSS, 0, chunk)
    )


def stream(duration_s, raw_until_s):
    drive = make_drive(duration_s)
    return b"".join(
        fix_frame(fix.time_s, fix)
        + (raw_frame(epoch.time_s, epoch.observations) if second < raw_until_s else b"")
        for second, (epoch, fix) in enumerate(zip(drive.epochs(), drive.fixes(), strict=True))
    )


@pytest.mark.parametrize(("wanted", "epochs", "fixes"), [("auto", 10, 9), ("raw", 10, 0), ("fixes", 0, 21)])
def test_fixes_stand_in_for_missing_measurements(wanted, epochs, fixes):
    kinds = kinds_of(stream(20, 10), gnss=wanted)
    assert (kinds["Epoch"], kinds["Fix"]) == (epochs, fixes)


def test_fixes_stand_in_when_no_ephemeris_ever_comes():
    assert 5 < kinds_of(stream(100, 100))["Fix"] < 11


def test_a_modules_own_sensors_are_used_only_when_the_rig_says_so(data):
    recorded = (data / "receiver-logs/gpsd_ublox-neo-m8u.log").read_bytes()
    assert not kinds_of(recorded).keys() & {"ImuSample", "WheelSample"}
    assert kinds_of(recorded, esf=["imu", "wheel"])["ImuSample"] > 200


def test_sbf_needs_no_settings(data):
    kinds = kinds_of((data / "tokyo-has/G5P3162a_15m.sbf").read_bytes()[:200000])
    assert kinds["Epoch"] > 40
    assert kinds["KeplerEphemeris"] > 10


def test_rtcm_of_gps_alone_finds_its_date(data):
    frames = []
    Framer(lambda _, frame: frames.append(bytes(frame)), Counts()).feed(
        (data / "receiver-logs/20221213-010900.rtcm").read_bytes()
    )
    intake, gps = (
        Intake({"rig": {}}),
        [frame for frame in frames if frame[3] << 4 | frame[4] >> 4 in (1019, 1074, 1077)],
    )
    for frame in gps:
        intake.take(entries.GNSS, 0, frame)
    assert to_calendar(intake.time_s())[:4] == (2022, 12, 13, 1)


def test_malformed_entries_are_counted():
    intake = Intake({"rig": {}})
    for kind in (entries.IMU, entries.PULSES, entries.CAN, entries.RECORD):
        assert intake.take(kind, 0, b"\x01") == []
    model = b'["Ionosphere", {"model": "klobuchar", "coefficients": 0.5}]'
    assert intake.take(entries.RECORD, 0, model) == []
    assert intake.unusable == 5
