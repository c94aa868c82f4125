"""Cycle slips that the measurements themselves show: lock flags, gaps, and combinations of two bands."""

from array import array

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST

_GEOMETRY_FREE_M = 0.04
_IONOSPHERE_RATE_MPS = 0.003
_WIDE_LANE_SIGMAS = 5.0
_WIDE_LANE_MEMORY = 50
_BLOCKAGE_S = 10.0  # two bands can vouch for an ambiguity over this long; one band, over a missed epoch
_EPOCHS_MISSED = 2.5
_FORGET_S = 300.0
_TIME, _SIGNATURE, _GEOMETRY_FREE, _WIDE_LANE, _COUNT = range(5)


class Carrier:
    """Code and phase of one signal, in metres. The phase is None where there is none."""

    bias_m = 0.0  # the sigma of what the satellite's code bias may still have in it

    def __init__(
        self,
        signal: str,
        frequency_hz: float,
        code_m: float,
        phase_m: "float | None",
        lock: int,
        variance_m2: float,
    ) -> None:
        self.signal = signal
        self.frequency_hz = frequency_hz
        self.wavelength_m = LIGHT_SPEED_MPS / frequency_hz
        self.code_m = code_m
        self.phase_m = phase_m
        self.lock = lock
        self.variance_m2 = variance_m2  # of the code


class SlipDetector:
    def __init__(self) -> None:
        self._tracks: dict[str, array[float]] = {}
        self._time_s = self._swept_s = -1e9
        self._interval_s = 1e9

    def begin_epoch(self, time_s: float) -> None:
        """The usual interval falls at once and rises slowly, so that an outage stands out."""
        self._interval_s = min(abs(time_s - self._time_s), 1.5 * self._interval_s + 0.01, 1e3)
        self._time_s, tracks = time_s, self._tracks
        if abs(time_s - self._swept_s) > _FORGET_S:
            self._swept_s = time_s
            for satellite in [name for name in tracks if abs(time_s - tracks[name][_TIME]) > _FORGET_S]:
                del tracks[satellite]

    def has_slipped(self, satellite: str, carriers: "list[Carrier]") -> bool:
        """`carriers` all have phase. A half-cycle flag is no slip until it changes."""
        signature, has_lost_lock = 0, False
        for each in carriers:
            name = each.signal.encode()  # to index the text would cost a board ten times as much
            signature = (
                signature * 263 + name[0] * 131 + name[-1] * 4 + (each.lock & HALF_CYCLE_UNKNOWN)
            ) % 1000003
            has_lost_lock = has_lost_lock or bool(each.lock & LOCK_LOST)
        now, before = array("d", (self._time_s, signature, 0.0, 0.0, 1.0)), self._tracks.get(satellite)
        self._tracks[satellite] = now
        wide_lane_sigma_m = _combine(carriers[0], carriers[1], now) if len(carriers) > 1 else 0.0
        if before is None or has_lost_lock or before[_SIGNATURE] != signature:
            return True
        gap_s = abs(self._time_s - before[_TIME])
        if gap_s > _FORGET_S or gap_s > max(
            _EPOCHS_MISSED * self._interval_s, _BLOCKAGE_S if len(carriers) > 1 else 0.0
        ):
            return True
        if (
            abs(now[_GEOMETRY_FREE] - before[_GEOMETRY_FREE])
            > _GEOMETRY_FREE_M + _IONOSPHERE_RATE_MPS * gap_s
        ):
            return True
        strayed_m = now[_WIDE_LANE] - before[_WIDE_LANE]
        if abs(strayed_m) > _WIDE_LANE_SIGMAS * wide_lane_sigma_m:
            return True
        now[_COUNT] = min(before[_COUNT] + 1, _WIDE_LANE_MEMORY)
        now[_WIDE_LANE] = before[_WIDE_LANE] + strayed_m / now[_COUNT]
        return False


def _combine(first: Carrier, second: Carrier, track: "array[float]") -> float:
    """Fill in the geometry-free and Melbourne-Wubbena combinations, and return the latter's noise."""
    one_hz = first.frequency_hz
    other_hz = second.frequency_hz
    one_m = first.phase_m or 0.0
    other_m = second.phase_m or 0.0
    narrow_code_m = (one_hz * first.code_m + other_hz * second.code_m) / (one_hz + other_hz)
    track[_GEOMETRY_FREE] = one_m - other_m
    track[_WIDE_LANE] = (one_hz * one_m - other_hz * other_m) / (one_hz - other_hz) - narrow_code_m
    return float((first.variance_m2 + second.variance_m2) ** 0.5) * 0.7
