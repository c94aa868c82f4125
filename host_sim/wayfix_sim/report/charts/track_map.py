"""The track from above, in Web Mercator scaled to metres at its start, so that street-map tiles fit."""

import math
from collections.abc import Sequence

import numpy as np

from wayfix.geodesy.earth import ned_from_ecef
from wayfix_sim.formats.exports.colours import STATUS_COLOURS
from wayfix_sim.report.charts.chart import (
    GREY,
    RED,
    TRACK_COLOURS,
    Chart,
    Trace,
    axis,
    broken,
    faint,
    label,
    listed,
    track_line,
)
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.track_data import gaps_before
from wayfix_sim.score.series import Flags, Floats, Series, within

_RADIUS_M = 6378137.0
_MOST_POINTS = 10_000
_MOST_STATUSES = 10
_MOST_NAMED, _NEAR_M = 40, 200.0  # of beacons
_BOUND_CLASSES = (
    (-math.inf, 0.3, "under 0.3 m", "#0b8a5f"),
    (0.3, 1, "0.3 to 1 m", "#0e9bb0"),
    (1, 3, "1 to 3 m", "#1f66d1"),
    (3, 10, "3 to 10 m", "#d9a400"),
    (10, 30, "10 to 30 m", "#e8590c"),
    (30, math.inf, "over 30 m", "#a3122a"),
)


def _mercator_rad(values: Floats) -> Floats:
    """East and north, from a series' direction of up."""
    north = np.arctanh(np.clip(values[:, 5], -1 + 1e-9, 1 - 1e-9))
    return np.column_stack((np.arctan2(values[:, 4], values[:, 3]), north))


class _Drawing:
    def __init__(self, first: Findings) -> None:
        self._origin_rad = _mercator_rad(first.track.series.values[:1])[0]
        self._scale_m = _RADIUS_M / math.cosh(self._origin_rad[1])

    def projection(self) -> dict[str, float]:
        return {"east": self._origin_rad[0], "north": self._origin_rad[1], "scale": self._scale_m}

    def _metres(self, values: Floats) -> Floats:
        offsets_rad = _mercator_rad(values) - self._origin_rad
        offsets_rad[:, 0] = (offsets_rad[:, 0] + math.pi) % math.tau - math.pi
        return np.asarray(offsets_rad * self._scale_m)

    def path(self, series: Series, chosen: Flags, name: str, colour: str, width: float, dots: bool) -> Trace:
        """The chosen rows, thinned but for the ends of each unbroken run."""
        starts = gaps_before(series.time_s) | ~np.roll(chosen, 1)
        runs = np.cumsum(starts)
        is_end = starts | np.roll(starts | ~chosen, -1)
        is_end[-1] = True
        kept = chosen & (is_end | (np.arange(len(runs)) % math.ceil(len(runs) / _MOST_POINTS) == 0))
        east_m, north_m = self._metres(series.values[kept]).T
        columns = {"x": east_m, "y": north_m}
        return {key: listed(broken(values, runs[kept]), 3) for key, values in columns.items()} | {
            "name": label(name),
            "mode": "markers" if dots or len(runs) == 1 else "lines",
            "line": {"color": colour, "width": width, "simplify": False},
            "marker": {"color": colour, "size": width + 1.5},
        }

    def mark(self, values: Floats, name: str, colour: str, symbol: str) -> Trace:
        east_m, north_m = self._metres(values[None, :]).T
        outline = {"width": 2, "color": colour if symbol.endswith("open") else "#fff"}
        marker = {"color": colour, "size": 13, "symbol": symbol, "line": outline}
        place = {"x": listed(east_m, 3), "y": listed(north_m, 3)}
        return place | {"name": name, "mode": "markers", "marker": marker}

    def beacons(self, beacons: list[tuple[str, float, float, float]], name: str, colour: str) -> Trace:
        latitude_rad, longitude_rad = np.radians([each[1:3] for each in beacons]).T
        up = np.cos(latitude_rad) * np.cos(longitude_rad), np.cos(latitude_rad) * np.sin(longitude_rad)
        east_m, north_m = self._metres(
            np.column_stack([*np.zeros((3, len(beacons))), *up, np.sin(latitude_rad)])
        ).T
        is_roomy = len({(round(x), round(y)) for x, y in zip(east_m, north_m, strict=True)}) == len(beacons)
        return {
            "x": listed(east_m, 3),
            "y": listed(north_m, 3),
            "name": name,
            "mode": "markers+text" if is_roomy and len(beacons) <= _MOST_NAMED else "markers",
            "text": [label(each[0]) for each in beacons],
            "textposition": "top center",
            "marker": {"color": colour, "size": 9, "symbol": "diamond"},
        }


def _beacons(drawing: _Drawing, found: Findings) -> list[Trace]:
    """Those near the track: a list may hold other sites' too."""
    if not (found.details and found.details.beacons):
        return []
    ups, events = found.track.series.values[:, 3:6], " ".join(text for _, text in found.details.events)
    near = [
        each
        for each in found.details.beacons
        if np.linalg.norm(ups + ned_from_ecef(*np.radians(each[1:3]))[2], axis=1).min() < _NEAR_M / _RADIUS_M
    ]
    moved = [each for each in near if f"Beacon {each[0]} is " in events]
    groups = (
        ([each for each in near if each not in moved], "beacons", STATUS_COLOURS["beacon"]),
        (moved, "moved beacons", RED),
    )
    return [drawing.beacons(*group) for group in groups if group[0]]


def _is_scattered(found: Findings) -> bool:
    return found.track.series.interval_s > 2 or bool(np.all(found.track.status == "single"))


def _classes(
    drawing: _Drawing, found: Findings, classes: list[tuple[Flags, str, str]], width: float, colouring: str
) -> list[Trace]:
    """A trace for each class of rows, with its name and colour. The page shows one colouring at a time."""
    traces, dots = [], _is_scattered(found)
    for chosen, name, colour in (each for each in classes if each[0].any()):
        if not dots:
            chosen[:-1] |= chosen[1:]  # from the row before, so that the colours join up
        traces.append(
            drawing.path(found.track.series, chosen, name, colour, width, dots) | {"meta": colouring}
        )
    return traces


def _coloured(drawing: _Drawing, findings: Sequence[Findings]) -> list[Trace]:
    """The first track, in each colouring."""
    first, is_pair = findings[0], len(findings) > 1
    track, prefix, width = first.track, f"{first.name}: " * is_pair, 5.5 if is_pair else 2.6
    statuses = [
        (
            track.status == status,
            prefix + status,
            STATUS_COLOURS.get(status, TRACK_COLOURS[0] if status == track.status[0] else GREY),
        )
        for status in list(dict.fromkeys(track.status))[:_MOST_STATUSES]
    ]
    bounds = [
        ((track.bound_m > low_m) & (track.bound_m <= high_m), prefix + name, colour)
        for low_m, high_m, name, colour in _BOUND_CLASSES
    ]
    whole = [
        (np.full(len(track.time_s), is_pair), first.name, track_line(findings, first).get("color", GREY))
    ]
    made = {"track": whole, "status": statuses, "bound": bounds}
    return [trace for key, each in made.items() for trace in _classes(drawing, first, each, width, key)]


def track_map(findings: Sequence[Findings]) -> Chart:
    first, *others = findings
    drawing, track, traces = _Drawing(first), first.track, []
    if isinstance(first.reference, Series):
        ends_s = np.concatenate([found.track.time_s[[0, -1]] for found in findings])
        shown = within(first.reference.time_s, ends_s.min(), ends_s.max())
        traces.append(
            drawing.path(first.reference, shown, "reference", "#d3d9e1", 10 if others else 7, False)
        )
    if (is_faulty := track.faults != "").any():
        traces.append(
            drawing.path(track.series, is_faulty, "fault", faint(RED, 0.3), 13, _is_scattered(first))
        )
    traces += _coloured(drawing, findings)
    for other in others:
        every = np.ones(len(other.track.time_s), bool)
        traces.append(
            drawing.path(other.track.series, every, other.name, TRACK_COLOURS[1], 1.5, _is_scattered(other))
        )
    traces += _beacons(drawing, first)
    if isinstance(first.reference, np.ndarray):
        traces.append(drawing.mark(first.reference, "reference", "#17202e", "cross"))
    else:
        traces.append(drawing.mark(track.series.values[0], "start", "#17202e", "circle"))
    if first.comparison and not others:
        worst_s = first.comparison.time_s[[first.comparison.horizontal_m.argmax()]]
        traces.append(drawing.mark(track.series.at(worst_s)[0][0], "largest error", RED, "circle-open"))
    layout = {"xaxis": axis("East (m)"), "yaxis": axis("North (m)", scaleanchor="x"), "dragmode": "pan"}
    up = track.series.values[0, 3:6]
    origin = f"{math.degrees(math.asin(up[2])):.6f}\u00b0, {math.degrees(math.atan2(up[1], up[0])):.6f}\u00b0"
    caption = f"Metres from the first position, at {origin}. Arrows show the direction."
    colourings = list(dict.fromkeys(trace["meta"] for trace in traces if "meta" in trace))
    if "bound" in colourings and not (others or first.comparison):
        colourings.reverse()  # without a reference, the bound is all that tells where to trust the track
    extras = {"projection": drawing.projection(), "colourings": colourings}
    return Chart("Track", traces, layout, caption, "map", "tall", extras)
