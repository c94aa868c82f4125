"""Chooses the satellites that a board keeps when it has no time for all."""

from wayfix.arrays import Array, np, product, total
from wayfix.geodesy.earth import ned_from_ecef, to_ecef
from wayfix.geodesy.rotations import Vector

_LOOSE = 100.0  # the variance with which position and clock begin, against a weight of about 1
_LOYALTY = 2.0  # one that is in use gives way only to a clearly better one, as its ambiguity would be lost
_MASKED_WEIGHT = 1e-6


def choose(positions_m: Array, place: Vector, lowest_sine: float, is_in_use: Array, most: int) -> "list[int]":
    """One at a time, that which shrinks the volume of the error ellipsoid of position and clock most."""
    design = np.ones((4, len(is_in_use)))
    away = np.array([[each] for each in to_ecef(*place)]) - positions_m
    away = product(np.array(ned_from_ecef(place[0], place[1])), away)
    design[:3] = away / np.sqrt(total(away * away, axis=0))
    weight = (design[2] >= lowest_sine) * (design[2] + 0.3) + _MASKED_WEIGHT  # a low one is noisier
    liking, covariance, chosen = weight * (is_in_use * (_LOYALTY - 1) + 1.0), np.eye(4) * _LOOSE, []
    for _ in range(most):
        spread = product(covariance, design)
        variances = total(spread * design, axis=0)
        best = int(np.argmax(variances * liking))
        gain = spread[:, best].copy()
        covariance -= gain.reshape((4, 1)) * gain / float(variances[best] + 1 / weight[best])
        liking[best] = -1.0
        chosen.append(best)
    return sorted(chosen)
