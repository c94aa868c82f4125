"""How far code and Doppler can be trusted, from elevation and C/N0."""

import math

from wayfix.arrays import Array, constant, count, np
from wayfix.signal_table import SignalTable

COARSE_CODE_M = 30.0

_STRONG_DBHZ = 45.0
_CODE_M = 0.5
_CODE_PER_ELEVATION_M = 0.3
_RATE_MPS = 0.07
_RATE_FLOOR_MPS = 0.02
_ORBIT_M = (0.6, 2.0, 0.35, 1.2, 0.6)  # broadcast orbit, clock and group delay, by group
_GOOD_ACCURACY_M = 4.0

_STRONG, _PER_DECIBEL = constant(_STRONG_DBHZ), constant(-math.log(10) / 10)
_CODE_M2, _PER_ELEVATION_M = constant(_CODE_M**2), constant(_CODE_PER_ELEVATION_M)
_RATE_M2PS2, _RATE_FLOOR_M2PS2 = constant(_RATE_MPS**2), constant(_RATE_FLOOR_MPS**2)


def weakness(cn0_dbhz: Array, sin_elevation: Array) -> Array:
    """Tracking noise variance relative to a strong signal's. Without C/N0, elevation stands in for it."""
    exponent = cn0_dbhz - _STRONG
    if count(cn0_dbhz) < len(cn0_dbhz):
        exponent += (cn0_dbhz == 0.0) * (sin_elevation * 10.0 + 38.0)
    exponent *= _PER_DECIBEL
    ratio: Array = np.exp(exponent)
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
    variance_m2: Array = _PER_ELEVATION_M / sin_elevation
    variance_m2 *= variance_m2
    variance_m2 += weakness * _CODE_M2
    return variance_m2


def tracking_variances_m2(table: SignalTable) -> "list[float]":
    """Of each signal's code: noise and multipath alone. One without C/N0 counts as strong."""
    if table.variances_m2 is None:
        cn0_dbhz = np.frombuffer(table.cn0_dbhz)
        exponent = (cn0_dbhz - _STRONG) * (cn0_dbhz > 0.0) * _PER_DECIBEL
        table.variances_m2 = ((np.exp(exponent) + 0.3) * _CODE_M2).tolist()
    return table.variances_m2


def rate_variance_m2ps2(weakness: Array) -> Array:
    variance_m2ps2: Array = weakness * _RATE_M2PS2
    variance_m2ps2 += _RATE_FLOOR_M2PS2
    return variance_m2ps2
