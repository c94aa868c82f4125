"""Broadcast, corrected and precise orbits, each able to say where its satellites are at a time."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.orbits import evaluate, is_an_orbit
from wayfix.gnss.precise.antennas import free_weights
from wayfix.gnss.precise.issues import Issue
from wayfix.gnss.precise.model import PreciseModel
from wayfix.gnss.precise.services import USUAL_BANDS
from wayfix.gnss.precise.stream import Stream
from wayfix_sim.formats.products.source import CLOCK_SIGNALS
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.inputs.correction_feed import CorrectionFeed
from wayfix_sim.inputs.ephemeris_choice import Ephemeris, turns
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.choice import Choice
from wayfix_sim.products.pieces import SPAN_S, Pieces


@dataclass(frozen=True)
class State:
    position_m: Array
    velocity_mps: Array
    clock_m: float  # of the usual ionosphere-free pair, as far as the biases are known; NaN if unknown
    centre: str  # as `PreciseModel.centre`
    bias_m: float = 0.0  # of that pair against the source's own clock; it has been taken out of `clock_m`


class OrbitSource(ABC):
    name: str
    span_s: tuple[float, float]

    @abstractmethod
    def at(self, time_s: float) -> dict[str, State]:
        """Times must rise from call to call."""


def _pair_bias_m(system: str, biases_m: list[float | None]) -> float:
    weights = free_weights(system, USUAL_BANDS[system])
    return 0.0 if None in biases_m else float(np.dot(weights, np.array(biases_m)))


class Broadcast(OrbitSource):
    """The healthy ephemeris that a replay would use."""

    name = "broadcast"

    def __init__(self, navigation: list[Source], reading: Reading) -> None:
        found: dict[str, list[Ephemeris]] = defaultdict(list)
        for source in navigation:
            for each in source.records(Kind.NAVIGATION, reading.fresh()):
                if isinstance(each, Ephemeris) and is_an_orbit(each):
                    found[each.satellite].append(each)
        self._turns = {name: list(turns(found[name])) for name in sorted(found)}
        times_s = [each.orbit_time_s for ephemerides in found.values() for each in ephemerides]
        self.span_s = (min(times_s, default=math.inf) - 3600, max(times_s, default=-math.inf) + 3600)

    def at(self, time_s: float) -> dict[str, State]:
        held = {}
        for name, dated in self._turns.items():
            while len(dated) > 1 and dated[1][0] <= time_s:
                del dated[0]
            if (issue := Issue(dated[0][1])).healthy and issue.covers(time_s):
                held[name] = issue
        states = {}
        table = evaluate(list(held.values()), time_s, np.zeros(len(held)))
        for (name, issue), column in zip(held.items(), table.T, strict=True):
            pair = USUAL_BANDS[name[0]]
            bias_m = _pair_bias_m(name[0], [issue.group_delay_m(band) for band in pair])
            centre = "6" if name[0] == "C" else "17" if issue.message == "INAV" else pair
            states[name] = State(column[:3], column[3:6], column[6] - bias_m, centre)
        return states


def _modelled(model: PreciseModel, name: str, satellites: list[str], time_s: float) -> dict[str, State]:
    source = model.sources.get(name)
    if isinstance(source, Stream):
        source.refresh(time_s)
    served = sorted(each for each in satellites if source and source.serves(each, time_s))
    if source is None or not served:
        return {}
    clocks_m = source.states(served, time_s, [0.0] * len(served)).clock_m
    states = source.states(served, time_s, (-clocks_m / LIGHT_SPEED_MPS).tolist())  # at true time
    positions_m, velocities_mps, found = np.array(states.position_m).T, np.array(states.velocity_mps).T, {}
    for row, satellite in enumerate(served):
        system = satellite[0]
        biases_m = [model.code_bias(source, satellite, signal)[0] for signal in CLOCK_SIGNALS[system][0]]
        bias_m, centre = _pair_bias_m(system, biases_m), model.centre(source, system)
        found[satellite] = State(
            positions_m[row], velocities_mps[row], states.clock_m[row] - bias_m, centre, bias_m
        )
    return found


class Corrected(OrbitSource):
    def __init__(self, name: str, span_s: tuple[float, float], feed: CorrectionFeed) -> None:
        self.name, self.span_s = name, span_s
        self._feed, self._model = feed, PreciseModel()
        self._satellites: set[str] = set()

    def at(self, time_s: float) -> dict[str, State]:
        for record in self._feed.due(time_s):
            self._model.add(record)
            self._satellites.add(getattr(record, "satellite", ""))
        return _modelled(self._model, self.name, list(self._satellites), time_s)


class Precise(OrbitSource):
    def __init__(self, choice: Choice, reading: Reading) -> None:
        self.name = choice.orbits[0].centre or "precise"
        last = max(choice.orbits, key=lambda each: each.first_s)
        self.span_s = (min(each.first_s for each in choice.orbits), last.read(Reading()).times_s[-1])
        self._pieces = Pieces(choice.orbits, choice.clocks, reading)
        self._catalogue = Catalogue([], choice.biases)
        self._pieces.bands |= self._catalogue.bands

    def at(self, time_s: float) -> dict[str, State]:
        model, start_s = PreciseModel(), time_s // SPAN_S * SPAN_S
        pieces = self._pieces.cut(start_s, self._pieces.satellites(start_s), needs_clock=False)
        clockless = {piece.satellite for piece in pieces if math.isnan(piece.clocks_m[0])}
        for piece in pieces:
            if piece.satellite in clockless:
                piece.clocks_m = (0.0, 0.0)
            model.add(piece)
            if biases := self._catalogue.code_biases(piece.satellite, time_s):
                model.add(biases)
        states = _modelled(model, "products", [piece.satellite for piece in pieces], time_s)
        return states | {name: replace(states[name], clock_m=math.nan) for name in clockless}
