import numpy as np
import pytest

from tests.host_sim.report.tracks import START_S, TOW, add_details, write_drive, write_truth
from wayfix_sim.errors import InputError
from wayfix_sim.outages import Outage
from wayfix_sim.report import report
from wayfix_sim.report.charts.chart import time_lines
from wayfix_sim.report.findings import gather
from wayfix_sim.report.sections import arrange
from wayfix_sim.report.verdict import judge
from wayfix_sim.report.wording import percent


@pytest.fixture
def track(tmp_path):
    return write_drive(tmp_path / "track.csv")


@pytest.fixture
def truth(tmp_path):
    return write_truth(tmp_path / "truth.csv")


def said(findings):
    verdict = judge(findings)
    return [" ".join(" ".join(part).split()) for part in (verdict.sentences, verdict.attention)]


def cards(findings):
    return {card.title: card for section in arrange(findings) for card in section.cards}


def test_an_outage_is_found_from_the_status_and_its_drift_leaves_out_the_first_error(track, truth):
    findings = gather([track], truth)
    (row,) = findings[0].outages
    assert (row.start_s - START_S, row.end_s - START_S, row.distance_m) == pytest.approx((40, 60, 200))
    assert (row.h_max_m, row.drift_m, row.drift_percent) == pytest.approx((2.48, 1.98, 1), abs=0.005)
    sentences, attention = said(findings)
    assert "outage of 20 s; there the error reached 2.48 m, and drift was 1.98 m, or 1.00%" in sentences
    assert "2.48 m off at worst (tow 129660)" in sentences
    assert not attention


@pytest.mark.parametrize(
    ("withheld", "spans"),
    [
        (Outage(START_S + 38.5, 21.5), [(38.5, 60, True)]),
        (Outage(START_S + 10, 5, 35), [(10, 15, True), (40, 60, False), (80, 85, True)]),
    ],
)
def test_no_outage_is_counted_twice(track, withheld, spans):
    (found,) = gather([add_details(track, outages=[withheld])], None)
    assert [(row.start_s - START_S, row.end_s - START_S, row.is_withheld) for row in found.outages] == spans


def test_nothing_is_drawn_or_scored_across_a_gap_in_the_reference(track, tmp_path):
    findings = gather([track], write_truth(tmp_path / "truth.csv", missing=(30, 50)))
    (row,) = findings[0].outages
    assert (row.drift_m, round(row.scored_percent)) == (None, 50)
    assert "missing for 20% of the track" in said(findings)[0]
    shown = cards(findings)
    error_s = shown["Horizontal error and its bound"].traces[-1]["x"]
    assert error_s[error_s.index(None) - 1 :][:3] == [TOW + 29.8, None, TOW + 50]
    north_m = shown["Track"].traces[0]["y"]
    assert north_m[north_m.index(None) - 1 :][:3:2] == pytest.approx([298, 500], rel=0.005)


def test_what_needs_attention_is_named(tmp_path, truth):
    seconds = [tick / 10 for tick in range(1000) if not 700 <= tick < 800]
    track = write_drive(tmp_path / "a.csv", lambda t: 9 + 0.3 * (t - 40) * (40 <= t < 60), seconds)
    attention = said(gather([add_details(track)], truth))[1]
    for words in (
        "bound held only 0.0%",
        "at only 90.0% of the reference's epochs",
        "steady offset",
        "a gap of 10 s, from tow 129670",
        "3.0% from tow 129640",
        "20% of the code measurements were rejected",
        "wheel scale ended at 1.080",
        "At tow 129605: code",
    ):
        assert words in attention


def test_two_tracks_are_compared_where_both_have_positions(track, truth, tmp_path):
    short = write_drive(tmp_path / "short.csv", lambda _: 0.8, [tick / 10 for tick in range(300)])
    findings = gather([short, track], truth)
    assert findings[0].score.h_95_m < findings[1].score.h_95_m
    sentences = said(findings)[0]
    assert sentences.startswith("track.csv is the more accurate")
    assert "typically 0.30 m apart" in sentences
    assert "Distance between the tracks" in cards(gather([short, track], None))


def test_a_bare_track_gives_what_it_can(track):
    findings = gather([track], None, start=TOW + 30, end=TOW + 50)
    assert "There is no reference" in said(findings)[0]
    shown = cards(findings)
    assert {"Track", "Error bound", "Speed", "Without GNSS", "Satellites used"} <= set(shown)
    assert shown["Speed"].traces[0]["x"][::200] == [TOW + 30, TOW + 50]
    assert "track.csv.details.gz, which wayfix replay writes" in shown["Files and events"].rows[0][1]


def test_satellites_below_the_mask_are_not_shown_as_rejected(track):
    residuals = cards(gather([add_details(track)], None))["Code residuals"]
    assert [trace["name"] for trace in residuals.traces] == ["used"]


@pytest.mark.parametrize("reference", [None, "45.8366,11.4592,0"])
@pytest.mark.parametrize(("name", "seconds"), [("a.csv", [1]), ("a.csv", [45, 46]), ("a.pos", [1, 2, 50])])
def test_the_smallest_tracks_and_other_programs_files(tmp_path, name, seconds, reference):
    track = add_details(write_drive(tmp_path / name, seconds=seconds), seconds=seconds)
    assert report(track, tmp_path / "report.html", reference=reference).sentences
    assert report([track, track], tmp_path / "report.html", reference=reference).sentences


def test_thinning_keeps_a_single_spike(track):
    time_s, values = START_S + np.arange(360_000) / 10, np.ones(360_000)
    values[123_457] = 50
    (line,) = time_lines(gather([track], None)[0], time_s, values, "error", "#000000")
    assert len(line["y"]) < 4100
    assert line["x"][line["y"].index(50)] == TOW + 12345.7


def test_a_share_is_never_rounded_up_to_a_promise():
    assert [percent(value) for value in (98.97, 99.0, 99.99, 100)] == ["98.9%", "99.0%", "99.9%", "100.0%"]


@pytest.mark.parametrize(
    ("count", "output", "options", "message"),
    [
        (3, "a.html", {}, "one track, or two"),
        (1, "track.csv", {}, "name the output .html"),
        (1, "a.html", {"reference": "gone.csv"}, "gone.csv: cannot be read"),
        (1, "a.html", {"start": TOW + 500}, "no rows within --from and --to"),
        (1, "a.html", {"tile_url": "javascript:{z}{x}{y}"}, "--tile-url"),
    ],
)
def test_bad_input_writes_nothing(track, tmp_path, count, output, options, message):
    with pytest.raises(InputError, match=message):
        report([track] * count, tmp_path / output, **options)
    assert list(tmp_path.iterdir()) == [track]


def test_the_report_says_which_fault_began_and_ended_when(tmp_path, truth):
    def faults(second):
        return "wheel-stuck " * (10 <= second < 20 or 45 <= second < 50) + "imu-<i>" * (second >= 15)

    findings = gather([write_drive(tmp_path / "faulty.csv", faults=faults)], truth)
    rows = [[" ".join(cell.split()) for cell in row] for row in cards(findings)["Distrusted sensors"].rows]
    assert rows == [
        ["wheel-stuck", "129610.0", "11:59:52", "129620.0", "10 s", "3.00 m", "0.50 m"],
        ["imu-<i>", "129615.0", "11:59:57", "not ended", "85 s", "3.00 m", "2.48 m"],
        ["wheel-stuck", "129645.0", "12:00:27", "129650.0", "5.0 s", "3.00 m", "1.50 m"],
    ]
    assert "wheel-stuck from tow 129610 to tow 129620, and 1 more time: 15 s in all." in said(findings)[1]
    report(tmp_path / "faulty.csv", tmp_path / "report.html")
    assert "imu-<i>" not in (tmp_path / "report.html").read_text()
