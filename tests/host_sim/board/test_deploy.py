import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from wayfix_sim.board import deploy
from wayfix_sim.board import link as link_module
from wayfix_sim.board.emulated import EmulatedBoard
from wayfix_sim.board.link import Link
from wayfix_sim.board.models import machine
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.cli import main
from wayfix_sim.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples"
ESP32 = EXAMPLES / "esp32.toml"


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_a_blank_board_is_deployed_to_and_then_passes_in_the_loop(wayfix, tmp_path):
    with EmulatedBoard(is_blank=True) as board:
        with Link(board.port) as link:
            link.write_file("main.py", b"print('mine')")
        said = wayfix("deploy", "--rig", ESP32, "--port", board.port)
        assert "kept as main.py.old" in said
        assert "The firmware has double floats" in said
        with Link(board.port) as link:
            assert link.evaluate("open('main.py.old').read()") == "print('mine')"
            link.write_file("lib/wayfix/navigator.py", b"stale = True")
            link.write_file("lib/wayfix/records.mpy", b"damaged")
        assert "Copied 1 of" in wayfix("deploy", "--rig", ESP32, "--port", board.port)
        log = EXAMPLES.parent / "tests/hw/samples/log-1.wfl"
        assert "Passed" in wayfix("hil", log, "--port", board.port, "--junit", tmp_path / "hil.xml")


def test_what_would_not_run_is_refused(monkeypatch):
    with EmulatedBoard(is_blank=True) as board, Link(board.port) as link:
        with pytest.raises(InputError, match=r"reads \.mpy version 6, not 9"):
            deploy.deploy(link, {"lib/wayfix/x.mpy": b"M\x09"}, print)
        with pytest.raises(InputError, match="no module named 'wayfix_hw'"):
            deploy.deploy(link, deploy.board_files({}, is_frozen=True), print)
        write_file = link.write_file
        monkeypatch.setattr(link, "write_file", lambda path, content: write_file(path, content[:-1]))
        with pytest.raises(InputError, match="differs on the board after copying"):
            deploy.deploy(link, {"rig.json": b"{ }"}, print)
        link.run("import sys\nsys.modules['ulab'] = sys")
        with pytest.raises(InputError, match="lacks ulab"):
            deploy.deploy(link, {}, print)


def test_the_files_can_go_to_a_folder(wayfix, tmp_path):
    wayfix("deploy", "--rig", ESP32, "-o", tmp_path, "--frozen")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["main.py", "rig.json"]
    assert json.loads((tmp_path / "rig.json").read_text())["board"]["imu"]["chip"] == "lsm6dso"


def test_a_pi_gets_a_unit_in_which_the_path_stays_text(wayfix, tmp_path, capsys):
    rig = shutil.copy(EXAMPLES / "raspberry-pi.toml", tmp_path / 'my "car" 100% $HOME.toml')
    wayfix("deploy", "--rig", rig, "-o", tmp_path)
    unit = dict(
        line.split("=", 1) for line in (tmp_path / "wayfix.service").read_text().splitlines() if "=" in line
    )
    assert shlex.split(unit["ExecStart"])[-3:] == ["run", "--rig", f'{tmp_path}/my "car" 100%% $$HOME.toml']
    assert (unit["WatchdogSec"], unit["Restart"]) == ("20", "always")
    (tmp_path / "wayfix.service").write_text("[Unit]")
    assert "is not from wayfix deploy" in refusal(capsys, "deploy", "--rig", rig, "-o", tmp_path)


def test_bad_usage_is_explained(tmp_path, capsys):
    assert "--port" in refusal(capsys, "deploy", "--rig", ESP32)
    assert "wayfix deploy" in refusal(capsys, "run", "--rig", ESP32)
    (tmp_path / "rig.toml").write_text("[board.gnss]\nport = 'x'\nbaud = 12\n")
    assert "rig.toml, line 3: board.gnss.baud" in refusal(capsys, "run", "--rig", tmp_path / "rig.toml")


def test_a_teensy_is_kept_on_its_flash_and_alive(monkeypatch):
    rig, settings = read_board_rig(Path(__file__).parents[3] / "examples/teensy41.toml")
    assert list(deploy.board_files(rig, True, settings)) == ["SKIPSD", "rig.json", "main.py"]
    world, folders = machine.World([], None, kind="teensy41"), []
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "machine", machine)
        patch.setattr(sys, "platform", "mimxrt")
        patch.setattr(os, "chdir", folders.append)
        exec(link_module._SETTLE, {})
    world.time_s = 10
    world.handlers["timer"](None)
    assert (folders, world.watchdog_ms, world.fed_s) == (["/flash"], 128000, 10)
