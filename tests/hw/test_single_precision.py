"""Fixes, IMU and wheel in single precision, against the same run in doubles."""

import contextlib
import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.hw.bench import I2C, PULSES, events_of, make_drive, make_rig
from tools.single_precision import board_input, differences_m, long_drive, run_both, share_in_bound
from wayfix.records import Epoch, Fix
from wayfix_hw.hil import row_of
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.imu_chips import Icm42688
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.errors import InputError
from wayfix_sim.formats.track import write_track
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.runtime import run_navigator
from wayfix_sim.runtime.single import SinglePrecision
from wayfix_sim.score import score
from wayfix_sim.simulate import Drive, Leg, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.simulate.files import write_drive
from wayfix_sim.stress import Stress, StressOptions

LEGS = [Leg(8, 10), Leg(12, 10), Leg(8, 6, 90), Leg(6, 0), Leg(6, 0), Leg(8, 14), Leg(30, 14)]
SCENARIO = Scenario(duration_s=70, route=Route(rest_s=5, script=LEGS), receiver=Receiver(systems="G"))


def apart_m(double, single):
    assert len(double) == len(single)
    return differences_m(
        *({round(row.time_s * 100): row_of(row) for row in rows} for rows in (double, single))
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_drive(Drive(SCENARIO), path := tmp_path_factory.mktemp("drive"))
    return path


def test_tokyo_with_its_outages(data, tmp_path):
    folder, outages, tracks, largest_m = data / "tokyo-drive", ["364800:60:150"], [], []
    options = ReplayOptions(rig=folder / "rig.toml", fixes=folder / "receiver_rtk.csv", outages=outages)
    for precision in ("double", "single"):
        replay = Replay([folder / "imu.csv", folder / "wheel.csv"], replace(options, precision=precision))
        tracks.append(list(replay.solutions()))
        write_track(tmp_path / "track.csv", tracks[-1])
        figures = score(tmp_path / "track.csv", folder / "reference.csv", outages=outages)
        largest_m.append([each.h_max_m for each in figures.outages])
    assert np.quantile(apart_m(*tracks), 0.99) < 0.05
    assert len(largest_m[0]) == 11
    assert largest_m[1] == pytest.approx(largest_m[0], rel=0.1)


def test_across_a_weeks_end_and_the_date_line():
    drive = long_drive(240)
    double, single = run_both(*board_input(drive))
    first, *_, last = single.values()
    assert first[2] > 179 and last[2] < -179 and first[0] // 604800 < last[0] // 604800
    assert differences_m(double, single).max() < 0.005
    assert share_in_bound(drive, single) > 0.99


def test_faults_get_the_same_verdicts(folder):
    files = [folder / name for name in ("imu.csv", "wheel.csv", "rig.toml")]
    faults = [
        f"{kind}:267620:20"
        for kind in ("fixes-frozen", "fixes-jump", "imu-frozen", "wheel-stuck", "gyro-bias")
    ]
    verdicts = []
    for precision in ("double", "single"):
        options = ReplayOptions(fixes=folder / "fixes.csv", precision=precision)
        stress = Stress(
            files, options, StressOptions(reference=folder / "reference.csv", faults=faults, jobs=1)
        )
        verdicts.append(
            [(each.outcome, each.noticed_s and round(each.noticed_s, 1)) for each in stress.results()]
        )
    assert verdicts[0] == verdicts[1]
    assert sum(noticed_s is not None for _, noticed_s in verdicts[0]) >= 4


@pytest.mark.parametrize(
    ("rig", "has_imu"),
    [({"output": {"rate_hz": 25, "at": "axle", "motion": True}}, True), ({"imu": {"enabled": False}}, False)],
)
def test_other_outputs_and_a_wheel_alone(rig, has_imu):
    drive = Drive(replace(SCENARIO, duration_s=35, sky=Sky(tunnels=[Span(20, 8)])))
    rig = drive.rig | {"gnss": {"enabled": False}} | rig
    double, single = (
        list(run_navigator(rig, drive.records(raw=False, fixes=True, imu=has_imu), precision=precision))
        for precision in ("double", "single")
    )
    assert "dead-reckoning" in {row.status for row in single}
    assert apart_m(double, single).max() < 0.005


def test_the_commands_take_the_precision(wayfix, folder, tmp_path):
    said = wayfix(
        "hil",
        folder,
        "--fixes",
        folder / "fixes.csv",
        "--to",
        267620,
        "--precision",
        "single",
        "--junit",
        tmp_path / "hil.xml",
    )
    assert "they need double precision" in said
    assert "Passed" in said


@pytest.mark.parametrize(
    ("names", "options", "words"),
    [
        (["fixes.csv"], {"precision": "half"}, "must be double or single"),
        (["fixes.csv"], {"mode": "ppp"}, "ppp mode needs raw measurements"),
        (["fixes.csv"], {"runtime": "micropython"}, "leave out --runtime"),
        (["rover.obs", "brdc.nav"], {}, "raw measurements need double precision"),
    ],
)
def test_what_single_precision_cannot_do_is_refused(folder, names, options, words):
    with pytest.raises(InputError, match=words):
        Replay([folder / name for name in names], ReplayOptions(**{"precision": "single"} | options))


def drive_in_single_precision(rig, events):
    copy, notes, solutions = SinglePrecision(), [], []
    board = copy.module("wayfix_hw.boards.microcontroller")
    board.time, board.gc = machine, SimpleNamespace(collect=list, mem_free=lambda: 300000)
    rig = copy.from_json(rig)
    settings = copy.module("wayfix_hw.settings").BoardSettings(rig)
    machine.World(events, Ublox("ZED-F9P"), Icm42688())
    board = copy.module("wayfix_hw.firmware").open_board(settings)
    logger = copy.module("wayfix_hw.logger").Logger(board, rig, settings, notes.append, solutions.append)
    with contextlib.suppress(KeyboardInterrupt):
        logger.run(lambda: True)
    status = dict(copy.module("wayfix_hw.outputs.status").describe(logger))
    return SimpleNamespace(notes=notes, solutions=copy.outward(solutions), status=status)


def test_the_whole_logger_parks_and_starts_again(esp32, tmp_path):
    drive = make_drive(30, route=Route(rest_s=6, script=[Leg(6, 10), Leg(5, 10, 45), Leg(6, 0), Leg(20, 0)]))
    rig = make_rig(tmp_path, drive, {"pps_pin": 16}, imu={"chip": "icm42688", **I2C}, wheel=PULSES)
    first, log = drive_in_single_precision(rig, events_of(drive)), tmp_path / "logs/drive-00001"
    assert any("raw measurements are only logged" in note for note in first.notes)
    assert first.status["position"].startswith(f"{first.solutions[-1].latitude_deg:.9f}"[:-3])
    assert apart_m(list(Replay([log]).solutions()), first.solutions).max() < 0.005
    kinds = [
        {type(each) for each in Replay([log], ReplayOptions(mode=mode)).records()}
        for mode in (None, "filter")
    ]
    assert (Fix in kinds[0], Epoch in kinds[0], Epoch in kinds[1]) == (True, False, True)

    parked = first.solutions[-1]
    pose = json.loads((tmp_path / "state/priors.json").read_text())["pose"]["values"]
    assert pose["longitude_deg"]["value"] == pytest.approx(parked.longitude_deg, abs=2e-6)
    second = drive_in_single_precision(rig, events_of(make_drive(8), dark_until_s=8))
    start = second.solutions[0]
    assert (
        math.dist(
            (start.latitude_deg, start.longitude_deg),
            [pose[name]["value"] for name in ("latitude_deg", "longitude_deg")],
        )
        < 2e-7
    )
    assert apart_m(list(Replay([tmp_path / "logs/drive-00002"]).solutions()), second.solutions).max() < 0.005
