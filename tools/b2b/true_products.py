"""The simulated drive's own orbits, clocks and biases, as the records of flawless precise products."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.polynomial.polynomial import polyfit

from tools.b2b import phase_centres
from tools.b2b.final_products import START_S, FinalOrbits, code_biases_m
from tools.b2b.town import TownDrive
from wayfix.corrections import CodeBiases, PhaseBiases, ProductPiece, SatelliteAntenna
from wayfix.records import Correction, Epoch, KeplerEphemeris, Record
from wayfix_sim.simulate.propagation import LIGHT_MPS
from wayfix_sim.simulate.signals import group_delay_s

_SIGNALS = {"G": ("1C", "2L"), "C": ("2I", "6I")}
_SPAN_S = 100.0  # the true clocks bend only at multiples of 300 s
_SHARES = np.linspace(0, 1, 6)


def with_products(
    drive: TownDrive,
    records: Iterable[Record],
    phase_biases: bool = False,
    new_day_s: float = math.inf,
    step_m: float = 0.0,
) -> Iterator[Record]:
    """In place of any corrections. From `new_day_s` on, each clock is off by a multiple of `step_m`."""
    orbits, done = FinalOrbits(drive.data), set[tuple[float, str]]()
    for name, offset_m in phase_centres.offsets_m(drive.data).items():
        yield SatelliteAntenna(name, "", dict.fromkeys("126", (tuple(offset_m), 1.0, (0.0,))))
    yield from _code_biases(drive)
    for record in records:
        for each, time_s in _observed(record):
            start_s, name = (time_s - START_S) // _SPAN_S * _SPAN_S, each
            if (start_s, name) not in done:
                done.add((start_s, name))
                positions_m, _, clocks_m, _ = orbits.at([name] * 6, start_s + _SPAN_S * _SHARES)
                arc = int(start_s >= new_day_s)
                datum_m = arc * step_m * (int(name[1:]) % 5 - 1)
                terms_m, bands = (
                    tuple(polyfit(_SHARES, positions_m, 5).ravel().tolist()),
                    {"G": "12", "C": "26"}[name[0]],
                )
                clocks = tuple((clocks_m + datum_m).tolist())
                yield ProductPiece(name, START_S + start_s, _SPAN_S, terms_m, clocks, 0.02, bands, arc)
                if phase_biases:
                    bias_m = datum_m - _beidou_clock_m(drive, name)
                    yield PhaseBiases("products", name, START_S, dict.fromkeys(_SIGNALS[name[0]], bias_m))
        if not isinstance(record, Correction):
            yield record


def _observed(record: Record) -> list[tuple[str, float]]:
    return (
        [(each.satellite, record.time_s) for each in record.observations] if isinstance(record, Epoch) else []
    )


def _beidou_clock_m(drive: TownDrive, satellite: str) -> float:
    """What the truth adds to CODE's clock, as the simulated receiver adds group delays against B3I."""
    if satellite[0] != "C":
        return 0.0
    first = next(each for each in _ephemerides(drive) if each.satellite == satellite)
    return phase_centres.B1I_SHARE * LIGHT_MPS * group_delay_s(first, "2I")


def _ephemerides(drive: TownDrive) -> Iterator[KeplerEphemeris]:
    return (each for each in drive.navigation() if isinstance(each, KeplerEphemeris))


def _code_biases(drive: TownDrive) -> Iterator[CodeBiases]:
    told_m = code_biases_m(drive.data)
    for each in _ephemerides(drive):
        signals = _SIGNALS[each.satellite[0]]
        delays_m = np.array([LIGHT_MPS * group_delay_s(each, signal) for signal in signals])
        delays_m -= phase_centres.B1I_SHARE * delays_m[0] * (each.satellite[0] == "C")
        delays_m += [told_m.get((each.satellite, signal), 0.0) for signal in signals]
        yield CodeBiases(
            "products", each.satellite, START_S, dict(zip(signals, delays_m.tolist(), strict=True))
        )
