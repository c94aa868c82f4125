"""The bound over many starts and under faults, on real recordings. See docs/results.md."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wayfix.geodesy.earth import offset_ned
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.score import score

FIELD_CASES = Path(__file__).parents[3] / "host_sim/formats/field_cases"


def stress(*arguments):
    """In a process of its own, as the command starts workers."""
    command = [
        sys.executable,
        "-c",
        "from wayfix_sim.cli import main; main()",
        "stress",
        "--json",
        "--jobs",
        "1",
    ]
    done = subprocess.run(
        [*command, *map(str, arguments)], capture_output=True, text=True, env=os.environ, check=False
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return json.loads(done.stdout)


def tokyo(data):
    folder = data / "tokyo-drive"
    files = [folder / name for name in ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv")]
    return [*files, "--rig", folder / "rig.toml", "--reference", folder / "receiver_rtk.csv"]


def test_starts_in_tokyo(data):
    found = stress(*tokyo(data), "--from", 364510, "--to", 365363, "--starts", "30:90")
    assert found["starts"]["median_bound_m"] <= 7


@pytest.mark.parametrize("first_s", [46701, 46710])
def test_starts_in_hong_kong(data, first_s):
    found = stress(
        data / "hongkong-canyon/rover.obs",
        *data.glob("hongkong-canyon/hksc*"),
        "--reference",
        data / "hongkong-canyon/reference.csv",
        "--from",
        first_s,
        "--to",
        47186,
        "--starts",
        "20:60",
    )
    assert found["starts"]["median_bound_m"] <= 20


def test_faults_in_tokyo(data):
    faults = ["imu-frozen", "imu-clipped", "imu-nudged", "wheel-cut", "wheel-stuck", "spoofing", "jamming"]
    found = stress(*tokyo(data), "--from", 364930, "--to", 365200, *(f"--fault={each}" for each in faults))
    assert found["faults"]["inside_percent"] >= 99


def test_the_beijing_fixes_are_not_made_worse(data, wayfix, tmp_path):
    folder = data / "beijing-drive"
    wayfix(
        "replay",
        folder / "imu.csv.gz",
        folder / "fixes.csv",
        "--rig",
        folder / "rig.toml",
        "-o",
        tmp_path / "track.csv",
    )
    ours, theirs = (
        score(each, folder / "reference.csv") for each in (tmp_path / "track.csv", folder / "fixes.csv")
    )
    assert ours.h_rms_m <= theirs.h_rms_m and ours.v_rms_m <= theirs.v_rms_m
    assert ours.within_bound_percent >= 99


def test_an_outage_without_a_wheel_stays_inside_its_bound(data, wayfix, tmp_path):
    files = [each for each in tokyo(data)[:-2] if "wheel" not in str(each)]
    wayfix(
        "replay",
        *files,
        "--from",
        364610,
        "--to",
        365049,
        "--outage",
        "364900:150",
        "-o",
        tmp_path / "track.csv",
    )
    found = score(tmp_path / "track.csv", data / "tokyo-drive/receiver_rtk.csv", start=364900)
    assert found.within_bound_percent == 100 and found.h_max_m < 12


def replayed(*names):
    replay = Replay([FIELD_CASES / name for name in names], ReplayOptions())
    rows = list(replay.solutions())
    places = [(np.radians(row.latitude_deg), np.radians(row.longitude_deg), row.height_m) for row in rows]
    errors_m = [np.hypot(*offset_ned((np.radians(48), np.radians(11), 501), place)[:2]) for place in places]
    return rows, np.array(errors_m), replay.summary.navigator


def test_doppler_of_the_opposite_sign_is_turned_round():
    rows, errors_m, summary = replayed("doppler-reversed.obs", "sky.nav")
    assert len(rows) == 5 and errors_m.max() < 3
    assert max(np.linalg.norm(row.velocity_ned_mps) for row in rows) < 0.3
    assert "opposite sign" in summary["events"][0][1] and summary["aids"]["doppler"]["used"] > 20


def test_one_wild_range_of_four_leaves_the_rows_inside_their_bound():
    rows, errors_m, _ = replayed("one-range-jumps.obs", "sky.nav")
    assert len(rows) >= 3 and (errors_m <= [row.bound_h_m for row in rows]).all()


def test_a_speed_of_zero_gives_way_to_the_positions():
    rows, _, _ = replayed("speed-zero-while-moving.nmea")
    assert rows[-1].latitude_deg == pytest.approx(48.001214, abs=2e-6)
    assert rows[-1].velocity_ned_mps[0] == pytest.approx(15, abs=0.1)
    assert rows[-1].faults == "fixes-velocity"


def test_a_jolt_before_an_imu_gap_is_not_drawn_out_over_it(data, wayfix, tmp_path):
    """The sample at 364825 pitches by degrees a second, which a line across the gap would keep up."""
    span = ["--from", 364610, "--to", 364889, "--outage", "364790:100", "--fault", "imu-dropout:364825:3"]
    wayfix("replay", *tokyo(data)[:-2], *span, "-o", tmp_path / "track.csv")
    found = score(tmp_path / "track.csv", data / "tokyo-drive/receiver_rtk.csv", start=364790)
    assert found.within_bound_percent == 100 and found.h_max_m < 20


def test_reflections_in_hong_kong_are_seldom_called_a_fault(data):
    folder = data / "hongkong-canyon"
    rows = list(Replay([folder / "rover.obs", *folder.glob("hksc*")], ReplayOptions(end=47186)).solutions())
    assert np.mean([bool(row.faults) for row in rows]) < 0.01
