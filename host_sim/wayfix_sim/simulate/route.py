"""The driver: plans a route leg by leg, and says where on the map the rear axle is at any time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.simulate.sampling import generator
from wayfix_sim.simulate.scenario import Leg, Scenario

MARGIN_S = 5.0  # the route reaches this far past both ends, for differences and counting windows

_MEAN_ACCELERATION_MPS2 = 1.2
_CORNER_MPS = 5.0
_TOWN_RADIUS_M = 2000.0
_STOP_SHARE, _TURN_SHARE = 0.25, 0.7
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)  # type: ignore[no-untyped-call, unused-ignore]


class Progress(NamedTuple):
    """The rear axle on a flat map. Each field has a value per time."""

    place_m: Array  # complex: north + i east
    heading_rad: Array
    speed_mps: Array
    along_mps2: Array
    across_mps2: Array  # to the right
    driven_m: Array  # less what was driven in reverse


def _ease(share: Array) -> Array:
    """From 0 to 1, with the first two derivatives zero at both ends."""
    eased: Array = share**3 * (10 + share * (6 * share - 15))
    return eased


def _follow(legs: Array, times_s: Array) -> Progress:
    """Each time along its own row of `legs`; see `Course` for the columns."""
    start_s, length_s, north_m, east_m, driven_m, heading_rad, turn_rad, speed_mps, gain_mps = legs.T
    spent_s = times_s - start_s
    share = spent_s / length_s
    eased, ease_rate = _ease(share), 30 * (share * (1 - share)) ** 2 / length_s
    at_nodes = _ease(np.outer((_NODES + 1) / 2, share))
    steps_m = (speed_mps + gain_mps * at_nodes) * np.outer(_WEIGHTS / 2, spent_s)
    moved_m = np.sum(steps_m * np.exp(1j * (heading_rad + turn_rad * at_nodes)), axis=0)
    speed_now_mps = speed_mps + gain_mps * eased
    return Progress(
        north_m + 1j * east_m + moved_m,
        heading_rad + turn_rad * eased,
        speed_now_mps,
        gain_mps * ease_rate,
        speed_now_mps * turn_rad * ease_rate,
        driven_m + np.sum(steps_m, axis=0),
    )


class Course:
    """The planned route. It holds nine numbers per leg, some 30 kB for an hour."""

    def __init__(self, scenario: Scenario) -> None:
        self._route = route = scenario.route
        self._random = generator(scenario.seed, "route")
        drawn_deg = self._random.uniform(0, 360)
        self._heading_rad = math.radians(drawn_deg if route.heading_deg is None else route.heading_deg)
        self._speed_mps = 0.0 if route.rest_s > 0 else route.cruise_mps
        self._time_s, self._driven_m = -MARGIN_S, -MARGIN_S * self._speed_mps
        self._place_m = self._driven_m * np.exp(1j * self._heading_rad)
        rows = []
        for leg in self._plan():
            rows.append(self._drive(leg))
            if self._time_s > scenario.duration_s + MARGIN_S:
                break
        self._legs = np.array(rows)

    def at(self, elapsed_s: Array) -> Progress:
        index = np.searchsorted(self._legs[:, 0], elapsed_s, side="right") - 1
        return _follow(self._legs[np.maximum(index, 0)], elapsed_s)

    def _drive(self, leg: Leg) -> Array:
        if leg.length_s <= 0:
            raise ValueError(f"a leg must take time: {leg}")
        start = (self._time_s, leg.length_s, self._place_m.real, self._place_m.imag, self._driven_m)
        turn = (self._heading_rad, math.radians(leg.turn_deg))
        row = np.array([*start, *turn, self._speed_mps, leg.speed_mps - self._speed_mps])
        self._time_s += leg.length_s
        end = _follow(row[None], np.array([self._time_s]))
        self._place_m, self._driven_m, self._heading_rad = end.place_m[0], end.driven_m[0], end.heading_rad[0]
        self._speed_mps = leg.speed_mps
        return row

    def _plan(self) -> Iterator[Leg]:
        """Without end. Each leg is driven before the next is asked for."""
        route, random = self._route, self._random
        yield Leg(MARGIN_S + route.rest_s, self._speed_mps)
        yield from (Leg(*leg) for leg in route.script)
        reverse_after_s = math.inf if route.reverse_after_s is None else route.reverse_after_s
        while True:
            if self._time_s >= reverse_after_s:
                reverse_after_s = math.inf
                yield from self._reverse()
            yield self._reach(route.cruise_mps * random.uniform(0.75, 1.15))
            yield Leg(random.uniform(6, 18), self._speed_mps, random.uniform(-10, 10) if route.turns else 0.0)
            yield from self._junction()

    def _junction(self) -> Iterator[Leg]:
        if self._route.stops and self._random.random() < _STOP_SHARE:
            yield self._reach(0.0)
            yield Leg(self._random.uniform(5, 15), 0.0)
        if self._route.turns and self._random.random() < _TURN_SHARE:
            is_right = self._random.random() < 0.5
            if abs(self._place_m) > _TOWN_RADIUS_M:  # head back to town
                is_right = (self._place_m * np.exp(-1j * self._heading_rad)).imag < 0
            yield self._reach(min(_CORNER_MPS, self._route.cruise_mps))
            yield Leg(7.0, self._speed_mps, 90.0 if is_right else -90.0)

    def _reverse(self) -> Iterator[Leg]:
        yield self._reach(0.0)
        yield from (Leg(3.0, 0.0), Leg(3.0, -2.0), Leg(7.0, -2.0, 60.0), Leg(3.0, 0.0), Leg(3.0, 0.0))

    def _reach(self, speed_mps: float) -> Leg:
        return Leg(max(2.0, abs(speed_mps - self._speed_mps) / _MEAN_ACCELERATION_MPS2), speed_mps)
