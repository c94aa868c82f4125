"""How far code and Doppler can be trusted, from elevation and C/N0."""

import math

from wayfix.arrays import Array, np

COARSE_CODE_M = 30.0

_STRONG_DBHZ = 45.0
_CODE_M = 0.5
_CODE_PER_ELEVATION_M = 0.3
_RATE_MPS = 0.07
_RATE_FLOOR_MPS = 0.02
_ORBIT_M = (0.6, 2.0, 0.35, 1.2, 0.6)  # broadcast orbit, clock and group delay, by group
_GOOD_ACCURACY_M = 4.0


def weakness(cn0_dbhz: Array, sin_elevation: Array) -> Array:
    """Tracking noise variance relative to a strong signal's. Without C/N0, elevation stands in for it."""
    assumed_dbhz = (cn0_dbhz == 0.0) * (sin_elevation * 10.0 + 38.0)
    ratio: Array = np.exp((_STRONG_DBHZ - cn0_dbhz - assumed_dbhz) * (math.log(10) / 10))
    return ratio


def orbit_variance_m2(group: int, accuracy_m: float) -> float:
    """A satellite's own accuracy figure is cautious, so it counts only when it is poor."""
    sigma_m = (
        _ORBIT_M[group]
        if accuracy_m < _GOOD_ACCURACY_M
        else _ORBIT_M[group] + (accuracy_m - _GOOD_ACCURACY_M) / 2
    )
    return sigma_m * sigma_m


def code_variance_m2(weakness: Array, sin_elevation: Array) -> Array:
    """Of what happens near the ground: noise, multipath and the troposphere."""
    variance_m2: Array = _CODE_PER_ELEVATION_M / sin_elevation
    variance_m2 *= variance_m2
    variance_m2 += weakness * _CODE_M**2
    return variance_m2


def tracking_variance_m2(cn0_dbhz: "float | None") -> float:
    """Of one signal's code: noise and multipath alone."""
    known_dbhz = cn0_dbhz if cn0_dbhz and 10 <= cn0_dbhz <= 70 else _STRONG_DBHZ
    return _CODE_M**2 * (0.3 + math.pow(10, (_STRONG_DBHZ - known_dbhz) / 10))


def rate_variance_m2ps2(weakness: Array) -> Array:
    return weakness * _RATE_MPS**2 + _RATE_FLOOR_MPS**2
