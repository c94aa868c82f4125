"""A receiver's own position and velocity. Most of a fix's error changes slowly, and is a state."""

import math

from wayfix import exact
from wayfix.fusion.aid import Aid, Rows, Timed
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import is_on_earth, offset_ned
from wayfix.geodesy.rotations import Vector
from wayfix.records import Fix
from wayfix.settings import Settings

# The first two were chosen on the Tokyo and California drives.
_ERROR_TIME_S = 60.0
_WHITE_SHARE = 0.4
_TIE_S, _TIE_WITH_WHEEL_S, _VERTICAL_TIE_S = 40.0, 300.0, 30.0  # chosen on the Beijing drive
_USUAL_S = 300.0
_PRECISE_M, _TELLING_MPS, _WORST_JITTER_S, _JITTER_GAIN = 0.3, 3.0, 0.02, 0.03  # chosen on simulated jitter
_VERTICAL_FACTOR = 2.0  # VDOP over HDOP, at its usual worst
_UNKNOWN_HEIGHT_M = 30.0
_BEST_M, _BEST_MPS = 0.01, 0.05  # no receiver is believed beyond these
_VELOCITY_MPS = 0.25


def _stated(accuracy: "float | None", default: float) -> float:
    """Phones write zero or -1 for an accuracy that they do not know."""
    return accuracy if accuracy and accuracy > 0 else default


class PositionFix(Aid):
    name, takes, needs = "fix position", (Fix,), ("fix_error",)

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.fixes.enabled

    def reset(self) -> None:
        self._time_s, self.sigma_ned_m = LONG_AGO_S, (0.0, 0.0, 0.0)
        self.was_rejected, self._usual_m, self._jitter_s2 = False, 1e3, (_WORST_JITTER_S / 2) ** 2

    def accept(self, fix: Fix) -> "Timed | None":
        rest = (fix.height_m, fix.accuracy_h_m, fix.accuracy_v_m, fix.accuracy_mps)
        speeds = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        is_finite = sum(map(abs, filter(None, rest + speeds))) < 1e7  # NaN fails it
        time_s = fix.time_s - self.ins.settings.fixes.delay_s
        is_finite = is_finite and is_on_earth((exact.radians(fix.latitude_deg), 0.0, fix.height_m or 0.0))
        if not (is_finite and abs(fix.longitude_deg) <= 360):
            self.ins.journal.count("impossible fixes")
        elif not 0.0 <= time_s < 1e10:
            self.ins.journal.count("impossible GNSS times")
        else:
            return Timed(self.ins.clock.local_s(time_s), fix)
        return None

    def place(self, fix: Fix) -> Vector:
        height_m = self.ins.motion.place[2] if fix.height_m is None else fix.height_m
        return exact.radians(fix.latitude_deg), exact.radians(fix.longitude_deg), height_m

    def level_sigma_m(self, fix: Fix) -> float:
        return max(_stated(fix.accuracy_h_m, self.ins.settings.fixes.accuracy_m), _BEST_M)

    def velocity_sigma_mps(self, fix: Fix) -> float:
        return max(_stated(fix.accuracy_mps, _VELOCITY_MPS), _BEST_MPS)

    def _age_error(self, fix: Fix, time_s: float) -> None:
        ins = self.ins
        level_m = self.level_sigma_m(fix)
        vertical_m = max(_stated(fix.accuracy_v_m, _VERTICAL_FACTOR * level_m), _BEST_M)
        sigmas_m = (level_m, level_m, _UNKNOWN_HEIGHT_M if fix.height_m is None else vertical_m)
        kept = math.exp(-abs(time_s - self._time_s) / _ERROR_TIME_S)
        first, shares = ins.layout.fix_error, [kept, kept, kept]
        for axis in (0, 1, 2):
            before_m, now_m = self.sigma_ned_m[axis], sigmas_m[axis]
            if before_m != now_m:  # when the stated accuracy jumps, as from float to fixed, the error is new
                shares[axis] *= min(before_m, now_m) / max(before_m, now_m)
            ins.values[first + axis] *= shares[axis]
        ins.ekf.fade(first, shares, sigmas_m)
        if fix.velocity_north_mps is not None and not self.was_rejected:
            self._allow_for_velocity_error(
                sigmas_m, min(abs(time_s - self._time_s), 1.0), fix.height_m is not None
            )
        self._time_s, self.sigma_ned_m = time_s, sigmas_m

    def _allow_for_velocity_error(self, sigmas_m: Vector, span_s: float, has_height: bool) -> None:
        """A receiver's velocity has slow errors that would add up, so the position is tied to the fixes.

        The receiver has already smoothed its fixes with that velocity, so little is lost.
        """
        ins = self.ins
        self._usual_m = min(self._usual_m * (1 + span_s / _USUAL_S), sigmas_m[0])  # poor fixes tie no tighter
        has_wheel = ins.layout.has_wheel and "wheel" in ins.journal.aids and ins.is_aligned
        for axis in (0, 1, 2) if has_height else (0, 1):
            tie_s = _VERTICAL_TIE_S if axis == 2 else _TIE_WITH_WHEEL_S if has_wheel else _TIE_S
            ins.ekf.widen(
                POSITION + axis, (sigmas_m[axis] * self._usual_m / sigmas_m[0]) ** 2 * span_s / tie_s
            )

    def measure(self, fix: Fix, age_s: float) -> Rows:
        ins, rows = self.ins, Rows()
        offset_m = offset_ned(ins.antenna_at(age_s)[0], self.place(fix))
        for axis, jacobian in enumerate(ins.antenna_position_rows(age_s)):
            index = ins.layout.fix_error + axis
            jacobian[index] = 1.0
            variance = (_WHITE_SHARE * self.sigma_ned_m[axis]) ** 2
            if ins.is_aligned and self.sigma_ned_m[0] < _PRECISE_M:
                variance += self._jitter_s2 * ins.motion.velocity_ned_mps[axis] ** 2
            rows.add(offset_m[axis] - ins.values[index], jacobian, variance)
        return rows

    def measure_velocity(self, fix: Fix, age_s: float) -> Rows:
        rows, predicted_mps = Rows(), self.ins.antenna_at(age_s)[1]
        measured_mps = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        variance = self.velocity_sigma_mps(fix) ** 2
        for axis, jacobian in enumerate(self.ins.antenna_velocity_rows(age_s)):
            speed_mps = measured_mps[axis]
            if speed_mps is not None:
                rows.add(speed_mps - predicted_mps[axis], jacobian, variance)
        return rows

    def test(self, fix: Fix, age_s: float) -> "tuple[Rows, float]":
        """The position's rows, and the larger level test ratio: a jump in one axis spoils all three."""
        self._age_error(fix, self.ins.time_s - age_s)
        rows, worst = self.measure(fix, age_s), 0.0
        for axis in (0, 1):
            variance = 1 / rows.weight[axis]
            if rows.innovation[axis] ** 2 > self.gate.full_ratio**2 * variance:  # else its own noise passes
                variance += abs(self.ins.ekf.expect(rows.jacobian[axis])[1])
            worst = max(worst, abs(rows.innovation[axis]) / math.sqrt(variance))
        return rows, worst

    def _follow_jitter(self, rows: Rows) -> None:
        """To RTK fixes, an IMU's rough stamps show as noise along the road, in proportion to the speed."""
        north, east, _ = self.ins.motion.velocity_ned_mps
        speed_m2ps2 = north * north + east * east
        if speed_m2ps2 > _TELLING_MPS**2:
            late_s = (rows.innovation[0] * north + rows.innovation[1] * east) / speed_m2ps2
            self._jitter_s2 += _JITTER_GAIN * (min(late_s * late_s, _WORST_JITTER_S**2) - self._jitter_s2)

    def use(self, rows: "Rows | None", test_ratio: float, moving: "Fix | None", age_s: float) -> None:
        """Fuse the position that `test` gave, or count it as rejected; then the velocity of `moving`."""
        ins = self.ins
        self.was_rejected = rows is None or self.is_left_out
        if rows and not self.was_rejected:
            self.fuse(rows)
            if ins.is_aligned and self.sigma_ned_m[0] < _PRECISE_M:
                self._follow_jitter(rows)
            ins.gnss_time_s = self._time_s
        else:
            ins.journal.aid(self.name).note(ins.time_s, 0.0, test_ratio, 3)
        if moving:
            self.fuse(self.measure_velocity(moving, age_s), "fix velocity")
        ins.apply_correction()
