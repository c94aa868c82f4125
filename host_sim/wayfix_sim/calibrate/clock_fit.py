"""An IMU's or a wheel's clock: searched for at any offset, then fitted closely, which also tests it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.calibrate.clock_search import LARGEST_DRIFT, Line, Signal, search
from wayfix_sim.calibrate.ground import Ground
from wayfix_sim.calibrate.imu_coarse import is_carried, levelling, match_imu
from wayfix_sim.calibrate.imu_fit import fit_imu
from wayfix_sim.calibrate.lag import correlations, manoeuvres
from wayfix_sim.calibrate.least_squares import Prior, robust_weights, solve
from wayfix_sim.calibrate.signals import Estimate, Series, smooth, spread
from wayfix_sim.formats.clocks import Clock

_CRYSTAL_DRIFT = 1e-4  # what is assumed of a drift that the search could not see
# Stretches of the recordings that were laid over the wrong minutes of noisy GNSS fitted to 0.07 s at best.
_TRUSTED_SIGMA_S = 0.05
_MOUNTING_SPAN_S = 900
_COURSE_MPS = 0.7  # at a lower speed the course is noise
_LIVELY_MPS2 = 0.15  # rms, in the band of manoeuvres
_FEWEST_CONTRADICTING_S = 120
_CLEAN_MPS = 0.3  # of noise in GNSS's velocity
_UNRELATED = 0.35  # a correlation; the recordings have 0.6 and more at their true times
_WHEEL_WINDOW_S = 20
_WHEEL_ROUNDS = 6
_ROLLING_MPS = 2.0
_WHEEL_MISFIT_MPS, _MISFIT_PER_NOISE = 0.06, 2.0
_WHEEL_FLOOR_S = 0.02
_WHEEL_REACH_S = 2.0  # of a delay and half a window
_VAGUEST_S = 0.15


@dataclass
class ClockFit:
    """`clock` gives the time at which the sensor measured. It is known best at its `stamp_s`."""

    clock: Clock
    sigma_s: float
    drift_sigma: float


def contradicts(sensor: Series, ground: Ground) -> bool:
    """Whether sensor and GNSS both show plenty of manoeuvres at the sensor's stamps, and different ones."""
    is_imu = sensor.values.shape[1] > 1
    shared = []
    for sensed, seen in _imu_signals(sensor, ground) if is_imu else [_wheel_signals(sensor, ground)]:
        times_s = seen.first_s - sensed.first_s + np.arange(len(seen.values))
        beside = np.interp(times_s, np.arange(len(sensed.values)), sensed.values, math.nan, math.nan)
        shared.append(np.array([beside, seen.values])[:, np.isfinite(beside + seen.values)])
    seconds = shared[0].shape[1]
    is_lively = (
        seconds >= _FEWEST_CONTRADICTING_S and np.mean(np.abs(shared[0]) ** 2, axis=1).min() > _LIVELY_MPS2**2
    )
    alike = max(
        abs(correlations(each, seen)[0]) for sensed, seen in shared for each in (sensed, sensed.conj())
    )
    return bool(is_lively and ground.noise_mps < _CLEAN_MPS and alike < _UNRELATED)


def _seconds_of(series: Series) -> Array:
    return np.arange(series.times_s[0], series.times_s[-1])


def _retimed(series: Series, clock: Clock) -> Series:
    return Series(clock.time_s + (series.times_s - clock.stamp_s) / (1 + clock.drift), series.values)


def _corrected(clock: Clock, at_s: float, delay_s: float, drift: float) -> Clock:
    """For a sensor that, by `clock`, is `delay_s` late at the time `at_s` and gains `drift`."""
    stamp_s = clock.stamp_s + (at_s + delay_s - clock.time_s) * (1 + clock.drift)
    return Clock(stamp_s, at_s, (1 + clock.drift) * (1 + drift) - 1)


def _with_drift(line: Line, refine: Callable[[float], ClockFit | None]) -> ClockFit | None:
    """`refine` takes the drift's prior sigma. A drift that does not show is taken as a crystal's."""
    free = refine(min(3 * line.drift_sigma, LARGEST_DRIFT / 2))
    if line.clock.drift or (
        free and (abs(free.clock.drift) > 3 * free.drift_sigma or free.drift_sigma < _CRYSTAL_DRIFT / 5)
    ):
        return free
    return refine(_CRYSTAL_DRIFT)


def _imu_signals(imu: Series, ground: Ground) -> list[tuple[Signal, Signal]]:
    """Level force with the acceleration; and for what leans into turns, yaw rate with the course's rate."""
    edges_s, level_from_sensor = _seconds_of(imu), levelling(imu)
    means = imu.means(edges_s)
    force_mps2 = means[:, :3] @ (level_from_sensor[0] + 1j * level_from_sensor[1])
    seen_mps2, speed_mps = ground.acceleration_mps2(), np.abs(ground.smooth_velocity_mps())
    speed_mps = (speed_mps[1:] + speed_mps[:-1]) / 2
    course_radps = np.where(
        speed_mps > _COURSE_MPS, seen_mps2.imag / np.maximum(speed_mps, _COURSE_MPS), math.nan
    )
    return [
        (
            Signal(edges_s[0] + 0.5, manoeuvres(smooth(sensed, ground.blur_s))),
            Signal(ground.edges_s[1], manoeuvres(seen)),
        )
        for sensed, seen in ((force_mps2, seen_mps2), (means[:, 3:] @ level_from_sensor[2], course_radps))
    ]


def _wheel_signals(wheel: Series, ground: Ground) -> tuple[Signal, Signal]:
    """The change of speed, the wheel's scaled to the top speed over the ground."""
    edges_s, seen_mps = _seconds_of(wheel), np.abs(ground.smooth_velocity_mps())
    read = smooth(Series(wheel.times_s, np.abs(wheel.values)).means(edges_s)[:, 0], ground.blur_s)
    scale = np.nanpercentile(seen_mps, 95) / max(float(np.nanpercentile(read, 95)), 1e-6)
    return (
        Signal(edges_s[0] + 1, manoeuvres(np.diff(read * scale))),
        Signal(ground.edges_s[1], manoeuvres(np.diff(seen_mps))),
    )


def fit_imu_clock(imu: Series, ground: Ground, is_car: bool) -> ClockFit | None:
    for leans, signals in enumerate(_imu_signals(imu, ground)):
        if (line := search(*signals)) and (fit := _refine_imu(imu, ground, line, is_car, bool(leans))):
            return fit
    return None


def _refine_imu(imu: Series, ground: Ground, line: Line, is_car: bool, leans: bool) -> ClockFit | None:
    imu = _retimed(imu, line.clock)
    early = ground.between(line.first_s - 60, line.first_s + _MOUNTING_SPAN_S)
    is_car = is_car and not is_carried(imu, early)
    if leans and is_car and not line.is_sure:  # one corner is too like another
        return None
    coarse = match_imu(imu, early, leans)
    if coarse and abs(coarse.delay_s.value) < 1 and not coarse.fault:
        # Among so many lags a good correlation alone can be chance, so it earns the fit no allowance.
        coarse = replace(coarse, is_sure=line.is_sure)

        def refine(drift_sigma: float) -> ClockFit | None:
            if not (fit := fit_imu(imu, ground, coarse, is_car, drift_sigma)):
                return None
            clock = _corrected(line.clock, fit.middle_s, fit.delay_s.value, fit.drift.value)
            return ClockFit(clock, fit.delay_s.sigma, fit.drift.sigma)

        refined = _with_drift(line, refine)
        if refined and (line.is_sure or refined.sigma_s < _TRUSTED_SIGMA_S):
            return refined
    return ClockFit(line.clock, _VAGUEST_S, line.drift_sigma) if line.is_sure else None


def fit_wheel_clock(wheel: Series, ground: Ground) -> ClockFit | None:
    line = search(*_wheel_signals(wheel, ground))
    return _with_drift(line, partial(refine_wheel_clock, wheel, ground, line.clock)) if line else None


def refine_wheel_clock(wheel: Series, ground: Ground, clock: Clock, drift_sigma: float) -> ClockFit | None:
    """Fits the speed itself, with one scale. None if the misfit is above the noise, or the clock far off."""
    sizes = _retimed(Series(wheel.times_s, np.abs(wheel.values)), clock)
    count = (len(ground.edges_s) - 1) // _WHEEL_WINDOW_S
    seconds = np.arange(count * _WHEEL_WINDOW_S).reshape(count, _WHEEL_WINDOW_S)
    edges_s = ground.edges_s[seconds[:, :1]] + np.arange(_WHEEL_WINDOW_S + 1)
    seen_mps = np.where(ground.speed_mps > _ROLLING_MPS, ground.speed_mps, math.nan)[seconds]
    ratios = sizes.means(edges_s)[..., 0] / seen_mps
    is_used = np.isfinite(ratios).sum(axis=1) >= _WHEEL_WINDOW_S / 2
    if is_used.sum() < 2 or not np.nanmedian(ratios) > 0:
        return None
    edges_s, seen_mps, scale = edges_s[is_used], seen_mps[is_used], 1 / np.nanmedian(ratios)
    middle_s = float(edges_s.mean())
    elapsed_s = edges_s.mean(axis=1, keepdims=True) - middle_s
    sigmas, shared, own = np.array([1.0, drift_sigma, 0.1]), np.zeros(3), np.zeros((len(edges_s), 1))
    for _ in range(_WHEEL_ROUNDS):
        late_s = edges_s + shared[0] + shared[1] * elapsed_s
        before, read_mps, after = (scale * sizes.means(late_s + step_s)[..., 0] for step_s in (-0.5, 0, 0.5))
        errors = seen_mps - read_mps * (1 + shared[2])
        misfit_mps = spread(errors)
        errors = errors - own
        jacobian = np.dstack([after - before, (after - before) * elapsed_s, read_mps, np.ones_like(errors)])
        weights = robust_weights(errors + 0 * (after - before), max(misfit_mps, 0.02))
        step = solve(errors, jacobian, weights, Prior(sigmas, -shared), Prior(np.array([0.05]), -own))
        shared, own = shared + step.shared, own + step.own
    delay_s = Estimate(float(shared[0]), float(step.sigmas[0])).widened(_WHEEL_FLOOR_S)
    fits = misfit_mps < _WHEEL_MISFIT_MPS + _MISFIT_PER_NOISE * ground.noise_mps
    if not fits or abs(delay_s.value) > _WHEEL_REACH_S or delay_s.sigma > _VAGUEST_S:
        return None
    return ClockFit(
        _corrected(clock, middle_s, delay_s.value, float(shared[1])), delay_s.sigma, float(step.sigmas[1])
    )
