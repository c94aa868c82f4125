"""Each driver against a model of its device, through the real loop and its log."""

import numpy as np
import pytest

from tests.host_sim.made_up import nav_lines
from tests.hw.bench import I2C, PULSES, SPI, fix_frame, make_rig, run_logger, timeline
from wayfix.navigator import Navigator
from wayfix.records import Fix, ImuSample, Interference, Solution, WheelSample
from wayfix.wire.nmea.writer import sentences
from wayfix_hw import entries
from wayfix_hw.outputs.status import describe
from wayfix_sim.board.models import ublox
from wayfix_sim.board.models.imu_chips import CHIPS
from wayfix_sim.board.models.mcp2515 import Mcp2515
from wayfix_sim.board.models.text_devices import Elm327, Lc29h, TextDevice, Um98x
from wayfix_sim.formats.board_log import read_entries
from wayfix_sim.formats.source import Reading
from wayfix_sim.replay import Replay

pytestmark = pytest.mark.usefixtures("esp32")

START_S = 1.4e9
ACCEL, GYRO = (1.5, -2.5, -9.8), (0.11, -0.22, 0.33)
PLACE = Fix(0, 35.0, 139.0, 40.0, None, None, 0.0, 0.0, 0.0)


def fixes(end_s):
    return [(second + 0.05, "gnss", [fix_frame(START_S + second, PLACE)]) for second in range(end_s)]


def samples(rate_hz, end_s, accel=ACCEL):
    return [(index / rate_hz, "imu", accel, GYRO) for index in range(int(rate_hz * end_s))]


def logged(folder, kind):
    return [record for record in Replay([folder / "logs/drive-00001"]).records() if type(record) is kind]


@pytest.mark.parametrize("name", [name for name in ublox.MODULES if "-6" not in name])
def test_a_ublox_is_found_and_gives_what_it_can(name, tmp_path):
    module = ublox.Ublox(name)
    module.lost_answers = 1
    run = run_logger(make_rig(tmp_path, gnss={"rate_hz": 5}), timeline(fixes(14), 14), module)
    has_raw = ublox.RAWX in module.messages
    assert module.enabled == ({ublox.PVT, ublox.RAWX, ublox.SFRBX} if has_raw else {ublox.PVT})
    assert module.warnings == dict.fromkeys(ublox.WARNINGS[name], 5) and module.monitors_jamming
    assert (module.baud, module.has_nmea, module.settings) == (
        460800,
        False,
        {"interval_ms": 200, "model": 4},
    )
    assert run.notes == [f"GNSS: {name} X 1.0 at 460800 baud, {'raw' if has_raw else 'fixes only'}"]
    gnss = Replay([tmp_path / "logs/drive-00001"]).plan.settings.gnss
    assert (gnss.receiver, gnss.enabled) == (f"{name} X 1.0", has_raw)
    assert run.solutions[-1].latitude_deg == pytest.approx(35.0)


def test_a_warning_of_jamming_reaches_the_navigator_on_the_board_and_in_a_replay(tmp_path, monkeypatch):
    pushed, push = [], Navigator.push
    monkeypatch.setattr(Navigator, "push", lambda self, record: pushed.append(record) or push(self, record))
    states = {second: 3 if second in (9, 10) else 1 for second in range(14)}
    events = [
        (second + 0.1, "gnss", [ublox.frame(ublox.MON_HW, bytes(22) + bytes([state << 2]) + bytes(37))])
        for second, state in states.items()
    ]
    run_logger(make_rig(tmp_path), timeline(fixes(14) + events, 14), ublox.Ublox("NEO-M8N"))
    expected = [Interference(START_S + second, second < 11) for second in (9, 10, 11)]
    assert [record for record in pushed if type(record) is Interference] == expected
    assert logged(tmp_path, Interference) == expected
    (navigation := tmp_path / "sky.nav").write_text("\n".join(nav_lines(6)) + "\n")
    joined = Replay([*(tmp_path / "logs/drive-00001").iterdir(), navigation]).records()
    assert [record for record in joined if type(record) is Interference] == expected


@pytest.mark.parametrize(("name", "refusal"), [("ZED-F9R", "raw"), ("ZED-F9P", "refused ESF-RAW, ESF-MEAS")])
def test_a_modules_own_sensors_are_asked_for(name, refusal, tmp_path):
    rig = make_rig(tmp_path, imu={"chip": "esf"}, wheel={"source": "esf"})
    assert run_logger(rig, timeline(fixes(5), 5), ublox.Ublox(name)).notes[0].endswith(refusal)


@pytest.mark.parametrize("configure", [True, False])
def test_any_nmea_receiver_works_as_it_is(configure, tmp_path):
    def burst(second):
        return sentences(Solution(START_S + second, 35.0, 139.0, 40.0, "single", 5.0, 8, (1.0, 1.0, 2.0)))

    receiver, events = ublox.Talker(115200), [(second + 0.1, "gnss", [burst(second)]) for second in range(16)]
    run = run_logger(make_rig(tmp_path, gnss={"configure": configure}), timeline(events, 16), receiver)
    assert run.notes == ["GNSS: at 115200 baud, as it is"]
    assert run.solutions[-1].longitude_deg == pytest.approx(139.0)
    assert bool(receiver.heard) == configure


def test_a_receiver_that_lost_power_is_set_up_again(tmp_path):
    events = [*fixes(35), (8, "unplug", "receiver"), (10, "plug", "receiver")]
    run = run_logger(make_rig(tmp_path), timeline(events, 35), ublox.Ublox("ZED-F9P"))
    assert [note.startswith("GNSS: lost") for note in run.notes] == [False, True, False]
    assert run.solutions[-1].time_s == pytest.approx(START_S + 34)


def run_imu(folder, chip, bus, events, end_s, **more):
    rig = make_rig(folder, imu={"chip": chip, "config_file": "bmi270.c", **bus} | more)
    return run_logger(rig, timeline(fixes(end_s) + events, end_s), ublox.Ublox("ZED-F9P"), imu=CHIPS[chip]())


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("bus", "rate_hz"), [(I2C, 100), (SPI, 50), (SPI, 200)])
def test_an_imu_gives_its_samples_in_si_units(chip, bus, rate_hz, tmp_path):
    true_hz = rate_hz * (1.04 if "lsm6dso" in chip else 1)
    if chip == "icm20948":
        true_hz = 1125 / {50: 22, 100: 11, 200: 6}[rate_hz]
    run = run_imu(tmp_path, chip, bus, samples(true_hz, 7), 7, rate_hz=rate_hz)
    assert run.world.imu.rate_hz() == true_hz
    read = logged(tmp_path, ImuSample)
    assert np.allclose([each.accel_mps2 for each in read], ACCEL, atol=1e-3)
    assert np.allclose([each.gyro_radps for each in read], GYRO, atol=2e-4)
    assert np.allclose(np.diff([each.time_s for each in read[-100:]]), 1 / true_hz, rtol=0.06)
    assert len(read) > 2.5 * true_hz
    assert chip != "mpu6050" or bool(run.world.imu.registers[0x6A] & 0x10) == (bus is SPI)  # I2C is off
    assert dict(describe(run.logger))["faults"] == "none"


@pytest.mark.parametrize("chip", CHIPS)
def test_overflow_and_saturation_are_noticed(chip, tmp_path):
    events = [*samples(100, 11), (5, "stall", 3.0), (9.005, "imu", (50.0, 0.0, 0.0), GYRO)]
    run = run_imu(tmp_path, chip, I2C, events, 11)
    assert dict(describe(run.logger))["faults"].endswith("IMU overflows: 1; saturated IMU samples: 1")
    run.logger.drive.navigator.summary = lambda: {
        "faults": [["imu-frozen", 60, 65], ["wheel-stuck", 3600, None]]
    }
    told = "wheel-stuck since 01:00:00; imu-frozen from 00:01:00 to 00:01:05; IMU overflows"
    assert dict(describe(run.logger))["faults"].startswith(told)
    read = logged(tmp_path, ImuSample)
    assert np.allclose([each.gyro_radps for each in read], GYRO, atol=2e-4)  # none is out of step
    assert max(np.diff([each.time_s for each in read])) == pytest.approx(3.0, abs=0.15)


@pytest.mark.parametrize("chip", ["mpu6050", "icm20948", "icm42688", "lsm6dso", "bmi270"])
@pytest.mark.parametrize(("bus", "gone_s"), [(I2C, 1.5), (SPI, 1.5), (I2C, 0.0001)])
def test_an_unplugged_imu_is_picked_up_again(chip, bus, gone_s, tmp_path):
    run = run_imu(
        tmp_path, chip, bus, [*samples(100, 9), (5, "unplug", "imu"), (5 + gone_s, "plug", "imu")], 9
    )
    assert any(note.startswith("IMU: lost") for note in run.notes)
    assert run.notes[-1] == run.notes[1]
    assert logged(tmp_path, ImuSample)[-1].time_s > START_S + 8.8


def test_another_chip_or_a_wrong_pin_is_named_and_costs_nothing_else(tmp_path):
    rig = make_rig(tmp_path, imu={"chip": "icm42688", **I2C}, wheel=PULSES | {"pin": 99})
    run = run_logger(rig, timeline(fixes(9), 9), ublox.Ublox("ZED-F9P"), imu=CHIPS["mpu6050"]())
    assert run.notes[1:] == [
        'IMU: lost: its identity is that of the MPU-6050; set chip = "auto"',
        "wheel: lost: check its pins in the rig: invalid pin",
    ]
    assert run.solutions


def test_pulses_give_a_signed_speed(tmp_path):
    events = [*fixes(9), *((index / 50, "pulses", 1) for index in range(450)), (6, "level", 22, 0)]
    rig = make_rig(tmp_path, wheel=PULSES | {"reverse_pin": 22, "reverse_level": 0})
    run_logger(rig, timeline(events, 9), ublox.Ublox("ZED-F9P"))
    speeds = {each.time_s - START_S: each.speed_mps for each in logged(tmp_path, WheelSample)}
    assert np.allclose([speed for at_s, speed in speeds.items() if at_s < 5.9], 2.0, atol=0.1)
    assert np.allclose([speed for at_s, speed in speeds.items() if at_s > 6.7], -2.0, atol=0.1)
    assert len(speeds) > 50


def run_can(folder, speed, controller, events=(), **bus):
    rig = make_rig(folder, wheel={"source": "can", **SPI, "spi": 1, **bus}) | {"wheel": {"can": speed}}
    run_logger(rig, timeline([*fixes(6), *events], 6), ublox.Ublox("ZED-F9P"), can=controller)
    return [each.speed_mps for each in logged(folder, WheelSample)]


@pytest.mark.parametrize(("can_id", "crystal_mhz", "bitrate"), [(0xAA, 8, 500000), (0x18FEF100, 16, 250000)])
def test_a_can_frame_is_read_without_sending(can_id, crystal_mhz, bitrate, tmp_path):
    controller = Mcp2515(crystal_mhz * 1e6, bitrate)
    ids = [(index / 50, can_id + index % 2) for index in range(300)]
    events = [
        (at_s, "can", each, each > 0x7FF, b"\x04\xd2" if each == can_id else b"\0\0") for at_s, each in ids
    ]
    speed = {"id": can_id, "bytes": [[0, 2]], "scale_mps": 0.01}
    speeds = run_can(tmp_path, speed, controller, events, crystal_mhz=crystal_mhz, bitrate=bitrate)
    assert len(speeds) > 50
    assert speeds == pytest.approx([12.34] * len(speeds))
    assert not controller.sent
    frames = [each for each in read_entries(*tmp_path.rglob("*.wfl"), Reading()) if each.kind == entries.CAN]
    assert {int.from_bytes(each.payload[:4], "little") for each in frames} == {can_id}


@pytest.mark.parametrize("is_extended", [False, True])
def test_obd_is_asked_for_the_speed(is_extended, tmp_path):
    controller = Mcp2515()
    controller.speed_kmph = 72
    speeds = run_can(tmp_path, {"obd": True, "extended": is_extended}, controller)
    assert len(speeds) > 20
    assert set(speeds) == {20.0}


@pytest.mark.parametrize("bus", [I2C, SPI])
@pytest.mark.parametrize("chip", CHIPS)
def test_auto_finds_each_chip(chip, bus, tmp_path):
    rig = make_rig(tmp_path, imu={"chip": "auto", **bus})
    run = run_logger(rig, timeline(fixes(5) + samples(100, 5), 5), ublox.Ublox("ZED-F9P"), imu=CHIPS[chip]())
    assert run.notes[1].replace("-", "").lower().startswith(f"imu: {chip}")
    assert run.logger.drive.intake.imu.sample.accel_mps2 == pytest.approx(ACCEL, abs=1e-3)
    registers = run.world.imu.registers
    if chip == "icm42688":
        assert (registers[0x52], registers[0x4D]) == (0, 0x51)
    if "mpu" in chip:
        assert (registers[0x1D], registers[0x68]) == (0 if chip == "mpu6050" else 3, 7 if bus is SPI else 0)


@pytest.mark.parametrize("identity", [0x70, 0x72, 0x98])
def test_a_board_sold_as_an_mpu_6050_may_carry_another(identity, tmp_path):
    chip = CHIPS["mpu6500"]()
    chip.DEFAULTS = {0x75: identity}
    chip.power_on()
    rig = make_rig(tmp_path, imu={"chip": "mpu6050", **I2C})
    run = run_logger(rig, timeline(fixes(5) + samples(100, 5), 5), ublox.Ublox("ZED-F9P"), imu=chip)
    assert run.notes[1].startswith("IMU: MPU-6500")
    assert run.logger.drive.intake.imu.sample.gyro_radps == pytest.approx(GYRO, abs=2e-4)


@pytest.mark.parametrize(("name", "raw"), [("NEO-6M", set()), ("LEA-6T", {ublox.RAW, ublox.SFRB})])
def test_a_ublox_6_sends_its_fix_in_parts(name, raw, tmp_path):
    module = ublox.Ublox(name)
    run = run_logger(make_rig(tmp_path), timeline(fixes(8), 8), module)
    assert module.enabled == {ublox.SOL, ublox.POSLLH, ublox.VELNED} | raw
    assert run.notes[0] == f"GNSS: 00040007 ROM CORE at 460800 baud, {'raw' if raw else 'fixes only'}"


def test_a_ublox_on_its_second_uart_is_told_to_speak(tmp_path):
    rig = make_rig(tmp_path, gnss={"module_port": "uart2"}) | {"gnss": {"mode": "ppp"}}
    run = run_logger(rig, timeline(fixes(6), 6), ublox.Ublox("ZED-F9P", uart=2))
    assert run.notes == ["GNSS: ZED-F9P X 1.0 at 460800 baud, raw; it refused Galileo E6, which HAS needs"]
    assert run.solutions


def test_an_lc29h_is_set_up(tmp_path):
    module, rig = Lc29h(), make_rig(tmp_path, gnss={"model": "lc29h", "rate_hz": 5})
    run = run_logger(rig, timeline(fixes(5), 5), module)
    assert run.notes == ["GNSS: LC29H at 115200 baud, raw; it refused $PAIR050,200"]
    assert {"$PAIR050,200*21", "$PAIR062,3,0*3D", "$PAIR432,1*22", "$PAIR436,1*26"} <= set(module.commands)
    assert run.solutions


@pytest.mark.parametrize(("group", "is_changed"), [("1", True), ("2", False), ("4 5", False)])
def test_a_um98x_is_found_though_silent_and_tracks_b2b(group, is_changed, tmp_path):
    module, rig = Um98x(38400), make_rig(tmp_path, gnss={"model": "um98x"}) | {"gnss": {"mode": "ppp"}}
    module.signal_group = group
    run = run_logger(rig, timeline(fixes(12), 12), module)
    assert run.notes == ["GNSS: UM98x at 38400 baud, raw"]
    assert {"OBSVMB 1", "BD3EPHB 30", "PPPB2BINFO4B ONCHANGED"} <= set(module.commands)
    assert ("CONFIG SIGNALGROUP 2" in module.commands) == is_changed


def test_the_rigs_commands_wake_any_receiver_and_stay_out_of_the_log(tmp_path):
    commands = ["login, secret", "$PMTK220,1000", "hex: 67 6f 0d"]
    module = TextDevice(115200, "go")
    rig = make_rig(tmp_path, gnss={"baud": 115200, "configure": False, "commands": commands})
    assert run_logger(rig, timeline(fixes(6), 6), module).solutions
    assert module.commands[:3] == ["login, secret", "$PMTK220,1000*1F", "go"]
    assert b"secret" not in next(tmp_path.rglob("*.wfl")).read_bytes()


@pytest.mark.parametrize(("baud", "is_clone"), [(38400, False), (9600, True)])
def test_an_elm327_gives_the_speed_once_the_ignition_is_on(baud, is_clone, tmp_path):
    rig = make_rig(tmp_path, wheel={"source": "elm327", "uart": 3, "tx": 4, "rx": 5})
    events = timeline([*fixes(16), (0, "obd", None), (7.5, "obd", 72)], 16)
    run = run_logger(rig, events, ublox.Ublox("ZED-F9P"), elm327=Elm327(baud, is_clone))
    assert "is the ignition on?" in run.notes[1]
    speeds = [each.speed_mps for each in logged(tmp_path, WheelSample)]
    assert len(speeds) > 20
    assert set(speeds) == {20.0}


def test_a_gear_signal_in_another_frame_gives_the_sign(tmp_path):
    speed = {"id": 0xAA, "bits": [[3, 12]], "scale_mps": 0.01}
    speed["reverse"] = {"id": 0x3BC, "bits": [12, 2], "byte_order": "little", "values": [2]}
    events = [(index / 10, "can", 0xAA, False, b"\xf4\xd2") for index in range(60)]
    events += [(at / 10 + 0.03, "can", 0x3BC, False, b"\0\x20" if at > 45 else b"\0\x10") for at in range(60)]
    events += [(index / 10 + 0.06, "can", 0xAC, False, b"\0\x20") for index in range(60)]
    assert list(dict.fromkeys(run_can(tmp_path, speed, Mcp2515(), events))) == pytest.approx([12.34, -12.34])
    assert Replay([tmp_path / "logs/drive-00001"]).plan.settings.wheel.signed
