"""The one outlier test. Its statistic is Baarda's w: a residual over its own standard deviation."""

from wayfix.arrays import Array, constant, np

_WHOLE = constant(1.0)


class Gate:
    """A measurement is used whole up to `full_ratio`, down-weighted beyond, and rejected at `reject_ratio`.

    A reflection can only lengthen a pseudorange, so a positive ratio is first multiplied by `long_factor`.
    """

    def __init__(self, full_ratio: float, reject_ratio: float, long_factor: float = 1.0) -> None:
        self.full_ratio, self.reject_ratio, self.long_factor = full_ratio, reject_ratio, long_factor

    def test_ratio(self, signed_ratio: float) -> float:
        return signed_ratio * self.long_factor if signed_ratio > 0 else -signed_ratio

    def trust(self, test_ratio: float) -> float:
        """The share of its weight that a measurement keeps. NaN keeps none."""
        if not test_ratio < self.reject_ratio:
            return 0.0
        return 1.0 if test_ratio <= self.full_ratio else (self.full_ratio / test_ratio) ** 2

    def test_ratios(self, signed_ratios: Array) -> Array:
        if self.long_factor == 1.0:
            return abs(signed_ratios)
        ratios: Array = np.maximum(signed_ratios * self.long_factor, -signed_ratios)
        return ratios

    def trusts(self, test_ratios: Array) -> Array:
        excess = np.maximum(test_ratios / self.full_ratio, _WHOLE)
        excess *= excess
        shares: Array = (test_ratios < self.reject_ratio) / excess
        return shares
