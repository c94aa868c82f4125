"""The SD card, as a folder that appears when it is mounted."""

import pytest

from tests.hw.bench import fix_frame, make_rig, run_logger, timeline
from wayfix.records import Fix
from wayfix_hw.boards import microcontroller
from wayfix_hw.boards.base import Board
from wayfix_hw.storage import files
from wayfix_hw.storage.log_files import LogFiles
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.replay import Replay

PLACE = Fix(0, 35.0, 139.0, 40.0, None, None, 0.0, 0.0, 0.0)
FIXES = [(second + 0.05, "gnss", [fix_frame(1.4e9 + second, PLACE)]) for second in range(30)]


@pytest.fixture(params=["esp32", "teensy41"])
def rig(request, esp32, monkeypatch, tmp_path):
    monkeypatch.setattr(microcontroller, "_CARD", str(tmp_path / "sd"))
    if request.param == "esp32":
        return make_rig(tmp_path / "sd/data", card={"sck": 5, "mosi": 6, "miso": 7, "cs": 4})
    return {"board": {"kind": "teensy41", "folder": str(tmp_path / "sd/data"), "gnss": {"uart": 1}}}


def test_a_card_that_comes_late_is_mounted_and_nothing_goes_to_flash(rig, monkeypatch, tmp_path):
    tries_s, mount = [], machine.mount

    def mount_late(volume, path):
        tries_s.append(machine.world.time_s)
        if machine.world.time_s < 15:
            raise OSError(16)
        mount(volume, path)  # fails if anything was written there before

    monkeypatch.setattr(machine, "mount", mount_late)
    run = run_logger(rig, timeline(FIXES, 30), Ublox("MAX-M10S"))

    assert len(tries_s) == 3
    assert run.solutions[0].time_s < 1.4e9 + 10
    assert any(note.startswith("log: no SD card") for note in run.notes)
    assert run.notes[-1].startswith("log: writing again")
    replay = Replay([tmp_path / "sd/data/logs/drive-00001"])
    assert list(replay.solutions())[-1].time_s == run.solutions[-1].time_s
    assert "entries are missing" in replay.summary.remarks[-1]
    assert (tmp_path / "sd/data/state/priors.json").exists()


def test_a_card_that_lost_contact_is_initialised_again(rig, monkeypatch, tmp_path):
    """As on the boards, listing it raises nothing, but writing does."""

    def sync(board, file):
        if not board._card.is_ready():
            raise OSError(5)

    monkeypatch.setattr(microcontroller.Microcontroller, "sync", sync)
    events = [*FIXES, (10, "unplug", "card"), (10.01, "plug", "card")]
    run = run_logger(rig, timeline(events, 30), Ublox("MAX-M10S"))
    assert run.notes[-1].startswith("log: writing again")
    assert list(Replay([tmp_path / "sd/data/logs/drive-00001"]).solutions())[-1].time_s == 1.4e9 + 29


@pytest.mark.parametrize("removes_old", [False, True])
def test_a_full_card_loses_its_oldest_logs_only_when_asked(removes_old, monkeypatch, tmp_path):
    names = ["drive-00001/part-0000.wfl", "drive-00002/notes.txt", "drive-00002/part-0000.wfl"]
    names += ["drive-00002/part-0001.wfl", "drive-00003/part-0000.wfl"]
    for name in names:
        (tmp_path / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "logs" / name).touch()
    monkeypatch.setattr(files, "free_bytes", lambda _: (4 - len(list(tmp_path.rglob("*.wfl")))) * 10**6)
    board = Board()
    board.ticks_us = lambda: 0
    log = LogFiles(board, str(tmp_path), 10**6, {}, removes_old)
    log.write(b"entries")
    log.close()
    left = sorted(path.relative_to(tmp_path / "logs").as_posix() for path in tmp_path.rglob("*.*"))
    assert left == [*([names[1], *names[3:]] if removes_old else names), "drive-00004/part-0000.wfl"]
