"""A first answer for the IMU, whatever its mounting and delay.

Gravity tells which way is down. What is left of the specific force is the acceleration over the ground,
delayed and turned about the vertical: as complex numbers, one correlation gives both.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.calibrate.ground import MOVING_MPS, Ground
from wayfix_sim.calibrate.lag import LAGS_S, best_match, correlations, manoeuvres
from wayfix_sim.calibrate.signals import Estimate, Series, smooth, spread

_SURE_CORRELATION = 0.9
_SURE_MOTION_S = 30  # a single manoeuvre matches too much
_TURNING_MPS2 = 0.4  # gentler turns say nothing about the gyro
_FEWEST_TURNING_S = 8
_GYRO_GAIN_ERROR = 0.35
_MIRROR_MISFIT = 0.6  # of the mirror image, as a share of the plain one's
_SWAY_STEP_S = 0.2
_WALKING_SWAY_RADPS = math.radians(5.0)  # cars stay near 1 deg/s, and a walker's hand reaches 12
_RUNNING_MPS = 4.5
_COURSE_LEAD_S = 0.3  # the course may turn this long before or after the sensor does
_BODY_SWAY_S = 0.05


@dataclass
class CoarseImu:
    vehicle_from_sensor: Array
    delay_s: Estimate
    is_sure: bool  # good enough to stand if the fine fit fails
    fault: str  # why no mounting can be right, if that is so


def levelling(imu: Series) -> Array:
    """Rows: two level directions and down, on the sensor's axes. The first is nearest to x, or else to y."""
    down = -imu.values[:, :3].mean(axis=0)
    down /= np.linalg.norm(down)
    right = np.cross(down, np.eye(3)[0 if abs(down[0]) < 0.7 else 1])
    right /= np.linalg.norm(right)
    return np.array([np.cross(right, down), right, down])


def is_carried(imu: Series, ground: Ground) -> bool:
    """On foot the sensor rocks with every step. A car at walking pace hardly does."""
    rates_radps = imu.means(np.arange(imu.times_s[0], imu.times_s[-1], _SWAY_STEP_S))[:, 3:]
    tilting_radps = (rates_radps - np.nanmedian(rates_radps, axis=0)) @ levelling(imu)[:2].T
    sway_radps = np.nanpercentile(np.linalg.norm(tilting_radps, axis=1), 75)
    return bool(sway_radps > _WALKING_SWAY_RADPS and np.nanpercentile(ground.speed_mps, 90) < _RUNNING_MPS)


def match_imu(imu: Series, ground: Ground, leans: bool) -> CoarseImu | None:
    """What `leans` into its turns feels little of them as force, so the gyro must find the delay."""
    level_from_sensor = levelling(imu)
    level = np.column_stack(
        [imu.values[:, :3] @ level_from_sensor[:2].T, imu.values[:, 3:] @ level_from_sensor[2]]
    )
    level[:, 2] -= np.median(level[:, 2])
    means = Series(imu.times_s, level).means(ground.edges_s[:-1] + 0.5 + LAGS_S[:, None])
    force_mps2 = manoeuvres(smooth(means[..., 0] + 1j * means[..., 1], ground.blur_s))
    speed_mps = np.abs(ground.smooth_velocity_mps())
    turning_mps2 = means[..., 2] * (speed_mps[1:] + speed_mps[:-1]) / 2
    seen_mps2 = manoeuvres(ground.acceleration_mps2())
    plain, seconds = correlations(force_mps2, seen_mps2)
    mirrored = np.abs(correlations(force_mps2.conj(), seen_mps2)[0])
    if leans:
        match = best_match(*correlations(manoeuvres(turning_mps2), seen_mps2.imag))
    else:
        match = best_match(np.maximum(np.abs(plain), mirrored), seconds)
    if match is None:
        return None
    turn = cmath.rect(1, cmath.phase(plain[match.index]))
    vehicle_from_level = np.array([[turn.real, turn.imag, 0], [-turn.imag, turn.real, 0], [0, 0, 1]])
    if not leans and 1 - mirrored[match.index] ** 2 < _MIRROR_MISFIT * (1 - abs(plain[match.index]) ** 2):
        fault = "its axes are a mirror image: one axis, or the whole accelerometer, has the wrong sign"
    else:
        fault = _gyro_fault(smooth(turning_mps2[match.index], ground.blur_s), ground)
    moving_s = int(np.sum((speed_mps[1:] > MOVING_MPS) & np.isfinite(turning_mps2[match.index])))
    model_sigma_s = _COURSE_LEAD_S if leans else _BODY_SWAY_S
    return CoarseImu(
        vehicle_from_level @ level_from_sensor,
        match.delay_s.widened(model_sigma_s),
        not leans and match.correlation > _SURE_CORRELATION and moving_s >= _SURE_MOTION_S,
        fault,
    )


def _gyro_fault(sensed_mps2: Array, ground: Ground) -> str:
    """Speed times yaw rate must be the acceleration to the right."""
    seen_mps2 = ground.acceleration_mps2().imag
    is_turning = np.abs(seen_mps2) > max(_TURNING_MPS2, 3 * ground.noise_mps)
    gains = (sensed_mps2 / seen_mps2)[is_turning & np.isfinite(sensed_mps2)]
    if len(gains) < _FEWEST_TURNING_S:
        return ""
    gain = float(np.median(gains))
    if abs(gain - 1) < max(_GYRO_GAIN_ERROR, 2 * spread(gains - gain)):
        return ""
    if gain < -_GYRO_GAIN_ERROR:
        return "its gyro turns against the course: the gyro's signs do not match the accelerometer's"
    return f"its gyro reads {abs(gain):.2g} times the turns that GNSS saw: check its unit and range"
