"""Errors against the reference, the bound, and the distance between two tracks."""

from collections.abc import Sequence

import numpy as np

from wayfix_sim.report.charts.chart import (
    GREY,
    PALETTE,
    TRACK_COLOURS,
    Chart,
    Trace,
    axis,
    faint,
    label,
    listed,
    time_chart,
    time_lines,
    track_line,
)
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.pairing import separation
from wayfix_sim.score.series import Floats

_BOUND = "The bound should hold the truth 99% of the time."
_SHADING = " Outages are shaded."


def charts(findings: Sequence[Findings]) -> list[Chart]:
    made = [_horizontal(findings)]
    if findings[0].comparison:
        made += [_distribution(findings), *(_components(found, findings) for found in findings)]
        made += [
            chart
            for pair in zip(*(_motion(each, findings) for each in findings), strict=True)
            for chart in pair
        ]
    if len(findings) == 2:
        apart = separation(*findings)
        traces = time_lines(findings[0], apart.time_s, apart.horizontal_m, "apart", TRACK_COLOURS[1])
        made.insert(
            1, time_chart(findings, "Distance between the tracks", traces, axis("m", rangemode="tozero"))
        )
    return made


def _horizontal(findings: Sequence[Findings]) -> Chart:
    bounds: list[Trace] = []
    errors: list[Trace] = []
    is_pair = len(findings) == 2
    for found, colour in zip(findings, TRACK_COLOURS, strict=False):
        track, name = found.track, f"bound of {found.name}" if is_pair else "bound"
        shade = faint(colour, 0.35) if is_pair and found.comparison else GREY if found.comparison else colour
        bounds += time_lines(found, track.time_s, track.bound_m, name, shade, meta="bound")
        if found.comparison:
            time_s, horizontal_m = found.comparison.time_s, found.comparison.horizontal_m
            errors += time_lines(
                found,
                time_s,
                horizontal_m,
                found.name if is_pair else "error",
                colour,
                line=track_line(findings, found),
            )
    caption = _BOUND * bool(bounds) + _SHADING * any(found.outages for found in findings)
    y_axis = axis("m", rangemode="tozero")
    caption += " A red bar marks a wide bound." * any(found.wide for found in findings)
    if errors and bounds:
        caption += " A bound far above the error is cut off until the error is hidden in the legend."
    title = (
        "Horizontal error and its bound"
        if errors and bounds
        else "Horizontal error"
        if errors
        else "Error bound"
    )
    return time_chart(findings, title, bounds + errors, y_axis, caption)


def _cumulative(errors_m: Floats, name: str, colour: str, dash: str) -> Trace:
    shares = np.concatenate((np.arange(0, 98, 0.5), np.linspace(98, 100, 41)))
    return {
        "x": listed(np.percentile(errors_m, shares), 3),
        "y": listed(shares, 2),
        "name": label(name),
        "mode": "lines",
        "line": {"color": colour, "width": 2, "dash": dash},
        "hovertemplate": "%{y}% within %{x} m",
    }


def _distribution(findings: Sequence[Findings]) -> Chart:
    traces = []
    for found, colour in zip(findings, TRACK_COLOURS, strict=False):
        if found.comparison and found.score:
            prefix = f"{found.name}: " * (len(findings) > 1)
            traces.append(_cumulative(found.comparison.horizontal_m, prefix + "horizontal", colour, "solid"))
            if found.score.v_rms_m is not None:
                up_m = np.abs(found.comparison.error_neu_m[:, 2])
                traces.append(_cumulative(up_m, prefix + "vertical", faint(colour, 0.55), "dot"))
    layout = {
        "xaxis": axis("Error (m)", rangemode="tozero"),
        "yaxis": axis("Epochs within it (%)", range=[0, 102], tickvals=[0, 25, 50, 68, 95]),
    }
    # A few wild epochs would squeeze the rest against the axis.
    at_99_m = max(np.interp(99, trace["y"], trace["x"]) for trace in traces)
    if max(trace["x"][-1] for trace in traces) > 2 * at_99_m > 0:
        layout["xaxis"]["range"] = [0, 1.3 * at_99_m]
    return Chart("Error distribution", traces, layout, kind="plain")


def _components(found: Findings, findings: Sequence[Findings]) -> Chart:
    assert found.comparison and found.score
    time_s, errors_m = found.comparison.time_s, found.comparison.error_neu_m
    names = ("north", "east", "up")[: 2 if found.score.v_rms_m is None else 3]
    traces = [
        trace
        for index, name in enumerate(names)
        for trace in time_lines(found, time_s, errors_m[:, index], name, PALETTE[index])
    ]
    title = "Error by axis" + f": {found.name}" * (len(findings) > 1)
    caption = "The track less the reference."
    if found.score.within_bound_v_percent is not None:
        # On the side of the error, and hidden at first: a wide bound would flatten the errors.
        bound_m = np.copysign(found.comparison.bound_v_m, found.score.mean_up_m or 1.0)
        lines = time_lines(found, time_s, bound_m, "vertical bound", GREY)
        traces += [line | {"visible": "legendonly"} for line in lines]
        caption += " Click the vertical bound in the legend to show it."
    return time_chart(findings, title, traces, axis("m"), caption)


def _motion(found: Findings, findings: Sequence[Findings]) -> list[Chart]:
    assert found.comparison
    motion, made = found.comparison.motion, []
    for title, rows, names, unit in (
        ("Velocity error", motion.velocity_ned_mps, ("north", "east", "down"), "m/s"),
        ("Attitude error", motion.attitude_deg, ("roll", "pitch", "heading"), "Degrees"),
    ):
        traces = [
            trace
            for index, name in enumerate(names)
            for trace in time_lines(found, rows[:, 0], rows[:, index + 1], name, PALETTE[index])
        ]
        made.append(time_chart(findings, title + f": {found.name}" * (len(findings) > 1), traces, axis(unit)))
    return made
