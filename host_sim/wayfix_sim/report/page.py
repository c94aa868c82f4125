"""Puts a report together."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wayfix.geodesy.timescales import GPS_EPOCH_UNIX_S, leap_seconds
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text, refuse_to_overwrite
from wayfix_sim.report import tables
from wayfix_sim.report.charts.chart import Chart
from wayfix_sim.report.charts.timeline import timeline
from wayfix_sim.report.findings import Findings, gather
from wayfix_sim.report.rendering import plotly_script, render
from wayfix_sim.report.sections import arrange
from wayfix_sim.report.tiles import Tiles
from wayfix_sim.report.verdict import Verdict, judge
from wayfix_sim.score.reference import Reference
from wayfix_sim.times import describe_time

PathLike = str | os.PathLike[str]


def report(
    tracks: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    reference: Reference | None = None,
    start: str | float | None = None,
    end: str | float | None = None,
    outages: Sequence[str] = (),
    title: str | None = None,
    tiles: bool = False,
    tile_url: str | None = None,
) -> Verdict:
    """What `wayfix report` does. Raises InputError, and then leaves an existing output as it was."""
    paths = [Path(tracks)] if isinstance(tracks, str | os.PathLike) else list(map(Path, tracks))
    if len(paths) not in (1, 2):
        raise InputError(
            "report", f"takes one track, or two to compare, not {len(paths)}; for more, use batch"
        )
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(output, "a report is a web page; name the output .html")
    refuse_to_overwrite(Path(output), [*paths, Path(str(reference))])
    street_map = Tiles.parse(tile_url, tiles)
    return write_page(
        Path(output), gather(paths, reference, start, end, outages), title=title, tiles=street_map
    )


def write_page(
    output: Path,
    findings: Sequence[Findings],
    *,
    title: str | None = None,
    alerts: Sequence[str] = (),
    tiles: Tiles | None = None,
    plotly_url: str | None = None,
    index_url: str | None = None,
) -> Verdict:
    """With `plotly_url`, the page loads that script rather than hold it. `index_url` is its batch's."""
    verdict, sections = judge(findings, alerts), arrange(findings)
    charts = [card for section in sections for card in section.cards if isinstance(card, Chart)]
    page = render(
        "report.html",
        title=title or " against ".join(found.name for found in findings),
        start=describe_time(min(found.track.time_s[0] for found in findings)),
        verdict=verdict,
        headlines=[(found.name, tables.headline_figures(found)) for found in findings],
        sections=sections,
        figures=[chart.figure() for chart in charts],
        drive=_drive(findings),
        tiles=tiles or Tiles.parse(None, False),
        plotly_url=plotly_url,
        index_url=index_url,
        plotly=None if plotly_url else plotly_script(),
    )
    with atomic_text(output) as stream:
        stream.write(page)
    return verdict


def _drive(findings: Sequence[Findings]) -> dict[str, Any]:
    """What all charts share, for the page's scripts."""
    tracks, first = [timeline(found) for found in findings], findings[0]
    first_s, last_s = min(each["tow"][0] for each in tracks), max(each["tow"][-1] for each in tracks)
    week_unix_s = GPS_EPOCH_UNIX_S + first.week_start_s - leap_seconds(float(first.track.time_s[0]))
    return {"tracks": tracks, "span": [first_s, max(last_s, first_s + 1)], "weekUnix": week_unix_s}
