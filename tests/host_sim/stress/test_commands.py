"""`wayfix stress`, and `--fault` on the other commands, on a short simulated drive."""

import csv
import json

import junitparser
import pytest

from wayfix.records import Solution
from wayfix_sim.cli import main
from wayfix_sim.replay import Replay
from wayfix_sim.simulate import Drive, Leg, Receiver, Route, Scenario
from wayfix_sim.simulate.files import write_drive
from wayfix_sim.stress import Case, Stress, StressOptions, run
from wayfix_sim.stress.judging import Judge
from wayfix_sim.stress.rows import rows_of

TOW = 267600
LEGS = [Leg(8, 10), Leg(17, 10), Leg(8, 6, 90), Leg(6, 0), Leg(8, 0), Leg(8, 14), Leg(30, 14)]
SCENARIO = Scenario(duration_s=90, route=Route(rest_s=5, script=LEGS), receiver=Receiver(systems="G"))
SENSORS = ["imu.csv", "wheel.csv", "rig.toml", "--fixes", "fixes.csv"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_drive(Drive(SCENARIO), path := tmp_path_factory.mktemp("drive"))
    return path


@pytest.fixture
def wayfix(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def test_a_case_is_the_replay_that_its_name_gives(wayfix, tmp_path):
    fault, truth = f"fixes-drift:{TOW + 20}:70", ("--reference", "reference.csv")
    status, said, _ = wayfix(
        "stress", "fixes.csv", *truth, "--fault", fault, "--starts", "30:40", "--json", "-j", 2
    )
    results = json.loads(said)
    names = [
        "clean",
        f"--from {TOW} --to {TOW + 40}",
        f"--from {TOW + 30} --to {TOW + 70}",
        f"--fault {fault}",
    ]
    assert [each["case"] for each in results["cases"]] == names
    assert [each["outcome"] for each in results["cases"]] == ["passed"] * 3 + ["failed"]
    assert (status, results["passed"], results["starts"]["cases"]) == (1, False, 2)

    said = wayfix("replay", "fixes.csv", "--fault", fault, "-o", tmp_path / "track.csv")[1]
    assert "fixes-drift of 0.5 m/s, from tow 267620.0 for 70 s: 69 records changed" in said
    figures = json.loads(wayfix("score", tmp_path / "track.csv", *truth, "--from", TOW + 20, "--json")[1])
    assert results["cases"][-1]["h_max_m"] == pytest.approx(figures["h_max_m"], abs=1e-3)
    assert results["cases"][-1]["inside_percent"] == pytest.approx(figures["within_bound_percent"])


def test_without_a_reference_the_clean_run_stands_in(wayfix, tmp_path):
    faults = ("--fault", f"fixes-drift:{TOW + 20}:70:0.001", "--fault", f"fixes-drift:{TOW + 20}:70:0")
    status, said, _ = wayfix("stress", "fixes.csv", *faults, "--junit", tmp_path / "stress.xml", "-j", 1)
    assert status == 0 and "Against the clean run" in said
    assert "the fault changes nothing" in said and "Cases: 1 passed, 2 could not be judged" in said
    [suite] = junitparser.JUnitXml.fromfile(str(tmp_path / "stress.xml"))
    assert [case.is_skipped for case in suite] == [True, False, True]
    assert wayfix("stress", "fixes.csv", "--fault", f"fixes-drift:{TOW + 20}:70", "-j", 1)[0] == 1


def planned(folder, *names, **chosen):
    stress = Stress([folder / name for name in names], chosen=StressOptions(**chosen))
    next(stress.results())
    return stress.cases


def test_the_usual_cases_suit_the_drives_sensors_and_motion(folder):
    cases = planned(folder, "rover.obs", "brdc.nav", "imu.csv", "wheel.csv", "rig.toml")
    began_s = {
        case.fault.split(":")[0]: float(case.fault.split(":")[1]) - TOW for case in cases if case.fault
    }
    assert "doppler-reversed" in began_s and not any(kind.startswith("fixes") for kind in began_s)
    assert 28 <= began_s["imu-frozen"] <= 34  # as the turn begins
    assert 43 <= began_s["imu-nudged"] <= 48  # at the stop
    assert sum(case.fault.startswith("wheel-cut") for case in cases) == 2  # in the open, and in a tunnel
    assert sum(case.group == "start" for case in cases) == 5
    kinds = {case.fault.split(":")[0] for case in planned(folder, "fixes.csv")}
    assert "fixes-jump" in kinds and not {"imu-frozen", "wheel-cut", "doppler-reversed", "spoofing"} & kinds
    assert len(planned(folder, "fixes.csv", faults=["fixes-jump"], fault_every_s=10)) == 1 + 4


def test_the_time_to_notice_and_the_vertical_bound(tmp_path):
    def track(faults, height_m):
        rows = [
            Solution(
                1e9 // 604800 * 604800 + t,
                48,
                11,
                height_m(t),
                "filter",
                2,
                8,
                (1, 1, 1),
                bound_v_m=3,
                faults=faults(t),
            )
            for t in range(100)
        ]
        return rows_of(rows, tmp_path)

    clean = track(lambda t: "", lambda t: 500)
    first_s = clean.time_s[0]
    case = Case("fault", first_s + 20, first_s + 99, first_s, "wheel-stuck:20:50")
    rows = track(
        lambda t: "wheel-old " * (t < 22) + "imu-frozen " * (t > 20) + "wheel-stuck" * (t >= 24),
        lambda t: 500 + 4 * (t >= 80),
    )
    result = Judge(clean.series, clean.series).judge(case, rows)
    assert (result.noticed_s, result.named) == (4, ["imu-frozen", "wheel-old", "wheel-stuck"])
    assert (result.inside_percent, result.inside_v_percent, result.outcome) == (100, 75, "failed")
    for judge in (
        Judge(clean.series, clean.series, judges_heights=False),
        Judge(clean.series, clean.series, slack_m=1.1),
        Judge(None, clean.series),
    ):
        assert judge.judge(case, rows).outcome == "passed"


def test_starts_keep_to_the_reference_and_a_gap_is_told(wayfix, folder, tmp_path):
    header, *rows = (folder / "reference.csv").read_text().splitlines()
    (tmp_path / "part.csv").write_text("\n".join([header, *rows[300:701]]) + "\n")
    chosen = ("--starts", "20:20", "--fault", f"jamming:{TOW + 40}:9:40", "-j", 1)
    said = wayfix("stress", "fixes.csv", "--reference", tmp_path / "part.csv", *chosen)[1]
    assert [line.split()[2] for line in said.splitlines() if "--from" in line] == ["267630", "267650"]
    assert "(no position for 9 s)" in said


def test_a_crash_in_one_case_is_a_finding(wayfix, monkeypatch):
    def replay(files, options, calibrates=True):
        return 1 / 0 if options.faults else Replay(files, options, calibrates)

    monkeypatch.setattr(run, "Replay", replay)
    status, said, _ = wayfix("stress", "fixes.csv", "--fault", "fixes-jump", "--starts", "60:20", "-j", 1)
    assert status == 1 and "ZeroDivisionError" in said and "2 passed, 1 crashed" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fault wheel-cut", "wheel-cut needs wheel"),
        ("--fault jaming", "is jamming meant"),
        (f"--fault fixes-jump:{TOW + 500}:5", "is outside the drive"),
        ("--starts 30:", "is not EVERY[:LENGTH]"),
        ("--starts 30:900", "the drive lasts 90 s"),
        ("--starts 0.0001", "choose a longer step"),
        ("--junit fixes.csv", "fixes.csv"),
        ("--reference gone.csv", "gone.csv"),
        ("--slack inf", "must be a number"),
    ],
)
def test_bad_input_is_refused(wayfix, arguments, message):
    status, _, complaint = wayfix("stress", "fixes.csv", *arguments.split())
    assert status == 2 and message in complaint


def test_a_batch_and_a_board_get_the_fault(wayfix, folder, tmp_path):
    entry = f'[[drive]]\nfixes = "{folder}/fixes.csv"\nreference = "{folder}/reference.csv"\n'
    (tmp_path / "list.toml").write_text(f'{entry}fault = "fixes-drift:{TOW + 20}:inf:1"\n')
    assert wayfix("batch", tmp_path / "list.toml", "-o", tmp_path / "out")[0] == 0
    [row] = csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines())
    assert float(row["h_max_m"]) > 20

    faults = ("--fault", f"wheel-stuck:{TOW + 20}:9", "--fault", f"jamming-flag:{TOW + 25}:2")
    status, said, _ = wayfix("hil", *SENSORS, *faults, "--to", TOW + 35, "--junit", tmp_path / "hil.xml")
    assert status == 0 and "decoded records" in said and "Passed" in said
