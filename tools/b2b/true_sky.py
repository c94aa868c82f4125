"""The simulator's satellites, put where CODE had them; and what their attitude does to the phase."""

import math
from pathlib import Path

import numpy as np

from tools.b2b import phase_centres
from tools.b2b.clock_wander import ClockWander
from tools.b2b.final_products import START_S, FinalOrbits
from tools.b2b.sun_and_tide import SunAndTide
from wayfix.arrays import Array
from wayfix_sim.simulate import Scenario
from wayfix_sim.simulate.broadcast import Ephemeris
from wayfix_sim.simulate.gnss import Moment
from wayfix_sim.simulate.propagation import LIGHT_MPS
from wayfix_sim.simulate.satellites import Satellites, Transmitter, slot_of
from wayfix_sim.simulate.signals import group_delay_s


class TrueSky(Satellites):
    """Of the ephemerides it takes only health and group delays."""

    def __init__(
        self, scenario: Scenario, data: Path, sun_and_tide: SunAndTide, wander: ClockWander | None
    ) -> None:
        super().__init__(scenario)
        self._orbits, self._offsets_m = FinalOrbits(data), phase_centres.offsets_m(data)
        self._sun_and_tide, self._wander = sun_and_tide, wander
        self._beidou_clocks_m: dict[str, float] = {}
        self._windup_cycles: dict[str, float] = {}

    def advance(self, time_s: float) -> list[Transmitter]:
        known = self._orbits.columns.keys() & self._offsets_m.keys()
        return [each for each in super().advance(time_s) if each.ephemeris.satellite in known]

    def _take_over(self, ephemeris: Ephemeris) -> None:
        self._held.pop(slot_of(ephemeris.satellite), None)  # there is no step to smooth
        super()._take_over(ephemeris)
        if ephemeris.satellite[0] == "C":
            # The simulated receiver adds group delays against B3I; CODE's clock is that of B1I with B3I.
            delay_m = phase_centres.B1I_SHARE * LIGHT_MPS * group_delay_s(ephemeris, "2I")
            self._beidou_clocks_m.setdefault(ephemeris.satellite, delay_m)

    def states(self, transmitters: list[Transmitter], before_s: Array) -> Array:
        names = [each.ephemeris.satellite for each in transmitters]
        position_m, velocity_mps, clock_m, drift_mps = self._orbits.at(
            names, self._time_s - START_S - before_s
        )
        clock_m -= 2 * np.sum(position_m * velocity_mps, axis=1) / LIGHT_MPS
        clock_m += [self._beidou_clocks_m.get(name, 0.0) for name in names]
        if self._wander:
            clock_m += self._wander.at(names, self._time_s)
        offsets_m = np.array([self._offsets_m[name] for name in names])
        position_m += np.einsum("sa,sae->se", offsets_m, self._axes(position_m))
        return np.vstack([position_m.T, velocity_mps.T, clock_m, drift_mps])

    def windup_cycles(self, names: list[str], moment: Moment) -> dict[str, float]:
        """Wu et al. 1993, for a level antenna that turns with the car."""
        position_m = self._orbits.at(names, np.full(len(names), moment.stamp_s - START_S))[0]
        way = moment.antenna_ecef_m - position_m
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        axes = self._axes(position_m)
        cosine = math.cos(moment.heading_rad)
        sine = math.sin(moment.heading_rad)
        forward, left = moment.ecef_from_ned @ [cosine, sine, 0], moment.ecef_from_ned @ [sine, -cosine, 0]
        sent = axes[:, 0] - way * np.sum(way * axes[:, 0], axis=1, keepdims=True) - np.cross(way, axes[:, 1])
        taken = forward - way * (way @ forward)[:, None] + np.cross(way, left)
        turns = (
            np.arctan2(np.sum(way * np.cross(sent, taken), axis=1), np.sum(sent * taken, axis=1)) / math.tau
        )
        for name, turn in zip(names, turns.tolist(), strict=True):
            self._windup_cycles[name] = turn + round(self._windup_cycles.get(name, 0.0) - turn)
        return self._windup_cycles

    def _axes(self, position_m: Array) -> Array:
        return phase_centres.body_axes(position_m, self._sun_and_tide.at(self._time_s)[0])
