"""What the aids of raw GNSS share: many satellites that see the states through a few rows."""

from wayfix.arrays import Array, constant, count, invert, np, product
from wayfix.fusion.aid import Aid
from wayfix.fusion.gnss_epoch import GnssEpoch
from wayfix.fusion.ins import Ins
from wayfix.gnss.robust import Fit, normal_equations
from wayfix.gnss.sky import Sky
from wayfix.priors_format import Section

_FLOOR = 1e-10  # keeps the prior invertible when a state is known exactly, as a static antenna's velocity is
_WHOLE = constant(1.0)


class SatelliteRows:
    """Innovations and their inverse variances, whose Jacobian is `design.T @ jacobian`.

    The design may have one row more than `jacobian`: the receiver's clock, which is no state. These rows
    use work spaces, so they are fused before any others are made.
    """

    def __init__(self, ins: Ins, innovation: Array, jacobian: Array, weight: Array, design: Array) -> None:
        self.innovation, self.jacobian, self.weight, self.design = innovation, jacobian, weight, design
        self._ins, self._reach = ins, ins.ekf.reach(jacobian)
        spread = product(self._reach[:, : jacobian.shape[1]], jacobian.T)
        spread += _floor(len(jacobian))
        self.information = invert(spread)  # of the prediction

    def prior(self) -> Array:
        """The prediction's information on all that the design has."""
        seen, prior = len(self.jacobian), np.zeros((len(self.design), len(self.design)))
        corner = prior[:seen, :seen]
        corner += self.information
        return prior

    def fuse(self, fit: Fit, share: float) -> None:
        """Fuse a share of what a fit of these rows kept."""
        self._fuse(fit.normal, fit.right, share)

    def fuse_weighted(self, weight: Array) -> None:
        self._fuse(*normal_equations(self.design, self.innovation, weight), share=1.0)

    def _fuse(self, normal: Array, right: Array, share: float) -> None:
        """Eliminating the clock is between-satellite differencing, with no reference satellite to lose."""
        seen = len(self.jacobian)
        if len(normal) > seen:
            with_clock = normal[seen, :seen]
            shares = with_clock / (float(normal[seen, seen]) or 1.0)
            right = right[:seen] - shares * float(right[seen])
            normal = normal[:seen, :seen] - product(normal[:seen, seen:], shares.reshape((1, seen)))
        if share != 1.0:
            normal, right = normal * share, right * share
        self._ins.ekf.update_normal(self.jacobian, self._reach, self.information, normal, right)
        self._ins.apply_correction()


_floors: "dict[int, Array]" = {}


def _floor(size: int) -> Array:
    if size not in _floors:
        _floors[size] = np.eye(size) * _FLOOR
    return _floors[size]


class SatelliteAid(Aid):
    runs_on = GnssEpoch

    def __init__(self, ins: Ins, sky: "Sky | None", priors: Section) -> None:
        assert sky is not None
        self.sky = sky
        super().__init__(ins, sky, priors)

    def screen(self, rows: SatelliteRows) -> Fit:
        """Test the satellites against each other and the prediction."""
        return Fit(rows.design, rows.innovation, rows.weight, rows.prior(), self.gate)

    def note(self, fit: Fit) -> None:
        status, ratios = self.ins.journal.aid(self.name), abs(fit.ratio)
        ratios *= fit.trust
        worst, whole = int(np.argmax(ratios)), count(fit.trust == _WHOLE)
        status.innovation, ratio = float(fit.left[worst]), float(ratios[worst])
        status.variance = (status.innovation / (float(fit.ratio[worst]) or 1.0)) ** 2
        for trust, number in ((1.0, whole), (0.5, fit.used - whole), (0.0, fit.offered - fit.used)):
            if number:
                status.note(self.ins.time_s, trust, ratio, number)
