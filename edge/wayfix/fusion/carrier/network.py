"""Several bases at once: which to use, and what their baselines share through the rover.

Imported only if base epochs name their stations, or the rig's `gnss.bases` is above 1.
"""

import math

from wayfix.arrays import invert, np, product
from wayfix.fusion.carrier.baseline import Baseline
from wayfix.fusion.carrier.block import Measurement
from wayfix.fusion.carrier.long_baseline import correlation
from wayfix.fusion.carrier.phase import Slot
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.rotations import Vector, norm, subtract
from wayfix.gnss.base_station import OLDEST_S
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.signals import joined
from wayfix.records import BaseEpoch, Correction
from wayfix.signal_table import table_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    Phases = list[tuple[Measurement, Slot]]

_ROVER_SHARE = 0.5  # of a difference's noise and multipath
_NEAREST_M = 500.0  # a base is no better for being nearer than this
_CLEARLY_BETTER = 1.25  # so that two bases do not take turns
_MOST_STATIONS = 32


def _name_of(epoch: BaseEpoch) -> str:
    x_m, y_m, z_m = epoch.position_ecef_m
    return epoch.station or f"at {x_m:.0f},{y_m:.0f},{z_m:.0f}"


class Network:
    def __init__(self, ins: Ins, baselines: "list[Baseline]", antennas: "list[Correction]") -> None:
        self._ins, self._baselines, self._antennas = ins, baselines, antennas
        self._latest: dict[str, BaseEpoch] = {}
        self._seated = [""] * len(baselines)  # each baseline's station

    def take(self, record: BaseEpoch) -> None:
        if not 6e6 < norm(record.position_ecef_m) < 7e6:
            return
        name, observations = _name_of(record), table_of(record.observations).observations
        record = BaseEpoch(
            record.time_s, observations, record.position_ecef_m, record.receiver, record.station
        )
        self._latest[name] = record
        if name in self._seated:
            self._baselines[self._seated.index(name)].take(record)
        if len(self._latest) > _MOST_STATIONS:
            del self._latest[min([(each.time_s, its) for its, each in self._latest.items()])[1]]

    def choose(self, rover: Linearisation, time_s: float) -> None:
        """Free seats are filled at once. A hand-over waits until another baseline can keep the fix."""
        densities, seated = self._densities(rover), self._seated
        waiting = sorted([(-density, name) for name, density in densities.items() if name not in seated])
        for _, name in waiting:
            worst, seat = min(
                [(densities.get(each, -1.0 if each else -2.0), at) for at, each in enumerate(seated)]
            )
            fixed = [at for at, each in enumerate(self._baselines) if each.status == "fixed"]
            is_needed = fixed == [seat] and len(seated) > 1
            if worst >= 0 and (is_needed or densities[name] < _CLEARLY_BETTER * worst):
                return
            if seated[seat]:
                self._ins.journal.tell(time_s, f"The base {name} takes over from {seated[seat]}.")
            self._seat(seat, name)
            if worst >= 0:
                return

    def _densities(self, rover: Linearisation) -> "dict[str, float]":
        """For each station that is heard, its satellites in common with the rover, per metre."""
        rover_m, ours, found = to_ecef(*rover.place), set(rover.ranges.satellites), {}
        for name, epoch in self._latest.items():
            common = len(ours & set(table_of(epoch.observations).satellites))
            if common and abs(rover.ranges.time_s - epoch.time_s) <= OLDEST_S:
                found[name] = common / max(norm(subtract(epoch.position_ecef_m, rover_m)), _NEAREST_M)
        return found

    def _seat(self, seat: int, name: str) -> None:
        baseline, self._seated[seat] = self._baselines[seat], name
        baseline.clear()
        if self._antennas:
            stations = [getattr(each, "station", "") for each in self._antennas]
            baseline.set_antennas(
                [each for own in ("", name) for each, its in zip(self._antennas, stations) if its == own]
            )
        baseline.take(self._latest[name])

    def code_share(self, bases: int) -> float:
        """Of each baseline's code: the rover's own errors do not average out."""
        return 1 / (1 + _ROVER_SHARE * (bases - 1))

    def join(
        self, seen: "list[Baseline]", tracked: "list[Phases]"
    ) -> "tuple[Phases, list[tuple[float, list[int]]]]":
        """All the phases, each baseline with its own clocks; and the rover's noise, which they share."""
        self.tie(seen)
        for baseline in seen:
            baseline.fixer.others_misfit = max(
                [0.0] + [each.fixer.misfit() for each in seen if each is not baseline]
            )
        phases: Phases = []
        by_signal: dict[tuple[str, str], list[int]] = {}
        for seat, baseline in enumerate(seen):
            mark = "#" * seat
            for (phase, slot), signal in zip(tracked[seat], baseline.phase.signals()):
                own = Measurement(
                    joined(phase.signal_set, mark), phase.residual_m, phase.variance_m2, phase.away_ned
                )
                own.terms = phase.terms
                by_signal.setdefault((slot.satellite, signal), []).append(len(phases))
                phases.append((own, slot))
        shared = []
        for members in [by_signal[key] for key in sorted(by_signal) if len(by_signal[key]) > 1]:
            rover_m2 = _ROVER_SHARE * min([phases[at][0].variance_m2 for at in members])
            for at in members:
                phases[at][0].variance_m2 -= rover_m2
            shared.append((math.sqrt(rover_m2), members))
        return phases, shared

    def tie(self, seen: "list[Baseline]") -> None:
        """Correlate the atmosphere's states that each baseline has just carried on alone."""
        alike: dict[tuple[str, str], list[tuple[Slot, Vector]]] = {}
        for baseline in seen:
            for slot in baseline.phase.pool.take_aged():
                if baseline.base.far_ned_m:
                    alike.setdefault((slot.satellite, slot.kind), []).append((slot, baseline.base.far_ned_m))
        for key in sorted(alike):
            members = sorted(alike[key], key=lambda each: (not each[0].kept, each[0].index))  # new ones last
            slots, table = [slot for slot, _ in members], [[1.0] * len(members) for _ in members]
            for at in range(1, len(members)):
                for other in range(at):
                    table[at][other] = table[other][at] = correlation(
                        key[1], members[at][1], members[other][1]
                    )
                if slots[at].kept:
                    self._share_noise(slots[at], slots[:at], table[at])
                else:
                    self._start_from(slots[at], slots[:at], table)

    def _share_noise(self, slot: Slot, others: "list[Slot]", correlations: "list[float]") -> None:
        for other, share in zip(others, correlations):
            renewed = math.sqrt((1 - slot.kept**2) * (1 - other.kept**2))
            self._ins.ekf.widen_both(slot.index, other.index, share * renewed * slot.sigma * other.sigma)

    def _start_from(self, slot: Slot, others: "list[Slot]", table: "list[list[float]]") -> None:
        """A new state begins with what the others tell of it."""
        ins, count = self._ins, len(others)
        with_others = np.array(table[count][:count])
        weights = product(invert(np.array([row[:count] for row in table[:count]])), with_others)
        ins.start(slot.index, 0.0, slot.sigma * math.sqrt(abs(1 - product(weights, with_others))))
        for other, weight in zip(others, weights.tolist()):
            factor = weight * slot.sigma / other.sigma
            ins.values[slot.index] += factor * ins.values[other.index]
            ins.ekf.couple(slot.index, other.index, factor)
