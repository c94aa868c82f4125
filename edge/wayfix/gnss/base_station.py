"""Differences between the rover's and a base station's measurements, less what their places explain."""

import math

from wayfix.geodesy.earth import LIGHT_SPEED_MPS, offset_ned, to_geodetic
from wayfix.geodesy.rotations import norm
from wayfix.gnss import noise
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.selection import Selection, best_on_band
from wayfix.gnss.signals import L1_HZ, frequency_hz, joined, system_of
from wayfix.gnss.sky import Sky
from wayfix.gnss.slips import Carrier
from wayfix.records import LOCK_LOST, BaseEpoch
from wayfix.signal_table import SignalTable, table_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from wayfix.geodesy.rotations import Vector

    Signals = list[tuple[int, int, float, str]]  # the rover's row, the base's, the frequency, the signal set
    Pair = tuple[int, int, Signals]  # a satellite's index at the rover and at the base

OLDEST_S = 35.0
_BANDS = {system: tuple(bands) for system, bands in zip("GJECR", ("125", "125", "1756", "21765", "12"))}
_DRIFT_MPS = 0.0015  # of the satellite's clock and the atmosphere, while the base's epoch ages
_ATMOSPHERE_PER_M = 1.5e-6
# From the first distance on the atmosphere has states, and little is left. The second ends that again.
FAR_M, _NEAR_AGAIN_M, _LEFT_PER_M = 8000.0, 7000.0, 0.05e-6
_PHASE_M2 = 0.0025**2 / 2  # half the variance between two receivers, at the zenith
_PHASE_PER_CODE2 = 0.002**2


class Difference:
    """One satellite. Each carrier's code and phase are rover less base; `signal_sets` names its set."""

    channel = 0  # GLONASS's

    def __init__(self, satellite: str, away_ned: "Vector", shared_m2: float) -> None:
        self.satellite, self.is_glonass = satellite, system_of(satellite) == "R"
        self.away_ned = away_ned
        self.sin_elevation = max(away_ned[2], 0.05)
        self.shared_m2 = shared_m2 / self.sin_elevation  # what the two receivers do not have in common
        self._low_m2 = _PHASE_M2 + _PHASE_M2 / (self.sin_elevation * self.sin_elevation)
        self.carriers: list[Carrier] = []
        self.signal_sets: list[str] = []

    def phase_variance_m2(self, carrier: Carrier, code_noise: float = 1.0) -> float:
        """`code_noise` is how noisy these receivers' code has proved: their phase follows it, if less."""
        return (self._low_m2 + _PHASE_PER_CODE2 * carrier.variance_m2) * math.sqrt(
            code_noise
        ) + self.shared_m2


class BaseStation:
    def __init__(self, sky: Sky, bands: int) -> None:
        self._sky, self._bands = sky, bands
        self.epoch: BaseEpoch | None = None
        self.far_ned_m: Vector | None = None  # from the base to the rover, if that is far
        self.apart_m = 0.0  # what the atmosphere leaves at the zenith, beyond any states for it
        self._lost: set[tuple[str, str]] = set()  # signals that lost lock since the last epoch that was used
        self._pairs: tuple[Selection | None, Selection | None, list[Pair]] = None, None, []

    def add(self, epoch: BaseEpoch) -> bool:
        """True if it is another station than before, or the same one elsewhere."""
        before, table = self.epoch, table_of(epoch.observations)
        self.epoch = BaseEpoch(epoch.time_s, table.observations, epoch.position_ecef_m, epoch.receiver)
        self._lost.update(table.lost_locks())
        return before is not None and (before.position_ecef_m, before.receiver) != (
            epoch.position_ecef_m,
            epoch.receiver,
        )

    def _usable(self, time_s: float) -> "BaseEpoch | None":
        epoch = self.epoch
        is_usable = (
            epoch and abs(time_s - epoch.time_s) <= OLDEST_S and 6e6 < norm(epoch.position_ecef_m) < 7e6
        )
        return epoch if is_usable else None

    def prepare(self, time_s: float) -> "Iterable[None]":
        """The orbit fits that `differences` would need, a few at a time."""
        epoch = self._usable(time_s)
        return self._sky.prepare(epoch) if epoch else ()

    def differences(self, rover: Linearisation) -> "list[Difference]":
        """Highest satellite first. Each side is modelled at its own time, from the same ephemeris."""
        epoch = self._usable(rover.ranges.time_s)
        ranges = self._sky.observe(epoch) if epoch else None
        if epoch is None or ranges is None:
            return []
        base = Linearisation(ranges, to_geodetic(epoch.position_ecef_m))
        baseline_m = offset_ned(base.place, rover.place)
        self.far_ned_m = (
            baseline_m if norm(baseline_m) > (_NEAR_AGAIN_M if self.far_ned_m else FAR_M) else None
        )
        self.apart_m = (_LEFT_PER_M if self.far_ned_m else _ATMOSPHERE_PER_M) * norm(baseline_m)
        shared_m2 = self.apart_m**2 + (_DRIFT_MPS * (rover.ranges.time_s - epoch.time_s)) ** 2
        if self._pairs[0] is not rover.ranges.selection or self._pairs[1] is not ranges.selection:
            ours, theirs = rover.ranges.selection, ranges.selection
            self._pairs = ours, theirs, _pair_up(ours, theirs, self._bands)
        at_rover_m, at_base_m, found = rover.predicted_m(), base.predicted_m(), []
        (north, east, down), is_above = rover.away_ned.tolist(), rover.is_above_mask.tolist()
        for at, at_base, signals in self._pairs[2]:
            if is_above[at]:
                each = Difference(rover.ranges.satellites[at], (north[at], east[at], down[at]), shared_m2)
                self._fill(
                    each, rover.ranges.table, ranges.table, signals, at_rover_m[at] - at_base_m[at_base]
                )
                if each.is_glonass:
                    each.channel = rover.ranges.orbits[at].channel or 0
                found.append(each)
        self._lost.clear()
        order = sorted([(-each.sin_elevation, at) for at, each in enumerate(found)])
        return [found[at] for _, at in order]

    def _fill(
        self,
        difference: Difference,
        ours: SignalTable,
        theirs: SignalTable,
        signals: "Signals",
        predicted_m: float,
    ) -> None:
        our_m2, their_m2 = noise.tracking_variances_m2(ours), noise.tracking_variances_m2(theirs)
        lowness = 0.5 + 0.5 / (difference.sin_elevation * math.sqrt(difference.sin_elevation))
        for row, other, carrier_hz, signal_set in signals:
            our_cycles, their_cycles, phase_m = ours.phases_cycles[row], theirs.phases_cycles[other], None
            if our_cycles and their_cycles:
                phase_m = (our_cycles - their_cycles) * (LIGHT_SPEED_MPS / carrier_hz) - predicted_m
            lock = ours.locks[row] | (theirs.locks[other] & ~LOCK_LOST)
            if self._lost and (difference.satellite, theirs.signals[other]) in self._lost:
                lock |= LOCK_LOST
            code_m = ours.codes_m[row] - theirs.codes_m[other] - predicted_m
            variance_m2 = (our_m2[row] + their_m2[other]) * lowness
            difference.carriers.append(
                Carrier(ours.signals[row], carrier_hz, code_m, phase_m, lock, variance_m2)
            )
            difference.signal_sets.append(signal_set)


def _pair_up(ours: Selection, theirs: Selection, most_bands: int) -> "list[Pair]":
    """The satellites and signals that two receivers have in common."""
    pairs, at_base = [], {name: at for at, name in enumerate(theirs.satellites)}
    for at, satellite in enumerate(ours.satellites):
        orbit = ours.orbits[at]
        signals: Signals = []
        # Makers differ by fractions of a cycle on QZSS, and by a half on BeiDou's GEO satellites.
        group = "QZSS" if orbit.system == "J" else GROUP_NAMES[ours.groups[at]]
        for band in _BANDS[orbit.system] if satellite in at_base else ():
            row, other = _best_pair(ours, at, theirs, at_base[satellite], band)
            # B1C is too close to B1I to be a second band.
            if row is not None and other is not None and not (band == "1" and signals):
                name = joined(
                    group, " GEO " if orbit.is_geo else " ", ours.signals[row], "/", theirs.signals[other]
                )
                signals.append((row, other, frequency_hz(orbit.system, band, orbit.channel) or L1_HZ, name))
                if len(signals) == most_bands:
                    break
        if signals:
            pairs.append((at, at_base[satellite], signals))
    return pairs


def _best_pair(
    ours: Selection, at: int, theirs: Selection, at_base: int, band: str
) -> "tuple[int | None, int | None]":
    """Two receivers' rows on a band: of the same signal, if they have one in common."""
    names = [theirs.signals[row] for row in theirs.rows[at_base]]
    shared = best_on_band(ours.signals, [row for row in ours.rows[at] if ours.signals[row] in names], band)
    if shared is not None:
        return shared, theirs.rows[at_base][names.index(ours.signals[shared])]
    return ours.on_band(at, band), theirs.on_band(at_base, band)


def relinearise(differences: "list[Difference]", before: Linearisation, after: Linearisation) -> None:
    """Model the rover at a better place: the troposphere follows its height."""
    changes_m = {
        name: after_m - before_m
        for name, before_m, after_m in zip(after.ranges.satellites, before.predicted_m(), after.predicted_m())
    }
    for each in differences:
        for carrier in each.carriers:
            carrier.code_m -= changes_m[each.satellite]
            if carrier.phase_m is not None:
                carrier.phase_m -= changes_m[each.satellite]
