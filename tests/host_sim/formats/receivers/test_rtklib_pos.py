import gzip
import subprocess

import pytest

from tests.host_sim.made_up import NOON_S, read, write
from wayfix.records import Fix
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading

COLUMNS = "Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio"


@pytest.mark.needs("rnx2rtkp")
def test_every_form_that_rtklib_writes_gives_the_same_fixes(data, tmp_path):
    folder = data / "nagoya-baseline"
    (rover := tmp_path / "rover.obs").write_bytes(gzip.decompress((folder / "rover.obs.gz").read_bytes()))

    def solve(*options):
        arguments = ["-p", "0", "-te", "2024/06/24", "08:20:02", "-o", tmp_path / "out.pos", *options]
        subprocess.run(["rnx2rtkp", *arguments, rover, folder / "base.nav"], capture_output=True, check=True)
        return read(tmp_path / "out.pos")

    expected = solve()
    assert [fix.time_s for fix in expected] == [epoch.time_s for epoch in read(rover)[:3]]
    for options in (["-e"], ["-t", "-u"], ["-u"], ["-g", "-t"], ["-s", ","]):
        for fix, other in zip(solve(*options), expected, strict=True):
            assert vars(fix) == pytest.approx(vars(other), abs=2e-4)
            assert fix.latitude_deg == pytest.approx(other.latitude_deg, abs=1e-8)


def test_velocity_and_southern_degrees(tmp_path):
    lines = [
        f"%JST latitude(d'\") longitude(d'\") height(m) {COLUMNS} vn ve vu sdvn sdve sdvu sdvne sdveu sdvun",
        "2024/05/06 20:59:42.000 -0 30 00.0 -10 15 00.0 5.0 1 9 2 2 3 0 0 0 0 0 1 2 3 0.5 0.5 1 0 0 0",
    ]
    (fix,) = read(write(tmp_path / "a.pos", lines))
    assert vars(fix) == pytest.approx(vars(Fix(NOON_S, -0.5, -10.25, 5, 2, 3, 1, 2, -3, 0.5)), abs=1e-9)


def test_baselines_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 1: holds baselines"):
        read(write(tmp_path / "a.pos", [f"%  GPST e-baseline(m) n-baseline(m) u-baseline(m) {COLUMNS}"]))


@pytest.mark.parametrize(
    ("more_names", "row"),
    [
        ("Q ns", "2313 129600.000 10.5 20.25 30.0 5 8"),
        ("Q ns", "2313;129600,000;10,5;20,25;30,0;5;8"),
        ("", "2024-05-06 12:00:00.000 10.5 20.25 30.0"),
        (COLUMNS + " a b c d e f g h i", "2313 129600.0 10.5 20.25 30 5 8 0 0 0 0 0 0 0 0 1 2 3 4 5 6 7 8 9"),
    ],
    ids=["no deviations", "decimal commas", "dashes", "other columns than velocity"],
)
def test_what_other_programs_write(tmp_path, more_names, row):
    lines = [f"% GPST latitude(deg) longitude(deg) height(m) {more_names}", row]
    assert read(write(tmp_path / "a.pos", lines)) == [Fix(NOON_S, 10.5, 20.25, 30)]


def test_a_row_that_lost_a_value_is_not_read_out_of_place(tmp_path):
    lines = [
        f"% GPST latitude(deg) longitude(deg) height(m) {COLUMNS}",
        "2313 0.0 20.2 30.0 5 8 1 1 1 0 0 0 0 0",
    ]
    assert not read(write(tmp_path / "a.pos", lines), reading := Reading())
    assert reading.remarks() == ["unreadable rows skipped: 1 (first at line 2)"]


def test_rows_without_a_header_say_what_to_add(tmp_path):
    with pytest.raises(InputError, match="time scale; put a line such as '% GPST latitude"):
        read(write(tmp_path / "a.llh", ["2024/05/06 12:00:00.000 10.5 20.25 30.0 5 8 1 1 1 0 0 0 0.0 0.0"]))
