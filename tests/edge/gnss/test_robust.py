import numpy as np
import pytest

from wayfix.gnss.robust import UNSIGNED_GATE, Fit


class RefittedAtEachExclusion(Fit):
    _is_downdated = False


@pytest.mark.parametrize("fault_m", [12.0, 300.0, 3e5])
def test_downdates_exclude_what_new_fits_would(fault_m):
    random, excluded = np.random.default_rng(1), 0
    for _ in range(50):
        design, sigmas_m = random.normal(size=(6, 24)), random.uniform(0.5, 2, 24)
        residual_m = sigmas_m * random.normal(size=24) + fault_m * (random.random(24) < 0.2)
        problem = design, residual_m, sigmas_m**-2, np.eye(6) * 1e-12, UNSIGNED_GATE
        quick, slow = Fit(*problem), RefittedAtEachExclusion(*problem)
        assert quick.trust == pytest.approx(slow.trust, abs=1e-6)
        assert quick.estimate == pytest.approx(slow.estimate, abs=1e-6)
        excluded += quick.offered - quick.used
    assert excluded > 150
