"""`wayfix vapour`, on made-up tracks."""

import re

import numpy as np
import pytest

from tests.host_sim.refusal import refusal
from tests.host_sim.weather.made_up_air import NOON_S, PLACE, grid_text, met_text, written
from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.timescales import DAY_S
from wayfix.gnss.precise.vapour import water_mm_per_m
from wayfix.gnss.weather import J2000_S, harmonics
from wayfix.records import Solution
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.formats.track import write_track
from wayfix_sim.weather.climate import grid_climate

TERMS_MM = (2.0, -3.0, 1.5, 0.8, -0.6)
AT = ("--place", "48,11,540")


@pytest.fixture
def grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return written(tmp_path, "gpt2_5w.grd", grid_text(44))


def track(grid, name, start_s=NOON_S, more_mm=0.0, latitude_deg=48.0, rows=7):
    """A row each ten minutes. The first two have not converged."""
    air = grid_climate(open_source(grid))(start_s, PLACE)
    delay_m = air.dry_m(PLACE) + air.wet_m + more_mm / water_mm_per_m(air.mean_k)
    solutions = [
        Solution(start_s + 600 * at, latitude_deg, 11.0, 540.0, "ppp", 0.1, 9, (1, 1, 1))
        for at in range(rows)
    ]
    for at, row in enumerate(solutions):
        row.zenith_delay_m, row.water_mm = delay_m + 0.3 * (at < 2), 12.5
    write_track(grid.parent / name, solutions)
    return grid.parent / name


def year_of_tracks(grid, days, terms_mm=TERMS_MM, noise_mm=0.2):
    random, times_s = np.random.default_rng(2), [NOON_S + DAY_S * day for day in days]
    for at, time_s in enumerate(times_s):
        more_mm = np.dot(terms_mm, harmonics(time_s - J2000_S)) + noise_mm * random.standard_normal()
        track(grid, f"day{at}.csv", time_s, more_mm)
    return grid.parent


def water_mm(said):
    return float(re.search(r"precipitable water +([\d.]+)", said)[1])


def test_a_place_and_a_date(grid, wayfix):
    said = wayfix("vapour", grid, *AT, "--date", "2024-05-06")
    assert "950.00 hPa" in said and "2.286 m: dry 2.163, wet 0.123" in said
    assert (
        wayfix("vapour", grid, "--place", ",".join(map(str, to_ecef(*PLACE))), "--date", "6.5.2024") == said
    )
    met = written(grid.parent, "site.24m", met_text([(NOON_S, 940.0, 25.0, 50)]))
    assert "940.00 hPa" in wayfix("vapour", grid, met, *AT, "--date", "2024-05-06")


@pytest.mark.parametrize("name", ["track.csv", "track.parquet"])
def test_a_track_keeps_its_water_when_read(grid, name):
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
    *_, row = open_source(track(grid, name)).records(Kind.TRACK, Reading())
    assert (row.zenith_delay_m, row.water_mm) == pytest.approx((2.286, 12.5), abs=1e-3)


def test_a_track_beside_the_model(grid, wayfix):
    said = wayfix("vapour", grid, track(grid, "track.csv", more_mm=5), "-o", "series.csv")
    series = np.genfromtxt("series.csv", delimiter=",", names=True)
    assert series["precipitable_water_mm"] - series["model_precipitable_water_mm"] == pytest.approx(
        [5] * 5, abs=0.03
    )
    assert "No seasonal fit" in said and re.search(r"2024-05-06 +5 +2.318 +2.286", said)


def test_the_seasons_are_found_and_go_into_the_record(grid, wayfix):
    said = wayfix("vapour", year_of_tracks(grid, range(0, 360, 18)), "--record", "weather.json")
    assert [float(term) for term in re.findall(r"(\S+), sigma", said)] == pytest.approx(TERMS_MM, abs=0.15)
    plain, fitted = (
        water_mm(wayfix("vapour", model, *AT, "--date", "2024-05-06")) for model in (grid, "weather.json")
    )
    assert fitted - plain == pytest.approx(np.dot(TERMS_MM, harmonics(NOON_S - J2000_S)), abs=0.4)
    assert "not applied: --place is far" in wayfix(
        "vapour", grid, *grid.parent.glob("day*"), "--place", "52,11,9"
    )


@pytest.mark.parametrize(
    ("days", "terms_mm", "said"),
    [
        (range(0, 200, 10), TERMS_MM, "longest gap: 175"),
        ([91 * (at // 3) + at % 3 for at in range(12)], TERMS_MM, "too few times of the year"),
        (range(0, 360, 30), [0] * 5, "is not applied"),
    ],
)
def test_seasons_that_the_tracks_do_not_show_are_not_applied(grid, wayfix, days, terms_mm, said):
    printed = wayfix("vapour", year_of_tracks(grid, days, terms_mm), "--record", "weather.json")
    assert said in printed and "with the seasonal correction" not in printed


def test_refusals(grid):
    near, far = track(grid, "near.csv"), track(grid, "far.csv", latitude_deg=51.0)
    write_track(grid.parent / "plain.csv", [Solution(NOON_S, 48.0, 11.0, 540.0, "filter", 1.0, 9, (1, 1, 1))])
    written(grid.parent, "cut.json", '["Weather", {"latitude_deg": 4')
    for arguments, said in (
        ([near], "no weather model"),
        ([grid], "--place: is needed"),
        ([grid, near, far, "--record", "w.json"], "tracks of one place"),
        ([grid, "--place", "48,11"], "neither latitude"),
        ([grid, "--place", "nan,11,0"], "neither latitude"),
        ([grid, "--place", "98,11,0"], "neither latitude"),
        ([grid, *AT, "--date", "05/06/2024"], "could be day/month"),
        ([grid, *AT, "-o", "series.csv"], "none is given"),
        ([grid, *AT, "--record", grid], "one of the input files"),
        ([grid, near, "-o", "x", "--record", "x"], "two names"),
        ([grid, "plain.csv"], "only ppp mode"),
        ([grid, track(grid, "short.csv", rows=2)], "lower --settle"),
        (["cut.json", *AT], "not a whole weather record"),
    ):
        assert said in refusal("vapour", *arguments)
