"""How the antenna moved over the ground, by GNSS alone: its mean velocity in each second."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import gravity_mps2, radii_m
from wayfix.records import Fix
from wayfix_sim.calibrate.signals import Series, interpolate, smooth, spread

MOVING_MPS = 0.5
RESTING_MPS = 0.15
LONGEST_STEP_S = 1.6  # between fixes

_PRECISE_M = 0.1  # such positions give a better velocity than Doppler does
_HARDEST_MPS2 = 8.0  # beyond a tyre's grip: the fix jumped
_BLUR_S_PER_MPS, _BLURS_S = 1.5, (0.2, 2.5)


@dataclass
class Ground:
    """Second `k` runs from `edges_s[k]` to `edges_s[k + 1]`."""

    edges_s: Array
    velocity_ned_mps: Array
    steps_ned_m: Array  # from positions, even where the velocity is the receiver's own
    gravity_mps2: float

    @property
    def speed_mps(self) -> Array:
        speed_mps: Array = np.linalg.norm(self.velocity_ned_mps[:, :2], axis=1)
        return speed_mps

    @property
    def noise_mps(self) -> float:
        """From third differences, which hold little of a vehicle's own motion."""
        moving_mps = np.where((self.speed_mps > MOVING_MPS)[:, None], self.velocity_ned_mps[:, :2], math.nan)
        return spread(np.diff(moving_mps, 3, axis=0)) / math.sqrt(20)

    @property
    def blur_s(self) -> float:
        """How far to smooth before manoeuvres stand out of the noise."""
        return float(np.clip(np.nan_to_num(self.noise_mps) * _BLUR_S_PER_MPS, *_BLURS_S))

    def between(self, start_s: float, end_s: float) -> "Ground":
        first, last = np.searchsorted(self.edges_s[:-1], (start_s, end_s))
        seconds = slice(first, last)
        return Ground(
            self.edges_s[first : last + 1],
            self.velocity_ned_mps[seconds],
            self.steps_ned_m[seconds],
            self.gravity_mps2,
        )

    def smooth_velocity_mps(self) -> Array:
        """North as the real part, and east as the imaginary part."""
        return smooth(self.velocity_ned_mps[:, 0] + 1j * self.velocity_ned_mps[:, 1], self.blur_s)

    def acceleration_mps2(self) -> Array:
        """At the inner edges: along the course as the real part, and to its right as the imaginary part."""
        velocity = self.smooth_velocity_mps()
        middle = (velocity[1:] + velocity[:-1]) / 2
        acceleration: Array = np.diff(velocity) * middle.conj() * (1 / np.maximum(np.abs(middle), MOVING_MPS))
        return acceleration


def ground_from(fixes: Sequence[Fix]) -> Ground:
    """The fixes must be at true GPS time, and at least two."""
    times_s = np.array([fix.time_s for fix in fixes])
    places = np.array([(fix.latitude_deg, fix.longitude_deg, fix.height_m) for fix in fixes], float)
    stated_mps = np.array(
        [(fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps) for fix in fixes], float
    )
    # On the fixes' own phase, so that those of a 1 Hz receiver need no interpolation.
    edges_s = times_s[0] + np.arange(math.floor(times_s[-1] - times_s[0] + 1e-3) + 1)
    steps_m = _each_second(edges_s, times_s, _steps_ned_m(places))
    velocity_mps = steps_m.copy()
    if np.median([fix.accuracy_h_m or math.inf for fix in fixes]) > _PRECISE_M:
        for axis in np.flatnonzero(np.isfinite(stated_mps).mean(axis=0) > 0.5):
            is_stated = np.isfinite(stated_mps[:, axis])
            stated = Series(times_s[is_stated], stated_mps[is_stated, axis, None])
            velocity_mps[:, axis] = stated.means(edges_s)[:, 0]
    changes_mps = np.linalg.norm(np.diff(velocity_mps[:, :2], axis=0), axis=1)
    is_jump = changes_mps > np.fmax(_HARDEST_MPS2, 4 * spread(changes_mps))
    velocity_mps[:-1][is_jump] = velocity_mps[1:][is_jump] = math.nan
    velocity_mps[np.isnan(steps_m[:, 0])] = math.nan
    gravity = gravity_mps2(math.radians(fixes[0].latitude_deg), fixes[0].height_m or 0.0)
    return Ground(edges_s, velocity_mps, steps_m, gravity)


def _steps_ned_m(places: Array) -> Array:
    latitude_rad, longitude_rad = np.radians(places[:, 0]), np.unwrap(np.radians(places[:, 1]))
    north_m, east_m = radii_m(float(np.median(latitude_rad)))
    height_m = np.nan_to_num(places[1:, 2])
    return np.column_stack(
        [
            np.diff(latitude_rad) * (north_m + height_m),
            np.diff(longitude_rad) * (east_m + height_m) * np.cos(latitude_rad[1:]),
            -np.diff(places[:, 2]),
        ]
    )


def _each_second(edges_s: Array, times_s: Array, steps_m: Array) -> Array:
    is_missing = np.isnan(steps_m) | (np.diff(times_s) > LONGEST_STEP_S)[:, None]
    summed = np.cumsum(np.hstack([np.nan_to_num(steps_m), is_missing * np.diff(times_s)[:, None]]), axis=0)
    gained = np.diff(interpolate(edges_s, times_s, np.vstack([np.zeros(6), summed])), axis=0)
    return np.where(gained[:, 3:] > 0.02, math.nan, gained[:, :3])
