"""A survey's network as an SVG drawing, north up."""

import math
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.options import PathLike
from wayfix_sim.report.rendering import printable
from wayfix_sim.survey.results import Survey
from wayfix_sim.survey.stations import ned_axes

_WIDTH, _MARGIN, _TALLEST, _FOOT = 900, 90, 640, 50
_LETTER_WIDTH = 8.5
_ID = "wayfix-survey"
_INK, _FIXED, _NOT_FIXED, _CHECK = "#1c2430", "#1f66d1", "#e8730c", "#8a94a3"
_LEGEND = (("fixed", _FIXED, False), ("not fixed", _NOT_FIXED, False), ("check", _CHECK, True))


def describe_length(length_m: float) -> str:
    return f"{length_m / 1000:.3f} km" if length_m >= 1000 else f"{length_m:.3f} m"


def _add(parent: Element, tag: str, text: str = "", **attributes: float | str) -> Element:
    shown = {
        name.replace("_", "-"): value if isinstance(value, str) else f"{value:.1f}"
        for name, value in attributes.items()
    }
    element = SubElement(parent, tag, shown)
    element.text = printable(text) or None
    return element


def _line(svg: Element, start: Array, end: Array, colour: str, is_dashed: bool = False) -> Element:
    style: dict[str, float | str] = {"stroke_dasharray": "5 4"} if is_dashed else {"stroke_width": 2}
    return _add(svg, "line", "", x1=start[0], y1=start[1], x2=end[0], y2=end[1], stroke=colour, **style)


def _mark(svg: Element, at: Array, is_known: bool) -> Element:
    x, y = at
    if is_known:
        corners = f"{x:.1f},{y - 9:.1f} {x + 8:.1f},{y + 6:.1f} {x - 8:.1f},{y + 6:.1f}"
        return _add(svg, "polygon", points=corners, fill=_INK)
    return _add(svg, "circle", cx=x, cy=y, r=4.5, fill="white", stroke=_INK, stroke_width=1.5)


def _key(svg: Element, y: float, pixels_per_m: float) -> None:
    """A scale bar of a round length, and what the lines and marks mean."""
    longest_m = 160 / pixels_per_m
    power_m = 10.0 ** math.floor(math.log10(longest_m))
    bar_m = max(step * power_m for step in (1, 2, 5) if step * power_m <= longest_m)
    end = np.array([30 + bar_m * pixels_per_m, y])
    _line(svg, np.array([30, y]), end, _INK)
    _add(svg, "text", f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m", x=end[0] + 8, y=y + 4)
    for x, (name, colour, is_dashed) in zip((330, 430, 555), _LEGEND, strict=True):
        _line(svg, np.array([x, y]), np.array([x + 28, y]), colour, is_dashed)
        _add(svg, "text", name, x=x + 34, y=y + 4)
    _mark(svg, np.array([675, y]), True)
    _add(svg, "text", "known", x=690, y=y + 4)
    _add(svg, "text", "north is up", x=790, y=y + 4)


def _label_places(marks: dict[str, Array]) -> dict[str, Array]:
    """The middle of each name: above its mark, or on the first side where it covers nothing."""
    taken = [(at, np.array([6.0, 6.0])) for at in marks.values()]  # middles and half sizes
    places = {}
    for name, at in marks.items():
        half = np.array([_LETTER_WIDTH * len(name) / 2, 7.0])
        sides = [at + (half + 10) * side for side in ((0, -1), (0, 1), (1, 0), (-1, 0))]
        covered = [sum(np.all(abs(side - other) < half + size) for other, size in taken) for side in sides]
        places[name] = sides[covered.index(min(covered))]
        taken.append((places[name], half))
    return places


def is_drawing(path: Path) -> bool:
    """Whether a survey wrote it."""
    with suppress(OSError), open(path, "rb") as file:
        return _ID.encode() in file.read(500)
    return False


def write_drawing(path: PathLike, survey: Survey) -> None:
    places_m = np.array([station.ecef_m for station in survey.stations])
    north, east, _ = ned_axes(places_m.mean(axis=0)) @ (places_m - places_m[0]).T
    plane_m = np.array([east - east.min(), north.max() - north]).T
    size_m = plane_m.max(axis=0)
    pixels_per_m = float(np.min([_WIDTH - 2 * _MARGIN, _TALLEST] / np.maximum(size_m, 0.1)))
    corner = (_WIDTH - size_m[0] * pixels_per_m) / 2, _MARGIN
    at = {each.name: corner + plane_m[index] * pixels_per_m for index, each in enumerate(survey.stations)}
    height = round(size_m[1] * pixels_per_m) + _MARGIN + 2 * _FOOT

    box = {"viewBox": f"0 0 {_WIDTH} {height}", "font-family": "sans-serif", "font-size": "13", "fill": _INK}
    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "id": _ID, **box})
    _add(svg, "rect", width="100%", height="100%", fill="white")
    _add(svg, "text", f"{len(at)} stations, baselines by {survey.rule}", x=30, y=36, font_size=18)
    for baseline in reversed(survey.baselines):  # checks lie beneath
        colour = _NOT_FIXED if baseline.status != "fixed" else _CHECK if baseline.is_check else _FIXED
        line = _line(svg, at[baseline.base], at[baseline.rover], colour, baseline.is_check)
        facts = f"{describe_length(baseline.length_m)}, {baseline.status}"
        _add(line, "title", f"{baseline.base} to {baseline.rover}: {facts}")
    for station in survey.stations:
        sigmas = "sigma north {:.3f}, east {:.3f}, down {:.3f} m".format(*station.sigma_ned_m)
        _add(_mark(svg, at[station.name], station.status == "known"), "title", f"{station.name}: {sigmas}")
    halo = {"stroke": "white", "stroke_width": "3", "paint_order": "stroke"}
    for name, (x, y) in _label_places(at).items():
        _add(svg, "text", name, x=x, y=y + 4, text_anchor="middle", **halo)
    _key(svg, height - _FOOT / 2, pixels_per_m)
    indent(svg)
    with atomic_text(path) as out:
        out.write(tostring(svg, "unicode") + "\n")
