"""Broadcast orbits and clocks with one service's corrections: SSR, PPP-B2b or HAS."""

from wayfix.arrays import np
from wayfix.corrections import ClockCorrection, OrbitCorrection, PhaseBiases
from wayfix.geodesy.rotations import add_scaled, cross
from wayfix.gnss.interpolation import Interpolator
from wayfix.gnss.precise.antennas import USUAL_OFFSET_M
from wayfix.gnss.precise.issues import Issues
from wayfix.gnss.precise.pairing import CLOCK_HELD_S, Match, Pairing
from wayfix.gnss.precise.services import PHASE_BIAS_LIFE_S, PREDICTED_S, SERVICES
from wayfix.gnss.precise.states import States, relativity_m, rows_of, unit
from wayfix.gnss.statistics import balanced_median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.precise.states import Rows

    _Change = tuple[Pairing, float, Match, Match]  # with the datum that would suit it; the old and the new

_COMMON_STEP_M = 0.02  # of a system's median: a change of reference clock
_LONE_STEP_M = 0.3
_RETURN_S = 60.0  # after a silence, all orbits and clocks have come again within this
_FEWEST_FOR_POINT, _ENOUGH_FOR_POINT = 4, 16  # satellites


class Stream:
    def __init__(self, name: str, issues: Issues, ssr_point: str = "auto") -> None:
        self.name, self.service = name, SERVICES[name]
        self.biases_m: dict[str, dict[str, float]] = {}
        self.phase_biases: dict[str, PhaseBiases] = {}
        self.bands, self.walks_m2_per_s = self.service.bands, self.service.walks_m2_per_s
        self.is_of_mass = name == "ssr" and ssr_point == "mass"  # its orbits follow the centre of mass
        self._finds_point = name == "ssr" and ssr_point == "auto"
        self._issues = issues
        self._pairings: dict[str, Pairing] = {}
        self._datums_m: dict[str, float] = {}
        self._interpolator = Interpolator()
        self._heard_s = 0.0  # the date of the latest clock
        self._grace_s = self._grace_until_s = 0.0  # how much older than usual a correction may be
        self._has_news = False

    def wants(self, satellite: str) -> bool:
        """A service covers the whole sky; memory goes only to the satellites that have been heard."""
        return bool(self._issues.all_of(satellite))

    def add(self, record: "OrbitCorrection | ClockCorrection") -> None:
        if self.wants(record.satellite):
            if record.satellite not in self._pairings:
                self._pairings[record.satellite] = Pairing()
            self._pairings[record.satellite].add(record)
            self._has_news = True
            if isinstance(record, ClockCorrection):
                self._heard_s = record.time_s

    def add_phase_biases(self, record: PhaseBiases) -> None:
        old, pairing = self.phase_biases.get(record.satellite), self._pairings.get(record.satellite)
        self.phase_biases[record.satellite] = record
        if old and pairing and old.discontinuities != record.discontinuities:
            pairing.is_broken = True  # the clock may have taken up the bias's step

    def look_again(self) -> None:
        """An ephemeris has come, which a correction may have waited for."""
        self._has_news = True

    def refresh(self, time_s: float) -> None:
        """Take up the corrections that have come, and see what steps they make."""
        silent_s = time_s - self._heard_s
        if CLOCK_HELD_S < silent_s <= PREDICTED_S:
            self._grace_s, self._grace_until_s = silent_s - CLOCK_HELD_S, time_s + _RETURN_S
        elif silent_s > PREDICTED_S or time_s > self._grace_until_s:
            self._grace_s = 0.0
        if not self._has_news:
            return
        changes: dict[str, list[_Change]] = {}
        fresh, self._has_news = [], False
        for satellite, pairing in self._pairings.items():
            old, new = pairing.match, pairing.newer_match(self._issues, time_s)
            if new is None:
                continue
            pairing.match = new
            if old is None or not (pairing.predicted_m2 or old.is_fresh(self.service, time_s)):
                fresh.append(satellite)
            elif new.clock is not old.clock or new.issue is not old.issue:
                change = (pairing, pairing.datum_m + new.step_from_m(old, time_s), old, new)
                changes.setdefault(new.issue.system, []).append(change)
            else:
                new.follow(old, 0.0)
        for system, members in changes.items():
            self._follow_datum(system, members, time_s)
        for satellite in fresh:
            pairing = self._pairings[satellite]
            pairing.datum_m, pairing.is_broken = self._datums_m.get(satellite[0], 0.0), True
        if fresh and self._finds_point:
            self._find_point()

    def _follow_datum(self, system: str, members: "list[_Change]", time_s: float) -> None:
        """A step that a system's satellites share moves its datum. Each comes with the one that suits it."""
        datum_m = self._datums_m.get(system, 0.0)
        suiting_m = balanced_median([member[1] for member in members])
        if len(members) > 1 and abs(suiting_m - datum_m) > _COMMON_STEP_M * (1 if len(members) > 3 else 5):
            self._datums_m[system] = datum_m = suiting_m
        for pairing, own_m, old, new in members:
            if (own_m - datum_m) ** 2 > _LONE_STEP_M**2 + 16 * pairing.predicted_m2:
                pairing.is_broken = True
            else:
                new.follow(old, datum_m - pairing.datum_m)
            if pairing.datum_m != datum_m:
                pairing.datum_m = datum_m
                pairing.variance_m2 += old.ageing_m2(time_s) / len(members)
            if pairing.predicted_m2:  # the prediction's error, which the ambiguity took up, is gone at once
                pairing.variance_m2, pairing.predicted_m2 = pairing.variance_m2 + pairing.predicted_m2, 0.0

    def _find_point(self) -> None:
        """No message tells it. Broadcast orbits are the antenna's, and the mass lies a metre above."""
        shares = [
            pairing.match.orbit.offset_m[0] / USUAL_OFFSET_M[satellite[0]]
            for satellite, pairing in self._pairings.items()
            if pairing.match
        ]
        if len(shares) >= _FEWEST_FOR_POINT and (balanced_median(shares) > 0.5) != self.is_of_mass:
            self.is_of_mass = not self.is_of_mass
            for pairing in self._pairings.values():
                pairing.is_broken = True
        self._finds_point = len(shares) < _ENOUGH_FOR_POINT

    def take_step(self, satellite: str, time_s: float) -> "tuple[float, float, bool]":
        """As `Products.take_step`."""
        pairing = self._pairings[satellite]
        variance_m2, is_broken = pairing.variance_m2, pairing.is_broken
        if variance_m2 or is_broken:
            pairing.variance_m2, pairing.is_broken = 0.0, False
        match = pairing.match
        if match and time_s - match.clock.time_s > CLOCK_HELD_S:
            before_m2, pairing.predicted_m2 = pairing.predicted_m2, match.ageing_m2(time_s)
            variance_m2 += abs(pairing.predicted_m2 - before_m2)
        return pairing.datum_m, variance_m2, is_broken

    def is_predicted(self, time_s: float) -> bool:
        return time_s - self._heard_s > self.service.clock_life_s

    def serves(self, satellite: str, time_s: float) -> bool:
        """One satellite's corrections stop for a reason. When all stop, the link has failed: it serves on."""
        pairing = self._pairings.get(satellite)
        match = pairing.match if pairing else None
        return match is not None and match.is_fresh(self.service, time_s, self._grace_s)

    def phase_bias_m(self, satellite: str, signal: str, time_s: float) -> "float | None":
        record = self.phase_biases.get(satellite)
        is_fresh = (
            record and abs(time_s - record.time_s) < PHASE_BIAS_LIFE_S and not self.is_predicted(time_s)
        )
        return record.biases_m.get(signal) if record and is_fresh else None

    def forget(self, before_s: float) -> None:
        for satellite in [name for name, pairing in self._pairings.items() if pairing.time_s < before_s]:
            del self._pairings[satellite]
        for held in (self.biases_m, self.phase_biases):
            for satellite in [name for name in held if name not in self._pairings]:
                del held[satellite]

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
        lacks_relativity = np.array([0.0 if each.issue.system == "R" else 1.0 for each in matches])
        clock_m += relativity_m(position_m, velocity_mps) * lacks_relativity
        fresh_m2 = self.service.variances_m2
        return States(
            position_m,
            velocity_mps,
            clock_m,
            [fresh_m2[each.issue.system] + each.ageing_m2(time_s) for each in matches],
        )

    def _axes(self, position_m: "Rows", velocity_mps: "Rows") -> "tuple[Rows, Rows, Rows]":
        """Radial, along and cross. B2b's radial follows the position; elsewhere along is the velocity."""
        across = unit(cross(position_m, velocity_mps))
        if self.name == "b2b":
            radial = unit(position_m)
            return radial, cross(across, radial), across
        along = unit(velocity_mps)
        return cross(along, across), along, across
