"""The ESP32's entry point on real MicroPython, against the device models."""

import json
from pathlib import Path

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
from wayfix.wire.nmea.writer import sentences
from wayfix_sim.board import models
from wayfix_sim.board.deploy import MAIN
from wayfix_sim.board.models import imu_chips, machine, ublox
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.replay import Replay
from wayfix_sim.runtime.micropython import MicroPython
from wayfix_sim.simulate import Imu, Route

MODELS = {path.name: path.read_text() for path in Path(models.__path__[0]).glob("*.py")}
BOARD = """
import os, sys, imu_chips, machine, ublox
from wayfix_hw.storage import files
sys.modules["time"] = machine
def put(contents):
    for path, content in contents.items():
        files.make_folders(path.rpartition("/")[0])
        with open(path, "wb") as file:
            file.write(content)
def wire(events, chip):
    machine.World(events, ublox.Ublox("ZED-F9P"), imu_chips.CHIPS[chip]())
"""


@pytest.fixture
def python():
    with MicroPython() as interpreter:
        interpreter.install(MODELS)
        interpreter.run(BOARD)
        yield interpreter


@pytest.mark.parametrize(("chip", "rate_hz", "duration_s"), [("lsm6dso", 105, 16), ("icm42688", 99, 6)])
def test_turn_the_key(python, chip, rate_hz, duration_s, tmp_path):
    drive = make_drive(duration_s, imu=Imu(rate_hz=rate_hz), route=Route(rest_s=4))
    nmea = {"uart": 2, "tx": 1, "rx": 2, "rate_hz": 10}
    rig = make_rig("data", drive, gnss={"pps_pin": 16}, imu={"chip": chip, **I2C}, wheel=PULSES, nmea=nmea)
    save_ephemerides(tmp_path, drive)
    stored = {f"data/{path.relative_to(tmp_path)}": path.read_bytes() for path in tmp_path.glob("state/*/*")}
    python.apply("put", stored | {"rig.json": json.dumps(rig).encode()})
    python.apply("wire", events_of(drive), chip)

    printed = python.run(MAIN.decode())

    assert "wayfix: GNSS: ZED-F9P X 1.0 at 460800 baud, raw" in printed
    assert "faults  none" in printed
    assert printed.endswith("wayfix: stopped\n")
    assert python.fetch("machine.world.watchdog_ms") > 600000  # released, so that mpremote can work
    log = tmp_path / "part-0000.wfl"
    log.write_bytes(python.fetch("files.read('data/logs/drive-00001/part-0000.wfl')"))
    solutions = list(Replay([log]).solutions())
    assert len(solutions) > 10 * (duration_s - 4)
    assert bool(solutions[-1].attitude_deg) == (duration_s > 10)
    sent, replayed = python.fetch("b''.join(machine.world.nmea)"), b"".join(map(sentences, solutions))
    assert _places(sent) == _places(replayed)[: len(_places(sent))]
    assert len(_places(sent)) >= len(solutions) - 1
    assert json.loads(python.fetch("files.read('data/state/priors.json')"))["format"] == "wayfix-priors"
    assert "speed" in printed and " deg/s" in printed
    unused = {"wayfix.wire.rtcm3", "wayfix.wire.sbf", "wayfix_hw.drivers.can", "wayfix_hw.drivers.mpu6050"}
    assert not unused & set(python.fetch("list(sys.modules)"))


def _places(nmea):
    return [line.split(b",")[:6] for line in nmea.split() if b"GGA" in line]


def test_it_says_what_the_firmware_lacks(python):
    python.run("import struct\nsys.modules['ulab'] = struct")
    printed = python.run(MAIN.decode())
    assert "lacks ulab" in printed
    assert "wayfix.navigator" not in python.fetch("list(sys.modules)")


def test_it_says_what_is_wrong_with_the_rig(python):
    python.apply("put", {"rig.json": b'{"board": {"kind": "esp32", "gnss": {"uart": 1, "tx": 1}}}'})
    assert python.run(MAIN.decode()).startswith("wayfix: rig.json: board.gnss.rx: is needed")


@pytest.mark.parametrize("kind", ["pico2", "esp32"])
def test_ready_made_firmware_counts_pulses_by_interrupt(esp32, kind, monkeypatch, tmp_path):
    monkeypatch.delattr(machine, "Counter")  # it came with MicroPython 1.26
    board, drive = (
        read_board_rig(Path(__file__).parents[2] / "examples/pico2.toml")[0]["board"],
        make_drive(14),
    )
    board |= {"kind": kind, "folder": str(tmp_path), "log": {"enabled": True}, "nmea": {}}
    run = run_logger(
        drive.rig | {"board": board},
        events_of(drive),
        ublox.Ublox("ZED-F9P"),
        imu=imu_chips.CHIPS["mpu6050"](),
    )
    assert run.logger.drive.intake.wheel.speed_mps == pytest.approx(
        list(drive.wheel())[-15].speed_mps, abs=0.4
    )
    assert run.logger.drive.intake.wheel.speed_mps > 2
    assert run.logger.drive.intake.clock.source == "pps"
    assert as_on_board(Replay([tmp_path / "logs/drive-00001"])) == run.solutions
