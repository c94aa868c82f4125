"""A real drive in each container gives the track that its CSV files give."""

import numpy as np
import pytest

from tests.host_sim.formats.containers.writers import Logs, write_bag, write_mdf, write_parquet
from wayfix_sim.replay import ReplayOptions, replay
from wayfix_sim.score import score
from wayfix_sim.score.series import read_series

pytestmark = pytest.mark.needs("logs")


@pytest.fixture(scope="module")
def highway(data):
    return data / "california-highway"


@pytest.fixture(scope="module")
def logs(highway):
    return Logs.california(highway)


def track_of(files, folder, rig):
    replay(files, folder / "track.csv", ReplayOptions(rig=rig, details=False))
    return read_series(folder / "track.csv")


def assert_same(track, other):
    assert track.time_s == pytest.approx(other.time_s, abs=1e-5)
    assert np.linalg.norm(track.values[:, :3] - other.values[:, :3], axis=1).max() < 0.01


@pytest.fixture(scope="module")
def from_csv(highway, tmp_path_factory):
    files = [highway / name for name in ("imu.csv", "wheel.csv", "receiver.csv")]
    return track_of(files, tmp_path_factory.mktemp("csv"), {"imu": {"axes": "forward,right,down"}})


@pytest.mark.parametrize("storage", ["ros1", "sqlite3", "mcap"])
def test_a_bag(logs, from_csv, tmp_path, storage):
    bag = write_bag(tmp_path / "drive", logs, storage)
    assert_same(track_of([bag], tmp_path, {"imu": {"axes": "forward,left,up"}}), from_csv)


@pytest.mark.parametrize("write", [write_parquet, write_mdf])
def test_a_table_of_channels(logs, from_csv, tmp_path, write):
    written = write(tmp_path / "drive", logs)
    assert_same(track_of([written], tmp_path, {"imu": {"axes": "forward,right,down"}}), from_csv)


def test_raw_can_frames_in_mdf(highway, logs, tmp_path):
    lines = [line.replace("#", " ").split() for line in (highway / "can.log").read_text().splitlines()]
    frames = [(float(stamp[1:-1]), int(can_id, 16), bytes.fromhex(data)) for stamp, _, can_id, data in lines]
    files, rig = [highway / name for name in ("imu.csv", "can.log", "receiver.csv")], highway / "rig.toml"
    written = write_mdf(tmp_path / "drive", logs, frames=frames)
    assert_same(track_of([written], tmp_path, rig), track_of(files, tmp_path, rig))


def test_a_bag_without_a_rig_carries_an_outage(wayfix, highway, logs, tmp_path):
    bag, track = write_bag(tmp_path / "drive.bag", logs, "ros1"), tmp_path / "track.csv"
    assert "with fixes, IMU and wheel" in wayfix("replay", bag, "--outage", "404145:15", "-o", track)
    assert score(track, highway / "reference.csv").h_max_m <= 5
