"""Doppler: the antenna's velocity along each line of sight."""

from wayfix.arrays import count, largest, np, product, total
from wayfix.fusion.gnss_epoch import GnssEpoch, peak_unit_sigma
from wayfix.fusion.satellite_aid import SatelliteAid, SatelliteRows
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import UNSIGNED_GATE, Fit
from wayfix.gnss.statistics import median

WILD_MPS = 150.0  # no land vehicle's speed is this far from the prediction
_ERROR_TIME_S = 1.0  # faster epochs than this repeat each other's errors


def fit_alone(linearised: Linearisation) -> "Fit | None":
    """NED velocity and clock drift from this epoch only."""
    residual_mps, weight = linearised.rates()
    if count(weight) < 4:
        return None
    return Fit(linearised.directions(), residual_mps, weight, np.eye(4) * 1e-9, UNSIGNED_GATE)


class Doppler(SatelliteAid):
    name, gate = "doppler", UNSIGNED_GATE

    def reset(self) -> None:
        self._unit_sigma = 1.0

    def rows(self, epoch: GnssEpoch, age_s: float) -> "SatelliteRows | None":
        residual_mps, weight = epoch.linearised.rates()
        offered = count(weight)
        if offered < 2:
            return None
        ins = self.ins
        residual_mps = residual_mps - product(np.array(ins.antenna_at(age_s)[1]), epoch.linearised.away_ned)
        residual_mps -= product(residual_mps, weight) / total(weight)  # most of the clock's drift
        if (
            product(residual_mps, residual_mps) > WILD_MPS**2
            and largest(abs(residual_mps) * (weight > 0.0)) > WILD_MPS
        ):
            drift_mps = median([each for each, kept in zip(residual_mps.tolist(), weight.tolist()) if kept])
            weight = weight * (abs(residual_mps - drift_mps) < WILD_MPS)
            epoch.wild_dopplers = offered - count(weight)
            if 2 * epoch.wild_dopplers >= offered or (epoch.wild_dopplers > 1 and count(weight) < 6):
                return None
        jacobian = ins.motion_part(ins.antenna_velocity_rows(age_s))
        return SatelliteRows(ins, residual_mps, jacobian, weight, epoch.linearised.directions())

    def apply(self, epoch: GnssEpoch, age_s: float) -> None:
        rows = self.rows(epoch, age_s)
        if rows is None:
            self._unit_sigma = 1.0
            return
        # Without an IMU the velocity has to follow every epoch.
        share = min(epoch.interval_s / _ERROR_TIME_S, 1.0) if self.ins.is_aligned else 1.0
        fit = self.screen(rows)
        self.note(fit)
        if not self.is_left_out:
            rows.fuse(fit, share / self._unit_sigma**2)
        epoch.doppler_fit, self._unit_sigma = fit, peak_unit_sigma(self._unit_sigma, fit, epoch.interval_s)
