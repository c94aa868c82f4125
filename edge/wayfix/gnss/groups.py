"""The five groups of satellites that a receiver delays differently: their inter-system biases (ISB)."""

from array import array

from wayfix.arrays import Array
from wayfix.gnss.orbits import Orbit
from wayfix.priors_format import GROUP_NAMES as GROUP_NAMES

GPS, GLONASS, GALILEO, BDS2, BDS3 = 0, 1, 2, 3, 4

_FIRST_BDS3_PRN = 19


def group_of(satellite: str, orbit: Orbit) -> int:
    if orbit.system != "C":
        return GLONASS if orbit.system == "R" else GALILEO if orbit.system == "E" else GPS
    # Low PRNs are being handed to BDS-3. Having no B2I, such a satellite repeats TGD1 as TGD2.
    repeats_delay = abs(orbit.delay_m - orbit.second_delay_m) < 0.01 and orbit.delay_m != 0
    return BDS3 if repeats_delay or int(satellite[1:]) >= _FIRST_BDS3_PRN else BDS2


def difference(
    values: "Array | array[float]", covariance: Array, first: int, group: int, reference: int
) -> "tuple[float, float]":
    """A group's ISB less an earlier group's, and its variance. The four against GPS start at `first`."""
    one, other = first + group - 1, first + reference - 1
    if reference == GPS:
        return float(values[one]), abs(float(covariance[one, one]))
    variance = covariance[one, one] + covariance[other, other] - 2 * covariance[one, other]
    return float(values[one] - values[other]), abs(float(variance))
