"""One epoch of raw GNSS on its way through the aids, with what each leaves for the next."""

import math

from wayfix.fusion.ins import Ins
from wayfix.fusion.states import POSITION
from wayfix.geodesy.rotations import norm
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import Fit

LINEAR_M = 50.0  # within this of the truth, a linearisation is good to a millimetre
# These were chosen on the Tokyo and Hong Kong drives.
_MULTIPATH_TIME_S = 60.0
_MULTIPATH_DISTANCE_M = 50.0
_UNIT_SIGMA_MEMORY_S = 20.0
_CARRYING_PHASES = 6
_FIRM_M, LOOSE_M = 4.0, 9.0  # the prediction's sigma


def independent_share(ins: Ins, interval_s: float) -> float:
    """The share of an epoch's pseudorange information that is new: multipath lasts until the car moves on."""
    speed_mps = norm(ins.motion.velocity_ned_mps)
    return min(interval_s * (1 / _MULTIPATH_TIME_S + speed_mps / _MULTIPATH_DISTANCE_M), 1.0)


def peak_unit_sigma(before: float, fit: Fit, interval_s: float) -> float:
    """The a-posteriori sigma, held at its peak and decaying: reflections that agree leave no residuals."""
    if fit.redundancy < 0.5:
        return before
    return max(fit.unit_sigma(), 1 + (before - 1) * math.exp(-interval_s / _UNIT_SIGMA_MEMORY_S))


class GnssEpoch:
    """`interval_s` is the time since the last epoch used, and `unit_sigma` how pseudoranges fitted lately."""

    def __init__(
        self, linearised: Linearisation, time_s: float, interval_s: float, unit_sigma: float
    ) -> None:
        self.linearised, self.time_s = linearised, time_s
        self.interval_s, self.unit_sigma = interval_s, unit_sigma
        self.doppler_fit: Fit | None = None
        self.pseudorange_fit: Fit | None = None
        self.wild_dopplers = 0  # those that no vehicle's motion could give
        self.carrier_satellites = 0  # those that RTK or PPP used
        self.carrier_code_share = 0.0  # of their codes, the share that fitted the filter
        self.is_vouched_for = False  # by those codes, so that the broadcast fit was left out

    def pseudorange_share(self, ins: Ins, phases: int = 0) -> float:
        """With nothing else to carry it between epochs, the position has to follow every epoch.

        `phases` is how many the last epoch used.
        """
        is_carried = (
            self.doppler_fit or phases >= _CARRYING_PHASES or ins.is_aligned or ins.settings.vehicle.static
        )
        is_known = ins.sigma(POSITION) < LINEAR_M
        share = independent_share(ins, self.interval_s) if is_carried and is_known else 1.0
        # With a loose prediction the epoch picks its own outliers, and among reflections may pick wrongly.
        looseness = min(max((ins.level_sigma(POSITION) - _FIRM_M) / (LOOSE_M - _FIRM_M), 0.0), 1.0)
        return share / math.pow(self.unit_sigma, 2 + 2 * looseness)
