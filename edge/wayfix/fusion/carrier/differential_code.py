"""Pseudoranges, less a base station's: only multipath and noise are left."""

from wayfix.arrays import Array, np, product
from wayfix.fusion.carrier.block import Measurement, antenna_offset_ned_m, members_by_clock
from wayfix.fusion.ins import Ins
from wayfix.fusion.satellite_aid import SatelliteRows
from wayfix.geodesy.rotations import Vector, add
from wayfix.gnss.robust import PSEUDORANGE_GATE, Fit
from wayfix.gnss.statistics import median
from wayfix.matrices import Workspace

_FREE_CLOCK = 1e-6  # keeps a fit regular when all of one clock's satellites are rejected


class _ClockFreeFit(Fit):
    """Each signal set has a clock, which goes with the set's weighted mean. `members` has a row for each."""

    _is_downdated = False  # the means change too

    def __init__(self, rows: SatelliteRows, members: Array) -> None:
        self._members = members
        super().__init__(rows.design, rows.innovation, rows.weight, rows.information, PSEUDORANGE_GATE)

    def _solve(self) -> Array:
        weight, members = self._weight * self.trust, self._members
        self.clock_variances_m2 = 1.0 / (product(members, weight) + _FREE_CLOCK)  # given the position
        self.mean_design = product(self._design * weight, members.T) * self.clock_variances_m2
        self.mean_residual_m = product(members, self._residual * weight) * self.clock_variances_m2
        design = self._design - product(self.mean_design, members)
        explained = self._estimate(design, self._residual - product(self.mean_residual_m, members), weight)
        explained += product(self.clock_variances_m2, members)
        return self._test(weight, explained)


class DifferentialCode:
    """A robust fit of the antenna's offset and of each signal set's clock, against the prediction."""

    def __init__(
        self,
        ins: Ins,
        codes: "list[Measurement]",
        place: Vector,
        age_s: float,
        work: Workspace,
        slow_error: "list[int]",
    ) -> None:
        """`slow_error` is empty, or the states of the code's own error of position: north, east and down."""
        offset_m, clocks = antenna_offset_ned_m(ins, place, age_s), members_by_clock(codes)
        antenna_rows = ins.antenna_position_rows(age_s)
        if slow_error:
            north, east, down = slow_error
            offset_m = add(offset_m, (ins.values[north], ins.values[east], ins.values[down]))
            for axis, index in enumerate(slow_error):
                antenna_rows[axis][index] = 1.0
        innovations_m = [each.innovation_m(ins, offset_m) for each in codes]
        self.signal_sets = [codes[rows[0]].signal_set for rows in clocks]
        self._clocks_m = [median([innovations_m[row] for row in rows]) for rows in clocks]
        cells, members = work.cleared(len(clocks), len(codes))
        for clock, rows in enumerate(clocks):
            for row in rows:
                cells[clock * len(codes) + row] = 1.0
                innovations_m[row] -= self._clocks_m[clock]
        weight, design = (
            1.0 / np.array([each.variance_m2 for each in codes]),
            np.array([each.away_ned for each in codes]).T,
        )
        jacobian = np.array(antenna_rows) if slow_error else ins.motion_part(antenna_rows)
        self.rows = SatelliteRows(ins, np.array(innovations_m), jacobian, weight, design)
        self.fit = _ClockFreeFit(self.rows, members)

    def between(self, signal_set: str, other: str) -> "tuple[float, float]":
        """One signal set's clock less another's, and its variance."""
        fit, one, two = self.fit, self.signal_sets.index(signal_set), self.signal_sets.index(other)
        apart = fit.mean_design[:, one] - fit.mean_design[:, two]
        value_m = (
            self._clocks_m[one] + fit.mean_residual_m[one] - self._clocks_m[two] - fit.mean_residual_m[two]
        )
        variance_m2 = fit.clock_variances_m2[one] + fit.clock_variances_m2[two]
        return (
            float(value_m - product(apart, fit.estimate)),
            float(variance_m2 + product(apart, product(fit.covariance, apart))),
        )
