"""A receiver's own position and velocity. Most of a fix's error changes slowly, and is a state."""

import math

from wayfix.fusion.aid import Aid, Rows, Timed
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector
from wayfix.records import Fix
from wayfix.settings import Settings

# The first two were chosen on the Tokyo and California drives.
_ERROR_TIME_S = 60.0
_WHITE_SHARE = 0.4
_VERTICAL_FACTOR = 2.0  # VDOP over HDOP, at its usual worst
_UNKNOWN_HEIGHT_M = 30.0
_BEST_M, _BEST_MPS = 0.01, 0.05  # no receiver is believed beyond these
_VELOCITY_MPS = 0.25


class PositionFix(Aid):
    """`is_accepted` reports on the last position."""

    name, takes, needs = "fix position", (Fix,), ("fix_error",)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.fixes.enabled

    def reset(self) -> None:
        self._time_s, self._sigma_ned_m, self.is_accepted = LONG_AGO_S, (0.0, 0.0, 0.0), False

    def accept(self, fix: Fix) -> "Timed | None":
        rest = (fix.height_m, fix.accuracy_h_m, fix.accuracy_v_m, fix.accuracy_mps)
        speeds = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        is_finite = sum(map(abs, filter(None, rest + speeds))) < 1e7  # NaN fails it
        time_s = fix.time_s - self.ins.settings.fixes.delay_s
        if not (abs(fix.latitude_deg) < 90 and abs(fix.longitude_deg) <= 360 and is_finite):
            self.ins.journal.count("impossible fixes")
        elif not 0 <= time_s < 1e10:
            self.ins.journal.count("impossible GNSS times")
        else:
            return Timed(self.ins.clock.local_s(time_s), fix)
        return None

    def place(self, fix: Fix) -> Vector:
        height_m = self.ins.motion.place[2] if fix.height_m is None else fix.height_m
        return math.radians(fix.latitude_deg), math.radians(fix.longitude_deg), height_m

    def _age_error(self, fix: Fix, time_s: float) -> None:
        ins = self.ins
        level_m = max(fix.accuracy_h_m or ins.settings.fixes.accuracy_m, _BEST_M)
        vertical_m = max(fix.accuracy_v_m or _VERTICAL_FACTOR * level_m, _BEST_M)
        sigmas_m = (level_m, level_m, _UNKNOWN_HEIGHT_M if fix.height_m is None else vertical_m)
        kept = math.exp(-abs(time_s - self._time_s) / _ERROR_TIME_S)
        first, shares = ins.layout.fix_error, [kept, kept, kept]
        for axis in (0, 1, 2):
            before_m, now_m = self._sigma_ned_m[axis], sigmas_m[axis]
            if before_m != now_m:  # when the stated accuracy jumps, as from float to fixed, the error is new
                shares[axis] *= min(before_m, now_m) / max(before_m, now_m)
            ins.values[first + axis] *= shares[axis]
        ins.ekf.fade(first, shares, sigmas_m)
        self._time_s, self._sigma_ned_m = time_s, sigmas_m

    def measure(self, fix: Fix, age_s: float) -> Rows:
        ins, rows = self.ins, Rows()
        offset_m = offset_ned(ins.antenna_at(age_s)[0], self.place(fix))
        for axis, jacobian in enumerate(ins.antenna_position_rows(age_s)):
            index = ins.layout.fix_error + axis
            jacobian[index] = 1.0
            variance = (_WHITE_SHARE * self._sigma_ned_m[axis]) ** 2
            rows.add(offset_m[axis] - ins.values[index], jacobian, variance)
        return rows

    def measure_velocity(self, fix: Fix, age_s: float) -> Rows:
        rows, predicted_mps = Rows(), self.ins.antenna_at(age_s)[1]
        measured_mps = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        variance = max(fix.accuracy_mps or _VELOCITY_MPS, _BEST_MPS) ** 2
        for axis, jacobian in enumerate(self.ins.antenna_velocity_rows(age_s)):
            speed_mps = measured_mps[axis]
            if speed_mps is not None:
                rows.add(speed_mps - predicted_mps[axis], jacobian, variance)
        return rows

    def _level_test_ratio(self, rows: Rows) -> float:
        """Or a bound on it, where the fix's own noise is enough to pass."""
        worst = 0.0
        for axis in (0, 1):
            variance = 1 / rows.weight[axis]
            if abs(rows.innovation[axis]) >= self.gate.reject_ratio * math.sqrt(variance):
                variance += abs(self.ins.ekf.expect(rows.jacobian[axis])[1])
            worst = max(worst, abs(rows.innovation[axis]) / math.sqrt(variance))
        return worst

    def apply(self, fix: Fix, age_s: float) -> None:
        ins = self.ins
        self._age_error(fix, ins.time_s - age_s)
        rows = self.measure(fix, age_s)
        worst = self._level_test_ratio(rows)  # a jump spoils all three axes, even if it shows in one
        self.is_accepted = self.gate.trust(worst) > 0
        if self.is_accepted:
            self.is_accepted, ins.gnss_time_s = self.fuse(rows), self._time_s
        else:
            ins.journal.aid(self.name).note(ins.time_s, 0.0, worst, 3)
        if fix.velocity_north_mps is not None:
            self.fuse(self.measure_velocity(fix, age_s), "fix velocity")
