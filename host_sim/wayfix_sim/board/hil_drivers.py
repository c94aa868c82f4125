"""`wayfix hil --drivers`: the whole logger on the emulated board, held against its own logs."""

import copy
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wayfix.records import Solution
from wayfix_hw.hil import row_of
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.deploy import rig_files
from wayfix_sim.board.hil import Outcome
from wayfix_sim.board.timeline import Recording
from wayfix_sim.board.wired import Wired
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import Rig
from wayfix_sim.replay import Replay
from wayfix_sim.replay.board import BoardDrive
from wayfix_sim.runtime.micropython import MicroPython, MicroPythonError

_OFF_S = 1.0
_UNWRITTEN_S = 1.0  # what a power cut may cost the log
_METRES_PER_PULSE = 0.05
_BOARDS: dict[str, dict[str, Any]] = {
    "esp32": {
        "gnss": {"uart": 1, "tx": 17, "rx": 18, "pps_pin": 16},
        "imu": {"chip": "lsm6dso", "i2c": 0, "sda": 8, "scl": 9},
        "card": {"sck": 5, "mosi": 6, "miso": 7, "cs": 4},
    },
    "teensy41": {"gnss": {"uart": 1, "pps_pin": 2}, "imu": {"chip": "icm42688", "spi": 0, "cs": 10}},
    "pico2": {
        "gnss": {"uart": 1, "tx": 4, "rx": 5, "pps_pin": 6},
        "imu": {"chip": "lsm6dso", "i2c": 0, "sda": 8, "scl": 9},
        "log": {"enabled": True},
    },
}
_FILES = """
import os
from wayfix_hw.storage import files
os.mkdir("/flash")
os.chdir("/flash")
def put(contents):
    for name, content in contents.items():
        with open(name, "wb") as file:
            file.write(content)
"""


@dataclass
class Drives:
    outcome: Outcome
    track: list[Solution] = field(default_factory=list)  # the board's, of both drives
    notes: list[str] = field(default_factory=list)  # what the board printed
    warm_start: str = ""


def usual_rig(rig: Rig, recording: Recording, kind: str) -> Rig:
    """The recording's rig, on a board with PPS and a card, and with an IMU and pulses if it has those."""
    rig, board = copy.deepcopy(rig), copy.deepcopy(_BOARDS[kind])
    board["kind"] = kind
    if not recording.imu:
        del board["imu"]
    if not rig.get("gnss", {}).get("enabled", True):
        board["gnss"]["use"] = "fixes"
    wheel = rig.setdefault("wheel", {})
    if recording.wheel:
        board["wheel"] = {"source": "pulses", "pin": 21} | (
            {"reverse_pin": 3} if recording.settings.wheel.signed else {}
        )
        wheel.setdefault("metres_per_pulse", _METRES_PER_PULSE)
    for key in ("can", "window_s"):
        wheel.pop(key, None)
    rig.pop("fixes", None)  # their accuracy and delay are the model's, and a plain replay may not use them
    return rig | {"board": board}


def run_drives(
    recording: Recording, rig: Rig, settings: BoardSettings, cut_s: float, tolerance_m: float, folder: Path
) -> Drives:
    """The power goes at `cut_s`, unless that is 0. The board's logs are copied into `folder`."""
    if cut_s and not cut_s + _OFF_S < recording.duration_s:
        raise InputError(
            "--power-cycle", f"must lie within the recording's {recording.duration_s:.0f} s; 0 is none"
        )
    if not settings.has_log:
        raise InputError("--drivers", "needs the board's log; set enabled = true in [board.log]")
    wired, drives, started_s = Wired(recording, rig, settings), Drives(Outcome(tolerance_m)), time.monotonic()
    spans = [(0.0, cut_s), (cut_s + _OFF_S, recording.duration_s)] if cut_s else [(0.0, recording.duration_s)]
    with MicroPython() as python:
        wired.install(python)
        python.run(_FILES)
        python.apply("put", rig_files(rig, settings))
        try:
            for number, (first_s, end_s) in enumerate(spans, 1):
                name = f"drive-{number:05d}"
                solutions = _drive(python, wired, first_s, end_s, drives.notes)
                parts = _copy_log(python, f"{settings.folder}/logs/{name}", folder / name)
                if number == len(spans):  # the log is closed first, so the card must be read again
                    solutions += wired.interrupt()
                    wired.power_on()
                    card = settings.folder.replace("/sd/", "/sd.out/", 1)
                    parts = _copy_log(python, f"{card}/logs/{name}", folder / name)
                _compare(drives.outcome, parts, solutions, end_s == cut_s)
                if number > 1 and parts:
                    _note_warm_start(drives, parts, solutions, recording.start_s + first_s)
                drives.track += solutions
        except MicroPythonError as error:
            drives.outcome.crash = str(error)
    drives.outcome.elapsed_s = time.monotonic() - started_s
    if not drives.track and not drives.outcome.failure:
        raise InputError(recording.path, "; ".join(["no position comes of it on the board", *drives.notes]))
    return drives


def _drive(
    python: MicroPython, wired: Wired, first_s: float, end_s: float, notes: list[str]
) -> list[Solution]:
    wired.power_on(first_s)
    if not wired.boot(keeps_track=True):
        raise MicroPythonError(python.printed)
    solutions: list[Solution] = []
    while wired.time_s < end_s:
        solutions += wired.run_stretch(end_s)
        notes += [line.removeprefix("wayfix: ") for line in python.printed.splitlines()]
    return solutions


def _copy_log(python: MicroPython, source: str, target: Path) -> list[Path]:
    target.mkdir(parents=True, exist_ok=True)
    for name in python.fetch(f"files.names_in({source!r})"):
        (target / name).write_bytes(python.fetch(f"files.read({f'{source}/{name}'!r})"))
    return sorted(target.iterdir())


def _compare(outcome: Outcome, parts: list[Path], board: list[Solution], was_cut: bool) -> None:
    if not board:
        return
    try:
        replayed = list(Replay(parts).solutions()) if parts else []
    except InputError:  # it holds no position
        replayed = []
    if was_cut:  # a replay also solves what the board was still waiting for the IMU with
        end_s = board[-1].time_s - _UNWRITTEN_S
        board, replayed = ([each for each in track if each.time_s <= end_s] for track in (board, replayed))
    for ours, theirs in zip(replayed, board, strict=False):
        outcome.compare(row_of(ours), row_of(theirs))
    for solution in board[len(replayed) :]:
        outcome.differ(row_of(solution), "the log gives no solution")
    for solution in replayed[len(board) :]:
        outcome.differ(row_of(solution), "the board has no solution")


def _note_warm_start(drives: Drives, parts: list[Path], solutions: list[Solution], power_s: float) -> None:
    priors = BoardDrive(parts).setup.get("priors")
    if priors is None and drives.track:
        drives.outcome.crash = drives.outcome.crash or "the second drive found no saved state"
    held = "nothing" if priors is None else "priors and pose" if "pose" in priors else "priors"
    dated = [each.time_s - power_s for each in solutions if each.status != "dead-reckoning"]
    drives.warm_start = f"from {held}" + (f"; GNSS in use {dated[0]:.1f} s after power-on" if dated else "")
