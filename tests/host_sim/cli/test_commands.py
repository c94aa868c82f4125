import json
import subprocess
import sys

import pytest

from tests.host_sim.made_up import MONDAY_NOON_TOW as NOON
from tests.host_sim.made_up import fix_lines, imu_lines, nav_lines, obs_lines, write
from wayfix import __version__
from wayfix_sim.cli import main
from wayfix_sim.formats.details import read_details


@pytest.fixture
def wayfix(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "rover.obs", obs_lines(range(10)))
    write(tmp_path / "cut.obs", obs_lines(range(10))[:-1])
    write(tmp_path / "brdc.nav", nav_lines(6))
    write(tmp_path / "imu.csv", imu_lines(50, NOON - 600))
    write(tmp_path / "fixes.csv", fix_lines(range(NOON, NOON + 10)))
    write(tmp_path / "bad.toml", ["[imu]", "axis = 1"])
    write(tmp_path / "track.csv", ["kept"])

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return run


def test_replay_then_score(wayfix):
    status, said, _ = wayfix("replay", "--fixes", "fixes.csv", "-o", "track.csv")
    assert status == 0 and "Chose filter mode, with fixes" in said and "Wrote track.csv" in said
    status, said, _ = wayfix("score", "track.csv", "--reference", "fixes.csv", "--json", "--limit", "h95=0.1")
    assert status == 0 and json.loads(said)["coverage_percent"] == 100
    status, said, complaint = wayfix("score", "track.csv", "--reference", "0.001,10,0", "--limit", "h95=3")
    assert status == 1 and "H 95%" in said and "h95 is 110.574 m, above 3 m" in complaint


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.obs brdc.nav", "gone.obs: cannot be read: no such file"),
        ("cut.obs brdc.nav", "cut.obs, line 22: the file is cut off"),
        ("rover.obs", "rover.obs: observations need ephemerides"),
        ("rover.obs brdc.nav", "rover.obs: no position could be solved from its 10 epochs"),
        ("fixes.csv imu.csv", "imu.csv: its times"),
        ("fixes.csv --rig bad.toml", "bad.toml, line 2: imu.axis: unknown key"),
        ("fixes.csv --mask 95", "--mask: must be a number"),
        ("fixes.csv --mode best", "--mode: must be one of"),
        ("fixes.csv --mode single", "fixes.csv: single mode needs RINEX observations"),
        ("fixes.csv --runtime java", "--runtime: must be"),
        ("fixes.csv --from 200000", "fixes.csv: it runs 2024-05-06 12:00:00.0"),
        ("--fixes imu.csv", "imu.csv: holds no positions"),
        ("fixes.csv -o fixes.csv", "fixes.csv: is one of the input files"),
        ("fixes.csv -o no/track.csv", "no/track.csv: cannot be written"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(wayfix, tmp_path, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, complaint = wayfix("replay", "-o", "track.csv", *arguments.split())
    assert (status, complaint.count("\n")) == (2, 1)
    assert complaint.startswith("wayfix: " + message)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_inspect_goes_on_after_a_bad_file(wayfix):
    status, said, complaint = wayfix("inspect", "cut.obs", "imu.csv", "brdc.nav")
    assert status == 2 and "cut.obs, line 22" in complaint
    for fact in ("9 epochs, 1 Hz", "1 satellites: 1C", "50 rows, 50 Hz", "1 ephemerides", "(tow 129000.0)"):
        assert fact in said


def test_names_stay_text(wayfix, tmp_path):
    (tmp_path / "fixes.csv").rename(name := "[red]a\x1b[2J.csv")
    assert r"[red]a\x1b[2J.csv: CSV" in wayfix("inspect", name)[1]


def test_help_imports_nothing_heavy():
    program = "import sys, wayfix_sim.cli; print({'numpy', 'hatanaka', 'rich.progress'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_the_version_is_told_and_kept_in_the_details(wayfix, tmp_path):
    assert wayfix("--version") == (0, f"wayfix {__version__}\n", "")
    assert wayfix("replay", "fixes.csv", "-o", "track.csv")[0] == 0
    assert read_details(tmp_path / "track.csv")["wayfix_version"] == __version__
