"""A mean with annual and half-yearly terms: Wang et al. 2022, Remote Sens. 14, (7)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.corrections import Weather
from wayfix.geodesy.rotations import Vector
from wayfix.geodesy.timescales import DAY_S
from wayfix.gnss.precise.vapour import water_mm_per_m
from wayfix.gnss.weather import J2000_S, YEAR_S, harmonics
from wayfix_sim.weather.climate import Air, Climate, bounded_height_m

FEWEST_DAYS = 10
LONGEST_GAP_DAYS = 100  # in a longer one, the half-yearly terms are free to swing

_RECORD_YEAR_S = J2000_S + 24 * YEAR_S
_RECORD_SAMPLES = 24


class SeasonalFit(NamedTuple):
    """Of precipitable water. The terms are in the order of `harmonics`."""

    terms_mm: Array
    sigmas_mm: Array
    days: int
    before_rms_mm: float
    after_rms_mm: float
    left_out_rms_mm: float  # of each day, predicted from the others

    def applied_to(self, air: Air, time_s: float) -> Air:
        water_mm = air.water_mm + float(self.terms_mm @ harmonics(time_s - J2000_S))
        return air._replace(wet_m=max(water_mm, 0.0) / water_mm_per_m(air.mean_k))


def _design(times_s: Sequence[float] | Array) -> Array:
    return np.array([harmonics(time_s - J2000_S) for time_s in times_s])


def fit_seasons(times_s: Array, excess_mm: Array) -> SeasonalFit:
    """Each day counts once, since its rows share its weather. Raises ValueError unless they span a year."""
    _, day_of_row, rows = np.unique(times_s // DAY_S, return_inverse=True, return_counts=True)
    days_s, daily_mm = (np.bincount(day_of_row, values) / rows for values in (times_s, excess_mm))
    phases_s = np.sort(days_s % YEAR_S)
    gap_days = np.diff(phases_s, append=phases_s[0] + YEAR_S).max() / DAY_S
    if len(days_s) < FEWEST_DAYS or gap_days > LONGEST_GAP_DAYS:
        raise ValueError(
            f"it takes {FEWEST_DAYS} days with no gap over {LONGEST_GAP_DAYS} days in the year; "
            f"days: {len(days_s)}, longest gap: {gap_days:.0f}"
        )
    design = _design(days_s)
    if np.linalg.cond(design) > 10:
        raise ValueError("the days fall into too few times of the year to tell five terms apart")
    inverse = np.linalg.pinv(design)
    terms_mm = inverse @ daily_mm
    left_mm = daily_mm - design @ terms_mm
    leverages = np.einsum("ij,ji->i", design, inverse)
    sigmas_mm = np.sqrt((inverse**2).sum(axis=1) * (left_mm @ left_mm) / (len(days_s) - len(terms_mm)))
    spreads = (daily_mm, left_mm, left_mm / np.maximum(1 - leverages, 1e-6))
    return SeasonalFit(terms_mm, sigmas_mm, len(days_s), *(math.sqrt(np.mean(each**2)) for each in spreads))


def _record(place: Vector, terms: Sequence[Sequence[float]]) -> Weather:
    latitude_deg, longitude_deg = (round(math.degrees(angle_rad), 5) for angle_rad in place[:2])
    rounded = (tuple(round(float(term), 5) for term in each) for each in terms)
    return Weather(latitude_deg, longitude_deg, round(bounded_height_m(place), 2), *rounded)


def record_of_now(air: Air, place: Vector) -> Weather:
    return _record(place, [[value] for value in air[:5]])


def record_of_year(climate: Climate, place: Vector, fit: SeasonalFit | None = None) -> Weather:
    times_s = (_RECORD_YEAR_S + np.arange(_RECORD_SAMPLES) * YEAR_S / _RECORD_SAMPLES).tolist()
    airs = [climate(time_s, place) for time_s in times_s]
    if fit:
        airs = [fit.applied_to(air, time_s) for air, time_s in zip(airs, times_s, strict=True)]
    return _record(place, (np.linalg.pinv(_design(times_s)) @ np.array(airs)[:, :5]).T.tolist())
