"""Pseudoranges, and the single-point solutions that they give alone.

Their errors are far from white. What lasts for many minutes (orbits, the ionosphere's shape) is a slow error
of position, and a state. Multipath lasts until the vehicle has moved on, so an epoch counts for what is new.
"""

import math

from wayfix.arrays import Array, count, np, product
from wayfix.fusion.aid import Aid, Rows
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.gnss_epoch import LOOSE_M, GnssEpoch, peak_unit_sigma
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.states import POSITION, RANGE_BIASES
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, add
from wayfix.gnss import single_point
from wayfix.gnss.ranges import CN0, Ranges
from wayfix.gnss.robust import PSEUDORANGE_GATE, Fit
from wayfix.gnss.single_point import PointFix
from wayfix.priors_format import Section
from wayfix.records import Epoch
from wayfix.settings import Settings

SLOW_ERROR_NED_M = (1.2, 1.2, 2.5)  # chosen on Boulder's day and the Tokyo drive, as is its time
_SLOW_ERROR_TIME_S = 1800.0
# Many weak signals mean reflections, even where a few satellites happen to agree. Chosen on Hong Kong.
_WEAK_DBHZ, _USUAL_WEAK_SHARE, _UNIT_SIGMA_PER_WEAK = 35.0, 0.25, 2.5
_FLOOR_MEMORY_S = 300.0  # how long the floor of a carrier mode outlasts it


class Pseudorange(Aid):
    name, gate, takes, runs_on = "code", PSEUDORANGE_GATE, (Epoch,), GnssEpoch
    needs = ("code_error", "range_biases")

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.gnss.enabled

    def reset(self) -> None:
        self.biases = RangeBiases(self.ins, self.sky.signals)
        self.satellites, self.unit_sigma = 0, 1.0
        self.hdop: float | None = None
        self.used_s = self._aged_s = LONG_AGO_S
        self._ionosphere_sigma_m = 2.0
        self._last_place: Vector | None = None
        self._names: list[str] = []
        self._sky_plot: tuple[Array, ...] = ()

    def load(self, time_s: float) -> None:
        self.biases.load(self.priors, time_s)

    def save(self, priors: Section) -> None:
        self.biases.save(priors)

    def prepare(self, ranges: Ranges, stamp_s: float) -> None:
        """Age the slow errors and the biases, and now and then test the biases."""
        ins, span_s, self._aged_s = self.ins, abs(stamp_s - self._aged_s), stamp_s
        self.biases.check_signals(stamp_s)
        kept = math.exp(-span_s / _SLOW_ERROR_TIME_S)
        for axis in (0, 1, 2):
            ins.values[ins.layout.code_error + axis] *= kept
        ins.ekf.fade(ins.layout.code_error, (kept, kept, kept), SLOW_ERROR_NED_M)
        self.biases.age(span_s, self._ionosphere_sigma_m)
        if self.biases.is_test_due(stamp_s, ranges, self.unit_sigma):
            alone = self.solve(ranges, False)
            if alone:
                self.biases.test(stamp_s - alone.clock_s, ranges, alone.fit)

    def solve(self, ranges: Ranges, remembers_isb: bool = True, is_needed: bool = False) -> "PointFix | None":
        """The position from this epoch alone. If it `is_needed` for a row, a failure is counted."""
        values, information = self.biases.prior(remembers_isb)
        found = single_point.solve(ranges, self._last_place, values, information)
        if isinstance(found, PointFix):
            self._last_place = found.place
            return found
        if is_needed:
            self.ins.journal.count("epochs with " + found.reason)
        return None

    def measure(self, epoch: GnssEpoch, age_s: float) -> Rows:
        ins, linearised, first = self.ins, epoch.linearised, self.ins.layout.range_biases
        jacobian = ins.antenna_position_rows(age_s)
        for axis in (0, 1, 2):
            jacobian[axis][ins.layout.code_error + axis] = 1.0
        for index in range(first, first + RANGE_BIASES):
            jacobian.append(ins.new_row())
            jacobian[-1][index] = 1.0
        offset_m = offset_ned(linearised.place, ins.antenna_at(age_s)[0])
        predicted = list(add(offset_m, ins.triple(ins.layout.code_error)))
        predicted += ins.values[first : first + RANGE_BIASES]
        residual_m = linearised.code_residual_m - product(linearised.design[:, :-1], np.array(predicted))
        return Rows(residual_m, np.array(jacobian), linearised.code_weight, linearised.design)

    def apply(self, epoch: GnssEpoch, age_s: float) -> None:
        """Where RTK or PPP has used the epoch, it only keeps watch."""
        ins = self.ins
        if not epoch.carrier_satellites:
            ins.status, ins.floor_m = "filter", ins.floor_m * math.exp(-epoch.interval_s / _FLOOR_MEMORY_S)
        if count(epoch.linearised.is_above_mask) < 2:
            return
        rows = self.measure(epoch, age_s)
        fit, information = self.screen(rows)
        if ins.level_sigma(POSITION) > LOOSE_M:  # the epochs before say little of this one
            cn0_dbhz = epoch.linearised.ranges.table[CN0] * epoch.linearised.is_above_mask
            weak_share = count((cn0_dbhz > 0.0) * (cn0_dbhz < _WEAK_DBHZ)) / fit.offered
            expected = 1 + _UNIT_SIGMA_PER_WEAK * max(weak_share - _USUAL_WEAK_SHARE, 0.0)
            epoch.unit_sigma = self.unit_sigma = peak_unit_sigma(max(epoch.unit_sigma, expected), fit, 0.0)
        share = 0.0 if epoch.carrier_satellites or self.is_left_out else epoch.pseudorange_share(ins)
        if share:
            self.fuse_differenced(rows, information, rows.weight * fit.trust * share)
        self.tally(epoch, fit)

    def tally(self, epoch: GnssEpoch, fit: Fit) -> None:
        linearised, epoch.pseudorange_fit = epoch.linearised, fit
        self.note(fit)
        for group, used in enumerate(linearised.ranges.count_by_group(fit.trust)):
            self.ins.journal.pseudoranges_by_group[group] += used
        self.satellites, dops = epoch.carrier_satellites or fit.used, linearised.dops(fit.trust)
        self.hdop = dops[0] if dops else None
        self._names = linearised.ranges.satellites
        self._sky_plot = linearised.sky_plot() + (fit.left, fit.trust)
        self.unit_sigma = peak_unit_sigma(self.unit_sigma, fit, epoch.interval_s)
        self._ionosphere_sigma_m, self.used_s = linearised.ionosphere_sigma_m, epoch.time_s

    def sky_plot(self) -> "list[list[str | float | None]]":
        """For each satellite of the last epoch: name, azimuth, elevation, C/N0, residual and trust."""
        if not self._sky_plot:
            return []
        azimuth_rad, elevation_rad, cn0_dbhz, left_m, trust = self._sky_plot
        columns = (
            [angle_deg % 360 for angle_deg in np.degrees(azimuth_rad).tolist()],
            np.degrees(elevation_rad).tolist(),
            [each or None for each in cn0_dbhz.tolist()],
        )
        return list(map(list, zip(self._names, *columns, left_m.tolist(), trust.tolist())))
