"""How a delay varies over the ground and in time: plane waves of all sizes, carried by a wind."""

import math

import numpy as np

from wayfix.arrays import Array

_WAVES = 64
_SHORTEST_M, _LONGEST_M = 2e3, 400e3
_STATED_AT_M = 20e3


class Turbulence:
    """Two places 20 km apart differ by `apart_m`, root mean square. That follows Kolmogorov's law."""

    def __init__(self, random: np.random.Generator, apart_m: float, wind_mps: float) -> None:
        lengths_m = np.geomspace(_SHORTEST_M, _LONGEST_M, _WAVES)
        self._numbers = math.tau / lengths_m * np.exp(1j * random.uniform(0, math.tau, _WAVES))
        self._phases_rad = random.uniform(0, math.tau, _WAVES)
        self._wind_mps = wind_mps * np.exp(1j * random.uniform(0, math.tau))
        sizes, around = lengths_m ** (5 / 6), _STATED_AT_M * np.exp(1j * np.linspace(0, math.pi, 90))
        variance = np.mean((1 - np.cos(np.outer(around, self._numbers.conj()).real)) @ sizes**2)
        self._sizes_m = sizes * apart_m / math.sqrt(variance)

    def delay_m(self, since_s: float, places_m: Array) -> Array:
        """Each place is north + i east."""
        turns_rad = np.outer(places_m - self._wind_mps * since_s, self._numbers.conj()).real
        delay_m: Array = np.sin(turns_rad + self._phases_rad) @ self._sizes_m
        return delay_m
