"""Recordings through the models of a board's devices, into the real logger on MicroPython."""

import os
import queue
import select
import tty
from pathlib import Path

import numpy as np
import pytest

from wayfix.records import Epoch, KeplerEphemeris
from wayfix.wire.stream import StreamDecoder
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board import play
from wayfix_sim.board.emulated import EmulatedBoard
from wayfix_sim.board.hil_drivers import run_drives, usual_rig
from wayfix_sim.board.receiver_frames import frame_of
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.board.timeline import Recording
from wayfix_sim.board.wired import Wired
from wayfix_sim.cli import main
from wayfix_sim.formats.receivers.log import ReceiverLog
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.track import write_track
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.score import score

TEENSY = Path(__file__).parents[3] / "examples/teensy41.toml"
MOVES_OFF_S = 364640


def exit_status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def h_rms_m(data, track, path):
    write_track(path, [each for each in track if each.time_s % 604800 > MOVES_OFF_S - 1])
    return score(path, data / "tokyo-drive/reference.csv", start=MOVES_OFF_S, end=MOVES_OFF_S + 120).h_rms_m


@pytest.fixture(scope="module")
def tokyo(data, tmp_path_factory):
    """Half a minute at rest, in which the power is cut, and two minutes in motion."""
    options = ReplayOptions(start=MOVES_OFF_S - 30, end=MOVES_OFF_S + 120)
    replay, plain = (Replay([data / "tokyo-drive"], options) for _ in range(2))
    plain_m = h_rms_m(data, plain.solutions(), tmp_path_factory.mktemp("plain") / "track.csv")
    return replay.plan.rig, Recording(replay), plain_m


@pytest.mark.parametrize("kind", ["esp32", "teensy41"])
def test_two_minutes_through_tokyo(kind, tokyo, data, tmp_path):
    own_rig, recording, plain_m = tokyo
    rig = usual_rig(own_rig, recording, kind)
    drives = run_drives(recording, rig, BoardSettings(rig), 15, 1e-3, tmp_path)
    board_m = h_rms_m(data, drives.track, tmp_path / "track.csv")
    print(f"H rms {board_m:.3f} m, and {plain_m:.3f} m in a plain replay")
    assert not drives.outcome.failure
    assert drives.outcome.compared > 1350
    assert drives.warm_start.startswith("from priors")
    assert board_m < 1.1 * plain_m


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop") / "drive"
    exit_status("simulate", "-o", folder, "--duration", 14, "--systems", "G", "--open-sky")
    return folder


def test_a_missed_limit_fails(drive, tmp_path, capsys):
    scoring = [
        "--reference",
        drive / "reference.csv",
        "--limit",
        "hrms=0.001",
        "--junit",
        tmp_path / "hil.xml",
    ]
    assert exit_status("hil", drive, "--drivers", "--power-cycle", 9, *scoring) == 1
    assert "Failed: hrms is" in capsys.readouterr().out
    assert "hrms is" in (tmp_path / "hil.xml").read_text()
    assert exit_status("hil", drive, *scoring) == 2


def test_from_a_blank_teensy_to_a_track(drive, wayfix, tmp_path):
    """The commands of docs/first-drive.md."""
    said, logs = queue.Queue(), tmp_path / "logs"
    wired = Wired(Recording(Replay([drive])), *read_board_rig(TEENSY))
    with EmulatedBoard(is_blank=True, wired=wired, tell=said.put) as board:
        wayfix("deploy", "--rig", TEENSY, "--port", board.port)
        assert "ELM327 at 38400" in wayfix("check", "--rig", TEENSY, "--port", board.port, "--duration", 10)
        while (line := said.get(timeout=120)) != "The drive is over":
            assert "failed" not in line
        assert "Copied" in wayfix("fetch", "--port", board.port, "-o", logs)
        part = max(logs.glob("*/*.wfl"), key=lambda path: path.stat().st_size)
        whole = part.read_bytes()
        part.write_bytes(whole[:9000])
        wayfix("fetch", "--port", board.port, "-o", logs)
        assert part.read_bytes() == whole
        part.write_bytes(b"another card's")
        assert exit_status("fetch", "--port", board.port, "-o", logs) == 2
        assert part.read_bytes() == b"another card's"
    part.write_bytes(whole)
    wayfix("replay", part.parent, "-o", tmp_path / "track.csv")
    assert score(tmp_path / "track.csv", drive / "reference.csv").h_rms_m < 5


def test_ephemerides_survive_their_frames(data):
    decoder = StreamDecoder()
    log = (data / "receiver-logs/20221213-010900.rtcm").read_bytes()
    decoder.feed(log)
    orbits = [each for each in StreamDecoder(decoder.time_s).feed(log) if isinstance(each, KeplerEphemeris)]
    assert {each.satellite[0] for each in orbits} >= set("GEC")
    for orbit in orbits:
        assert StreamDecoder(decoder.time_s).feed(frame_of(orbit, 0)) == [orbit]


def test_play_sends_a_recording_to_a_port(drive, wayfix):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    wayfix("play", drive, "--to", 267603, "--port", os.ttyname(theirs), "--speed", 100)
    received = b""
    while select.select([ours], [], [], 0.2)[0]:
        received += os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    records = StreamDecoder().feed(received)
    assert sum(isinstance(each, Epoch) for each in records) >= 3
    assert any(isinstance(each, KeplerEphemeris) for each in records)


def test_a_receivers_log_is_paced_by_its_own_times(data):
    log = open_source(data / "backyard-walk/rover.ubx")
    assert isinstance(log, ReceiverLog)
    due_s, chunks = zip(*play.own_bytes(log, None), strict=True)
    assert b"".join(chunks) == log.path.read_bytes()
    assert 0 <= np.diff(due_s).min() <= np.diff(due_s).max() < 2 < 100 < due_s[-1]
