"""`wayfix check` names what is wrong with the models' wiring."""

import pytest

from tests.hw.bench import I2C, PULSES, events_of, make_drive, make_rig
from wayfix_hw.boards import microcontroller
from wayfix_hw.check.survey import Survey
from wayfix_hw.check.verdicts import judge
from wayfix_hw.firmware import open_board
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.imu_chips import Icm42688
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.board.receiver_frames import frame_of
from wayfix_sim.cli import main
from wayfix_sim.simulate import Route

DRIVE = make_drive(16, route=Route(rest_s=20))


class HalfRange(Icm42688):
    def measure(self, accel, gyro):
        super().measure([each / 2 for each in accel], gyro)


@pytest.fixture(scope="module")
def events():
    orbits = [(6.5, "gnss", [frame_of(record, 0) for record in DRIVE.navigation()])]
    orbits[0][2][:] = filter(None, orbits[0][2])
    return events_of(DRIVE, more=orbits)[:-1]


@pytest.fixture
def check(esp32, events, monkeypatch, tmp_path):
    monkeypatch.setattr(microcontroller, "_CARD", str(tmp_path / "sd"))

    def run(unplugged=(), chip=Icm42688, gnss=(), imu=(), axes=None):
        card, imu = {"sck": 5, "mosi": 6, "miso": 7, "cs": 4}, {"chip": "auto", **I2C, **dict(imu)}
        rig = make_rig(
            tmp_path / "sd", DRIVE, {"pps_pin": 16, **dict(gnss)}, imu=imu, wheel=PULSES, card=card
        )
        rig["imu"] = rig.get("imu", {}) | ({"axes": axes} if axes else {})
        machine.World(events, Ublox("ZED-F9P"), chip()).unplugged.update(unplugged)
        settings = BoardSettings(rig)
        survey = Survey(open_board(settings), rig, settings)
        survey.run_for(15)
        verdicts = judge(survey)
        survey.close()
        return verdicts

    return run


def test_a_sound_board_passes_and_keeps_nothing(check, tmp_path):
    verdicts = check()
    parts = (
        "receiver baud messages C/N0 ephemerides PPS IMU gravity noise wheel card free heap processor load"
    )
    assert " ".join(part for part, has_passed, _ in verdicts if has_passed) == parts
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("fault", "part", "cause"),
    [
        ({"unplugged": ["receiver"]}, "receiver", "RX and TX swapped"),
        (
            {"imu": {"address": 0x69}},
            "IMU",
            "wrong address: nothing answers at 0x69, but a chip does at 0x68",
        ),
        ({"unplugged": ["imu"]}, "IMU", "SDA and SCL swapped"),
        ({"chip": HalfRange}, "gravity", "wrong range: it reads 0.5"),
        ({"axes": "forward,left,up"}, "gravity", "check imu.axes"),
        ({"unplugged": ["pps"]}, "PPS", "no PPS on pin 16; check the wire"),
        ({"unplugged": ["card"]}, "card", "no SD card"),
        ({"gnss": {"uart": 4}}, "receiver", "its port cannot be opened"),
    ],
)
def test_a_fault_is_named_and_nothing_else_is_blamed(check, fault, part, cause):
    [(failed, text)] = [(name, text) for name, has_passed, text in check(**fault) if not has_passed]
    assert failed == part
    assert cause in text


def test_a_missing_port_fails_on_linux(tmp_path, capsys):
    (rig := tmp_path / "rig.toml").write_text(f'[board.gnss]\nport = "{tmp_path}/none"\n')
    with pytest.raises(SystemExit) as stop:
        main(["check", "--rig", str(rig), "--duration", "0.2"])
    printed = capsys.readouterr().out
    assert stop.value.code == 1
    assert "FAIL  its port cannot be opened" in printed
    assert printed.endswith("Failed: receiver\n")
