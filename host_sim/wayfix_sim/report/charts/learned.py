"""Biases, wheel scale, mount, delays and ISBs against time."""

import re
from itertools import cycle

from wayfix_sim.report.charts.chart import PALETTE, Chart, Trace, axis, faint, label, time_chart, time_lines
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.run_details import RunDetails

_MOST_CHARTS = 16
_UNIT = re.compile(r"(.*) \(([^()]*)\)")
_FAMILIES = (
    (re.compile(r"(.* bias|.* scale) (forward|right|down)"), r"\1", r"\2"),
    (re.compile(r"mount (pitch|yaw)"), "mount angles", r"\1"),
    (re.compile(r"(.*) delay"), "sensor delays", r"\1"),
)


def _placed(name: str) -> tuple[str, str, str]:
    """The chart's title, its unit, and the line's name."""
    quantity, unit = match.groups() if (match := _UNIT.fullmatch(name)) else (name, "")
    for pattern, title, line in _FAMILIES:
        if match := pattern.fullmatch(quantity):
            return match.expand(title), unit, match.expand(line)
    return quantity, unit, quantity


def charts(found: Findings, details: RunDetails) -> list[Chart]:
    families: dict[tuple[str, str], dict[str, str]] = {}
    for name in details.learned:
        title, unit, line = _placed(name)
        families.setdefault((title, unit), {})[line] = name
    made = [_isbs(found, details)]
    for (title, unit), lines in list(families.items())[:_MOST_CHARTS]:
        traces: list[Trace] = []
        for (line, name), colour in zip(lines.items(), cycle(PALETTE)):
            traces += time_lines(found, details.time_s, details.learned[name][:, 0], line, colour, decimals=6)
        y_axis = axis(unit.replace("s2", "s\u00b2") or "Factor")
        made.append(time_chart([found], title[:1].upper() + title[1:], traces, y_axis))
    return made


def _isbs(found: Findings, details: RunDetails) -> Chart:
    traces: list[Trace] = []
    for (name, rows), colour in zip(details.isb_m.items(), cycle(PALETTE)):
        value_m, sigma_m = rows.T
        margin: Trace = {
            "showlegend": False,
            "legendgroup": label(name),
            "meta": "margin",
        }
        for edge_m in (value_m - sigma_m, value_m + sigma_m):
            traces += time_lines(found, details.time_s, edge_m, name, faint(colour, 0.25), **margin)[:1]
        traces += time_lines(found, details.time_s, value_m, name, colour)
    caption = "Each system against GPS. The faint lines are one standard deviation away."
    chart = time_chart([found], "Inter-system biases", traces, axis("m"), caption)
    chart.layout["showlegend"] = True
    return chart
