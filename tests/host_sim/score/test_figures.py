import math

import pytest
from pyubx2 import GET, UBXMessage

from tests.host_sim.made_up import FIX_HEADER, MONDAY_NOON_TOW, fix_lines, write
from wayfix_sim.errors import InputError
from wayfix_sim.score import Limit, score

TENTHS = [tenth / 10 for tenth in range(1001)]


@pytest.fixture
def files(tmp_path):
    def make(track, reference):
        return write(tmp_path / "track.csv", track), write(tmp_path / "reference.csv", reference)

    return make


def test_figures_of_known_errors(files):
    track = fix_lines(range(101), lambda t: t / 10)
    track = [track[0] + ",bound_h_m"] + [line.removesuffix("0.0") + "-2.0,7.55" for line in track[1:]]
    result = score(*files(track, fix_lines(range(101))))
    h_rms_m = math.sqrt(sum((t / 10) ** 2 for t in range(101)) / 101)
    expected = {
        "coverage_percent": 100,
        "h_rms_m": h_rms_m,
        "h_95_m": 9.5,
        "h_max_m": 10,
        "h_max_tow_s": 100,
        "v_rms_m": 2,
        "rms_3d_m": math.hypot(h_rms_m, 2),
        "mean_north_m": 5,
        "mean_east_m": 0,
        "mean_up_m": -2,
        "within_bound_percent": 7600 / 101,
        "median_bound_m": 7.55,
    }
    assert {name: getattr(result, name) for name in expected} == pytest.approx(expected, abs=1e-4)


def test_coverage_counts_the_whole_reference_and_no_gap_is_bridged(files):
    paths = files(fix_lines([t for t in TENTHS if t <= 50 and not 19.5 < t < 20.5]), fix_lines(range(101)))
    assert (score(*paths).covered, score(*paths).epochs) == (50, 101)
    assert (score(*paths, start=10, end=59).covered, score(*paths, start=10, end=59).epochs) == (40, 50)


def test_a_dense_track_is_interpolated_to_the_reference(files):
    paths = files(
        fix_lines(TENTHS, lambda t: 30 * t), fix_lines([t + 0.04 for t in range(99)], lambda t: 30 * t)
    )
    assert score(*paths).h_max_m < 1e-4


def test_a_sparse_track_gains_nothing_from_interpolation(files):
    result = score(*files(fix_lines(range(101), lambda t: (-1) ** t), fix_lines(TENTHS)))
    assert (result.h_rms_m, result.coverage_percent, result.compared) == pytest.approx(
        (1, 100, 101), abs=1e-4
    )
    rare = score(*files(fix_lines([0.05, 30.05, 60.05]), fix_lines(TENTHS)))
    assert (rare.compared, rare.covered) == (3, 0)


@pytest.mark.parametrize(
    "point", ["0,10,0", (6378137 * math.cos(math.pi / 18), 6378137 * math.sin(math.pi / 18), 0)]
)
def test_a_fixed_point_expects_the_tracks_own_interval(files, point):
    track, _ = files(fix_lines([30, 60, 90, 150, 180], lambda t: 3), [])
    result = score(track, point, start=0, end=270)
    assert (result.covered, result.epochs, result.h_rms_m) == pytest.approx((5, 10, 3), abs=1e-4)
    assert score(track, point).epochs == 6


def test_outages(files):
    result = score(*files(fix_lines(TENTHS, lambda t: t), fix_lines(range(101))), outages=["10:5:40"])
    assert [each.h_max_m for each in result.outages] == pytest.approx([14, 54, 94], abs=1e-3)
    assert result.outage_mean_h_max_m == pytest.approx(54, abs=1e-3)


def test_a_track_that_stops_in_an_outage_has_no_mean_and_misses_the_limit(files):
    result = score(*files(fix_lines(TENTHS[:520]), fix_lines(range(101))), outages=["10:5:40"])
    assert [each.covered for each in result.outages] == [5, 2, 0]
    assert "could not be taken" in Limit.parse("outage=100").miss(result)
    assert Limit.parse("coverage=99").miss(result) and not Limit.parse("H95=0.1").miss(result)


def test_a_point_as_it_is_pasted(files):
    track, _ = files(fix_lines(range(3), lambda t: 3), [])
    assert {score(track, text).h_rms_m for text in ("0,10,0", "(0, 10, 0)", "[0; 10; 0]", " 0  10\t0")} == {
        score(track, (0, 10, 0)).h_rms_m
    }
    for text in ("0,10", ""):
        with pytest.raises(InputError, match="neither ECEF metres nor latitude,longitude,height"):
            score(track, text)


def test_slips_that_would_pass_unseen_get_a_remark(files):
    track, _ = files(fix_lines(range(10)), [])
    same, idle = score(track, track, outages=["500:10"]).remarks
    assert "both the track and the reference" in same and "--outage 500:10 holds none" in idle


def test_no_time_in_common(files):
    with pytest.raises(InputError, match=r"no time in common.*tow 9\.0.*tow 500\.0"):
        score(*files(fix_lines(range(10)), fix_lines(range(500, 510))))


def test_the_share_inside_the_vertical_bound(files):
    header, *rows = fix_lines(range(100))
    rows = [f"{row.removesuffix('0.0')}{-t / 10},1.0,7.45" for t, row in enumerate(rows)]
    result = score(*files([header + ",bound_h_m,bound_v_m", *rows], fix_lines(range(100))))
    assert (result.within_bound_v_percent, result.median_bound_v_m) == (75, 7.45)
    assert Limit.parse("vwithin=99").miss(result) == "vwithin is 75.00%, below 99%"
    assert score(*files(fix_lines(range(100)), fix_lines(range(100)))).within_bound_v_percent is None


def test_a_wild_row_costs_no_time_with_a_repeating_outage(files):
    reference = fix_lines([*range(101), 200 * 604800])
    result = score(*files(fix_lines(range(101)), reference), outages=["10:1:2"])
    assert [each.start_tow_s for each in result.outages] == [*range(10, 101, 2), 0]


def test_a_dead_reckoning_receiver_as_the_reference(tmp_path):
    """It drives through a tunnel, and its heading passes north."""
    log, rows = b"", [FIX_HEADER + ",status,bound_h_m,satellites,roll_deg,pitch_deg,heading_deg"]
    for second in range(10):
        fields = {"iTOW": (MONDAY_NOON_TOW + second) * 1000, "year": 2024, "month": 5, "day": 6, "hour": 12}
        fields |= dict.fromkeys(["validDate", "validTime", "gnssFixOK"], 1) | {"lon": 10.0}
        fields |= dict.fromkeys(["vehRollValid", "vehPitchValid", "vehHeadingValid"], 1)
        fields |= {"fixType": 1 if 3 <= second < 8 else 4, "vehHeading": (355.0 + second) % 360}
        log += UBXMessage("NAV", "NAV-PVAT", GET, **fields).serialize()
    for step in range(33):
        place = fix_lines([MONDAY_NOON_TOW + 0.3 * step - 0.1], lambda _: 3.0)[1]
        rows.append(f"{place},filter,5,8,0.5,-1,{(356.9 + 0.3 * step) % 360:.3f}")
    (reference := tmp_path / "f9r.ubx").write_bytes(log)
    result = score(write(tmp_path / "track.csv", rows), reference, outages=[f"{MONDAY_NOON_TOW + 3}:5"])
    assert (result.covered, result.outages[0].epochs, result.h_rms_m) == (10, 5, pytest.approx(3))
    assert (result.roll_rms_deg, result.pitch_rms_deg, result.heading_rms_deg) == pytest.approx(
        (0.5, 1, 2), abs=1e-3
    )
    assert result.remarks == [f"{reference}: dead-reckoned fixes kept: 5"]


def moving(path, turned_deg=0.0, faster_mps=0.0, status=lambda t: "filter", north_m=lambda t: 0, track=True):
    """Its heading passes north. It is aligned from 20 s on."""
    header, *rows = fix_lines(range(100), north_m)
    header += ",velocity_north_mps,velocity_east_mps,velocity_down_mps,roll_deg,pitch_deg,heading_deg"
    for t in range(100):
        attitude = f"1,2,{(300 + t + turned_deg) % 360}" if t >= 20 else ",,"
        rows[t] += f",{faster_mps},0,0,{attitude}" + f",{status(t)},5" * track
    return write(path, [header + ",status,bound_h_m" * track, *rows])


@pytest.mark.parametrize("is_track", [True, False])
def test_headings_turned_by_five_degrees_miss_the_limit(tmp_path, is_track):
    reference = moving(tmp_path / "reference.csv", track=is_track)
    result = score(moving(tmp_path / "turned.csv", 5, 0.25), reference)
    assert Limit.parse("heading=1").miss(result) == "heading is 5.000 deg, above 1 deg"
    assert Limit.parse("velocity=0.1").miss(result) == "velocity is 0.250 m/s, above 0.1 m/s"
    assert not any(Limit.parse(text).miss(result) for text in ("roll=0.01", "pitch=0.01", "h95=0.01"))
    assert not Limit.parse("heading=1").miss(score(moving(tmp_path / "same.csv"), reference))


def test_fixes_and_the_time_to_start(tmp_path):
    track = moving(
        tmp_path / "a.csv", status=lambda t: "fixed" if t >= 40 else "float", north_m=lambda t: t > 96
    )
    result = score(track, write(tmp_path / "reference.csv", fix_lines(range(120))), start=10)
    assert (result.fixed_percent, result.wrong_fixes) == (pytest.approx(100 * 60 / 110), 3)
    assert (result.first_position_s, result.alignment_s, result.referenced_percent) == (0, 10, 100)
    assert Limit.parse("wrong-fixes=0").miss(result) == "wrongfixes is 3, above 0"
    assert "could not be taken" in Limit.parse("heading=1").miss(result)
    late = score(write(tmp_path / "late.csv", fix_lines(range(7, 100))), track)
    assert (late.first_position_s, late.alignment_s, late.fixed_percent) == (7, None, None)


def test_a_course_beside_a_speed_is_no_heading(tmp_path):
    header, *rows = fix_lines(range(100))
    reference = write(tmp_path / "r.csv", [header + ",speed_mps,heading", *(row + ",1,0" for row in rows)])
    result = score(moving(tmp_path / "a.csv"), reference)
    assert (result.heading_rms_deg, result.velocity_rms_mps) == (None, 1)
