import subprocess

import pytest

from tests.edge.wire.frames import rawx
from tests.host_sim.made_up import MONDAY_NOON_TOW, fix_lines, imu_lines, labelled, obs_lines, read, write
from tests.host_sim.refusal import refusal
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.score import score


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.needs("rnx2rtkp")
@pytest.mark.parametrize(
    ("logs", "reference", "epochs"),
    [
        (["tokyo-has/G5P3162a_15m.sbf"], "-3961905.2046,3348992.8024,3698212.4790", 900),
        (["receiver-logs/20221213-010900.rtcm"], "-3551876.8287,3887786.8598,3586946.3873", 60),
        (["receiver-logs/20230919-114418.ubx"], None, 36),
        (
            ["phone-2016/pseudoranges_log_2016_08_22_14_45_50.txt", "phone-2016/hour2350.16n"],
            "37.422578,-122.081678,-28",
            100,  # its chi-square test, made for better receivers, drops the rest
        ),
    ],
)
def test_rtklib_solves_what_is_written(wayfix, data, tmp_path, logs, reference, epochs):
    wayfix("convert", *(data / log for log in logs), "-o", tmp_path)
    write(tmp_path / "options", ["pos1-ionoopt=brdc", "pos1-tropopt=saas", "pos1-navsys=61"])
    command = ["rnx2rtkp", "-k", "options", "-p", "0", "-o", "peer.pos", "rover.obs", "rover.nav"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert len(read(tmp_path / "peer.pos")) >= epochs
    assert score(tmp_path / "peer.pos", reference or tmp_path / "fixes.csv").h_rms_m < 10


def test_imu_and_fixes_come_back_the_same(wayfix, data, tmp_path):
    log = data / "receiver-logs/gpsd_ublox-neo-m8u.log"
    wayfix("convert", log, "-o", tmp_path / "new/folder")
    for name, kind in (("imu.csv", Kind.IMU), ("fixes.csv", Kind.FIXES)):
        for ours, theirs in zip(read(tmp_path / "new/folder" / name), read(log, kind=kind), strict=True):
            for field, value in vars(theirs).items():
                assert getattr(ours, field) == (
                    value if field == "status" else pytest.approx(value, rel=0, abs=1e-4)
                )


def test_the_bus_gives_the_speeds_of_the_table_beside_it(wayfix, data, tmp_path):
    folder = data / "california-highway"
    wayfix("convert", folder / "can.log", "--rig", folder / "rig.toml", "-o", tmp_path)
    for ours, theirs in zip(read(tmp_path / "wheel.csv"), read(folder / "wheel.csv"), strict=True):
        assert abs(ours.time_s - theirs.time_s) < 1e-3 and abs(ours.speed_mps - theirs.speed_mps) < 1e-3


def test_an_antenna_height_is_kept(wayfix, tmp_path):
    height = labelled(f"{1.25:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")
    wayfix("convert", write(tmp_path / "old.obs", obs_lines(range(3), height)), "-o", tmp_path)
    read(tmp_path / "rover.obs", reading := Reading())
    assert reading.marker_offsets[0][1][2] == 1.25


def test_a_folders_reference_and_base_are_left_out_unless_they_are_all(wayfix, tmp_path):
    write(tmp_path / "base.obs", obs_lines(range(3)))
    (tmp_path / "drive.toml").write_text("h95 = 3")
    assert "3 records" in wayfix("convert", tmp_path, "-o", tmp_path / "alone")
    write(tmp_path / "car.obs", obs_lines(range(2)))
    write(tmp_path / "Reference.csv", fix_lines(range(5)))
    assert wayfix("convert", tmp_path, "-o", tmp_path / "out").count("is not used") == 2
    assert [len(read(path)) for path in (tmp_path / "out").iterdir()] == [2]


def test_no_file_is_lost(wayfix, tmp_path):
    (tmp_path / "drive.ubx").write_bytes(rawx())
    write(tmp_path / "imu.csv", imu_lines(20, MONDAY_NOON_TOW))
    write(tmp_path / "rover.obs", ["kept"])
    bus = write(tmp_path / "can.log", ["(1714996800.0) can0 123#00"])
    before, log = contents(tmp_path), tmp_path / "drive.ubx"
    assert "is one of the input files" in refusal("convert", tmp_path / "imu.csv", "-o", tmp_path, "--force")
    assert "rover.obs: exists already" in refusal("convert", log, "-o", tmp_path)
    assert "[wheel.can]" in refusal("convert", log, bus, "-o", tmp_path, "--force")  # after the observations
    assert "is not a folder" in refusal("convert", log, "-o", tmp_path / "imu.csv")
    assert contents(tmp_path) == before
    wayfix("convert", log, "-o", tmp_path, "--force")
    assert len(read(tmp_path / "rover.obs")) == 1
