"""Precise orbits in place of a navigation file, outside PPP."""

import gzip
import math
import shutil
from dataclasses import replace

import pytest

from tests.host_sim.refusal import refusal
from tools.carrier_runs import BISCAY_ORBITS, BISCAY_PRODUCTS, BISCAY_RTK, KAMAKURA_RTK, replay_of, track_of
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.survey import survey


@pytest.mark.parametrize(
    ("run", "fewest"),
    [
        (replace(BISCAY_RTK, files=BISCAY_PRODUCTS.files), 200),  # GPS alone
        (replace(KAMAKURA_RTK, files=("kamakura-drive/rover.obs", "kamakura-drive/code*")), 360),
    ],
)
def test_rtk(data, run, fewest):
    track = track_of(data, run)
    assert track.is_fixed.sum() >= fewest
    assert track.fixed_errors_m().max() < 0.1
    assert track.share_in_bound() > 0.99


@pytest.mark.parametrize("mode", ["single", "filter"])
def test_pseudoranges(data, mode):
    track = track_of(data, BISCAY_ORBITS, mode=mode)
    assert (len(track.tows_s), track.share_in_bound()) == (240, 1.0)
    assert track.rms_m(2) < 2.1
    assert "stands in for a navigation file" in replay_of(data, BISCAY_ORBITS, mode=mode).plan.notes[0]


def test_a_survey_of_a_network(data):
    files = [path for path in (data / "biscay-baseline").iterdir() if not path.name.startswith("BRDC")]
    result = survey(files, {"SCOA": BISCAY_RTK.base_ecef_m}, jobs=1)
    assert math.dist(result["PASA00ESP"].ecef_m, BISCAY_RTK.reference) < 0.02


def test_several_bases_are_checked_against_each_other(data, tmp_path):
    folder = data / "biscay-baseline"
    rover, other = next(folder.glob("PASA*")), next(folder.glob("SCOA*"))
    x_m, y_m, z_m = BISCAY_RTK.base_ecef_m
    options = ReplayOptions(
        base=[shutil.copy(rover, tmp_path), other], base_position=[f"SCOA={x_m},{y_m + 9},{z_m}"]
    )
    [warning] = Replay([rover, *folder.glob("IGS*")], options).summary.warnings
    assert "the base SCOA is" in warning


def test_an_orbit_file_that_is_too_short_is_refused(data, tmp_path):
    folder, short = data / "biscay-baseline", tmp_path / "short.sp3"
    short.write_bytes(b"\n".join(gzip.decompress(next(folder.glob("*SP3*")).read_bytes()).splitlines()[:200]))
    assert "it has 6 epochs" in refusal("replay", *folder.glob("PASA*"), short, "-o", tmp_path / "track.csv")


def test_the_orbits_of_another_day_are_refused(data, tmp_path):
    files = data / "kamakura-drive" / "rover.obs", *(data / "biscay-baseline").glob("IGS*")
    assert "give that day's" in refusal("replay", *files, "--mode", "filter", "-o", tmp_path / "track.csv")
