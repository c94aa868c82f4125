"""Differences between the rover's and a base station's measurements, less what their places explain."""

import math

from wayfix.geodesy.earth import offset_ned, to_geodetic
from wayfix.geodesy.rotations import norm
from wayfix.gnss import noise, selection
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.gnss.sky import Sky
from wayfix.gnss.slips import Carrier
from wayfix.records import LOCK_LOST, BaseEpoch, Epoch, Observation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

OLDEST_S = 35.0
_BANDS = {"G": "125", "J": "125", "E": "1756", "C": "21765", "R": "12"}
_DRIFT_MPS = 0.0015  # of the satellite's clock and the atmosphere, while the base's epoch ages
_ATMOSPHERE_PER_M = 1.5e-6
_PHASE_M = 0.0025  # between two receivers, at the zenith
_PHASE_PER_CODE = 0.002


class Difference:
    """One satellite. Each carrier's code and phase are rover less base; `signal_sets` names its set."""

    def __init__(self, satellite: str, away_ned: "Vector", shared_m2: float) -> None:
        self.satellite = satellite
        self.away_ned = away_ned
        self.sin_elevation = max(away_ned[2], 0.05)
        self.shared_m2 = shared_m2 / self.sin_elevation  # what the two receivers do not have in common
        self.carriers: list[Carrier] = []
        self.signal_sets: list[str] = []

    def phase_variance_m2(self, carrier: Carrier, code_noise: float = 1.0) -> float:
        """`code_noise` is how noisy these receivers' code has proved: their phase follows it, if less."""
        low_m2 = _PHASE_M**2 * 0.5 * (1 + 1 / self.sin_elevation**2)
        return (low_m2 + _PHASE_PER_CODE**2 * carrier.variance_m2) * math.sqrt(code_noise) + self.shared_m2


class BaseStation:
    def __init__(self, sky: Sky, bands: int) -> None:
        self._sky, self._bands = sky, bands
        self.epoch: BaseEpoch | None = None
        self._lost: set[str] = set()  # signals that lost lock since the last epoch that was used

    def add(self, epoch: BaseEpoch) -> bool:
        """True if it is another station than before, or the same one elsewhere."""
        before, self.epoch = self.epoch, epoch
        for observation in epoch.observations:
            if observation.lock & LOCK_LOST:
                self._lost.add(observation.satellite + observation.signal)
        return before is not None and (before.position_ecef_m, before.receiver) != (
            epoch.position_ecef_m,
            epoch.receiver,
        )

    def differences(self, rover: Linearisation) -> "list[Difference]":
        """Highest satellite first. Each side is modelled at its own time, from the same ephemeris."""
        epoch = self.epoch
        if (
            epoch is None
            or abs(rover.ranges.time_s - epoch.time_s) > OLDEST_S
            or not 6e6 < norm(epoch.position_ecef_m) < 7e6
        ):
            return []
        ranges = self._sky.observe(Epoch(epoch.time_s, epoch.observations))
        if ranges is None:
            return []
        base = Linearisation(ranges, to_geodetic(epoch.position_ecef_m))
        apart_m = _ATMOSPHERE_PER_M * norm(offset_ned(base.place, rover.place))
        shared_m2 = apart_m**2 + (_DRIFT_MPS * (rover.ranges.time_s - epoch.time_s)) ** 2
        at_base = dict(zip(ranges.satellites, zip(base.predicted_m(), ranges.observations)))
        found, directions, is_above = [], rover.design[:, :3].tolist(), rover.is_above_mask.tolist()
        for row, predicted_m in enumerate(rover.predicted_m()):
            satellite = rover.ranges.satellites[row]
            if is_above[row] and satellite in at_base:
                north, east, down = directions[row]
                difference = Difference(satellite, (north, east, down), shared_m2)
                self._fill(difference, rover, row, at_base[satellite][1], predicted_m - at_base[satellite][0])
                found.append(difference)
        self._lost.clear()
        return sorted(
            (each for each in found if each.carriers), key=lambda each: (-each.sin_elevation, each.satellite)
        )

    def _fill(
        self,
        difference: Difference,
        rover: Linearisation,
        row: int,
        theirs: "list[Observation]",
        predicted_m: float,
    ) -> None:
        satellite, orbit = difference.satellite, rover.ranges.orbits[row]
        # Makers differ by fractions of a cycle on QZSS, and by a half on BeiDou's GEO satellites.
        group = (
            "QZSS"
            if orbit.system == "J"
            else GROUP_NAMES[rover.ranges.group_list[row]] + (" GEO" if orbit.is_geo else "")
        )
        for band in _BANDS[orbit.system]:
            ours, other = selection.best_pair(rover.ranges.observations[row], theirs, band)
            if ours and other and len(difference.carriers) < self._bands:
                variance_m2 = noise.tracking_variance_m2(ours.cn0_dbhz) + noise.tracking_variance_m2(
                    other.cn0_dbhz
                )
                carrier = Carrier(
                    ours.signal,
                    frequency_hz(orbit.system, band, orbit.channel) or L1_HZ,
                    (ours.code_m or 0.0) - (other.code_m or 0.0) - predicted_m,
                    ours.phase_cycles - other.phase_cycles or 1e-9
                    if ours.phase_cycles and other.phase_cycles
                    else None,
                    ours.lock
                    | (other.lock & ~LOCK_LOST)
                    | (LOCK_LOST if satellite + other.signal in self._lost else 0),
                    variance_m2 * (0.5 + 0.5 / math.sqrt(difference.sin_elevation) ** 3),
                )
                if carrier.phase_m is not None:
                    carrier.phase_m -= predicted_m
                difference.carriers.append(carrier)
                difference.signal_sets.append(f"{group} {ours.signal}/{other.signal}")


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
