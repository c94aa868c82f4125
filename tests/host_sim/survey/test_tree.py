import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from wayfix_sim.survey.adjustment import Adjustment, Tie
from wayfix_sim.survey.tree import RULES, Edge, Forest, checking_edges, ranked, spanning_tree


def random_edges(seed, count, share):
    random = np.random.default_rng(seed)
    pairs = [(a, b) for a in range(count) for b in range(a + 1, count) if random.random() < share]
    return [Edge(a, b, random.uniform(1, 5e4), int(random.integers(1, 10**7))) for a, b in pairs]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("share", [1.0, 0.04])  # the second falls apart
def test_the_tree_is_scipys(rule, share):
    edges, weights = random_edges(1, 40, share), np.zeros((40, 40))
    for edge in edges:
        weights[edge[:2]] = 1e9 * RULES[rule](edge)  # scipy takes a tiny weight for no edge
    theirs = set(zip(*minimum_spanning_tree(weights).nonzero(), strict=True))
    assert {edge[:2] for edge in spanning_tree(40, ranked(edges, rule))} == theirs


def test_checks_put_every_baseline_into_a_loop_and_are_fewer():
    edges = ranked(random_edges(2, 40, 1.0), "density")
    tree = spanning_tree(40, edges)
    checks = checking_edges(Forest(tree, [0]), edges)
    assert len(checks) < len(tree) and not set(checks) & set(tree)
    for lost in tree:
        assert len(spanning_tree(40, [edge for edge in tree + checks if edge != lost])) == 39


def test_the_adjustment_is_weighted_least_squares():
    random = np.random.default_rng(3)
    truth = random.normal(0, 1e4, (5, 3))
    ties, design, measured = [], np.zeros((12, 15)), np.zeros(12)
    for row, (base, rover) in enumerate([(0, 1), (1, 2), (3, 2), (2, 4)]):
        root = random.normal(0, 0.01, (3, 3)) + 0.02 * np.eye(3)
        ties.append(
            Tie(base, rover, truth[rover] - truth[base] + root @ random.normal(0, 5, 3), root @ root.T)
        )
        rows, whiten = slice(3 * row, 3 * row + 3), np.linalg.inv(root)
        design[rows, 3 * rover : 3 * rover + 3], design[rows, 3 * base : 3 * base + 3] = whiten, -whiten
        measured[rows] = whiten @ (ties[-1].vector_m - truth[rover] + truth[base])
    free = np.repeat([False, True, True, False, True], 3)
    errors, [misfit], *_ = np.linalg.lstsq(design[:, free], measured)

    adjusted = Adjustment(truth + 5.0, ties, {0: truth[0], 3: truth[3]})
    assert (adjusted.positions_m - truth).ravel()[free] == pytest.approx(errors, abs=1e-8)
    assert adjusted.variance_factor == pytest.approx(misfit / 3) and misfit > 3
    covariance = np.linalg.inv(design[:, free].T @ design[:, free]) * misfit / 3
    assert adjusted.covariance_m2(4) == pytest.approx(covariance[6:, 6:])
    assert not adjusted.covariance_m2(3).any()
