import csv

import pytest

from tests.host_sim.made_up import write
from tests.host_sim.products import made_up_products as made
from tests.host_sim.refusal import refusal
from wayfix_sim.errors import InputError
from wayfix_sim.orbits.comparison import CompareOptions, compare
from wayfix_sim.orbits.figures import sum_up
from wayfix_sim.orbits.prediction import predict_clocks


def test_b2b_and_broadcast_against_code_match_an_independent_comparison(data):
    files = [path for path in (data / "kamakura-b2b").iterdir() if not path.name.startswith("046")]
    found = compare(files, CompareOptions(common=True))
    b2b, broadcast = sum_up(found.differences["b2b"]), sum_up(found.differences["broadcast"])
    for figures, expected in ((broadcast["G"], (1.40, 0.99, 0.34)), (b2b["G"], (0.19, 0.39, 0.06))):
        assert figures.satellites == 7
        assert (figures.along_m, figures.cross_m, figures.scatter_ns) == pytest.approx(expected, rel=0.1)
    assert (b2b["C"].along_m, b2b["C"].cross_m) == pytest.approx((0.31, 0.39), rel=0.1)
    assert "have no antenna" in found.notes[0]


def test_orbits_do_not_reach_back_to_a_headers_earlier_start(data):
    files = [path for pattern in ("BRDC*", "IGS*") for path in (data / "biscay-baseline").glob(pattern)]
    [differences] = compare(files, CompareOptions()).differences.values()
    assert sum_up(differences)["G"].radial_m < 2  # the antennas' offsets


def test_antennas_bring_broadcast_orbits_to_the_centre_of_mass(data):
    folder = data / "boulder-day"
    files, options = [*folder.glob("BRDC*"), *folder.glob("COD*")], CompareOptions(systems="E", step_s=3600)
    bare, whole = (
        sum_up(compare(each, options).differences["broadcast"])["E"]
        for each in (files, [*files, *folder.glob("*.atx.gz")])
    )
    assert bare.radial_m > 0.6 > 0.25 > whole.radial_m
    assert whole.range_error_m < 0.2


@pytest.fixture
def centres(tmp_path):
    write(tmp_path / "a.sp3", made.sp3_lines(made.MIDNIGHT_S, centre="=A"))
    write(tmp_path / "b.sp3", made.sp3_lines(made.MIDNIGHT_S, centre="B", shift_m=0.2))
    return tmp_path / "a.sp3", tmp_path / "b.sp3"


def test_two_centres_as_a_table_and_as_csv(wayfix, centres, tmp_path):
    printed = wayfix(
        "orbits", *centres, "--against", "b", "--satellites", "g01,G02", "-o", tmp_path / "out.csv"
    )
    assert "=A against B" in printed
    assert " ".join(printed.splitlines()[5].split()) == "GPS (2) 48 0.000 0.000 0.000 0.334 0.000 0.100"
    row = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (row["source"], row["satellite"], float(row["clock_m"])) == (
        "A",
        "G01",
        pytest.approx(0.1, abs=1e-3),
    )


def test_refusals(centres, tmp_path):
    write(tmp_path / "c.sp3", made.sp3_lines(made.MIDNIGHT_S + 86400, centre="C"))
    assert "give two of" in refusal("orbits", centres[0])
    assert "share no satellite" in refusal("orbits", centres[0], tmp_path / "c.sp3")
    assert "no source 'has'" in refusal("orbits", *centres, "--source", "has")
    for option in (("--step", "0"), ("--systems", "X"), ("--satellites", "1"), ("-o", centres[0])):
        assert str(option[option[0] == "-o"]) in refusal("orbits", *centres, *option)


def test_clocks_are_predicted_as_well_as_their_kind_allows(data):
    found = predict_clocks(list(data.glob("boulder-day/WUM*ORB*")), CompareOptions(step_s=900), 7200, 7200)
    figures = found.rms_ns()
    assert found.horizons_s == [1800, 3600, 7200]
    assert figures["E"][1] == pytest.approx([0.11, 0.18, 0.30], rel=0.2)  # masers
    assert figures["E"][1][2] < figures["G"][1][2] < figures["R"][1][2]


def test_a_straight_clock_is_predicted_exactly_and_a_short_one_is_refused(tmp_path):
    write(tmp_path / "a.sp3", made.sp3_lines(made.MIDNIGHT_S))
    predict_clocks([tmp_path / "a.sp3"], CompareOptions(), 1200, 7200).write(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 15
    assert max(float(row["rms_ns"]) for row in rows) < 0.005
    with pytest.raises(InputError, match="no clock of ABC runs for 14400 s"):
        predict_clocks([tmp_path / "a.sp3"], CompareOptions(), 7200, 7200)
