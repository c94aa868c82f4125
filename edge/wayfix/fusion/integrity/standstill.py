"""Lets GNSS overrule a standstill: a quiet IMU and a still wheel may be creeping, or on a ferry."""

import math

from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ACCEL_BIAS, GYRO_BIAS, POSITION, VELOCITY
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector

_MEMORY_S = 5.0
_SLOW_ERROR_MPS = 0.06  # of a standing receiver's velocity, which no averaging removes
_CLEARLY_MOVING_MPS = 3.0
_LAPSE_S = 10.0
_WANDER_RATIO, _WANDER_RATIO_WITH_VELOCITY = 2.0, 3.5  # of a standing receiver's fixes, in their sigmas
_WINDOW_S = 10.0
_HIDDEN_PUSH_MPS2 = 0.07  # what the standstill may have put into the biases


class StandstillMonitor:
    """It uses GNSS's own velocities and positions, since the filter's have been held at rest."""

    def __init__(self, ins: Ins, control: Control, aid: ZeroVelocity) -> None:
        self._ins, self._control, self._aid = ins, control, aid
        self._moving_s = self._averaged_s = LONG_AGO_S
        self._north_m = self._east_m = self._span_s = self._moving_bias_radps = 0.0
        self._anchor: tuple[Vector, float] | None = None

    def is_watching(self, is_standing: bool) -> bool:
        """Whether it wants GNSS's evidence now."""
        ins = self._ins
        if self._aid.is_left_out and (
            ins.time_s - self._moving_s > _LAPSE_S or ins.level_speed_mps() > _CLEARLY_MOVING_MPS
        ):
            self._control.leave_out(self._aid, False)
        if is_standing or self._aid.is_left_out:
            return True
        if ins.level_speed_mps() > _SLOW_ERROR_MPS * 5:
            self._span_s, self._anchor, self._moving_bias_radps = 0.0, None, ins.values[GYRO_BIAS + 2]
        return False

    def is_overruled(self, is_standing: bool) -> bool:
        """Call it each cycle."""
        return self.is_watching(is_standing) and self._aid.is_left_out

    def add_velocity(self, north_mps: float, east_mps: float, sigma_mps: float) -> None:
        span_s, self._averaged_s = min(abs(self._ins.time_s - self._averaged_s), 1.0), self._ins.time_s
        kept = math.exp(-span_s / _MEMORY_S) if self._span_s else 0.0
        self._north_m, self._east_m = (
            self._north_m * kept + north_mps * span_s,
            self._east_m * kept + east_mps * span_s,
        )
        self._span_s = self._span_s * kept + span_s
        if self._span_s > 1.5:
            speed_mps = math.sqrt(self._north_m**2 + self._east_m**2) / self._span_s
            if speed_mps > _SLOW_ERROR_MPS + 3 * sigma_mps / math.sqrt(self._span_s):
                self._overrule(speed_mps, speed_mps * 2 * self._span_s)
            elif speed_mps < _SLOW_ERROR_MPS and self._anchor is None:
                self._control.leave_out(self._aid, False)

    def add_position(self, place: Vector, sigma_m: float, has_velocity: bool) -> None:
        time_s = self._ins.time_s
        anchor, since_s = self._anchor = self._anchor or (place, time_s)
        north_m, east_m, _ = offset_ned(anchor, place)
        moved_m, span_s = math.sqrt(north_m**2 + east_m**2), abs(time_s - since_s)
        ratio = _WANDER_RATIO_WITH_VELOCITY if has_velocity else _WANDER_RATIO
        if moved_m > ratio * sigma_m * (0.5 if self._aid.is_left_out else 1.0) + 0.1:
            self._overrule(min(2 * moved_m / max(span_s, 1.0), 1.0), moved_m)
            self._anchor = place, time_s
        elif self._aid.is_left_out and span_s > _WINDOW_S:
            self._anchor = place, time_s

    def _overrule(self, speed_mps: float, moved_m: float) -> None:
        self._moving_s = self._ins.time_s
        if not self._aid.is_left_out:
            self._ins.journal.count("standstills that GNSS overruled")
            self._control.leave_out(self._aid, True)
            self._control.widen(POSITION, moved_m, 2)
            self._control.widen(VELOCITY, speed_mps + 0.1, 2)
            self._control.widen(ACCEL_BIAS, _HIDDEN_PUSH_MPS2, 2)
            self._control.widen(GYRO_BIAS + 2, abs(self._ins.values[GYRO_BIAS + 2] - self._moving_bias_radps))
