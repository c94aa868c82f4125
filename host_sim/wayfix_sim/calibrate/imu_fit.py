"""The fine answer for the IMU: dead reckoning fitted to the ground velocity, ten seconds at a time.

Delay and lever arms are fitted together. Apart, one passes for the other: an antenna ahead of the rear axle
turns into a bend before the car does.
"""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.calibrate import strapdown as at
from wayfix_sim.calibrate.ground import MOVING_MPS, RESTING_MPS, Ground
from wayfix_sim.calibrate.imu_coarse import CoarseImu
from wayfix_sim.calibrate.least_squares import Prior, robust_weights, solve
from wayfix_sim.calibrate.signals import Estimate, Series, spread
from wayfix_sim.calibrate.strapdown import SHARED, STEP_S, STEPS_PER_S, Mechanisation, rotations, turned

WINDOW_S = 10
_FEWEST_WINDOWS = 3
_MOST_WINDOWS = 200
_ROUNDS = 7
_QUIETEST_MPS = np.array([0.015, 0.015, 0.02, 0.03, 0.03])  # north, east, down; the axle's right and down
_FIRST_MISFIT_MPS = 1.0
_MISFIT_FLOOR_MPS, _MISFIT_PER_NOISE = 0.05, 2.0  # a chance match leaves five times the noise or more
_SURE_MISFIT_MPS = 0.5
_WORST_SCALE_ERROR = 0.15
_DELAY_FLOOR_S = 0.005  # for what the model leaves out
_SLACK_S = 0.5  # the IMU must reach this far beyond a window, as the delay may still move

_DISAGREEMENT = "its gyro and accelerometer disagree: check that they share their axes, and their ranges"

_SIGMAS = np.empty(at.UNKNOWNS)
_SIGMAS[[at.DELAY, at.BLUR]] = 1.0
_SIGMAS[at.CLOCK_DRIFT] = _NO_DRIFT = 1e-12
_SIGMAS[[at.ACCEL_SCALE, at.GYRO_SCALE]] = 0.02
_SIGMAS[[at.SLIP, at.SQUAT]] = 0.006  # rad per m/s2
_SIGMAS[at.ANTENNA], _SIGMAS[at.AXLE], _SIGMAS[at.MOUNT] = 1.5, (2.0, 0.01, 0.5), 0.3
_SIGMAS[at.ACCEL_BIAS], _SIGMAS[at.GYRO_BIAS] = 0.3, 0.1
_SIGMAS[at.VELOCITY], _SIGMAS[at.ATTITUDE] = 100.0, 1.0
_SIGMAS[at.ACCEL_DRIFT], _SIGMAS[at.GYRO_DRIFT] = 0.02, math.radians(0.02)


@dataclass
class ImuFit:
    """Offsets are from the IMU, on the vehicle's axes."""

    delay_s: Estimate
    vehicle_from_sensor: Array
    mount_sigma_rad: Array  # pitch and yaw
    antenna_m: list[Estimate]
    axle_ahead_m: Estimate
    gyro_bias_radps: Array
    misfit_mps: float  # of the level ground velocity
    fault: str  # why no mounting can be right, if that is so
    times_s: Array  # by window and step, like the next two
    axle_speed_mps: Array
    yaw_rate_radps: Array
    drift: Estimate  # of the IMU's clock
    middle_s: float  # the time that `delay_s` is of


def fit_imu(
    imu: Series, ground: Ground, coarse: CoarseImu, is_car: bool, drift_sigma: float = _NO_DRIFT
) -> ImuFit | None:
    """None if too little of the drive has both IMU and GNSS, or if they cannot be made to agree."""
    to_body = np.kron(np.eye(2), coarse.vehicle_from_sensor.T)
    body = Series(imu.times_s, imu.values @ to_body)
    firsts = _choose_windows(body, ground, coarse.delay_s.value)
    if len(firsts) < _FEWEST_WINDOWS:
        return None
    fitter = _Fitter(body, ground, firsts, coarse.delay_s.value, is_car, drift_sigma)
    for round_number in range(_ROUNDS):
        fitter.improve(_FIRST_MISFIT_MPS / 4**round_number)
    fit = fitter.result(coarse.vehicle_from_sensor)
    has_run_off = abs(fit.delay_s.value - coarse.delay_s.value) > _SLACK_S + 3 * coarse.delay_s.sigma
    allowed_mps = (
        _SURE_MISFIT_MPS if coarse.is_sure else _MISFIT_FLOOR_MPS
    ) + _MISFIT_PER_NOISE * ground.noise_mps
    return fit if fit.misfit_mps < allowed_mps and not has_run_off else None


def _choose_windows(imu: Series, ground: Ground, delay_s: float) -> Array:
    """The first second of each window that is mostly on the move, with whole IMU data."""
    sensed = (imu.means(ground.edges_s + delay_s + shift_s)[:, 0] for shift_s in (-_SLACK_S, _SLACK_S))
    has_imu, is_moving = np.isfinite(sum(sensed)), ground.speed_mps > MOVING_MPS
    has_gnss, firsts, first = np.isfinite(ground.speed_mps), [], 0
    while first + WINDOW_S <= len(has_imu):
        span = slice(first, first + WINDOW_S)
        is_usable = has_imu[span].all() and has_gnss[span].mean() > 0.75 and is_moving[span].mean() > 0.55
        if is_usable:
            firsts.append(first)
        first += WINDOW_S if is_usable else 1
    return np.array(firsts[:: math.ceil(len(firsts) / _MOST_WINDOWS) or 1], int)


class _Fitter:
    def __init__(
        self, body: Series, ground: Ground, firsts: Array, delay_s: float, is_car: bool, drift_sigma: float
    ) -> None:
        self._body, self._gravity_mps2, self._is_car = body, ground.gravity_mps2, is_car
        self._edges_s = ground.edges_s[firsts, None] + STEP_S * np.arange(WINDOW_S * STEPS_PER_S + 1)
        self._elapsed_s = self._edges_s[:, :1] - self._edges_s[:, 0].mean()
        self._priors = np.where(np.arange(at.UNKNOWNS) == at.CLOCK_DRIFT, drift_sigma, _SIGMAS)
        self._seen_mps = ground.velocity_ned_mps[firsts[:, None] + np.arange(WINDOW_S)]
        if np.isnan(self._seen_mps[..., 2]).mean() > 0.5:  # no heights: roads are roughly level
            self._seen_mps[..., 2] = 0.0
        self._unknowns = np.zeros((len(firsts), at.UNKNOWNS))
        self._unknowns[:, at.DELAY] = delay_s
        self._unknowns[:, at.GYRO_BIAS] = _gyro_bias_radps(body, ground, delay_s)
        self._means = self._unknowns.copy()
        self._start = self._first_attitudes()
        reckoned_mps = at.each_second(self._reckon().velocity_ned_mps)
        self._unknowns[:, at.VELOCITY] = np.nanmedian(self._seen_mps - reckoned_mps, axis=1)
        self._sigmas, self._misfit_mps = _SIGMAS[:SHARED], math.inf

    def _samples(self) -> Array:
        delay_s = self._unknowns[0, at.DELAY] + self._unknowns[0, at.CLOCK_DRIFT] * self._elapsed_s
        return np.nan_to_num(self._body.means(self._edges_s + delay_s))

    def _reckon(self) -> Mechanisation:
        return at.reckon(self._samples(), self._start, self._unknowns, self._gravity_mps2)

    def _first_attitudes(self) -> Array:
        """Wahba's problem: force must match acceleration less gravity, and forward the velocity."""
        samples, seen_mps = self._samples(), self._seen_mps
        relative = at.attitudes(np.eye(3), samples[..., 3:] - self._unknowns[0, at.GYRO_BIAS])
        pushed_mps = at.each_second(at.summed(turned(relative, samples[..., :3])))
        wanted_mps = seen_mps - np.outer(np.arange(WINDOW_S), (0, 0, self._gravity_mps2))
        wanted_mps -= np.nanmean(wanted_mps, axis=1, keepdims=True)
        forward = at.each_second(relative[..., 0])
        pairs = np.nan_to_num(wanted_mps).swapaxes(1, 2) @ pushed_mps
        left, _, right = np.linalg.svd(pairs + np.nan_to_num(seen_mps).swapaxes(1, 2) @ forward)
        left[..., 2] *= np.linalg.det(left @ right)[:, None]
        start: Array = left @ right
        return start

    def improve(self, least_misfit_mps: float) -> None:
        motion, shared = self._reckon(), self._unknowns[0]
        antenna_mps, jacobian = at.antenna_velocity(motion, shared)
        errors = self._seen_mps - antenna_mps
        self._misfit_mps = spread(errors[..., :2])
        sigmas = [self._misfit_mps, self._misfit_mps, spread(errors[..., 2])]
        if self._is_car:
            drift_mps, drift_jacobian = at.axle_drift(motion, shared)
            errors, jacobian = (
                np.dstack([errors, -drift_mps]),
                np.concatenate([jacobian, drift_jacobian], axis=2),
            )
            sigmas += [spread(drift_mps[..., 0]), spread(drift_mps[..., 1])]
        jacobian[..., at.CLOCK_DRIFT] = jacobian[..., at.DELAY] * self._elapsed_s[..., None]
        floors = np.maximum(_QUIETEST_MPS[: len(sigmas)], least_misfit_mps)
        weights = robust_weights(errors, np.maximum(sigmas, floors))
        pull, windows = self._means - self._unknowns, len(errors)
        step = solve(
            errors.reshape(windows, -1),
            jacobian.reshape(windows, -1, at.UNKNOWNS),
            weights.reshape(windows, -1),
            Prior(self._priors[:SHARED], pull[0, :SHARED]),
            Prior(self._priors[SHARED:], pull[:, SHARED:]),
        )
        self._unknowns[:, :SHARED] += step.shared
        self._unknowns[:, SHARED:] += step.own
        self._start = rotations(self._unknowns[:, at.ATTITUDE]) @ self._start
        self._unknowns[:, at.ATTITUDE] = 0.0
        self._sigmas = step.sigmas

    def result(self, body_from_sensor: Array) -> ImuFit:
        motion, shared, sigmas = self._reckon(), self._unknowns[0], self._sigmas
        mount = at.vehicle_from_body(shared)
        down_vehicle = motion.ned_from_body[..., 2, :] @ mount.T
        roll_rad = np.median(np.arctan2(down_vehicle[..., 1], down_vehicle[..., 2]))  # a car is upright
        mount = rotations(np.array([roll_rad, 0, 0])) @ mount
        return ImuFit(
            Estimate(float(shared[at.DELAY]), float(sigmas[at.DELAY])).widened(_DELAY_FLOOR_S),
            mount @ body_from_sensor,
            sigmas[at.MOUNT],
            list(map(Estimate, (mount @ shared[at.ANTENNA]).tolist(), sigmas[at.ANTENNA].tolist())),
            Estimate(float(mount[0] @ shared[at.AXLE]), float(sigmas[at.AXLE][0])),
            shared[at.GYRO_BIAS],
            self._misfit_mps,
            _DISAGREEMENT
            if np.abs(shared[[at.ACCEL_SCALE, at.GYRO_SCALE]]).max() > _WORST_SCALE_ERROR
            else "",
            self._edges_s[:, :-1] + STEP_S / 2,
            at.axle_velocity_steps(motion, shared)[..., 0],
            motion.rate_radps[..., 2],
            Estimate(float(shared[at.CLOCK_DRIFT]), float(sigmas[at.CLOCK_DRIFT])),
            float(self._edges_s.mean()),
        )


def _gyro_bias_radps(imu: Series, ground: Ground, delay_s: float) -> Array:
    """The usual rate at rest. Without a rest, the usual rate: most of a drive is straight."""
    rates_radps = imu.means(ground.edges_s + delay_s)[:, 3:]
    is_resting = (ground.speed_mps < RESTING_MPS) & np.isfinite(rates_radps[:, 0])
    bias: Array = np.nanmedian(rates_radps[is_resting] if is_resting.sum() >= 5 else rates_radps, axis=0)
    return bias
