"""Simulated networks, through the command and through Python."""

import csv
import gzip
import math
import re
import shutil
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from tests.host_sim.refusal import refusal
from wayfix.geodesy.earth import to_ecef
from wayfix_sim.errors import InputError
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.simulate import Drive, Receiver, Route, Scenario, Span
from wayfix_sim.simulate.files import write_drive
from wayfix_sim.simulate.network import Site, marker_ecef_m, scattered_sites, site_epochs, write_network
from wayfix_sim.survey import run, solving, survey
from wayfix_sim.survey.stations import ned_axes

SCENARIO = Scenario(seed=5, duration_s=240, receiver=Receiver(rate_hz=1 / 30, systems="GE", bands=2))
SITES = {
    site.name: site
    for site in (
        Site("ALFA00JPN", (0, 0, 0), 1.5),
        Site("BRAVO", (900, 100, -8), 0.25),
        Site("BRAVO2", (1100, 1200, 5)),
        Site("=D<b>&", (2300, 1300, 0), 2.0),
    )
}
ALFA, BRAVO, BRAVO2, ODD = SITES
TRUTH = {name: marker_ecef_m(SCENARIO, site) for name, site in SITES.items()}
KNOWN = "alfa={:.4f},{:.4f},{:.4f}".format(*TRUTH[ALFA])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_network(SCENARIO, list(SITES.values()), folder)
    return folder


@pytest.fixture
def pair(folder, tmp_path):
    for name in ("brdc.nav", f"{ALFA}.obs", f"{BRAVO}.obs"):
        shutil.copy(folder / name, tmp_path)
    return tmp_path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def error_m(result, name, truth=None):
    return math.dist(result[name].ecef_m, TRUTH[truth or name])


def test_the_command_writes_the_markers_and_draws_them(folder, tmp_path, wayfix):
    printed = wayfix("survey", folder, "--known", KNOWN, "-o", tmp_path / "stations.csv", "-j", 2)
    with open(tmp_path / "stations.csv") as file:
        rows = {row["station"]: row for row in csv.DictReader(file)}
    assert set(rows) == {ALFA, BRAVO, BRAVO2, "'" + ODD}  # no formula
    for name, row in rows.items():
        place = [float(row[f"ecef_{axis}_m"]) for axis in "xyz"]
        sigmas = np.array([float(row[f"sigma_{axis}_m"]) for axis in "xyz"])
        assert np.all(np.abs(place - TRUTH[name.lstrip("'")]) <= 2 * sigmas + 1e-4) and max(sigmas) < 0.03
        angles = (math.radians(float(row[column])) for column in ("lat_deg", "lon_deg"))
        assert to_ecef(*angles, float(row["height_m"])) == pytest.approx(place, abs=2e-4)
        assert float(row["antenna_height_m"]) == SITES[name.lstrip("'")].antenna_height_m
    assert float(rows["'" + ODD]["sigma_north_m"]) > float(rows[BRAVO]["sigma_north_m"]) > 0
    assert (rows[ALFA]["status"], rows[BRAVO]["status"]) == ("known", "fixed")
    assert len(re.findall(r"fixed +\d of 9 +tree( +-){3}", printed)) == 3
    assert len(re.findall(r"check( +[+-]0\.00\d){3}", printed)) == 2
    assert "frame and at the epoch of the --known" in printed and "Warning" not in printed
    drawing = ElementTree.parse(tmp_path / "stations.svg")
    labels = {each.text: (float(each.get("x")), float(each.get("y"))) for each in drawing.findall("{*}text")}
    assert labels[ODD][0] > labels[ALFA][0] and labels[ODD][1] < labels[ALFA][1]  # north-east
    assert len(drawing.findall("{*}line/{*}title")) == 5


def test_the_pasted_line_puts_a_rover_in_its_place(pair, wayfix):
    """Also with a typed height, of which the replay knows nothing."""
    edit(pair / f"{BRAVO}.obs", "0.2500        0.0000", "0.1000        0.0000")
    printed = wayfix("survey", pair, "--known", KNOWN, "--height", "bravo=0.25", "-o", pair / "out.csv")
    [(typed, antenna)] = re.findall(r"--base-position (\S+) +position = \[(.*)\]", printed)
    options = ReplayOptions(base=pair / f"{BRAVO}.obs", base_position=typed, static=True)
    *_, last = Replay([pair / f"{ALFA}.obs", pair / "brdc.nav"], options).solutions()
    place = to_ecef(math.radians(last.latitude_deg), math.radians(last.longitude_deg), last.height_m)
    assert math.dist(place, TRUTH[ALFA]) < 0.004
    offset_m = ned_axes(TRUTH[BRAVO]) @ (np.array(antenna.split(","), float) - TRUTH[BRAVO])
    assert offset_m == pytest.approx([0, 0, -0.25], abs=0.01)


def test_typed_heights_overrule_the_headers(pair):
    edit(pair / f"{ALFA}.obs", "1.5000        0.0000", "0.0000        0.0000")
    edit(pair / f"{BRAVO}.obs", "0.2500        0.0000", "0.9000        0.0000")
    assert error_m(survey([pair], KNOWN, heights={"A": 1.5, "B": "0,25 m"}, jobs=1), BRAVO) < 0.01


def test_antennas_without_a_calibration_widen_the_height(pair):
    alike = survey([pair], KNOWN, jobs=1)[BRAVO].sigma_ned_m
    unlike = survey([pair], KNOWN, antennas=["B=TRM55971.00 NONE"], jobs=1)[BRAVO].sigma_ned_m
    assert unlike[:2] == pytest.approx(alike[:2], abs=1e-4) and unlike[2] > 0.04 > 2 * alike[2]


@pytest.mark.parametrize("stated_m", [1.8, 0.25])
def test_a_second_session_has_its_own_antenna_height(pair, stated_m):
    later, again = replace(SCENARIO, start_time_s=SCENARIO.start_time_s + 300), pair / "again"
    again.mkdir()
    write_network(later, [SITES[ALFA], replace(SITES[BRAVO], antenna_height_m=1.8)], again)
    edit(again / f"{BRAVO}.obs", "1.8000        0.0000", f"{stated_m:.4f}        0.0001")
    result = survey([pair, again], KNOWN, jobs=1)
    assert [each.epochs for each in result.baselines] == [18]
    if stated_m == 1.8:
        assert error_m(result, BRAVO) < 0.01 and not result.warnings
    else:
        assert "sessions lie up to 1.5" in result.warnings[0]
        assert result[BRAVO].sigma_ned_m[2] > error_m(result, BRAVO) / 2 > 0.1


def test_known_stations_share_out_their_misclosure_or_are_doubted(folder):
    known = {"A": TRUTH[ALFA], ODD: TRUTH[ODD]}
    result = survey([folder], known, checks=False, jobs=1)
    assert not result.warnings and result[ODD].ecef_m == pytest.approx(TRUTH[ODD], abs=1e-9)
    assert all(np.abs(each.misclosure_ned_m).max() < 0.01 for each in result.baselines)

    known[ODD] = TRUTH[ODD] + 0.3 * ned_axes(TRUTH[ODD])[0]
    result = survey([folder], known, checks=False, jobs=1)
    assert any(re.search(r"is given 0\.(29|30)\d m from where the other", each) for each in result.warnings)
    assert ALFA in [each.rover for each in result.baselines]  # so they run south, and are measured too short
    assert sum(each.misclosure_ned_m[0] for each in result.baselines) == pytest.approx(0.3, abs=0.01)
    assert result[BRAVO].sigma_ned_m[0] > error_m(result, BRAVO) / 2


def spoil(monkeypatch, base, rover, change):
    def solve(session):
        estimate = solving.solve(session)
        ends = session.options.base[0].stem, session.files[0].stem
        return change(estimate) if ends == (base, rover) else estimate

    monkeypatch.setattr(run, "solve", solve)


def test_a_wrong_fix_shows_in_its_loop(folder, monkeypatch):
    spoil(monkeypatch, BRAVO2, ODD, lambda found: replace(found, ecef_m=found.ecef_m + 0.11))
    result = survey([folder], KNOWN, jobs=1)
    [warning] = result.warnings
    assert re.search(
        rf"by 0\.1[89]\d m, so one of these is wrong: {BRAVO2} to {ODD}, {BRAVO} to {ODD}$", warning
    )
    assert min(result[ODD].sigma_ecef_m) > 0.1 and max(result[BRAVO2].sigma_ecef_m) < 0.03


@pytest.mark.parametrize("failure", ["float", "error"])
def test_a_check_takes_the_place_of_a_poor_baseline(folder, monkeypatch, failure):
    def change(found):
        poor = replace(found, ecef_m=found.ecef_m + 0.02, status="float")
        return poor if failure == "float" else InputError("x", "no position")

    spoil(monkeypatch, BRAVO, BRAVO2, change)
    result = survey([folder], KNOWN, jobs=1)
    assert f"{BRAVO} to {BRAVO2} was not fixed, so a better baseline takes its place" in result.notes
    assert result[BRAVO2].status == "fixed" and error_m(result, BRAVO2) < 0.01


def test_without_a_known_station_or_products_it_says_how_rough_it_is(pair):
    result = survey([pair], jobs=1)
    assert result.frame == "WGS 84" and result.epoch_year == pytest.approx(2025.192, abs=1e-3)
    assert "good to metres only" in result.warnings[0]
    assert 0.1 < error_m(result, BRAVO) < 2 * np.linalg.norm(result[BRAVO].sigma_ecef_m)
    assert math.dist(result[BRAVO].ecef_m - result[ALFA].ecef_m, TRUTH[BRAVO] - TRUTH[ALFA]) < 0.01


def test_receivers_of_one_marker_name_stay_apart_and_a_copy_is_no_station(pair):
    edit(pair / f"{ALFA}.obs", f"{ALFA:<60}MARKER", f"{'SEPT':<60}MARKER")
    edit(pair / f"{BRAVO}.obs", f"{BRAVO:<60}MARKER", f"{'SEPT':<60}MARKER")
    (pair / f"{BRAVO}.obs.gz").write_bytes(gzip.compress((pair / f"{BRAVO}.obs").read_bytes()))
    result = survey([pair], KNOWN, jobs=1)
    assert [each.name for each in result.stations] == [ALFA, BRAVO] and error_m(result, BRAVO) < 0.01


def test_a_span_is_kept_to(pair):
    options = ReplayOptions(start="2025-03-12T02:21:00", end="2025-03-12T02:23:00")
    assert survey([pair], KNOWN, options=options, jobs=1).baselines[0].epochs == 5


def test_thirty_stations_with_uneven_skies_and_gaps(tmp_path):
    sites = scattered_sites(SCENARIO, 30)
    write_network(SCENARIO, sites, tmp_path)
    truths = [marker_ecef_m(SCENARIO, site) for site in sites]
    seen = [
        {(e.time_s, o.satellite) for e in site_epochs(SCENARIO, s) for o in e.observations} for s in sites
    ]
    lengths, counts = np.zeros((30, 30)), np.zeros((30, 30))
    for a, b in combinations(range(30), 2):
        lengths[a, b], counts[a, b] = math.dist(truths[a], truths[b]), len(seen[a] & seen[b])
    inverse = np.divide(1.0, counts, out=np.zeros((30, 30)), where=counts > 0)
    trees = []
    rules = {"density": lengths * inverse, "shortest": lengths * (counts > 0), "observations": inverse}
    for rule, weights in rules.items():
        result = survey([tmp_path], {"S000": truths[0]}, baselines=rule, checks=False, jobs=1)
        tree = [tuple(sorted((int(each.base[1:]), int(each.rover[1:])))) for each in result.baselines]
        assert [each.observations for each in result.baselines] == [counts[edge] for edge in tree]
        # Equal counts allow several trees of the same weight.
        assert sum(weights[edge] for edge in tree) == pytest.approx(minimum_spanning_tree(weights).sum())
        trees.append(frozenset(tree))
        for station, truth in zip(result.stations, truths, strict=True):
            assert np.all(np.abs(station.ecef_m - truth) <= 3 * station.sigma_ecef_m + 1e-6)
        assert (
            np.median([math.dist(a.ecef_m, b) for a, b in zip(result.stations, truths, strict=True)]) < 0.03
        )
    assert len(set(trees)) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--known", "1,2,3"], "--known: must be NAME=X,Y,Z"),
        (["--known", "A=35.6,139.7,40"], "--known: A: 35.6,139.7,40 is not on the Earth"),
        (["--known", "A=1,2"], "must be three numbers"),
        (["--known", "A=nan,nan,nan"], "not on the Earth"),
        (["--known", KNOWN.replace("alfa", "Z")], f"starts with Z; there are {ODD}, {ALFA}, {BRAVO}"),
        (["--known", KNOWN.replace("alfa", "BR")], f"BR could be any of {BRAVO}, {BRAVO2}"),
        (["--known", KNOWN.replace("alfa", "bravo")], f"{BRAVO} is given 90"),
        (["--known", KNOWN, "--known", "A" + KNOWN[4:-1] + "99"], "is given twice"),
        (["--height", "A=tall"], "--height: A: must be metres"),
        (["--antenna", "TRM55971.00"], "--antenna: must be NAME=TYPE"),
        (["--baselines", "longest"], "must be density, shortest or observations"),
        (["--from", "2025-03-13T00:00:00"], "no epoch"),
        (["--drawing", "map.png"], "must end in .svg"),
    ],
)
def test_bad_options_are_refused(folder, tmp_path, arguments, words):
    (tmp_path / "out.csv").write_text("kept")
    assert words in refusal("survey", folder, "-o", tmp_path / "out.csv", "-j", 1, *arguments)
    assert (tmp_path / "out.csv").read_text() == "kept"


def test_bad_files_are_refused(pair):
    out, alfa, bravo, nav = (
        ("-o", pair / "out.csv"),
        pair / f"{ALFA}.obs",
        pair / f"{BRAVO}.obs",
        pair / "brdc.nav",
    )
    assert "need ephemerides" in refusal("survey", alfa, bravo, *out)
    assert "holds no raw observations" in refusal("survey", nav, *out)
    assert "is the only station" in refusal("survey", alfa, nav, "--known", KNOWN, *out)
    assert "its folder does not exist" in refusal("survey", pair, "-o", pair / "none/out.csv")
    before = bravo.read_text()
    assert "is one of the input files" in refusal("survey", pair, "-o", bravo)
    assert bravo.read_text() == before
    bravo.write_text(before[:-100])
    assert str(bravo) in refusal("survey", pair, "--known", KNOWN, *out)  # from another process
    apart = [replace(SITES[ALFA], gaps=[Span(100, 999)]), replace(SITES[BRAVO], gaps=[Span(0, 100)])]
    write_network(SCENARIO, apart, pair)
    assert f"{bravo}: no baseline ties {BRAVO} to a known" in refusal("survey", pair, "--known", KNOWN, *out)


def test_a_moving_receiver_is_refused(tmp_path):
    write_drive(Drive(Scenario(duration_s=30, route=Route(rest_s=0, stops=False))), tmp_path)
    assert "rover.obs: the receiver moves by" in refusal("survey", tmp_path, "-o", tmp_path / "out.csv")


def test_stations_that_never_met_are_placed_apart_with_a_warning(tmp_path):
    apart = [replace(SITES[ALFA], gaps=[Span(100, 999)]), replace(SITES[BRAVO], gaps=[Span(0, 100)])]
    write_network(SCENARIO, apart, tmp_path)
    result = survey([tmp_path], jobs=1)
    assert not result.baselines and f"no baselines join {ALFA}, {BRAVO}" in result.warnings[0]
    assert max(error_m(result, name) for name in (ALFA, BRAVO)) < 10


def test_it_replaces_its_own_drawing_and_no_other(pair, wayfix):
    arguments = "survey", pair, "--known", KNOWN, "-j", 1, "-o", pair / "out.csv"
    wayfix(*arguments)
    assert f"Wrote {pair / 'out.svg'}" in wayfix(*arguments)
    (pair / "out.svg").write_text("<svg/>")
    assert "is left alone" in wayfix(*arguments)
    assert (pair / "out.svg").read_text() == "<svg/>"
