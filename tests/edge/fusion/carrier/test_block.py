"""The update of a block of carrier measurements, against explicit differencing."""

import numpy as np
import pytest

from wayfix.fusion.carrier.block import BlockRows, Measurement, Squares, fuse_block
from wayfix.fusion.engine import Engine
from wayfix.outliers import Gate
from wayfix.pacing import whole
from wayfix.settings import Settings


def made_up(ins, signal_sets, noise_m=0.01):
    random, made = np.random.default_rng(1), []
    for row, signal_set in enumerate(signal_sets):
        way = random.normal(size=3)
        made.append(
            Measurement(signal_set, random.normal(0, noise_m), 1e-4, tuple(way / np.linalg.norm(way)))
        )
        made[-1].terms = [(ins.layout.range_biases, 1 + row / 3), (ins.layout.size - 1 - row % 3, -1.6)]
    return made


def fuse(ins, measurements, limit):
    rows = BlockRows(ins, measurements, ins.motion.place, 0.0)
    return rows, whole(fuse_block(ins, Squares(4), "phase", rows, Gate(limit, limit)))


def fresh():
    made = Engine(Settings({"gnss": {"mode": "ppp", "slots": 4}, "imu": {"enabled": False}}), {}).ins
    for index in range(made.layout.size):
        made.ekf.reset(index, 0.02)
    return made


@pytest.fixture
def ins():
    return fresh()


def test_a_free_clock_is_between_satellite_differencing(ins):
    measurements = made_up(ins, "aaaabbb")
    for each in measurements:
        each.residual_m += {"a": 3e5, "b": -40.0}[each.signal_set]
    prior = ins.ekf.covariance.copy()
    fuse(ins, measurements, 100.0)
    differences = np.eye(7)[[1, 2, 3, 5, 6]] - np.eye(7)[[0, 0, 0, 4, 4]]
    rows = np.zeros((7, ins.layout.size))
    for row, each in zip(rows, measurements, strict=True):
        row[:3] = each.away_ned
        row[[index for index, _ in each.terms]] = [slope for _, slope in each.terms]
    rows = differences @ rows
    gain = prior @ rows.T @ np.linalg.inv(rows @ prior @ rows.T + 1e-4 * differences @ differences.T)
    assert ins.ekf.covariance == pytest.approx(prior - gain @ rows @ prior, abs=1e-12)
    expected = gain @ differences @ [each.residual_m for each in measurements]
    assert ins.estimates[6:] == pytest.approx(expected[6:], abs=1e-9)


@pytest.mark.parametrize("at", [0, 8])  # the first is what the others are differenced against
def test_an_outlier_leaves_no_trace(ins, at):
    measurements, other = made_up(ins, "a" * 9), fresh()
    measurements[at].residual_m += 2.0
    assert fuse(ins, measurements, 4.5)[1] == [at]
    assert fuse(other, measurements[:at] + measurements[at + 1 :], 4.5)[1] == []
    assert ins.estimates == pytest.approx(other.estimates, abs=1e-9)
