"""Notices that the filter is wrong, since an aid contradicts it for too long, and tells control."""

from wayfix.arrays import total
from wayfix.fusion.aids.doppler import fit_alone
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import SLOW_MPS, Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import KEEP_AIDS, KEEP_POSITION, Control
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import DOWN, FORWARD, RIGHT, Ins
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, norm
from wayfix.gnss.robust import Fit

# Chosen on simulated faults, and so that none fires on the recordings.
_FIRST_FIX_M = _CODE_REACH_M = 50.0
_RELAPSE_S, _REPEAT_S = 20.0, 120.0
_MOST_REALIGNMENTS, _MOST_WHEEL_REJECTIONS = 3, 30
_FIX_PATIENCE_S, _POSITION_PATIENCE_S, _VELOCITY_PATIENCE_S, _SIDE_SLIP_PATIENCE_S = 3.0, 8.0, 3.0, 5.0
_FASTEST_REVERSE_MPS = 10.0


class Dispute:
    """Times an unbroken run of disagreements."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s, self._since_s, self._count = patience_s, 0.0, 0

    def is_lost(self, time_s: float, disagrees: bool) -> bool:
        self._count = self._count + 1 if disagrees else 0
        if self._count == 1:
            self._since_s = time_s
        if self._count < 3 or time_s - self._since_s < self._patience_s:
            return False
        self._count = 0
        return True


def _kept_share(fit: Fit) -> float:
    return float(total(fit.trust)) / fit.offered


def _contradicts(held: Fit, free: "Fit | None") -> bool:
    """The satellites agree among themselves, and mostly not with the filter."""
    if free is None or free.redundancy < 1.5:
        return False
    return _kept_share(free) > max(0.8, _kept_share(held) + 0.25)


class Recovery:
    def __init__(self, ins: Ins, control: Control) -> None:
        self._ins, self._control = ins, control
        self._moved_s = self._realigned_s = LONG_AGO_S
        self._realignments = self._wheel_rejections = 0
        self._fixes, self._pseudoranges = Dispute(_FIX_PATIENCE_S), Dispute(_POSITION_PATIENCE_S)
        self._doppler = Dispute(_VELOCITY_PATIENCE_S)
        self._road, self._road_alone = Dispute(_SIDE_SLIP_PATIENCE_S), Dispute(_SIDE_SLIP_PATIENCE_S)

    def check_pose(self, antenna: Vector, time_s: float) -> None:
        """Test a stored pose against the first GNSS position: the vehicle may have been towed or shipped."""
        ins = self._ins
        self._control.confirm_pose()
        north_m, east_m, _ = offset_ned(antenna, ins.antenna_at(ins.time_s - time_s)[0])
        if norm((north_m, east_m, 0.0)) > _FIRST_FIX_M + 4 * ins.level_sigma(POSITION):
            ins.journal.tell(time_s, "The vehicle is not where it was parked; starting from GNSS.")
            self._control.locate(antenna, max(time_s, ins.time_s))

    def check_fix(self, aid: PositionFix, place: Vector, age_s: float, ranged_s: float) -> bool:
        """True if the filter was moved to the fix."""
        time_s, is_rejected = self._ins.time_s - age_s, not aid.is_accepted
        if is_rejected and abs(time_s - ranged_s) < _FIX_PATIENCE_S:
            # Where the satellites' own ranges hold the place, fixes from far away are the ones at fault.
            is_rejected = norm(offset_ned(self._ins.motion.place, place)) < _CODE_REACH_M
        is_lost = self._fixes.is_lost(time_s, is_rejected)
        if is_lost:
            self._move_to(place, age_s)
        return is_lost

    def check_epoch(self, aid: Pseudorange, epoch: GnssEpoch, age_s: float) -> None:
        """Seen from a place that is far wrong, the satellites are all under the mask, and give no fit."""
        time_s, codes, rates = self._ins.time_s, epoch.pseudorange_fit, epoch.doppler_fit
        point = aid.solve(epoch.linearised.ranges) if codes is None or _kept_share(codes) < 0.75 else None
        disagrees = point is not None and (codes is None or _contradicts(codes, point.fit))
        if self._pseudoranges.is_lost(time_s, disagrees) and point:
            self._move_to(point.place, age_s)
        if codes and rates:
            free = fit_alone(epoch.linearised) if _kept_share(rates) < 0.75 else None
            if self._doppler.is_lost(time_s, _contradicts(rates, free)):
                self._realign("Doppler kept contradicting the velocity")

    def check_wheel(self, aid: Odometer) -> None:
        """A wheel slips for seconds. For longer, its scale is wrong; or without GNSS, the IMU is."""
        ins = self._ins
        if aid.is_accepted:
            self._wheel_rejections = max(self._wheel_rejections - 1, 0)
        if aid.is_accepted is not False or aid.measured_mps < 3 * SLOW_MPS:
            return
        self._wheel_rejections += 1
        if ins.time_s - ins.gnss_time_s > 1.5:
            if self._wheel_rejections > _MOST_WHEEL_REJECTIONS // 2 and ins.is_aligned:
                self._wheel_rejections = 0
                self._control.loosen_imu(abs(aid.measured_mps - aid.predicted_mps), "the wheel")
        elif self._wheel_rejections > _MOST_WHEEL_REJECTIONS and aid.predicted_mps > 3 * SLOW_MPS:
            self._wheel_rejections = 0
            self._control.rescale_wheel(aid.measured_mps / aid.predicted_mps)

    def check_road(self, aid: NonHolonomic) -> None:
        ins = self._ins
        if aid.holds is None:
            return
        is_rolling = aid.holds and ins.axle_velocity_vehicle_mps()[FORWARD] > -_FASTEST_REVERSE_MPS
        can_realign = ins.time_s - ins.gnss_time_s < 2.0
        if self._road.is_lost(ins.time_s, can_realign and not is_rolling):
            ins.apply_correction()
            self._realign("The heading does not fit the vehicle's course")
        if self._road_alone.is_lost(ins.time_s, not (can_realign or is_rolling)):
            velocity_mps = ins.axle_velocity_vehicle_mps()
            self._control.loosen_imu(abs(velocity_mps[RIGHT]) + abs(velocity_mps[DOWN]), "the road")

    def _move_to(self, antenna: Vector, age_s: float) -> None:
        ins = self._ins
        distance_m = norm(offset_ned(antenna, ins.antenna_at(age_s)[0]))
        ins.tell(f"GNSS kept placing the vehicle {distance_m:.1f} m away; moved there.")
        if ins.time_s - self._moved_s < _RELAPSE_S:
            self._realign("The position went wrong twice in a row")
        self._moved_s = ins.time_s
        ins.put_antenna(antenna, age_s)

    def _realign(self, reason: str) -> None:
        ins = self._ins
        if not ins.is_aligned:
            self._control.forget_velocity()
            return
        self._control.reset(KEEP_POSITION | KEEP_AIDS, reason + "; aligning again.")
        for axis in (0, 1, 2):
            ins.ekf.widen(POSITION + axis, 25.0)
        self._realignments = self._realignments + 1 if ins.time_s - self._realigned_s < _REPEAT_S else 1
        self._realigned_s = ins.time_s
        if self._realignments >= _MOST_REALIGNMENTS:
            self._realignments = 0
            self._control.demote_imu("The IMU does not move like a car's")
