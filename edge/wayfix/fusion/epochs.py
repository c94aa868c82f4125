"""One GNSS epoch of the filter: where to look from, when it truly was, then Doppler and code."""

import math

from wayfix.arrays import Array, np, total
from wayfix.fusion import restart
from wayfix.fusion.aids import code, doppler, satellites
from wayfix.fusion.isb_watch import IsbWatch
from wayfix.fusion.layout import POSITION
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.recovery import Dispute, Recovery
from wayfix.fusion.state import State
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss import single_point
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.robust import Fit
from wayfix.gnss.single_point import PointFix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from wayfix.fusion.carrier.ppp import PppFuser
    from wayfix.fusion.carrier.rtk import RtkFuser
    from wayfix.geodesy.rotations import Vector

_ROUGH_MEMORY_S = 20.0
_FLOOR_MEMORY_S = 300.0
_WORTH_LEARNING = 0.9  # of an epoch's information: those in between would only repeat it
_LINEAR_M = 50.0
_COASTABLE_S = 3.0
_POSITION_PATIENCE_S = 8.0
_VELOCITY_PATIENCE_S = 3.0
_CONVINCING_REDUNDANCY = 1.5


def _kept_share(fit: Fit) -> float:
    return float(total(fit.trust)) / fit.offered


def _follow(roughness: float, fit: Fit, interval_s: float) -> float:
    """Rises at once and falls slowly: reflections that agree with each other leave no trace in the fit."""
    if fit.redundancy < 0.5:
        return roughness
    return max(fit.roughness(), 1 + (roughness - 1) * math.exp(-interval_s / _ROUGH_MEMORY_S))


def _contradicts(held: Fit, free: "Fit | None") -> bool:
    """The satellites agree among themselves, and mostly not with the filter."""
    if free is None or free.redundancy < _CONVINCING_REDUNDANCY:
        return False
    return _kept_share(free) > max(0.8, _kept_share(held) + 0.25)


class EpochFuser:
    """`reach` brings the filter to a time if it can, and returns how far back that time then lies."""

    def __init__(
        self, state: State, recovery: Recovery, biases: RangeBiases, reach: "Callable[[float], float]"
    ) -> None:
        self._state, self._recovery, self.biases, self._reach = state, recovery, biases, reach
        self._watch = IsbWatch(state, biases)
        self.carrier: PppFuser | RtkFuser | None = None
        self.satellites = 0
        self._satellite_names: list[str] = []
        self._view: tuple[Array, ...] = ()
        self.codes_by_group = [0] * len(GROUP_NAMES)
        self.roughness = 1.0  # of the code lately: see `Fit.roughness`
        self._rate_roughness = 1.0
        self._aged_s = self.coded_s = self._learned_s = -1e9
        self._ionosphere_sigma_m = 2.0
        self._last_place: Vector | None = None
        self._wrong_place = Dispute(_POSITION_PATIENCE_S)
        self._wrong_velocity = Dispute(_VELOCITY_PATIENCE_S)

    def start_over(self) -> None:
        self.biases.start()
        self._aged_s, self._learned_s, self._last_place = -1e9, -1e9, None
        self.roughness = self._rate_roughness = self._ionosphere_sigma_m = 1.0
        if self.carrier:
            self.carrier.start_over()

    def sky_view(self) -> "list[list[str | float | None]]":
        """For each satellite of the last epoch: name, azimuth, elevation, C/N0, code residual and trust."""
        if not self._view:
            return []
        azimuth_rad, elevation_rad, cn0_dbhz, left_m, trust = self._view
        columns = (
            [angle_deg % 360 for angle_deg in np.degrees(azimuth_rad).tolist()],
            np.degrees(elevation_rad).tolist(),
            [each or None for each in cn0_dbhz.tolist()],
        )
        return list(map(list, zip(self._satellite_names, *columns, left_m.tolist(), trust.tolist())))

    def _prepare(self, ranges: Ranges) -> None:
        span_s = abs(ranges.time_s - self._aged_s)
        self._aged_s = ranges.time_s
        code.age_slow_error(self._state, span_s)
        self.biases.age(span_s, self._ionosphere_sigma_m)
        if self._watch.is_due(ranges.time_s, ranges, self.roughness):
            alone = self._solve(ranges, False)
            if alone:
                self._watch.check(alone.time_s, ranges, alone.fit)

    def _solve(self, ranges: Ranges, is_remembered: bool) -> "PointFix | None":
        values, information = self.biases.prior(is_remembered)
        point = single_point.solve(ranges, self._last_place, values, information)
        self._last_place = point.place if point else self._last_place
        return point

    def _tally(self, time_s: float, ranges: Ranges, fit: Fit) -> None:
        for group, count in enumerate(ranges.count_by_group(fit.trust)):
            self.codes_by_group[group] += count
        self.satellites = fit.used
        self._satellite_names, self._view = ranges.satellites, ranges.view() + (fit.left, fit.trust)
        self.roughness = _follow(self.roughness, fit, abs(time_s - self.coded_s))
        self._ionosphere_sigma_m, self.coded_s = ranges.ionosphere_sigma_m, time_s

    def solve_alone(self, ranges: Ranges) -> "PointFix | None":
        """The `single` mode. The filter follows with no memory of position, to learn the biases."""
        state = self._state
        self._prepare(ranges)
        point = self._solve(ranges, self.biases.is_remembered())
        if point is None:
            return None
        share = code.news(state, abs(point.time_s - self._learned_s))
        if share > _WORTH_LEARNING:
            restart.locate(state, point.place, point.time_s)
            found, self._learned_s = code.rows(state, ranges, 0.0), point.time_s
            weight = found.weight * point.fit.trust * (share / self.roughness**2)
            satellites.update(state, found, satellites.information_of(state, found.rows), weight)
        state.time_s = point.time_s
        satellites.note(state.journal.aid("code"), point.fit)
        self._tally(point.time_s, ranges, point.fit)
        return point

    def fuse(self, ranges: Ranges) -> bool:
        """The `filter` mode. True if the filter has a position at this epoch."""
        state = self._state
        self._prepare(ranges)
        time_s = self._look(ranges)
        if time_s is None:
            return False
        age_s, interval_s = self._reach(time_s), abs(time_s - self.coded_s)
        rates = None
        if not state.settings.vehicle.static:
            share = doppler.news(state, interval_s) / self._rate_roughness**2
            rates = doppler.apply(state, ranges, age_s, share)
            self._rate_roughness = _follow(self._rate_roughness, rates, interval_s) if rates else 1.0
        # With nothing else to carry it between epochs, the position has to follow the code.
        is_carried = rates or state.is_aligned or state.settings.vehicle.static
        is_known = state.sigma(POSITION) < _LINEAR_M
        share = code.news(state, interval_s) if is_carried and is_known else 1.0
        share /= self.roughness**2
        precise = self.carrier.fuse(ranges, age_s, share) if self.carrier else 0
        if not precise:
            state.set_status("filter", state.floor_m * math.exp(-interval_s / _FLOOR_MEMORY_S))
        codes = code.apply(state, ranges, age_s, 0.0 if precise else share)  # else it only keeps watch
        if codes is None:
            self._seek(ranges, age_s)
            return False
        self._tally(time_s, ranges, codes)
        self.satellites = precise or self.satellites
        if self.satellites > 1:
            state.gnss_time_s = time_s
        self._check(ranges, codes, rates, age_s)
        return True

    def _look(self, ranges: Ranges) -> "float | None":
        """Linearise near the truth, and return the epoch's true time."""
        state = self._state
        age_s = state.time_s - ranges.time_s
        is_near = state.sigma(POSITION) < _LINEAR_M and (
            age_s > -_COASTABLE_S or state.settings.vehicle.static
        )
        point = None if state.is_located and is_near and not state.is_presumed else self._solve(ranges, True)
        if point is None:
            if not state.is_located or state.is_presumed:
                return None
            ranges.look_from(state.antenna_at(age_s)[0])
        time_s = ranges.time_s - ranges.clock_m / LIGHT_SPEED_MPS
        if point and state.is_presumed:
            self._recovery.confirm(point.place, time_s)
        elif point and not state.is_located:
            restart.locate(state, point.place, time_s)
        elif point:
            age_s = self._reach(time_s)
            if state.sigma(POSITION) > _LINEAR_M:
                restart.position(state, point.place, age_s)
        return time_s

    def _seek(self, ranges: Ranges, age_s: float) -> None:
        """Seen from a place that is far wrong, the satellites are all under the mask."""
        point = self._solve(ranges, True)
        if self._wrong_place.is_lost(self._state.time_s, point is not None) and point:
            self._recovery.move_to(point.place, age_s)

    def _check(self, ranges: Ranges, codes: Fit, rates: "Fit | None", age_s: float) -> None:
        state = self._state
        point = self._solve(ranges, True) if _kept_share(codes) < 0.75 else None
        if (
            self._wrong_place.is_lost(state.time_s, _contradicts(codes, point.fit if point else None))
            and point
        ):
            self._recovery.move_to(point.place, age_s)
        if rates is not None:
            free = doppler.fit_alone(ranges) if _kept_share(rates) < 0.75 else None
            if self._wrong_velocity.is_lost(state.time_s, _contradicts(rates, free)):
                self._recovery.realign("Doppler kept contradicting the velocity")
