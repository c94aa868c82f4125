"""Least squares over windows of a drive: each has unknowns of its own, and all share a few."""

from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array

_OUTLIER_SIGMAS = 3.0


@dataclass
class Prior:
    sigmas: Array
    pull: Array  # the prior's mean less the present estimate


@dataclass
class Step:
    shared: Array
    own: Array  # a row for each window
    sigmas: Array  # of the shared unknowns


def robust_weights(errors: Array, sigmas: Array | float) -> Array:
    """Cauchy's weights, as one over a standard deviation. What is NaN gets none."""
    weights: Array = np.nan_to_num(1 / np.sqrt(sigmas**2 + (errors / _OUTLIER_SIGMAS) ** 2))
    return weights


def solve(errors: Array, jacobian: Array, weights: Array, shared: Prior, own: Prior) -> Step:
    """One Gauss-Newton step. `jacobian` is by window, measurement and unknown, the shared unknowns first."""
    count = len(shared.sigmas)
    weighted = np.nan_to_num(np.concatenate([jacobian, errors[..., None]], axis=-1)) * weights[..., None]
    normal = weighted.transpose(0, 2, 1) @ weighted
    own_normal = normal[:, count:-1, count:-1] + np.diag(own.sigmas**-2)
    own_side = normal[:, count:-1, -1] + own.pull / own.sigmas**2
    coupling = normal[:, :count, count:-1]
    per_shared = np.linalg.solve(own_normal, coupling.transpose(0, 2, 1))
    own_alone = np.linalg.solve(own_normal, own_side[..., None])
    information = normal[:, :count, :count] - coupling @ per_shared
    sides = normal[:, :count, -1] - (coupling @ own_alone)[..., 0]

    total = information.sum(axis=0) + np.diag(shared.sigmas**-2)
    side = sides.sum(axis=0) + shared.pull / shared.sigmas**2
    step = np.linalg.solve(total, side)
    # Real errors are correlated within a window, so also see how far leaving each one out moves the answer.
    without_each = np.linalg.solve(total - information, (side - sides)[..., None])[..., 0]
    variances = np.maximum(np.diag(np.linalg.inv(total)), np.sum((without_each - step) ** 2, axis=0))
    return Step(step, own_alone[..., 0] - per_shared @ step, np.sqrt(variances))
