"""Takes an epoch of raw GNSS through its aids and monitors. A run without raw GNSS does not import it."""

from wayfix.fusion import readout
from wayfix.fusion.aid import Aid, Cycle, Timed
from wayfix.fusion.aids.doppler import Doppler
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import PRESUMED, SEARCHING, Control
from wayfix.fusion.gnss_epoch import LINEAR_M, GnssEpoch, independent_share
from wayfix.fusion.ins import Ins
from wayfix.fusion.integrity.signals import RangeJudge, SignalMonitor
from wayfix.fusion.integrity.supervisor import Supervisor, find
from wayfix.fusion.states import POSITION
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.ranges import Linearisation, Ranges
from wayfix.gnss.sky import Sky as Sky
from wayfix.records import Epoch, Solution
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_COASTABLE_S = 3.0  # after a longer gap in GNSS, the prediction is too far off to linearise about
_WORTH_LEARNING = 0.9  # of an epoch's information: those in between would only repeat it


def wanted_aids(settings: Settings) -> "list[type[Aid]]":
    """In the order in which they get an epoch. A carrier mode that is not used takes no memory."""
    kinds: list[type[Aid]] = [Doppler] if settings.is_moving else []
    if settings.gnss.mode == "rtk":
        from wayfix.fusion.carrier.rtk import Rtk

        kinds.append(Rtk)
    elif settings.gnss.mode == "ppp":
        from wayfix.fusion.carrier.ppp import Ppp

        kinds.append(Ppp)
    return kinds + [Pseudorange]


class EpochFuser:
    """Its work pauses between the parts that are long on a board."""

    def __init__(
        self, ins: Ins, control: Control, supervisor: Supervisor, aids: "list[Aid]", cycle: Cycle
    ) -> None:
        self._ins, self._control, self._supervisor, self._cycle = ins, control, supervisor, cycle
        self._aids = [aid for aid in aids if aid.runs_on is GnssEpoch]
        self.pseudorange: Pseudorange = find(aids, Pseudorange)
        self._signals = SignalMonitor(ins, self.pseudorange.sky)
        self._judge = RangeJudge(ins, control, self.pseudorange, supervisor.standstill)
        supervisor.watch_ranges(self.pseudorange, self._aids, self._judge.dispute)
        self._learned_s = LONG_AGO_S

    def _observe(self, record: Epoch, stamp_s: float) -> "Generator[None, None, Ranges | None]":
        aid = self.pseudorange
        yield from aid.sky.prepare(record)
        ranges = aid.sky.observe(record, None if self._control.mode == SEARCHING else self._ins.motion.place)
        if ranges:
            self._control.load_priors(stamp_s)
            yield from aid.prepare(ranges, stamp_s)
        return ranges

    def fuse(self, timed: Timed) -> "Generator[None, None, bool]":
        """True if the filter now has a position for that time."""
        ins, aid, supervisor, stamp_s = self._ins, self.pseudorange, self._supervisor, timed.time_s
        ranges = yield from self._observe(timed.record, stamp_s)
        if ranges is None:
            return False
        supervisor.before_gnss()
        is_located, age_s = self._control.mode not in (SEARCHING, PRESUMED), ins.time_s - stamp_s
        is_near = ins.sigma(POSITION) < LINEAR_M and (age_s > -_COASTABLE_S or ins.settings.vehicle.static)
        point = None if is_located and is_near else (yield from aid.solve(ranges, True, not is_located))
        if not (point or is_located):
            return False
        linearised = point.linearised if point else Linearisation(ranges, ins.antenna_at(age_s)[0])
        time_s = stamp_s - linearised.clock_m / LIGHT_SPEED_MPS
        if point:
            supervisor.meet(point.place, readout.point_bound_m(point), time_s, LINEAR_M)
        age_s = self._control.reach(time_s)
        epoch = GnssEpoch(linearised, time_s, abs(time_s - aid.used_s), aid.unit_sigma)
        supervisor.before_updates()
        for each in self._aids:
            yield
            yield from each.apply(epoch, age_s) or ()
        is_used = epoch.pseudorange_fit is not None or epoch.is_vouched_for
        if is_used and aid.satellites > 1 and not aid.is_left_out:
            ins.gnss_time_s = time_s
        supervisor.after_updates()
        self._signals.check_doppler(epoch)
        self._signals.check_strength(epoch)
        yield from self._judge.weigh(epoch, age_s, supervisor.is_flagged, self._cycle.is_standing)
        return is_used

    def solve_alone(self, timed: Timed) -> "Generator[None, None, Solution | None]":
        """The `single` mode. The filter follows with no memory of position, to learn the biases."""
        ins, aid = self._ins, self.pseudorange
        ranges = yield from self._observe(timed.record, timed.time_s)
        point = (yield from aid.solve(ranges, aid.biases.is_remembered(), True)) if ranges else None
        if point is None:
            return None
        time_s = timed.time_s - point.clock_s
        epoch = GnssEpoch(point.linearised, time_s, abs(time_s - aid.used_s), aid.unit_sigma)
        share = independent_share(ins, abs(time_s - self._learned_s))
        if share > _WORTH_LEARNING:
            self._control.locate(point.place, time_s)
            rows, self._learned_s = aid.rows(epoch, 0.0), time_s
            rows.fuse_weighted(rows.weight * point.fit.trust * (share / aid.unit_sigma**2))
        ins.time_s = time_s
        aid.tally(epoch, point.fit)
        self._signals.check_strength(epoch)
        return readout.from_point(ins, point, aid.unit_sigma, aid.hdop)
