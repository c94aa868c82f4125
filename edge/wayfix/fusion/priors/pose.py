"""The pose of a parked vehicle, so that the next drive can start without GNSS, in a garage too."""

import math

from wayfix.fusion import restart
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE, POSITION, VELOCITY
from wayfix.geodesy.rotations import dot, from_euler, norm, to_euler
from wayfix.inertial.alignment import Alignment
from wayfix.inertial.increments import STEP_S, Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAMES = ("latitude_deg", "longitude_deg", "height_m", "roll_deg", "pitch_deg", "heading_deg")
_SHIFT_M = 1.0
_SHIFT_RAD = 0.02
_ROLLING_MPS = 1.0  # it may have set off before the board was up
_LARGEST_TILT_RAD = 0.15


def values(ins: Ins) -> "dict[str, Any]":
    """The antenna's place and the IMU's attitude, as a section of the priors holds them."""
    latitude_rad, longitude_rad, height_m = ins.antenna_at(0.0)[0]
    numbers = [math.degrees(latitude_rad), math.degrees(longitude_rad), height_m]
    numbers += [math.degrees(angle_rad) for angle_rad in to_euler(ins.motion.ned_from_body)]
    sigmas = [ins.sigma(POSITION + axis) for axis in (0, 1, 2)]
    sigmas += [math.degrees(ins.sigma(ATTITUDE + axis)) for axis in (0, 1, 2)]
    return {
        name: {"value": round(number, 9), "sigma": round(sigma, 3)}
        for name, number, sigma in zip(NAMES, numbers, sigmas)
    }


def resume(ins: Ins, stored: "dict[str, Any]", step: Step) -> bool:
    """Start from the stored pose, unless gravity shows that the vehicle no longer stands that way."""
    if not all(name in stored for name in NAMES):
        return False
    latitude_deg, longitude_deg, height_m, roll, pitch, heading = (stored[name]["value"] for name in NAMES)
    attitude = from_euler(math.radians(roll), math.radians(pitch), math.radians(heading))
    is_upright = -dot(attitude[2], step.velocity_mps) > math.cos(_LARGEST_TILT_RAD) * norm(step.velocity_mps)
    if not (is_upright and abs(latitude_deg) < 90):
        return False
    restart.locate(
        ins, (math.radians(latitude_deg), math.radians(longitude_deg), height_m), step.time_s - STEP_S
    )
    for axis in (0, 1, 2):
        ins.ekf.reset(POSITION + axis, abs(stored[NAMES[axis]]["sigma"]) + _SHIFT_M)
        ins.ekf.reset(VELOCITY + axis, _ROLLING_MPS)
    heading_sigma_rad = math.radians(abs(stored["heading_deg"]["sigma"])) + _SHIFT_RAD
    restart.align(ins, Alignment(attitude, _SHIFT_RAD, heading_sigma_rad))
    ins.is_presumed, ins.gnss_time_s = True, -1e9
    return True
