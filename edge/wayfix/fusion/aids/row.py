"""What every scalar aid gives, and the one test that it passes through."""

import math

from wayfix.fusion.ins import Ins
from wayfix.fusion.journal import DOWN_WEIGHTED, REJECTED, USED

_DOUBT_RATIO = 2.5


class Row:
    """`innovation` is measured minus predicted; `jacobian` is the prediction's slope in each error state."""

    def __init__(self, innovation: float, jacobian: "list[float]", variance: float) -> None:
        self.innovation = innovation
        self.jacobian = jacobian
        self.variance = variance


def test_ratio(ins: Ins, row: Row) -> float:
    explained, variance = ins.ekf.expect(row.jacobian)
    return abs(row.innovation - explained) / math.sqrt(abs(variance) + row.variance)


def fuse(ins: Ins, name: str, row: Row, reject_ratio: float) -> bool:
    """Use, down-weight or reject the row, and note which. True unless it was rejected."""
    explained, variance = ins.ekf.expect(row.jacobian)
    innovation, total = row.innovation - explained, abs(variance) + row.variance
    ratio, status = abs(innovation) / math.sqrt(total), ins.journal.aid(name)
    if not ratio < reject_ratio:
        status.note(REJECTED, ratio)
        return False
    if ratio <= _DOUBT_RATIO:
        status.note(USED, ratio)
        ins.ekf.update(innovation, total)
    else:
        status.note(DOWN_WEIGHTED, ratio)
        ins.ekf.update(innovation, total * (ratio / _DOUBT_RATIO) ** 2)
    return True
