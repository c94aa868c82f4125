import numpy as np
import pytest

from wayfix.fusion.kalman import Kalman

SIZE, SATELLITES = 9, 7


def filled(random, size=SIZE):
    kalman, root = Kalman(size), random.normal(size=(size, size))
    kalman.covariance[:] = root @ root.T
    return kalman


def textbook(covariance, jacobian, innovation, noise):
    gain = covariance @ jacobian.T @ np.linalg.inv(jacobian @ covariance @ jacobian.T + noise)
    return gain @ innovation, covariance - gain @ jacobian @ covariance


def test_sequential_updates_equal_one_batch():
    random = np.random.default_rng(0)
    kalman, jacobian, innovations = filled(random), random.normal(size=(4, SIZE)), random.normal(size=4)
    correction, covariance = textbook(kalman.covariance.copy(), jacobian, innovations, 0.3 * np.eye(4))
    for row, innovation in zip(jacobian, innovations, strict=True):
        explained, variance = kalman.expect(row.tolist())
        kalman.update(innovation - explained, variance + 0.3)
    assert kalman.correction == pytest.approx(correction)
    assert kalman.covariance == pytest.approx(covariance)
    assert np.array_equal(kalman.covariance, kalman.covariance.T)


@pytest.mark.parametrize("reference", [0, 3, "scratch clock"])
def test_removing_the_mean_equals_differencing_and_a_scratch_clock(reference):
    random = np.random.default_rng(1)
    kalman, rows, design = filled(random), random.normal(size=(4, SIZE)), random.normal(size=(SATELLITES, 4))
    residual, variances = random.normal(size=SATELLITES) + 50, random.uniform(0.5, 4, SATELLITES)
    if reference == "scratch clock":
        prior = np.pad(kalman.covariance, (0, 1))
        prior[-1, -1] = 1e9
        expected = textbook(prior, np.c_[design @ rows, np.ones(SATELLITES)], residual, np.diag(variances))
    else:
        between = np.delete(np.eye(SATELLITES) - np.eye(SATELLITES)[reference], reference, axis=0)
        noise = between @ np.diag(variances) @ between.T
        expected = textbook(kalman.covariance.copy(), between @ design @ rows, between @ residual, noise)
    kalman.update_differenced(rows, np.linalg.inv(kalman.project(rows)), design, residual, 1 / variances)
    assert kalman.correction == pytest.approx(expected[0][:SIZE], abs=1e-4)
    assert kalman.covariance == pytest.approx(expected[1][:SIZE, :SIZE], abs=1e-4)


def test_propagating_a_block_equals_the_full_product():
    random = np.random.default_rng(2)
    kalman, full = filled(random), np.eye(SIZE)
    full[:3, :5] = random.normal(size=(3, 5))
    expected = full @ kalman.covariance @ full.T
    kalman.propagate(full[:3, :5])
    assert kalman.covariance == pytest.approx(expected)


def test_fading_equals_the_full_product():
    kalman, shares = filled(np.random.default_rng(3)), np.ones(SIZE)
    shares[4:6] = 0.9, 0.5
    noise = (1 - shares**2) * np.arange(SIZE) ** 2
    expected = np.diag(shares) @ kalman.covariance @ np.diag(shares) + np.diag(noise)
    kalman.fade(4, (0.9, 0.5), (4.0, 5.0))
    assert kalman.covariance == pytest.approx(expected)
