"""A barometer, a Bluetooth scan and a ranging radio, through the logger's loop and its log."""

import asyncio
import json
import struct
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.hw.bench import I2C, as_on_board, make_rig, run_logger, timeline
from wayfix.aid_records import BeaconRanges, Pressure, SignalStrengths
from wayfix.settings import SettingsError
from wayfix_hw import entries
from wayfix_hw.boards import linux_bluetooth
from wayfix_hw.drivers import barometer
from wayfix_hw.drivers.beacons import advertised_name
from wayfix_hw.intake.aids import AidIntake
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.models import aid_devices, machine
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.replay import Replay
from wayfix_sim.runtime.micropython import MicroPython
from wayfix_sim.runtime.single import SinglePrecision
from wayfix_sim.simulate import Barometer, Beacons, Drive, Route, Scenario

UUID = bytes(range(16))


def ibeacon(major, minor):
    return b"\x02\x01\x06\x1a\xff\x4c\x00\x02\x15" + UUID + struct.pack(">HHb", major, minor, -59)


def on_bus(chip):
    return SimpleNamespace(
        read_into=lambda at, buffer: buffer.__setitem__(slice(None), chip.read(at, len(buffer)))
    )


def test_the_bmp280_data_sheets_example():
    data = (415148 << 4).to_bytes(3, "big") + (519888 << 4).to_bytes(3, "big")
    assert barometer.Bmp280(on_bus(aid_devices.Bmp280())).pressure_pa(data) == pytest.approx(
        100653.27, abs=0.02
    )


@pytest.mark.parametrize("name", ["Bmp280", "Bmp390"])
def test_compensation_over_the_range_and_in_single_precision(name):
    model, kind = getattr(aid_devices, name)(), getattr(barometer, name)
    single = getattr(SinglePrecision().module("wayfix_hw.drivers.barometer"), name)
    for register, value in kind.SET_UP:
        model.write_block(register, bytes([value]))
    for pressure_pa, celsius in ((101325, 20), (70000, -15), (105000, 60)):
        model.measure(pressure_pa, celsius)
        for driver in (kind, single):
            found_pa = driver(on_bus(model)).pressure_pa(model.read(kind.DATA, 6))
            assert found_pa == pytest.approx(pressure_pa, abs=0.6)


@pytest.mark.parametrize("chip", [aid_devices.Bmp280, aid_devices.Bmp390])
def test_a_board_that_never_had_gnss_navigates_and_its_log_replays(esp32, monkeypatch, tmp_path, chip):
    places = {f"7:{at}": (6.0 * (at // 2) - 7, 5.0 * (-1) ** at, -2.4) for at in range(6)}
    scenario = Scenario(duration_s=24, route=Route(rest_s=99), beacons=Beacons(places, range_rate_hz=5))
    drive, start_s = Drive(replace(scenario, barometer=Barometer())), scenario.start_time_s
    events = [(each.time_s - start_s, "pressure", each.pressure_pa, 25) for each in drive.pressures()]
    events += [(each.time_s - start_s, "ranges", each.ranges_m) for each in drive.beacon_ranges()]
    for scan in drive.signal_strengths():
        heard = [(ibeacon(7, int(name[2:])), dbm) for name, dbm in scan.rssi_dbm] + [(b"\x02\x01\x06", -40)]
        events += [(scan.time_s - start_s, "advertisement", bytes(6), int(dbm), data) for data, dbm in heard]
    ranges = {"uart": 4, "tx": 4, "rx": 5, "module": "dwm1001"}
    rig = make_rig(tmp_path, drive, barometer=I2C, bluetooth={}, ranges=ranges)
    del rig["barometer"]
    wire = machine.World.__init__

    def wired(world, *arguments, **more):
        wire(world, *arguments, **more)
        world.barometer, world.ranges, world.uarts[4] = chip(), aid_devices.Dwm1001(), "ranges"

    monkeypatch.setattr(machine.World, "__init__", wired)
    monkeypatch.setitem(sys.modules, "bluetooth", machine)
    run = run_logger(rig, timeline([*events, (12, "plug", "barometer")], 24), Ublox("ZED-F9P"))
    assert f"barometer: {chip.__name__.upper()}" in run.notes
    assert "barometer: lost: it has restarted" in run.notes
    assert run.solutions[-1].status == "beacon"
    assert drive.truth(start_s).error_ned_m(run.solutions[-1])[:2] == pytest.approx((0, 0), abs=0.4)
    summary = run.logger.drive.navigator.summary()
    assert all(summary["aids"][name]["used"] > 8 for name in ("barometer", "beacon range", "beacon strength"))
    assert not summary["counts"]  # the phone that passed by was not logged
    assert as_on_board(Replay([tmp_path / "logs/drive-00001"])) == run.solutions


LINES = (
    b"ST,9\r\ndwm> DIST,2,AN0,1151,5.00,8.00,2.25,6.44,AN1,0CA8,0.00,8.00,2.25,6.50,POS,2.55,2.01,1.71,98\r\n"
    b"022E[7.94,8.03,0.00]=3.38 le_us=3082 est[6.97,5.17,-1.77,53]\r\nDIST,2,AN0,1151,5.00,6.44\r\n"
    b"gate, 12.5\nRSSI,door,-71\n\xff\xfe,1\n"
)


def test_serial_lines_in_any_pieces_on_both_runtimes():
    source = """
from wayfix_hw.intake.aids import AidIntake
def read(data, size):
    intake, records = AidIntake(), []
    for at in range(0, len(data), size):
        intake.take(13, 5.0, data[at : at + size], records)
    return records, intake.unread_lines
"""
    exec(source, scope := {})
    with MicroPython() as python:
        python.run(source)
        assert python.apply("read", LINES, 999) == scope["read"](LINES, 999)
    for size in (1, 17, 999):
        records, unread = scope["read"](LINES, size)
        ranges_m = [pair for each in records if isinstance(each, BeaconRanges) for pair in each.ranges_m]
        assert ranges_m == [("1151", 6.44), ("0CA8", 6.5), ("022E", 3.38), ("gate", 12.5)]
        assert (records[-1], unread) == (SignalStrengths(5.0, [("door", -71)]), 2)


def test_the_logs_entries_keep_their_format():
    intake, records = AidIntake(), []
    intake.take(entries.PRESSURE, 1.0, bytes.fromhex("80e6c547"), records)
    intake.take(entries.SCAN, 1.0, b"\xb5\x037:1\xc4\x02AB", records)
    assert records == [Pressure(1.0, 101325.0), SignalStrengths(0.95, [("7:1", -75), ("AB", -60)])]


def test_linux_scans_through_bleak(monkeypatch):
    class BleakScanner:
        def __init__(self, on_advertisement, bluez):
            self.hear = on_advertisement

        async def __aenter__(self):
            device, uid = SimpleNamespace(address="AA:BB:CC:00:11:22"), b"\0\xee" + bytes(range(16))
            for makers, services in (({0x4C: ibeacon(3, 4)[7:]}, {}), ({}, {"0000feaa-0000-1000": uid})):
                self.hear(device, SimpleNamespace(rssi=-66, manufacturer_data=makers, service_data=services))
            await asyncio.sleep(0)

        async def __aexit__(self, *error):
            raise RuntimeError("no adapter")

    monkeypatch.setitem(sys.modules, "bleak", SimpleNamespace(BleakScanner=BleakScanner))
    scanner, heard = linux_bluetooth.Scanner(), []
    for _ in range(1000):
        heard += scanner.take()
        time.sleep(0.01 * (len(heard) < 2))
    assert [(address.hex(), dbm, advertised_name(data)) for address, dbm, data in heard] == [
        ("aabbcc001122", -66, b"3:4"),
        ("aabbcc001122", -66, b"0A0B0C0D0E0F"),
    ]
    scanner.close()
    scanner._thread.join(10)
    with pytest.raises(OSError, match="no adapter"):
        scanner.take()


def test_a_rigs_beacons_reach_the_board_with_all_their_digits(tmp_path):
    (tmp_path / "site.csv").write_text("beacon,lat_deg,lon_deg,height_m\nA,41.08506384,139.05008331,10\n")
    text = (
        '[beacons]\nfile = "site.csv"\n[known]\nstart = [41.12345678, 139.1, 5.0]\n[board.gnss]\nport = "x"\n'
    )
    (tmp_path / "rig.toml").write_text(text)
    rig, _ = read_board_rig(tmp_path / "rig.toml")
    assert rig["beacons"] == {"places": [["A", 41.08506384, 139.05008331, 10]]}
    single = SinglePrecision()
    again = json.loads(single.module("wayfix_hw.exact_json").dumps(single.from_json(rig)))
    assert again["beacons"]["places"][0][1:3] == pytest.approx([41.08506384, 139.05008331], abs=1e-9)
    assert again["known"]["start"][0] == pytest.approx(41.12345678, abs=1e-9)


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"barometer": {"spi": 1}}, "board.barometer.spi"),
        ({"ranges": {"baud": 9600}}, "board.ranges.port"),
        ({"bluetooth": {"on": True}}, "board.bluetooth.on"),
        ({"kind": "teensy41", "gnss": {"uart": 1}, "bluetooth": {}}, "board.bluetooth"),
    ],
)
def test_bad_wiring_is_refused(tables, key):
    with pytest.raises(SettingsError) as refusal:
        BoardSettings({"board": {"gnss": {"port": "x"}} | tables})
    assert refusal.value.key == key


def test_the_drivers_run_on_micropython():
    source = """
import sys, models
from wayfix_hw.drivers.barometer import read_barometer
from wayfix_hw.drivers.beacons import scan_bluetooth
from wayfix_hw.intake.aids import AidIntake

class Board:
    ticks, address = 0, None
    def ticks_us(self):
        return self.ticks
    def open_i2c(self, settings, address):
        return self
    def open_bluetooth(self):
        return self
    def read_into(self, register, buffer):
        buffer[:] = self.chip.read(register, len(buffer))
    def write(self, register, value):
        self.chip.write_block(register, bytes([value]))
    def take(self):
        return [(b"\\xaa\\xbb\\xcc\\0\\1\\2", -70, b""), (bytes(6), -80, self.advertised)]

def run(chip, advertised):
    board, intake, records = Board(), AidIntake(), []
    board.chip, board.advertised = getattr(models, chip)(), advertised
    emit = lambda kind, ticks, payload: intake.take(kind, 1.0, payload, records)
    tasks = read_barometer(board, board, emit), scan_bluetooth(board, ["aa:bb:cc:00:01:02", "1:2"], emit)
    for board.ticks in range(0, 400000, 50000):
        board.chip.measure(98765.0, 31.0)
        for task in tasks:
            next(task)
    return records
"""
    with MicroPython() as python:
        python.install({"models.py": Path(aid_devices.__file__).read_text()})
        python.run(source)
        for chip in ("Bmp280", "Bmp390"):
            records = python.apply("run", chip, ibeacon(1, 2))
            assert records[0].rssi_dbm == [("AA:BB:CC:00:01:02", -70), ("1:2", -80)]
            [pressure_pa] = [each.pressure_pa for each in records if isinstance(each, Pressure)]
            assert pressure_pa == pytest.approx(98765, abs=0.6)
