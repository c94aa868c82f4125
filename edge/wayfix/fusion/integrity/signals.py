"""Watches raw GNSS alone: Doppler of the wrong sign, and signals that all weaken at once."""

from wayfix.fusion.aids.doppler import WILD_MPS
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.faults import GNSS_DOPPLER, GNSS_JAMMING
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.gnss.ranges import CN0, RATE
from wayfix.gnss.sky import Sky
from wayfix.gnss.statistics import median
from wayfix.settings import SYSTEMS

_FALL_DB = 7.0  # buildings and trees spare the highest satellites; a jammer spares none
_FALL_S, _USUAL_S, _LONGEST_JAM_S = 2.0, 10.0, 600.0
_FEWEST_SATELLITES = 5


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
        given, turned = residual_mps.tolist(), (residual_mps - ranges.table[RATE] * 2.0).tolist()
        rows, wrong, right = [row for row, each in enumerate(weight.tolist()) if each], "", ""
        for system in SYSTEMS:
            own = [row for row in rows if ranges.satellites[row][0] == system]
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
        usual, now = self._usual_dbhz, ranges.table[CN0].tolist()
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
