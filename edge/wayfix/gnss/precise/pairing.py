"""Matches a satellite's clock correction with its orbit correction, and that with its ephemeris."""

from wayfix.arrays import np
from wayfix.corrections import ClockCorrection, OrbitCorrection
from wayfix.geodesy.rotations import add_scaled, norm
from wayfix.gnss.orbits import evaluate
from wayfix.gnss.precise.issues import Issue, Issues, named
from wayfix.gnss.precise.services import CLOCK_WALK_M2_PER_S, ORBIT_DRIFT_MPS, Service

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_LONGEST_LEAD_S = 60.0  # SSR dates a polynomial from the middle of its interval


class Match:
    """An ephemeris and the two corrections that were made for it."""

    def __init__(self, issue: Issue, orbit: OrbitCorrection, clock: ClockCorrection) -> None:
        self.issue, self.orbit, self.clock = issue, orbit, clock

    def is_fresh(self, service: Service, time_s: float) -> bool:
        orbit, clock = self.orbit, self.clock
        orbit_life_s = max(service.orbit_life_s, orbit.valid_s or 0.0)
        clock_life_s = max(service.clock_life_s, clock.valid_s or 0.0)
        is_clock_fresh = -_LONGEST_LEAD_S <= time_s - clock.time_s <= clock_life_s
        return is_clock_fresh and -_LONGEST_LEAD_S <= time_s - orbit.time_s <= orbit_life_s

    def offset_m(self, time_s: float) -> "Vector":
        return add_scaled(self.orbit.offset_m, self.orbit.rate_mps, time_s - self.orbit.time_s)

    def clock_m(self, time_s: float) -> float:
        clock, since_s = self.clock, time_s - self.clock.time_s
        ramp_m = (clock.rate_mps + clock.acceleration_mps2 * since_s) * since_s
        return self.issue.clock_m(time_s) + (clock.offset_m or 0.0) + ramp_m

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
        self.datum_m = self.variance_m2 = 0.0  # the sum of the common steps that `match` has in it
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
        return Match(issue, orbit, clock) if issue else None

    def _orbit_for(self, clock: ClockCorrection) -> "OrbitCorrection | None":
        latest, former = self._orbit, self._former
        if former and former.set_issue != clock.set_issue:
            former = None
        if latest is None or latest.set_issue != clock.set_issue:
            return former
        # Where the set does not tell, a clock from before the change-over is for the old ephemeris.
        is_early = former and self.match and self.match.orbit.issue == former.issue
        return former if is_early and clock.time_s < latest.time_s else latest
