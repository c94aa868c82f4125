"""One comparison, from files to differences."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wayfix.geodesy.timescales import to_week
from wayfix.settings import SYSTEMS
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.registry import find_sources
from wayfix_sim.formats.source import names_of
from wayfix_sim.orbits.choice import find_orbit_sources, pick
from wayfix_sim.orbits.differences import Difference, Differencer
from wayfix_sim.orbits.sources import OrbitSource
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.times import LogClock, describe_span

_COLUMNS = ("radial_m", "along_m", "cross_m", "clock_m", "range_error_m")


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    source: str | None = None  # None is every source but the reference
    against: str | None = None  # None is the best
    step_s: float = 300.0
    systems: str | None = None
    satellites: str | None = None  # "G01,C19"
    common: bool = False  # only what all the sources have
    inertial: bool = False  # along and cross by the velocity in space
    start: str | float | None = None
    end: str | float | None = None
    date: str | None = None


@dataclass
class Comparison:
    reference: str
    differences: dict[str, list[Difference]]  # by source
    notes: list[str]
    paths: list[Path]

    def write(self, path: Path) -> None:
        with atomic_text(path) as out:
            out.write(f"gps_week,gps_tow_s,source,satellite,{','.join(_COLUMNS)}\n")
            for name, rows in self.differences.items():
                plain = re.sub(r"\W", "", name)  # a centre's name comes from its file
                for row in rows:
                    values = (getattr(row, column) for column in _COLUMNS)
                    cells = ",".join("" if math.isnan(value) else f"{value:.4f}" for value in values)
                    week, tow_s = to_week(row.time_s)
                    out.write(f"{week},{tow_s:.1f},{plain},{row.satellite},{cells}\n")


def compare(files: Sequence[Path], options: CompareOptions) -> Comparison:
    systems, satellites = wanted_satellites(options)
    given = find_sources(files).sources
    sources = find_orbit_sources(given, systems, options.date)
    if len(sources) < 2:
        held = f"only {sources[0].name} orbits are here" if sources else "no orbits are here"
        cause = f"{held}; give two of ephemerides, corrections and a centre's SP3"
        raise InputError(names_of(given) or files[0], cause)
    chosen = [pick(sources, options.source, "--source")] if options.source else []
    others = [source for source in sources if source not in chosen]
    reference = pick(others, options.against, "--against") if options.against else others[0]
    tested = chosen or [source for source in sources if source is not reference]
    differencer = Differencer(
        Catalogue([each for each in given if isinstance(each, Antex)], []), options.inertial
    )
    differences: dict[str, list[Difference]] = {source.name: [] for source in tested}
    for time_s in common_times_s(reference, tested, options):
        true = reference.at(time_s)
        states = {each.name: each.at(time_s) for each in tested if each.span_s[0] <= time_s <= each.span_s[1]}
        names = {name for name in true if name[0] in systems and (not satellites or name in satellites)}
        if options.common:
            names = names.intersection(*(states.get(each.name, ()) for each in tested))
        for name, each in states.items():
            differences[name] += differencer.between(time_s, each, {key: true[key] for key in names})
    if not any(differences.values()):
        spans = "; ".join(f"{each.name} {_span(each)}" for each in (reference, *tested))
        raise InputError(names_of(given), f"the sources share no satellite at any time compared: {spans}")
    notes = [f"{name} shares nothing with {reference.name}" for name, rows in differences.items() if not rows]
    if count := len(differencer.without_antenna):
        cost = "their radial and range error hold the antenna's offset, 1 to 3 m; add igs20.atx"
        notes.append(f"{count} satellites have no antenna, so {cost}")
    differences = {name: rows for name, rows in differences.items() if rows}
    return Comparison(reference.name, differences, notes, [each.path for each in given])


def _span(source: OrbitSource) -> str:
    return (
        describe_span(*source.span_s) if source.span_s[0] <= source.span_s[1] else "has none of the systems"
    )


def wanted_satellites(options: CompareOptions) -> tuple[str, set[str]]:
    if not 1 <= options.step_s <= 86400:
        raise InputError("--step", "must be from 1 to 86400 seconds")
    systems = (options.systems or SYSTEMS).upper()
    if not set(systems) <= set(SYSTEMS):
        raise InputError("--systems", f"must be letters of {SYSTEMS}, not {options.systems!r}")
    satellites = set((options.satellites or "").upper().replace(",", " ").split())
    if not all(re.fullmatch(rf"[{SYSTEMS}]\d\d", name) for name in satellites):
        raise InputError("--satellites", f"must be names such as G01,C19, not {options.satellites!r}")
    return systems, satellites


def common_times_s(reference: OrbitSource, tested: list[OrbitSource], options: CompareOptions) -> list[float]:
    first_s = max(reference.span_s[0], min(each.span_s[0] for each in tested))
    last_s = min(reference.span_s[1], max(each.span_s[1] for each in tested))
    if first_s > last_s:
        return []
    start_s, end_s = LogClock(first_s, lambda: last_s).window(options.start, options.end)
    first, last = math.ceil(max(first_s, start_s) / options.step_s), int(min(last_s, end_s) / options.step_s)
    return [count * options.step_s for count in range(first, last + 1)]
