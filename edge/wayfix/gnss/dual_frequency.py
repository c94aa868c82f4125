"""The ionosphere as a second frequency measures it, smoothed by phase where there is phase."""

from array import array

from wayfix.arrays import Array, vector
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss import noise
from wayfix.gnss.groups import BDS2, BDS3, GALILEO, GLONASS, GPS
from wayfix.gnss.selection import Selection
from wayfix.gnss.signals import L1_HZ, band_of, frequency_hz
from wayfix.records import LOCK_LOST
from wayfix.signal_table import SignalTable

# By group: the second bands in order of choice, and how well the satellites' delay on each is known (m).
# The legacy messages say nothing of GPS L5, GLONASS L2, or BDS-3's B2a and B2b.
SECOND_BANDS = {
    GPS: (("2", 0.3), ("5", 1.5)),
    GLONASS: (("2", 2.0),),
    GALILEO: (("7", 0.15), ("5", 0.15)),
    BDS2: (("6", 0.4), ("7", 0.4)),
    BDS3: (("6", 0.4), ("5", 3.0), ("7", 3.0)),
}

_MULTIPATH_TIME_S = 30.0
_WALK_M = 0.05  # per root second, without phase
_WALK_WITH_PHASE_M = 0.005
_FASTEST_CHANGE_MPS = 0.01
_PHASE_NOISE_M = 0.08
_LARGEST_M = 300.0  # the receiver's own bias between the bands is in it
_OUTLIER_RATIO = 4.0
_FORGET_S = 120.0
_TIME, _BAND, _DELAY, _VARIANCE, _PHASE = range(5)


def _pairs(selection: Selection) -> "list[tuple[int, int, int, array[float]]]":
    """Each satellite that has a second signal: its index, its two rows, and the terms of that pair."""
    pairs, bands = [], {}
    for group in selection.seen_groups:
        members = [at for at, its in enumerate(selection.groups) if its == group]
        band, bias_sigma_m = bands[group], _ = _second_band(selection, group, members)
        for at in members:
            first, second, orbit = selection.firsts[at], selection.on_band(at, band), selection.orbits[at]
            if second is not None:
                first_band = band_of(selection.signals[first])
                first_hz = frequency_hz(orbit.system, first_band, orbit.channel) or L1_HZ
                second_hz = frequency_hz(orbit.system, band, orbit.channel) or L1_HZ
                gain = 1 / ((L1_HZ / second_hz) ** 2 - (L1_HZ / first_hz) ** 2)
                satellite_m, per_hz = (
                    orbit.group_delay_m(band) - orbit.group_delay_m(first_band),
                    LIGHT_SPEED_MPS * gain,
                )
                terms = (
                    gain,
                    satellite_m,
                    per_hz / first_hz,
                    per_hz / second_hz,
                    (bias_sigma_m * gain) ** 2,
                    ord(band),
                )
                pairs.append((at, first, second, array("d", terms)))
    selection.kept["second bands"] = bands
    return pairs


def _second_band(selection: Selection, group: int, members: "list[int]") -> "tuple[str, float]":
    """The first band that most satellites have. A group shares one, as each has its receiver bias."""
    for band, bias_sigma_m in SECOND_BANDS[group]:
        if 2 * sum(1 for at in members if selection.on_band(at, band) is not None) > len(members):
            return band, bias_sigma_m
    return SECOND_BANDS[group][0]


class MeasuredIonosphere:
    def __init__(self, is_smoothed: bool) -> None:
        self._is_smoothed = is_smoothed
        self._tracks: dict[str, array[float]] = {}

    def measure(
        self, table: SignalTable, selection: Selection, time_s: float
    ) -> "tuple[Array, Array] | None":
        """Slant delays at GPS L1 plus the receiver's bias, and their weights: 0 where there is none."""
        if "pairs" not in selection.kept:
            selection.kept["pairs"], tracks = _pairs(selection), self._tracks
            for satellite in [name for name in tracks if abs(time_s - tracks[name][_TIME]) > _FORGET_S]:
                del tracks[satellite]
        if not selection.kept["pairs"]:
            return None
        (delays_m, delay_array), (weights, weight_array) = (
            vector(len(selection.orbits)),
            vector(len(selection.orbits)),
        )
        codes_m, phases, tracking_m2 = table.codes_m, table.phases_cycles, noise.tracking_variances_m2(table)
        for at, first, second, (gain, satellite_m, first_m, second_m, bias_m2, band) in selection.kept[
            "pairs"
        ]:
            delay_m = (codes_m[second] - codes_m[first] - satellite_m) * gain
            if not abs(delay_m) < _LARGEST_M:
                continue
            variance_m2 = (tracking_m2[first] + tracking_m2[second]) * gain * gain
            if self._is_smoothed:
                is_locked = (
                    phases[first]
                    and phases[second]
                    and not (table.locks[first] | table.locks[second]) & LOCK_LOST
                )
                phase_m = phases[first] * first_m - phases[second] * second_m if is_locked else 0.0
                now = array("d", (time_s, band, delay_m, variance_m2, phase_m))
                _blend(self._tracks.get(selection.satellites[at]), now)
                self._tracks[selection.satellites[at]] = now
                delay_m, variance_m2 = now[_DELAY], now[_VARIANCE]
            delays_m[at], weights[at] = delay_m, 1 / (variance_m2 + bias_m2)
        return delay_array, weight_array


def _blend(before: "array[float] | None", now: "array[float]") -> None:
    """One step of a scalar Kalman filter, into `now`."""
    if (
        before is None
        or before[_BAND] != now[_BAND]
        or not 0 < now[_TIME] - before[_TIME] <= _FORGET_S + _MULTIPATH_TIME_S
    ):
        return
    span_s, change_m = now[_TIME] - before[_TIME], now[_PHASE] - before[_PHASE]
    is_locked = (
        now[_PHASE] and before[_PHASE] and abs(change_m) < _PHASE_NOISE_M + _FASTEST_CHANGE_MPS * span_s
    )
    predicted_m = before[_DELAY] + (change_m if is_locked else 0.0)
    predicted_m2 = before[_VARIANCE] + (_WALK_WITH_PHASE_M if is_locked else _WALK_M) ** 2 * span_s
    innovation_m = now[_DELAY] - predicted_m
    measured_m2 = max(now[_VARIANCE], (innovation_m / _OUTLIER_RATIO) ** 2) * max(
        _MULTIPATH_TIME_S / span_s, 1.0
    )
    share = predicted_m2 / (predicted_m2 + measured_m2)
    now[_DELAY], now[_VARIANCE] = predicted_m + share * innovation_m, (1 - share) * predicted_m2
