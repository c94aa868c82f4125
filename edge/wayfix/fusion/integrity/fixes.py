"""Watches a receiver's fixes: alone, for repeats and a false velocity; and then against the filter."""

import math

from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import FIXES_FROZEN, FIXES_JUMP, FIXES_VELOCITY, UNTIL_CLEARED_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.dispute import GnssDispute
from wayfix.fusion.integrity.standstill import StandstillMonitor
from wayfix.fusion.states import POSITION, VELOCITY
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add, add_scaled, level_norm, subtract
from wayfix.records import Fix

_HELD_MPS = 1.0  # many receivers hold their position below walking pace
_HARDEST_STOP_MPS2 = 4.0
_RESOLUTION_M = 2.0  # a longitude in single precision has steps of up to 1.7 m
_WINDOW_S = 3.0
_MISS_RATIO = 2.5
_TIMING_S = 0.5  # a receiver's velocity may lag its position by this much
_AGREEMENTS = 3
_PATIENCE_S = 3.0
_JUMP_RATIO, _RETURN_RATIO = 5.0, 3.0
_LAG_S = 0.3
_ROUGH_STAMP_S, _SWAY_M, _TIMING_MEMORY_S = 0.04, 0.2, 5.0
_CODE_REACH_M = 50.0  # beyond this, reflections cannot be why pseudoranges and fixes differ


class FixMonitor:
    def __init__(self, ins: Ins, control: Control) -> None:
        self._ins, self._control = ins, control
        self._place = self._anchor = self._velocity_mps = self._first_mps = self._summed_m = ZERO
        self._seen_s = self._changed_s = self._anchor_s = self._summed_s = LONG_AGO_S
        self._misses = self._agreements = self._relapses = 0

    def is_frozen(self, place: Vector, time_s: float, knows_speed: bool) -> bool:
        """`knows_speed` is false just after an outage, when it may be the filter that is wrong."""
        ins, gap_s, self._seen_s = self._ins, time_s - self._seen_s, time_s
        if place[0] != self._place[0] or place[1] != self._place[1]:
            self._place, self._changed_s = place, time_s
            ins.faults.clear(FIXES_FROZEN, time_s)
            return False
        repeat_s, speed_mps = time_s - self._changed_s, ins.level_speed_mps()
        # Without an IMU, the vehicle may have stopped since the last fix that moved.
        least_mps = _HELD_MPS + (
            3 * ins.along_sigma_mps() if ins.is_aligned else _HARDEST_STOP_MPS2 * repeat_s
        )
        is_moving = speed_mps > least_mps and speed_mps * repeat_s > _RESOLUTION_M
        if ins.faults.has(FIXES_FROZEN) or (is_moving and (knows_speed or gap_s > _WINDOW_S)):
            ins.faults.name(FIXES_FROZEN, time_s, 5.0)
            self._anchor_s = LONG_AGO_S
            return True
        return False

    def check_velocity(
        self, fix: Fix, place: Vector, time_s: float, sigma_m: float, sigma_mps: float
    ) -> None:
        """The velocities, summed over a few seconds, must lead from one position to the next."""
        if fix.velocity_north_mps is None:
            self._anchor_s = LONG_AGO_S
            return
        velocity_mps, span_s = (
            (fix.velocity_north_mps, fix.velocity_east_mps or 0.0, 0.0),
            time_s - self._summed_s,
        )
        if self._anchor_s != LONG_AGO_S and 0.0 < span_s < _WINDOW_S:
            self._summed_m = add_scaled(self._summed_m, add(velocity_mps, self._velocity_mps), 0.5 * span_s)
            moved_m, window_s = offset_ned(self._anchor, place), time_s - self._anchor_s
            allowed_m = _MISS_RATIO * (sigma_m + sigma_mps * window_s) + 0.05 * level_norm(moved_m)
            allowed_m += _TIMING_S * level_norm(subtract(velocity_mps, self._first_mps))
            missed_m = level_norm(subtract(moved_m, self._summed_m))
            if missed_m > allowed_m:
                self._miss(time_s, missed_m, level_norm(self._summed_m) == 0)
            elif window_s >= _WINDOW_S:
                self._agree(time_s, level_norm(moved_m) > 2 * allowed_m)
        else:
            self._anchor_s = LONG_AGO_S
        self._velocity_mps, self._summed_s = velocity_mps, time_s
        if self._anchor_s == LONG_AGO_S:
            self._anchor, self._anchor_s, self._first_mps, self._summed_m = place, time_s, velocity_mps, ZERO

    def _miss(self, time_s: float, missed_m: float, is_zero: bool) -> None:
        """Once is a jump of the position, unless the velocity has never been seen to work."""
        ins = self._ins
        self._misses, self._anchor_s = self._misses + 1, LONG_AGO_S
        is_unproved = self._agreements < 1 and (is_zero or not ins.is_aligned)
        if (self._misses > 2 or is_unproved) and not ins.faults.has(FIXES_VELOCITY):
            ins.faults.name(FIXES_VELOCITY, time_s, UNTIL_CLEARED_S)
            self._relapses += 1
            self._control.widen(POSITION, 3 * missed_m, 2)
            if not ins.is_aligned:
                self._control.forget_velocity()
        if ins.faults.has(FIXES_VELOCITY):
            self._agreements = 0

    def _agree(self, time_s: float, is_moving: bool) -> None:
        """Agreement at rest proves little, so it serves only the first time."""
        self._misses, self._anchor_s = 0, LONG_AGO_S
        if is_moving or (self._relapses == 1 and self._ins.faults.has(FIXES_VELOCITY)):
            self._agreements += 1
        if self._agreements >= _AGREEMENTS and self._ins.faults.has(FIXES_VELOCITY):
            self._ins.faults.clear(FIXES_VELOCITY, time_s)
            self._agreements *= is_moving


class FixJudge:
    """Sets each fix against the filter, and has it fused or not."""

    def __init__(
        self, ins: Ins, control: Control, aid: PositionFix, standstill: "StandstillMonitor | None"
    ) -> None:
        self._ins, self._control, self._aid, self._standstill = ins, control, aid, standstill
        self.monitor, self.dispute = (
            FixMonitor(ins, control),
            GnssDispute(ins, control, FIXES_JUMP, _PATIENCE_S),
        )
        self._allowed_m, self._allowed_s = ZERO, LONG_AGO_S

    def weigh(self, fix: Fix, place: Vector, age_s: float, is_ranged: bool, is_standing: bool) -> None:
        """`is_ranged` says that the satellites' own ranges have just held the filter's place."""
        ins, aid, dispute = self._ins, self._aid, self.dispute
        sigma_m, sigma_mps = aid.level_sigma_m(fix), aid.velocity_sigma_mps(fix)
        self.monitor.check_velocity(fix, place, ins.time_s - age_s, sigma_m, sigma_mps)
        velocity_mps = None
        if fix.velocity_north_mps is not None and not (ins.faults.has(FIXES_VELOCITY) or aid.is_left_out):
            velocity_mps = (fix.velocity_north_mps, fix.velocity_east_mps or 0.0, 0.0)
        self._weigh_velocity(velocity_mps, sigma_mps, age_s)
        rows, ratio = aid.test(fix, age_s)
        offset_m = (rows.innovation[0], rows.innovation[1], 0.0)
        is_agreed = ratio < (_RETURN_RATIO if dispute.is_held() else _JUMP_RATIO)
        if ratio > _RETURN_RATIO and not dispute.is_open() and self._is_timing(offset_m):
            self._control.widen(POSITION, level_norm(offset_m), 2)
            is_agreed = True
        if is_agreed and not dispute.is_departing:
            dispute.agree(offset_m)
            if self._standstill and self._standstill.is_watching(is_standing) and not aid.is_left_out:
                self._standstill.add_position(place, sigma_m, velocity_mps is not None)
                if velocity_mps:
                    self._standstill.add_velocity(velocity_mps[0], velocity_mps[1], sigma_mps)
        else:
            is_outvoted = aid.is_left_out or (is_ranged and level_norm(offset_m) > _CODE_REACH_M)
            is_agreed = dispute.disagree(place, 3 * sigma_m, age_s, not is_outvoted)
            rows = aid.measure(fix, age_s)
        aid.use(
            rows if is_agreed else None, ratio, fix if velocity_mps and not dispute.is_held() else None, age_s
        )

    def _weigh_velocity(self, velocity_mps: "Vector | None", sigma_mps: float, age_s: float) -> None:
        """A receiver's velocity may be smoothed, and lag. Without an IMU, nothing can object to it."""
        ins = self._ins
        apart_mps = (
            subtract(velocity_mps, ins.antenna_at(age_s)[1]) if velocity_mps and ins.is_aligned else ZERO
        )
        excess_mps = level_norm(apart_mps) - _JUMP_RATIO * (sigma_mps + ins.level_sigma(VELOCITY))
        disagrees = excess_mps > 0 and excess_mps > _LAG_S * level_norm(
            ins.history.antenna_acceleration(age_s)
        )
        self.dispute.see_velocity(apart_mps, disagrees)

    def _is_timing(self, offset_m: Vector) -> bool:
        """Rough IMU stamps and a swaying antenna give small offsets that do not add up."""
        ins = self._ins
        kept, self._allowed_s = math.exp(-abs(ins.time_s - self._allowed_s) / _TIMING_MEMORY_S), ins.time_s
        self._allowed_m = add_scaled(offset_m, self._allowed_m, kept)
        limit_m = _SWAY_M + _ROUGH_STAMP_S * ins.level_speed_mps()
        return level_norm(offset_m) < limit_m and level_norm(self._allowed_m) < limit_m
