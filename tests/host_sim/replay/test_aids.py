"""Beacons, headings, pressures and known poses as files: reading, replay, calibration and the report."""

import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from tests.edge.wire.test_headings import gga, sentence
from tests.host_sim.formats.containers.writers import Bag
from tests.host_sim.refusal import refusal
from wayfix.aid_records import BeaconRanges, Heading, Pressure, SignalStrengths
from wayfix.aids.beacons import apart_ned_m
from wayfix_sim.calibrate import calibrate
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import find_sources, open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.score import score
from wayfix_sim.simulate import Barometer, Beacons, Drive, Leg, Route, Scenario, SecondAntenna, Sky, Span
from wayfix_sim.simulate.files import write_drive

PLACES = {
    "A": (10, 5, -2.3),
    "<b>": (20, -4, -2.3),
    "=C": (-2, 6, -2.3),
    "D, 2": (12, 22, -2.3),
    "E": (28, 12, -2.3),
}
LOOP = [Leg(3, 2.5), *[Leg(6, 2.5), Leg(5, 2.5, 90)] * 8]
TIME = "gps_week,gps_tow_s"


def read(path, text=None):
    if text:
        path.write_text(text)
    source = open_source(path)
    return [each for kind in source.kinds for each in in_order(source, kind, Reading())]


@pytest.fixture(scope="module")
def yard(tmp_path_factory):
    site = Beacons(PLACES, range_rate_hz=3, people=1, shadow_db=2)
    scenario = Scenario(5, 60, route=Route(3, LOOP, heading_deg=0, slope=0), sky=Sky(tunnels=[Span(50, 20)]))
    scenario = replace(scenario, receiver=replace(scenario.receiver, systems="G"), beacons=site)
    drive = Drive(replace(scenario, barometer=Barometer(), second_antenna=SecondAntenna()))
    write_drive(drive, folder := tmp_path_factory.mktemp("yard"))
    return drive, folder


def test_a_folder_with_everything(yard, wayfix, tmp_path):
    _, folder = yard
    printed = wayfix("replay", folder, "-o", tmp_path / "track.csv")
    assert "signal strengths, beacon ranges, heading and barometer" in printed
    assert score(tmp_path / "track.csv", folder / "reference.csv").h_95_m < 0.3
    assert ",beacon," in (tmp_path / "track.csv").read_text().splitlines()[-1]
    wayfix("report", tmp_path / "track.csv", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert '"name":"beacons"' in page.replace('": ', '":')
    assert '"<b>"' not in page
    wayfix("replay", folder, "--smooth", "-o", tmp_path / "smooth.csv")
    assert score(tmp_path / "smooth.csv", folder / "reference.csv").h_95_m < 0.3


def test_convert_keeps_every_value(yard, wayfix, tmp_path):
    drive, folder = yard
    names = ("rssi.csv", "ranges.csv", "heading.csv", "barometer.csv")
    wayfix("convert", *(folder / name for name in names), "-o", tmp_path)
    assert all(read(tmp_path / name) == read(folder / name) for name in names)
    assert {name for each in read(tmp_path / "rssi.csv") for name, _ in each.rssi_dbm} == set(PLACES)
    assert read(tmp_path / "ranges.csv")[0] == next(drive.beacon_ranges())


def test_known_poses_alone_carry_a_drive(yard, wayfix, tmp_path):
    drive, folder = yard
    first, later = drive.truths(drive.scenario.start_time_s + np.array([0, 40]))
    row = f"2357,267640,{later.latitude_deg},{later.longitude_deg},{later.height_m},0.05"
    (tmp_path / "gates.csv").write_text(f"{TIME},lat,lon,height,accuracy_m\n{row}\n")
    start = f"{first.latitude_deg},{first.longitude_deg},{first.height_m},0"
    files = (
        folder / "imu.csv",
        folder / "wheel.csv",
        "--rig",
        folder / "rig.toml",
        "-o",
        tmp_path / "track.csv",
    )
    assert "and known poses" in wayfix(
        "replay", *files, "--start-pose", start, "--known", tmp_path / "gates.csv"
    )
    assert score(tmp_path / "track.csv", folder / "reference.csv").h_max_m < 1.5
    assert "--start-pose: must be latitude" in refusal("replay", *files, "--start-pose", "1,2")


@pytest.mark.parametrize(("name", "worst_m"), [("ranges.csv", 0.15), ("rssi.csv", 5.5)])
def test_calibrate_finds_the_beacons(yard, tmp_path, name, worst_m):
    drive, folder = yard
    calibrate([folder / name], tmp_path / "rig.toml", ReplayOptions(fixes=folder / "reference.csv"))
    found = tomllib.loads((tmp_path / "rig.toml").read_text())["beacons"]
    true = {entry[0].upper(): entry[1:] for entry in drive.rig["beacons"]["places"]}
    errors_m = [math.hypot(*apart_ned_m(true[entry[0]], entry[1:4])[:2]) for entry in found["places"]]
    assert len(errors_m) >= 4
    assert max(errors_m) < worst_m
    assert found.get("path_loss_exponent", 2.15) == pytest.approx(2.15, abs=0.45)


def test_ranges_to_placed_beacons_do_not_stop_a_calibration(yard, wayfix, tmp_path):
    _, folder = yard
    files = [folder / name for name in ("ranges.csv", "beacons.csv")]
    rest = "--fixes", folder / "reference.csv", "-o", tmp_path / "rig.toml"
    assert "every beacon has its place already" in refusal("calibrate", *files, *rest)
    assert "imu.axes" in wayfix("calibrate", *files, folder / "imu.csv", *rest)


def test_a_survey_of_the_real_hall_serves_another_walk(data, wayfix, tmp_path):
    hall, rig = data / "istanbul-beacons", tmp_path / "rig.toml"
    walk = hall / "rectangular-without-rotation"
    printed = wayfix(
        "calibrate",
        walk / "rssi.csv",
        "--fixes",
        walk / "reference.csv",
        "--rig",
        hall / "rig.toml",
        "-o",
        rig,
    )
    assert "7 found" in printed
    wayfix("replay", hall / "straight-02/rssi.csv", "--rig", rig, "-o", tmp_path / "track.csv")
    assert score(tmp_path / "track.csv", hall / "straight-02/reference.csv").h_rms_m < 2.6


def test_tables_as_people_write_them(tmp_path):
    path, at_s = tmp_path / "log.csv", 2357 * 604800.0
    rows = "2357;1;aa:01;-70\n2357;2;aa:01;-71,5\n2357;1;AA:02;-80\n2357;1;AA:02;-80\n2357;3;;-60\n"
    assert read(path, f"gps_week;gps_tow_s;MAC;RSSI (dBm)\n{rows}") == [
        SignalStrengths(at_s + 1, [("aa:01", -70), ("AA:02", -80)]),
        SignalStrengths(at_s + 2, [("aa:01", -71.5)]),
    ]
    assert read(path, f"{TIME},anchor,distance_mm\n2357,1,007,2500\n") == [
        BeaconRanges(at_s + 1, [("007", 2.5)])
    ]
    assert read(path, f"{TIME},Heading (rad)\n2357,1,0\n") == [Heading(at_s + 1, 0)]
    for column, value in (
        ("pressure", 1000),
        ("pressure", 100000),
        ("Pressure (mbar)", 1000),
        ("baro_kpa", 100),
    ):
        assert read(path, f"{TIME},{column}\n2357,1,{value}\n") == [Pressure(at_s + 1, 1e5)]


@pytest.mark.parametrize(
    ("places", "words"),
    [
        (None, "the beacons' places are missing"),
        ("A,48,11,\n", "beacon 'A' has no height"),
        ("A,48,11,5\nB,north,11,5\n", "beacons.csv: beacon 'B' has no place"),
        ("A,48,11,5\na,48.1,11,5\n", "'a' is given twice"),
        ("X,48,11,5\n", "readings of beacons without a place"),
    ],
)
def test_bad_places_are_refused(yard, tmp_path, places, words):
    (tmp_path / "beacons.csv").write_text(f"beacon,lat_deg,lon_deg,height_m\n{places}")
    files = [yard[1] / "rssi.csv", *([tmp_path / "beacons.csv"] if places else [])]
    assert words in refusal("replay", *files, "-o", tmp_path / "track.csv")


def test_what_came_along_in_a_log_waits_for_the_rig(tmp_path):
    rmc = sentence("GNRMC,120000.00,A,4800.0,N,01100.0,E,0.0,,060524,,,A")
    (tmp_path / "gnss.nmea").write_bytes(
        rmc + b"".join(gga(at) + sentence("GPHDT,135.0,T") for at in range(6))
    )
    columns = ",".join([*(f"accel_{axis}_mps2" for axis in "xyz"), *(f"gyro_{axis}_dps" for axis in "xyz")])
    rows = "".join(f"2313,{129618 + at / 50},0,0,{-9.8 - at % 3 / 99},0,0,0,950\n" for at in range(250))
    (tmp_path / "imu.csv").write_text(f"{TIME},{columns},pressure_hpa\n{rows}")
    unasked = Replay([tmp_path])
    assert [
        note.rpartition(": ")[2][:15]
        for note in unasked.plan.notes
        if " in " in note and "is not used" in note
    ] == [
        "add [heading] t",
        "add [barometer]",
    ]
    assert unasked.plan.settings.aids is None
    asked = Replay([tmp_path], ReplayOptions(rig={"heading": {"mount_deg": 90}, "barometer": {}}))
    assert list(asked.solutions())[-5].attitude_deg[2] == pytest.approx(45, abs=0.1)
    assert asked.summary.navigator["aids"]["barometer"]["used"] > 2
    assert json.dumps(asked.summary.priors)


@pytest.mark.needs("logs")
def test_a_bags_barometer(tmp_path):
    bag = Bag(tmp_path / "drive", "mcap")
    messages = [(1.7e9, "/baro", bag.make("sensor_msgs/FluidPressure", bag.header(1.7e9), 99000.0, 0.0))]
    [source] = [each for each in find_sources([bag.write(messages)]).sources if each.kinds]
    assert [each.pressure_pa for each in in_order(source, Kind.BAROMETER, Reading())] == [99000]


def test_the_simulators_scenes(wayfix, tmp_path):
    assert "heading.csv" in wayfix("simulate", "-o", tmp_path, "--scene", "tractor", "--duration", 5)
    assert "town, car-park or tractor" in refusal("simulate", "-o", tmp_path, "--scene", "moon")
    assert "needs --scene car-park" in refusal("simulate", "-o", tmp_path, "--uwb")


def test_other_files_in_a_folder_do_not_stop_a_replay(tmp_path):
    texts = {
        "known_good.csv": f"{TIME},lat,lon,height,pressure_kpa\n2357,1,48,11,5,230\n2357,2,48,11,5,230\n",
        "tyres.csv": f"{TIME},pressure_kpa\n2357,1,230\n",
        "wifi.csv": f"{TIME},bssid,level\n2357,1,aa,-50\n",
        "anchors.csv": "name,lat,lon\nharbour,48,11\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    replay = Replay([tmp_path])
    assert (len(list(replay.solutions())), list(replay.plan.used)) == (2, [Kind.FIXES])
    assert open_source(tmp_path / "known_good.csv").kinds == (Kind.FIXES,)
