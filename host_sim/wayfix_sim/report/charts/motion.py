"""Speed and height."""

from collections.abc import Sequence

from wayfix_sim.report.charts.chart import (
    TRACK_COLOURS,
    Chart,
    Trace,
    axis,
    time_chart,
    time_lines,
    track_line,
)
from wayfix_sim.report.findings import Findings


def charts(findings: Sequence[Findings]) -> list[Chart]:
    speeds: list[Trace] = []
    heights: list[Trace] = []
    for found, colour in zip(findings, TRACK_COLOURS, strict=False):
        track, line = found.track, track_line(findings, found)
        speeds += time_lines(
            found, track.time_s, 3.6 * track.speed_mps, found.name, colour, decimals=2, line=line
        )
        heights += time_lines(found, track.time_s, track.height_m, found.name, colour, line=line)
    return [
        time_chart(findings, "Speed", speeds, axis("km/h", rangemode="tozero")),
        time_chart(findings, "Height above the ellipsoid", heights, axis("m")),
    ]
