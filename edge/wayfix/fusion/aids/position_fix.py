"""A receiver's own position and velocity. Most of a fix's error changes slowly, and is a state."""

import math

from wayfix.fusion.aids.row import Row, fuse, test_ratio
from wayfix.fusion.ins import Ins
from wayfix.fusion.journal import REJECTED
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


def _test_ratio(ins: Ins, row: Row) -> float:
    """Or a bound on it, where the fix's own noise is enough to pass."""
    bound = abs(row.innovation) / math.sqrt(row.variance)
    return bound if bound < _REJECT_RATIO else test_ratio(ins, row)


class PositionFix:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self._time_s: float | None = None
        self._sigma_ned_m = (0.0, 0.0, 0.0)

    def place(self, fix: Fix) -> "Vector":
        height_m = self._ins.motion.place[2] if fix.height_m is None else fix.height_m
        return math.radians(fix.latitude_deg), math.radians(fix.longitude_deg), height_m

    def _age_error(self, fix: Fix, time_s: float) -> None:
        ins = self._ins
        level_m = max(fix.accuracy_h_m or ins.settings.fixes.accuracy_m, _BEST_M)
        vertical_m = max(fix.accuracy_v_m or _VERTICAL_FACTOR * level_m, _BEST_M)
        sigmas_m = (level_m, level_m, _UNKNOWN_HEIGHT_M if fix.height_m is None else vertical_m)
        kept = 0.0 if self._time_s is None else math.exp(-abs(time_s - self._time_s) / _ERROR_TIME_S)
        first, shares = ins.layout.fix_error, [kept, kept, kept]
        for axis in (0, 1, 2):
            before_m, now_m = self._sigma_ned_m[axis], sigmas_m[axis]
            if before_m != now_m:  # when the stated accuracy jumps, as from float to fixed, the error is new
                shares[axis] *= min(before_m, now_m) / max(before_m, now_m)
            ins.values[first + axis] *= shares[axis]
        ins.ekf.fade(first, shares, sigmas_m)
        self._time_s, self._sigma_ned_m = time_s, sigmas_m

    def position_rows(self, fix: Fix, age_s: float) -> "list[Row]":
        ins, rows = self._ins, []
        offset_m = offset_ned(ins.antenna_at(age_s)[0], self.place(fix))
        for axis, jacobian in enumerate(ins.antenna_position_rows(age_s)):
            index = ins.layout.fix_error + axis
            jacobian[index] = 1.0
            variance = (_WHITE_SHARE * self._sigma_ned_m[axis]) ** 2
            rows.append(Row(offset_m[axis] - ins.values[index], jacobian, variance))
        return rows

    def velocity_rows(self, fix: Fix, age_s: float) -> "list[Row]":
        measured_mps = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        if measured_mps[0] is None:
            return []
        predicted_mps, jacobians = self._ins.antenna_at(age_s)[1], self._ins.antenna_velocity_rows(age_s)
        variance = max(fix.accuracy_mps or _VELOCITY_MPS, _BEST_MPS) ** 2
        return [
            Row(speed_mps - predicted_mps[axis], jacobians[axis], variance)
            for axis, speed_mps in enumerate(measured_mps)
            if speed_mps is not None
        ]

    def apply(self, fix: Fix, time_s: float) -> bool:
        """False if the position was rejected."""
        ins, age_s = self._ins, self._ins.time_s - time_s
        self._age_error(fix, time_s)
        rows = self.position_rows(fix, age_s)
        # A jump spoils all three axes, even if it shows in one.
        worst = max(_test_ratio(ins, rows[0]), _test_ratio(ins, rows[1]))
        is_accepted = worst < _REJECT_RATIO
        if is_accepted:
            for row in rows:
                is_accepted = fuse(ins, "fix position", row, _REJECT_RATIO) and is_accepted
            ins.gnss_time_s = time_s
        else:
            ins.journal.aid("fix position").note(REJECTED, worst, 3)
        for row in self.velocity_rows(fix, age_s):
            fuse(ins, "fix velocity", row, _REJECT_RATIO)
        ins.apply_correction()
        return is_accepted
