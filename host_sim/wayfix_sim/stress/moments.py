"""Finds, in the clean run, the moments at which faults do the most harm."""

import math

import numpy as np

from wayfix_sim.score.series import Flags, Floats, Series
from wayfix_sim.stress.rows import Rows

_SETTLING_S = 60.0  # after the alignment, so that a case tests the fault and not the start
_SEARCHED_S = 600.0  # each case replays all that precedes its fault, so a late one costs time
_AHEAD_S = 60.0  # about as long as a case is judged
_MOVING_MPS, _STANDING_MPS = 2.0, 0.1
_TURN_S, _BRAKING_S, _STOP_S = 6, 10, 5
_NEARLY_BEST = 0.75
_WELL_COVERED = 0.9  # as a share of the best coverage that any moment has


class Moments:
    """`times_s` has a whole GPS second for each of "cruise", "turn", "speed change" and "stop".

    A drive that lacks one of them gets its cruise instead. `first_s` and `last_s` span what can be judged.
    """

    def __init__(self, clean: Rows, reference: Series | Floats | None) -> None:
        time_s = clean.time_s
        self.first_s, self.last_s = float(time_s[0]), float(time_s[-1])
        if isinstance(reference, Series):  # a case outside it could not be judged
            self.first_s = max(self.first_s, float(reference.time_s[0]))
            self.last_s = min(self.last_s, float(reference.time_s[-1]))
        span_s = self.last_s - self.first_s
        is_under_way = clean.is_aligned if clean.is_aligned.any() else clean.speed_mps > _MOVING_MPS
        under_way_s = min(max(float(time_s[is_under_way.argmax()]), self.first_s), self.last_s)
        self.settled_s = math.ceil(under_way_s + min(_SETTLING_S, (self.last_s - under_way_s) / 4))
        ahead_s = min(_AHEAD_S, span_s / 3)
        latest_s = max(min(self.settled_s + _SEARCHED_S, self.last_s - ahead_s), self.settled_s)
        self._seconds = np.arange(self.settled_s, latest_s + 0.5)
        self._clean = clean
        self._is_fit = self._well_covered(reference, ahead_s)

        speed_mps = self._speed_mps(0)
        turn_deg = np.abs((self._course_deg(_TURN_S) - self._course_deg(0) + 180) % 360 - 180)
        turn_deg *= np.minimum(speed_mps, self._speed_mps(_TURN_S)) > _MOVING_MPS
        change_mps = np.abs(self._speed_mps(_BRAKING_S) - speed_mps) * (speed_mps > _MOVING_MPS)
        stands = np.maximum(speed_mps, self._speed_mps(_STOP_S)) < _STANDING_MPS
        cruise_s = self._best(speed_mps, float(self._seconds[self._is_fit.argmax()]))
        self.times_s = {
            "cruise": cruise_s,
            "turn": self._best(turn_deg, cruise_s),
            "speed change": self._best(change_mps, cruise_s),
            "stop": self._best(stands * self._speed_mps(3 * _STOP_S), cruise_s),  # shortly before it ends
        }
        self.turn_dps = float(turn_deg[self._is_fit].max()) / _TURN_S

    def _speed_mps(self, later_s: float) -> Floats:
        speed_mps = np.nan_to_num(self._clean.speed_mps)
        return np.asarray(np.interp(self._seconds + later_s, self._clean.time_s, speed_mps))

    def _course_deg(self, later_s: float) -> Floats:
        rows = np.minimum(
            self._clean.time_s.searchsorted(self._seconds + later_s), len(self._clean.time_s) - 1
        )
        return np.nan_to_num(self._clean.course_deg[rows])

    def _well_covered(self, reference: Series | Floats | None, ahead_s: float) -> Flags:
        """Which seconds are followed by GNSS to spoil, and by a reference to judge with."""
        time_s, is_known = self._clean.time_s, self._clean.has_gnss
        if isinstance(reference, Series):
            is_known = is_known & reference.at(time_s)[1]
        known = np.concatenate(([0], np.cumsum(is_known)))
        counts = (
            known[time_s.searchsorted(self._seconds + ahead_s)] - known[time_s.searchsorted(self._seconds)]
        )
        return np.asarray(counts >= _WELL_COVERED * counts.max())

    def _best(self, merits: Floats, otherwise_s: float) -> float:
        """The first that is nearly the best."""
        merits = merits * self._is_fit
        first = np.argmax(merits >= _NEARLY_BEST * merits.max())
        return float(self._seconds[first]) if merits.max() > 0 else otherwise_s
