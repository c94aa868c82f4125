"""How each kind of measurement fared."""

import math
from itertools import cycle

import numpy as np

from wayfix_sim.report.charts.chart import PALETTE, Chart, Trace, axis, time_chart, time_lines
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.run_details import RunDetails
from wayfix_sim.score.series import Floats

_STEPS = 150


def charts(found: Findings, details: RunDetails) -> list[Chart]:
    ratios: list[Trace] = []
    rejections: list[Trace] = []
    for (name, rows), colour in zip(details.aids.items(), cycle(PALETTE)):
        line = {"width": 1}
        ratios += time_lines(
            found, details.time_s, rows[:, 3], name, colour, decimals=2, line=line, opacity=0.8
        )
        time_s, shares = _rejected_percent(details.time_s, rows[:, :3])
        rejections += time_lines(found, time_s, shares, name, colour, decimals=1)
    caption = "The largest innovation between two snapshots, in standard deviations. Under 3 is as expected. "
    caption += "Code and Doppler count as they were weighted, so rejected ones do not show."
    residuals = time_chart(
        [found], "Residuals by aid", ratios, axis("Test ratio", rangemode="tozero"), caption
    )
    residuals.size = "wide"
    y_axis = axis("Rejected (%)", rangemode="tozero")
    return [time_chart([found], "Rejections by aid", rejections, y_axis), residuals]


def _rejected_percent(time_s: Floats, totals: Floats) -> tuple[Floats, Floats]:
    stride = max(len(time_s) // _STEPS, 1)
    counts = np.diff(np.nan_to_num(totals[::stride]), axis=0)
    every = counts.sum(axis=1)
    middles_s = (time_s[::stride][1:] + time_s[::stride][:-1]) / 2
    return middles_s, 100 * counts[:, 2] / np.where(every > 0, every, math.nan)
