"""An IMU, from differences of the ECEF trajectory: it shares no equation with the core's mechanisation."""

import math
from collections.abc import Iterator

import numpy as np

from wayfix.arrays import Array
from wayfix.records import ImuSample
from wayfix_sim.simulate.sampling import GaussMarkov, generator, time_blocks
from wayfix_sim.simulate.scenario import Imu, Scenario
from wayfix_sim.simulate.trajectory import EARTH_RATE_RADPS, EQUATOR_RADIUS_M, Trajectory, rotation

_GRAVITATION_M3PS2, _J2 = 3.986004418e14, 1.08262982e-3  # WGS 84
_STEP_S = 0.02  # shorter, and the rounding of ECEF coordinates shows in the second difference
_DRIFT_TIME_S = 300.0
_RESTART_SHARE = 0.3  # of the biases, new at each power-on
_ROAD_SHAKE = np.array([0.12, 0.12, 0.25, *np.radians([0.6, 0.5, 0.15])])  # rms, in m/s^2 and rad/s
_HALF_SHAKE_MPS = 2.0
_TONES = 12
_DIRECTIONS = {
    "forward": (1, 0, 0),
    "backward": (-1, 0, 0),
    "back": (-1, 0, 0),
    "right": (0, 1, 0),
    "left": (0, -1, 0),
    "down": (0, 0, 1),
    "up": (0, 0, -1),
}


def imu_samples(scenario: Scenario, trajectory: Trajectory) -> Iterator[ImuSample]:
    imu = scenario.imu
    mount = rotation(*np.radians(imu.mount_deg))
    axes = np.array([_DIRECTIONS[name.strip()] for name in imu.axes.lower().split(",")])
    errors = _Errors(imu, generator(scenario.seed, "imu"))
    restart = _RESTART_SHARE * _six(imu.accel_bias_mps2, imu.gyro_bias_dps)
    restart *= generator(scenario.seed, "imu restart").standard_normal(6)
    for elapsed_s in time_blocks(scenario.duration_s, imu.rate_hz):
        force_mps2, rate_radps, speed_mps = _sense(trajectory, elapsed_s)
        body = errors.add(np.hstack([force_mps2 @ mount, rate_radps @ mount]), elapsed_s, speed_mps)
        if scenario.power_off:
            body += np.outer(elapsed_s > scenario.power_off.start_s, restart)
        stamps_s = scenario.start_time_s + (elapsed_s + imu.delay_s)
        accels, gyros = (body[:, :3] @ axes.T).tolist(), (body[:, 3:] @ axes.T).tolist()
        for stamp_s, accel, gyro in zip(stamps_s.tolist(), accels, gyros, strict=True):
            yield ImuSample(stamp_s, tuple(accel), tuple(gyro))


def _sense(trajectory: Trajectory, elapsed_s: Array) -> tuple[Array, Array, Array]:
    """Specific force and angular rate at the IMU on the vehicle's axes, and the speed."""
    poses = [trajectory.pose(elapsed_s + step_s) for step_s in (-_STEP_S, 0.0, _STEP_S)]
    arm_m = trajectory.from_axle_m((0.0, 0.0, 0.0))
    before_m, now_m, after_m = (pose.point_ecef_m(arm_m) for pose in poses)
    velocity_mps = (after_m - before_m) / (2 * _STEP_S)
    acceleration_mps2 = ((after_m - now_m) - (now_m - before_m)) / _STEP_S**2
    spin_radps = np.array([0.0, 0.0, EARTH_RATE_RADPS])
    inertial_mps2 = acceleration_mps2 + np.cross(spin_radps, 2 * velocity_mps + np.cross(spin_radps, now_m))
    force_mps2 = np.einsum("tji,tj->ti", poses[1].ecef_from_vehicle, inertial_mps2 - _gravitation_mps2(now_m))

    turn = poses[0].ecef_from_vehicle.swapaxes(1, 2) @ poses[2].ecef_from_vehicle
    turn_radps = (turn - turn.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)] / (4 * _STEP_S)
    return force_mps2, turn_radps + spin_radps @ poses[1].ecef_from_vehicle, poses[1].speed_mps


def _gravitation_mps2(position_m: Array) -> Array:
    """Central term and J2. What that leaves out, about 1e-4 m/s^2, is like a real gravity anomaly."""
    radius_m = np.linalg.norm(position_m, axis=1, keepdims=True)
    bulge = 1.5 * _J2 * (EQUATOR_RADIUS_M / radius_m) ** 2
    shape = 1 + bulge * (np.array([1, 1, 3]) - 5 * (position_m[:, 2:] / radius_m) ** 2)
    gravitation_mps2: Array = -_GRAVITATION_M3PS2 / radius_m**3 * position_m * shape
    return gravitation_mps2


def _six(accel_mps2: float, gyro_dps: float) -> Array:
    return np.repeat([accel_mps2, math.radians(gyro_dps)], 3)


class _Errors:
    """Of three accelerometers and three gyros."""

    def __init__(self, imu: Imu, random: np.random.Generator) -> None:
        self._imu, self._random = imu, random
        self._bias = _six(imu.accel_bias_mps2, imu.gyro_bias_dps) * random.standard_normal(6)
        self._scale = 1 + imu.scale_error * random.standard_normal(6)
        self._drift = GaussMarkov(random, 6)
        highest_hz = min(18.0, 0.4 * imu.rate_hz)  # the part's own filter keeps the rest out
        self._tones_radps = math.tau * random.uniform(highest_hz / 8, highest_hz, (_TONES, 6))
        self._phases_rad = random.uniform(0, math.tau, (_TONES, 6))

    def add(self, true: Array, elapsed_s: Array, speed_mps: Array) -> Array:
        imu, count = self._imu, len(elapsed_s)
        drift = np.linspace(
            self._drift.value, self._drift.advance(count / imu.rate_hz / _DRIFT_TIME_S), count, endpoint=False
        )
        drift *= _six(imu.accel_drift_mps2, imu.gyro_drift_dps)

        # Shaking goes nowhere, so it is tones; the share that aliases is more white noise.
        vibration = imu.vibration * (np.abs(speed_mps) / (np.abs(speed_mps) + _HALF_SHAKE_MPS))[:, None]
        tones = np.sin(elapsed_s[:, None, None] * self._tones_radps + self._phases_rad)
        shake = vibration * _ROAD_SHAKE * math.sqrt(2 / _TONES) * tones.sum(axis=1)
        sigma = _six(imu.accel_noise_mps2_rthz, imu.gyro_noise_dps_rthz) * math.sqrt(imu.rate_hz)
        noise = sigma * (1 + vibration) * self._random.standard_normal(true.shape)
        measured: Array = self._scale * true + self._bias + drift + shake + noise
        return measured
