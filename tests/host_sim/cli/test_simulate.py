import shlex
import tomllib
from dataclasses import replace

import pytest

from wayfix_sim.cli import main
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.score import score
from wayfix_sim.simulate import Drive, Scenario, files


@pytest.fixture
def wayfix(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder; gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, "".join(capsys.readouterr())

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_demo_needs_no_files_and_says_that_it_is_simulated(wayfix, tmp_path):
    status, text = wayfix("demo")
    assert status == 0
    assert "This drive is simulated" in text
    assert "dead-reckoning" in text
    result = score(tmp_path / "wayfix-demo/track.csv", tmp_path / "wayfix-demo/reference.csv")
    assert f"{result.h_rms_m:.3f} m" in text
    assert result.coverage_percent > 99
    assert result.h_max_m < 3
    page = (tmp_path / "wayfix-demo/report.html").read_text("utf-8")
    assert "<h1>A simulated drive" in page and "Inter-system biases" in page


def test_the_commands_that_it_suggests_work(wayfix, tmp_path):
    status, text = wayfix("simulate -o 'my drive' --duration 30 --rest 0 --place=-33.9,151.2 --bands 2")
    assert status == 0
    commands = [line.removeprefix("  wayfix ") for line in text.splitlines() if line.startswith("  wayfix ")]
    assert [wayfix(command)[0] for command in commands] == [0, 0]
    assert score(tmp_path / "my drive/track.csv", tmp_path / "my drive/reference.csv").h_max_m < 3


def test_the_files_hold_what_the_drive_holds(tmp_path):
    scenario = Scenario(duration_s=4)
    drive = Drive(replace(scenario, route=replace(scenario.route, rest_s=0)))
    files.write_drive(drive, tmp_path)
    assert tomllib.loads((tmp_path / "rig.toml").read_text()) == drive.rig
    reading = Reading(metres_per_pulse=scenario.wheel.metres_per_pulse)
    for name, kind, stream in (
        ("imu.csv", Kind.IMU, drive.imu()),
        ("wheel.csv", Kind.WHEEL, drive.wheel()),
        ("fixes.csv", Kind.FIXES, drive.fixes()),
    ):
        for read, made in zip(
            open_source(tmp_path / name).records(kind, reading.fresh()), stream, strict=True
        ):
            for field, value in vars(made).items():
                expected = None if value is None else pytest.approx(value, abs=1e-4, rel=0)
                assert getattr(read, field) == expected, (name, field)


def test_a_second_run_replaces_its_own_files_and_no_others(wayfix, tmp_path):
    assert wayfix("simulate -o out --duration 3")[0] == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    first = contents(tmp_path / "out")
    assert wayfix("simulate -o out --duration 3 --seed 1")[0] == 0
    assert contents(tmp_path / "out") != first
    assert wayfix("simulate -o out --duration 3")[0] == 0
    assert contents(tmp_path / "out") == first


@pytest.mark.parametrize("command", ["simulate", "demo"])
def test_a_real_recording_is_never_overwritten(command, wayfix, tmp_path):
    (tmp_path / "imu.csv").write_text("mine")
    status, text = wayfix(f"{command} -o .")
    assert status == 2
    assert "imu.csv: would be overwritten" in text
    assert contents(tmp_path) == {"imu.csv": b"mine"}
    assert "not a folder" in wayfix(f"{command} -o imu.csv")[1]


def test_a_failure_midway_leaves_the_earlier_drive_whole(wayfix, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    wayfix("simulate -o out --duration 3")
    before = contents(tmp_path / "out")
    monkeypatch.setattr(files, "_write_table", full_disk)
    status, text = wayfix("simulate -o out --duration 3 --seed 1")
    assert (status, "no space left" in text) == (2, True)
    assert contents(tmp_path / "out") == before


def test_a_navigation_file_gives_the_orbits_and_the_day(wayfix):
    wayfix("simulate -o first --duration 3 --start 2021-07-04T09:00:00 --systems ge")
    status, text = wayfix("simulate -o second --duration 3 --nav first/brdc.nav")
    assert status == 0
    assert "2021-07-04" in text
    assert "GE at 1 Hz, on broadcast orbits" in text
    for options, cause in (
        ("--start 2021-07-09", "no ephemerides for 2021-07-09"),
        ("--systems R", "systems R"),
    ):
        status, text = wayfix(f"simulate -o third --nav first/brdc.nav {options}")
        assert status == 2
        assert "first/brdc.nav" in text
        assert cause in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--duration nan", "--duration"),
        ("--rate 0", "--rate"),
        ("--seed -1", "--seed"),
        ("--systems GPS", "letters from GRECJ"),
        ("--start yesterday", "--start"),
        ("--start 1970-01-01", "age of GPS"),
        ("--place Tokyo", "LAT,LON"),
        ("--place 139.7,35.6", "latitude"),
        ("--tunnel 60", "START:LENGTH"),
        ("--canyon 400:10", "within the drive"),
        ("--nav missing.nav", "missing.nav"),
        ("--duration 5 --systems J --place 0,-40", "no satellite"),
    ],
)
def test_bad_options_get_a_message_and_write_nothing(options, words, wayfix, tmp_path):
    status, text = wayfix(f"simulate -o out {options}")
    assert status == 2
    assert words in text
    assert not contents(tmp_path)
