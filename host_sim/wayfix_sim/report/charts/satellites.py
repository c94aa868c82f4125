"""The sky, signal strength and code residuals."""

import math

import numpy as np

from wayfix_sim.report.charts.chart import (
    PALETTE,
    RED,
    Chart,
    Trace,
    axis,
    faint,
    label,
    listed,
    time_chart,
    time_lines,
)
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.run_details import RunDetails
from wayfix_sim.score.series import Floats

_AZIMUTH, _ELEVATION, _CN0, _RESIDUAL, _TRUST = range(5)
_SYSTEMS = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "R": "GLONASS", "J": "QZSS"}
_MOST_SKY_POINTS = 8000
_MOST_COLUMNS = 600
_MOST_RESIDUALS = 2500  # of each outcome
_MOST_LABELS = 70
_LONGEST_STEP_DEG = 15


def charts(found: Findings) -> list[Chart]:
    track, made = found.track, []
    if (track.satellites > 0).any():
        used = time_lines(found, track.time_s, track.satellites, "used", PALETTE[0], line={"shape": "hv"})
        made.append(time_chart([found], "Satellites used", used, axis("Satellites", rangemode="tozero")))
    if found.details and found.details.sky:
        made = [
            _sky_plot(found, found.details),
            *made,
            _residuals(found, found.details),
            _strengths(found, found.details),
        ]
    return made


def _spread(rows: Floats, most: int) -> Floats:
    return rows[:: max(math.ceil(len(rows) / most), 1)]


def _sky_plot(found: Findings, details: RunDetails) -> Chart:
    seen = {name: rows for name, rows in sorted(details.sky.items()) if (rows[:, _ELEVATION] > 0).any()}
    is_labelled, traces = len(seen) <= _MOST_LABELS, []
    tow_s, most = details.time_s - found.week_start_s, _MOST_SKY_POINTS // max(len(seen), 1)
    for letter in dict.fromkeys(name[:1] for name in seen):
        paths = {
            label(name): _path(np.column_stack((rows[:, :2], tow_s)), most)
            for name, rows in seen.items()
            if name[:1] == letter
        }
        colour = PALETTE[list(_SYSTEMS).index(letter) if letter in _SYSTEMS else -2]
        shared: Trace = {"type": "scatterpolar", "name": label(_SYSTEMS.get(letter, letter))}
        shared["legendgroup"] = shared["name"]
        shared["hovertemplate"] = "%{text}: azimuth %{theta}, elevation %{r}\u00b0<extra></extra>"
        trails = _polar(np.concatenate(list(paths.values())))
        trails["text"] = [name for name, rows in paths.items() for _ in rows]
        line = {"color": colour, "width": 2 if is_labelled else 0.7}
        traces.append(shared | trails | {"mode": "lines", "line": line, "showlegend": not is_labelled})
        if is_labelled:
            ends = _polar(np.array([rows[-2] for rows in paths.values()]))
            ends |= {"text": list(paths), "textposition": "top center", "textfont": {"size": 9}}
            traces.append(shared | ends | {"mode": "markers+text", "marker": {"color": colour, "size": 8}})
    step_s = float(np.median(np.diff(tow_s))) if len(tow_s) > 1 else 1.0
    reach_s = step_s * math.ceil(len(tow_s) / most)  # a satellite in view has a point this near any time
    caption = (
        "Each satellite's path"
        + " in the span shown."
        + " Dots show the sky at the cursor, or where each was last seen." * is_labelled
    )
    return Chart("Sky plot", traces, {"showlegend": True}, caption, "sky", "tall", {"reach": reach_s})


def _path(rows: Floats, most: int) -> Floats:
    """Azimuth, elevation and time, with a NaN after each pass."""
    path = _spread(rows[rows[:, _ELEVATION] > 0][::-1], most)[::-1]
    flat = (90 - path[:, _ELEVATION]) * np.exp(1j * np.radians(path[:, _AZIMUTH]))
    ends = np.flatnonzero(np.abs(np.diff(flat)) > _LONGEST_STEP_DEG) + 1
    return np.insert(path, np.append(ends, len(path)), math.nan, axis=0)


def _polar(rows: Floats) -> Trace:
    return {
        "theta": listed(rows[:, _AZIMUTH], 2),
        "r": listed(rows[:, _ELEVATION], 2),
        "customdata": listed(rows[:, 2], 1),
    }


def _strengths(found: Findings, details: RunDetails) -> Chart:
    names = [name for name in sorted(details.sky) if np.isfinite(details.sky[name][:, _CN0]).any()]
    if not names or len(details.time_s) < 2:
        return Chart("", [], {})
    # On an even grid, since a heat map would stretch its cells across a gap.
    time_s, usual_s = details.time_s, float(np.median(np.diff(details.time_s)))
    grid_s = np.linspace(time_s[0], time_s[-1], min(len(time_s), _MOST_COLUMNS))
    nearest = np.round(np.interp(grid_s, time_s, np.arange(len(time_s)))).astype(int)
    is_near = np.abs(time_s[nearest] - grid_s) <= usual_s
    trace = {
        "type": "heatmap",
        "x": listed(grid_s - found.week_start_s, 2),
        "y": list(map(label, names)),
        "z": [listed(np.where(is_near, details.sky[name][nearest, _CN0], math.nan), 0) for name in names],
        "zmin": 20,
        "zmax": 50,
        "ygap": 1,
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10, "outlinewidth": 0, "xpad": 4},
        "hoverongaps": False,
        "hovertemplate": "%{y}: %{z} dB-Hz at tow %{x}<extra></extra>",
    }
    y_axis = {"type": "category", "autorange": "reversed", "showgrid": False, "tickfont": {"size": 10}}
    chart = time_chart(
        [found], "C/N0 in dB-Hz", [trace], y_axis, "Under about 30, a signal is often a reflection."
    )
    chart.layout["hovermode"], chart.size = "closest", "wide"
    return chart


def _residuals(found: Findings, details: RunDetails) -> Chart:
    tow_s = details.time_s - found.week_start_s
    names = list(map(label, details.sky))
    rows = np.concatenate(
        [
            np.column_stack((each, np.full(len(each), at), tow_s))
            for at, each in enumerate(details.sky.values())
        ]
    )
    rows = rows[rows[:, _ELEVATION] >= details.mask_deg]  # those below it were never offered
    trust = rows[:, _TRUST]
    outcomes = {
        "rejected": (trust == 0, faint(RED, 0.6)),
        "down-weighted": ((trust > 0) & (trust < 1), faint(PALETTE[1], 0.6)),
        "used": (trust == 1, faint(PALETTE[0], 0.4)),
    }
    traces: list[Trace] = []
    for name, (chosen, colour) in outcomes.items():
        if len(shown := _spread(rows[chosen], _MOST_RESIDUALS)):
            points = {
                "x": listed(shown[:, -1], 1),
                "y": listed(shown[:, _RESIDUAL], 2),
                "text": [names[int(at)] for at in shown[:, -2]],
                "hovertemplate": "%{text}: %{y} m at tow %{x}",
            }
            traces.append(points | {"name": name, "mode": "markers", "marker": {"color": colour, "size": 3}})
    chart = time_chart(
        [found], "Code residuals", traces, axis("m"), "A sample; the common outcomes are thinned most."
    )
    chart.layout["hovermode"] = "closest"
    return chart
