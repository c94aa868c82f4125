"""Cuts orbit and clock files into `ProductPiece`s. Each is a solution apart, never fitted across."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from wayfix.arrays import Array
from wayfix.corrections import ProductPiece
from wayfix.gnss.precise.services import USUAL_BANDS
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.clock_rinex import ClockRinex
from wayfix_sim.formats.products.source import Samples
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.source import Reading, Source, names_of
from wayfix_sim.times import describe_span, describe_time

SPAN_S = 300.0  # a quintic over it is right to a hundredth of a millimetre

_DEGREE = 9
_FITTED_S = 4500.0  # dense orbits are fitted over this, so that their rounding does not blow up at the ends
# Chebyshev nodes as shares of a span, and what turns the positions at them into a quintic's terms.
_SHARES = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
_TO_POWERS = np.linalg.inv(np.vander(_SHARES, increasing=True))

_PRODUCT_SIGMA_M = {"G": 0.01, "E": 0.01, "R": 0.02, "C": 0.02, "J": 0.03}
_GEOSTATIONARY_SIGMA_M = 0.1  # a fixed view gives no hold on the orbit
_BETWEEN_300_S_M = {"G": 0.03, "E": 0.007, "R": 0.06, "C": 0.012, "J": 0.012}  # a clock's usual wander
_DENSE_CLOCKS_S = 30.0  # between such samples, the wander is no more than a phase's noise
_ROUGHNESS_S, _FEWEST_BENDS = 3600.0, 4  # a sparse clock's own wander is measured this far to either side
_LEAST_WANDER_M = 0.003
_END_WANDER_S = 600.0
_ERROR_PER_DEPARTURE = 0.2  # 0.12 was measured on five-minute orbits, cut short and thinned out to fifteen
_LONGEST_CLOCK_GAP_S = 300.0
_FINEST_CLOCK_STEP_S = 1.0
_GEOSTATIONARY_MPS = 300.0  # over the ground; an inclined orbit of that height moves at over 1 km/s


class _Shelf:
    """Files of one kind in order of time. Only the one in use is held."""

    def __init__(self, files: Sequence[Sp3 | ClockRinex], reading: Reading) -> None:
        self.readings: dict[Source, Reading] = {}
        self._files, self._reading = sorted(files, key=lambda each: each.first_s), reading
        self._index = -1
        self._samples: Samples | None = None

    def at(self, start_s: float) -> tuple[int, Samples] | None:
        """The latest file begun, if it reaches the span's end. A day's may stop an interval short."""
        index = sum(file.first_s <= start_s for file in self._files) - 1
        if index < 0:
            return None
        if index != self._index or self._samples is None:
            file = self._files[index]
            self.readings[file] = self._reading.fresh()
            self._index, self._samples = index, file.read(self.readings[file])
        samples = self._samples
        is_within = samples.times_s[0] <= start_s <= samples.times_s[-1] + samples.interval_s - SPAN_S
        return (index, samples) if is_within else None

    def span(self) -> str:
        if self._samples is None:
            return "from " + describe_time(self._files[0].first_s)
        last = self._samples if self._index == len(self._files) - 1 else self._files[-1].read(Reading())
        return describe_span(self._files[0].first_s, last.times_s[-1])


class Pieces:
    def __init__(self, orbits: list[Sp3], clocks: list[ClockRinex], reading: Reading) -> None:
        self.bands = dict(USUAL_BANDS)
        self._orbits, self._clocks = _Shelf(orbits, reading), _Shelf(clocks, reading)

    @property
    def readings(self) -> dict[Source, Reading]:
        return self._orbits.readings | self._clocks.readings

    def span(self) -> str:
        return self._orbits.span()

    def check_length(self, start_s: float) -> None:
        """Raises InputError if the orbit file for this time is too short to interpolate."""
        found = self._orbits.at(start_s)
        if found and (count := len(found[1].times_s)) <= _DEGREE:
            cause = f"it has {count} epochs, and an orbit takes at least {_DEGREE + 1}; give a longer file"
            raise InputError(names_of(list(self._orbits.readings)), cause)

    def satellites(self, start_s: float) -> list[str]:
        found = self._orbits.at(start_s)
        return sorted(name for name in found[1].values if name[0] in USUAL_BANDS) if found else []

    def cut(self, start_s: float, satellites: Iterable[str], needs_clock: bool = True) -> list[ProductPiece]:
        """From a whole multiple of `SPAN_S`. Where no clock file reaches, the orbit file's clocks serve."""
        orbit_file = self._orbits.at(start_s)
        if orbit_file is None:
            return []
        clock_file = self._clocks.at(start_s)
        orbits, clocks = orbit_file[1], (clock_file or orbit_file)[1]
        arc = orbit_file[0] * 1000 + (clock_file[0] + 1 if clock_file else 0)  # changes with either file
        rows, fitter, checker = _orbit_fitter(orbits, start_s)
        sampler, pieces = _ClockSampler(clocks, start_s), []
        for name in satellites:
            if name not in orbits.values or name[0] not in USUAL_BANDS or fitter is None:
                continue
            terms_m = fitter @ orbits.values[name][rows, :3]
            clocks_m, gap_s = sampler.sample(name)
            if math.isnan(terms_m[0, 0]) or (needs_clock and math.isnan(clocks_m[0])):
                continue
            is_geostationary = abs(terms_m[1]).max() < _GEOSTATIONARY_MPS * SPAN_S
            sigma_m = _GEOSTATIONARY_SIGMA_M if is_geostationary else _PRODUCT_SIGMA_M[name[0]]
            end_m = (
                0.0 if checker is None else _end_error_m(checker @ orbits.values[name][rows, :3], terms_m[0])
            )
            clock_m = sampler.wander_m(name, gap_s)
            sigma_m = math.hypot(sigma_m, end_m, clock_m)
            orbit_m = tuple(terms_m.ravel().tolist())
            piece = ProductPiece(name, start_s, SPAN_S, orbit_m, clocks_m, sigma_m, self.bands[name[0]], arc)
            sparse_m = clock_m if gap_s > _DENSE_CLOCKS_S else 0.0
            if math.hypot(sparse_m, end_m) > _LEAST_WANDER_M:
                # A random walk that is tied down at both ends of a gap forgets in a third of the gap.
                piece.wander_m = math.hypot(sparse_m, end_m)
                piece.wander_s = gap_s / 3 if sparse_m > end_m else _END_WANDER_S
            pieces.append(piece)
        return pieces


def _orbit_fitter(orbits: Samples, start_s: float) -> tuple[slice, Array | None, Array | None]:
    """The samples around a span, and the matrix that turns them into its polynomial.

    Near an end of the file, a second matrix gives how far a fit of one degree less is from it along the span.
    """
    count = min(max(_DEGREE + 1, round(_FITTED_S / orbits.interval_s) + 1), len(orbits.times_s))
    middle = int(np.searchsorted(orbits.times_s, start_s + SPAN_S / 2))
    first = min(max(middle - count // 2, 0), len(orbits.times_s) - count)
    rows = slice(first, first + count)
    times_s = orbits.times_s[rows] - start_s
    if count <= _DEGREE or np.diff(times_s).max() > 2.5 * orbits.interval_s:
        return rows, None, None
    centre_s, half_s = (times_s[-1] + times_s[0]) / 2, (times_s[-1] - times_s[0]) / 2
    known = np.vander((times_s - centre_s) / half_s, _DEGREE + 1)
    wanted = np.vander((_SHARES * SPAN_S - centre_s) / half_s, _DEGREE + 1)
    at_shares = wanted @ np.linalg.pinv(known)
    is_near_end = first != middle - count // 2
    checker = at_shares - wanted[:, 1:] @ np.linalg.pinv(known[:, 1:]) if is_near_end else None
    return rows, _TO_POWERS @ at_shares, checker


def _end_error_m(departures_m: Array, position_m: Array) -> float:
    """In a range, which sees all of the radial error and a seventh of the rest."""
    radial_m = departures_m @ position_m / np.linalg.norm(position_m)
    return _ERROR_PER_DEPARTURE * math.sqrt(np.mean(radial_m**2 + np.sum(departures_m**2, axis=1) / 49))


class _ClockSampler:
    """Clocks evenly over one span: straight lines between samples, and at most one interval past the last."""

    def __init__(self, clocks: Samples, start_s: float) -> None:
        self._clocks, self._interval_s = clocks, clocks.interval_s
        self._longest_s = max(_LONGEST_CLOCK_GAP_S, self._interval_s)
        steps = round(SPAN_S / max(self._interval_s, _FINEST_CLOCK_STEP_S))
        self._wanted_s = np.linspace(0.0, SPAN_S, max(steps, 1) + 1)
        around_s = [start_s - 2 * self._longest_s, start_s + SPAN_S + self._longest_s]
        self._rows = slice(*np.searchsorted(clocks.times_s, around_s))
        self._times_s = clocks.times_s[self._rows] - start_s
        self._exact = np.searchsorted(self._times_s, self._wanted_s).clip(0, max(len(self._times_s) - 1, 0))
        self._is_exact = len(self._times_s) > 0 and (self._times_s[self._exact] == self._wanted_s).all()
        self._end_s = clocks.times_s[-1] - start_s
        self._around = slice(
            *np.searchsorted(clocks.times_s, [start_s - _ROUGHNESS_S, start_s + _ROUGHNESS_S])
        )

    def wander_m(self, satellite: str, gap_s: float) -> float:
        """The rms of the clock about a straight line across such a gap."""
        usual_m, dense_m = (
            _BETWEEN_300_S_M[satellite[0]] * math.sqrt(span_s / 300) for span_s in (gap_s, _DENSE_CLOCKS_S)
        )
        if gap_s <= _DENSE_CLOCKS_S:
            return usual_m
        # The samples' second differences have 12 times that variance for a random walk, and 3.6 times for
        # white noise. GPS's clocks lie between.
        bends_m = np.diff(self._clocks.values[satellite][self._around, -1], 2)
        bends_m = bends_m[np.isfinite(bends_m)]
        if len(bends_m) < _FEWEST_BENDS:
            return usual_m
        return max(math.sqrt(np.mean(bends_m**2) / 7 * gap_s / self._interval_s), dense_m)

    def sample(self, satellite: str) -> tuple[tuple[float, ...], float]:
        """The clocks, NaN if they are not known, and the longest time between the samples behind them."""
        unknown = (math.nan, math.nan), 0.0
        if satellite not in self._clocks.values:
            return unknown
        values_m = self._clocks.values[satellite][self._rows, -1]
        if self._is_exact and not math.isnan(sum(exact_m := values_m[self._exact].tolist())):
            return tuple(exact_m), self._interval_s
        known = np.isfinite(values_m)
        times_s, values_m = self._times_s[known], values_m[known]
        if len(times_s) > 1 and self._end_s - self._interval_s <= times_s[-1] < SPAN_S:
            slope_mps = (values_m[-1] - values_m[0]) / (times_s[-1] - times_s[0])
            values_m = np.append(values_m, values_m[-1] + slope_mps * self._interval_s)
            times_s = np.append(times_s, times_s[-1] + self._interval_s)
        if not len(times_s) or times_s[0] > 0 or times_s[-1] < SPAN_S:
            return unknown
        gap_s = float(np.diff(times_s)[(times_s[1:] > 0) & (times_s[:-1] < SPAN_S)].max())
        if gap_s > self._longest_s:
            return unknown
        return tuple(np.interp(self._wanted_s, times_s, values_m).tolist()), gap_s
