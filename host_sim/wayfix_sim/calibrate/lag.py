"""Finds how late a sensor's stamps are, by comparing its accelerations with those over the ground."""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.calibrate.signals import Estimate, smooth

LONGEST_LAG_S = 32.0
_STEP_S = 0.25
LAGS_S = np.arange(-LONGEST_LAG_S, LONGEST_LAG_S + _STEP_S / 2, _STEP_S)

# The band in which manoeuvres stand out: GNSS noise is faster, and slopes and biases are slower.
_NOISE_S, _SLOPE_S = 1.0, 6.0
SECONDS_PER_SAMPLE = 4.0  # within that band, seconds this far apart are independent
FEWEST_SECONDS = 20
WEAKEST_MATCH = 0.65
CLEAR_LEAD = 4.0  # of the best lag over any other peak, as the logarithm of the odds


@dataclass
class Match:
    delay_s: Estimate
    index: int  # into LAGS_S
    correlation: float


def manoeuvres(accelerations: Array) -> Array:
    band: Array = smooth(accelerations, _NOISE_S) - smooth(accelerations, _SLOPE_S)
    return band


def correlations(sensed: Array, ground: Array) -> tuple[Array, Array]:
    """For each row of `sensed`, its correlation with `ground`, and how many seconds they share."""
    is_shared = np.isfinite(sensed) & np.isfinite(ground)
    sensed, ground = np.where(is_shared, sensed, 0), np.where(is_shared, ground, 0)
    size = np.linalg.norm(sensed, axis=-1) * np.linalg.norm(ground, axis=-1)
    return np.sum(sensed * ground.conj(), axis=-1) / np.maximum(size, 1e-9), is_shared.sum(axis=-1)


def best_match(correlation: Array, seconds: Array) -> Match | None:
    """The lag of the best correlation, or None if it is weak or another lag fits nearly as well."""
    samples = np.where(seconds >= FEWEST_SECONDS, seconds / SECONDS_PER_SAMPLE, 0)
    misfit = 1 - np.clip(correlation, 0, 0.9999) ** 2
    evidence = -samples / 2 * np.log(misfit)
    is_peak = (evidence[1:-1] > evidence[:-2]) & (evidence[1:-1] >= evidence[2:])
    best = int(np.argmax(evidence))
    if not 0 < best < len(LAGS_S) - 1 or correlation[best] < WEAKEST_MATCH:
        return None
    is_rival = is_peak & (np.abs(LAGS_S[1:-1] - LAGS_S[best]) > 2 * _NOISE_S)
    if evidence[best] - evidence[1:-1][is_rival].max(initial=0.0) < CLEAR_LEAD:
        return None
    before, least, after = misfit[best - 1 : best + 2]
    bend = before - 2 * least + after
    if bend <= 0:
        return None
    delay_s = LAGS_S[best] + _STEP_S * np.clip((before - after) / (2 * bend), -1, 1)
    sigma_s = _STEP_S * math.sqrt(2 * least / (samples[best] * bend))
    return Match(Estimate(float(delay_s), sigma_s), best, float(correlation[best]))
