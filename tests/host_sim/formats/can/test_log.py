import gzip
import struct
import time
import zlib

import can
import pytest

from tests.host_sim.made_up import NOON_S, read, write
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import first_record
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.rig import read_anchored_rig
from wayfix_sim.formats.source import Kind, reading_for
from wayfix_sim.options import ReadOptions

NOON_UNIX_S = 1714996800 - 18
BY_BYTES = ["id = 0x123", "bytes = [[0, 2]]", "scale_mps = 0.01"]
DBC = """VERSION ""
BU_: CAR
BO_ 291 LEFT: 3 CAR
 SG_ SPEED : 7|16@0+ (0.01,0) [0|655] "km/h" CAR
 SG_ HEAT : 16|8@1+ (1,0) [0|255] "°C" CAR
BO_ 2147484690 RIGHT: 2 CAR
 SG_ SPEED : 0|12@1+ (0.1,-10) [-10|399] "m/s" CAR
"""
ASC_HEADER = [
    "date Mon Mai 6 01:59:42.000 pm 2024",
    "base hex  timestamps absolute",
    "internal events logged",
]


@pytest.fixture
def with_rig(tmp_path):
    (tmp_path / "car.dbc").write_text(DBC, "cp1252")

    def make(keys, zone=None):
        rig = read_anchored_rig(write(tmp_path / "rig.toml", ["[wheel.can]", *keys]))
        return reading_for(rig, ReadOptions(can_zone=zone))

    return make


def candump(folder, *frames):
    return write(
        folder / "bus.log", [f"({NOON_UNIX_S + at / 64:.6f}) {frame}" for at, frame in enumerate(frames)]
    )


def speeds(path, reading=None):
    return [round(sample.speed_mps, 6) for sample in read(path, reading)]


def test_candump_in_its_forms(tmp_path, with_rig):
    frames = [
        "can0 123#0064",
        "can0 123##100C8 R",
        "can0  123   [2]  01 2C   '.,'",
        "can0 123#R",
        "can0 00000123#0001",
        "can0 20000123#0001",
        "can1 123#0001",
        "can0 123#019",
        "can0 123#0190",
        "can0  RX - -  123  [02]  01 F4",
        "can0  20000004   [2]  00 04   ERRORFRAME",
    ]
    reading = with_rig(BY_BYTES)
    assert speeds(log := candump(tmp_path, *frames), reading) == [1, 2, 3, 4, 5]
    assert reading.remarks() == ["unreadable lines skipped: 1 (first at line 8)"]
    assert read(log, reading)[0].time_s == NOON_S


def test_obd_replies_need_no_rig(tmp_path):
    assert speeds(candump(tmp_path, "can0 7DF#02010D", "can0 7E8#03410D24")) == [10]


@pytest.mark.parametrize("name", ["bus.asc", "bus.blf"])
def test_vector_logs_read_the_same_in_any_zone(tmp_path, with_rig, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC")
        time.tzset()
        with can.Logger(tmp_path / name) as log:
            for at in range(3):
                frame = {"arbitration_id": 0x123, "is_extended_id": False, "data": [at, 0], "channel": 0}
                log(can.Message(timestamp=NOON_UNIX_S + at / 4, **frame))
        (tmp_path / "packed").write_bytes(gzip.compress((tmp_path / name).read_bytes()))
        patch.setenv("TZ", "JST-9")
        time.tzset()
        samples = read(tmp_path / "packed", reading := with_rig(BY_BYTES))
    time.tzset()
    assert [(each.time_s - NOON_S, each.speed_mps) for each in samples] == [(0, 0), (0.25, 2.56), (0.5, 5.12)]
    assert "--can-zone" in reading.notes[0]


def test_a_cut_off_blf_is_not_taken_for_whole(tmp_path, with_rig):
    with can.BLFWriter(path := tmp_path / "bus.blf") as log:
        log(can.Message(timestamp=NOON_UNIX_S, data=[0, 1]))
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="cut off"):
        read(path, with_rig(BY_BYTES))


def test_asc_in_local_time_with_damage(tmp_path, with_rig):
    lines = ["0.000 1 123 Rx d 2 00 64", "0.100 1 123 Rx d 2 0z", "0.200 1 123 Rx d 2 00 C8"]
    log, reading = write(tmp_path / "bus.asc", ASC_HEADER + lines), with_rig(BY_BYTES, "+02:00")
    assert speeds(log, reading) == [1, 2] and reading.remarks() == ["unreadable lines skipped: 1"]
    assert read(log, reading)[0].time_s == NOON_S


def test_dbc_signals_are_averaged_across_frames(tmp_path, with_rig):
    frames = ["can0 123#0E1000", "can0 00000412#2C01", "can0 123#FFFF00", "can0 00000412#2C01", "can0 123#0E"]
    reading = with_rig(['dbc = "car.dbc"', 'signals = ["LEFT.SPEED", "RIGHT.SPEED"]'])
    assert speeds(candump(tmp_path, *frames), reading) == [(10 + 20) / 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (['dbc = "car.dbc"', 'signals = ["SPEED"]'], "name one of LEFT.SPEED, RIGHT.SPEED"),
        (['dbc = "car.dbc"', 'signals = ["SPEEED"]'], "no signal SPEEED; the nearest: SPEED"),
        (['dbc = "car.dbc"', 'signals = ["HEAT"]'], "°C, is not a speed's"),
        (['dbc = "gone.dbc"', 'signals = ["HEAT"]'], "gone.dbc: cannot be read"),
        (['dbc = "~no such user/a.dbc"', 'signals = ["HEAT"]'], "a.dbc: cannot be read"),
        (['dbc = "rig.toml"', 'signals = ["HEAT"]'], "is not a valid DBC file"),
        (["id = 0x124", *BY_BYTES[1:]], "no frame has the speed"),
        ([], r"say where the speed is under \[wheel.can\]"),
    ],
)
def test_a_wrong_description_is_named(tmp_path, with_rig, keys, message):
    with pytest.raises(InputError, match=message):
        first_record(open_source(candump(tmp_path, "can0 123#0064")), Kind.WHEEL, with_rig(keys))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["(000.000100) can0 123#0064"], "count from an unknown start"),
        (ASC_HEADER[1:], "header has no date"),
        (["LOGG and nothing else"], "damaged or cut off"),
    ],
)
def test_a_log_that_cannot_be_placed_is_refused(tmp_path, with_rig, lines, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "bus", lines), with_rig(BY_BYTES))


def test_candump_with_local_dates(tmp_path, with_rig):
    log = write(tmp_path / "bus.log", [" (2024-05-06 13:59:42.250000)  can0  123   [2]  00 64"])
    (sample,) = read(log, with_rig(BY_BYTES, "+2"))
    assert (sample.time_s, sample.speed_mps) == (NOON_S + 0.25, 1)


def test_frames_before_the_clock_was_set_cost_only_themselves(tmp_path, with_rig):
    log = write(tmp_path / "bus.log", ["(0000000031.5) can0 123#0001", f"({NOON_UNIX_S}.0) can0 123#0064"])
    assert speeds(log, reading := with_rig(BY_BYTES)) == [1]
    assert reading.remarks() == ["frames without a date skipped: 1"]


def test_asc_with_relative_stamps_and_names_for_ids(tmp_path, with_rig):
    lines = [
        "date Mon May 6 11:59:42 2024",
        "base hex  timestamps relative",
        "   0.250000 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%",
        "   0.250000 1  WheelSpeeds  Rx   d 2 00 64  Length = 1 BitCount = 2 ID = 291",
        "   0.500000 1  123          Rx   d 2 00 C8",
    ]
    samples = read(write(tmp_path / "bus.asc", lines), reading := with_rig(BY_BYTES, "0"))
    assert [(each.time_s - NOON_S, each.speed_mps) for each in samples] == [(0.5, 1), (1, 2)]
    assert reading.remarks() == [
        "its start is given in whole seconds, so its times may be up to a second early"
    ]


@pytest.mark.parametrize("content", [b"LOBJ\x20\0\1\0" + bytes(40), bytes(17 << 20)], ids=["empty", "huge"])
def test_a_blf_container_that_would_hang_or_fill_the_memory(tmp_path, content):
    can.BLFWriter(path := tmp_path / "bus.blf").stop()
    body = struct.pack("<H14x", 2) + zlib.compress(content, 1)
    path.write_bytes(path.read_bytes() + b"LOBJ" + struct.pack("<HHII", 16, 1, 16 + len(body), 10) + body)
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_faults_elsewhere_in_a_dbc_file_do_no_harm(tmp_path, with_rig):
    lines = [
        'CM_ "a comment without its semicolon"',
        "BS_: 500000 : 0,0",
        "BO_ 4660 4WD: 5 CAR",  # a long id without its flag
        ' SG_ 0_COUNT : 0|4@1+ (1,0) [0|15] "" CAR',
        ' SG_ PAGE M : 4|4@1+ (1,0) [0|15] "" CAR',
        ' SG_ SPEED m1 : 8|32@1- (1,0) [0|0] "m/s" CAR',
        'CM_ SG_ 4660 "a comment without its signal";',
    ]
    reading = with_rig(['dbc = "odd.dbc"', 'signals = ["4WD.SPEED"]'])
    log = candump(tmp_path, "can0 00001234#1007000000", "can0 00001234#2009000000")
    write(tmp_path / "odd.dbc", lines)
    assert speeds(log, reading) == [7]
    write(tmp_path / "odd.dbc", [*lines, "SIG_VALTYPE_ 4660 SPEED : 1;"])
    assert speeds(candump(tmp_path, "can0 00001234#10" + struct.pack("<f", 2.5).hex()), reading) == [2.5]
    write(tmp_path / "odd.dbc", [line.replace("(1,0)", "(1;0)") for line in lines])
    with pytest.raises(InputError, match=r"odd\.dbc, line 6: is not a valid DBC file"):
        read(log, reading)
