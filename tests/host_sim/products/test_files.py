import numpy as np
import pytest

from tests.host_sim.made_up import write
from tests.host_sim.products import made_up_products as made
from tests.host_sim.products.made_up_products import MIDNIGHT_S, NAMES
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, to_geodetic
from wayfix.gnss.precise.model import PreciseModel
from wayfix_sim.errors import InputError
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.choice import choose_products
from wayfix_sim.products.pieces import Pieces


@pytest.fixture
def opened(tmp_path):
    def open_lines(name, lines):
        write(tmp_path / name, lines)
        return open_source(tmp_path / name)

    return open_lines


def at(piece, share):
    return share ** np.arange(6) @ np.reshape(piece.orbit_m, (6, 3))


@pytest.mark.parametrize(
    ("step_s", "start_s", "limit_m"),
    [(300, 3000, 0.001), (900, 9000, 0.002), (300, 0, 0.002), (300, 6900, 0.02)],
)
def test_pieces_follow_the_orbit_even_past_the_last_sample(opened, step_s, start_s, limit_m):
    pieces = Pieces([opened("a.sp3", made.sp3_lines(MIDNIGHT_S, step_s=step_s))], [], Reading())
    cut = pieces.cut(MIDNIGHT_S + start_s, [*NAMES, "G09"])
    assert [piece.satellite for piece in cut] == list(NAMES)
    for piece in cut:
        time_s = piece.time_s + 0.7 * piece.span_s
        assert at(piece, 0.7) == pytest.approx(made.position_m(piece.satellite, time_s), abs=limit_m, rel=0)
        assert piece.clocks_m[-1] == pytest.approx(
            made.clock_m(piece.satellite, piece.time_s + 300), abs=1e-3
        )
    assert not pieces.cut(MIDNIGHT_S + 24 * step_s, NAMES) + pieces.cut(MIDNIGHT_S - 300, NAMES)


def test_a_short_gap_wanders_and_a_long_one_leaves_the_satellite_out(opened):
    orbits, lines = opened("a.sp3", made.sp3_lines(MIDNIGHT_S)), made.clock_lines(MIDNIGHT_S)
    gaps = {"G01": range(402, 480), "G02": range(415, 430)}
    clocks = opened("a.clk", [line for n, line in enumerate(lines) if n not in gaps.get(line[3:6], ())])
    short, whole, _ = Pieces([orbits], [clocks], Reading()).cut(MIDNIGHT_S + 3000, NAMES)
    (alone,) = Pieces([orbits], [], Reading()).cut(MIDNIGHT_S + 3000, ["G03"])
    assert (short.satellite, len(whole.clocks_m)) == ("G02", 11)
    assert (whole.wander_m, whole.wander_s) == (0, 0)
    assert (short.wander_s, alone.wander_s) == (50, 100)


def test_the_wander_of_sparse_clocks_is_what_the_dense_ones_show(data):
    orbits, clocks = (open_source(path) for path in sorted(data.glob("boulder-day/WUM*")))
    sparse, dense = (Pieces([orbits], each, Reading("G")) for each in ([], [clocks]))
    missed_m, told_m = [], []
    for start_s in orbits.first_s + 3600 + 900 * np.arange(80):
        names = [f"G{number:02}" for number in range(1, 28)]
        for ours, true in zip(sparse.cut(start_s, names), dense.cut(start_s, names), strict=True):
            missed_m.append(np.mean((np.linspace(*ours.clocks_m, 11) - true.clocks_m)[1:] ** 2))
            told_m.append(ours.wander_m)
    is_rough = np.array(told_m) > 0.015
    assert 0.2 < is_rough.mean() < 0.8
    for chosen in (is_rough, ~is_rough):
        assert 0.3 < np.sqrt(np.mean(np.array(missed_m)[chosen] / np.array(told_m)[chosen] ** 2)) < 1.2


def test_the_end_of_a_short_orbit_file_is_doubted_as_far_as_it_errs(opened):
    pieces = Pieces([opened("a.sp3", made.sp3_lines(MIDNIGHT_S, 11, 900))], [], Reading())
    middle, beyond = (pieces.cut(MIDNIGHT_S + start_s, ["G01"])[0] for start_s in (4500, 9600))
    error_m = np.linalg.norm(at(beyond, 0.5) - made.position_m("G01", beyond.time_s + 150))
    assert middle.wander_m < 0.01 < error_m / 7 < beyond.wander_m


def test_a_day_boundary_leaves_no_step_in_the_ranges(opened):
    days = [(MIDNIGHT_S - 7200, 0.0), (MIDNIGHT_S, 0.3)]
    orbits = [opened(f"{m}.sp3", made.sp3_lines(start_s, shift_m=m)) for start_s, m in days]
    clocks = [opened(f"{m}.clk", made.clock_lines(start_s, shift_m=m)) for start_s, m in days]
    choice = choose_products([*clocks, *orbits[::-1]])
    pieces, model = Pieces(choice.orbits, choice.clocks, Reading()), PreciseModel()
    place, found = to_geodetic(tuple(made.position_m("G02", MIDNIGHT_S) * 0.24)), []
    for time_s in MIDNIGHT_S + np.array([-2.0, -1.0, 0.0, 1.0]):
        for piece in pieces.cut(time_s // 300 * 300, NAMES) if time_s % 2 == 0 else ():
            model.add(piece)
        found.append(model.predict(time_s, place, NAMES, [2.1e7] * 4))
    for series in zip(*found, strict=True):
        assert np.abs(np.diff([each.range_m for each in series], 3)) < 0.04
        assert len({each.jumps for each in series}) == 1
        assert [each.step_variance_m2 > 1e-5 for each in series] == [False, False, True, False]


def test_two_centres_are_not_mixed(opened):
    first, second = (
        opened(f"{c}.sp3", made.sp3_lines(MIDNIGHT_S, shift_m=m, centre=c))
        for c, m in (("A", 0), ("B", 0.05))
    )
    clocks = opened("c.clk", made.clock_lines(MIDNIGHT_S, shift_m=0.05, centre="BEE"))
    choice = choose_products([first, second, clocks])
    assert choice.sources == [second, clocks]
    assert "A.sp3 is not used: two centres" in choice.notes[0]
    choice = choose_products([first, clocks])
    assert choice.sources == [first]
    assert "not made with the orbits of A.sp3" in choice.notes[0]


def test_sp3_in_utc_with_missing_values_and_a_bad_line(opened):
    lines = made.sp3_lines(MIDNIGHT_S, scale="UTC")
    lines[3] = "PG01" + "      0.000000" * 3 + " 999999.999999"
    lines[4] = lines[4][:46] + " 999999.999999"
    lines[5] = lines[5].replace(".", "x")
    samples = opened("a.sp3", lines).read(reading := Reading())
    assert samples.times_s[0] == MIDNIGHT_S + 18
    assert [np.isfinite(samples.values[name][0]).sum() for name in NAMES] == [0, 3, 0, 4]
    assert reading.remarks() == ["unreadable lines skipped: 1 (first at line 6)"]


@pytest.mark.parametrize(
    "lines",
    [
        made.sp3_lines(MIDNIGHT_S)[:-1],
        made.clock_lines(MIDNIGHT_S, 5),
        made.bias_lines(("OSB", "G01", "C1C", "", 12.3456))[:-2],
        made.antex_lines(("ANT             NONE", "", 2000, 50)),
    ],
)
def test_a_file_cut_in_a_record_is_refused(tmp_path, lines):
    (tmp_path / "cut").write_text("\n".join(lines)[:-7])
    with pytest.raises(InputError, match=r"cut, line \d+: the file is cut off"):
        open_source(tmp_path / "cut").details()


def test_biases_by_signal_and_by_difference_agree(opened):
    entries = [("OSB", "G01", "C1C", "", -4.0), ("OSB", "G01", "L1C", "", 9.0)]
    entries += [("DSB", "G02", "C1C", "C1W", 1.0), ("DSB", "G02", "C1W", "C2W", -2.0)]
    catalogue = Catalogue([], [opened("a.bia", made.bias_lines(*entries))])
    first, second = (
        {signal: bias_m / LIGHT_SPEED_MPS * 1e9 for signal, bias_m in found.biases_m.items()}
        for found in (catalogue.code_biases(name, MIDNIGHT_S) for name in NAMES[:2])
    )
    assert first == pytest.approx({"1C": -4.0})
    assert second == pytest.approx({"1C": 4.0915, "1W": 3.0915, "2W": 5.0915}, abs=1e-3)  # 1.5457 times 2
    assert catalogue.code_biases("G01", MIDNIGHT_S + 1e7) is None


def test_phase_biases_hold_for_their_own_span_and_centre(opened):
    lines = made.bias_lines(("OSB", "G01", "L1C", "", 2.0), ("OSB", "G01", "L2W", "", 0.5))
    lines[3] = lines[3].replace("ns ", "cyc")
    biases = opened("a.bia", lines)
    catalogue = Catalogue([], [biases])
    found_m = catalogue.phase_biases("G01", MIDNIGHT_S).biases_m
    assert found_m == pytest.approx({"1C": 0.59958, "2W": 0.12211}, abs=1e-5)
    assert not catalogue.phase_biases("G01", MIDNIGHT_S + 86400).biases_m
    for centre, is_own in (("ABC", True), ("XYZ", False)):
        orbits = opened("b.sp3", made.sp3_lines(MIDNIGHT_S, centre=centre))
        assert choose_products([orbits, biases]).has_own_biases == is_own


def test_antennas_by_date_radome_and_nearest_band(opened):
    antennas = [
        ("BLOCK IIA", "G01", 2000, 2000),
        ("BLOCK IIF", "G01", 2020, 1500),
        ("BLOCK IIIA", "G01", 2025, 1),
    ]
    catalogue = Catalogue(
        [opened("a.atx", made.antex_lines(*antennas, ("ANT1            NONE", "", 2000, 50)))], []
    )
    satellite, receiver = (
        catalogue.satellite_antenna("G01", MIDNIGHT_S),
        catalogue.receiver_antenna("ant1 SCIS"),
    )
    assert (satellite.block, satellite.patterns["5"][0]) == ("BLOCK IIF", (0.001, 0.002, 1.51))
    assert [receiver.patterns[key][0][2] for key in ("E1", "C2", "E7")] == [0.05, 0.05, 0.06]
    assert receiver.patterns["G1"][1:] == (np.pi / 4, (0.0, -0.004, 0.006))
    assert catalogue.satellite_antenna("G02", MIDNIGHT_S) is catalogue.receiver_antenna("ANT2") is None
    assert catalogue.receivers_like("ANT2 NONE") == ["ANT1 NONE"]


def test_two_solutions_of_one_centre_are_not_mixed(opened):
    final, rapid = (opened(f"{m}.sp3", made.sp3_lines(MIDNIGHT_S, shift_m=m)) for m in (0, 0.05))
    for shift_m, orbits in ((0, final), (0.05, rapid)):
        clocks = opened("a.clk", made.clock_lines(MIDNIGHT_S, 9, shift_m))
        choice = choose_products([final, rapid, clocks])
        assert choice.sources == [orbits, clocks] and "two solutions do not mix" in choice.notes[0]


def test_predicted_clocks_are_told_of(opened):
    lines = made.sp3_lines(MIDNIGHT_S, 3)
    lines[-2] = lines[-2].ljust(75) + "P   P"
    opened("a.sp3", lines).read(reading := Reading())
    assert "predicted from 2024-05-07 00:10:00" in reading.notes[0]


def test_clocks_of_satellites_without_a_leading_zero(opened):
    lines = [line.replace("G01", "G 1").replace("G02", "G?2") for line in made.clock_lines(MIDNIGHT_S, 2)]
    assert sorted(opened("a.clk", lines).read(reading := Reading()).values) == ["G01", "G03", "G04"]
    assert reading.problems == {"unreadable lines skipped": 2}


def test_biases_with_short_years_and_odd_clock_signals(opened):
    lines = [line.replace("2024:12", "24:12") for line in made.bias_lines(("OSB", "G01", "C1C", "", 10.0))]
    pairs = ("G  C  C", "R", "E  C1C  C7Q  C1X  C7X", "C  C2I  C9X", "J  C1C  C1X")
    lines[1:1] = [" SATELLITE_CLOCK_REFERENCE_OBSERVABLES   " + pair for pair in pairs]
    catalogue = Catalogue([], [opened("a.bia", lines)])
    assert catalogue.code_biases("G01", MIDNIGHT_S).biases_m == pytest.approx({"1C": 2.99792458})
    assert catalogue.bands == {"E": "17"}


def test_an_antenna_left_open_and_one_without_a_radome(opened):
    lines = made.antex_lines(("ANT1", "1234", 2000, 50), ("ANT2            NONE", "", 2000, 60))
    lines.remove(lines[-1])  # the first of its like
    catalogue = Catalogue([opened("a.atx", lines)], [])
    assert [catalogue.receiver_antenna(name).name for name in ("ANT1 NONE", "ANT2")] == ["ANT1", "ANT2 NONE"]


def test_antex_2_is_refused(opened):
    with pytest.raises(InputError, match=r"version '2\.0' is not read"):
        opened("a.atx", [line.replace("1.4", "2.0") for line in made.antex_lines()])
