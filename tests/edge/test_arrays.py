"""`arrays` takes another way on each runtime, so the filter's algebra is compared across them."""

import numpy as np
import pytest

from wayfix_sim.runtime.micropython import MicroPython

SOURCE = """
from wayfix.arrays import count, np
from wayfix.fusion.ekf import Ekf

def exercise(covariance, rows):
    ekf = Ekf(len(covariance))
    ekf.covariance[:] = np.array(covariance)
    ekf.propagate(np.array(rows)[:3, :5])
    ekf.fade(4, (0.9, 0.5), (2.0, 3.0))
    explained = []
    for row in rows:
        already, variance = ekf.expect(row)
        ekf.update(1.0 - already, variance + 0.3)
        explained.append(already)
    ekf.absorb(np.array(rows), np.eye(len(rows)) * 0.01, np.ones(len(rows)))
    counts = [count(np.ones(6)), count(np.array([0.0, 0.5, -1.0])), count(np.array(rows[0]) > 1e9)]
    return ekf.covariance.tolist(), ekf.take_correction(), explained, counts
"""


def test_the_algebra_is_the_same_on_ulab():
    random = np.random.default_rng(0)
    root, rows = random.normal(size=(7, 7)), random.normal(size=(4, 7)).tolist()
    names = {}
    exec(SOURCE, names)
    expected = names["exercise"]((root @ root.T).tolist(), rows)
    with MicroPython() as python:
        python.run(SOURCE)
        found = python.apply("exercise", (root @ root.T).tolist(), rows)
    assert expected[3] == [6, 2, 0]
    for ours, theirs in zip(found, expected, strict=True):
        assert np.array(ours) == pytest.approx(np.array(theirs), abs=1e-10)
