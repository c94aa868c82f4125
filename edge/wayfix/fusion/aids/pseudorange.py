"""Pseudoranges, and the single-point solutions that they give alone.

Their errors are far from white. What lasts for many minutes (orbits, the ionosphere's shape) is a slow error
of position, and a state. Multipath lasts until the vehicle has moved on, so an epoch counts for what is new.
"""

import math

from wayfix.arrays import Array, count, matrix, np, product
from wayfix.fusion.aid import Timed
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.gnss_epoch import LOOSE_M, GnssEpoch, peak_unit_sigma
from wayfix.fusion.ins import Ins
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.satellite_aid import SatelliteAid, SatelliteRows
from wayfix.fusion.states import POSITION, RANGE_BIASES, SLOW_ERROR_NED_M
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import Vector, add
from wayfix.gnss import single_point
from wayfix.gnss.ranges import Ranges, angles_rad
from wayfix.gnss.robust import PSEUDORANGE_GATE, Fit
from wayfix.gnss.single_point import PointFix
from wayfix.gnss.sky import Sky
from wayfix.priors_format import Section
from wayfix.records import LOCK_LOST, Epoch
from wayfix.signal_table import table_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

_SLOW_ERROR_TIME_S = 1800.0  # chosen on Boulder's day and the Tokyo drive
# Many weak signals mean reflections, even where a few satellites happen to agree. Chosen on Hong Kong.
_WEAK_DBHZ, _USUAL_WEAK_SHARE, _UNIT_SIGMA_PER_WEAK = 35.0, 0.25, 2.5
_FLOOR_MEMORY_S = 300.0  # how long the floor of a carrier mode outlasts it
_VOUCHING_SHARE, _WATCH_S = 0.9, 4.5  # while a carrier mode's codes fit this well, it keeps watch this seldom
_DOP_KEPT_S = 9.5


class Pseudorange(SatelliteAid):
    name, gate, takes, needs = "code", PSEUDORANGE_GATE, (Epoch,), ("code_error", "range_biases")

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        super().__init__(ins, sky, priors)
        self._lost: set[tuple[str, str]] = set()
        cells, self._jacobian = matrix(3 + RANGE_BIASES, ins.layout.size)
        self._position_rows = self._jacobian[:3]
        for term in range(RANGE_BIASES):
            cells[(3 + term) * ins.layout.size + ins.layout.range_biases + term] = 1.0

    def reset(self) -> None:
        self.biases = RangeBiases(self.ins, self.sky.signals)
        self.satellites, self.unit_sigma = 0, 1.0
        self.hdop: float | None = None
        self.used_s = self._aged_s = self._watched_s = self._tallied_s = LONG_AGO_S
        self._ionosphere_sigma_m = 2.0
        self._last_place: Vector | None = None
        self._names: list[str] = []
        self._sky_plot: tuple[Array, ...] = ()

    def accept(self, record: Epoch) -> Timed:
        table = table_of(record.observations)
        for row in range(len(table)) if self._lost else ():
            if (table.satellites[row], table.signals[row]) in self._lost:
                table.locks[row] |= LOCK_LOST
        self._lost.clear()
        return Timed(self.ins.clock.local_s(record.time_s), Epoch(record.time_s, table.observations))

    def pass_over(self, record: Epoch) -> None:
        """An epoch that is not used. The next one that is must still tell of its losses of lock."""
        self._lost.update(table_of(record.observations).lost_locks())

    def load(self, time_s: float) -> None:
        self.biases.load(self.priors, time_s)

    def save(self, priors: Section) -> None:
        self.biases.save(priors)

    def prepare(self, ranges: Ranges, stamp_s: float) -> "Iterator[None]":
        """Age the slow errors and the biases, and now and then test the biases."""
        ins, span_s, self._aged_s = self.ins, abs(stamp_s - self._aged_s), stamp_s
        self.biases.check_signals(stamp_s)
        kept = math.exp(-span_s / _SLOW_ERROR_TIME_S)
        for axis in (0, 1, 2):
            ins.values[ins.layout.code_error + axis] *= kept
        ins.ekf.fade(ins.layout.code_error, (kept, kept, kept), SLOW_ERROR_NED_M)
        self.biases.age(span_s, self._ionosphere_sigma_m)
        if self.biases.is_test_due(stamp_s, ranges, self.unit_sigma):
            yield
            alone = yield from self.solve(ranges, False)
            if alone:
                self.biases.test(stamp_s - alone.clock_s, ranges, alone.fit)

    def solve(
        self, ranges: Ranges, remembers_isb: bool = True, is_needed: bool = False
    ) -> "Generator[None, None, PointFix | None]":
        """The position from this epoch alone. If it `is_needed` for a row, a failure is counted."""
        values, information = self.biases.prior(remembers_isb)
        found = yield from single_point.solve(ranges, self._last_place, values, information)
        if isinstance(found, PointFix):
            self._last_place = found.place
            return found
        if is_needed:
            self.ins.journal.count("epochs with " + found.reason)
        return None

    def rows(self, epoch: GnssEpoch, age_s: float) -> SatelliteRows:
        ins, linearised, first = self.ins, epoch.linearised, self.ins.layout.range_biases
        position_rows = ins.antenna_position_rows(age_s)
        for axis in (0, 1, 2):
            position_rows[axis][ins.layout.code_error + axis] = 1.0
        self._position_rows[:] = np.array(position_rows)
        offset_m = add(
            offset_ned(linearised.place, ins.antenna_at(age_s)[0]), ins.triple(ins.layout.code_error)
        )
        predicted, design = (
            offset_m + tuple(ins.values[first : first + RANGE_BIASES]) + (0.0,),
            linearised.code_design(),
        )
        residual_m = linearised.code_residual_m - product(np.array(predicted), design)
        return SatelliteRows(ins, residual_m, self._jacobian, linearised.code_weight, design)

    def apply(self, epoch: GnssEpoch, age_s: float) -> None:
        """Where RTK or PPP has used the epoch, it only keeps watch."""
        ins = self.ins
        if not epoch.carrier_satellites:
            ins.status, ins.floor_m = "filter", ins.floor_m * math.exp(-epoch.interval_s / _FLOOR_MEMORY_S)
        elif epoch.carrier_code_share >= _VOUCHING_SHARE and abs(epoch.time_s - self._watched_s) < _WATCH_S:
            epoch.is_vouched_for, self.satellites, self.used_s = True, epoch.carrier_satellites, epoch.time_s
            return
        if count(epoch.linearised.is_above_mask) < 2:
            return
        rows = self.rows(epoch, age_s)
        fit = self.screen(rows)
        if ins.level_sigma(POSITION) > LOOSE_M:  # the epochs before say little of this one
            cn0_dbhz = epoch.linearised.ranges.cn0_dbhz * epoch.linearised.is_above_mask
            weak_share = count((cn0_dbhz > 0.0) * (cn0_dbhz < _WEAK_DBHZ)) / fit.offered
            expected = 1 + _UNIT_SIGMA_PER_WEAK * max(weak_share - _USUAL_WEAK_SHARE, 0.0)
            epoch.unit_sigma = self.unit_sigma = peak_unit_sigma(max(epoch.unit_sigma, expected), fit, 0.0)
        share = 0.0 if epoch.carrier_satellites or self.is_left_out else epoch.pseudorange_share(ins)
        if share:
            rows.fuse(fit, share)
        self.tally(epoch, fit)
        self._watched_s = epoch.time_s if fit.used >= _VOUCHING_SHARE * fit.offered else LONG_AGO_S

    def tally(self, epoch: GnssEpoch, fit: Fit) -> None:
        linearised, epoch.pseudorange_fit = epoch.linearised, fit
        self.note(fit)
        for group, used in enumerate(linearised.ranges.count_by_group(fit.trust)):
            self.ins.journal.pseudoranges_by_group[group] += used
        self.satellites, self._names = epoch.carrier_satellites or fit.used, linearised.ranges.satellites
        self._follow_dop(epoch, fit)
        self._sky_plot = linearised.away_ned, linearised.ranges.cn0_dbhz, fit.left, fit.trust
        self.unit_sigma = peak_unit_sigma(self.unit_sigma, fit, abs(epoch.time_s - self._tallied_s))
        self._tallied_s = epoch.time_s
        self._ionosphere_sigma_m, self.used_s = linearised.ionosphere_sigma_m, epoch.time_s

    def _follow_dop(self, epoch: GnssEpoch, fit: Fit) -> None:
        """It hardly changes while the same satellites are all used."""
        kept = epoch.linearised.ranges.selection.kept
        time_s, used, self.hdop = kept.get("dop", (LONG_AGO_S, 0, None))
        if not (used == fit.used == fit.offered and abs(epoch.time_s - time_s) < _DOP_KEPT_S):
            dops = epoch.linearised.dops(fit.trust)
            self.hdop = dops[0] if dops else None
            kept["dop"] = epoch.time_s, fit.used, self.hdop

    def sky_plot(self) -> "list[list[str | float | None]]":
        """For each satellite of the last epoch: name, azimuth, elevation, C/N0, residual and trust."""
        if not self._sky_plot:
            return []
        away_ned, cn0_dbhz, left_m, trust = self._sky_plot
        azimuth_rad, elevation_rad = angles_rad(away_ned)
        columns = (
            [angle_deg % 360 for angle_deg in np.degrees(azimuth_rad).tolist()],
            np.degrees(elevation_rad).tolist(),
            [each or None for each in cn0_dbhz.tolist()],
        )
        return list(map(list, zip(self._names, *columns, left_m.tolist(), trust.tolist())))
