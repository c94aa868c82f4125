"""How well each clock of a source can be foretold from its own past, as the navigator does in an outage."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import DAY_S
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.registry import find_sources
from wayfix_sim.formats.source import names_of
from wayfix_sim.orbits.choice import find_orbit_sources, pick
from wayfix_sim.orbits.comparison import CompareOptions, common_times_s, wanted_satellites
from wayfix_sim.orbits.sources import OrbitSource

_FEWEST_FOR_MEDIAN = 3


@dataclass
class ClockPrediction:
    source: str
    horizons_s: list[float]
    errors_m: dict[str, list[Array]]  # by satellite, for each horizon: from every start
    paths: list[Path]

    def rms_ns(self) -> dict[str, tuple[int, list[float]]]:
        """By satellite, and after its satellites by system: the starts, and the rms at each horizon."""
        figures = {}
        for system in sorted({name[0] for name in self.errors_m}):
            members = {name: each for name, each in self.errors_m.items() if name[0] == system}
            joined = [np.concatenate(errors_m) for errors_m in zip(*members.values(), strict=True)]
            for name, each in (members | {system: joined}).items():
                figures[name] = len(each[0]), [math.sqrt(np.mean(m**2)) / LIGHT_SPEED_MPS * 1e9 for m in each]
        return figures

    def write(self, path: Path) -> None:
        plain = re.sub(r"\W", "", self.source)  # a centre's name comes from its file
        with atomic_text(path) as out:
            out.write("source,satellite,starts,horizon_s,rms_ns\n")
            for name, (starts, figures_ns) in self.rms_ns().items():
                for horizon_s, rms_ns in zip(self.horizons_s, figures_ns, strict=True):
                    out.write(f"{plain},{name},{starts},{horizon_s:g},{rms_ns:.4f}\n")


def predict_clocks(
    files: Sequence[Path], options: CompareOptions, ahead_s: float, fit_s: float
) -> ClockPrediction:
    """A line from the last sample, with the mean slope of the `fit_s` before it, or at least `ahead_s`."""
    systems, satellites = wanted_satellites(options)
    for flag, span_s in (("--predict", ahead_s), ("--fit", fit_s)):
        if not options.step_s <= span_s <= DAY_S:
            raise InputError(flag, f"must be from --step, which is {options.step_s:g}, to 86400 seconds")
    given = find_sources(files).sources
    sources = find_orbit_sources(given, systems, options.date)
    if not sources:
        raise InputError(names_of(given) or files[0], "no clocks are here; give corrections or products")
    source = pick(sources, options.source, "--source") if options.source else sources[0]
    ahead, fitted = round(ahead_s / options.step_s), round(fit_s / options.step_s)
    horizons = sorted({max(ahead // 4, 1), max(ahead // 2, 1), ahead})
    errors_m = {}
    for name, steps_m in _clock_steps_m(source, common_times_s(source, [source], options)).items():
        is_wanted = name[0] in systems and (not satellites or name in satellites)
        if is_wanted and (found := _errors_m(steps_m, horizons, fitted)):
            errors_m[name] = found
    if not errors_m:
        cause = (
            f"no clock of {source.name} runs for {(ahead + min(ahead, fitted)) * options.step_s:g} s on end"
        )
        raise InputError(names_of(given), cause + "; shorten --predict and --step")
    horizons_s = [count * options.step_s for count in horizons]
    return ClockPrediction(source.name, horizons_s, errors_m, [each.path for each in given])


def _clock_steps_m(source: OrbitSource, times_s: list[float]) -> dict[str, Array]:
    """From sample to sample, without relativity, and without what a system's clocks do together."""
    clocks_m: dict[str, Array] = {}
    for column, time_s in enumerate(times_s):
        for name, state in source.at(time_s).items():
            relativity_m = -2 * float(state.position_m @ state.velocity_mps) / LIGHT_SPEED_MPS
            if name not in clocks_m:
                clocks_m[name] = np.full(len(times_s), np.nan)
            clocks_m[name][column] = state.clock_m + state.bias_m - relativity_m
    steps_m: dict[str, Array] = {}
    for system in sorted({name[0] for name in clocks_m}):
        names = sorted(name for name in clocks_m if name[0] == system)
        table = np.diff([clocks_m[name] for name in names])
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a median of none is NaN
            table -= np.nanmedian(table, axis=1, keepdims=True)
            table -= np.nanmedian(table, axis=0) * (np.isfinite(table).sum(axis=0) >= _FEWEST_FOR_MEDIAN)
        steps_m |= dict(zip(names, table, strict=True))
    return steps_m


def _errors_m(steps_m: Array, horizons: list[int], fitted: int) -> list[Array] | None:
    rows, known, ahead = [], 0, horizons[-1]
    for start in range(1, len(steps_m) - ahead + 1):
        known = 0 if math.isnan(steps_m[start - 1]) else min(known + 1, fitted)
        if known >= min(ahead, fitted):
            missed_m = np.cumsum(steps_m[start : start + ahead] - steps_m[start - known : start].mean())
            if not math.isnan(missed_m[-1]):
                rows.append(missed_m[np.array(horizons) - 1])
    return list(np.array(rows).T) if rows else None
