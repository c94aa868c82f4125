"""The report's figures and tables, as text."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wayfix_sim.report.fault_rows import FaultRow
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.outage_rows import OutageRow
from wayfix_sim.report.pairing import differences
from wayfix_sim.report.run_details import RunDetails
from wayfix_sim.report.stretches import Stretch, wide_bound_m
from wayfix_sim.report.track_data import DEAD_RECKONING
from wayfix_sim.report.wording import NOT_KNOWN, duration, metres, percent

FIGURE_TITLES = {
    "h_rms_m": "H rms",
    "h_95_m": "H 95%",
    "h_max_m": "H max",
    "v_rms_m": "Vertical rms",
    "rms_3d_m": "3D rms",
    "mean_north_m": "Mean north",
    "mean_east_m": "Mean east",
    "mean_up_m": "Mean up",
    "coverage_percent": "Coverage",
    "within_bound_percent": "Within bound",
    "median_bound_m": "Median bound",
    "within_bound_v_percent": "Within vertical bound",
    "median_bound_v_m": "Median vertical bound",
    "outage_mean_h_max_m": "Outage mean",
    "heading_rms_deg": "Heading rms",
    "roll_rms_deg": "Roll rms",
    "pitch_rms_deg": "Pitch rms",
    "velocity_rms_mps": "Velocity rms",
    "fixed_percent": "Fixed",
    "wrong_fixes": "Wrong fixes",
    "first_position_s": "First position after",
    "alignment_s": "Aligned after",
    "referenced_percent": "Has a reference",
}
_MOST_ROWS = 200
_MOST_STRETCHES = 30
_MOST_STATUSES = 10


@dataclass
class Table:
    title: str
    head: list[str]
    rows: list[list[str]]
    caption: str = ""
    size: str = "wide"  # as a chart's
    is_prose: bool = False
    spans: list[tuple[float, float]] = field(default_factory=list)  # of each row, in seconds of week


def figure_text(key: str, value: float | None) -> str:
    if value is None:
        return NOT_KNOWN
    unit = key.rpartition("_")[2]
    if unit in ("deg", "mps"):
        return f"{value:.2f}\u00b0" if unit == "deg" else f"{value:.3f}\u00a0m/s"
    if unit == "s":
        return duration(value)
    return percent(value) if unit == "percent" else metres(value) if unit == "m" else f"{value:,.0f}"


def headline_figures(found: Findings) -> list[tuple[str, str]]:
    track, figures = found.track, []
    if found.score:
        keys = ("h_95_m", "h_max_m", "within_bound_percent", "coverage_percent")
        figures += [(FIGURE_TITLES[key], figure_text(key, getattr(found.score, key))) for key in keys]
        if drifts_m := [row.drift_m for row in found.outages if row.drift_m is not None]:
            figures.append(("Largest drift", metres(max(drifts_m))))
    elif np.isfinite(track.bound_m).any():
        figures.append(("Median bound", metres(float(np.nanmedian(track.bound_m)))))
        figures.append(("Largest bound", metres(float(np.nanmax(track.bound_m)))))
        figures.append(("Dead reckoning", percent(100 * float(np.mean(track.status == DEAD_RECKONING)))))
    figures.append(("Duration", duration(track.time_s[-1] - track.time_s[0])))
    is_moving = np.isfinite(track.speed_mps).any() and track.series.interval_s < 2
    figures.append(
        ("Distance", metres(track.distance_m())) if is_moving else ("Rows", f"{len(track.time_s):,}")
    )
    return [figure for figure in figures if figure[1] != NOT_KNOWN]


def figures_table(findings: Sequence[Findings]) -> Table:
    rows = [
        [title, *(figure_text(key, getattr(found.score, key, None)) for found in findings)]
        for key, title in FIGURE_TITLES.items()
        if "fix" not in key or any(found.score and found.score.fixed_percent for found in findings)
    ]
    rows = [row for row in rows if set(row[1:]) != {NOT_KNOWN}]
    caption = "Each track over its own span." if len(findings) > 1 else ""
    return Table("Figures", ["", *(found.name for found in findings)], rows, caption, "tall")


def outage_table(found: Findings, title: str) -> Table:
    columns = {
        "Start (tow)": [f"{row.start_s - found.week_start_s:.1f}" for row in found.outages],
        "UTC": [found.utc(row.start_s) for row in found.outages],
        "Length": [duration(row.end_s - row.start_s) for row in found.outages],
        "Distance": [metres(row.distance_m) for row in found.outages],
        "Drift": [metres(row.drift_m) for row in found.outages],
        "Drift / distance": [percent(row.drift_percent, 2) for row in found.outages],
        "Largest H": [metres(row.h_max_m) for row in found.outages],
        "Largest bound": [metres(row.bound_m) for row in found.outages],
        "Scored": [percent(row.scored_percent, 0) for row in found.outages],
        "GNSS was": ["withheld" if row.is_withheld else "lost" for row in found.outages],
    }
    columns = {head: cells for head, cells in columns.items() if set(cells) - {NOT_KNOWN}}
    caption = "Drift needs a reference."
    if any(row.h_max_m is not None for row in found.outages):
        caption = (
            "Drift is how far the error got from what it was at the outage's start. Scored is the share "
        )
        caption += "of the outage in which both the track and the reference have positions."
        largest_m = [row.h_max_m for row in found.outages if row.is_withheld and row.h_max_m is not None]
        if len(largest_m) > 1:
            mean = metres(float(np.mean(largest_m)))
            caption += f" Over {len(largest_m)} withheld outages, the mean of the largest H is {mean}."
    elif found.score:
        caption = "Nothing could be scored in them: the track or the reference has no positions there."
    if len(found.outages) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(found.outages)}."
    rows = [list(row) for row in zip(*columns.values(), strict=True)][:_MOST_ROWS]
    return Table(title, list(columns), rows, caption, spans=_spans(found, found.outages))


def fault_table(found: Findings, title: str) -> Table:
    rows = [
        [
            row.name,
            f"{row.start_s - found.week_start_s:.1f}",
            found.utc(row.start_s),
            f"{row.end_s - found.week_start_s:.1f}" if row.has_ended else "not ended",
            duration(row.end_s - row.start_s),
            metres(row.bound_m),
            *([metres(row.h_max_m)] if found.score else []),
        ]
        for row in found.faults[:_MOST_ROWS]
    ]
    head = ["Fault", "Began (tow)", "UTC", "Ended (tow)", "Length", "Largest bound"]
    caption = "What the navigator distrusted. A name begins with the sensor that it blames."
    if len(found.faults) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(found.faults)}."
    return Table(
        title, head + ["Largest H"] * bool(found.score), rows, caption, spans=_spans(found, found.faults)
    )


def _spans(found: Findings, rows: Sequence[OutageRow | FaultRow | Stretch]) -> list[tuple[float, float]]:
    return [
        (round(row.start_s - found.week_start_s, 2), round(row.end_s - found.week_start_s, 2)) for row in rows
    ]


def _stretch_table(
    findings: Sequence[Findings], stretches: list[Stretch], title: str, peak: str, caption: str
) -> Table:
    first, scored = findings[0], [found for found in findings if found.comparison]
    shown = sorted(
        sorted(stretches, key=lambda each: -each.peak_m)[:_MOST_STRETCHES], key=lambda each: each.start_s
    )
    rows = [
        [
            f"{each.start_s - first.week_start_s:.1f}",
            first.utc(each.start_s),
            duration(each.end_s - each.start_s),
            metres(each.peak_m),
            *(metres(each.largest_error_m(found.comparison)) for found in scored),
        ]
        for each in shown
    ]
    errors = ["Largest H" + f": {found.name}" * (len(findings) > 1) for found in scored]
    if len(stretches) > len(shown):
        caption += f" These are the largest {len(shown)} of {len(stretches)}."
    return Table(
        title, ["Start (tow)", "UTC", "Length", peak, *errors], rows, caption, spans=_spans(first, shown)
    )


def wide_table(found: Findings, title: str) -> Table:
    caption = f"Where the navigator's own bound is over {metres(wide_bound_m(found.track))}."
    return _stretch_table([found], found.wide, title, "Largest bound", caption)


def difference_table(findings: Sequence[Findings]) -> Table:
    threshold_m, stretches = differences(*findings) if len(findings) == 2 else (0.0, [])
    caption = f"Where the tracks are over {metres(threshold_m)} apart."
    return _stretch_table(findings, stretches, "Where they differ", "Furthest apart", caption)


def aid_table(details: RunDetails) -> Table:
    rows = [
        [name, f"{sum(totals):,}", *(percent(100 * count / sum(totals)) for count in totals)]
        for name, totals in details.totals.items()
        if sum(totals)
    ]
    head = ["Aid", "Count", "Used", "Down-weighted", "Rejected"]
    return Table("Measurements by aid", head, rows, "", size="")


def run_table(found: Findings, title: str) -> Table:
    rows = [["Note", text] for text in (found.score or found.track.series).remarks]
    if details := found.details:
        rows = [["Replay", details.choice], ["Files", ", ".join(details.files)], *rows]
        rows += [["Note", text] for text in details.notes + details.remarks]
        rows += [["Counted", f"{phrase}: {count:,}"] for phrase, count in details.counts.items()]
        rows += [[found.tow(time_s), text] for time_s, text in details.events]
    else:
        rows.append(["Note", f"The sky, the aids and what was learned are not shown: {found.no_details}."])
    statuses = Counter(found.track.status).most_common(_MOST_STATUSES)
    rows.append(["Rows", ", ".join(f"{status} {count:,}" for status, count in statuses)])
    if found.score:
        rows.append(["Scored", f"{found.score.compared:,} times, {found.score.method}"])
    return Table(title, [], rows[:_MOST_ROWS], is_prose=True)
