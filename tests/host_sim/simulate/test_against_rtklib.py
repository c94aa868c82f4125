"""RTKLIB solves the written files. It shares no code with the simulator, so no sign error can cancel."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from wayfix.geodesy.timescales import from_week
from wayfix.records import Fix
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.simulate import Drive, Receiver, Route, Scenario
from wayfix_sim.simulate.files import write_drive

pytestmark = pytest.mark.needs("rnx2rtkp")

SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}
# It crosses the end of a week and a change of ephemerides, and its clock jumps after ten seconds.
SCENARIO = Scenario(
    duration_s=40,
    start_time_s=from_week(2358, -20),
    route=Route(rest_s=0),
    receiver=Receiver(
        bands=2, clock_offset_s=4.9e-4, isb_m={"GLONASS": 6, "Galileo": -2, "BDS-2": 9, "BDS-3": 9}
    ),
)


def written(scenario, folder):
    drive = Drive(scenario)
    write_drive(drive, folder)
    return drive, folder


def solve(drive, folder, systems, ionosphere="brdc"):
    """RTKLIB's errors in position and in Doppler velocity, and how many satellites it used."""
    options = {
        "pos1-posmode": "single",
        "pos1-elmask": 15,
        "pos1-ionoopt": ionosphere,
        "pos1-tropopt": "saas",
        "pos1-navsys": sum(SYSTEM_BITS[system] for system in systems),
        "out-timeform": "tow",
        "out-timendec": 6,
        "out-outvel": "on",
    }
    (folder / "rtklib.conf").write_text("".join(f"{key}={value}\n" for key, value in options.items()))
    command = ["rnx2rtkp", "-k", "rtklib.conf", "-o", "rtklib.pos", "rover.obs", "brdc.nav"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    rows = np.loadtxt(folder / "rtklib.pos", comments="%")
    assert len(rows) == drive.scenario.duration_s + 1
    fixes = [Fix(from_week(row[0], row[1]), *row[2:5]) for row in rows]
    truths = drive.truths(fix.time_s for fix in fixes)
    errors_m = [truth.error_ned_m(fix) for truth, fix in zip(truths, fixes, strict=True)]
    errors_mps = rows[:, 15:18] * [1, 1, -1] - [truth.velocity_ned_mps for truth in truths]
    return np.linalg.norm(errors_m, axis=1), np.linalg.norm(errors_mps, axis=1), rows[:, 6]


@pytest.fixture(scope="module")
def flawless(tmp_path_factory):
    return written(SCENARIO.flawless(), tmp_path_factory.mktemp("flawless"))


@pytest.mark.parametrize("systems", ["G", "R", "E", "C", "GJ", "GRECJ"])
def test_each_system_alone_lands_on_the_truth(flawless, systems):
    errors_m, errors_mps, _ = solve(*flawless, systems)
    assert errors_m.max() < 0.3
    assert errors_mps.max() < 0.03


def test_every_satellite_well_above_the_mask_is_used(flawless):
    high = [each.satellite for each in next(flawless[0].epochs()).observations if each.cn0_dbhz > 42]
    assert {"C01", "J02"} <= set(high)
    assert solve(*flawless, "GRECJ")[2][0] >= len(set(high))


@pytest.mark.parametrize("system", "GREC")
def test_two_bands_remove_an_ionosphere_that_the_model_misses(system, tmp_path):
    scenario = SCENARIO.flawless()
    scenario = replace(scenario, duration_s=3, sky=replace(scenario.sky, ionosphere_error=1.0))
    drive, folder = written(scenario, tmp_path)
    assert solve(drive, folder, system)[0].min() > 1
    assert solve(drive, folder, system, "dual-freq")[0].max() < 0.3


def test_with_all_errors_it_does_as_a_real_receiver_does(tmp_path):
    errors_m, errors_mps, _ = solve(*written(SCENARIO, tmp_path), "GRECJ")
    assert 0.3 < errors_m.mean() < 6
    assert 0.01 < errors_mps.mean() < 0.1


@pytest.mark.parametrize("system", "GREC")
def test_orbits_from_a_real_navigation_file(system, real_orbits):
    errors_m, errors_mps, _ = solve(*real_orbits, system)
    assert errors_m.max() < 0.3
    assert errors_mps.max() < 0.03


@pytest.fixture(scope="module")
def real_orbits(data, tmp_path_factory):
    navigation = list(read_navigation(next((data / "boulder-day").glob("BRDC*"))))
    scenario = replace(SCENARIO, duration_s=10, navigation=navigation, start_time_s=from_week(2243, 20100))
    return written(scenario.flawless(), tmp_path_factory.mktemp("real"))
