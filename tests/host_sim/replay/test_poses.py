"""--at, --rate, --times and --frame, and the exports of poses, each read back by another's program."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.host_sim.made_up import read
from wayfix.geodesy.timescales import from_unix, from_week
from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.exports import frames
from wayfix_sim.formats.exports.frames import parse_frame
from wayfix_sim.formats.stamps import read_stamps
from wayfix_sim.formats.track import write_track
from wayfix_sim.replay import ReplayOptions, replay, replay_arrays
from wayfix_sim.score import score
from wayfix_sim.simulate import Drive, Route, Scenario
from wayfix_sim.simulate.files import write_drive

SCENARIO = Scenario(seed=3, duration_s=40, route=Route(rest_s=4))
START_UNIX_S = SCENARIO.start_time_s + 315964800 - 18
EASTWARD = Solution(
    from_week(2313, 100),
    48.0,
    11.5,
    520.0,
    "fixed",
    1,
    9,
    (0.1, 0.2, 0.3),
    (0, 10, 0),
    (1, 1, 1),
    (0, 5, 90),
    (1, 1, 2),
)
EASTWARD.turn_rate_dps, EASTWARD.covariance_north_east_m2 = (0, 0, 18), 0.005


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_drive(Drive(SCENARIO), made := tmp_path_factory.mktemp("drive"))
    (made / "rover.obs").unlink()
    return made


@pytest.mark.parametrize("smooth", [False, True])
def test_rows_at_a_cameras_stamps(folder, tmp_path, smooth):
    since_s = np.arange(-1, 42, 1 / 30) + 0.004
    (tmp_path / "cam.csv").write_text(
        "#timestamp [ns],filename\n" + "".join(f"{round((START_UNIX_S + t) * 1e9)},a.png\n" for t in since_s)
    )
    summary = replay([folder], tmp_path / "a.csv", ReplayOptions(times=tmp_path / "cam.csv", smooth=smooth))
    replay([folder], tmp_path / "b.csv", ReplayOptions(smooth=smooth))
    found_s = np.array([row.time_s for row in read(tmp_path / "a.csv")]) - SCENARIO.start_time_s
    assert len(found_s) > 1100 and np.abs(found_s[:, None] - since_s).min(axis=1).max() < 2e-6
    assert f"{len(since_s) - len(found_s)} of its {len(since_s)} times" in " ".join(summary.remarks)
    stamped, plain = (
        score(tmp_path / name, folder / "reference.csv", start=267620) for name in ("a.csv", "b.csv")
    )
    assert (stamped.h_rms_m, stamped.heading_rms_deg) == pytest.approx(
        (plain.h_rms_m, plain.heading_rms_deg), abs=0.01
    )


def test_the_command_and_its_columns(wayfix, folder, tmp_path):
    said = wayfix(
        "replay",
        folder,
        "-o",
        tmp_path / "a.csv",
        "--at",
        "-1,0,0.5",
        "--rate",
        "50",
        "--frame",
        "ENU:35.68,139.77,0",
    )
    assert "enu:35.68" in said and "rows have no heading" in said
    table, _ = replay_arrays([folder], ReplayOptions(at=(-1, 0, 0.5), rate_hz=50, frame="enu:35.68,139.77,0"))
    last = read(tmp_path / "a.csv")[-1]
    assert np.diff(table["gps_tow_s"]) == pytest.approx(0.02, abs=2e-6)
    assert (last.turn_rate_dps[2], last.acceleration_mps2[0], last.covariance_north_east_m2) == tuple(
        table[["turn_rate_down_dps", "acceleration_forward_mps2", "covariance_north_east_m2"]][-1]
    )
    assert np.gradient(table["x_m"], 0.02)[-500:].mean() == pytest.approx(
        table["velocity_east_mps"][-500:].mean(), abs=0.1
    )


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("a.csv", {"rate_hz": 100}, "above the IMU's rate of 50 Hz"),
        ("a.csv", {"rate_hz": 0}, "--rate: must be a number"),
        ("a.csv", {"at": "roof"}, "--at: must be antenna"),
        ("a.csv", {"frame": "enu:1,2"}, "is not a frame"),
        ("a.gpx", {"frame": "enu"}, "--frame needs .csv"),
        ("a.csv", {"times": "times.txt", "rate_hz": 5}, "leave out --rate"),
        ("a.csv", {"times": "times.txt"}, "none of its times has a position"),
        ("a.csv", {"times": "gone.txt"}, "gone.txt: cannot be read"),
        ("times.txt", {"times": "times.txt"}, "is one of the input files"),
    ],
)
def test_bad_options_write_nothing(folder, tmp_path, monkeypatch, output, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "times.txt").write_text("100\n")
    with pytest.raises(InputError, match=message):
        replay([folder], output, ReplayOptions(**options))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["100\n"]


@pytest.mark.parametrize(
    "text",
    [
        "1714996800.5",
        "# colour images\n1714996800.500000 rgb/1.png",
        "1714996800500\r\n\r\n1714996800500",
        "1714996800500000000,1714996800500000000.png",
        "1714996800,5",
        "1399032018.5",
        "129618.5",
        "2313 129618.5",
        "2024-05-06T12:00:00.5Z",
        "2024-05-06 14:00:00.5+02:00 a.png",
        "time_utc\n2024-05-06 12:00:00.5",
        "frame;Timestamp\n7;1714996800,5",
        "file,gps_week,gps_tow_s\na.png,2313,129618.5",
    ],
)
def test_stamps_as_tools_write_them(tmp_path, text):
    (tmp_path / "times").write_text(text + "\n")
    assert read_stamps(tmp_path / "times", from_week(2313, 129000)) == [
        pytest.approx(from_unix(1714996800.5), abs=1e-6)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no times"),
        ("2024-05-06 12:00:00", "could be UTC"),
        ("1\n12:00:01", "line 2"),
        ("name\na", "neither a time"),
        ("1,714,996,800.5", "not a time"),
    ],
)
def test_unclear_stamps_are_refused(tmp_path, text, message):
    (tmp_path / "times").write_text(text + "\n")
    with pytest.raises(InputError, match=message):
        read_stamps(tmp_path / "times", from_week(2313, 0))


@pytest.mark.needs("frames")
def test_frames_agree_with_proj():
    import pyproj

    steps = "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84"
    steps += " +lat_0=48.1 +lon_0=11.3 +h_0=400"
    local_m = pyproj.Transformer.from_pipeline(steps).transform(11.5, 48.0, 520.0)
    assert parse_frame("enu:48.1, 11.3, 400").pose(EASTWARD).position_m == pytest.approx(local_m, abs=1e-4)
    utm = pyproj.Proj(proj="utm", zone=32, ellps="WGS84")
    for typed in ("utm", "UTM:32N", "EPSG:32632"):
        pose = parse_frame(typed).pose(EASTWARD)
        assert pose.position_m == pytest.approx((*utm(11.5, 48.0), 520.0), abs=1e-4)
        convergence_deg = utm.get_factors(11.5, 48.0).meridian_convergence  # true north is left of the grid's
        angles_deg = Rotation.from_quat(pose.quaternion).as_euler("ZYX", degrees=True)
        assert angles_deg == pytest.approx((convergence_deg, -5, 0), abs=1e-3) and convergence_deg > 1
    forward = Rotation.from_quat(parse_frame("4978").pose(EASTWARD).quaternion).apply((1, 0, 0))
    assert forward[2] == pytest.approx(math.sin(math.radians(5)) * math.sin(math.radians(48)), abs=1e-6)
    for typed, message in (
        ("EPSG:4326", "not a plain"),
        ("EPSG:99999", "check the code"),
        ("27700", "outside the area"),
    ):
        with pytest.raises(InputError, match=message):
            parse_frame(typed).pose(EASTWARD)


def test_a_missing_library_names_its_extra(monkeypatch, tmp_path):
    monkeypatch.setattr(frames, "find_spec", lambda _: None)
    monkeypatch.setattr("wayfix_sim.formats.track.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"wayfix\[frames\]"):
        parse_frame("utm")
    with pytest.raises(InputError, match=r"wayfix\[logs\]"):
        write_track(tmp_path / "a.mcap", [EASTWARD])


@pytest.mark.needs("evo")
def test_evo_reads_tum_and_finds_the_error_that_score_does(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    from evo.core import metrics, sync
    from evo.tools.file_interface import read_tum_trajectory_file

    frame = "enu:35.68,139.77,0"
    truth = [
        Solution(
            t.time_s,
            t.latitude_deg,
            t.longitude_deg,
            t.height_m,
            "",
            0,
            0,
            (0, 0, 0),
            attitude_deg=t.attitude_deg,
        )
        for t in Drive(SCENARIO).reference()
    ]
    write_track(tmp_path / "truth.tum", truth, frame=parse_frame(frame))
    for name in ("a.tum", "a.csv"):
        replay([folder], tmp_path / name, ReplayOptions(frame=frame))
    theirs, ours = sync.associate_trajectories(
        *(read_tum_trajectory_file(tmp_path / name) for name in ("truth.tum", "a.tum"))
    )
    assert ours.check()[0]
    figures = score(
        tmp_path / "a.csv", folder / "reference.csv", start=ours.timestamps[0] - START_UNIX_S + 267600
    )
    angle_deg = math.hypot(figures.roll_rms_deg, figures.pitch_rms_deg, figures.heading_rms_deg)
    for relation, expected in (("translation_part", figures.rms_3d_m), ("rotation_angle_deg", angle_deg)):
        error = metrics.APE(metrics.PoseRelation[relation])
        error.process_data((theirs, ours))
        assert error.get_statistic(metrics.StatisticsType.rmse) == pytest.approx(expected, rel=0.02)
    ahead = np.einsum(
        "tij,ti->tj", np.array(ours.poses_se3)[:-1, :3, :3], np.diff(ours.positions_xyz, axis=0)
    ).sum(axis=0)
    assert ahead / np.linalg.norm(ahead) == pytest.approx(
        (1, 0, 0), abs=0.05
    )  # a car goes where its x axis points


@pytest.mark.needs("logs")
def test_parquet_holds_what_the_csv_does(folder, tmp_path):
    from pyarrow.parquet import ParquetFile

    for name in ("a.parquet", "a.csv"):
        replay([folder], tmp_path / name, ReplayOptions(frame="enu"))
    assert read(tmp_path / "a.parquet") == read(tmp_path / "a.csv")
    with ParquetFile(tmp_path / "a.parquet") as file:
        assert b"enu:35.6" in file.metadata.metadata[b"wayfix.frame"] and file.read()["qw"].null_count > 0


@pytest.mark.needs("logs")
@pytest.mark.needs("mcap")
def test_the_mcap_projects_reader_decodes_the_bag(tmp_path):
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    write_track(tmp_path / "a.mcap", [EASTWARD])
    with open(tmp_path / "a.mcap", "rb") as file:
        decoded = make_reader(file, decoder_factories=[DecoderFactory()]).iter_decoded_messages()
        found = {channel.topic: message for _, channel, _, message in decoded}
    fix, odometry = found["/wayfix/fix"], found["/wayfix/odometry"]
    assert (fix.latitude, fix.longitude, fix.altitude, fix.status.status) == (48, 11.5, 520, 2)
    assert from_unix(fix.header.stamp.sec) == EASTWARD.time_s and "enu:48.0" in found["/wayfix/frame"].data
    assert fix.position_covariance == pytest.approx([0.04, 0.005, 0, 0.005, 0.01, 0, 0, 0, 0.09])
    assert np.reshape(odometry.pose.covariance, (6, 6))[:3, :3].ravel() == pytest.approx(
        fix.position_covariance
    )
    turn, twist = odometry.pose.pose.orientation, odometry.twist.twist
    assert (turn.x, turn.y, turn.z) == pytest.approx((0, -math.sin(math.radians(2.5)), 0), abs=1e-9)
    assert (twist.linear.x, twist.linear.y, twist.linear.z) == pytest.approx((9.962, 0, -0.872), abs=1e-3)
    assert twist.angular.z == pytest.approx(-math.pi / 10)  # a right turn
    (back,) = read(tmp_path / "a.mcap")
    assert (back.time_s, back.latitude_deg) == (EASTWARD.time_s, 48)
