"""Who is right when GNSS and dead reckoning disagree on the position, and a bound that covers both."""

import math

from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import WHEEL_SLIP
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add, scale, subtract

_ABRUPT_S = 3.5  # GNSS that agreed so lately has jumped; dead reckoning cannot
_EARNED_M = 50.0  # agreement counts once the vehicle has come this far in it
_HOLD_WITH_WHEEL_S, _HOLD_WITHOUT_S = 90.0, 20.0
_SETTLED_S = 20.0  # since the IMU was last found wrong
_FORMER_S = 60.0
_PARTING_MPS = 1.0
_LONGEST_PARTING_S = 5.0


def level_m(offset_ned_m: Vector) -> float:
    return math.sqrt(offset_ned_m[0] ** 2 + offset_ned_m[1] ** 2)


class Dispute:
    """Times an unbroken run of disagreements."""

    def __init__(self, patience_s: float) -> None:
        self.patience_s, self.since_s, self.count = patience_s, 0.0, 0

    def is_lost(self, time_s: float, disagrees: bool) -> bool:
        self.count = self.count + 1 if disagrees else 0
        if self.count == 1:
            self.since_s = time_s
        if self.count < 3 or time_s - self.since_s < self.patience_s:
            return False
        self.count = 0
        return True


class PositionDispute:
    """One source of positions against the filter. A rival is the other answer, as an offset from ours."""

    def __init__(self, ins: Ins, control: Control, fault: str, patience_s: float) -> None:
        self._ins, self._control, self._fault, self._patience_s = ins, control, fault, patience_s
        self._dispute = Dispute(patience_s)
        self._agreed_s = self._seen_s = self._former_until_s = LONG_AGO_S
        self._agreed_for_s = self._agreed_for_m = self._rival_bound_m = self._parting_mps = 0.0
        self._rival_m = self._first_m = self._former_m = ZERO
        self._is_jump = False

    def is_open(self) -> bool:
        return self._dispute.count > 0

    def is_held(self) -> bool:
        """The filter has the better claim, and GNSS is left out."""
        return self.is_open() and self._dispute.patience_s > self._patience_s

    def has_proved_itself(self) -> bool:
        return self._agreed_for_m > _EARNED_M and self._ins.time_s - self._agreed_s < _ABRUPT_S

    def agree(self, place: "Vector | None", age_s: float) -> None:
        """Agreement may only mean that dead reckoning has grown too unsure to object."""
        ins = self._ins
        if self.is_held() and place:
            offset_m = offset_ned(ins.antenna_at(age_s)[0], place)
            if level_m(offset_m) > 0.5 * level_m(self._first_m):
                self._remember(offset_m)
        span_s = min(abs(ins.time_s - self._agreed_s), _ABRUPT_S)
        self._agreed_s, self._agreed_for_s = ins.time_s, self._agreed_for_s + span_s
        if self._agreed_for_m <= _EARNED_M:
            self._agreed_for_m += ins.level_speed_mps() * span_s
        self._dispute.count = 0
        ins.faults.clear(self._fault, ins.time_s)

    def disagree(self, place: Vector, bound_m: float, age_s: float, may_win: bool = True) -> bool:
        """True if the filter has been moved there."""
        ins, dispute = self._ins, self._dispute
        offset_m = offset_ned(ins.antenna_at(age_s)[0], place)
        if not self.is_open():
            self._is_jump, self._first_m = ins.time_s - self._agreed_s < _ABRUPT_S, offset_m
            self._parting_mps, dispute.patience_s = 0.0, self._hold_s()
        else:
            self._parting_mps = level_m(subtract(offset_m, self._first_m)) / max(
                ins.time_s - dispute.since_s, 1.0
            )
            is_parting = self._parting_mps > _PARTING_MPS and ins.time_s - dispute.since_s > 1.5
            if not self._is_dead_reckoning_sound() or (is_parting and not self._has_wheel()):
                dispute.patience_s = self._patience_s
        self._rival_m, self._rival_bound_m, self._seen_s = offset_m, bound_m, ins.time_s
        if self.is_held() or not may_win or dispute.count:
            ins.name_fault(self._fault, _ABRUPT_S)
        is_back = ins.time_s < self._former_until_s
        is_back = is_back and level_m(subtract(offset_m, self._former_m)) < 0.3 * level_m(self._former_m)
        was_held = self.is_held()
        if not ((dispute.is_lost(ins.time_s, True) or is_back) and may_win):
            dispute.count = max(dispute.count, 1)
            return False
        ins.tell(f"GNSS kept placing the vehicle {level_m(offset_m):.1f} m away; moved there.")
        is_parting = level_m(subtract(offset_m, self._first_m)) > 0.5 * level_m(self._first_m) + 0.3 * bound_m
        if is_back:
            self._former_until_s = LONG_AGO_S
        elif was_held or (self._is_jump and not is_parting):
            self._remember(offset_m)
        if not is_back and (is_parting or not self._is_jump):
            self._control.recover(max(self._parting_mps, 0.3), "Dead reckoning has gone wrong")
        self._control.move_to(place, age_s)
        self._agreed_for_s = self._agreed_for_m = 0.0
        dispute.count = 0
        return True

    def _remember(self, offset_m: Vector) -> None:
        """The place that is given up may yet be the true one, for about as long as it had been agreed on."""
        before_m = self._former_m if self._ins.time_s < self._former_until_s else ZERO
        self._former_m = add(before_m, scale(offset_m, -1.0))
        self._former_until_s = self._ins.time_s + min(self._agreed_for_s + self._patience_s, _FORMER_S)

    def _is_dead_reckoning_sound(self) -> bool:
        ins = self._ins
        is_settled = ins.time_s - self._control.recovered_s > _SETTLED_S
        return (
            ins.is_aligned and is_settled and "imu" not in ins.faults.text and not ins.faults.has(WHEEL_SLIP)
        )

    def _has_wheel(self) -> bool:
        return "wheel" in self._ins.journal.aids and "wheel" not in self._ins.faults.text

    def _hold_s(self) -> float:
        """IMU and wheel that agree outvote GNSS. With the IMU alone it is one against one."""
        if not (self.has_proved_itself() and self._is_dead_reckoning_sound()):
            return self._patience_s

        return max(
            min(self._agreed_for_s, _HOLD_WITH_WHEEL_S if self._has_wheel() else _HOLD_WITHOUT_S),
            self._patience_s,
        )

    def cover(self, bound_h_m: float, bound_v_m: float) -> "tuple[float, float]":
        """The filter's bounds, widened to hold the rivals too."""
        time_s, level, vertical = self._ins.time_s, bound_h_m, bound_v_m
        if self.is_open():
            parted_m = self._parting_mps * min(time_s - self._seen_s + 0.5, _LONGEST_PARTING_S)
            level = level_m(self._rival_m) + parted_m + max(self._rival_bound_m, bound_h_m)
            vertical = abs(self._rival_m[2]) + max(self._rival_bound_m, bound_v_m)
        if time_s < self._former_until_s:
            level = max(level, level_m(self._former_m) + bound_h_m)
            vertical = max(vertical, abs(self._former_m[2]) + bound_v_m)
        return level, vertical
