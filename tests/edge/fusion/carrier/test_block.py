"""The block's Jacobian against finite differences, and its update against explicit differencing."""

import copy

import numpy as np
import pytest

from tests.edge.fusion.test_jacobians import NUDGE, advanced, turning  # noqa: F401
from wayfix.fusion.carrier.block import Block, Measurement, antenna_offset_ned_m
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import GYRO_BIAS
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


@pytest.mark.parametrize("age_s", [0.0, 0.3])
def test_the_jacobian_agrees_with_finite_differences(turning, age_s):  # noqa: F811
    before, steps, _ = turning
    steps = steps[:4]
    ins, transition = advanced(before, steps)
    place, measurements = ins.antenna_at(age_s)[0], made_up(ins, "aaabbb")

    def innovations_m(seen):
        offset_m = antenna_offset_ned_m(seen, place, age_s)
        return np.array([each.innovation_m(seen, offset_m) for each in measurements])

    carried = np.eye(ins.layout.size)
    carried[: transition.shape[0], : transition.shape[1]] = transition
    expected = Block(ins, measurements, place, age_s).jacobian @ carried
    nudged = [innovations_m(advanced(before, steps, index)[0]) for index in range(ins.layout.size)]
    found = (innovations_m(ins) - np.array(nudged)).T / NUDGE
    for index in range(ins.layout.size):
        # Left out: a bias's part in the way since the epoch, and the transition's third order.
        tolerance = 0.02 + age_s**2 / 2 + 0.13 * (GYRO_BIAS <= index < GYRO_BIAS + 3)
        assert found[:, index] == pytest.approx(expected[:, index], abs=tolerance), index


@pytest.fixture
def ins():
    made = Ins(Settings({"gnss": {"mode": "ppp", "slots": 4}, "imu": {"enabled": False}}))
    for index in range(made.layout.size):
        made.ekf.reset(index, 0.02)
    return made


def test_a_lane_is_between_satellite_differencing(ins):
    measurements = made_up(ins, "aaaabbb")
    for each in measurements:
        each.residual_m += {"a": 3e5, "b": -40.0}[each.signal_set]
    block, prior = Block(ins, measurements, ins.motion.place, 0.0), ins.ekf.covariance.copy()
    differences = np.eye(7)[[1, 2, 3, 5, 6]] - np.eye(7)[[0, 0, 0, 4, 4]]
    rows = differences @ block.jacobian
    gain = prior @ rows.T @ np.linalg.inv(rows @ prior @ rows.T + 1e-4 * differences @ differences.T)
    block.fuse("phase", 100.0)
    assert ins.ekf.covariance == pytest.approx(prior - gain @ rows @ prior, abs=1e-12)
    expected = gain @ differences @ [each.residual_m for each in measurements]
    assert ins.values[6:] == pytest.approx(expected[6:], abs=1e-9)


def test_an_outlier_leaves_no_trace(ins):
    measurements, other = made_up(ins, "a" * 9), copy.deepcopy(ins)
    measurements[8].residual_m += 2.0
    block = Block(ins, measurements, ins.motion.place, 0.0)
    block.fuse("phase", 4.5)
    Block(other, measurements[:8], other.motion.place, 0.0).fuse("phase", 4.5)
    assert block.rejected == [8]
    assert ins.values == pytest.approx(other.values, abs=1e-9)
