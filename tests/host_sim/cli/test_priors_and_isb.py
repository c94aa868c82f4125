import csv
import json

import numpy as np
import pytest
from scipy import stats

from tests.host_sim.ionosphere.made_up_maps import GLOBE, ionex_text
from wayfix.gnss import local_ionosphere
from wayfix.records import Solution
from wayfix_sim.cli import main
from wayfix_sim.isb import IsbStatistics
from wayfix_sim.replay.local_models import sample_rays


@pytest.fixture
def drive(wayfix, tmp_path):
    wayfix("simulate", "-o", tmp_path / "drive", "--duration", 40, "--flawless", "--open-sky")
    return [tmp_path / "drive/rover.obs", tmp_path / "drive/brdc.nav"]


def refused(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_one_path_serves_both_options_from_the_first_drive_on(wayfix, drive, tmp_path):
    path, sigmas_m = tmp_path / "priors.json", []
    for _ in range(2):
        wayfix("replay", *drive, "-o", tmp_path / "track.csv", "--priors", path, "--save-priors", path)
        sigmas_m.append(json.loads(path.read_text())["isb"]["broadcast"]["values"]["GLONASS"]["sigma"])
    assert sigmas_m[1] < sigmas_m[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": "wayfix-pri', "line 1"), ("[1]", "not a file of wayfix priors"), ("\0\xff\0", "priors")],
)
def test_a_file_that_holds_no_priors_is_neither_read_nor_replaced(capsys, drive, tmp_path, text, message):
    path = tmp_path / "other.json"
    path.write_text(text)
    assert message in refused(capsys, "replay", *drive, "-o", tmp_path / "track.csv", "--priors", path)
    assert "will not be replaced" in refused(
        capsys, "replay", *drive, "-o", tmp_path / "track.csv", "--save-priors", path
    )
    assert path.read_text() == text
    assert not (tmp_path / "track.csv").exists()


def test_isb_gives_the_series_and_the_table(wayfix, drive, tmp_path):
    printed = wayfix("isb", *drive, "-o", tmp_path / "isb.csv")
    with open(tmp_path / "isb.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) >= 40
    assert [float(row["bds3_m"]) for row in rows] == pytest.approx([8.4] * len(rows), abs=0.1)
    [line] = [line.split() for line in printed.splitlines() if line.startswith("Galileo")]
    assert (float(line[3]), line[-1]) == (pytest.approx(-2.2, abs=0.1), "stable")


def test_isb_needs_two_systems(capsys, drive):
    assert "no epoch has GPS and another system" in refused(capsys, "isb", *drive, "--systems", "G")


def test_statistics_against_numpy_and_scipy():
    biases_m = np.random.default_rng(0).normal([[5.0], [6.0]], 0.4, (2, 200))
    statistics = IsbStatistics()
    for (day, epoch), bias_m in np.ndenumerate(biases_m):
        statistics.add(
            Solution(
                86400.0 * day + 30 * epoch,
                0,
                0,
                0,
                "single",
                1,
                9,
                (1, 1, 1),
                isb_m={"Galileo": (bias_m, 0.5)},
            )
        )
    _, second, overall = statistics.figures()
    assert (second.mean_m, second.deviation_m, second.range_m) == pytest.approx(
        (biases_m[1].mean(), biases_m[1].std(ddof=1), np.ptp(biases_m[1]))
    )
    assert second.change_m == overall.change_m == pytest.approx(biases_m[1].mean() - biases_m[0].mean())
    assert second.test_ratio == pytest.approx(
        biases_m[1].var() * 200 / 0.25 / stats.chi2.ppf(0.95, 199), rel=1e-3
    )
    assert second.test_ratio < 1 < overall.test_ratio


@pytest.mark.needs("nequick")
@pytest.mark.parametrize("latitude_rad", [0.4, 0.9])
def test_the_local_polynomial_stays_close_to_nequick(latitude_rad):
    from wayfix_sim.ionosphere.nequick_g import NequickModel

    model, where, random = (
        NequickModel((130.0, -0.3, 0.003)),
        (1.4e9 + 36000, (latitude_rad, 2.0, 0.0)),
        np.random.default_rng(0),
    )
    terms = np.linalg.pinv(local_ionosphere.basis(*sample_rays()).T) @ model.delay_m(*where, *sample_rays())
    rays = random.uniform(0, 2 * np.pi, 100), np.radians(random.uniform(10, 90, 100))
    exact_m = model.delay_m(*where, *rays)
    found_m = local_ionosphere.LocalIonosphere([*terms, *terms], where[0]).delay_m(*where, *rays)
    assert np.sqrt(np.mean(np.square(found_m / exact_m - 1))) < 0.04  # the model itself misses 0.3


def test_maps_are_used_on_both_runtimes_and_named_when_they_do_not_cover(wayfix, drive, tmp_path):
    maps, heights_m = tmp_path / "maps.inx", {}
    wayfix(
        "simulate", "-o", tmp_path / "then", "--duration", 5, "--flawless", "--start", "2022-03-01T00:30:00"
    )
    for tecu, runtime in ((10, "cpython"), (40, "cpython"), (40, "micropython")):
        maps.write_text(ionex_text(lambda *_, tecu=tecu: tecu, grid=GLOBE))
        files = [tmp_path / "then/rover.obs", tmp_path / "then/brdc.nav", maps]
        assert "ionex" in wayfix("replay", *files, "-o", tmp_path / "track.csv", "--runtime", runtime).split()
        heights_m[tecu, runtime] = np.genfromtxt(tmp_path / "track.csv", delimiter=",", names=True)[
            "height_m"
        ][-1]
    assert heights_m[40, "micropython"] == pytest.approx(heights_m[40, "cpython"], abs=1e-3)
    assert heights_m[40, "cpython"] < heights_m[10, "cpython"] - 2
    assert "do not cover" in wayfix("replay", *drive, maps, "-o", tmp_path / "track.csv")
    assert "maps" in wayfix("inspect", maps)


def test_isb_between_two_receivers(wayfix, tmp_path):
    folder = tmp_path / "pair"
    wayfix("simulate", "-o", folder, "--duration", 60, "--open-sky", "--base", "--systems", "GE")
    printed = wayfix("isb", folder / "rover.obs", folder / "brdc.nav", "--base", folder / "base.obs")
    [line] = [line.split() for line in printed.splitlines() if line.startswith("phase Galileo")]
    assert (float(line[-4]), line[-1]) == (pytest.approx(0.23, abs=0.03), "stable")
