"""Writes a drive as the ordinary files that a real one leaves."""

import json
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from wayfix.records import Epoch, Fix
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.rinex.nav_writer import write_navigation
from wayfix_sim.formats.rinex.obs_writer import Station, write_observations
from wayfix_sim.formats.source import Kind, Timed
from wayfix_sim.formats.tables.writer import write_places, write_records, write_table
from wayfix_sim.simulate import base
from wayfix_sim.simulate.drive import Drive
from wayfix_sim.simulate.scenario import Scenario
from wayfix_sim.simulate.truth import Truth

FILE_NAMES = ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv", "fixes.csv", "reference.csv", "rig.toml")
BASE_NAME, PLACES_NAME = "base.obs", "beacons.csv"

# A column's name, and its decimals.
_PLACE = {"lat_deg": 9, "lon_deg": 9, "height_m": 4}
_VELOCITY = {f"velocity_{axis}_mps": 4 for axis in ("north", "east", "down")}
_IMU = {f"accel_{axis}_mps2": 5 for axis in "xyz"} | {f"gyro_{axis}_radps": 7 for axis in "xyz"}
_FIX = _PLACE | _VELOCITY | {"accuracy_h_m": 3, "accuracy_v_m": 3, "accuracy_mps": 3}
_REFERENCE = _PLACE | _VELOCITY | {"roll_deg": 3, "pitch_deg": 3, "heading_deg": 3}

_write_table = partial(write_table, time_decimals=4)


def write_drive(drive: Drive, folder: Path, *, with_base: bool = False) -> None:
    """Write `FILE_NAMES` into a folder that exists. The same scenario always gives the same bytes."""
    scenario = drive.scenario
    remark = f"Simulated by wayfix, seed {scenario.seed}"
    created = datetime(1980, 1, 6) + timedelta(seconds=scenario.start_time_s)
    start_ecef_m = drive.truth(scenario.start_time_s).position_ecef_m
    station = Station("SIMULATED", receiver="WAYFIX SIMULATOR", position_ecef_m=start_ecef_m)
    write_observations(folder / "rover.obs", drive.epochs(), station, comments=[remark], created=created)
    for at, alone in enumerate(base.each_base(scenario) if with_base else ()):
        station = Station(
            alone.base.name, "GEODETIC", base.RECEIVER, position_ecef_m=base.position_ecef_m(alone)
        )
        epochs = (Epoch(each.time_s, each.observations) for each in base.base_epochs(alone))
        name = f"base-{at + 1}.obs" if at else BASE_NAME
        write_observations(folder / name, epochs, station, comments=[remark], created=created)
    write_navigation(folder / "brdc.nav", drive.navigation(), comments=[remark], created=created)
    _write_table(folder / "imu.csv", _IMU, ((s.time_s, *s.accel_mps2, *s.gyro_radps) for s in drive.imu()))
    pulses = ((s.time_s, s.speed_mps / scenario.wheel.metres_per_pulse) for s in drive.wheel())
    _write_table(folder / "wheel.csv", {"pulse_rate_hz": 3}, pulses)
    _write_table(folder / "fixes.csv", _FIX, map(_fix_row, drive.fixes()))
    _write_table(folder / "reference.csv", _REFERENCE, map(_reference_row, drive.reference()))
    _write_aids(drive, folder)
    with atomic_text(folder / "rig.toml") as out:
        out.write(f"# {remark}\n")
        for name, table in scenario.rig().items():
            out.write(f"\n[{name}]\n")
            out.writelines(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


def aid_names(scenario: Scenario) -> list[str]:
    """The files that `write_drive` adds for beacons, a barometer and a second antenna."""
    return [kind.converted_name for kind in _aid_kinds(scenario)] + [PLACES_NAME] * bool(scenario.beacons)


def _aid_kinds(scenario: Scenario) -> list[Kind]:
    beacons = scenario.beacons
    held = {
        Kind.RSSI: beacons and beacons.rssi_rate_hz,
        Kind.RANGES: beacons and beacons.range_rate_hz,
        Kind.BAROMETER: scenario.barometer,
        Kind.HEADING: scenario.second_antenna,
    }
    return [kind for kind, is_held in held.items() if is_held]


def _write_aids(drive: Drive, folder: Path) -> None:
    streams: dict[Kind, Callable[[], Iterable[Timed]]] = {
        Kind.RSSI: drive.signal_strengths,
        Kind.RANGES: drive.beacon_ranges,
        Kind.BAROMETER: drive.pressures,
        Kind.HEADING: drive.headings,
    }
    for kind in _aid_kinds(drive.scenario):
        write_records(folder / kind.converted_name, kind, streams[kind]())
    if drive.scenario.beacons:
        write_places(folder / PLACES_NAME, drive.rig["beacons"]["places"])


def _fix_row(fix: Fix) -> list[float]:
    place = fix.time_s, fix.latitude_deg, fix.longitude_deg, fix.height_m
    velocity = fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps
    accuracies = fix.accuracy_h_m, fix.accuracy_v_m, fix.accuracy_mps
    return [value or 0.0 for value in (*place, *velocity, *accuracies)]  # a simulated fix lacks nothing


def _reference_row(truth: Truth) -> list[float]:
    place = truth.time_s, truth.latitude_deg, truth.longitude_deg, truth.height_m
    return [*place, *truth.velocity_ned_mps, *truth.attitude_deg]
