"""Streams through the whole loop, into the log and back out."""

import base64
import contextlib
import json

import pytest

from tests.host_sim.board.test_run import Vehicle
from tests.host_sim.refusal import refusal
from tests.host_sim.replay.test_base import position_message
from tests.hw.bench import I2C, as_on_board, events_of, make_drive, make_rig, run_logger, save_ephemerides
from tests.hw.corrections.casters import MOUNT, PASSWORD, USER, ScriptedLine, real_caster, settings_of
from tools.budget.load import raw_frame
from wayfix.geodesy.timescales import from_calendar
from wayfix.records import BaseEpoch, Correction, KeplerEphemeris
from wayfix.settings import SettingsError
from wayfix_hw import entries
from wayfix_hw.boards.esp32 import Esp32
from wayfix_hw.intake.corrections import CorrectionIntake
from wayfix_hw.outputs.status import describe
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.imu_chips import Icm42688
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.replay.board import BoardDrive


@pytest.mark.parametrize("is_serial", [False, True])
def test_the_log_alone_gives_the_board_s_track(esp32, tmp_path, monkeypatch, is_serial):
    drive, head = make_drive(14), [] if is_serial else [(0, b"ICY 200 OK\r\n")]
    pieces = [(at + 0.4, raw_frame(e.time_s, e.observations)) for at, e in enumerate(drive.base_epochs())]
    if is_serial:
        table = {"uart": 3, "tx": 1, "rx": 2, "position": list(drive.base_position_ecef_m)}
    else:
        table = {"url": "127.0.0.1/M"}
        pieces.insert(5, (5, position_message(drive.base_position_ecef_m)))
    line, open_serial = ScriptedLine(lambda: machine.world.time_s, head + pieces), Esp32.open_serial
    monkeypatch.setattr(Esp32, "open_connection", lambda *_: line)
    monkeypatch.setattr(
        Esp32, "open_serial", lambda board, at: line if at.uart == 3 else open_serial(board, at)
    )
    save_ephemerides(tmp_path, drive)
    rig = make_rig(tmp_path, drive, base=table, imu={"chip": "icm42688", **I2C})
    run = run_logger(rig, events_of(drive), Ublox("ZED-F9P"), imu=Icm42688())
    assert dict(describe(run.logger))["base data"].endswith(" s old")
    assert line.is_closed

    replay = Replay([tmp_path / "logs/drive-00001"])
    assert as_on_board(replay) == run.solutions
    assert (replay.plan.settings.gnss.mode, replay.summary.fed["base"] >= 9) == ("rtk", True)
    places = {each.position_ecef_m for each in replay.records() if type(each) is BaseEpoch}
    assert places == {drive.base_position_ecef_m}
    replay.write(tmp_path / "track.pos")
    joined = Replay([tmp_path / "logs/drive-00001"], ReplayOptions(fixes=tmp_path / "track.pos"))
    assert sum(type(each) is BaseEpoch for each in joined.records()) >= 9


def taken(path, time_s, **kind):
    intake, records, content = CorrectionIntake(**kind, position_ecef_m=None), [], path.read_bytes()
    for at in range(0, len(content), 512):
        intake.take(time_s, content[at : at + 512], records)
    return records


def test_recorded_streams(data):
    path, time_s = data / "receiver-logs/20221213-010900.rtcm", from_calendar(2022, 12, 13, 1, 9)
    kinds = {type(each) for each in taken(path, time_s, is_base=True, is_precise=False)}
    assert {BaseEpoch, KeplerEphemeris} <= kinds
    assert BaseEpoch not in {type(each) for each in taken(path, time_s, is_base=False, is_precise=True)}
    path, time_s = data / "receiver-logs/20210101jaxamdc.rtcm", from_calendar(2021, 1, 1)
    assert any(isinstance(each, Correction) for each in taken(path, time_s, is_base=False, is_precise=True))


def test_run_logs_a_real_caster_and_a_serial_port_but_no_account(tmp_path):
    drive, secret = make_drive(6000), PASSWORD.encode()
    save_ephemerides(tmp_path / "wayfix-data", make_drive(30))
    (tmp_path / "secret").write_bytes(secret + b"\n")
    place = position_message(drive.base_position_ecef_m)

    def logged(kind):
        parts = [part for part in vehicle.log.glob("*.wfl") if part.stat().st_size > 8000]
        return (
            b"".join(each.payload for each in BoardDrive(parts).entries() if each.kind == kind)
            if parts
            else b""
        )

    def bursts():
        for rover, base in zip(drive.epochs(), drive.base_epochs(), strict=True):
            messages.put(place + raw_frame(base.time_s, base.observations))
            radio.write(place)
            yield [raw_frame(rover.time_s, rover.observations)]

    with real_caster() as (port, messages), contextlib.ExitStack() as cleanup:
        vehicle = Vehicle(tmp_path, cleanup)
        radio, device = vehicle.terminal()
        account = f'url = "127.0.0.1:{port}/{MOUNT}"\nuser = "{USER}"\npassword_file = "secret"'
        vehicle.start(f'[board.base]\n{account}\n[board.ssr]\nport = "{device}"\n')
        vehicle.drive_until(
            lambda: logged(entries.BASE).count(place) > 3 and place in logged(entries.SSR), bursts()
        )
        printed = vehicle.stop()
    assert f"base: 127.0.0.1:{port}/{MOUNT}".encode() in printed
    assert any(type(each) is BaseEpoch for each in Replay([vehicle.log]).records())
    left = printed + b"".join(
        path.read_bytes() for path in vehicle.log.parents[1].rglob("*") if path.is_file()
    )
    forms = secret[:6], base64.b64encode(USER.encode() + b":" + secret), json.dumps(USER).encode()
    assert not [form for form in forms if form in left]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ('url = "127.0.0.1/M"\npassword = "hunter2"', "line 5: a rig must hold no password"),
        ("password = hunter2", "must hold no password"),
        ("url = ntrip://anna:hunter2@127.0.0.1/M", "must hold no password"),
        ('url = "127.0.0.1/M"\nuser = "anna:hunter2"', "cannot hold a colon"),
        ('url = "127.0.0.1/M"\nuser = "anna"\npassword_env = "hunter2"', "needs a password"),
        ('url = "127.0.0.1/M"\nuser = "anna"\npassword_file = "hunter2"', "password_file cannot be read"),
        ('url = "ntrips://127.0.0.1/M"\nca_file = "rig.toml"', "ca_file cannot be read"),
        ('url = "127.0.0.1:2101"', "must be such as"),
        ('url = "127.0.0.1/M\\r\\nX: hunter2"', "must be such as"),
        ("baud = 9600", "url: is needed"),
        ('url = "127.0.0.1/M"\nposition = [35.6, 139.7, 40]', "ECEF"),
    ],
)
def test_refusals_quote_no_password(tmp_path, lines, said):
    (tmp_path / "rig.toml").write_text(f'[board.gnss]\nport = "{tmp_path}/gnss"\n[board.base]\n{lines}\n')
    message = refusal("run", "--rig", tmp_path / "rig.toml", "--duration", 0.01)
    assert said in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    "keys", [{"url": "u:hunter2@127.0.0.1/M"}, {"url": "127.0.0.1/M", "password": "hunter2"}]
)
def test_a_board_s_own_check_quotes_none_either(keys):
    with pytest.raises(SettingsError, match="never in the rig") as caught:
        settings_of(**keys)
    assert "hunter2" not in str(caught.value)
