"""The troposphere's delay in a standard atmosphere."""

import math

from wayfix.arrays import Array, constant, np

STANDARD_SIGMA_M = 0.15  # of its zenith delay, anywhere on Earth

_RELATIVE_HUMIDITY = 0.5
_MAPPING_SCALE, _MAPPING_FLOOR = constant(1.001), constant(0.002001)


def zenith_dry_m(latitude_rad: float, height_m: float, pressure_hpa: "float | None" = None) -> float:
    """The hydrostatic delay (IERS Conventions 2010, 9.11). Without a pressure, that of ISO 2533."""
    height_m = min(max(height_m, -500.0), 20000.0)
    if pressure_hpa is None:
        pressure_hpa = 1013.25 * math.pow(1 - 2.25577e-5 * height_m, 5.25588)
    return 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * latitude_rad) - 2.8e-7 * height_m)


def zenith_delay_m(latitude_rad: float, height_m: float) -> float:
    """Saastamoinen's dry and wet delays (IERS Conventions 2010, 9.2) in the ISO 2533 atmosphere."""
    height_m = min(max(height_m, -500.0), 20000.0)
    celsius = 15.0 - 0.0065 * height_m
    vapour_hpa = _RELATIVE_HUMIDITY * 6.112 * math.exp(17.62 * celsius / (243.12 + celsius))  # Magnus
    dry_m = zenith_dry_m(latitude_rad, height_m)
    return dry_m + 0.002277 * (1255 / (celsius + 273.15) + 0.05) * vapour_hpa


def mapping(sin_elevation: Array) -> Array:
    """Slant over zenith delay, good to 4 degrees of elevation. RTCA DO-229, A.4.2.4."""
    squared = sin_elevation * sin_elevation
    squared += _MAPPING_FLOOR
    factor: Array = _MAPPING_SCALE / np.sqrt(squared)
    return factor
