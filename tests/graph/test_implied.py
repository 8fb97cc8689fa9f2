"""Implied links, against a dense reading of their definition and by what they do to a map."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import reference
from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.graph.implied import with_implied_links
from modmap.graph.network import LinkList, from_links
from modmap.settings import tuning
from networks import lattice, link_lengths, planted_pairs, scale_free
from support import lay_out, links_table
from teams import Workers


def pulls_of(weights, votes, depths, workers=1):
    sources, targets = np.nonzero(np.triu(weights))
    network = from_links(
        Workers(workers), len(weights), LinkList(sources, targets, weights[sources, targets])
    )
    values = (NodeArray.of(network.runner, rows, network.bounds) for rows in (votes, depths))
    pulls = np.zeros(weights.shape)
    for block in with_implied_links(network, *values).blocks:
        pulls[block.sources(), block.targets] = block.weights
    return pulls


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), size=st.integers(30, 70), power=st.sampled_from([0, 1, 6]))
def test_pulls_follow_their_definition_with_the_same_bits_on_any_workers(seed, size, power):
    rng = np.random.default_rng(seed)
    weights = reference.random_weights(size, rng)[0]
    # Equal weights give ties, and very unequal ones give steps that no walk takes.
    arguments = (weights > 0) * weights**power, rng.uniform(0.5, 2, size), rng.integers(3, size=size) / 2
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_SMALLEST_BLOCK", 20)
        alone, shared = (pulls_of(*arguments, workers) for workers in (1, 3))
    np.testing.assert_allclose(alone, reference.pulls(*arguments), atol=1e-9)
    np.testing.assert_array_equal(alone, alone.T)
    np.testing.assert_array_equal(alone, shared)


@pytest.mark.parametrize("hubs", [1, 2])
@pytest.mark.parametrize("leaves", [20, 300])
def test_the_leaves_of_a_hub_are_given_no_structure(hubs, leaves):
    weights = np.zeros((hubs + leaves,) * 2)
    weights[:hubs, hubs:] = weights[hubs:, :hubs] = 1
    ones = np.ones(len(weights))
    assert not pulls_of(weights, ones, ones)[hubs:, hubs:].any()


def test_links_that_are_missing_from_cliques_end_up_short(monkeypatch):
    rng = np.random.default_rng(0)
    pairs = np.vstack([15 * clique + np.column_stack(np.triu_indices(15, 1)) for clique in range(40)])
    is_hidden = rng.random(len(pairs)) < 0.1
    kept = np.vstack([pairs[~is_hidden], rng.integers(600, size=(200, 2))])

    def found():
        positions, hidden = lay_out(kept, iterations=100).positions, pairs[is_hidden]
        fifth_nearest = KDTree(positions).query(positions[hidden[:, 0]], [6])[0][:, 0]
        return (link_lengths(positions, hidden) <= fifth_nearest).mean()

    ours = found()
    monkeypatch.setattr(tuning, "IMPLIED_PULL", 0)
    # By chance, 5 in 14 would be.
    assert found() < 5 / 14 < ours


@pytest.mark.parametrize(
    ("pairs", "limit", "preset", "wanted"),
    [
        (planted_pairs(nodes=600)[0], None, "default", True),
        (planted_pairs(nodes=600)[0], ("IMPLIED_NODES", (250, 500)), "default", False),
        (planted_pairs(nodes=600)[0], ("IMPLIED_NODES", (250, 500)), "best", True),
        (planted_pairs(nodes=600)[0], ("IMPLIED_LINKS", (500, 1000)), "default", False),
        (planted_pairs(nodes=80, modules=4)[0], None, "default", False),
        (lattice(30, 30), None, "default", False),
    ],
    ids=["usual", "many nodes", "many nodes at best", "many links", "tiny", "mesh"],
)
def test_which_networks_get_them(pairs, limit, preset, wanted, monkeypatch):
    if limit:
        monkeypatch.setattr(tuning, *limit)
    usual = lay_out(pairs, iterations=2, preset=preset).positions
    monkeypatch.setattr(tuning, "IMPLIED_PULL", 0)
    assert np.array_equal(usual, lay_out(pairs, iterations=2, preset=preset).positions) != wanted


@pytest.mark.parametrize("most_nodes", [1, 10_000], ids=["votes alone", "implied links"])
def test_the_loss_is_on_the_own_weights_however_extreme(most_nodes, monkeypatch):
    monkeypatch.setattr(tuning, "IMPLIED_NODES", (0, most_nodes))
    pairs = scale_free(450, 2)
    weights = np.random.default_rng(0).choice([5e-324, 1e-30, 1, 1e290], len(pairs))
    result = lay_out(links_table(pairs, weights), iterations=20)
    matrix = np.zeros((450, 450))
    matrix[*pairs.T] = matrix[*pairs.T[::-1]] = weights
    assert result.run["loss"] == pytest.approx(reference.loss(matrix, result.positions), rel=1e-4)


def test_the_leaves_of_a_tree_with_hubs_stay_visible():
    assert lay_out(scale_free(5000, 1)).score()["visible"] >= 0.93
