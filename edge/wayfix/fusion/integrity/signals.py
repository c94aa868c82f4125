"""Watches raw GNSS: alone, for Doppler of the wrong sign and for jamming; and then against the filter."""

import math

from wayfix.arrays import total
from wayfix.fusion.aids.doppler import WILD_MPS, fit_alone
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.faults import GNSS_DOPPLER, GNSS_JAMMING, GNSS_JUMP
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.dispute import GnssDispute
from wayfix.fusion.integrity.standstill import StandstillMonitor
from wayfix.fusion.readout import point_bound_m
from wayfix.fusion.states import POSITION, VELOCITY
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import ZERO, level_norm, subtract
from wayfix.gnss.robust import Fit
from wayfix.gnss.sky import Sky
from wayfix.gnss.statistics import median
from wayfix.settings import SYSTEMS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FALL_DB = 7.0  # buildings and trees spare the highest satellites; a jammer spares none
_FALL_S, _USUAL_S, _LONGEST_JAM_S = 2.0, 10.0, 600.0
_FEWEST_SATELLITES = 5
_PATIENCE_S = 8.0
_WELL_KEPT, _WELL_KEPT_RATES = 0.75, 0.85  # of the weights
_APART_RATIO, _LEAST_APART_MPS = 3.0, 0.07


def _spread(values: "list[float]") -> float:
    middle = median(values)
    return median([abs(value - middle) for value in values])


class SignalMonitor:
    def __init__(self, ins: Ins, sky: Sky) -> None:
        self._ins, self._sky = ins, sky
        self._usual_dbhz: dict[str, float] = {}
        self._checked_s = self._strong_s = self._noted_s = LONG_AGO_S

    def check_doppler(self, epoch: GnssEpoch) -> None:
        """Seen from where the pseudoranges put the antenna, the satellites' own rates tell the sign."""
        if epoch.wild_dopplers < 2:
            return
        ranges, (residual_mps, weight) = epoch.linearised.ranges, epoch.linearised.rates()
        given, turned = residual_mps.tolist(), (residual_mps - ranges.rate_mps * 2.0).tolist()
        rows, wrong, right = [row for row, each in enumerate(weight.tolist()) if each], "", ""
        for system in SYSTEMS:
            own = [row for row in rows if ranges.orbits[row].system == system]
            if len(own) > 2:
                as_given, as_turned = (
                    _spread([given[row] for row in own]),
                    _spread([turned[row] for row in own]),
                )
                if as_turned < min(WILD_MPS / 3, as_given / 4):
                    wrong += system
                elif as_given < WILD_MPS / 3:
                    right += system
        self._ins.name_fault(GNSS_DOPPLER, 0.9)
        if wrong:
            wrong, before = wrong if right else SYSTEMS, self._sky.reversed_dopplers
            self._sky.reversed_dopplers = "".join(
                [each for each in SYSTEMS if (each in wrong) != (each in before)]
            )
            whose = "of the systems " + wrong + " " if right else ""
            self._ins.tell(
                f"The Doppler {whose}has the opposite sign to the pseudoranges' change; turned round."
            )

    def check_strength(self, epoch: GnssEpoch) -> None:
        span_s, ranges = abs(epoch.time_s - self._checked_s), epoch.linearised.ranges
        if span_s < 0.9:
            return
        self._checked_s = epoch.time_s
        if span_s > _USUAL_S or epoch.time_s - self._strong_s > _LONGEST_JAM_S:
            self._usual_dbhz = {}
        usual, now = self._usual_dbhz, ranges.cn0_dbhz.tolist()
        is_fallen, seen = True, 0
        for satellite, cn0_dbhz in zip(ranges.satellites, now):
            if cn0_dbhz and usual.get(satellite):
                seen += 1
                is_fallen = is_fallen and usual[satellite] - cn0_dbhz > _FALL_DB / 2
        if is_fallen and seen >= _FEWEST_SATELLITES and max(usual.values()) - max(now) > _FALL_DB:
            if epoch.time_s - self._strong_s > _FALL_S:
                self._ins.name_fault(GNSS_JAMMING, 1.5 * span_s)
        else:
            self._strong_s = epoch.time_s
            if not usual or epoch.time_s - self._noted_s > _USUAL_S / 2:
                self._usual_dbhz, self._noted_s = dict(zip(ranges.satellites, now)), epoch.time_s


def _kept_share(fit: Fit) -> float:
    return float(total(fit.trust)) / fit.offered


def _contradicts(held: Fit, free: Fit) -> bool:
    """The satellites agree among themselves, and mostly not with the filter."""
    return free.redundancy > 1.5 and _kept_share(free) > max(0.8, _kept_share(held) + 0.25)


class RangeJudge:
    """Where an epoch fits the filter badly, sets the position and velocity that it gives alone against it."""

    def __init__(
        self, ins: Ins, control: Control, aid: Pseudorange, standstill: "StandstillMonitor | None"
    ) -> None:
        self._ins, self._aid, self._standstill = ins, aid, standstill
        self.dispute, self._watched_s = GnssDispute(ins, control, GNSS_JUMP, _PATIENCE_S), LONG_AGO_S

    def weigh(self, epoch: GnssEpoch, age_s: float, is_flagged: bool, is_standing: bool) -> "Iterator[None]":
        dispute, held = self.dispute, epoch.pseudorange_fit
        if epoch.doppler_fit and not is_flagged:
            self._weigh_velocity(epoch, epoch.doppler_fit, age_s, is_standing)
        if (epoch.is_vouched_for or (held and _kept_share(held) >= _WELL_KEPT)) and not dispute.is_departing:
            dispute.agree(ZERO)
            return
        yield
        point = yield from self._aid.solve(epoch.linearised.ranges)
        if point is None:
            return
        offset_m, bound_m = offset_ned(self._ins.antenna_at(age_s)[0], point.place), point_bound_m(point)
        is_apart = point.fit.redundancy > 2.5 and level_norm(offset_m) > bound_m + 2 * self._ins.level_sigma(
            POSITION
        )
        # Seen from a place that is far wrong, the satellites are all under the mask, and give no fit.
        if held is None or dispute.is_departing or _contradicts(held, point.fit) or is_apart:
            dispute.disagree(point.place, bound_m, age_s, not is_flagged)
        elif _kept_share(held) >= 0.5 or not dispute.is_held():
            dispute.agree(offset_m)

    def _weigh_velocity(self, epoch: GnssEpoch, held: Fit, age_s: float, is_standing: bool) -> None:
        ins, standstill = self._ins, self._standstill
        is_watching = (
            standstill and standstill.is_watching(is_standing) and abs(ins.time_s - self._watched_s) > 0.9
        )
        free = fit_alone(epoch.linearised) if is_watching or _kept_share(held) < _WELL_KEPT_RATES else None
        if free is None:
            self.dispute.see_velocity(ZERO, False)
            return
        (north_mps, east_mps), unit_sigma = free.estimate[:2].tolist(), max(free.unit_sigma(), 1.0)
        variance_m2ps2 = abs(float(free.covariance[0, 0] + free.covariance[1, 1])) * unit_sigma**2
        if standstill and is_watching and free.redundancy > 1.5:
            self._watched_s = ins.time_s
            standstill.add_velocity(north_mps, east_mps, math.sqrt(variance_m2ps2 / 2))
        north, east, _ = subtract((north_mps, east_mps, 0.0), ins.antenna_at(age_s)[1])
        variance_m2ps2 = variance_m2ps2 * unit_sigma**2 + ins.level_sigma(VELOCITY) ** 2 + _LEAST_APART_MPS**2
        is_apart = free.redundancy > 2.5 and north * north + east * east > _APART_RATIO**2 * variance_m2ps2
        # Among reflections an epoch may show neither, and a dispute then stays open.
        is_unsettled = self.dispute.is_velocity_open() and north * north + east * east > variance_m2ps2
        self.dispute.see_velocity((north, east, 0.0), is_apart or is_unsettled or _contradicts(held, free))
