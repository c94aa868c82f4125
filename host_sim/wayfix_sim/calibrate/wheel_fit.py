"""The wheel sensor: its scale and lag against GNSS, then its averaging window against the IMU."""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix.settings import LONGEST_WHEEL_WINDOW_S
from wayfix_sim.calibrate.ground import Ground
from wayfix_sim.calibrate.imu_fit import WINDOW_S, ImuFit
from wayfix_sim.calibrate.lag import LAGS_S, best_match, correlations, manoeuvres
from wayfix_sim.calibrate.least_squares import Prior, robust_weights, solve
from wayfix_sim.calibrate.signals import Estimate, Series, smooth, spread

_SLOWEST_MPS = 2.0  # below this many sensors miss pulses, and GNSS noise adds to the speed
_FEWEST_SECONDS = 15
_SCALE_FLOOR = 0.001  # tyres change this much within a drive
_BLUR_FLOOR_S2 = 0.1  # a body that pitches as it brakes looks like this much blur
_QUIETEST_MPS = 0.02
_SAMPLE_STEP_S = 0.1
_ROUNDS = 6
_FEWEST_LEVELS = 8
_ACROSS_WINDOW = (np.arange(12) + 0.5) / 12 - 0.5
_NUDGE = 0.02  # for derivatives by differences, in s and s2


@dataclass
class WheelFit:
    scale: Estimate  # true speed over the reading
    lag_s: Estimate | None  # the delay and half the window together
    window_s: Estimate | None = None
    right_m: Estimate | None = None  # of the wheel from the IMU


def match_wheel(wheel: Series, ground: Ground) -> WheelFit | None:
    """Against GNSS alone. At a steady speed the scale shows, and the lag does not."""
    speed_mps = np.hypot(np.abs(ground.smooth_velocity_mps()), _climb_mps(ground))
    sizes = Series(wheel.times_s, np.abs(wheel.values))
    sensed = manoeuvres(np.diff(smooth(sizes.means(ground.edges_s + LAGS_S[:, None])[..., 0], ground.blur_s)))
    match = best_match(*correlations(sensed, manoeuvres(np.diff(speed_mps))))
    readings = smooth(
        sizes.means(ground.edges_s + (match.delay_s.value if match else 0.0))[:, 0], ground.blur_s
    )
    is_rolling = (speed_mps > _SLOWEST_MPS) & (readings > 0)
    if is_rolling.sum() < _FEWEST_SECONDS:
        return None
    ratios, readings = speed_mps[is_rolling] / readings[is_rolling], readings[is_rolling]
    # Fast means straight, and good against noise. To choose by GNSS's speed would favour its errors.
    fast = ratios[readings >= np.median(readings)]
    scale = float(np.median(fast))
    sigma = spread(fast - scale) / math.sqrt(len(fast) / 5) if match else spread(ratios - scale)
    return WheelFit(Estimate(scale, sigma).widened(_SCALE_FLOOR * scale), match.delay_s if match else None)


def _climb_mps(ground: Ground) -> Array:
    """A median over five seconds: heights are noisy, and noise would always add to the speed."""
    climb_mps = np.pad(np.nan_to_num(ground.velocity_ned_mps[:, 2]), 2, mode="edge")
    steady_mps: Array = np.median(np.lib.stride_tricks.sliding_window_view(climb_mps, 5), axis=1)
    return steady_mps


def refine_wheel(wheel: Series, coarse: WheelFit, imu: ImuFit) -> WheelFit:
    """Dead reckoning gives the axle's speed ten times a second, so it shows how the sensor blurs it."""
    if coarse.lag_s is None:
        return coarse
    margin_s = LONGEST_WHEEL_WINDOW_S / 2
    into_s = np.arange(margin_s, WINDOW_S - margin_s, _SAMPLE_STEP_S)
    wanted_s = imu.times_s[:, :1] + into_s + coarse.lag_s.value
    nearest = np.minimum(np.searchsorted(wheel.times_s, wanted_s), len(wheel.times_s) - 1)
    stamps_s, read_mps = wheel.times_s[nearest], np.abs(wheel.values[nearest, 0]) * coarse.scale.value
    is_repeat = np.diff(nearest, prepend=-1) == 0
    read_mps[is_repeat | (np.abs(stamps_s - wanted_s) > _SAMPLE_STEP_S) | (read_mps < _SLOWEST_MPS)] = (
        math.nan
    )
    if np.isfinite(read_mps).sum() < _FEWEST_SECONDS:
        return coarse

    def averaged(values: Array, lag_s: float, window_s2: float) -> Array:
        times_s = stamps_s[..., None] - lag_s + math.sqrt(window_s2) * _ACROSS_WINDOW
        means: Array = np.interp(times_s, imu.times_s.ravel(), values.ravel()).mean(axis=-1)
        return means

    # Blur grows with the window's square. Each window also gets an offset and a trend, for GNSS's errors.
    speed_mps, rightward_radps = np.abs(imu.axle_speed_mps), -imu.yaw_rate_radps * np.sign(imu.axle_speed_mps)
    trend = np.broadcast_to(np.vander(into_s - into_s.mean(), 2), (*stamps_s.shape, 2))
    means = np.array([coarse.lag_s.value, 0.25, 0.0])
    shared, own = means.copy(), np.zeros((len(stamps_s), 2))
    for _ in range(_ROUNDS):
        lag_s, window_s2, right_m = shared
        rolled_mps = averaged(speed_mps, lag_s, window_s2)
        per_lag = (averaged(speed_mps, lag_s + _NUDGE, window_s2) - rolled_mps) / _NUDGE
        per_blur = (averaged(speed_mps, lag_s, window_s2 + _NUDGE) - rolled_mps) / _NUDGE
        per_right = averaged(rightward_radps, lag_s, window_s2)
        errors = read_mps - rolled_mps - right_m * per_right - (trend @ own[..., None])[..., 0]
        weights = robust_weights(errors, max(spread(errors), _QUIETEST_MPS))
        jacobian = np.dstack([per_lag, per_blur, per_right, trend])
        priors = Prior(np.array([1.0, 2.0, 1.0]), means - shared), Prior(np.array([0.1, 1.0]), -own)
        step = solve(errors, jacobian, weights, *priors)
        shared, own = shared + step.shared, own + step.own
        shared[1] = np.clip(shared[1], 0.0, LONGEST_WHEEL_WINDOW_S**2)
    (lag_s, window_s2, right_m), sigmas = shared.tolist(), step.sigmas.tolist()
    window_s = math.sqrt(window_s2)
    return WheelFit(
        coarse.scale,
        Estimate(lag_s, sigmas[0]).widened(imu.delay_s.sigma),
        Estimate(window_s, math.sqrt(window_s2 + math.hypot(sigmas[1], _BLUR_FLOOR_S2)) - window_s),
        Estimate(right_m, sigmas[2]),
    )


def counting_window_s(rates_hz: Array) -> float | None:
    """Whole pulses counted over a window give rates that are all multiples of one over that window."""
    levels_hz = np.unique(np.round(np.abs(rates_hz), 3))
    if len(levels_hz) < _FEWEST_LEVELS:
        return None
    step_hz = float(np.median(np.diff(levels_hz)))
    multiples = levels_hz / step_hz
    is_counted = np.abs(multiples - np.round(multiples)).max() < 0.1
    return 1 / step_hz if is_counted and step_hz * LONGEST_WHEEL_WINDOW_S > 0.999 else None
