"""A satellite's code and phase less the precise model: band by band, or free of the ionosphere."""

from wayfix.gnss import noise, selection
from wayfix.gnss.orbits import Orbit
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.gnss.slips import Carrier

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.precise.model import Prediction
    from wayfix.records import Observation

_OTHER_BANDS = {"G": "25", "J": "25", "E": "57", "C": "657", "R": "2"}
_UNKNOWN_BIAS_M = 3.0


def choose_bands(system: str, clock_bands: "tuple[str, str]", members: "list[list[Observation]]") -> str:
    """The clocks' pair, if most satellites have it. A group shares one, as each has its receiver bias."""
    chosen = ""
    for candidates in (
        clock_bands[0] + ("21" if system == "C" else "1"),
        clock_bands[1] + _OTHER_BANDS[system],
    ):
        for band in candidates:
            tracked = [selection.on_band(observations, band) for observations in members]
            if 2 * sum(1 for each in tracked if each and each.phase_cycles) > len(members):
                chosen += band
                break
        if not chosen:
            break
    return chosen


def residuals(
    prediction: "Prediction", observations: "list[Observation]", orbit: Orbit, bands: str
) -> "list[Carrier]":
    """One for each band, as far as the bands have phase. The ionosphere is still in them."""
    carriers = []
    for band in bands:
        seen = selection.on_band(observations, band)
        if seen is None:
            break
        modelled_m = prediction.range_m + prediction.antenna_m(band)
        bias_m = prediction.code_bias_m(seen.signal)
        variance_m2 = noise.tracking_variance_m2(seen.cn0_dbhz) + (
            _UNKNOWN_BIAS_M**2 if bias_m is None else 0.0
        )
        code_m = (seen.code_m or 0.0) - modelled_m - (bias_m or 0.0)
        carrier_hz = frequency_hz(orbit.system, band, orbit.channel)
        carrier = Carrier(seen.signal, carrier_hz or L1_HZ, code_m, seen.phase_cycles, seen.lock, variance_m2)
        if carrier.phase_m is None:
            break
        carrier.phase_m -= modelled_m + prediction.windup_cycles * carrier.wavelength_m
        carriers.append(carrier)
    return carriers


def ionosphere_free(first: Carrier, second: Carrier) -> "tuple[Carrier, float]":
    """The combination, and how many times one band's variance it has."""
    share = first.frequency_hz**2 / (first.frequency_hz**2 - second.frequency_hz**2)
    code_m = share * first.code_m + (1 - share) * second.code_m
    variance_m2 = share**2 * first.variance_m2 + (1 - share) ** 2 * second.variance_m2
    combined = Carrier(first.signal + "+" + second.signal, first.frequency_hz, code_m, None, 0, variance_m2)
    combined.phase_m = share * (first.phase_m or 0.0) + (1 - share) * (second.phase_m or 0.0)
    return combined, share**2 + (1 - share) ** 2
