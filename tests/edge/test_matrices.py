"""`arrays` and `matrices` take another way on each runtime, so both are held to plain numpy."""

import numpy as np
import pytest

from wayfix_sim.runtime.micropython import MicroPython

SOURCE = """
from wayfix.arrays import count, np
from wayfix.fusion.ekf import Ekf
from wayfix.matrices import SparseRows, Workspace, add_to_diagonal, invert_in_place

def exercise(covariance, rows, change):
    size, rows, change = len(covariance), np.array(rows), np.array(change)
    ekf = Ekf(size)
    ekf.covariance[:] = np.array(covariance)
    transition = ekf.new_transition(((3, 8), (6, 9)))
    transition.matrix[:3, 3:8] = change[:3, 3:8]
    transition.matrix[3:, 6:9] = change[3:, 6:9]
    ekf.propagate(transition)
    ekf.fade(4, (0.9, 0.5), (2.0, 3.0))
    for row in rows.tolist():
        already, variance = ekf.expect(row[:9] + [0.0] * (size - 9))
        ekf.update(1.0 - already, variance + 0.3)
    sparse = SparseRows([[(at, 1.0), (size - 1, -0.5)] for at in range(size - 2)], size, (rows.T[2:], rows))
    reach = sparse.times(ekf.covariance, ekf.work)
    information = sparse.times(reach.T, Workspace(1))
    add_to_diagonal(information, 2.0)
    invert_in_place(information, Workspace(1))
    ekf.absorb(None, reach, information, np.ones(size - 2) * 0.01)
    counts = [count(np.ones(6)), count(np.array([0.0, 0.5, -1.0])), count(rows[0] > 1e9)]
    return ekf.covariance.tolist(), ekf.correction.tolist(), counts
"""
INVERSION = """
def inverse(rows):
    square = np.array(rows)
    invert_in_place(square, Workspace(1))
    return square.tolist()
"""


def textbook(covariance, rows, change):
    size = len(covariance)
    transition, kept, correction = np.eye(size), np.eye(size), np.zeros(size)
    transition[:3, 3:8], transition[3:6, 6:9] = change[:3, 3:8], change[3:, 6:9]
    kept[4, 4], kept[5, 5] = 0.9, 0.5
    covariance = kept @ transition @ covariance @ transition.T @ kept
    covariance[[4, 5], [4, 5]] += 0.19 * 4, 0.75 * 9
    for row in rows * (np.arange(size) < 9):
        gain = covariance @ row / (row @ covariance @ row + 0.3)
        correction += gain * (1 - row @ correction)
        covariance -= np.outer(gain, row @ covariance)
    dense = rows.T[2:] @ rows + np.eye(size)[:-2]
    dense[:, -1] -= 0.5
    reach = dense @ covariance
    covariance -= reach.T @ np.linalg.solve(reach @ dense.T + 2 * np.eye(size - 2), reach)
    return covariance, correction + reach.sum(axis=0) * 0.01


@pytest.mark.parametrize("size", [9, 31])  # in one piece, and in many
@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_the_filters_algebra(size, runtime):
    random = np.random.default_rng(0)
    root = random.normal(size=(size, size))
    given = root @ root.T, random.normal(size=(3, size)), random.normal(size=(6, 9))
    if runtime == "cpython":
        names = {}
        exec(SOURCE, names)
        found = names["exercise"](*given)
    else:
        with MicroPython() as python:
            python.run(SOURCE)
            found = python.apply("exercise", *(each.tolist() for each in given))
    covariance, correction = textbook(*given)
    assert np.array(found[0]) == pytest.approx(covariance, abs=1e-7)
    assert np.array_equal(found[0], np.transpose(found[0]))
    assert found[1:] == (pytest.approx(correction, abs=1e-7), [6, 2, 0])


def test_an_inversion_keeps_its_digits_on_ulab():
    """As at the first epoch of RTK: metres of unknown ambiguity, and millimetres of noise."""
    random = np.random.default_rng(1)
    directions = random.normal(size=(24, 3))
    square = 10 * directions @ directions.T + np.diag(np.where(np.arange(24) % 3, 300.0, 0.0) + 1e-5)
    with MicroPython() as python:
        python.run(SOURCE + INVERSION)
        found = python.apply("inverse", square.tolist())
    assert np.array(found) == pytest.approx(np.linalg.inv(square), abs=1e-3)
