"""`wayfix calibrate`, and the check before a replay, on a simulated drive's files."""

import numpy as np
import pytest

from wayfix_sim.cli import main
from wayfix_sim.formats.rig import read_rig
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.report import report
from wayfix_sim.score import score
from wayfix_sim.simulate import Drive, Imu, Receiver, Scenario, Wheel
from wayfix_sim.simulate.files import write_drive

AXES = "down,forward,right"
PULSE_M = 0.04 / 1.015
START_TOW_S = 267600


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    imu, wheel = Imu(axes=AXES, delay_s=-18.0), Wheel(delay_s=-17.9, window_s=1.0)
    write_drive(Drive(Scenario(1, 150, receiver=Receiver(systems="G"), imu=imu, wheel=wheel)), folder)
    return folder


def run(capsys, command, folder, *more, sensors=("imu.csv", "wheel.csv")):
    arguments = [command, *(folder / name for name in sensors), "--fixes", folder / "fixes.csv", *more]
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code, "".join(capsys.readouterr())


def plan_of(folder, wheel="wheel.csv", **options):
    return Replay(
        [folder / "imu.csv", folder / wheel], ReplayOptions(fixes=folder / "fixes.csv", **options)
    ).plan


def test_the_written_rig_is_commented_and_replays_quietly(folder, tmp_path, capsys):
    given, output = tmp_path / "given.toml", tmp_path / "rig.toml"
    given.write_text(
        '[imu]\naxes = "forward,right,down"\n[gnss]\nmask_deg = 20\n[board]\nname = "a \\"b\\"\\n#c"\n'
    )
    status, said = run(capsys, "calibrate", folder, "--rig", given, "-o", output)
    assert status == 0 and "UTC taken for GPS time" in said
    rig = read_rig(output)
    assert (rig["imu"]["axes"], rig["gnss"], rig["board"]) == (AXES, {"mask_deg": 20}, {"name": 'a "b"\n#c'})
    assert rig["wheel"]["metres_per_pulse"] == pytest.approx(PULSE_M, rel=0.003)
    assert f"delay_s = {rig['imu']['delay_s']}  # +/- 0.0" in output.read_text()
    assert plan_of(folder, rig=output).remarks() == []


def test_without_a_rig_replay_calibrates_first(folder, tmp_path, capsys):
    outage = f"{START_TOW_S + 110}:30"
    status, said = run(capsys, "replay", folder, "--outage", outage, "-o", tmp_path / "track.csv")
    assert status == 0 and f'imu.axes = "{AXES}"' in said and "UTC taken for GPS time" in said
    assert score(tmp_path / "track.csv", folder / "reference.csv", outages=[outage]).outage_mean_h_max_m < 5


def test_a_contradiction_is_a_warning_and_the_rig_stands(folder, tmp_path, capsys):
    rig = tmp_path / "rig.toml"
    rig.write_text('[imu]\naxes = "forward,right,down"\ndelay_s = 0\n[wheel]\nmetres_per_pulse = 0.08\n')
    status, said = run(capsys, "replay", folder, "--rig", rig, "-o", tmp_path / "track.csv")
    assert status == 0
    assert f'Warning: the rig gives imu.axes = "forward,right,down", but the data show "{AXES}"' in said
    assert "Warning: the rig gives imu.delay_s = 0, but the data show -1" in said
    assert "Warning: the rig gives wheel.metres_per_pulse = 0.08, but the data show 0.039" in said
    attention = report(tmp_path / "track.csv", tmp_path / "report.html").attention
    assert [text.startswith("The rig gives") for text in attention[:3]] == [True] * 3
    settings = plan_of(folder, rig=rig).settings
    assert (settings.imu.delay_s, settings.imu.mount_deg, settings.wheel.metres_per_pulse) == (
        0,
        (0, 0, 0),
        0.08,
    )
    assert settings.wheel.delay_s == pytest.approx(-17.9, abs=0.04)


def test_a_true_rig_is_left_alone(folder):
    assert plan_of(folder, rig=folder / "rig.toml").remarks() == []


@pytest.mark.parametrize(
    ("given", "delay_s", "window_s"),
    [({"window_s": 0.6}, -17.7, 0.6), ({"delay_s": -17.4}, -17.4, 0.0), ({"delay_s": -17.9}, -17.9, 1.0)],
)
def test_delay_and_window_are_not_counted_twice(folder, given, delay_s, window_s):
    plan = plan_of(folder, rig={"wheel": given})
    assert (plan.settings.wheel.delay_s, plan.settings.wheel.window_s) == (
        pytest.approx(delay_s, abs=0.04),
        window_s,
    )
    assert plan.warnings == []


@pytest.mark.parametrize("is_total", [False, True])
def test_pulse_counts(folder, tmp_path, is_total):
    week, tow_s, rate_hz = np.loadtxt(folder / "wheel.csv", delimiter=",", skiprows=1).T
    table = np.column_stack([week, tow_s, np.floor(np.cumsum(rate_hz) / 10) if is_total else rate_hz])
    np.savetxt(
        tmp_path / "counts.csv", table, "%.9g", ",", header="gps_week,gps_tow_s,pulse_count", comments=""
    )
    wheel = plan_of(folder, tmp_path / "counts.csv").settings.wheel
    counted_for_s = 1.0 if is_total else wheel.window_s
    assert wheel.metres_per_pulse / counted_for_s == pytest.approx(PULSE_M, rel=0.005)


def test_withheld_fixes_are_not_seen(folder, tmp_path):
    header, *rows = (folder / "fixes.csv").read_text().splitlines(keepends=True)
    (tmp_path / "fixes.csv").write_text("".join([header, *rows[:60], *rows[90:]]))
    without = Replay(
        [folder / "imu.csv", folder / "wheel.csv"], ReplayOptions(fixes=tmp_path / "fixes.csv")
    ).plan
    assert plan_of(folder, outages=[f"{START_TOW_S + 60}:30"]).rig == without.rig != plan_of(folder).rig


def test_a_standstill_is_refused_by_calibrate_but_not_by_replay(folder, tmp_path, capsys):
    span, sensors = ["--to", START_TOW_S + 15], ["imu.csv"]
    status, said = run(capsys, "calibrate", folder, *span, "-o", tmp_path / "rig.toml", sensors=sensors)
    assert status == 2 and "does not move" in said and not (tmp_path / "rig.toml").exists()
    status, said = run(capsys, "replay", folder, *span, "-o", tmp_path / "track.csv", sensors=sensors)
    assert status == 0 and "taken as forward, right, down" in said


def test_bad_usage(folder, tmp_path, capsys):
    status, said = run(capsys, "calibrate", folder, "-o", folder / "imu.csv")
    assert status == 2 and "is one of the input files" in said
    status, said = run(capsys, "calibrate", folder, "-o", folder / "imu.csv", sensors=["wheel.csv"])
    assert status == 2 and "is not a rig, and would be overwritten" in said
    status, said = run(capsys, "calibrate", folder, "-o", tmp_path / "rig.toml", sensors=["fixes.csv"])
    assert status == 2 and "nothing to calibrate" in said
