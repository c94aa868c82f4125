"""Broadcast orbits and clocks with one service's corrections: SSR, PPP-B2b or HAS."""

from wayfix.arrays import np
from wayfix.corrections import ClockCorrection, OrbitCorrection
from wayfix.geodesy.rotations import add_scaled, cross
from wayfix.gnss.interpolation import Interpolator
from wayfix.gnss.precise.issues import Issues
from wayfix.gnss.precise.pairing import Match, Pairing
from wayfix.gnss.precise.services import SERVICES
from wayfix.gnss.precise.states import States, relativity_m, rows_of, unit
from wayfix.gnss.statistics import balanced_median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.precise.states import Rows

_COMMON_STEP_M = 0.02  # of a system's median: a change of reference clock
_LONE_STEP_M = 0.3


class Stream:
    def __init__(self, name: str, issues: Issues) -> None:
        self.name, self.service = name, SERVICES[name]
        self.biases_m: dict[str, dict[str, float]] = {}
        self.bands = self.service.bands
        self._issues = issues
        self._pairings: dict[str, Pairing] = {}
        self._datums_m: dict[str, float] = {}
        self._interpolator = Interpolator()

    def wants(self, satellite: str) -> bool:
        """A service covers the whole sky; memory goes only to the satellites that have been heard."""
        return bool(self._issues.all_of(satellite))

    def add(self, record: "OrbitCorrection | ClockCorrection") -> None:
        if self.wants(record.satellite):
            if record.satellite not in self._pairings:
                self._pairings[record.satellite] = Pairing()
            self._pairings[record.satellite].add(record)

    def refresh(self, time_s: float) -> None:
        """Take up the corrections that have come, and see what steps they make."""
        changes: dict[str, list[tuple[Pairing, float, float]]] = {}
        fresh = []
        for satellite, pairing in self._pairings.items():
            old, new = pairing.match, pairing.newer_match(self._issues, time_s)
            if new is None:
                continue
            pairing.match = new
            if old is None or not old.is_fresh(self.service, time_s):
                fresh.append(satellite)
            elif new.clock is not old.clock or new.issue is not old.issue:
                change = (pairing, pairing.datum_m + new.step_from_m(old, time_s), old.ageing_m2(time_s))
                changes.setdefault(satellite[0], []).append(change)
        for system, members in changes.items():
            self._follow_datum(system, members)
        for satellite in fresh:
            pairing = self._pairings[satellite]
            pairing.datum_m, pairing.is_broken = self._datums_m.get(satellite[0], 0.0), True

    def _follow_datum(self, system: str, members: "list[tuple[Pairing, float, float]]") -> None:
        """A step that a system's satellites share moves its datum. Each comes with the one that suits it."""
        datum_m = self._datums_m.get(system, 0.0)
        suiting_m = balanced_median([member[1] for member in members])
        if len(members) > 1 and abs(suiting_m - datum_m) > _COMMON_STEP_M * (1 if len(members) > 3 else 5):
            self._datums_m[system] = datum_m = suiting_m
        for pairing, own_m, ageing_m2 in members:
            pairing.is_broken = pairing.is_broken or abs(own_m - datum_m) > _LONE_STEP_M
            if pairing.datum_m != datum_m:
                pairing.datum_m = datum_m
                pairing.variance_m2 += ageing_m2 / len(members)

    def take_step(self, satellite: str) -> "tuple[float, float, bool]":
        """As `Products.take_step`."""
        pairing = self._pairings[satellite]
        variance_m2, is_broken = pairing.variance_m2, pairing.is_broken
        pairing.variance_m2, pairing.is_broken = 0.0, False
        return pairing.datum_m, variance_m2, is_broken

    def serves(self, satellite: str, time_s: float) -> bool:
        pairing = self._pairings.get(satellite)
        match = pairing.match if pairing else None
        return match is not None and match.is_fresh(self.service, time_s)

    def forget(self, before_s: float) -> None:
        for satellite in [name for name, pairing in self._pairings.items() if pairing.time_s < before_s]:
            del self._pairings[satellite]
        for satellite in [name for name in self.biases_m if name not in self._pairings]:
            del self.biases_m[satellite]

    def states(self, satellites: "list[str]", time_s: float, travels_s: "list[float]") -> States:
        """As `Products.states`. GLONASS must come last."""
        found = [self._pairings[satellite].match for satellite in satellites]
        matches: list[Match] = [match for match in found if match]
        values, rates = self._interpolator.states(
            [each.issue for each in matches], time_s, np.array(travels_s)
        )
        position_m, velocity_mps = rows_of(values), rows_of(rates)
        offsets_m = np.array([match.offset_m(time_s) for match in matches]).T
        for row, axis in enumerate(self._axes(position_m, velocity_mps)):
            position_m = add_scaled(position_m, axis, offsets_m[row])
        clock_m = np.array([each.clock_m(time_s - travel_s) for each, travel_s in zip(matches, travels_s)])
        # GLONASS's broadcast clock has relativity in it.
        lacks_relativity = np.array([0.0 if name[0] == "R" else 1.0 for name in satellites])
        clock_m += relativity_m(position_m, velocity_mps) * lacks_relativity
        fresh_m2 = self.service.sigma_m**2
        return States(
            position_m, velocity_mps, clock_m, [fresh_m2 + each.ageing_m2(time_s) for each in matches]
        )

    def _axes(self, position_m: "Rows", velocity_mps: "Rows") -> "tuple[Rows, Rows, Rows]":
        """Radial, along and cross. B2b's radial follows the position; elsewhere along is the velocity."""
        across = unit(cross(position_m, velocity_mps))
        if self.name == "b2b":
            radial = unit(position_m)
            return radial, cross(across, radial), across
        along = unit(velocity_mps)
        return cross(along, across), along, across
