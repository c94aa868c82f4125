"""Finds a sensor's clock at any offset, by laying its manoeuvres over those that GNSS saw.

Each minute of the sensor is correlated with the whole drive. The true matches lie on a line, whose slope is
the drift; matches by chance do not.
"""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix_sim.calibrate.lag import CLEAR_LEAD, FEWEST_SECONDS, SECONDS_PER_SAMPLE, WEAKEST_MATCH
from wayfix_sim.formats.clocks import Clock

LARGEST_DRIFT = 0.02  # of an IMU's own RC oscillator; a crystal stays under 1e-4

_STEPS_PER_S = 4
_SEGMENT_S = 60  # the largest drift smears this by about a second, which a manoeuvre outlasts
_MOST_SEGMENTS = 120
_PEAKS_PER_SEGMENT = 6
_MOST_ANCHORS = 60
_ON_LINE_S = 1.0
_SURE_SEGMENTS, _SURE_EVIDENCE = 4, 50.0  # evidence is the logarithm of the odds; a good minute has 20
_PEAK_SIGMA_S = 0.15  # the scatter of a segment's lag, as seen on the recordings
_QUIET_SHARE = 0.1  # a segment with less than this share of the liveliest ones' signal holds no manoeuvre


@dataclass
class Signal:
    """One value a second from `first_s` on, real or complex, and NaN where it is not known."""

    first_s: float
    values: Array

    def finer(self) -> Array:
        seconds = np.arange(len(self.values))
        finer: Array = np.interp(
            np.arange(_STEPS_PER_S * (len(seconds) - 1) + 1) / _STEPS_PER_S, seconds, self.values
        )
        return finer


@dataclass
class Line:
    clock: Clock
    drift_sigma: float
    is_sure: bool  # it needs no further test
    first_s: float  # the GPS time of its first segment


def search(sensed: Signal, seen: Signal) -> Line | None:
    """None unless one line clearly beats all others."""
    if min(len(sensed.values), len(seen.values)) < FEWEST_SECONDS:
        return None
    peaks = _peaks(sensed.finer(), seen.finer())
    if not len(peaks):
        return None
    is_on, evidence = _best_line(peaks)
    rival = _best_line(peaks[~is_on])[1]
    if evidence - rival < CLEAR_LEAD:
        return None
    middle_s, lag_s, weights = peaks[is_on].T
    centre_s, mean_lag_s = np.average(middle_s, weights=weights), np.average(lag_s, weights=weights)
    leverage_s2 = np.sum(weights / weights.mean() * (middle_s - centre_s) ** 2)
    slope, sigma = 0.0, LARGEST_DRIFT
    if leverage_s2:
        slope = np.sum(weights / weights.mean() * (middle_s - centre_s) * (lag_s - mean_lag_s)) / leverage_s2
        sigma = _PEAK_SIGMA_S / math.sqrt(leverage_s2)
    drift = 1 / (1 + slope) - 1 if abs(slope) > 3 * sigma else 0.0
    clock = Clock(sensed.first_s + float(centre_s), seen.first_s + float(centre_s + mean_lag_s), float(drift))
    is_sure = len(middle_s) >= _SURE_SEGMENTS and evidence > max(_SURE_EVIDENCE, 2 * rival)
    return Line(clock, sigma, is_sure, seen.first_s + float(np.min(middle_s + lag_s)))


def _peaks(sensed: Array, seen: Array) -> Array:
    """Rows of a segment's middle, a lag at which it fits, and the evidence. Each signal starts at zero."""
    pieces = np.array_split(np.arange(len(sensed)), max(round(len(sensed) / _STEPS_PER_S / _SEGMENT_S), 1))
    sizes = np.array([np.linalg.norm(np.nan_to_num(sensed[piece])) for piece in pieces])
    lively = [
        piece
        for piece, size in zip(pieces, sizes, strict=True)
        if size > _QUIET_SHARE * np.percentile(sizes, 90)
    ]
    length = 1 << (len(seen) + 2 * len(pieces[0])).bit_length()
    spectra = [
        np.fft.fft(each, length) for each in _parts(np.pad(seen, (len(pieces[0]), 0), constant_values=np.nan))
    ]
    rows = []
    for piece in lively[:: math.ceil(len(lively) / _MOST_SEGMENTS) or 1]:
        evidence = _evidence(sensed[piece], spectra)
        is_peak = (evidence[1:-1] > evidence[:-2]) & (evidence[1:-1] >= evidence[2:])
        found = 1 + np.flatnonzero(is_peak)
        for at in found[np.argsort(-evidence[found])[:_PEAKS_PER_SEGMENT]]:
            before, best, after = evidence[at - 1 : at + 2]
            shift = at + (before - after) / (2 * (before - 2 * best + after)) - len(pieces[0]) - piece[0]
            rows.append((piece.mean() / _STEPS_PER_S, shift / _STEPS_PER_S, best))
    return np.array(rows)


def _parts(values: Array) -> tuple[Array, Array, Array]:
    known = np.nan_to_num(values)
    return known, np.abs(known) ** 2, np.isfinite(values).astype(float)


def _evidence(segment: Array, spectra: list[Array]) -> Array:
    """At every lag, over the samples that both signals have. A complex signal may be turned, or mirrored."""
    seen, seen_power, is_seen = spectra
    sensed, power, is_sensed = (np.fft.fft(each, len(seen)).conj() for each in _parts(segment))
    product = np.fft.ifft(sensed * seen)
    size = product.real
    if np.iscomplexobj(segment):
        mirrored = np.fft.fft(np.nan_to_num(segment).conj(), len(seen)).conj()
        size = np.maximum(np.abs(product), np.abs(np.fft.ifft(mirrored * seen)))
    norms = np.fft.ifft(power * is_seen).real * np.fft.ifft(is_sensed * seen_power).real
    correlation = np.clip(size / np.sqrt(np.maximum(norms, 1e-6)), 0, 0.999)
    seconds = np.fft.ifft(is_sensed * is_seen).real / _STEPS_PER_S
    evidence = -seconds / SECONDS_PER_SAMPLE / 2 * np.log(1 - correlation**2)
    usable: Array = np.where((seconds >= FEWEST_SECONDS) & (correlation > WEAKEST_MATCH), evidence, 0.0)
    return usable


def _best_line(peaks: Array) -> tuple[Array, float]:
    """Which peaks lie on it, and their evidence. Each line tried goes through one of the strongest peaks."""
    middle_s, lag_s, evidence = peaks.T
    best = np.zeros(len(peaks), bool), 0.0
    for anchor in np.argsort(-evidence)[:_MOST_ANCHORS]:
        apart_s, gained_s = middle_s - middle_s[anchor], lag_s - lag_s[anchor]
        is_near = (apart_s != 0) & (np.abs(gained_s) <= LARGEST_DRIFT * np.abs(apart_s))
        slopes = np.append(0.0, gained_s[is_near] / apart_s[is_near])
        is_on = np.abs(gained_s - slopes[:, None] * apart_s) < _ON_LINE_S
        scores = is_on @ evidence
        if scores.max() > best[1]:
            best = is_on[scores.argmax()], float(scores.max())
    return best
