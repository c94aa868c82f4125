"""Matches a satellite's clock correction with its orbit correction, and that with its ephemeris."""

from wayfix.arrays import np
from wayfix.corrections import ClockCorrection, OrbitCorrection
from wayfix.geodesy.rotations import ZERO, add_scaled, norm, subtract
from wayfix.gnss.orbits import evaluate
from wayfix.gnss.precise.issues import Issue, Issues, named
from wayfix.gnss.precise.services import CLOCK_WALK_M2_PER_S, ORBIT_DRIFT_MPS, Service
from wayfix.gnss.precise.trend import Trend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_LONGEST_LEAD_S = 60.0  # SSR dates a polynomial from the middle of its interval
CLOCK_HELD_S, _ORBIT_HELD_S = (
    30.0,
    90.0,
)  # up to this age a correction stands as it came; then its trend counts


class Match:
    """An ephemeris and the two corrections that were made for it."""

    def __init__(self, issue: Issue, orbit: OrbitCorrection, clock: ClockCorrection, trend: Trend) -> None:
        self.issue, self.orbit, self.clock, self.trend = issue, orbit, clock, trend

    def is_fresh(self, service: Service, time_s: float, grace_s: float = 0.0) -> bool:
        orbit, clock = self.orbit, self.clock
        orbit_life_s = max(service.orbit_life_s, orbit.valid_s or 0.0) + grace_s
        clock_life_s = max(service.clock_life_s, clock.valid_s or 0.0) + grace_s
        is_clock_fresh = -_LONGEST_LEAD_S <= time_s - clock.time_s <= clock_life_s
        return is_clock_fresh and -_LONGEST_LEAD_S <= time_s - orbit.time_s <= orbit_life_s

    def offset_m(self, time_s: float) -> "Vector":
        orbit, since_s = self.orbit, time_s - self.orbit.time_s
        if orbit.rate_mps != ZERO:
            return add_scaled(orbit.offset_m, orbit.rate_mps, since_s)
        if since_s > _ORBIT_HELD_S:
            return add_scaled(orbit.offset_m, self.trend.orbit_mps(), since_s - _ORBIT_HELD_S)
        return orbit.offset_m

    def clock_m(self, time_s: float) -> float:
        clock, since_s = self.clock, time_s - self.clock.time_s
        clock_m = self.issue.clock_m(time_s) + (clock.offset_m or 0.0)
        if since_s > CLOCK_HELD_S:  # a polynomial is fitted to seconds, and would run wild
            clock_m += self.trend.clock_mps() * (since_s - CLOCK_HELD_S)
            since_s = CLOCK_HELD_S
        if clock.rate_mps or clock.acceleration_mps2:
            clock_m += (clock.rate_mps + clock.acceleration_mps2 * since_s) * since_s
        return clock_m

    def follow(self, old: "Match", datum_step_m: float) -> None:
        """Add the change from `old` to the trend, less a step that all ranges made together."""
        orbit_span_s, clock_span_s = (
            self.orbit.time_s - old.orbit.time_s,
            self.clock.time_s - old.clock.time_s,
        )
        if self.trend is old.trend and orbit_span_s > 0:
            self.trend.add_orbit(subtract(self.orbit.offset_m, old.orbit.offset_m), orbit_span_s)
        if self.trend is old.trend and clock_span_s > 0:
            step_m = (self.clock.offset_m or 0.0) - (old.clock.offset_m or 0.0)
            self.trend.add_clock(step_m + datum_step_m, clock_span_s)

    def ageing_m2(self, time_s: float) -> float:
        walk_m2 = CLOCK_WALK_M2_PER_S[self.issue.system] * abs(time_s - self.clock.time_s)
        return walk_m2 + (ORBIT_DRIFT_MPS * (time_s - self.orbit.time_s)) ** 2

    def step_from_m(self, old: "Match", time_s: float) -> float:
        """How much longer this makes a range than `old` did."""
        step_m = (
            self.offset_m(time_s)[0] - old.offset_m(time_s)[0] - self.clock_m(time_s) + old.clock_m(time_s)
        )
        if self.issue is not old.issue:
            both = evaluate([self.issue, old.issue], time_s, np.zeros(2))
            step_m += norm(tuple(both[:3, 0].tolist())) - norm(tuple(both[:3, 1].tolist()))
        return step_m


class Pairing:
    """One satellite's corrections from one source. `match` stands until a newer one is complete."""

    def __init__(self) -> None:
        self.match: Match | None = None
        self.time_s = 0.0  # of the last correction
        self.datum_m = 0.0  # the sum of the common steps that `match` has in it
        self.variance_m2 = 0.0  # what an ambiguity has yet to be widened by
        self.predicted_m2 = 0.0  # what it has been widened by while `match` was predicted
        self.is_broken = False
        self._orbit: OrbitCorrection | None = None
        self._former: OrbitCorrection | None = None  # the last of another issue or set
        self._clock: ClockCorrection | None = None

    def add(self, record: "OrbitCorrection | ClockCorrection") -> None:
        self.time_s = record.time_s
        if isinstance(record, OrbitCorrection):
            last = self._orbit
            if last and (last.issue != record.issue or last.set_issue != record.set_issue):
                self._former = last
            self._orbit = record
        elif record.offset_m is None:
            self._clock = self.match = None
        else:
            self._clock = record

    def newer_match(self, issues: Issues, time_s: float) -> "Match | None":
        clock, match = self._clock, self.match
        orbit = self._orbit_for(clock) if clock else None
        if clock is None or orbit is None or (match and match.orbit is orbit and match.clock is clock):
            return None
        issue = issues.find(orbit.satellite, named(orbit.message, orbit.issue), time_s)
        if issue is None:
            return None
        return Match(issue, orbit, clock, match.trend if match and match.issue is issue else Trend())

    def _orbit_for(self, clock: ClockCorrection) -> "OrbitCorrection | None":
        latest, former = self._orbit, self._former
        if former and former.set_issue != clock.set_issue:
            former = None
        if latest is None or latest.set_issue != clock.set_issue:
            return former
        # Where the set does not tell, a clock from before the change-over is for the old ephemeris.
        is_early = former and self.match and self.match.orbit.issue == former.issue
        return former if is_early and clock.time_s < latest.time_s else latest
