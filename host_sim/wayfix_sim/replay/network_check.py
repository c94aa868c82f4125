"""Finds a base whose stated position contradicts the others', by solving the baselines between them."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import cast

from wayfix.geodesy.earth import offset_ned, to_geodetic
from wayfix.navigator import Navigator
from wayfix.records import BaseEpoch, Epoch, Solution
from wayfix_sim.formats.source import Reading
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.inputs.product_feed import with_ephemerides
from wayfix_sim.inputs.stations import Station

_NEIGHBOURS, _FARTHEST_M = 2, 60e3
_MOST_EPOCHS, _FIXED_EPOCHS, _LONGEST_INTERVAL_S = 60, 10, 30.0
# What a short fixed baseline may be off by, and what each metre of length adds: sideways, and in height.
_LEVEL_M, _LEVEL_PER_M, _HEIGHT_M, _HEIGHT_PER_M = 0.04, 2e-6, 0.08, 4e-6
# The solution's own bound will not do: it grows with the very error that is looked for.
_UNFIXED_M = {"fixed": 0.0, "float": 1.5, "differential": 3.0}
_OTHER_ANTENNA_M = 0.2  # in height: the check takes both antennas for perfect


@dataclass(frozen=True)
class _Baseline:
    stations: tuple[Station, Station]
    misclosure_m: float
    agrees: bool


def sound_stations(plan: Plan, reading: Reading, warnings: list[str]) -> list[Station]:
    """One that agrees with none is left out, if one that it contradicts has support or comes before it."""
    baselines = list(_baselines(plan, reading))
    kept: list[Station] = []
    supported = {id(each) for baseline in baselines if baseline.agrees for each in baseline.stations}
    for station in plan.stations:
        against = [
            (other, baseline.misclosure_m)
            for baseline in baselines
            for one, other in (baseline.stations, baseline.stations[::-1])
            if one is station and not baseline.agrees
        ]
        outvoted = [each for each in against if id(each[0]) in supported]
        earlier = [each for each in against if any(each[0] is other for other in kept)]
        if id(station) in supported or not (outvoted or earlier):
            kept.append(station)
            continue
        names = " and ".join(other.name for other, _ in outvoted or earlier)
        apart_m = min(misclosure_m for _, misclosure_m in outvoted or earlier)
        doubt = "" if outvoted else " Either position may be the wrong one."
        warnings.append(
            f"the base {station.name} is {apart_m:.2f} m from where {names} put it, and is left out; "
            f"give its position as --base-position {station.name}=X,Y,Z.{doubt}".removesuffix(".")
        )
    return kept


def _baselines(plan: Plan, reading: Reading) -> Iterator[_Baseline]:
    """From each station to its nearest neighbours."""
    stations, pairs = plan.stations, set()
    for at, one in enumerate(stations):
        near = sorted(
            (math.dist(one.position_ecef_m, other.position_ecef_m), index)
            for index, other in enumerate(stations)
            if other is not one and one.overlap_s(other)[0] < one.overlap_s(other)[1]
        )
        pairs |= {
            (min(at, index), max(at, index)) for far_m, index in near[:_NEIGHBOURS] if far_m < _FARTHEST_M
        }
    for one, other in ((stations[first], stations[second]) for first, second in sorted(pairs)):
        if (found := _solve(plan, reading, one, other)) and found.status in _UNFIXED_M:
            baseline = _judge(one, other, found)
            if found.status == "fixed" or not baseline.agrees:  # a rough one can accuse, but not vouch
                yield baseline


def _thinned(station: Station, first_s: float, interval_s: float) -> Iterator[BaseEpoch]:
    due_s = first_s
    for epoch in cast(Iterator[BaseEpoch], iter(station.fresh_stream())):
        if epoch.time_s > first_s + _MOST_EPOCHS * interval_s:
            return
        if epoch.time_s > due_s - 0.1:
            due_s = first_s + ((epoch.time_s + 0.1 - first_s) // interval_s + 1) * interval_s
            yield epoch


def _solve(plan: Plan, reading: Reading, base: Station, rover: Station) -> Solution | None:
    first_s, last_s = base.overlap_s(rover)
    interval_s = min(max((last_s - first_s) // _MOST_EPOCHS, 1.0), _LONGEST_INTERVAL_S)
    gnss = {
        key: plan.rig["gnss"][key] for key in ("mode", "slots", "systems", "bands") if key in plan.rig["gnss"]
    }
    navigator = Navigator({"gnss": gnss, "vehicle": {"static": True}, "fixes": {"enabled": False}})
    epochs = (Epoch(each.time_s, each.observations) for each in _thinned(rover, first_s, interval_s))
    records: Iterable[BaseEpoch | Epoch] = heapq.merge(
        _thinned(base, first_s, interval_s),
        epochs,
        key=lambda each: each.time_s + 0.1 * isinstance(each, Epoch),
    )
    last, fixed = None, 0
    for record in with_ephemerides(records, plan.used, reading):
        for row in navigator.push(record):
            last, fixed = row, (fixed + 1) * (row.status == "fixed")
        if fixed == _FIXED_EPOCHS:
            break
    return last


def _judge(base: Station, rover: Station, found: Solution) -> _Baseline:
    place = math.radians(found.latitude_deg), math.radians(found.longitude_deg), found.height_m
    north_m, east_m, down_m = offset_ned(to_geodetic(rover.position_ecef_m), place)
    length_m = math.dist(base.position_ecef_m, rover.position_ecef_m)
    is_alike = base.stream.sources[0].antenna == rover.stream.sources[0].antenna
    level_m = _LEVEL_M + _LEVEL_PER_M * length_m + _UNFIXED_M[found.status]
    height_m = _HEIGHT_M + _HEIGHT_PER_M * length_m + 2 * _UNFIXED_M[found.status]
    height_m += 0.0 if is_alike else _OTHER_ANTENNA_M
    agrees = math.hypot(north_m, east_m) < level_m and abs(down_m) < height_m
    return _Baseline((base, rover), math.hypot(north_m, east_m, down_m), agrees)
