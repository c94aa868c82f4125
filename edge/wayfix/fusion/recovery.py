"""Notices that the filter is wrong, since something else contradicts it for too long, and starts again."""

from wayfix.fusion import restart
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import norm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_FIRST_FIX_M = 50.0
_RELAPSE_S = 20.0
_REPEAT_S = 120.0
_MOST_REALIGNMENTS = 3


class Dispute:
    """Times an unbroken run of disagreements."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._since_s = 0.0
        self._count = 0

    def is_lost(self, time_s: float, disagrees: bool) -> bool:
        self._count = self._count + 1 if disagrees else 0
        if self._count == 1:
            self._since_s = time_s
        if self._count < 3 or time_s - self._since_s < self._patience_s:
            return False
        self._count = 0
        return True


class Recovery:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self.is_car = ins.settings.vehicle.car_constraints
        self.trusts_imu = self.trusts_axes = True
        self._moved_s = self._realigned_s = -1e9
        self._realignments = 0

    def confirm(self, antenna: "Vector", time_s: float) -> None:
        """Test a stored pose against the first GNSS position: the vehicle may have been towed or shipped."""
        ins = self._ins
        ins.is_presumed = False
        north_m, east_m, _ = offset_ned(antenna, ins.antenna_at(ins.time_s - time_s)[0])
        if norm((north_m, east_m, 0.0)) > _FIRST_FIX_M + 4 * max(ins.sigma(0), ins.sigma(1)):
            ins.journal.tell(time_s, "The vehicle is not where it was parked; starting from GNSS.")
            restart.locate(ins, antenna, max(time_s, ins.time_s))

    def move_to(self, antenna: "Vector", age_s: float) -> None:
        ins = self._ins
        distance_m = norm(offset_ned(antenna, ins.antenna_at(age_s)[0]))
        ins.journal.tell(ins.time_s, f"GNSS kept placing the vehicle {distance_m:.1f} m away; moved there.")
        if ins.time_s - self._moved_s < _RELAPSE_S:
            self.realign("The position went wrong twice in a row")
        self._moved_s = ins.time_s
        restart.position(ins, antenna, age_s)

    def realign(self, reason: str) -> None:
        ins = self._ins
        if not ins.is_aligned:
            restart.velocity(ins)
            return
        ins.journal.tell(ins.time_s, reason + "; aligning again.")
        restart.drop_alignment(ins)
        restart.velocity(ins)
        restart.sensors(ins)
        for axis in (0, 1, 2):
            ins.ekf.widen(axis, 25.0)
        self._realignments = self._realignments + 1 if ins.time_s - self._realigned_s < _REPEAT_S else 1
        self._realigned_s = ins.time_s
        if self._realignments >= _MOST_REALIGNMENTS:
            self._realignments = 0
            if self.is_car:
                self.drop_car_constraints("The IMU does not move like a car's")
            else:
                self.trusts_imu = False
                ins.journal.tell(ins.time_s, "The IMU keeps contradicting GNSS; going on without it.")

    def drop_car_constraints(self, reason: str) -> None:
        self.is_car = self.trusts_axes = False
        advice = "; car constraints and wheel are off. Check [imu] axes and delay_s in the rig."
        self._ins.journal.tell(self._ins.time_s, reason + advice)
