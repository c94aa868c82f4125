import json
import shutil
import tomllib
from pathlib import Path

import pytest
import tomlkit
import yaml
from junitparser import JUnitXml

from tests.browser import chromium, opened
from tests.host_sim.batch.fleet import add_drive
from wayfix_sim.batch import batch
from wayfix_sim.batch.tolerances import Tolerances
from wayfix_sim.cli import main
from wayfix_sim.errors import InputError
from wayfix_sim.simulate import Drive, Scenario
from wayfix_sim.simulate.files import write_drive


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["batch", *map(str, arguments)])
    return stop.value.code


def simulated(folder, seed):
    folder.mkdir(parents=True)
    write_drive(Drive(Scenario(seed=seed, duration_s=80)), folder)
    (folder / "rover.obs").unlink()
    return folder


def test_a_wheel_scale_one_percent_off_fails_that_drive_alone(tmp_path):
    fleet = tmp_path / "fleet"
    for seed in range(10):
        simulated(fleet / f"drive{seed}", seed)
    assert status_of(fleet, "-o", tmp_path / "before") == 0
    shutil.copytree(tmp_path / "before", tmp_path / "after")  # so that only what changed is replayed
    rig = tomllib.loads((fleet / "drive6/rig.toml").read_text())
    rig["wheel"]["scale"] = 1.01
    (fleet / "drive6/rig.toml").write_text(tomlkit.dumps(rig))
    assert status_of(fleet, "-o", tmp_path / "after", "--baseline", tmp_path / "before") == 1
    (suite,) = JUnitXml.fromfile(str(tmp_path / "after/junit.xml"))
    (failed,) = (case for case in suite if case.result)
    assert failed.name == "drive6" and "the learned wheel scale went from" in failed.result[0].message
    assert status_of(fleet, "-o", tmp_path / "after") == 0  # the comparison is not stored with the result


def test_better_worse_and_new_drives_reach_the_index_on_a_phone(tmp_path):
    fleet, before, after = tmp_path / "fleet", tmp_path / "before", tmp_path / "after"
    for name in ("better", "blind", "worse"):
        add_drive(fleet / name, error_m=2)
    (fleet / "blind/reference.csv").unlink()
    batch(fleet, before)
    for name, error_m in (("better", 0.5), ("blind", 3), ("new", 0.5), ("worse", 2.5)):
        add_drive(fleet / name, error_m)
    (fleet / "blind/reference.csv").unlink()
    better, blind, new, worse = batch(fleet, after, baseline=before)
    assert [each.outcome for each in (better, blind, new, worse)] == ["passed", "failed", "passed", "failed"]
    assert "h95 went from 2.000 m to 0.500 m" in better.better
    assert blind.worse == ["the track moved by up to 1.00 m, and has no reference"]
    assert new.warnings == ["The baseline has no result for this drive."]
    assert worse.baseline.startswith("the tracks first part at tow 129600.0, and are 0.50 m apart")

    with chromium() as browser, opened(browser, after / "index.html", width=360) as page:
        assert "Worse: h95 went from 2.000 m to 2.500 m" in page.inner_text("#baseline")
        assert "steady offset of 2.50" in page.inner_text("#verdict")
        edges = page.eval_on_selector_all("td", "cells => cells.map(c => c.getBoundingClientRect().right)")
        assert page.locator("td.missed").count() >= 3 and max(edges) <= 360
        page.click("tbody a >> nth=0")
        page.click("text=All drives")
        assert page.url == (after / "index.html").as_uri()

    lenient = batch(fleet, after, baseline=before, tolerances=["30%", "apart=2"])
    assert {each.outcome for each in lenient} == {"passed"}
    state = before / "results/worse/state.json"
    state.write_text(json.dumps({"result": 3}))
    assert f"{state}: is damaged" in batch(fleet, after, baseline=before)[3].messages[0]


def test_a_baseline_that_could_check_nothing_is_refused(tmp_path):
    drive = add_drive(tmp_path / "a")
    for baseline, message in (
        ("out", "both the baseline and the output"),
        ("a", "not the output of a batch"),
    ):
        with pytest.raises(InputError, match=message):
            batch(drive, tmp_path / "out", baseline=tmp_path / baseline)
    (drive / "junit.xml").touch()
    with pytest.raises(InputError, match="no result for any"):
        batch(drive, tmp_path / "out", baseline=drive)


def test_tolerances():
    given = Tolerances(["10%", "H_95_m=0.3", "hmax=50%", "within=2%"])
    assert [given.of(name, 2.0) for name in ("hrms", "h95", "hmax", "within", "fixed")] == [
        0.2,
        0.3,
        1,
        2,
        0.5,
    ]
    for text in ("10", "h96=1", "h95=-1", "h95=nan", "apart=5%", ""):
        with pytest.raises(InputError, match="--tolerance"):
            Tolerances([text])


def test_a_reference_that_covers_little_fails_unless_allowed(tmp_path):
    drive = add_drive(tmp_path / "a", seconds=200)
    lines = (drive / "reference.csv").read_text().splitlines()
    (drive / "reference.csv").write_text("\n".join(lines[:3]) + "\n")
    (result,) = batch(drive, tmp_path / "out", limits=["h95=3"])
    assert result.outcome == "failed" and "reference.csv covers only 1.0%" in result.messages[0]
    assert batch(drive, tmp_path / "out", limits=["h95=3", "referenced=0"])[0].outcome == "passed"


IMU_HEADER = "gps_week,gps_tow_s,accel_x_g,accel_y_g,accel_z_g,gyro_x_dps,gyro_y_dps,gyro_z_dps\n"


@pytest.mark.parametrize(
    "text", ["", "\0\1\2" * 99, IMU_HEADER, IMU_HEADER + "2313,129600,a,b,c,d,e,f\n" * 9]
)
def test_an_unreadable_imu_file_is_an_error_each_time(tmp_path, text):
    (add_drive(tmp_path / "a") / "imu.csv").write_text(text)
    for _ in range(2 if text == IMU_HEADER else 1):
        (result,) = batch(tmp_path / "a", tmp_path / "out")
        assert result.outcome == "error" and "imu.csv" in result.messages[0]


def test_the_ci_job_in_the_docs_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/batch.md").read_text()
    steps = yaml.safe_load(page.split("```yaml")[1].split("```")[0])["jobs"]["drives"]["steps"]
    commands = [line.split() for step in steps for line in step.get("run", "").splitlines()]
    before, after = (words[2:] for words in commands if words[:2] == ["wayfix", "batch"])
    monkeypatch.chdir(tmp_path)
    add_drive(tmp_path / "base/drives/a", error_m=1)
    add_drive(tmp_path / "drives/a", error_m=2)
    assert (status_of(*before[: before.index("||")]), status_of(*after)) == (0, 1)
