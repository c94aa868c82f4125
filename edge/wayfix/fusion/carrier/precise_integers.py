"""Fixes PPP's ambiguities where the source gives phase biases: the wide lanes, and then the narrow lanes.

The biases never enter the measurements. They only say where the integers lie, so a float run is the same
with them and without.
"""

import math

from wayfix.arrays import np
from wayfix.fusion.carrier.ambiguities import Ambiguity, Fixer
from wayfix.fusion.carrier.block import Squares
from wayfix.fusion.carrier.phase import Slot
from wayfix.fusion.carrier.precise_measurements import Sighting
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.groups import BDS3, GLONASS
from wayfix.gnss.integers import CANDIDATES, Decorrelated, is_convincing
from wayfix.gnss.signals import joined, system_of
from wayfix.records import HALF_CYCLE_UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

# Chosen on the Tokyo u-blox hour.
_LEAST_SUCCESS = 0.99
_WIDE_LOG_ODDS = 4.0
_WIDE_BIAS_CYCLES, _WORST_WIDE_CYCLES = 0.1, 0.25  # a receiver's code differs from those behind the biases
_NARROW_BIAS_M = 0.007  # of orbit, clock and phase bias together
_CODE_LASTS_S = 30.0
_SEARCH_INTERVAL_S = 0.9
_RELEASE_M = 0.2  # two narrow lanes


class _WideLane:
    """The mean of a satellite's Melbourne-Wubbena combination in cycles, since its ambiguity began."""

    def __init__(self, started_s: float) -> None:
        self.started_s, self.time_s = started_s, LONG_AGO_S
        self.cycles = self.weight = 0.0

    def add(self, each: Sighting, time_s: float) -> None:
        one, other = each.carriers
        one_hz, other_hz = one.frequency_hz, other.frequency_hz
        per_m = (one_hz - other_hz) / (one_hz + other_hz) / LIGHT_SPEED_MPS
        cycles = (one.phase_m or 0.0) / one.wavelength_m - (other.phase_m or 0.0) / other.wavelength_m
        cycles -= (one_hz * one.code_m + other_hz * other.code_m) * per_m
        variance = (one_hz**2 * one.variance_m2 + other_hz**2 * other.variance_m2) * per_m**2
        weight = min(abs(time_s - self.time_s) / _CODE_LASTS_S, 1.0) / variance
        self.time_s, self.weight = time_s, self.weight + weight
        self.cycles += (cycles - self.cycles) * weight / self.weight


class _Candidate:
    """A satellite whose wide lane is sure enough. Its ambiguity lacks only that lane's integer."""

    def __init__(self, cycles: float, variance: float, ambiguity: Ambiguity, narrow_per_wide: float) -> None:
        self.cycles, self.variance = cycles, variance
        self.ambiguity, self.narrow_per_wide = ambiguity, narrow_per_wide


class PreciseIntegers:
    def __init__(self, ins: Ins, squares: Squares) -> None:
        self._ins, self._fixer = ins, Fixer(ins, squares, _LEAST_SUCCESS)
        self._lanes: dict[int, _WideLane] = {}  # by the index of the slot
        self._searched_s, self._fixed = LONG_AGO_S, 0

    def fix(self, seen: "list[Sighting]", time_s: float, age_s: float) -> "Generator[None, None, int]":
        """How many were fixed."""
        usable = [
            each for each in seen if each.ambiguities and len(each.carriers) == 2 and each.group != GLONASS
        ]
        has_changed = any(each.ambiguities[0].epochs == 1 for each in usable)
        for each in usable:
            slot = each.ambiguities[0]
            if slot.index not in self._lanes or self._lanes[slot.index].started_s != slot.started_s:
                self._lanes[slot.index] = _WideLane(slot.started_s)
            self._lanes[slot.index].add(each, time_s)
        if abs(time_s - self._searched_s) < _SEARCH_INTERVAL_S and not has_changed:
            return self._fixed
        ambiguities = self._ambiguities(usable)
        yield
        self._searched_s, self._fixed = time_s, (yield from self._fixer.fix(ambiguities, age_s))
        if self._fixer.is_contradicted():
            self._ins.journal.count("fixes given up")
            for ambiguity in ambiguities:
                self._ins.ekf.widen(ambiguity.slot.index, _RELEASE_M**2)
        return self._fixed

    def _ambiguities(self, usable: "list[Sighting]") -> "list[Ambiguity]":
        """Uncombined bands need no wide lanes beforehand: the search finds those first by itself."""
        found: list[Ambiguity] = []
        sets: dict[str, list[_Candidate]] = {}
        for each in usable:
            prediction, slots, (one, other) = each.prediction, each.ambiguities, each.carriers
            one_m, other_m = prediction.phase_bias_m(one.signal), prediction.phase_bias_m(other.signal)
            is_sound = not ((one.lock | other.lock) & HALF_CYCLE_UNKNOWN or any(s.rejections for s in slots))
            if one_m is None or other_m is None or not is_sound:
                continue
            system = joined(system_of(prediction.satellite), "3" if each.group == BDS3 else "")
            if len(slots) == 2:
                for carrier, slot, bias_m in zip(each.carriers, slots, (one_m, other_m)):
                    found.append(_ambiguity(system, slot, carrier.wavelength_m, bias_m + prediction.step_m))
                continue
            lane, one_hz, other_hz = self._lanes[slots[0].index], one.frequency_hz, other.frequency_hz
            variance = 1 / lane.weight + _WIDE_BIAS_CYCLES**2
            if variance < _WORST_WIDE_CYCLES**2:
                bias_m = (one_hz**2 * one_m - other_hz**2 * other_m) / (one_hz**2 - other_hz**2)
                narrow = _ambiguity(
                    system, slots[0], LIGHT_SPEED_MPS / (one_hz + other_hz), bias_m + prediction.step_m
                )
                cycles = lane.cycles - one_m / one.wavelength_m + other_m / other.wavelength_m
                candidate = _Candidate(cycles, variance, narrow, other_hz / (one_hz - other_hz))
                sets.setdefault(narrow.signal_set, []).append(candidate)
        for name in sorted(sets):
            found += _with_wide_lanes(sets[name])
        return found


def _ambiguity(system: str, slot: Slot, wavelength_m: float, bias_m: float) -> Ambiguity:
    ambiguity = Ambiguity(joined(system, slot.kind), slot, wavelength_m, bias_m / wavelength_m, 0.0)
    ambiguity.bias_m2 = _NARROW_BIAS_M**2
    return ambiguity


def _with_wide_lanes(members: "list[_Candidate]") -> "list[Ambiguity]":
    """Of one signal set, whose receiver bias goes with the differences. The most doubtful are dropped."""
    while len(members) > 1:
        first, others = members[0], members[1:]
        floats = [each.cycles - first.cycles for each in others]
        covariance = np.diag(np.array([each.variance for each in others])) + first.variance
        problem = Decorrelated(floats, covariance.tolist())
        turns = [(2 * math.pi * (each.cycles % 1), 1 / each.variance) for each in members]
        shared = math.atan2(sum(w * math.sin(a) for a, w in turns), sum(w * math.cos(a) for a, w in turns))
        wholes = [round(each.cycles - shared / (2 * math.pi)) for each in members]
        candidates = problem.search(len(others), CANDIDATES)
        if is_convincing(candidates, len(others), _WIDE_LOG_ODDS):
            rounded = [sum(z * (n - wholes[0]) for z, n in zip(row, wholes[1:])) for row in problem.transform]
            if rounded == candidates[0][1]:
                for each, whole in zip(members, wholes):
                    each.ambiguity.offset_cycles += (whole - wholes[0]) * each.narrow_per_wide
                return [each.ambiguity for each in members]
        misses = [abs(each.cycles - shared / (2 * math.pi) - whole) for each, whole in zip(members, wholes)]
        odds = [(0.5 - miss) / each.variance for miss, each in zip(misses, members)]
        del members[odds.index(min(odds))]
    return []
