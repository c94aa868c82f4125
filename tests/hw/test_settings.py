import json
import random
import runpy
from pathlib import Path

import pytest

from tests.hw.bench import SPI
from wayfix.settings import Settings, SettingsError
from wayfix.wire.can import CanWheelDecoder
from wayfix_hw.boards.linux import packages_needed
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.cli import main
from wayfix_sim.errors import InputError
from wayfix_sim.formats.can.dbc import DbcWheelDecoder
from wayfix_sim.formats.rig import read_anchored_rig
from wayfix_sim.runtime.micropython import MicroPython, board_sources

EXAMPLES = Path(__file__).parents[2] / "examples"
GNSS = {"port": "/no/such/port"}
ESP32 = {
    "kind": "esp32",
    "gnss": {"uart": 1, "tx": 1, "rx": 2},
    "card": {"sck": 5, "mosi": 6, "miso": 7, "cs": 4},
}
DBC = """BO_ 170 WHEELS: 8 CAR
 SG_ REAR_LEFT : 5|13@0+ (0.02,-10) [0|0] "km/h" US
 SG_ REAR_RIGHT : 21|13@0+ (0.02,-10) [0|0] "km/h" US
 SG_ INTEL : 35|11@1- (0.1,0) [0|0] "mph" US
BO_ 956 BOX: 8 CAR
 SG_ GEAR : 14|3@1+ (1,0) [0|0] "" US
"""


def test_the_examples_are_valid():
    _, pi = read_board_rig(EXAMPLES / "raspberry-pi.toml")
    assert (packages_needed(pi), pi.nmea.tcp_host) == (["serial", "spidev", "gpiod"], "127.0.0.1")
    rig, esp32 = read_board_rig(EXAMPLES / "esp32.toml")
    parts = (esp32.gnss.serial, esp32.imu.bus, esp32.wheel.bus, esp32.nmea.serial)
    pins = [pin for part in parts for pin in part.pins.values()] + [
        *esp32.card_pins.values(),
        esp32.gnss.pps_pin,
    ]
    assert len(pins) == len(set(pins)) == 15
    with MicroPython() as python:
        python.run("import json\nfrom wayfix_hw.settings import BoardSettings")
        assert python.fetch(f"BoardSettings(json.loads({json.dumps(rig)!r})).folder") == "/sd/wayfix-data"


def test_the_manifest_freezes_every_module_but_those_for_linux(monkeypatch):
    frozen = set()
    monkeypatch.chdir(EXAMPLES)

    def package(name, files, base_path):
        frozen.update(f"{name}/{file}" for file in files if Path(base_path, name, file).is_file())

    runpy.run_path("manifest.py", {"include": lambda path: None, "package": package})
    assert frozen == {name for name in board_sources() if "linux" not in name}


@pytest.mark.parametrize(
    ("board", "message"),
    [
        ({}, "board.gnss.port: is needed"),
        ({"gnss": {"prot": "x"}}, "board.gnss.prot: unknown key"),
        ({"gnss": GNSS | {"baud": "9600"}}, "board.gnss.baud: must be a whole number"),
        ({"gnss": {"uart": 1}}, "board.gnss.uart: unknown key"),
        ({"kind": "esp32", "gnss": {"uart": 1, "tx": 1}}, "board.gnss.rx: is needed"),
        ({"gnss": GNSS, "imu": {"i2c": 1}}, "board.imu.chip: is needed"),
        ({"gnss": GNSS, "imu": {"chip": "bmi160"}}, "board.imu.chip: must be one of"),
        ({"gnss": GNSS, "imu": {"chip": "mpu6050"}}, "board.imu.spi: is needed"),
        ({"gnss": GNSS, "imu": {"chip": "mpu6050", "i2c": 1, "spi": 0}}, "but not both"),
        ({"gnss": GNSS, "wheel": {"source": "pulses"}}, "board.wheel.pin: is needed"),
        ({"gnss": GNSS, "wheel": {"source": "pulses", "pin": 4}}, "wheel.metres_per_pulse: is needed"),
        ({"gnss": GNSS, "wheel": {"source": "can"}}, "wheel.can: must give"),
        ({"gnss": GNSS | {"commands": ["hex: 1"]}}, "board.gnss.commands: must be a list"),
        ({"gnss": GNSS, "imu": {"chip": "bmi270", "i2c": 1}}, "board.imu.config_file: is needed"),
        ({"gnss": GNSS, "wheel": {"source": "elm327"}}, "board.wheel.port: is needed"),
        ({"kind": "teensy41", "gnss": {"uart": 1, "tx": 1}}, "board.gnss.tx: unknown key"),
        ({"kind": "teensy41", "gnss": {"uart": 1, "pps_pin": 0}}, "needs pin 0, which board.gnss.uart has"),
        ({"kind": "teensy41", "gnss": {"uart": 4}, "imu": {"chip": "auto", "i2c": 1}}, "needs pin 16"),
        (ESP32 | {"imu": {"chip": "auto", **SPI}}, "board.imu.spi: the card in slot 2 needs SPI bus 2"),
        ({"gnss": GNSS, "nmea": {"tcp_host": ""}}, "board.nmea.tcp_host: is needed"),
    ],
)
def test_a_wrong_key_is_named(board, message):
    with pytest.raises(SettingsError, match=message):
        BoardSettings({"board": board})


def test_a_chip_may_be_written_as_on_its_data_sheet():
    for typed, chip in (("ICM-42688-P", "icm42688"), ("MPU-6050", "mpu6050"), ("LSM6DSO", "lsm6dso")):
        assert BoardSettings({"board": {"gnss": GNSS, "imu": {"chip": typed, "i2c": 1}}}).imu.chip == chip


def dbc_rig(folder, signals):
    (folder / "car.dbc").write_text(DBC)
    can = f'dbc = "car.dbc"\nsignals = {signals}\nreverse = {{signal = "GEAR", values = [1, 5]}}'
    (folder / "rig.toml").write_text(f'[wheel.can]\n{can}\n[board]\ngnss.port = "x"\nwheel.source = "can"\n')
    return folder / "rig.toml"


@pytest.mark.parametrize("signals", [["REAR_LEFT", "REAR_RIGHT"], ["INTEL"]])
def test_compiled_signals_read_as_cantools_reads_them(signals, tmp_path):
    path, chance, speeds = dbc_rig(tmp_path, signals), random.Random(1), []
    ours = CanWheelDecoder(read_board_rig(path)[1].can)
    theirs = DbcWheelDecoder(Settings(read_anchored_rig(path)).wheel.can)
    for index in range(200):
        frame = index / 100, 170 if index % 2 else 956, chance.randbytes(8)
        speeds.append(
            [sample and sample.speed_mps for sample in (ours.decode(*frame), theirs.decode(*frame))]
        )
    assert all(first == pytest.approx(second) for first, second in speeds)
    assert 10 < sum(speed < -3 for speed, _ in speeds[1::2] if speed) < 90


def test_signals_of_two_scales_are_refused(tmp_path):
    with pytest.raises(InputError, match="one frame with one scale"):
        read_board_rig(dbc_rig(tmp_path, ["REAR_LEFT", "INTEL"]))


def test_a_bmi270s_configuration_is_read_from_c_source(tmp_path):
    (rig := tmp_path / "rig.toml").write_text(
        '[board]\ngnss.port = "x"\nimu = {chip = "bmi270", i2c = 1, config_file = "bmi270.c"}\n'
    )
    (tmp_path / "bmi270.c").write_text(
        "const uint8_t bmi270_config_file[] = {\n" + "0x12, 0xab,\n" * 4096 + "};"
    )
    assert read_board_rig(rig)[1].imu.config == b"\x12\xab" * 4096
    (tmp_path / "bmi270.c").write_text("<html>")
    with pytest.raises(InputError, match="is neither Bosch's"):
        read_board_rig(rig)


def test_inspect_checks_the_board(wayfix, tmp_path, capsys):
    assert "teensy41" in wayfix("inspect", EXAMPLES / "teensy41.toml")
    (tmp_path / "rig.toml").write_text('[board.gnss]\nport = "x"\nbuad = 9600\n')
    with pytest.raises(SystemExit):
        main(["inspect", str(tmp_path / "rig.toml")])
    assert "board.gnss.buad: unknown key" in capsys.readouterr().err
