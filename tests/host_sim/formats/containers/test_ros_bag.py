import gzip
import tracemalloc
from functools import reduce
from operator import xor

import numpy as np
import pytest

from tests.host_sim.formats.containers.writers import Bag, Logs, write_bag
from tests.host_sim.made_up import NOON_S
from tests.host_sim.refusal import refusal
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import find_sources
from wayfix_sim.formats.source import Kind, reading_for
from wayfix_sim.options import ReadOptions
from wayfix_sim.replay import Replay

pytestmark = pytest.mark.needs("logs")

LOGS = Logs.steady()


def records(path, kind, rig=None):
    reading = reading_for(rig or {}, ReadOptions())
    [source] = [each for each in find_sources([path], reading.log_settings).sources if kind in each.kinds]
    return list(in_order(source, kind, reading))


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("ros1", "BZ2"), ("ros1", "LZ4"), ("sqlite3", "FILE"), ("sqlite3", "MESSAGE"), ("mcap", "STORAGE")],
)
def test_every_storage_gives_the_stamps_and_values(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "drive", LOGS, storage, compression).rename(tmp_path / "run #1 100%")
    imu, wheel, fixes = (records(bag, kind) for kind in (Kind.IMU, Kind.WHEEL, Kind.FIXES))
    assert (len(imu), len(wheel), len(fixes)) == (100, 20, 10)
    assert (imu[0].time_s, imu[0].accel_mps2, imu[0].gyro_radps) == (
        NOON_S,
        (0.1, -0.2, 9.8),
        (0.01, -0.02, -0.03),
    )
    assert (wheel[0].time_s, wheel[0].speed_mps) == (NOON_S, 10)
    first = fixes[0]
    assert (first.latitude_deg, first.height_m, first.accuracy_h_m) == (48, 500, None)
    assert (first.velocity_north_mps, first.velocity_east_mps, first.velocity_down_mps) == (10, 0, None)


def test_a_packed_bag_of_any_name(tmp_path):
    bag = write_bag(tmp_path / "drive", LOGS, "ros1")
    (tmp_path / "mail.dat").write_bytes(gzip.compress(bag.read_bytes()))
    assert len(records(tmp_path / "mail.dat", Kind.IMU)) == 100


def test_axes_are_those_of_ros_where_the_drive_cannot_show_them(tmp_path):
    plan = Replay([write_bag(tmp_path / "drive", LOGS, "mcap")]).plan
    assert plan.settings.imu.axes == "forward,left,up"
    assert plan.choice() == "filter mode, with fixes, IMU and wheel"


def test_a_drives_folder_may_hold_a_bags_folder(tmp_path):
    write_bag(tmp_path / "rosbag2_2024_05_06", LOGS, "sqlite3")
    (tmp_path / "rig.toml").write_text("")
    assert len(records(tmp_path, Kind.IMU)) == 100


def test_covariance_and_status_of_a_fix(tmp_path):
    bag = Bag(tmp_path / "drive", "ros1")
    path = bag.write(bag.fixes(LOGS.fixes[:3], status=-1), bag.fixes(LOGS.fixes[3:], variances=(1, 7, 9)))
    fixes = records(path, Kind.FIXES)
    assert (len(fixes), fixes[0].accuracy_h_m, fixes[0].accuracy_v_m) == (7, pytest.approx(2), 3)


def test_a_message_without_a_stamp_has_its_time_of_recording(tmp_path):
    bag = Bag(tmp_path / "drive", "sqlite3")
    unstamped = bag.wheel(LOGS.wheel * [0, 1])
    path = bag.write((unix_s, *rest) for unix_s, (_, *rest) in zip(LOGS.wheel[:, 0], unstamped, strict=True))
    assert records(path, Kind.WHEEL)[0].time_s == pytest.approx(NOON_S + 0.25, abs=1e-6)


def test_the_rig_chooses_among_several_topics(tmp_path, wayfix):
    bag = Bag(tmp_path / "drive", "ros1")
    commands = bag.wheel(LOGS.wheel * [1, 2], "/cmd_vel", "TwistStamped")
    path = bag.write(*bag.drive(LOGS), bag.imu(LOGS.imu[:60], "/imu/raw"), commands)
    assert "imu: /imu/data, /imu/raw; name one under [ros]" in refusal(
        "replay", path, "-o", tmp_path / "t.csv"
    )
    assert len(records(path, Kind.IMU, {"ros": {"imu": "imu/raw"}})) == 60
    assert records(path, Kind.WHEEL)[0].speed_mps == 10
    assert records(path, Kind.WHEEL, {"ros": {"wheel": "/cmd_vel"}})[0].speed_mps == 20
    assert records(path, Kind.FIXES, {"ros": {"velocity": ""}})[0].velocity_north_mps is None
    with pytest.raises(InputError, match="'/imu' is not among the topics that fit: /imu/data, /imu/raw"):
        records(path, Kind.IMU, {"ros": {"imu": "/imu"}})


def test_a_receivers_velocity_due_east_is_no_wheel(tmp_path):
    bag = Bag(tmp_path / "drive", "ros1")
    velocity = bag.twists([(unix_s, 10, 0.02) for unix_s in LOGS.fixes[:, 0]], "/gps/vel")
    [source] = find_sources([bag.write(bag.fixes(LOGS.fixes), velocity)]).sources
    assert source.kinds == (Kind.FIXES,)
    assert records(source.path, Kind.FIXES)[0].velocity_east_mps == 10


@pytest.mark.parametrize("storage", ["ros1", "mcap"])
def test_nmea_sentences(tmp_path, storage):
    bag = Bag(tmp_path / "drive", storage)
    bag.define("nmea_msgs/msg/Sentence", "std_msgs/Header header\nstring sentence")

    def sentences():
        for second in range(3):
            body = f"GPGGA,1159{42 + second}.00,4800.0000,N,01100.0000,E,1,08,1.0,450.0,M,50.0,M,,"
            unix_s, text = LOGS.fixes[0, 0] + second + 0.1, f"${body}*{reduce(xor, body.encode()):02X}"
            yield unix_s, "/nmea", bag.make("nmea_msgs/Sentence", bag.header(unix_s), text)

    fixes = records(bag.write(sentences()), Kind.FIXES)
    assert [(fix.time_s - NOON_S, fix.latitude_deg, fix.height_m) for fix in fixes] == [
        (s, 48, 500) for s in range(3)
    ]


@pytest.mark.parametrize("storage", ["ros1", "sqlite3"])
def test_the_rig_maps_a_field_of_any_message(tmp_path, storage):
    bag = Bag(tmp_path / "drive", storage)
    bag.define("car/msg/Status", "std_msgs/Header header\nfloat32[4] wheels\nstring gear")
    path = bag.write(
        (unix_s, "/car/status", bag.make("car/Status", bag.header(unix_s), np.float32([0, 0, 18, 54]), "D"))
        for unix_s in LOGS.wheel[:, 0]
    )
    columns = {"rear_left_kmh": "/car/status.wheels[2]", "rear_right_kmh": "/car/status/wheels[3]"}
    assert records(path, Kind.WHEEL, {"columns": columns})[0].speed_mps == pytest.approx(10)
    with pytest.raises(InputError, match=r"topic /car/status: a field .* is not a number"):
        records(path, Kind.WHEEL, {"columns": {"wheel_speed_mps": "/car/status.gear"}})


@pytest.mark.parametrize("storage", ["ros1", "sqlite3", "mcap"])
def test_a_cut_off_bag_stops_the_run(tmp_path, storage):
    bag = write_bag(tmp_path / "drive", LOGS, storage)
    file = bag if storage == "ros1" else next(bag.glob("drive*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    assert f"{file}: the ROS" in refusal("replay", bag, "-o", tmp_path / "track.csv")


def test_a_missing_file_of_a_bag_stops_the_run(tmp_path):
    bag = write_bag(tmp_path / "drive", LOGS, "mcap")
    next(bag.glob("*.mcap")).unlink()
    assert "drive.mcap is missing" in refusal("replay", bag, "-o", tmp_path / "track.csv")


def test_a_chunk_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("wayfix_sim.formats.containers.ros_storage.LARGEST_BLOCK_BYTES", 20000)
    with pytest.raises(InputError, match="unpacks to over"):
        records(write_bag(tmp_path / "drive", LOGS, "ros1", "BZ2"), Kind.IMU)


@pytest.mark.parametrize("storage", ["ros1", "mcap"])
def test_memory_does_not_grow_with_the_bag(tmp_path, storage):
    def peak_bytes(duration_s):
        logs, bag = Logs.steady(duration_s), Bag(tmp_path / str(duration_s), storage)
        path = bag.write(bag.imu(logs.imu), bag.images(logs.fixes[:, 0], 40000))
        tracemalloc.start()
        try:
            find_sources([path])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(1)  # imports the library
    assert peak_bytes(120) < peak_bytes(20) + 300e3
