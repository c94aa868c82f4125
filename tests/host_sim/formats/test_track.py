import copy
from pathlib import Path

import pytest

from tests.host_sim.made_up import read
from wayfix.geodesy.timescales import from_week
from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.track import write_track

SAMPLE = Path(__file__).parent / "samples" / "track-1.csv"
ROWS = [
    Solution(
        from_week(2313, 604799.5), 48.1000000001, -11.5000000002, 520.1234, "single", 7.5, 6, (2, 2.5, 4)
    ),
    Solution(
        from_week(2314, 0),
        48.10001,
        -11.50002,
        520.2,
        "dead-reckoning",
        1.25,
        0,
        (0.3, 0.4, 0.6),
        (1, -2, 0.1),
        (0.01, 0.02, 0.03),
        (0.5, -1.5, 296.5),
        (0.1, 0.2, 0.7),
    ),
]


def test_version_1_opens_whole():
    assert read(SAMPLE) == ROWS


def test_the_vertical_bound_and_the_faults_come_back(tmp_path):
    rows = copy.deepcopy(ROWS)
    rows[1].bound_v_m, rows[1].faults = 2.5, "imu-frozen wheel-stuck"
    write_track(tmp_path / "track.csv", rows)
    assert read(tmp_path / "track.csv") == read(SAMPLE.with_name("track-2.csv")) == rows


def test_the_count_of_fixed_ambiguities_comes_back(tmp_path):
    rows = copy.deepcopy(ROWS)
    rows[0].fixed_ambiguities = 0
    rows[1].fixed_ambiguities = 17
    write_track(tmp_path / "track.csv", rows)
    assert read(tmp_path / "track.csv") == rows


def test_the_writer_keeps_version_1s_columns_in_place(tmp_path):
    write_track(tmp_path / "track.csv", ROWS)
    written = (tmp_path / "track.csv").read_text().splitlines()
    for line, old in zip(written, SAMPLE.read_text().splitlines(), strict=True):
        assert line.startswith(old)


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"cannot be written as \.shp"):
        write_track(tmp_path / "track.shp", ROWS)
    assert not list(tmp_path.iterdir())
