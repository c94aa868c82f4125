"""Doppler: the antenna's velocity along each line of sight."""

from wayfix.arrays import count, largest, np, product, total
from wayfix.fusion.aid import Aid, Rows
from wayfix.fusion.gnss_epoch import GnssEpoch, peak_unit_sigma
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import UNSIGNED_GATE, Fit
from wayfix.gnss.statistics import median
from wayfix.settings import Settings

WILD_MPS = 150.0  # no land vehicle's speed is this far from the prediction
_ERROR_TIME_S = 1.0  # faster epochs than this repeat each other's errors


def fit_alone(linearised: Linearisation) -> "Fit | None":
    """NED velocity and clock drift from this epoch only."""
    residual_mps, weight = linearised.rates()
    if count(weight) < 4:
        return None
    return Fit(linearised.directions(), residual_mps, weight, np.eye(4) * 1e-9, UNSIGNED_GATE)


class Doppler(Aid):
    name, gate, runs_on = "doppler", UNSIGNED_GATE, GnssEpoch

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.gnss.enabled and settings.is_moving

    def reset(self) -> None:
        self._unit_sigma = 1.0

    def measure(self, epoch: GnssEpoch, age_s: float) -> "Rows | None":
        residual_mps, weight = epoch.linearised.rates()
        offered = count(weight)
        if offered < 2:
            return None
        design = epoch.linearised.directions()
        residual_mps -= product(design[:, :3], np.array(self.ins.antenna_at(age_s)[1]))
        if (
            largest(abs(residual_mps - product(residual_mps, weight) / total(weight)) * (weight > 0.0))
            > WILD_MPS
        ):
            drift_mps = median([each for each, kept in zip(residual_mps.tolist(), weight.tolist()) if kept])
            weight = weight * (abs(residual_mps - drift_mps) < WILD_MPS)
            epoch.wild_dopplers = offered - count(weight)
            if 2 * epoch.wild_dopplers >= offered or (epoch.wild_dopplers > 1 and count(weight) < 6):
                return None
        return Rows(residual_mps, np.array(self.ins.antenna_velocity_rows(age_s)), weight, design)

    def apply(self, epoch: GnssEpoch, age_s: float) -> None:
        rows = self.measure(epoch, age_s)
        if rows is None:
            self._unit_sigma = 1.0
            return
        # Without an IMU the velocity has to follow every epoch.
        share = min(epoch.interval_s / _ERROR_TIME_S, 1.0) if self.ins.is_aligned else 1.0
        fit, information = self.screen(rows)
        self.note(fit)
        if not self.is_left_out:
            self.fuse_differenced(rows, information, rows.weight * fit.trust * (share / self._unit_sigma**2))
        epoch.doppler_fit, self._unit_sigma = fit, peak_unit_sigma(self._unit_sigma, fit, epoch.interval_s)
