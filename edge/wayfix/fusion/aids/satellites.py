"""What code and Doppler share: a robust fit against the filter's prediction, then one differenced update."""

from wayfix.arrays import Array, count, invert, largest, np
from wayfix.fusion.ins import Ins
from wayfix.fusion.journal import DOWN_WEIGHTED, REJECTED, USED, AidStatus
from wayfix.gnss.robust import Fit
from wayfix.outliers import Gate

_FLOOR = 1e-10  # keeps the prior invertible when a state is known exactly, as a static antenna's velocity is


class SatelliteRows:
    """The measurements' Jacobian is `design` times `rows`. The design's last column is the clock's."""

    def __init__(self, rows: "list[list[float]]", design: Array, residual: Array, weight: Array) -> None:
        self.rows = np.array(rows)
        self.design = design
        self.residual = residual
        self.weight = weight


def note(status: AidStatus, fit: Fit) -> None:
    worst = float(largest(abs(fit.ratio * fit.trust)))
    whole = count(fit.trust == 1.0)
    for outcome, number in (
        (USED, whole),
        (DOWN_WEIGHTED, fit.used - whole),
        (REJECTED, fit.offered - fit.used),
    ):
        if number:
            status.note(outcome, worst, number)


def information_of(ins: Ins, rows: Array) -> Array:
    information: Array = invert(ins.ekf.project(rows) + np.eye(rows.shape[0]) * _FLOOR)
    return information


def fit_to_prediction(found: SatelliteRows, information: Array, gate: Gate) -> Fit:
    columns = found.design.shape[1]
    with_clock = np.zeros((columns, columns))
    with_clock[:-1, :-1] = information
    return Fit(found.design, found.residual, found.weight, with_clock, gate)


def update(ins: Ins, found: SatelliteRows, information: Array, weight: Array) -> None:
    ins.ekf.update_differenced(found.rows, information, found.design[:, :-1], found.residual, weight)
    ins.apply_correction()
