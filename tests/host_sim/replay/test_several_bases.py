"""The files of several bases at once, from the command line to the track."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from tests.edge.test_several_bases import NEAR
from tests.host_sim.refusal import refusal
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.simulate import Drive, Span
from wayfix_sim.simulate.base import each_base, position_ecef_m
from wayfix_sim.simulate.files import write_drive

PLACES = {each.base.name: np.array(position_ecef_m(each)) for each in each_base(NEAR)}
UP = PLACES["A"] / np.linalg.norm(PLACES["A"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_drive(Drive(NEAR), found := tmp_path_factory.mktemp("bases"), with_base=True)
    return found


def typed(name, shift_m=0.0):
    return f"{name}=" + ",".join(f"{part:.4f}" for part in PLACES[name.upper()] + shift_m)


def replay_of(folder, count=3, **options):
    bases = [folder / name for name in ("base.obs", "base-2.obs", "base-3.obs")[:count]]
    return Replay([folder / "rover.obs", folder / "brdc.nav"], ReplayOptions(base=bases, **options))


def command(folder):
    bases = [f"--base={folder / name}.obs" for name in ("base", "base-2", "base-3")]
    return ["replay", f"{folder}/rover.obs", f"{folder}/brdc.nav", *bases, "-o", f"{folder}/track.csv"]


def worst_m(rows):
    assert {row.status for row in rows[3:]} == {"fixed"}
    return np.linalg.norm(Drive(NEAR).errors_ned_m(rows[3:]), axis=1).max()


def left_out(replay):
    return [each for each in replay.summary.warnings if "left out" in each]


def test_the_command_line_takes_each_base_and_its_position(folder, wayfix):
    printed = wayfix(*command(folder), "--base-position", typed("a"), "--base-position", typed("C"))
    assert "the bases are A, B, C" in printed
    with (folder / "track.csv").open() as file:
        assert list(csv.DictReader(line for line in file if line[0] != "#"))[-1]["status"] == "fixed"


def test_bases_that_agree_are_all_used(folder):
    replay = replay_of(folder)
    assert worst_m(list(replay.solutions())) < 0.05
    assert replay.plan.settings.gnss.bases == 3
    assert not left_out(replay)


@pytest.mark.parametrize("name", "ABC")
@pytest.mark.parametrize("shift_m", [0.15 * UP, np.cross(UP, [0, 0, 0.1]), 40 * UP])
def test_a_base_that_contradicts_the_others_is_named_and_left_out(folder, name, shift_m):
    replay = replay_of(folder, base_position=[typed(name, shift_m)])
    assert worst_m(list(replay.solutions())) < 0.05
    [warning] = left_out(replay)
    assert warning.startswith(f"the base {name} is ")
    assert float(warning.split()[4]) == pytest.approx(np.linalg.norm(shift_m), abs=0.03)


def test_of_two_that_disagree_the_first_is_kept_with_a_doubt(folder):
    replay = replay_of(folder, 2, base_position=[typed("B", 0.5 * UP)])
    assert worst_m(list(replay.solutions())) < 0.05
    [warning] = left_out(replay)
    assert "the base B is" in warning
    assert "Either position may be the wrong one" in warning


def test_a_rig_with_room_for_one_gets_the_best(folder):
    assert worst_m(list(replay_of(folder, rig={"gnss": {"bases": 1}}).solutions())) < 0.05


def test_stations_that_follow_one_another_are_no_network(tmp_path):
    first, second = replace(NEAR.base, gaps=[Span(10, 99)]), replace(NEAR.more_bases[0], gaps=[Span(0, 10)])
    write_drive(Drive(replace(NEAR, base=first, more_bases=[second])), tmp_path, with_base=True)
    replay = replay_of(tmp_path, 2)
    assert list(replay.solutions())[-1].status == "fixed"
    assert replay.plan.settings.gnss.bases == 1


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        ([typed("A").replace("A", "D")], "no base is named D; there are A, B, C"),
        ([typed("A"), typed("A", 1.0)], "gives two positions for A"),
        ([typed("A"), typed("B")[2:]], "must name the station of each position"),
        (["A=1,2"], "must be three numbers"),
    ],
)
def test_positions_that_cannot_be_placed_are_refused(folder, positions, words):
    flags = [f"--base-position={each}" for each in positions]
    assert words in refusal(*command(folder), *flags)


def test_a_board_in_the_loop_gets_every_base(folder, wayfix, tmp_path):
    assert "Passed" in wayfix(
        "hil", *command(folder)[1:-2], "--to", NEAR.start_time_s % 604800 + 6, "--junit", tmp_path / "x.xml"
    )
