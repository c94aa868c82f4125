"""Brings each piece of evidence to the monitors that need it, and gathers what they add to the bound."""

import math

from wayfix.arrays import total
from wayfix.fusion.aid import Aid, Cycle
from wayfix.fusion.aids.doppler import Doppler, fit_alone
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import (
    FIXES_JUMP,
    FIXES_VELOCITY,
    GNSS_JAMMING,
    GNSS_JUMP,
    GNSS_SPOOFING,
    POSE_MOVED,
)
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.dispute import Dispute, PositionDispute, level_m
from wayfix.fusion.integrity.drift import DriftMonitor
from wayfix.fusion.integrity.fixes import FixMonitor
from wayfix.fusion.integrity.imu import ImuMonitor
from wayfix.fusion.integrity.signals import SignalMonitor
from wayfix.fusion.integrity.standstill import StandstillMonitor
from wayfix.fusion.integrity.vehicle import RoadMonitor, WheelMonitor
from wayfix.fusion.readout import point_bound_m
from wayfix.fusion.states import POSITION, VELOCITY
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, subtract
from wayfix.gnss.robust import Fit
from wayfix.gnss.sky import Sky
from wayfix.records import Fix, Interference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIX_PATIENCE_S, _RANGE_PATIENCE_S, _VELOCITY_PATIENCE_S = 3.0, 8.0, 2.0
_JUMP_RATIO, _RETURN_RATIO = 5.0, 3.0
_TIMING_S, _SWAY_M = 0.04, 0.2  # what rough IMU stamps and a swaying antenna put between IMU and RTK fixes
_WELL_KEPT, _APART_RATIO, _LEAST_APART_MPS = 0.85, 3.0, 0.07
_CODE_REACH_M = 50.0
_FLAG_S, _LONGEST_SPOOF_S = 10.0, 120.0
_TOWED_M = 50.0


def _kept_share(fit: Fit) -> float:
    return float(total(fit.trust)) / fit.offered


def _contradicts(held: Fit, free: "Fit | None") -> bool:
    """The satellites agree among themselves, and mostly not with the filter."""
    if free is None or free.redundancy < 1.5:
        return False
    return _kept_share(free) > max(0.8, _kept_share(held) + 0.25)


class Supervisor:
    def __init__(self, ins: Ins, control: Control, sky: Sky, aid: "Callable[[type[Aid]], Any]") -> None:
        self._ins, self._control, has_imu = ins, control, ins.layout.has_imu
        self._odometer: Odometer | None = aid(Odometer)
        self._rest: ZeroVelocity | None = aid(ZeroVelocity)
        self._gnss_aids: list[Aid | None] = [aid(PositionFix), aid(Doppler), aid(Pseudorange)]
        self.imu = ImuMonitor(ins, control)
        self._drift = DriftMonitor(ins, control) if has_imu else None
        self._wheel = WheelMonitor(ins, control, self._odometer) if self._odometer else None
        self._road = RoadMonitor(ins, control, aid(NonHolonomic), self._rest) if self._rest else None
        self._standstill = StandstillMonitor(ins, control, self._rest) if self._rest else None
        self._fix_monitor, self.signals = FixMonitor(ins, control), SignalMonitor(ins, sky)
        self._fixes = PositionDispute(ins, control, FIXES_JUMP, _FIX_PATIENCE_S)
        self._ranges = PositionDispute(ins, control, GNSS_JUMP, _RANGE_PATIENCE_S)
        self._velocity, self._velocity_apart_mps = Dispute(_VELOCITY_PATIENCE_S), 0.0
        self._spoofed_s = self._watched_s = LONG_AGO_S

    def bounds_m(self, bound_h_m: float, bound_v_m: float) -> "tuple[float, float]":
        if self._wheel and self._wheel.apart_m:
            bound_h_m += self._wheel.apart_m
        return self._ranges.cover(*self._fixes.cover(bound_h_m, bound_v_m))

    def take_flags(self, flags: Interference) -> None:
        faults, time_s = self._ins.faults, self._ins.clock.local_s(flags.time_s)
        if flags.spoofing and not faults.has(GNSS_SPOOFING):
            self._spoofed_s = time_s
        for fault, is_raised in ((GNSS_JAMMING, flags.jamming), (GNSS_SPOOFING, flags.spoofing)):
            if is_raised:
                faults.name(fault, time_s, _FLAG_S)
            else:
                faults.clear(fault, time_s)

    def before_cycle(self, cycle: Cycle) -> None:
        ins = self._ins
        if self._standstill:
            self._standstill.is_watching(cycle.is_standing)
        if self._wheel and self._odometer and self._control.allows(self._odometer):
            self._wheel.before_cycle(cycle, bool(self._rest and self._rest.is_left_out))
        if self._velocity.count > 1 and not ins.has_gnss() and not self._fixes.is_held():
            self._velocity.count = 0  # GNSS has gone before the dispute was settled
            self._control.loosen(self._velocity_apart_mps)
        self.before_updates()

    def after_cycle(self, cycle: Cycle) -> None:
        self.after_updates()
        if self._wheel and self._odometer and self._control.allows(self._odometer):
            self._wheel.after_cycle(cycle)
        if self._road:
            self._road.after_cycle(cycle, self._odometer.speed_mps if self._odometer else None)

    def before_gnss(self) -> None:
        ins = self._ins
        self._control.expose_to_gnss()
        is_spoofed = ins.faults.has(GNSS_SPOOFING) and ins.time_s - self._spoofed_s < _LONGEST_SPOOF_S
        for aid in self._gnss_aids:
            self._control.leave_out(aid, is_spoofed and ins.is_aligned)
        if self._ranges.is_held():
            self._control.leave_out(self._gnss_aids[2], True)

    def before_updates(self) -> None:
        if self._drift:
            self._drift.before_updates()

    def after_updates(self) -> None:
        if self._drift:
            self._drift.after_updates("imu" not in self._ins.faults.text)

    def check_pose(self, antenna: Vector, bound_m: float, time_s: float) -> None:
        """Test a stored pose against the first GNSS position: the vehicle may have been towed or shipped."""
        ins, control = self._ins, self._control
        control.confirm_pose()
        apart_m, sigma_m = (
            level_m(offset_ned(antenna, ins.antenna_at(ins.time_s - time_s)[0])),
            ins.level_sigma(POSITION),
        )
        if apart_m > bound_m + 2 * sigma_m:
            ins.journal.tell(time_s, "The vehicle is not where it was parked; starting from GNSS.")
            ins.name_fault(POSE_MOVED, 5.0)
            control.locate(antenna, max(time_s, ins.time_s))
        elif apart_m > 3 * sigma_m:  # either may be right
            control.widen(POSITION, apart_m / 2, 2)

    def is_frozen(self, place: Vector, time_s: float) -> bool:
        return self._fix_monitor.is_frozen(place, time_s)

    def weigh_fix(
        self, aid: PositionFix, fix: Fix, place: Vector, age_s: float, ranged_s: float, cycle: Cycle
    ) -> None:
        """Test a fix, settle any dispute over it, and have it fused or not."""
        ins, time_s, sigma_m = self._ins, self._ins.time_s - age_s, aid.level_sigma_m(fix)
        self._fix_monitor.check_velocity(fix, place, time_s, sigma_m, aid.velocity_sigma_mps(fix))
        has_velocity = fix.velocity_north_mps is not None and not ins.faults.has(FIXES_VELOCITY)
        rows, ratio = aid.test(fix, age_s)
        apart_m = level_m((rows.innovation[0], rows.innovation[1], 0.0))
        is_agreed = ratio < (_RETURN_RATIO if self._fixes.is_held() else _JUMP_RATIO)
        if ratio > _RETURN_RATIO and apart_m < _SWAY_M + _TIMING_S * ins.level_speed_mps():
            self._control.widen(POSITION, apart_m, 2)
            is_agreed = True
        if is_agreed:
            self._fixes.agree(place, age_s)
            if self._standstill and self._standstill.is_watching(cycle.is_standing) and not aid.is_left_out:
                self._standstill.add_position(place, sigma_m, has_velocity)
                if has_velocity:
                    north_mps, east_mps = fix.velocity_north_mps or 0.0, fix.velocity_east_mps or 0.0
                    self._standstill.add_velocity(north_mps, east_mps, aid.velocity_sigma_mps(fix))
        else:
            # Where the satellites' own ranges hold the place, fixes from far away are the ones at fault.
            is_outvoted = abs(time_s - ranged_s) < _FIX_PATIENCE_S and apart_m > _CODE_REACH_M
            is_agreed = self._fixes.disagree(place, 3 * sigma_m, age_s, not (is_outvoted or aid.is_left_out))
            rows = aid.measure(fix, age_s)
        self.before_updates()
        aid.use(rows if is_agreed else None, ratio, fix, age_s)
        self.after_updates()
        if has_velocity and not (self._fixes.is_held() or aid.is_left_out):
            measured_mps = (fix.velocity_north_mps or 0.0, fix.velocity_east_mps or 0.0, 0.0)
            self._check_velocity(None if aid.is_velocity_accepted else measured_mps, age_s, "The fixes'")

    def _check_velocity(self, rejected_mps: "Vector | None", age_s: float, whose: str) -> None:
        if rejected_mps:
            self._velocity_apart_mps = level_m(subtract(rejected_mps, self._ins.antenna_at(age_s)[1]))
        if self._velocity.is_lost(self._ins.time_s, rejected_mps is not None):
            self._control.recover(
                self._velocity_apart_mps, whose + " velocity kept contradicting the filter's"
            )

    def _is_apart(self, free: Fit, age_s: float) -> bool:
        """Doppler alone gives a sure velocity, and the filter has another."""
        north_mps, east_mps, _ = self._ins.antenna_at(age_s)[1]
        variance_m2ps2 = abs(free.covariance[0, 0] + free.covariance[1, 1]) * max(free.unit_sigma(), 1.0) ** 4
        variance_m2ps2 += self._ins.level_sigma(VELOCITY) ** 2 + _LEAST_APART_MPS**2
        apart_m2ps2 = (free.estimate[0] - north_mps) ** 2 + (free.estimate[1] - east_mps) ** 2
        return bool(free.redundancy > 2.5 and apart_m2ps2 > _APART_RATIO**2 * variance_m2ps2)

    def check_epoch(self, aid: Pseudorange, epoch: GnssEpoch, age_s: float, cycle: Cycle) -> None:
        ins, codes, rates = self._ins, epoch.pseudorange_fit, epoch.doppler_fit
        self.signals.check_doppler(epoch)
        self.signals.check_strength(epoch)
        # Seen from a place that is far wrong, the satellites are all under the mask, and give no fit.
        point = aid.solve(epoch.linearised.ranges) if codes is None or _kept_share(codes) < 0.75 else None
        bound_m = point_bound_m(point) if point else 0.0
        apart_m = (
            level_m(offset_ned(ins.motion.place, point.place)) - abs(age_s) * ins.level_speed_mps()
            if point
            else 0.0
        )
        is_apart = apart_m > bound_m + 2 * ins.level_sigma(POSITION)
        if point and (
            codes is None or _contradicts(codes, point.fit) or (is_apart and point.fit.redundancy > 2.5)
        ):
            self._ranges.disagree(
                point.place,
                bound_m,
                age_s,
                not (self._gnss_aids[0] or aid).is_left_out or self._ranges.is_held(),
            )
        elif (
            codes
            and (point or _kept_share(codes) >= 0.75)
            and not (self._ranges.is_held() and _kept_share(codes) < 0.5)
        ):
            self._ranges.agree(point.place if point else None, age_s)
        if not (codes and rates) or self._ranges.is_held():
            return
        is_watching = self._standstill and self._standstill.is_watching(cycle.is_standing)
        is_watching = is_watching and abs(ins.time_s - self._watched_s) > 0.9
        free = fit_alone(epoch.linearised) if is_watching or _kept_share(rates) < _WELL_KEPT else None
        north_mps, east_mps = free.estimate[:2].tolist() if free else (0.0, 0.0)
        if self._standstill and is_watching and free and free.redundancy > 1.5:
            self._watched_s = ins.time_s
            sigma_mps = math.sqrt(abs(free.covariance[0, 0] + free.covariance[1, 1]) / 2) * max(
                free.unit_sigma(), 1.0
            )
            self._standstill.add_velocity(north_mps, east_mps, sigma_mps)
        is_rejected = _contradicts(rates, free) or (free is not None and self._is_apart(free, age_s))
        is_rejected = is_rejected and not (self._gnss_aids[1] or aid).is_left_out
        self._check_velocity((north_mps, east_mps, 0.0) if is_rejected else None, age_s, "Doppler's")
