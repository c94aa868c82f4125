"""A board that falls behind, or runs out of memory, drives on, and its log still replays."""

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
from wayfix.navigator import Navigator
from wayfix.records import Epoch, Fix, Restart, Workload
from wayfix_hw.governor import Governor, levels
from wayfix_hw.intake.receiver import ReceiverIntake
from wayfix_hw.outputs.nmea import NmeaOutput
from wayfix_hw.outputs.status import describe
from wayfix_hw.storage.log_files import LogFiles
from wayfix_hw.storage.log_writer import LogWriter
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.imu_chips import Icm42688
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.replay import Replay
from wayfix_sim.simulate import Receiver


def levels_over(duration_s, share_at):
    """The level in each second, on a board whose share of busy time follows from the time and the level."""
    governor, found = Governor(1, True, 0), []
    for second in range(1, duration_s):
        governor.add_pass(int(1e6 * share_at(second, governor.level)), second * 1000000 & 0x3FFFFFFF)
        found.append(governor.level)
    return found


def test_epochs_above_one_a_second_go_before_satellites():
    assert levels(10, True)[:5] == [(0, 1), (0, 2), (0, 5), (0, 10), (20, 10)]
    assert levels(5, False) == [(0, 1), (0, 5), (0, 10), (0, 20)]


def test_it_steps_down_as_far_as_needed_and_up_again():
    found = levels_over(
        200, lambda second, level: 0.99 if second < 60 and level < 2 else 0.4 + 0.3 * (second < 60)
    )
    assert (found[10], found[58], max(found), found[-1]) == (2, 2, 2, 0)


def test_a_step_up_that_fails_is_tried_ever_less_often():
    found = levels_over(3600, lambda second, level: 0.5 if level else 0.95)
    assert max(found) == 1
    assert found[1800:].count(0) <= 4 * 3


def test_one_long_stall_is_not_overload():
    governor = Governor(1, True, 0)
    assert not governor.add_pass(5000000, 5100000)


def drive_on_board(folder, duration_s, gnss=()):
    drive = make_drive(duration_s, receiver=Receiver())
    save_ephemerides(folder, drive)
    rig = make_rig(folder, drive, dict(gnss), imu={"chip": "icm42688", **I2C}, wheel=PULSES)
    run = run_logger(rig, events_of(drive), Ublox("ZED-F9P"), imu=Icm42688())
    run.replay, run.end_s = Replay([folder / "logs/drive-00001"]), drive.scenario.start_time_s + duration_s
    return run


@pytest.mark.parametrize(("use", "kind"), [("raw", Epoch), ("fixes", Fix)])
def test_a_slow_board_does_less_says_so_and_replays(esp32, tmp_path, monkeypatch, use, kind):
    push, workloads = Navigator.push, []

    def slow_push(navigator, record):
        workloads.extend([record] if isinstance(record, Workload) else [])
        if isinstance(record, kind) and not workloads:
            machine.world.run_until(machine.world.time_s + 0.93)
        return push(navigator, record)

    with monkeypatch.context() as patch:
        patch.setattr(Navigator, "push", slow_push)
        run = drive_on_board(tmp_path, 16, {"use": use})
    less = "at most 20 satellites and every epoch" if use == "raw" else "all satellites and one epoch in 2"
    assert "falling behind: using " + less in run.notes
    assert ("workload", less + ", to keep up") in describe(run.logger)
    assert [each for each in run.replay.records() if isinstance(each, Workload)] == workloads
    assert as_on_board(run.replay) == run.solutions
    if use == "fixes":
        times_s = [each.time_s for each in run.replay.records() if isinstance(each, Fix)]
        assert times_s[-1] - times_s[-2] == pytest.approx(2)


@pytest.mark.parametrize(
    ("owner", "name"),
    [(Navigator, "push"), (ReceiverIntake, "take"), (LogWriter, "add"), (LogWriter, "poll"),
     (NmeaOutput, "publish"), (LogFiles, "_append"), (Icm42688, "read")],
)  # fmt: skip
def test_memory_that_runs_out_does_not_end_the_drive(esp32, tmp_path, monkeypatch, owner, name):
    sound, failures = getattr(owner, name), []

    def failing(*arguments):
        if machine.world.time_s > 9 and not failures:
            failures.append(name)
            raise MemoryError("memory allocation failed")
        return sound(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, failing)
        run = drive_on_board(tmp_path, 16)
    assert any("memory" in note for note in run.notes)
    assert run.solutions[-1].time_s > run.end_s - 0.3
    restarts = [each for each in run.replay.records() if isinstance(each, Restart)]
    assert len(restarts) == (owner is Navigator)
    if owner is not LogFiles:  # that block of the log is lost
        replayed = as_on_board(run.replay)
        assert replayed[-30:] == run.solutions[-30:]
        assert len(replayed) - len(run.solutions) == (owner is NmeaOutput)
