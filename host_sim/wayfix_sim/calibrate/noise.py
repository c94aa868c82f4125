"""How noisy the IMU and the fixes are. The filter is never told to trust the IMU more than by default."""

import math

import numpy as np

from wayfix.arrays import Array
from wayfix.settings import Settings
from wayfix_sim.calibrate.ground import MOVING_MPS, RESTING_MPS, Ground
from wayfix_sim.calibrate.parameter import Parameter, significant
from wayfix_sim.calibrate.signals import Series, spread

_FEWEST_SECONDS = 8
_MOTION_FACTOR = 1.5  # noise on the road over noise at rest
_ABSORBED_FACTOR = 3.0

_WANDER_S = 10
_RTK_WANDER_M = (0.001, 0.02)  # in that time at rest. Less means that the receiver holds its position
_RTK_SCATTER_M = 0.03
_RTK_ACCURACY_M = 0.05
_SURE_SCATTER_M = 0.15  # less may be the vehicle's own motion
_ACCURACY_PER_SCATTER = 2.5  # most of a fix's error changes slowly


def imu_noise(imu: Series, ground: Ground, delay_s: float, present: Settings) -> list[Parameter]:
    """The Allan deviation at one second, of the noisiest axis."""
    means = imu.means(ground.edges_s + delay_s)
    means[~(ground.speed_mps < RESTING_MPS)] = math.nan
    changes = np.diff(means, axis=0) / math.sqrt(2)
    if np.isfinite(changes[:, 0]).sum() < _FEWEST_SECONDS:
        reason = "it takes ten seconds at rest"
        return [Parameter(key, None, reason) for key in ("imu.gyro_noise_deg", "imu.accel_noise_mps")]
    noises = [spread(column) for column in changes.T]
    return [
        _at_least("imu.gyro_noise_deg", math.degrees(max(noises[3:])), present.imu.gyro_noise_deg),
        _at_least("imu.accel_noise_mps", max(noises[:3]), present.imu.accel_noise_mps),
    ]


def _at_least(key: str, at_rest: float, present: float) -> Parameter:
    needed = _MOTION_FACTOR * at_rest
    remark = f"{at_rest:.2g} per root second at rest; the road adds to that"
    value = significant(needed, 2) if needed > present else present
    return Parameter(key, value, remark, needed / present / _ABSORBED_FACTOR if needed > present else 0.0)


def gyro_bias(bias_radps: Array, present: Settings) -> list[Parameter]:
    """Only where the filter would not expect it."""
    size_dps = math.degrees(np.abs(bias_radps).max())
    if size_dps < present.imu.gyro_bias_dps:
        return []
    off = size_dps / present.imu.gyro_bias_dps / _ABSORBED_FACTOR
    return [Parameter("imu.gyro_bias_dps", significant(size_dps, 2), "the largest bias on this drive", off)]


def fix_accuracy(ground: Ground, present: Settings) -> Parameter:
    """Errors that last minutes look like motion. So only RTK's steadiness, and plain scatter, can be told."""
    key = "fixes.accuracy_m"
    moving_m = np.where((ground.speed_mps > MOVING_MPS)[:, None], ground.steps_ned_m, math.nan)
    fourth_m = np.diff(moving_m, 3, axis=0) / math.sqrt(70)  # of white noise, this is as large as the noise
    scatter_m = float(np.fmin(spread(fourth_m[:, :2]), spread(fourth_m[:, 2]) or math.nan))
    needed_m = _ACCURACY_PER_SCATTER * scatter_m
    if scatter_m > _SURE_SCATTER_M and needed_m > present.fixes.accuracy_m:
        remark = f"at least; the fixes scatter by {scatter_m:.2f} m from second to second"
        return Parameter(
            key, significant(needed_m, 2), remark, needed_m / present.fixes.accuracy_m / _ABSORBED_FACTOR
        )
    wander_m = _wander_at_rest_m(ground)
    if _RTK_WANDER_M[0] < wander_m < _RTK_WANDER_M[1] and scatter_m < _RTK_SCATTER_M:
        return Parameter(
            key, _RTK_ACCURACY_M, f"RTK grade: at rest they move {wander_m:.3f} m in {_WANDER_S} s"
        )
    return Parameter(key, None, "errors that change slowly show only against a reference")


def _wander_at_rest_m(ground: Ground) -> float:
    resting_m = np.where((ground.speed_mps < RESTING_MPS)[:, None], ground.steps_ned_m, math.nan)
    spans_m = np.lib.stride_tricks.sliding_window_view(resting_m, _WANDER_S, axis=0).sum(axis=-1)
    wanders_m = np.linalg.norm(spans_m, axis=1)
    return float(np.nanmedian(wanders_m)) if np.isfinite(wanders_m).sum() >= _FEWEST_SECONDS else math.nan
