"""The water that the wet part of the zenith delay stands for."""

_WATER_KG_PER_M3 = 1000.0
_VAPOUR_J_PER_KG_K = 461.5
_K2_PRIME_K_PER_PA, _K3_K2_PER_PA = 0.221, 3739.0  # Bevis et al. 1994, J. Appl. Meteorol. 33


def mean_temperature_k(temperature_c: float) -> float:
    """Of the vapour column, from the air at the ground: Bevis et al. 1992, J. Geophys. Res. 97."""
    return 70.2 + 0.72 * (temperature_c + 273.15)


def water_mm_per_m(mean_k: float) -> float:
    """Precipitable water for each metre of zenith wet delay."""
    return 1e9 / (_WATER_KG_PER_M3 * _VAPOUR_J_PER_KG_K * (_K3_K2_PER_PA / mean_k + _K2_PRIME_K_PER_PA))
