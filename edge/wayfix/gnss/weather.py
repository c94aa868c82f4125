"""The zenith delays that a `Weather` record gives around its place. Imported only when one has come."""

import math

from wayfix.gnss.troposphere import STANDARD_SIGMA_M, zenith_delay_m, zenith_dry_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.corrections import Weather
    from wayfix.geodesy.rotations import Vector

YEAR_S = 365.25 * 86400
J2000_S = 630763200.0  # noon of 2000-01-01, from which GPT2 counts the seasons
LAPSE_K_PER_M = 0.0065
DRY_AIR_M_PER_K = 29.2707  # the scale height: the gas constant of dry air over gravity

# A record holds fully within the first distance, and gives way to the standard atmosphere by the second.
_NEAR_M, _FAR_M = 300e3, 900e3
_EARTH_M = 6371e3
_SEASON_KEPT_S = 600.0
_LIMITS = (
    ("pressure_hpa", 30.0, 1200.0),
    ("temperature_c", -120.0, 70.0),
    ("wet_m", -0.1, 1.0),  # a fit to a dry winter may dip below zero
    ("decrease", -0.9, 12.0),
    ("sigma_m", 0.001, 1.0),
)


def harmonics(since_s: float) -> "tuple[float, float, float, float, float]":
    """What a mean and four seasonal amplitudes are multiplied by, this long after a year's start."""
    angle_rad = 2 * math.pi * (since_s % YEAR_S) / YEAR_S
    cosine, sine = math.cos(angle_rad), math.sin(angle_rad)
    return 1.0, cosine, sine, cosine * cosine - sine * sine, 2 * sine * cosine


def pressure_ratio(temperature_c: float, rise_m: float) -> float:
    """Of the air `rise_m` higher up, by the mean temperature of the layer between."""
    return math.exp(-rise_m / (DRY_AIR_M_PER_K * (temperature_c + 273.15 - 0.5 * LAPSE_K_PER_M * rise_m)))


class LocalWeather:
    def __init__(self, record: "Weather") -> None:
        """Raises ValueError or TypeError for a record that no place on Earth could have."""
        is_placed = abs(record.latitude_deg) <= 90 and abs(record.longitude_deg) <= 360
        if not (is_placed and -1000 <= record.height_m <= 20000):
            raise ValueError("its place is not on the Earth")
        self._terms = [getattr(record, name) for name, _, _ in _LIMITS]
        for terms, (name, low, high) in zip(self._terms, _LIMITS):
            if len(terms) not in (1, 5):
                raise ValueError(name + " needs one number or five")
            for month in range(12 if len(terms) > 1 else 1):
                if not low <= _sum(terms, harmonics(month * YEAR_S / 12)) <= high:
                    raise ValueError(name + " is impossible")
        self.place = math.radians(record.latitude_deg), math.radians(record.longitude_deg), record.height_m
        self._slot = -1.0
        self._values: list[float] = []

    def air(self, time_s: float, height_m: float) -> "tuple[float, float, float, float, float]":
        """The record's five quantities, at this time and height."""
        slot = time_s // _SEASON_KEPT_S
        if slot != self._slot:
            factors = harmonics(slot * _SEASON_KEPT_S - J2000_S)
            self._slot, self._values = slot, [_sum(terms, factors) for terms in self._terms]
        pressure_hpa, temperature_c, wet_m, decrease, sigma_m = self._values
        rise_m = min(max(height_m, -500.0), 20000.0) - self.place[2]
        ratio = pressure_ratio(temperature_c, rise_m)
        wet_m = max(wet_m, 0.0) * math.pow(ratio, decrease + 1)  # Wang et al. 2022, Remote Sens. 14, (14)
        return pressure_hpa * ratio, temperature_c - LAPSE_K_PER_M * rise_m, wet_m, decrease, sigma_m

    def share(self, place: "Vector") -> float:
        """How much the record counts there. It fades, since the filter would take a step for real."""
        north, east = math.sin(0.5 * (place[0] - self.place[0])), math.sin(0.5 * (place[1] - self.place[1]))
        half_chord2 = north * north + math.cos(place[0]) * math.cos(self.place[0]) * east * east
        away_m = 2 * _EARTH_M * math.sqrt(abs(half_chord2))
        return min(max((_FAR_M - away_m) / (_FAR_M - _NEAR_M), 0.0), 1.0)

    def zenith_m(self, time_s: float, place: "Vector") -> "tuple[float, float, float]":
        """The dry delay, the wet delay, and the standard deviation of their sum."""
        pressure_hpa, _, wet_m, _, sigma_m = self.air(time_s, place[2])
        dry_m, rest = zenith_dry_m(place[0], place[2], pressure_hpa), 1 - self.share(place)
        if rest:
            usual_m = zenith_dry_m(place[0], place[2])
            dry_m += rest * (usual_m - dry_m)
            wet_m += rest * (zenith_delay_m(place[0], place[2]) - usual_m - wet_m)
            sigma_m += rest * (STANDARD_SIGMA_M - sigma_m)
        return dry_m, wet_m, sigma_m


def _sum(terms: "tuple[float, ...]", factors: "tuple[float, ...]") -> float:
    return sum(term * factor for term, factor in zip(terms, factors))
