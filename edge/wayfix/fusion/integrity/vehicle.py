"""Cross-checks the IMU with what the vehicle itself tells: its wheel, its road, and its standing still."""

import math

from wayfix.fusion.aid import Cycle
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import SLOW_MPS, Odometer
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import IMU_MOVED, UNTIL_CLEARED_S, WHEEL_SILENT, WHEEL_SLIP, WHEEL_STUCK
from wayfix.fusion.ins import DOWN, FORWARD, RIGHT, Ins
from wayfix.fusion.integrity.dispute import Dispute
from wayfix.fusion.states import GYRO_BIAS, HEADING, POSITION
from wayfix.geodesy.rotations import Matrix, multiply, norm, transpose

_FELT_CHANGE_MPS = 0.4  # within the IMU's history: more than its bias, or a step of whole km/h, could give
_LEAST_REPEAT_S = 1.5
_COARSE_REPEAT_S = 30.0  # whole km/h stay the same for long in a steady cruise
_DEAD_BAND_MPS = 2.0  # some sensors read zero up to 5 km/h
_AGREED_MPS = 0.5
_IMU_SETTLED_S = 10.0
_RESCALE_S, _LONGEST_SLIP_S = 15.0, 30.0
_FASTEST_REVERSE_MPS = 10.0
_RESTING_MPS, _TIGHTEST_TURN_M = 0.25, 4.0
_NUDGE_YAW_RAD, _NUDGE_PITCH_RAD = 0.012, 0.035  # passengers and brakes pitch a standing car by a degree
_CARRIED_S = 30.0


class WheelMonitor:
    """`apart_m` is how far the wheel's and the IMU's distances have parted with no third witness."""

    def __init__(self, ins: Ins, control: Control, aid: Odometer) -> None:
        self._ins, self._control, self._aid = ins, control, aid
        self._changed_s = self._checked_s = 0.0
        self._repeat_s = self._usual_repeat_s = 0.0
        self._is_stale = self._has_spoken = False
        self._slip_s: float | None = None
        self._early_mps = self._peak_mps = self.apart_m = 0.0

    def before_cycle(self, cycle: Cycle, is_carried: bool) -> None:
        """A reading that only repeats itself is left out before it can bend the filter."""
        ins, aid = self._ins, self._aid
        if aid.changed_s != self._changed_s or cycle.is_standing:
            if not ins.faults.has(WHEEL_STUCK):
                self._usual_repeat_s = max(self._usual_repeat_s, self._repeat_s)
            if aid.changed_s != self._changed_s:
                ins.faults.clear(WHEEL_STUCK, ins.time_s)
            self._changed_s, self._repeat_s, self._is_stale = aid.changed_s, 0.0, False
        if aid.speed_mps is not None:
            self._has_spoken = True
            if not cycle.is_standing and aid.latest_s - aid.changed_s > 0.4:
                self._check_repeat(abs(aid.speed_mps), aid.latest_s - aid.changed_s)
        elif self._has_spoken and ins.level_speed_mps() > _DEAD_BAND_MPS:
            ins.name_fault(WHEEL_SILENT, 1.2)
        is_stuck = self._is_stale or ins.faults.has(WHEEL_STUCK) or (is_carried and not aid.speed_mps)
        self._control.leave_out(aid, is_stuck or ins.faults.has(WHEEL_SLIP))

    def _check_repeat(self, reading_mps: float, repeat_s: float) -> None:
        ins = self._ins
        if reading_mps:
            self._repeat_s = repeat_s
            least_s = _COARSE_REPEAT_S if self._aid.is_coarse() else _LEAST_REPEAT_S
            self._is_stale = self._is_stale or repeat_s > max(3 * self._usual_repeat_s, least_s)
        if ins.is_aligned and not self._is_stale:
            self._is_stale = abs(ins.history.forward_gain_mps(min(repeat_s, 2.9), 0.0)) > _FELT_CHANGE_MPS
        margin_mps = (SLOW_MPS if reading_mps else _DEAD_BAND_MPS) + 3 * ins.along_sigma_mps()
        is_late = repeat_s > _LEAST_REPEAT_S + ins.settings.wheel.window_s
        if is_late and self._can_outvote() and abs(ins.level_speed_mps() - reading_mps) > margin_mps:
            ins.name_fault(WHEEL_STUCK, UNTIL_CLEARED_S)
            self._end_slip()

    def _can_outvote(self) -> bool:
        """An IMU that has just failed is no witness against the wheel."""
        return self._ins.has_gnss() or self._ins.time_s - self._ins.faults.imu_s > _IMU_SETTLED_S

    def after_cycle(self, cycle: Cycle) -> None:
        ins, aid = self._ins, self._aid
        span_s, self._checked_s = min(abs(ins.time_s - self._checked_s), 2.0), ins.time_s
        if aid.is_accepted or cycle.is_standing or aid.speed_mps is None:
            self._end_slip()
        elif aid.is_accepted is False and not ins.faults.has(WHEEL_STUCK):
            is_tested = ins.faults.has(WHEEL_SLIP) or not aid.is_left_out
            if is_tested:
                self._dispute(abs(aid.measured_mps - aid.predicted_mps), span_s)

    def _end_slip(self) -> None:
        self._slip_s, self.apart_m = None, 0.0
        self._ins.faults.clear(WHEEL_SLIP, self._ins.time_s)

    def _dispute(self, apart_mps: float, span_s: float) -> None:
        """A slipping wheel parts from the IMU at once, and comes back. A failing IMU parts ever further."""
        ins, aid = self._ins, self._aid
        if self._slip_s is None:
            self._slip_s, self._early_mps, self._peak_mps = ins.time_s, 0.0, 0.0
        slip_s, self._peak_mps = ins.time_s - self._slip_s, max(self._peak_mps, apart_mps)
        if slip_s < 1.1 + ins.settings.wheel.window_s:
            self._early_mps = self._peak_mps
        if apart_mps < max(_AGREED_MPS, 0.3 * self._peak_mps):
            self._end_slip()
            return
        if slip_s > 0.4:
            ins.name_fault(WHEEL_SLIP, UNTIL_CLEARED_S)
        if ins.has_gnss() or not ins.is_aligned:
            self.apart_m = 0.0
            if (
                slip_s > _RESCALE_S
                and min(aid.measured_mps, aid.predicted_mps) > 3 * SLOW_MPS
                and ins.has_gnss()
            ):
                self._control.rescale_wheel(aid.measured_mps / aid.predicted_mps)
                self._end_slip()
            return
        self.apart_m += apart_mps * span_s
        is_parting = apart_mps > 1.8 * self._early_mps + _AGREED_MPS or (
            slip_s > 0.9 and not self._can_outvote()
        )
        if (is_parting or slip_s > _LONGEST_SLIP_S) and aid.changed_s > ins.time_s - _LEAST_REPEAT_S:
            self._control.widen(POSITION, self.apart_m, 2)
            self._control.loosen(
                apart_mps, f"The IMU drifted {apart_mps:.1f} m/s from the wheel; trusting it less."
            )
            self._end_slip()


class RoadMonitor:
    """Side slip that lasts, turning without rolling, and a gyro that does not rest."""

    def __init__(self, ins: Ins, control: Control, road: "NonHolonomic | None", rest: ZeroVelocity) -> None:
        self._ins, self._control, self._road, self._rest = ins, control, road, rest
        self._side_slip, self._turning = Dispute(1.4), Dispute(2.0)
        self._resting: Matrix | None = None
        self._unchecked_s = self._unchecked_m = 0.0
        self._rolled_m, self._carried_s = 0.0, LONG_AGO_S

    def after_cycle(self, cycle: Cycle, wheel_mps: "float | None") -> None:
        ins = self._ins
        if self._turning.is_lost(ins.time_s, not self._rest.is_turn_accepted) and cycle.standing_steps:
            rate_radps = norm(cycle.standing_radps) / cycle.standing_steps
            self._control.widen(GYRO_BIAS, rate_radps, 3)
            turn_rad = rate_radps * (
                3.0 + 0.5 * self._unchecked_s
            )  # the bias stepped some time since the last stop
            ins.unseen.add_turn(turn_rad * turn_rad)
            self._control.widen(POSITION, 0.5 * min(turn_rad, 1.0) * self._unchecked_m, 2)
            self._unchecked_s = self._unchecked_m = 0.0
        elif not cycle.is_standing:
            self._unchecked_s = (
                min(self._unchecked_s + 0.5, _CARRIED_S) if ins.has_gnss() else self._unchecked_s + 0.5
            )
            self._unchecked_m = (
                0.95 if ins.has_gnss() else 1.0
            ) * self._unchecked_m + 0.5 * ins.level_speed_mps()
        elif self._rest.is_turn_accepted:
            self._unchecked_s, self._unchecked_m = 0.5 * self._unchecked_s, 0.5 * self._unchecked_m
        if ins.layout.has_mount:
            self._check_nudge(cycle)
        if self._road:
            self._control.leave_out(self._road, ins.time_s - self._carried_s < _CARRIED_S and not wheel_mps)
            if self._road.holds is not None and self._control.allows(self._road):
                self._check_road(self._road.holds, wheel_mps)

    def _check_nudge(self, cycle: Cycle) -> None:
        """A car turns only as it rolls. The gyros saw the turn, so the heading holds, but not the mount."""
        ins = self._ins
        speed_mps = 0.0 if cycle.is_standing else ins.level_speed_mps()
        if not ins.is_aligned or speed_mps > _RESTING_MPS or ins.sigma(HEADING) > 0.1:
            self._resting = None
        elif self._resting is None:
            self._resting, self._rolled_m = ins.motion.ned_from_body, 0.0
        elif not cycle.is_standing:
            self._rolled_m += 0.5 * speed_mps
            turn = multiply(transpose(self._resting), ins.motion.ned_from_body)
            yaw_rad, pitch_rad = math.atan2(turn[1][0], turn[0][0]), -turn[2][0]
            allowed_rad = _NUDGE_YAW_RAD + self._rolled_m / _TIGHTEST_TURN_M + 10 * ins.gyro_noise_rad
            if abs(yaw_rad) > allowed_rad or abs(pitch_rad) > _NUDGE_PITCH_RAD:
                ins.name_fault(IMU_MOVED, 2.0)
                self._control.remount(pitch_rad, yaw_rad)
                self._resting, self._rolled_m = ins.motion.ned_from_body, 0.0
        else:
            self._resting, self._rolled_m = ins.motion.ned_from_body, 0.0

    def _check_road(self, holds: bool, wheel_mps: "float | None") -> None:
        ins = self._ins
        if not self._side_slip.is_lost(ins.time_s, not holds or ins.forward_mps < -_FASTEST_REVERSE_MPS):
            return
        velocity_mps = ins.axle_velocity_vehicle_mps()
        error_mps = (
            abs(velocity_mps[RIGHT])
            + abs(velocity_mps[DOWN])
            + (abs(velocity_mps[FORWARD]) if holds else 0.0)
        )
        if not ins.has_gnss():
            self._control.loosen(
                error_mps, f"The IMU drifted {error_mps:.1f} m/s from the road; trusting it less."
            )
        elif wheel_mps == 0:  # on a ferry or a trailer, the vehicle need not point where it goes
            self._carried_s = ins.time_s
        else:
            self._control.recover(error_mps, "The heading does not fit the vehicle's course")
