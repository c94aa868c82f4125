"""Watches a receiver's fixes alone: a position that is repeated, and a velocity that its positions belie."""

from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import FIXES_FROZEN, FIXES_VELOCITY, UNTIL_CLEARED_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.dispute import level_m
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add, add_scaled, subtract
from wayfix.records import Fix

_HELD_MPS = 1.0  # many receivers hold their position below walking pace
_HARDEST_STOP_MPS2 = 4.0
_RESOLUTION_M = 2.0  # a longitude in single precision has steps of up to 1.7 m
_WINDOW_S = 3.0
_MISS_RATIO = 2.5
_TIMING_S = 0.5  # a receiver's velocity may lag its position by this much
_AGREEMENTS = 3


class FixMonitor:
    def __init__(self, ins: Ins, control: Control) -> None:
        self._ins, self._control = ins, control
        self._place = self._anchor = self._velocity_mps = self._first_mps = self._summed_m = ZERO
        self._changed_s = self._anchor_s = self._summed_s = LONG_AGO_S
        self._misses = self._agreements = self._relapses = 0

    def is_frozen(self, place: Vector, time_s: float) -> bool:
        ins = self._ins
        if place[0] != self._place[0] or place[1] != self._place[1]:
            self._place, self._changed_s = place, time_s
            ins.faults.clear(FIXES_FROZEN, time_s)
            return False
        repeat_s, speed_mps = time_s - self._changed_s, ins.level_speed_mps()
        # Without an IMU, the vehicle may have stopped since the last fix that moved.
        least_mps = _HELD_MPS + (
            3 * ins.along_sigma_mps() if ins.is_aligned else _HARDEST_STOP_MPS2 * repeat_s
        )
        if ins.faults.has(FIXES_FROZEN) or (speed_mps > least_mps and speed_mps * repeat_s > _RESOLUTION_M):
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
        if self._anchor_s != LONG_AGO_S and 0 < span_s < _WINDOW_S:
            self._summed_m = add_scaled(self._summed_m, add(velocity_mps, self._velocity_mps), 0.5 * span_s)
            moved_m, window_s = offset_ned(self._anchor, place), time_s - self._anchor_s
            allowed_m = _MISS_RATIO * (sigma_m + sigma_mps * window_s) + 0.05 * level_m(moved_m)
            allowed_m += _TIMING_S * level_m(subtract(velocity_mps, self._first_mps))
            missed_m = level_m(subtract(moved_m, self._summed_m))
            if missed_m > allowed_m:
                self._miss(time_s, missed_m, level_m(self._summed_m) == 0)
            elif window_s >= _WINDOW_S:
                self._agree(time_s, level_m(moved_m) > 2 * allowed_m)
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
