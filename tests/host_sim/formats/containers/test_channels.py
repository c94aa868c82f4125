"""Parquet and MDF4."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.host_sim.formats.containers.writers import Logs, write_bag, write_mdf, write_parquet
from tests.host_sim.made_up import NOON_S, read
from tests.host_sim.refusal import refusal
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, reading_for
from wayfix_sim.options import ReadOptions

pytestmark = pytest.mark.needs("logs")

LOGS = Logs.steady()


def speeds(path, rig=None, **options):
    reading = reading_for(rig or {}, ReadOptions(**options))
    samples = in_order(open_source(path, reading.log_settings), Kind.WHEEL, reading)
    return [(round(each.time_s - NOON_S, 5), round(each.speed_mps, 5)) for each in samples]


def parquet(path, **columns):
    import pyarrow
    from pyarrow.parquet import write_table

    write_table(pyarrow.table(columns), path)
    return path


def test_parquet_with_nulls_structs_and_a_duration(tmp_path):
    uptime = [timedelta(milliseconds=count) for count in (0, 100, 200)]
    car = [{"v": 36, "gear": "D"}, {"v": None, "gear": "D"}, {"v": 72, "gear": "D"}]
    rig = {"columns": {"wheel_speed_kmh": "car.v"}, "clock": {"start": "2024-05-06T12:00:00"}}
    assert speeds(parquet(tmp_path / "log", index=uptime, car=car), rig) == [(0, 10), (0.2, 20)]


def test_a_parquet_timestamp_without_a_zone_needs_its_scale(tmp_path):
    path = parquet(tmp_path / "log", time=[datetime(2024, 5, 6, 12, 0, 0, 500)], speed_mps=[3.0])
    with pytest.raises(InputError, match="could be UTC, GPS or local time"):
        speeds(path)
    assert speeds(path, {"columns": {"time_gps": "time"}}) == [(0.0005, 3)]


def test_a_parquet_file_of_endless_rows_is_refused(tmp_path):
    import pyarrow
    from pyarrow.parquet import write_table

    zeros = np.zeros(10_000_000, np.int8)
    write_table(pyarrow.table({"time_s": zeros, "speed_mps": zeros}), tmp_path / "log")
    with pytest.raises(InputError, match="too many for its size"):
        open_source(tmp_path / "log")


def test_mdf_channels_join_across_groups(tmp_path, wayfix):
    path = write_mdf(tmp_path / "drive", LOGS)
    sample, fix = read(path, kind=Kind.IMU)[0], read(path, kind=Kind.FIXES)[0]
    assert (sample.time_s, sample.accel_mps2, sample.gyro_radps) == (
        NOON_S,
        (0.1, 0.2, -9.8),
        (0.01, 0.02, 0.03),
    )
    assert (fix.latitude_deg, fix.height_m, fix.velocity_north_mps) == (48, 500, 10)
    assert speeds(path)[:2] == [(0, 10), (0.1, 10)]
    assert "CoolantTemp (°C)" in wayfix("inspect", path)


def test_the_rig_maps_an_mdf_channel_and_the_file_gives_its_unit(tmp_path):
    path = write_mdf(tmp_path / "drive", LOGS, wheel_name="ESP_v_Signal")
    assert Kind.WHEEL not in open_source(path).kinds
    assert speeds(path, {"columns": {"wheel_speed": "ESP_v_Signal"}})[0] == (0, 10)


def test_mdf_in_local_time_or_without_a_date(tmp_path):
    path = write_mdf(tmp_path / "local", LOGS, start=datetime(2024, 5, 6, 13, 59, 37))
    assert speeds(path, can_zone="+2")[0] == (0, 10)
    path = write_mdf(tmp_path / "unset", LOGS, start=datetime(1970, 1, 1))
    assert speeds(path, {"clock": {"start": "2024-05-06T11:59:55"}})[0] == (0, 10)


def test_mdf_with_two_candidates_invalid_samples_and_its_own_time(tmp_path):
    from asammdf import MDF, Signal

    times_s, invalid = np.arange(3.0), np.array([False, True, False])
    with MDF(version="4.10") as mdf:
        for name in ("ABS.WheelSpeed", "ESP.WheelSpeed"):
            speed = Signal(np.array([1.0, 99, 3]), times_s, "m/s", name, invalidation_bits=invalid)
            mdf.append([speed, Signal(NOON_S + times_s, times_s, "s", "GpsTime")])
        path = mdf.save(tmp_path / "log")
    with pytest.raises(
        InputError, match=r"several channels could be wheel_speed: ABS.WheelSpeed .* in group 0, ESP"
    ):
        speeds(path)
    assert speeds(path, {"columns": {"wheel_speed": "ESP.WheelSpeed"}}) == [(0, 1), (2, 3)]


def test_an_unfinished_mdf_file_is_read_and_left_as_it_is(tmp_path):
    path = write_mdf(tmp_path / "drive", LOGS)
    whole = path.read_bytes()
    path.write_bytes(unfinished := b"UnFinMF " + whole[8:60] + b"\1\0" + whole[62:])  # counts not updated
    assert len(speeds(path)) == 20
    assert path.read_bytes() == unfinished


def test_can_frames_as_python_can_logs_them(tmp_path):
    import can

    writer = can.MF4Writer(tmp_path / "bus.mf4")
    for step, can_id in enumerate((0x123, 0x124, 0x123)):
        frame = {"arbitration_id": can_id, "is_extended_id": False, "data": [0, 50 + step], "channel": 1}
        writer.on_message_received(can.Message(LOGS.wheel[step, 0], **frame))
    writer.stop()
    rig = {"wheel": {"can": {"id": 0x123, "bytes": [[0, 2]], "scale_mps": 0.1}}}
    samples = speeds(tmp_path / "bus.mf4", rig)
    assert [(round((time_s + 450) % 900 - 450, 3), speed) for time_s, speed in samples] == [
        (0, 5),
        (0.2, 5.2),
    ]


def written(tmp_path, name):
    if name == "pyarrow":
        return write_parquet(tmp_path / "drive", LOGS) / "fixes.parquet"
    return (
        write_mdf(tmp_path / "drive", LOGS)
        if name == "asammdf"
        else write_bag(tmp_path / "drive", LOGS, "ros1")
    )


@pytest.mark.parametrize("library", ["pyarrow", "asammdf", "rosbags"])
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, library):
    path = written(tmp_path, library)
    monkeypatch.setattr("wayfix_sim.formats.containers.library.find_spec", lambda name: None)
    said = refusal("replay", path.parent, "-o", tmp_path / "track.csv")
    assert f"needs {library}; add that with: pip install 'wayfix[logs]'" in said


@pytest.mark.parametrize("library", ["pyarrow", "asammdf"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_a_cut_off_file_stops_the_run(tmp_path, library, share):
    path = written(tmp_path, library)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert "damaged or cut off" in refusal("replay", path, "-o", tmp_path / "track.csv")
