"""From stations to coordinates: chooses the baselines, has them solved, and adjusts them."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, islice
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.errors import InputError
from wayfix_sim.options import ReplayOptions
from wayfix_sim.survey.adjustment import Adjustment, Tie
from wayfix_sim.survey.results import Baseline, Coordinates
from wayfix_sim.survey.solving import Estimate, Session, combine, rank_of, sessions_of
from wayfix_sim.survey.stations import Station, ned_axes
from wayfix_sim.survey.tree import Edge, Forest, checking_edges, ranked, spanning_tree
from wayfix_sim.times import describe_span

Solver = Callable[[list[Session]], list[Estimate | InputError]]

_ODD_KNOWN_M = 30.0  # from the station's single-point fix
_WRONG_KNOWN_M = 100.0


def _rough_places(stations: Sequence[Station], warnings: list[str]) -> Array:
    """Neighbours' single-point fixes share most of their error, and a known station shows it."""
    places, errors_m = np.zeros((len(stations), 3)), []
    for index, station in enumerate(stations):
        if (rough := station.rough_ecef_m) is None:
            if len(stations) > 1:
                cause = "no position could be solved from it with these ephemerides or orbits"
                raise InputError(station.logs[0].path, cause)
            continue
        places[index] = rough + np.dot(station.offset_ned_m(station.sightings.seconds[0]), ned_axes(rough))
        if station.known_ecef_m is not None:
            errors_m.append(places[index] - station.known_ecef_m)
            away_m = float(np.linalg.norm(errors_m[-1]))
            text = "{} is given {:.0f} m from its own single-point fix, {:.0f},{:.0f},{:.0f}"
            if away_m > _WRONG_KNOWN_M:
                raise InputError("--known", text.format(station.name, away_m, *rough))
            if away_m > _ODD_KNOWN_M:
                warnings.append(text.format(station.name, away_m, *rough) + "; check --known")
    return places - np.median(errors_m, axis=0) if errors_m else places


def _edges_between(stations: Sequence[Station], places_m: Array) -> list[Edge]:
    counts = (
        (first, second, stations[first].sightings.shared_with(stations[second].sightings).count())
        for first, second in combinations(range(len(stations)), 2)
        if stations[first].has_ephemerides or stations[second].has_ephemerides
    )
    return [Edge(a, b, math.dist(places_m[a], places_m[b]), count) for a, b, count in counts if count]


class Network:
    def __init__(self, stations: list[Station], rule: str, has_checks: bool) -> None:
        self.stations = stations
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._places_m = _rough_places(stations, self.warnings)
        self._known_m = {i: s.known_ecef_m for i, s in enumerate(stations) if s.known_ecef_m is not None}
        # Without a known station, the one that saw most holds the others.
        merits = [(each.has_ephemerides, each.sightings.count()) for each in stations]
        self._roots = [*self._known_m, *sorted(range(len(stations)), key=merits.__getitem__, reverse=True)]
        edges = ranked(_edges_between(stations, self._places_m), rule)
        self._tree = spanning_tree(len(stations), edges)
        self._forest = Forest(self._tree, self._roots)
        self._refuse_strays()
        self._checks = checking_edges(self._forest, edges) if has_checks else []
        self._anchors: dict[int, Estimate] = {}
        self._estimates: dict[Edge, Estimate] = {}
        self._ties: dict[Edge, Tie] = {}

    def _refuse_strays(self) -> None:
        """PPP could place them, but in another frame than that of the known stations."""
        for index, station in enumerate(self.stations):
            if self._known_m and self._forest.root_of[index] not in self._known_m:
                seconds = station.sightings.seconds.tolist()
                cause = (
                    f"no baseline ties {station.name} to a known station: it observed from "
                    f"{describe_span(seconds[0], seconds[-1])}, and a baseline needs epochs in common"
                )
                if not station.sightings.count():
                    cause = "has no carrier phase, which a baseline needs"
                raise InputError(station.logs[0].path, cause)

    def solve(self, solver: Solver, shared: list[Path], options: ReplayOptions) -> None:
        anchors = sorted(set(self._forest.root_of.values()) - set(self._known_m))
        if len(anchors) > 1:
            names = ", ".join(self.stations[index].name for index in anchors)
            self.warnings.append(f"no baselines join {names}: they share no epochs with carrier phase")
        ends = {edge: self._forest.outwards(edge) for edge in self._tree + self._checks}
        tasks = [sessions_of(self.stations[index], None, shared, options) for index in anchors]
        for base, rover in ends.values():
            placed = self.stations[base], self._known_m.get(base, self._places_m[base])
            tasks.append(sessions_of(self.stations[rover], placed, shared, options))
        outcomes = iter(solver([session for task in tasks for session in task]))
        parts = [list(islice(outcomes, len(task))) for task in tasks]
        errors = [each for part in parts for each in part if isinstance(each, InputError)]
        for index, part in zip(anchors, parts, strict=False):
            if estimate := self._combine(part, self.stations[index].name):
                self._anchors[index] = estimate
        for edge, part in zip(ends, parts[len(anchors) :], strict=True):
            if estimate := self._combine(part, self._name(edge)):
                self._estimates[edge] = estimate
                self._ties[edge] = Tie(*ends[edge], estimate.ecef_m, estimate.covariance_ecef_m2)
        by_status = sorted(self._estimates, key=lambda edge: rank_of(self._estimates[edge].status))
        tree = spanning_tree(len(self.stations), by_status)
        if len(tree) < len(self._tree) or len(self._anchors) < len(anchors):
            raise errors[0]
        self._replace_tree(tree)

    def _combine(self, outcomes: list[Estimate | InputError], name: str) -> Estimate | None:
        parts = [each for each in outcomes if isinstance(each, Estimate)]
        self.warnings += [
            f"{name}: a session is left out: {each}" for each in outcomes if isinstance(each, InputError)
        ]
        if not parts:
            return None
        estimate = combine(parts, name)
        self.notes += estimate.notes
        self.warnings += estimate.warnings
        return estimate

    @property
    def frames(self) -> list[str]:
        return sorted({anchor.frame for anchor in self._anchors.values()}) or ["known"]

    def _name(self, edge: Edge) -> str:
        return " to ".join(self.stations[index].name for index in self._forest.outwards(edge))

    def _replace_tree(self, tree: list[Edge]) -> None:
        """A check that was fixed takes the place of a baseline that was not."""
        for edge in self._tree:
            if edge not in tree:
                self.notes.append(f"{self._name(edge)} was not fixed, so a better baseline takes its place")
        for edge in tree:
            if (status := self._estimates[edge].status) != "fixed":
                self.warnings.append(f"{self._name(edge)} is only {status}; observe for longer")
        self._tree, self._checks = tree, [edge for edge in self._estimates if edge not in tree]
        self._forest = Forest(tree, self._roots)

    def _adjust(self, held_m: dict[int, Array]) -> Adjustment:
        ties = [Tie(None, index, one.ecef_m, one.covariance_ecef_m2) for index, one in self._anchors.items()]
        return Adjustment(self._places_m, ties + [self._ties[edge] for edge in self._tree], held_m)

    def _close_loops(self) -> None:
        """Any baseline of a loop that does not close may be the wrong one, unless it closes another."""
        roots = set(self._forest.root_of.values())
        free = self._adjust({index: place for index, place in self._known_m.items() if index in roots})
        failed = [edge for edge in self._checks if free.contradicts(self._ties[edge])]
        cleared = {each for edge in self._checks if edge not in failed for each in self._forest.loop(edge)}
        for edge in failed:
            misclosure_m, loop = free.misclosure_m(self._ties[edge]), self._forest.loop(edge)
            suspects = sorted(loop - cleared)
            self.warnings.append(
                f"a loop misses closing by {np.linalg.norm(misclosure_m):.3f} m, so one of these is wrong: "
                + ", ".join(self._name(each) for each in [*suspects, edge])
            )
            for each in suspects:
                wider_m2 = self._ties[each].covariance_m2 + np.outer(misclosure_m, misclosure_m)
                self._ties[each] = self._ties[each]._replace(covariance_m2=wider_m2)

    def _compare_known(self) -> set[Edge]:
        """Holds each known station against the others. Gives the baselines that lie between two of them."""
        between: set[Edge] = set()
        for index, place_m in self._known_m.items():
            others_m = {other: each for other, each in self._known_m.items() if other != index}
            tied = [other for other in others_m if self._forest.root_of[other] == self._forest.root_of[index]]
            between.update(*(self._forest.way(index, other) for other in tied))
            stated = Tie(None, index, place_m, np.zeros((3, 3)))
            if tied and (rest := self._adjust(others_m)).contradicts(stated):
                self.warnings.append(
                    f"{self.stations[index].name} is given {np.linalg.norm(rest.misclosure_m(stated)):.3f} m "
                    "from where the other known stations put it; check frames, epochs and antenna heights"
                )
        return between

    def results(self) -> tuple[list[Coordinates], list[Baseline]]:
        self._close_loops()
        redundant = self._compare_known().union(self._checks)
        adjusted = self._adjust(self._known_m)
        baselines = []
        for edge in self._tree + self._checks:
            estimate, tie = self._estimates[edge], self._ties[edge]
            assert tie.base is not None
            misclosure_m = ned_axes(adjusted.positions_m[tie.rover]) @ adjusted.misclosure_m(tie)
            baselines.append(
                Baseline(
                    self.stations[tie.base].name,
                    self.stations[tie.rover].name,
                    tie.vector_m,
                    tie.covariance_m2,
                    estimate.status,
                    edge.observations,
                    estimate.epochs,
                    estimate.fixed_epochs,
                    edge in self._checks,
                    misclosure_m if edge in redundant else None,
                )
            )
        return [self._coordinates(index, adjusted) for index in range(len(self.stations))], baselines

    def _status(self, index: int) -> str:
        if index in self._known_m:
            return "known"
        root = self._forest.root_of[index]
        holders = [each for each in self._known_m if self._forest.root_of[each] == root] or [root]
        start = [self._anchors[root].status] if root in self._anchors else []
        ways = ([self._estimates[edge].status for edge in self._forest.way(each, index)] for each in holders)
        return min((max(start + way, key=rank_of) for way in ways), key=rank_of)

    def _coordinates(self, index: int, adjusted: Adjustment) -> Coordinates:
        station, marker_m = self.stations[index], adjusted.positions_m[index]
        axes, last_s = ned_axes(marker_m), station.sightings.seconds[-1]
        antenna_m = marker_m - np.dot(station.offset_ned_m(last_s), axes)
        stated_m = antenna_m + np.dot(station.stated_offset_ned_m(last_s), axes)
        covariance_m2 = adjusted.covariance_m2(index)
        return Coordinates(station.name, marker_m, covariance_m2, self._status(index), antenna_m, stated_m)
