"""What all charts share. Their looks are set once, in templates/report.js."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wayfix_sim.report.findings import Findings
from wayfix_sim.report.outage_rows import OutageRow
from wayfix_sim.report.rendering import printable
from wayfix_sim.report.stretches import Stretch
from wayfix_sim.report.track_data import gaps_before
from wayfix_sim.score.series import Floats

Trace = dict[str, Any]

TRACK_COLOURS = ("#1f66d1", "#7a1fa2")
_UNDER_COLOUR = "#74a9f0"
PALETTE = ("#1f66d1", "#e8730c", "#0b8a5f", "#c2589b", "#0e9bb0", "#a3a70f", "#6b7686", "#9333b8")
GREY, RED = "#8a94a3", "#c93434"
_BUCKETS = 2000
_MOST_SHADED = 200


@dataclass
class Chart:
    title: str
    traces: list[Trace]
    layout: dict[str, Any]
    caption: str = ""
    kind: str = "time"  # or "plain", "sky" or "map"; time charts zoom together
    size: str = ""  # or "wide" or "tall"
    extras: dict[str, Any] = field(default_factory=dict)

    def figure(self) -> dict[str, Any]:
        return {"kind": self.kind, "data": self.traces, "layout": self.layout, **self.extras}


def label(text: str) -> str:
    """Plotly reads tags in its labels, and placeholders in some."""
    return html.escape(printable(text), quote=False).replace("%{", "%&#123;")


def listed(values: Floats, decimals: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in np.round(values, decimals).tolist()]


def faint(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{opacity})"


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **options}


def broken(values: Floats, runs: NDArray[np.int_]) -> Floats:
    """With a NaN wherever the run changes, which lifts the pen."""
    return np.insert(values, np.flatnonzero(np.diff(runs)) + 1, math.nan)


def time_lines(
    found: Findings,
    time_s: Floats,
    values: Floats,
    name: str,
    colour: str,
    *,
    decimals: int = 3,
    **style: Any,
) -> list[Trace]:
    """A line that is not drawn across gaps, thinned so that its peaks and troughs stay."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return []
    runs = np.cumsum(gaps_before(time_s, 1.9) | ~is_known).astype(int)[is_known]
    tow_s, values = time_s[is_known] - found.week_start_s, values[is_known]
    buckets = np.floor((tow_s - tow_s[0]) / max(np.ptp(tow_s), 1e-9) * _BUCKETS) + runs * (_BUCKETS + 1)
    order = np.lexsort((values, buckets))
    firsts = np.flatnonzero(np.diff(buckets, prepend=-1))
    kept = np.union1d(order[firsts], order[np.append(firsts[1:], len(order)) - 1])
    tow_s, values, runs = tow_s[kept], values[kept], runs[kept]
    shared = {"name": label(name), "legendgroup": label(name)}
    line = {"color": colour, "width": 1.4} | style.pop("line", {})
    x, y = broken(tow_s, runs), broken(values, runs)
    traces = [shared | {"x": listed(x, 2), "y": listed(y, decimals), "mode": "lines", "line": line} | style]
    is_alone = np.bincount(runs)[runs] == 1  # a line of one point would not show
    if is_alone.any():
        dots = {"x": listed(tow_s[is_alone], 2), "y": listed(values[is_alone], decimals), "mode": "markers"}
        traces.append(
            shared
            | dots
            | {
                "marker": {"color": colour, "size": 2.5},
                "showlegend": False,
                **{key: style[key] for key in ("meta",) if key in style},
            }
        )
    return traces


def time_chart(
    findings: Sequence[Findings], title: str, traces: list[Trace], y_axis: dict[str, Any], caption: str = ""
) -> Chart:
    """Outages are shaded and wide bounds marked. Charts whose titles agree up to a colon share a y range."""
    extras = {
        "outages": _longest([(found, row) for found in findings for row in found.outages]),
        "wide": _longest([(found, row) for found in findings for row in found.wide]),
        "scale": title.partition(":")[0],
    }
    layout = {"yaxis": y_axis} | ({"showlegend": True} if len(findings) > 1 else {})
    return Chart(title, traces, layout, caption, extras=extras)


def _longest(rows: Sequence[tuple[Findings, OutageRow | Stretch]]) -> list[tuple[float, float]]:
    spans = {
        (round(row.start_s - found.week_start_s, 2), round(row.end_s - found.week_start_s, 2))
        for found, row in rows
    }
    return sorted(spans, key=lambda span: span[0] - span[1])[:_MOST_SHADED]


def track_line(findings: Sequence[Findings], found: Findings) -> Trace:
    """Of two tracks the first is drawn broad and light, so that it shows where the second lies on it."""
    return {"width": 3.6, "color": _UNDER_COLOUR} if len(findings) > 1 and found is findings[0] else {}
