"""A standing vehicle has no velocity and does not turn."""

import math

from wayfix.fusion.aids.row import Row, fuse
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import VELOCITY, YAW_RATE_SCALE
from wayfix.geodesy.rotations import IDENTITY, norm
from wayfix.inertial.increments import STEPS_PER_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_QUIET_S = 0.75
_UNALIGNED_QUIET_S = 2.0  # nothing then tells a gentle, steady start from a slope
_VELOCITY_MPS = 0.015
_ROCKING_RADPS = 2e-4
_CREEP_MPS = 0.15
_FASTEST_UNSEEN_MPS = 1.5  # without a wheel, a smooth cruise can pass for a stop if the speed is in doubt
_REJECT_RATIO = 4.0


def is_likely(ins: Ins, wheel_mps: "float | None") -> bool:
    """By the wheel, or else by a velocity that is well known."""
    if wheel_mps is not None and not ins.is_aligned:
        return not wheel_mps
    return ins.sigma(VELOCITY) < _CREEP_MPS and norm(ins.motion.velocity_ned_mps) < _CREEP_MPS


def is_standing(ins: Ins, quiet_s: float, wheel_mps: "float | None") -> bool:
    """All that can tell must agree: a wheel sensor misses a creep, and an IMU misses a cruise."""
    if quiet_s < (_QUIET_S if ins.is_aligned else _UNALIGNED_QUIET_S) or wheel_mps:
        return False
    doubt_mps = 3 * max(ins.sigma(VELOCITY), ins.sigma(VELOCITY + 1))
    if wheel_mps is None:
        if not ins.is_aligned and doubt_mps > 3 * _FASTEST_UNSEEN_MPS:
            return False
        doubt_mps = min(doubt_mps, _FASTEST_UNSEEN_MPS if ins.is_aligned else _CREEP_MPS)
    return norm(ins.motion.velocity_ned_mps) < _CREEP_MPS + doubt_mps


def velocity_rows(ins: Ins) -> "list[Row]":
    rows = []
    for axis in (0, 1, 2):
        jacobian = ins.new_row()
        jacobian[VELOCITY + axis] = 1.0
        rows.append(Row(-ins.motion.velocity_ned_mps[axis], jacobian, _VELOCITY_MPS**2))
    return rows


def turn_rows(ins: Ins, mean_radps: "Vector", steps: int) -> "list[Row]":
    variance = _ROCKING_RADPS**2 + math.radians(ins.settings.imu.gyro_noise_deg) ** 2 * STEPS_PER_S / steps
    rows = []
    for axis in (0, 1, 2):
        jacobian = ins.new_row()
        ins.fill_rate_terms(jacobian, IDENTITY[axis])
        jacobian[YAW_RATE_SCALE] = 0.0  # the rate is all noise here, which would shrink the scale
        rows.append(Row(-mean_radps[axis], jacobian, variance))
    return rows


def apply(ins: Ins, mean_radps: "Vector", steps: int) -> None:
    for row in velocity_rows(ins):
        fuse(ins, "no velocity", row, 2 * _REJECT_RATIO)
    for row in turn_rows(ins, mean_radps, steps):
        fuse(ins, "no turn", row, _REJECT_RATIO)
