"""Brings each piece of evidence to the monitors that need it, and gathers what they add to the bound."""

from wayfix.fusion.aid import Aid, Cycle
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import PRESUMED, SEARCHING, Control
from wayfix.fusion.faults import GNSS_JAMMING, GNSS_SPOOFING, POSE_MOVED
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.drift import DriftMonitor
from wayfix.fusion.integrity.fixes import FixJudge
from wayfix.fusion.integrity.imu import ImuMonitor
from wayfix.fusion.integrity.standstill import StandstillMonitor
from wayfix.fusion.integrity.vehicle import RoadMonitor, WheelMonitor
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, level_norm
from wayfix.records import Fix, Interference, Solution

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.fusion.aids.pseudorange import Pseudorange
    from wayfix.fusion.integrity.dispute import GnssDispute

_FLAG_S = 10.0
_LONGEST_SPOOF_S = 120.0  # receivers raise false flags too, and dead reckoning cannot last for ever
_RANGED_S = 3.0


def find(aids: "list[Aid]", kind: "type[Aid]") -> "Any":
    """The run's aid of that kind, or None."""
    found = [aid for aid in aids if isinstance(aid, kind)]
    return found[0] if found else None


class Supervisor:
    def __init__(self, ins: Ins, control: Control, aids: "list[Aid]") -> None:
        self._ins, self._control = ins, control
        self._odometer: Odometer | None = find(aids, Odometer)
        self._fix: PositionFix | None = find(aids, PositionFix)
        self._ranges: tuple[Pseudorange, list[Aid], GnssDispute] | None = None
        self.imu, rest = ImuMonitor(ins, control), find(aids, ZeroVelocity)
        self._drift = DriftMonitor(ins, control) if ins.layout.has_imu else None
        self._wheel = WheelMonitor(ins, control, self._odometer) if self._odometer else None
        self._road = RoadMonitor(ins, control, find(aids, NonHolonomic), rest) if rest else None
        standstill = self.standstill = StandstillMonitor(ins, control, rest) if rest else None
        self._fixes = FixJudge(ins, control, self._fix, standstill) if self._fix else None
        self._disputes = [self._fixes.dispute] if self._fixes else []
        self._spoofed_s, self.is_flagged = LONG_AGO_S, False

    def watch_ranges(self, pseudorange: "Pseudorange", aids: "list[Aid]", dispute: "GnssDispute") -> None:
        """Raw GNSS brings its own monitors. `aids` are all that run on its epochs."""
        self._ranges = pseudorange, aids, dispute
        self._disputes.append(dispute)

    def cover(self, found: Solution) -> None:
        if self._wheel and self._wheel.apart_m:
            found.bound_h_m += self._wheel.apart_m
        for dispute in self._disputes:
            dispute.cover(found)

    def take_flags(self, flags: Interference) -> None:
        faults, time_s = self._ins.faults, self._ins.clock.local_s(flags.time_s)
        if flags.spoofing and not faults.has(GNSS_SPOOFING):
            self._spoofed_s = time_s
        for fault, is_raised in ((GNSS_JAMMING, flags.jamming), (GNSS_SPOOFING, flags.spoofing)):
            if is_raised:
                faults.name(fault, time_s, _FLAG_S)
            else:
                faults.clear(fault, time_s)

    def _watches_wheel(self) -> bool:
        return self._odometer is not None and self._control.allows(self._odometer)

    def before_cycle(self, cycle: Cycle) -> None:
        is_carried = self.standstill.is_overruled(cycle.is_standing) if self.standstill else False
        if self._wheel and self._watches_wheel():
            self._wheel.before_cycle(cycle, is_carried)
        for dispute in () if self._ins.has_gnss() else self._disputes:
            dispute.lose_gnss()
        self.before_updates()

    def after_cycle(self, cycle: Cycle) -> None:
        self.after_updates()
        if self._wheel and self._watches_wheel():
            self._wheel.after_cycle(cycle)
        if self._road:
            self._road.after_cycle(cycle, self._odometer.speed_mps if self._odometer else None)

    def before_updates(self) -> None:
        if self._drift:
            self._drift.before_updates()

    def after_updates(self) -> None:
        if self._drift:
            self._drift.after_updates()

    def before_gnss(self) -> None:
        ins, control = self._ins, self._control
        is_spoofed = ins.faults.has(GNSS_SPOOFING) and ins.time_s - self._spoofed_s < _LONGEST_SPOOF_S
        self.is_flagged = is_spoofed and ins.is_aligned
        control.expose()
        control.leave_out(self._fix, self.is_flagged)
        if self._ranges:
            for aid in self._ranges[1]:
                control.leave_out(aid, self.is_flagged or self._ranges[2].is_held())

    def meet(self, place: Vector, bound_m: float, time_s: float, linear_m: float) -> None:
        """Start from a GNSS position, or go to it if the filter is too far adrift for a linear correction."""
        control = self._control
        if control.mode == SEARCHING:
            control.locate(place, time_s)
        elif control.mode == PRESUMED:
            self._check_pose(place, bound_m, time_s)
        else:
            age_s = control.reach(time_s)
            if self._ins.sigma(POSITION) > linear_m:
                control.move_to(place, age_s)

    def _check_pose(self, antenna: Vector, bound_m: float, time_s: float) -> None:
        """Test a stored pose against the first GNSS position: the vehicle may have been towed or shipped."""
        ins, control, sigma_m = self._ins, self._control, self._ins.level_sigma(POSITION)
        control.confirm_pose()
        apart_m = level_norm(offset_ned(antenna, ins.antenna_at(ins.time_s - time_s)[0]))
        if apart_m > bound_m + 2 * sigma_m:
            ins.journal.tell(time_s, "The vehicle is not where it was parked; starting from GNSS.")
            ins.name_fault(POSE_MOVED, 5.0)
            control.locate(antenna, max(time_s, ins.time_s))
        elif apart_m > 3 * sigma_m:  # either may be right
            control.widen(POSITION, apart_m / 2, 2)

    def is_frozen(self, place: Vector, time_s: float) -> bool:
        judge = self._fixes
        return judge is not None and judge.monitor.is_frozen(place, time_s, judge.dispute.has_agreed_lately())

    def weigh_fix(self, fix: Fix, place: Vector, age_s: float, is_standing: bool) -> None:
        ranges = self._ranges[0] if self._ranges else None
        is_ranged = (
            ranges is not None
            and not ranges.is_left_out
            and abs(self._ins.time_s - ranges.used_s) < _RANGED_S
        )
        if self._fixes:
            self.before_updates()
            self._fixes.weigh(fix, place, age_s, is_ranged, is_standing)
            self.after_updates()
