"""Sensors on clocks of their own, on real drives and a simulated one."""

import gzip
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from tests.host_sim.refusal import refusal
from wayfix_sim.calibrate import calibrate
from wayfix_sim.calibrate.clock_fit import fit_imu_clock, fit_wheel_clock
from wayfix_sim.calibrate.ground import ground_from
from wayfix_sim.calibrate.loading import load_whole
from wayfix_sim.calibrate.signals import Series
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import read_rig
from wayfix_sim.formats.source import Kind
from wayfix_sim.inputs.plan import make_plan
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.score import score
from wayfix_sim.simulate import Drive, Receiver, Scenario
from wayfix_sim.simulate.files import write_drive

OUTAGES = ["364800:60:150"]
SENSORS = [Kind.IMU, Kind.WHEEL]


def restamped(source, folder, name, stamp):
    """With one time column, `stamp` of GPS time, in place of week and time of week."""
    header, *rows = (line.split(",", 2) for line in source.read_text().splitlines())
    lines = [f"{stamp(int(week) * 604800 + float(tow_s))},{rest}" for week, tow_s, rest in rows]
    (folder / source.name).write_text("\n".join([f"{name},{header[2]}", *lines]) + "\n")
    return folder / source.name


def millis(zero_s, ppm=0):
    return lambda time_s: round((time_s - zero_s) * (1 + ppm * 1e-6) * 1000) % 2**32


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    drive = Drive(Scenario(1, 200, receiver=Receiver(systems="G")))
    write_drive(drive, folder)
    return folder, drive.scenario.start_time_s


def test_tokyo_in_milliseconds_from_an_unknown_start(data, tmp_path):
    folder, zero_s = data / "tokyo-drive", 2130 * 604800 + 364532 - 4294000.123  # it wraps in mid-drive
    files = [
        restamped(folder / name, tmp_path, "millis", millis(zero_s, 40)) for name in ("imu.csv", "wheel.csv")
    ]
    rig = read_rig(folder / "rig.toml")
    del rig["imu"]["delay_s"], rig["wheel"]["delay_s"]
    run = Replay(
        files, ReplayOptions(rig=rig, fixes=folder / "receiver_rtk.csv", outages=OUTAGES, details=False)
    )
    clock = run.plan.clocks[Kind.IMU]
    assert clock.drift == pytest.approx(40e-6, abs=10e-6)
    assert clock.time_s == pytest.approx(zero_s + clock.stamp_s / 1.00004, abs=0.025)
    assert re.search(r"GPS time \+/- 0\.00\d s, and runs \d\d\.\d \+/- \d\.\d ppm fast", run.plan.notes[0])
    assert run.plan.settings.wheel.delay_s == pytest.approx(0.125, abs=0.04)
    run.write(tmp_path / "track.csv")
    assert score(tmp_path / "track.csv", folder / "reference.csv", outages=OUTAGES).outage_mean_h_max_m <= 0.8


@pytest.fixture(scope="module")
def tokyo(data):
    folder = data / "tokyo-drive"
    options = ReplayOptions(fixes=folder / "receiver_rtk.csv")
    return load_whole(make_plan([folder / "imu.csv", folder / "wheel.csv"], options, True), options, SENSORS)


def fit(kind, series, ground):
    return fit_imu_clock(series, ground, True) if kind is Kind.IMU else fit_wheel_clock(series, ground)


@pytest.mark.parametrize(("kind", "lag_s"), [(Kind.IMU, 0.01), (Kind.WHEEL, 0.63)])
def test_a_clock_as_poor_as_an_imus_own(tokyo, kind, lag_s):
    series = tokyo[1][kind]
    stamps_s = (series.times_s - series.times_s[0]) * 0.985
    clock = fit(kind, Series(stamps_s, series.values), ground_from(tokyo[0])).clock
    for at in (0, -1):
        assert clock.gps_time_s(stamps_s[at]) == pytest.approx(series.times_s[at] - lag_s, abs=0.02)


@pytest.mark.parametrize("kind", SENSORS)
@pytest.mark.parametrize("length_s", [45, 180])
def test_a_stretch_is_never_placed_where_it_was_not_driven(tokyo, kind, length_s):
    fixes, series = tokyo[0], tokyo[1][kind]
    for start_s in series.times_s[0] + np.arange(150, 1650, 150):
        is_in = (series.times_s > start_s) & (series.times_s < start_s + length_s)
        others = ground_from([fix for fix in fixes if not start_s - 5 < fix.time_s < start_s + length_s + 5])
        assert fit(kind, Series(series.times_s[is_in] - start_s, series.values[is_in]), others) is None


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("name", "delay_s"), [("california-highway", 0.08), ("backyard-walk", 0)])
def test_a_minute_of_highway_and_a_walk(data, tmp_path, name, delay_s):
    folder = data / name
    week, tow_s = np.loadtxt(folder / "imu.csv", delimiter=",", skiprows=1, max_rows=1)[:2]
    imu = restamped(folder / "imu.csv", tmp_path, "time_ms", millis(week * 604800 + tow_s))
    clock = Replay([imu, *folder.glob("r[eo][cv]*")]).plan.clocks[Kind.IMU]
    assert clock.gps_time_s(0) == pytest.approx(week * 604800 + tow_s - delay_s, abs=0.05)


def test_another_drives_imu_is_refused_unless_the_rig_insists(data, tmp_path):
    folder = data / "tokyo-drive"
    other = tmp_path / "imu.csv"
    other.write_bytes(gzip.decompress((data / "beijing-drive/imu.csv.gz").read_bytes()))
    week, tow_s = np.loadtxt(other, delimiter=",", skiprows=1, max_rows=1)[:2]
    shift_s = (2130 - week) * 604800 + 364600 - tow_s
    imu = restamped(other, tmp_path, "gps_time", lambda time_s: f"{time_s + shift_s:.3f}")
    options = ReplayOptions(fixes=folder / "receiver_rtk.csv")
    with pytest.raises(
        InputError, match="other manoeuvres than GNSS does, at its stamps and at any other time"
    ):
        Replay([imu], options)
    assert "other manoeuvres" in Replay([imu], replace(options, rig={"imu": {"delay_s": 0}})).plan.notes[0]


@pytest.mark.parametrize("offset_s", [45, -45, 9 * 3600, -400 * 86400])
def test_dated_stamps_at_any_offset(simulated, tmp_path, offset_s):
    folder, _ = simulated
    late = [
        restamped(folder / name, tmp_path, "gps_time", lambda time_s: f"{time_s + offset_s:.3f}")
        for name in ("imu.csv", "wheel.csv")
    ]
    options = ReplayOptions(fixes=folder / "fixes.csv")
    plan, true = Replay(late, options).plan, read_rig(folder / "rig.toml")["imu"]["delay_s"]
    assert "The stamps are corrected by that" in plan.warnings[0]
    for clock in plan.clocks.values():
        assert clock.stamp_s - clock.time_s == pytest.approx(offset_s + true, abs=0.03)
    delay_s = calibrate(late, None, options).rig["imu"]["delay_s"]
    assert delay_s == pytest.approx(offset_s + true if abs(offset_s) < 60 else 0, abs=0.03)


def test_calibrate_writes_a_rig_for_any_drive_and_tells_this_drives_clock(simulated, tmp_path, wayfix):
    (folder, start_s), rig = simulated, tmp_path / "rig.toml"
    files = [
        restamped(folder / name, tmp_path, "millis", millis(start_s - 77))
        for name in ("imu.csv", "wheel.csv")
    ]
    files += ["--fixes", folder / "fixes.csv"]
    assert "by the motion, the IMU's clock read" in wayfix("calibrate", *files, "-o", rig)
    assert "clock" not in read_rig(rig)
    wayfix("replay", *files, "--rig", rig, "-o", tmp_path / "found.csv")

    stated = re.sub(r"(?m)^# (\[clock|start|drift)", r"\1", rig.read_text())
    assert set(tomllib.loads(stated)["clock"]) == {"imu", "wheel"}
    rig.write_text(stated)
    assert "by the motion" not in wayfix("replay", *files, "--rig", rig, "-o", tmp_path / "stated.csv")
    assert score(tmp_path / "stated.csv", tmp_path / "found.csv").h_rms_m < 0.1


def test_a_can_log_without_a_date(data, tmp_path):
    folder = data / "california-highway"
    (tmp_path / "can.log").write_text((folder / "can.log").read_text().replace("(1533226", "(0000000"))
    plan = Replay([tmp_path / "can.log", folder / "receiver.csv", folder / "rig.toml"]).plan
    assert plan.clocks[Kind.WHEEL].gps_time_s(488.4) == pytest.approx(2012 * 604800 + 404106.4, abs=0.15)


@pytest.mark.parametrize("command", ["replay", "calibrate"])
def test_a_drive_that_cannot_tell_is_refused(simulated, tmp_path, command):
    (folder, start_s), output = simulated, tmp_path / "out.csv"
    imu = restamped(folder / "imu.csv", tmp_path, "millis", millis(start_s))
    said = refusal(command, imu, "--fixes", folder / "fixes.csv", "--to", start_s % 604800 + 25, "-o", output)
    assert "the drive does not show it" in said and "[clock] start" in said and not output.exists()
