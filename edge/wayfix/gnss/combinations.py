"""A satellite's code and phase less the precise model: band by band, or free of the ionosphere."""

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss import noise
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.signals import L1_HZ, frequency_hz, joined
from wayfix.gnss.slips import Carrier

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.gnss.precise.model import Prediction

_OTHER_BANDS = {"G": ("2", "5"), "J": ("2", "5"), "E": ("5", "7"), "C": ("6", "5", "7"), "R": ("2",)}


def choose_bands(
    ranges: Ranges, system: str, clock_bands: "tuple[str, str]", members: "list[int]"
) -> "list[str]":
    """The clocks' pair, if most satellites have it. A group shares one, as each has its receiver bias."""
    chosen, on_band, phases = [], ranges.selection.on_band, ranges.table.phases_cycles
    for own, others in zip(clock_bands, (("2", "1") if system == "C" else ("1",), _OTHER_BANDS[system])):
        for band in (own,) + others:
            rows = [on_band(at, band) for at in members]
            if 2 * len([row for row in rows if row is not None and phases[row]]) > len(members):
                chosen.append(band)
                break
        if not chosen:
            break
    return chosen


def residuals(prediction: "Prediction", ranges: Ranges, at: int, bands: "list[str]") -> "list[Carrier]":
    """One satellite's, for each band as far as the bands have phase. The ionosphere is still in them."""
    carriers, table, orbit = [], ranges.table, ranges.orbits[at]
    for band in bands:
        row = ranges.selection.on_band(at, band)
        if row is None or not table.phases_cycles[row]:
            break
        modelled_m, signal = prediction.range_m + prediction.antenna_m(band), table.signals[row]
        (bias_m, bias_sigma_m), variance_m2 = (
            prediction.code_bias(signal),
            noise.tracking_variances_m2(table)[row],
        )
        carrier_hz = frequency_hz(orbit.system, band, orbit.channel) or L1_HZ
        phase_m = (table.phases_cycles[row] - prediction.windup_cycles) * (
            LIGHT_SPEED_MPS / carrier_hz
        ) - modelled_m
        code_m = table.codes_m[row] - modelled_m - (bias_m or 0.0)
        carriers.append(Carrier(signal, carrier_hz, code_m, phase_m, table.locks[row], variance_m2))
        carriers[-1].bias_m = bias_sigma_m
    return carriers


def ionosphere_free(first: Carrier, second: Carrier) -> "tuple[Carrier, float]":
    """The combination, and how many times one band's variance it has."""
    share = first.frequency_hz**2 / (first.frequency_hz**2 - second.frequency_hz**2)
    code_m = share * first.code_m + (1 - share) * second.code_m
    variance_m2 = share**2 * first.variance_m2 + (1 - share) ** 2 * second.variance_m2
    phase_m = share * (first.phase_m or 0.0) + (1 - share) * (second.phase_m or 0.0)
    combined = Carrier(
        joined(first.signal, "+", second.signal), first.frequency_hz, code_m, phase_m, 0, variance_m2
    )
    if first.bias_m or second.bias_m:
        combined.bias_m = ((share * first.bias_m) ** 2 + ((1 - share) * second.bias_m) ** 2) ** 0.5
    return combined, share**2 + (1 - share) ** 2
