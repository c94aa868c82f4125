"""A receiver's own position and velocity. Most of a fix's error changes slowly, and is a state."""

import math

from wayfix.fusion.aids.row import Row, fuse, test_ratio
from wayfix.fusion.journal import REJECTED
from wayfix.fusion.state import State
from wayfix.geodesy.earth import offset_ned
from wayfix.records import Fix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_ERROR_TIME_S = 60.0
_WHITE_SHARE = 0.4
_VERTICAL_FACTOR = 2.0
_UNKNOWN_HEIGHT_M = 30.0
_BEST_M = 0.01
_VELOCITY_MPS = 0.25
_BEST_MPS = 0.05
_REJECT_RATIO = 8.0


def _test_ratio(state: State, row: Row) -> float:
    """Or a bound on it, where the fix's own noise is enough to pass."""
    bound = abs(row.innovation) / math.sqrt(row.variance)
    return bound if bound < _REJECT_RATIO else test_ratio(state, row)


class FixAid:
    def __init__(self, state: State) -> None:
        self._state = state
        self._time_s: float | None = None
        self._sigma_ned_m = (0.0, 0.0, 0.0)

    def place(self, fix: Fix) -> "Vector":
        height_m = self._state.motion.place[2] if fix.height_m is None else fix.height_m
        return math.radians(fix.latitude_deg), math.radians(fix.longitude_deg), height_m

    def _age_error(self, fix: Fix, time_s: float) -> None:
        state = self._state
        level_m = max(fix.accuracy_h_m or state.settings.fixes.accuracy_m, _BEST_M)
        vertical_m = max(fix.accuracy_v_m or _VERTICAL_FACTOR * level_m, _BEST_M)
        sigmas_m = (level_m, level_m, _UNKNOWN_HEIGHT_M if fix.height_m is None else vertical_m)
        kept = 0.0 if self._time_s is None else math.exp(-abs(time_s - self._time_s) / _ERROR_TIME_S)
        first, shares = state.layout.fix_error, [kept, kept, kept]
        for axis in (0, 1, 2):
            before_m, now_m = self._sigma_ned_m[axis], sigmas_m[axis]
            if before_m != now_m:  # when the stated accuracy jumps, as from float to fixed, the error is new
                shares[axis] *= min(before_m, now_m) / max(before_m, now_m)
            state.values[first + axis] *= shares[axis]
        state.kalman.fade(first, shares, sigmas_m)
        self._time_s, self._sigma_ned_m = time_s, sigmas_m

    def position_rows(self, fix: Fix, age_s: float) -> "list[Row]":
        state, rows = self._state, []
        offset_m = offset_ned(state.antenna_at(age_s)[0], self.place(fix))
        for axis, jacobian in enumerate(state.antenna_position_rows(age_s)):
            index = state.layout.fix_error + axis
            jacobian[index] = 1.0
            variance = (_WHITE_SHARE * self._sigma_ned_m[axis]) ** 2
            rows.append(Row(offset_m[axis] - state.values[index], jacobian, variance))
        return rows

    def velocity_rows(self, fix: Fix, age_s: float) -> "list[Row]":
        measured_mps = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        if measured_mps[0] is None:
            return []
        predicted_mps, jacobians = self._state.antenna_at(age_s)[1], self._state.antenna_velocity_rows(age_s)
        variance = max(fix.accuracy_mps or _VELOCITY_MPS, _BEST_MPS) ** 2
        return [
            Row(speed_mps - predicted_mps[axis], jacobians[axis], variance)
            for axis, speed_mps in enumerate(measured_mps)
            if speed_mps is not None
        ]

    def apply(self, fix: Fix, time_s: float) -> bool:
        """False if the position was rejected."""
        state, age_s = self._state, self._state.time_s - time_s
        self._age_error(fix, time_s)
        rows = self.position_rows(fix, age_s)
        # A jump spoils all three axes, even if it shows in one.
        worst = max(_test_ratio(state, rows[0]), _test_ratio(state, rows[1]))
        is_accepted = worst < _REJECT_RATIO
        if is_accepted:
            for row in rows:
                is_accepted = fuse(state, "fix position", row, _REJECT_RATIO) and is_accepted
            state.gnss_time_s = time_s
        else:
            state.journal.aid("fix position").note(REJECTED, worst, 3)
        for row in self.velocity_rows(fix, age_s):
            fuse(state, "fix velocity", row, _REJECT_RATIO)
        state.apply_correction()
        return is_accepted
