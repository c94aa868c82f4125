"""Simulated drives through the whole loop: accuracy, the log's replay, and warm starts."""

import gzip
import json
import math
import shutil
from dataclasses import replace

import pytest

from tests.hw.bench import (
    I2C,
    PULSES,
    as_on_board,
    events_of,
    make_drive,
    make_rig,
    run_logger,
    save_ephemerides,
)
from wayfix.records import Fix, ImuSample
from wayfix_sim.board.models.imu_chips import Icm42688
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.errors import InputError
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.simulate import Drive, Leg, Route

ROUTE = Route(rest_s=6, script=[Leg(8, 10), Leg(8, 10, 90), Leg(8, 0), Leg(20, 0)])


def drive_on_board(folder, drive, **timing):
    tables = {"imu": {"chip": "icm42688", **I2C}, "wheel": PULSES, "log": {"file_mb": 0.04}}
    rig = make_rig(folder, drive, gnss={"pps_pin": 16}, **tables)
    return run_logger(rig, events_of(drive, **timing), Ublox("ZED-F9P"), imu=Icm42688())


def worst_error_m(drive, solutions, shift_s=0.0):
    truths = drive.truths(solution.time_s + shift_s for solution in solutions)
    return max(
        math.hypot(*truth.error_ned_m(each)[:2]) for truth, each in zip(truths, solutions, strict=True)
    )


@pytest.fixture(scope="module")
def first(esp32, tmp_path_factory):
    folder, drive = tmp_path_factory.mktemp("board"), make_drive(36, route=ROUTE)
    save_ephemerides(folder, drive)
    run = drive_on_board(folder, drive, latency_s=0.25)
    run.folder, run.log, run.drive = folder, folder / "logs/drive-00001", drive
    return run


def test_the_board_navigates_with_late_epochs(first):
    assert first.solutions[-1].attitude_deg
    assert len(first.solutions) > 300
    assert worst_error_m(first.drive, first.solutions[-200:]) < 4
    assert sum(type(each) is Fix for each in Replay([first.log]).records()) <= 1  # raw data is not used twice
    assert first.world.longest_unfed_s < 0.1


def test_pulses_put_samples_at_their_true_time(first):
    stamp_s = [each.time_s for each in Replay([first.log]).records() if type(each) is ImuSample][-1]
    assert min(abs(sample.time_s - stamp_s) for sample in first.drive.imu()) < 0.002
    assert stamp_s == pytest.approx(first.drive.scenario.start_time_s + 36, abs=0.07)


def test_the_log_alone_gives_the_boards_own_track(first, tmp_path):
    parts = sorted(first.log.iterdir())
    assert len(parts) > 2
    packed = tmp_path / "first.gz"
    packed.write_bytes(gzip.compress(parts[0].read_bytes()))
    assert as_on_board(Replay([*parts[:0:-1], packed])) == first.solutions


def test_the_commands_read_the_log(first, wayfix, tmp_path):
    said = wayfix("replay", first.log, "-o", tmp_path / "track.csv")
    assert "the board said: IMU: ICM-42688-P at 100 Hz" in said
    assert len((tmp_path / "track.csv").read_text().splitlines()) == len(first.solutions) + 1
    assert "drive-00001, part 0" in wayfix("inspect", first.log / "part-0000.wfl")


def test_options_override_the_header(first):
    tow_s = first.drive.scenario.start_time_s % 604800
    options = ReplayOptions(rig={"wheel": {"enabled": False}}, outages=[f"{tow_s + 20}:8"], end=tow_s + 30)
    replay = Replay([first.log], options)
    solutions = list(replay.solutions())
    assert solutions[-1].time_s % 604800 == pytest.approx(tow_s + 30, abs=0.11)
    assert replay.summary.statuses["dead-reckoning"] > 40
    assert "wheel" not in replay.summary.navigator["aids"]


def test_a_missing_part_is_reported(first):
    parts = sorted(first.log.iterdir())
    replay = Replay([parts[0], parts[2]])
    assert list(replay.solutions())
    assert "entries are missing" in replay.summary.remarks[-1]
    assert "first part is missing" in Replay(parts[1:]).plan.notes[0]


def test_a_log_joins_other_files(first, tmp_path):
    from wayfix_sim.formats.track import write_track

    write_track(tmp_path / "fixes.pos", first.solutions[::10])
    replay = Replay([first.log], ReplayOptions(fixes=[tmp_path / "fixes.pos"]))
    assert worst_error_m(first.drive, list(replay.solutions())[-100:]) < 5
    assert replay.plan.settings.antenna.offset_m == (0.4, -0.2, -1.1)  # the header's rig


def test_the_next_drive_starts_in_a_garage(first, tmp_path):
    folder = shutil.copytree(first.folder, tmp_path / "board")
    scenario = first.drive.scenario
    parked = first.drive.truth(scenario.start_time_s + 36)
    place = {name: getattr(parked, name) for name in ("latitude_deg", "longitude_deg", "height_m")}
    route = Route(rest_s=6, heading_deg=parked.attitude_deg[2], script=[Leg(6, 5), Leg(30, 5)], slope=0.0)
    drive = Drive(
        replace(scenario, start_time_s=scenario.start_time_s + 900, duration_s=24, route=route, **place)
    )
    run = drive_on_board(folder, drive, dark_until_s=16)

    in_the_dark = [each for each in run.solutions if each.time_s < drive.scenario.start_time_s]
    assert len(in_the_dark) > 100
    assert {each.status for each in in_the_dark} == {"dead-reckoning"}
    shift_s = drive.scenario.start_time_s + 16 - in_the_dark[-1].time_s
    assert worst_error_m(drive, in_the_dark, shift_s) < 7
    assert worst_error_m(drive, run.solutions[len(in_the_dark) :]) < 7
    assert "pose" not in json.loads((folder / "state/priors.json").read_text())  # it ended on the move
    assert as_on_board(Replay([folder / "logs/drive-00002"])) == run.solutions
    with pytest.raises(InputError, match="another drive"):
        Replay([folder / "logs/drive-00001", folder / "logs/drive-00002"])


def test_a_stalled_card_does_not_cost_the_alignment(esp32, tmp_path):
    drive = make_drive(24, route=Route(rest_s=6, script=[Leg(6, 10), Leg(30, 10)]))
    save_ephemerides(tmp_path, drive)
    run = drive_on_board(tmp_path, drive, more=[(18.5, "stall", 2.0)])
    late = [each for each in run.solutions if each.time_s > drive.scenario.start_time_s + 18]
    assert run.logger.imu.overflows == 1
    assert len(late) > 55
    assert all(each.attitude_deg for each in late)
    assert worst_error_m(drive, late) < 5


def test_a_log_can_be_smoothed(first):
    solutions = list(Replay([first.log], ReplayOptions(smooth=True)).solutions())
    assert len(solutions) == len(first.solutions)
    assert worst_error_m(first.drive, solutions[-200:]) < 4
