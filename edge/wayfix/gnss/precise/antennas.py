"""Phase centre offsets and variations of the satellites and the receiver, as ANTEX defines them."""

import math

from wayfix.corrections import BaseAntenna, ReceiverAntenna, SatelliteAntenna
from wayfix.geodesy.rotations import ZERO, add_scaled, dot, scale
from wayfix.gnss.signals import L1_HZ, frequency_hz, joined, system_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.corrections import Pattern
    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.base_station import Difference
    from wayfix.records import Record

# Without ANTEX: about the middle of each system's offsets towards the Earth in igs20.atx.
USUAL_OFFSET_M = {"G": 1.2, "R": 2.3, "E": 0.75, "C": 1.4, "J": 3.0}
# What that leaves in a range: a bias, and a part that changes over a pass, as a random walk.
UNKNOWN_BIAS_M, UNKNOWN_VARIANCE_M2, UNKNOWN_WALK_M2_PER_S = 0.35, 0.08**2, 5e-7


def free_weights(system: str, bands: str) -> "tuple[float, float]":
    """The factors of the two bands in their ionosphere-free combination."""
    first_hz, second_hz = (frequency_hz(system, band, 0) or L1_HZ for band in bands)
    first = 1 / (1 - (second_hz / first_hz) ** 2)
    return first, 1 - first


def _variation_m(pattern: "Pattern", angle_rad: float) -> float:
    _, step_rad, values_m = pattern
    at = angle_rad / step_rad
    before = int(at)
    if before >= len(values_m) - 1:
        return values_m[-1]
    return values_m[before] + (values_m[before + 1] - values_m[before]) * (at - before)


def receiver_m(antenna: ReceiverAntenna, signal: str, away_ned: "Vector", elevation_rad: float) -> float:
    """What it adds to the range to its reference point. `signal` is the system and the band."""
    pattern = antenna.patterns.get(signal)
    if pattern is None:
        return 0.0
    north_m, east_m, up_m = pattern[0]
    along_m = north_m * away_ned[0] + east_m * away_ned[1] - up_m * away_ned[2]
    return along_m + _variation_m(pattern, math.pi / 2 - elevation_rad)


class AntennaPair:
    """A rover's and a base's. One that is not known counts as perfect."""

    def __init__(self) -> None:
        self._rover = self._base = ReceiverAntenna("", {})

    def add(self, record: "Record") -> None:
        if isinstance(record, BaseAntenna):
            self._base = record
        elif isinstance(record, ReceiverAntenna):
            self._rover = record

    def correct(self, differences: "list[Difference]") -> None:
        for each in differences:
            sight = each.away_ned, math.asin(min(each.sin_elevation, 1.0))
            for carrier in each.carriers:
                signal = joined(system_of(each.satellite), carrier.signal[0])
                longer_m = receiver_m(self._rover, signal, *sight) - receiver_m(self._base, signal, *sight)
                carrier.code_m -= longer_m
                if carrier.phase_m is not None:
                    carrier.phase_m -= longer_m


class Antennas:
    def __init__(self) -> None:
        self.satellites: dict[str, SatelliteAntenna] = {}
        self.receiver = ReceiverAntenna("", {})

    def satellite_m(
        self, satellite: str, band: str, centre: str, away_body: "Vector", nadir_rad: float
    ) -> float:
        """`centre` is what the orbit follows: a band's, a pair's, or if empty the centre of mass."""
        antenna = self.satellites.get(satellite)
        pattern = antenna.patterns.get(band) if antenna else None
        if pattern is None:
            return 0.0 if centre else -USUAL_OFFSET_M[system_of(satellite)] * away_body[2]
        along_m = -dot(pattern[0], away_body)
        if centre:
            along_m += dot(self.offset_m(satellite, centre), away_body)
        return along_m + _variation_m(pattern, nadir_rad)

    def offset_m(self, satellite: str, centre: str) -> "Vector":
        """From the centre of mass to a band's phase centre, or to a pair's ionosphere-free one."""
        patterns = self.satellites[satellite].patterns
        offsets_m = [patterns[band][0] if band in patterns else ZERO for band in centre]
        if len(centre) == 1:
            return offsets_m[0]
        first, second = free_weights(satellite[0], centre)
        return add_scaled(scale(offsets_m[0], first), offsets_m[1], second)
