from types import SimpleNamespace

import numpy as np
import pytest

from wayfix.fusion.ekf import Ekf
from wayfix.fusion.satellite_aid import SatelliteRows

SIZE, SATELLITES = 9, 7


def filled(random, size=SIZE):
    ekf, root = Ekf(size), random.normal(size=(size, size))
    ekf.covariance[:] = root @ root.T
    return ekf


def textbook(covariance, jacobian, innovation, noise):
    gain = covariance @ jacobian.T @ np.linalg.inv(jacobian @ covariance @ jacobian.T + noise)
    return gain @ innovation, covariance - gain @ jacobian @ covariance


def test_sequential_updates_equal_one_batch():
    random = np.random.default_rng(0)
    ekf, jacobian, innovations = filled(random), random.normal(size=(4, SIZE)), random.normal(size=4)
    correction, covariance = textbook(ekf.covariance.copy(), jacobian, innovations, 0.3 * np.eye(4))
    for row, innovation in zip(jacobian, innovations, strict=True):
        explained, variance = ekf.expect(row.tolist())
        ekf.update(innovation - explained, variance + 0.3)
    assert ekf.correction == pytest.approx(correction)
    assert ekf.covariance == pytest.approx(covariance)
    assert np.array_equal(ekf.covariance, ekf.covariance.T)


@pytest.mark.parametrize("reference", [0, 3, "scratch clock"])
def test_removing_the_mean_equals_differencing_and_a_scratch_clock(reference):
    random = np.random.default_rng(1)
    ekf, rows, design = filled(random), random.normal(size=(4, SIZE)), random.normal(size=(SATELLITES, 4))
    residual, variances = random.normal(size=SATELLITES) + 50, random.uniform(0.5, 4, SATELLITES)
    if reference == "scratch clock":
        prior = np.pad(ekf.covariance, (0, 1))
        prior[-1, -1] = 1e9
        expected = textbook(prior, np.c_[design @ rows, np.ones(SATELLITES)], residual, np.diag(variances))
    else:
        between = np.delete(np.eye(SATELLITES) - np.eye(SATELLITES)[reference], reference, axis=0)
        noise = between @ np.diag(variances) @ between.T
        expected = textbook(ekf.covariance.copy(), between @ design @ rows, between @ residual, noise)
    ins, with_clock = SimpleNamespace(ekf=ekf, apply_correction=list), np.r_[design.T, [np.ones(SATELLITES)]]
    SatelliteRows(ins, residual, rows, 1 / variances, with_clock).fuse_weighted(1 / variances)
    assert ekf.correction == pytest.approx(expected[0][:SIZE], abs=1e-4)
    assert ekf.covariance == pytest.approx(expected[1][:SIZE, :SIZE], abs=1e-4)


def test_propagating_a_block_equals_the_full_product():
    random = np.random.default_rng(2)
    ekf, full = filled(random), np.eye(SIZE)
    transition = ekf.new_transition([(3, 5)])
    full[:3, 3:5] = transition.matrix[:, 3:] = random.normal(size=(3, 2))
    expected = full @ ekf.covariance @ full.T
    ekf.propagate(transition)
    assert ekf.covariance == pytest.approx(expected)


def test_fading_equals_the_full_product():
    ekf, shares = filled(np.random.default_rng(3)), np.ones(SIZE)
    shares[4:6] = 0.9, 0.5
    noise = (1 - shares**2) * np.arange(SIZE) ** 2
    expected = np.diag(shares) @ ekf.covariance @ np.diag(shares) + np.diag(noise)
    ekf.fade(4, (0.9, 0.5), (4.0, 5.0))
    assert ekf.covariance == pytest.approx(expected)
