"""One GNSS epoch of the filter: where to look from, when it truly was, then Doppler and code."""

import math

from wayfix.arrays import Array, np, total
from wayfix.fusion import restart
from wayfix.fusion.aids import doppler, pseudorange, satellites
from wayfix.fusion.ins import Ins
from wayfix.fusion.isb_watch import IsbWatch
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.recovery import Dispute, Recovery
from wayfix.fusion.states import POSITION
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


def _follow(unit_sigma: float, fit: Fit, interval_s: float) -> float:
    """Rises at once and falls slowly: reflections that agree with each other leave no trace in the fit."""
    if fit.redundancy < 0.5:
        return unit_sigma
    return max(fit.unit_sigma(), 1 + (unit_sigma - 1) * math.exp(-interval_s / _ROUGH_MEMORY_S))


def _contradicts(held: Fit, free: "Fit | None") -> bool:
    """The satellites agree among themselves, and mostly not with the filter."""
    if free is None or free.redundancy < _CONVINCING_REDUNDANCY:
        return False
    return _kept_share(free) > max(0.8, _kept_share(held) + 0.25)


class EpochFuser:
    """`reach` brings the filter to a time if it can, and returns how far back that time then lies."""

    def __init__(
        self, ins: Ins, recovery: Recovery, biases: RangeBiases, reach: "Callable[[float], float]"
    ) -> None:
        self._ins, self._recovery, self.biases, self._reach = ins, recovery, biases, reach
        self._watch = IsbWatch(ins, biases)
        self.carrier: PppFuser | RtkFuser | None = None
        self.satellites = 0
        self._satellite_names: list[str] = []
        self._view: tuple[Array, ...] = ()
        self.codes_by_group = [0] * len(GROUP_NAMES)
        self.unit_sigma = 1.0  # of the code lately: see `Fit.roughness`
        self._rate_unit_sigma = 1.0
        self._aged_s = self.coded_s = self._learned_s = -1e9
        self._ionosphere_sigma_m = 2.0
        self._last_place: Vector | None = None
        self._wrong_place = Dispute(_POSITION_PATIENCE_S)
        self._wrong_velocity = Dispute(_VELOCITY_PATIENCE_S)

    def start_over(self) -> None:
        self.biases.start()
        self._aged_s, self._learned_s, self._last_place = -1e9, -1e9, None
        self.unit_sigma = self._rate_unit_sigma = self._ionosphere_sigma_m = 1.0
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
        pseudorange.age_slow_error(self._ins, span_s)
        self.biases.age(span_s, self._ionosphere_sigma_m)
        if self._watch.is_due(ranges.time_s, ranges, self.unit_sigma):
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
        self.unit_sigma = _follow(self.unit_sigma, fit, abs(time_s - self.coded_s))
        self._ionosphere_sigma_m, self.coded_s = ranges.ionosphere_sigma_m, time_s

    def solve_alone(self, ranges: Ranges) -> "PointFix | None":
        """The `single` mode. The filter follows with no memory of position, to learn the biases."""
        ins = self._ins
        self._prepare(ranges)
        point = self._solve(ranges, self.biases.is_remembered())
        if point is None:
            return None
        share = pseudorange.independent_share(ins, abs(point.time_s - self._learned_s))
        if share > _WORTH_LEARNING:
            restart.locate(ins, point.place, point.time_s)
            found, self._learned_s = pseudorange.rows(ins, ranges, 0.0), point.time_s
            weight = found.weight * point.fit.trust * (share / self.unit_sigma**2)
            satellites.update(ins, found, satellites.information_of(ins, found.rows), weight)
        ins.time_s = point.time_s
        satellites.note(ins.journal.aid("code"), point.fit)
        self._tally(point.time_s, ranges, point.fit)
        return point

    def fuse(self, ranges: Ranges) -> bool:
        """The `filter` mode. True if the filter has a position at this epoch."""
        ins = self._ins
        self._prepare(ranges)
        time_s = self._look(ranges)
        if time_s is None:
            return False
        age_s, interval_s = self._reach(time_s), abs(time_s - self.coded_s)
        rates = None
        if not ins.settings.vehicle.static:
            share = doppler.independent_share(ins, interval_s) / self._rate_unit_sigma**2
            rates = doppler.apply(ins, ranges, age_s, share)
            self._rate_unit_sigma = _follow(self._rate_unit_sigma, rates, interval_s) if rates else 1.0
        # With nothing else to carry it between epochs, the position has to follow the code.
        is_carried = rates or ins.is_aligned or ins.settings.vehicle.static
        is_known = ins.sigma(POSITION) < _LINEAR_M
        share = pseudorange.independent_share(ins, interval_s) if is_carried and is_known else 1.0
        share /= self.unit_sigma**2
        precise = self.carrier.fuse(ranges, age_s, share) if self.carrier else 0
        if not precise:
            ins.set_status("filter", ins.floor_m * math.exp(-interval_s / _FLOOR_MEMORY_S))
        codes = pseudorange.apply(ins, ranges, age_s, 0.0 if precise else share)  # else it only keeps watch
        if codes is None:
            self._seek(ranges, age_s)
            return False
        self._tally(time_s, ranges, codes)
        self.satellites = precise or self.satellites
        if self.satellites > 1:
            ins.gnss_time_s = time_s
        self._check(ranges, codes, rates, age_s)
        return True

    def _look(self, ranges: Ranges) -> "float | None":
        """Linearise near the truth, and return the epoch's true time."""
        ins = self._ins
        age_s = ins.time_s - ranges.time_s
        is_near = ins.sigma(POSITION) < _LINEAR_M and (age_s > -_COASTABLE_S or ins.settings.vehicle.static)
        point = None if ins.is_located and is_near and not ins.is_presumed else self._solve(ranges, True)
        if point is None:
            if not ins.is_located or ins.is_presumed:
                return None
            ranges.look_from(ins.antenna_at(age_s)[0])
        time_s = ranges.time_s - ranges.clock_m / LIGHT_SPEED_MPS
        if point and ins.is_presumed:
            self._recovery.confirm(point.place, time_s)
        elif point and not ins.is_located:
            restart.locate(ins, point.place, time_s)
        elif point:
            age_s = self._reach(time_s)
            if ins.sigma(POSITION) > _LINEAR_M:
                restart.position(ins, point.place, age_s)
        return time_s

    def _seek(self, ranges: Ranges, age_s: float) -> None:
        """Seen from a place that is far wrong, the satellites are all under the mask."""
        point = self._solve(ranges, True)
        if self._wrong_place.is_lost(self._ins.time_s, point is not None) and point:
            self._recovery.move_to(point.place, age_s)

    def _check(self, ranges: Ranges, codes: Fit, rates: "Fit | None", age_s: float) -> None:
        ins = self._ins
        point = self._solve(ranges, True) if _kept_share(codes) < 0.75 else None
        if self._wrong_place.is_lost(ins.time_s, _contradicts(codes, point.fit if point else None)) and point:
            self._recovery.move_to(point.place, age_s)
        if rates is not None:
            free = doppler.fit_alone(ranges) if _kept_share(rates) < 0.75 else None
            if self._wrong_velocity.is_lost(ins.time_s, _contradicts(rates, free)):
                self._recovery.realign("Doppler kept contradicting the velocity")
