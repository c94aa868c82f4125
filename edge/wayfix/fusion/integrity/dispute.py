"""Who is right when GNSS and dead reckoning disagree, and a bound that covers both."""

from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import WHEEL_SLIP
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add_scaled, dot, level_norm, norm, scale, subtract
from wayfix.records import Solution

_ABRUPT_S = 3.5  # GNSS that agreed so lately has jumped; dead reckoning cannot
_EARNED_M = 50.0  # agreement counts once the vehicle has come this far in it
_HOLD_WITH_WHEEL_S, _HOLD_WITHOUT_S = 90.0, 20.0
_FAR_M, _HOLD_FAR_S = 200.0, 600.0  # no fault of dead reckoning makes such a step
_DRAWN_SIGMAS = 6.0  # a position further off than this cannot draw the filter to it
_SETTLED_S = 20.0  # since the IMU was last found wrong
_FORMER_S, _FORMER_MARGIN = 60.0, 1.2
_PARTING_MPS = (
    0.8  # an IMU's errors grow gradually, so a velocity that parts this much at once is GNSS's fault
)
_VELOCITY_PATIENCE_S, _TREND_S = 2.0, 1.5
_CLOCK_STEP_S = 1.0  # a step of the IMU's clock parts the velocities too, by the acceleration times the step
_LONGEST_PARTING_S = 5.0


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


class _Trend:
    """An offset as it was over the last seconds, which tells a step from a gradual growth."""

    def __init__(self) -> None:
        self._mean, self._time_s = ZERO, LONG_AGO_S

    def step(self, offset: Vector, time_s: float) -> float:
        """Takes the offset in, and returns how far it is from the earlier ones."""
        change, span_s, self._time_s = subtract(offset, self._mean), abs(time_s - self._time_s), time_s
        self._mean = add_scaled(self._mean, change, span_s / (span_s + _TREND_S))
        return level_norm(change)


class GnssDispute:
    """One source of GNSS against the filter. Offsets lead from the filter's answer to the other one."""

    def __init__(self, ins: Ins, control: Control, fault: str, patience_s: float) -> None:
        self._ins, self._control, self._fault, self._patience_s = ins, control, fault, patience_s
        self._position, self._velocity = Dispute(patience_s), Dispute(_VELOCITY_PATIENCE_S)
        self._agreed_s = self._seen_s = self._former_s = self._former_until_s = LONG_AGO_S
        self._agreed_for_s = self._agreed_for_m = self._rival_bound_m = self._parting_mps = 0.0
        self._rival_m = self._first_m = self._apart_mps = ZERO
        self._former_m = self._former_mps = ZERO  # the answer that was given up, as of `_former_s`
        self._position_trend, self._velocity_trend = _Trend(), _Trend()
        self._is_jump = self._had_claim = self._could_hold = False
        self.is_departing = False  # its velocity is outvoted, so its positions are not believed either

    def is_open(self) -> bool:
        return self._position.count > 0

    def is_held(self) -> bool:
        """The filter has the better claim, and GNSS is left out."""
        return self.is_open() and self._position.patience_s > self._patience_s

    def is_velocity_open(self) -> bool:
        return self.is_departing or self._velocity.count > 0

    def has_agreed_lately(self) -> bool:
        return self._agreed_for_s > _ABRUPT_S and self._ins.time_s - self._agreed_s < _ABRUPT_S

    def see_velocity(self, apart_mps: Vector, disagrees: bool) -> None:
        ins, velocity = self._ins, self._velocity
        step_mps = self._velocity_trend.step(apart_mps, ins.time_s)
        # An epoch too noisy to prove a departure does not end one that it is still nearer to.
        is_nearer = self.is_departing and dot(apart_mps, self._apart_mps) > 0.5 * dot(
            self._apart_mps, self._apart_mps
        )
        if not (disagrees or is_nearer):
            self.is_departing, velocity.count = False, 0
            return
        if not velocity.count:
            self._had_claim = self._hold_s() > self._patience_s and step_mps > 0.6 * level_norm(apart_mps)
        if (
            (self._had_claim or self.is_held())
            and velocity.count < 2
            and self._has_wheel()
            and not self.is_departing
        ):
            push_mps2 = norm(ins.history.antenna_acceleration(0.0))
            self.is_departing = step_mps > _PARTING_MPS + push_mps2 * _CLOCK_STEP_S
        self._apart_mps = apart_mps if disagrees else self._apart_mps
        if self.is_departing and self.is_held():
            velocity.count = 0
        elif velocity.is_lost(ins.time_s, True):
            if self._had_claim and level_norm(apart_mps) > _PARTING_MPS:
                self._remember(scale(apart_mps, _VELOCITY_PATIENCE_S), apart_mps)
            self._control.recover(level_norm(apart_mps), "GNSS kept contradicting the velocity")
            self.is_departing = False

    def lose_gnss(self) -> None:
        """A dispute over the velocity that is cut short counts against the IMU."""
        if self._velocity.count > 1 and not self.is_held():
            self._velocity.count = 0
            self._control.loosen(level_norm(self._apart_mps))

    def agree(self, offset_m: Vector) -> None:
        """Agreement may only mean that dead reckoning has grown too unsure to object."""
        ins = self._ins
        self._position_trend.step(offset_m, ins.time_s)
        is_unsettled = (
            self.is_open() and self._is_jump and level_norm(offset_m) > 0.5 * level_norm(self._rival_m)
        )
        is_unsettled = is_unsettled and level_norm(offset_m) < _DRAWN_SIGMAS * ins.level_sigma(POSITION)
        if is_unsettled and (not self.is_held() or ins.time_s - self._position.since_s > self._patience_s):
            self._remember(offset_m, ZERO)
        span_s = min(abs(ins.time_s - self._agreed_s), _ABRUPT_S / 2)
        self._agreed_for_s = self._agreed_for_s + span_s if ins.time_s - self._agreed_s < _FORMER_S else 0.0
        if self._agreed_for_m <= _EARNED_M:
            self._agreed_for_m += ins.level_speed_mps() * span_s
        self._agreed_s, self._position.count = ins.time_s, 0
        if ins.time_s > self._former_until_s:
            ins.faults.clear(self._fault, ins.time_s)

    def disagree(self, place: Vector, bound_m: float, age_s: float, may_win: bool) -> bool:
        """True if the filter has been moved there."""
        ins, dispute = self._ins, self._position
        offset_m = offset_ned(ins.antenna_at(age_s)[0], place)
        step_m = self._position_trend.step(offset_m, ins.time_s)
        if not self.is_open():
            is_step = self.is_departing or (step_m > 0.6 * level_norm(offset_m) and not self._velocity.count)
            self._is_jump, self._first_m = is_step and ins.time_s - self._agreed_s < _ABRUPT_S, offset_m
            self._parting_mps, self._could_hold = (
                level_norm(self._apart_mps) * self.is_departing,
                self._hold_s() > self._patience_s,
            )
            dispute.patience_s = self._hold_s(level_norm(offset_m)) if is_step else self._patience_s
        else:
            open_s = ins.time_s - dispute.since_s
            self._parting_mps = level_norm(subtract(offset_m, self._first_m)) / max(open_s, 1.0)
            is_parting = self._parting_mps > _PARTING_MPS and open_s > 1.5
            if not self._is_dead_reckoning_sound() or (is_parting and not self._has_wheel()):
                dispute.patience_s = self._patience_s
        self._rival_m, self._rival_bound_m, self._seen_s = offset_m, bound_m, ins.time_s
        is_clear = self.is_departing or level_norm(offset_m) > bound_m + 2 * ins.level_sigma(POSITION)
        if dispute.count and (
            is_clear or ins.time_s - dispute.since_s > self._patience_s / 2
        ):  # else a stray
            ins.name_fault(self._fault, max(_ABRUPT_S, self._former_until_s - ins.time_s))
        former_m = self._former_now_m()
        is_back = level_norm(subtract(offset_m, former_m)) < 0.3 * level_norm(former_m)
        if not ((dispute.is_lost(ins.time_s, True) or is_back) and may_win):
            dispute.count = max(dispute.count, 1)
            return False
        self._give_way(place, offset_m, age_s, is_back)
        return True

    def _give_way(self, place: Vector, offset_m: Vector, age_s: float, is_back: bool) -> None:
        ins, parted_m = self._ins, subtract(offset_m, self._first_m)
        ins.tell(f"GNSS kept placing the vehicle {level_norm(offset_m):.1f} m away; moved there.")
        is_parting = level_norm(parted_m) > 0.5 * level_norm(self._first_m) + 0.3 * self._rival_bound_m
        if is_back:
            self._former_until_s = LONG_AGO_S
        elif self._could_hold or self._is_jump:
            open_s = max(ins.time_s - self._position.since_s, 1.0)
            self._remember(offset_m, scale(parted_m, 1 / open_s) if self._could_hold and is_parting else ZERO)
        if not is_back and (is_parting or not self._is_jump):
            self._control.recover(max(self._parting_mps, 0.3), "Dead reckoning has gone wrong")
        self._control.move_to(place, age_s)
        self._agreed_for_s = self._agreed_for_m = 0.0
        self._position.count, self.is_departing = 0, False

    def _former_now_m(self) -> Vector:
        if self._ins.time_s > self._former_until_s:
            return ZERO
        return add_scaled(self._former_m, self._former_mps, self._ins.time_s - self._former_s)

    def _remember(self, offset_m: Vector, parting_mps: Vector) -> None:
        """The answer that is given up may yet be the true one, for about as long as it had been agreed on."""
        ins, span_s = self._ins, min(self._agreed_for_s + self._patience_s, _FORMER_S)
        self._former_m, self._former_mps = subtract(self._former_now_m(), offset_m), scale(parting_mps, -1.0)
        self._former_s, self._former_until_s = ins.time_s, max(ins.time_s + span_s, self._former_until_s)
        if level_norm(self._former_m) < 0.3 * level_norm(offset_m):  # GNSS has jumped back
            self._former_until_s = LONG_AGO_S
        else:
            ins.name_fault(self._fault, span_s)

    def _is_dead_reckoning_sound(self) -> bool:
        ins = self._ins
        is_settled = ins.time_s - max(self._control.recovered_s, ins.faults.imu_s) > _SETTLED_S
        return ins.is_aligned and is_settled and not ins.faults.has(WHEEL_SLIP)

    def _has_wheel(self) -> bool:
        return "wheel" in self._ins.journal.aids and "wheel" not in self._ins.faults.text

    def _hold_s(self, apart_m: float = 0.0) -> float:
        """IMU and wheel that agree outvote GNSS. With the IMU alone it is one against one."""
        if not (
            self._agreed_for_m > _EARNED_M and self.has_agreed_lately() and self._is_dead_reckoning_sound()
        ):
            return self._patience_s
        longest_s = _HOLD_WITH_WHEEL_S if self._has_wheel() else _HOLD_WITHOUT_S
        longest_s = _HOLD_FAR_S if apart_m > _FAR_M else longest_s
        return max(min(self._agreed_for_s, longest_s), self._patience_s)

    def cover(self, found: Solution) -> None:
        """Widen the filter's bounds to hold the other answers too."""
        time_s, own_h_m, own_v_m = self._ins.time_s, found.bound_h_m, found.bound_v_m or 0.0
        if self.is_open():
            parted_m = self._parting_mps * min(time_s - self._seen_s + 0.5, _LONGEST_PARTING_S)
            found.bound_h_m = level_norm(self._rival_m) + parted_m + max(self._rival_bound_m, own_h_m)
            found.bound_v_m = abs(self._rival_m[2]) + max(self._rival_bound_m, own_v_m)
        if time_s <= self._former_until_s:
            former_m = self._former_now_m()
            found.bound_h_m = max(found.bound_h_m, _FORMER_MARGIN * level_norm(former_m) + own_h_m)
            found.bound_v_m = max(found.bound_v_m or 0.0, abs(former_m[2]) + own_v_m)
