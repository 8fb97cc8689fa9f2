"""Random walks, latent models, neighbourhoods and levels, against exact answers."""

import itertools

import numpy as np
import pytest
from scipy.special import gammaln

import modmap
from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import singly
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import in_ranges
from modmap.graph.network import LinkList, from_links
from modmap.methods import levels
from modmap.methods.base import Problem
from modmap.methods.gsne import walk_network
from modmap.methods.starts import flatten
from modmap_tasks.methods import latent, topics, walks
from modmap_tasks.methods.retrieval import SHARPNESS


@pytest.fixture
def network_of():
    with ThreadRunner(1) as runner:

        def make(pairs, weights=None):
            sources, targets = np.array(pairs).T
            weights = np.ones(len(sources)) if weights is None else weights
            return from_links(runner, np.max(pairs) + 1, LinkList(sources, targets, weights))

        yield make


def planted_pairs(**options):
    table = modmap.generate(**options)[0]
    return np.column_stack([table["source"], table["target"]])


def dense(network):
    sources, targets, weights = network.gather()
    matrix = np.zeros((network.size, network.size))
    matrix[sources, targets] = matrix[targets, sources] = weights
    return matrix


def perplexity(shares):
    return np.exp(-(shares * np.log(np.maximum(shares, 1e-300))).sum(axis=-1))


def exact_walks(weights, wanted):
    moves = weights / weights.sum(axis=1, keepdims=True)
    ends, steps = np.zeros_like(moves), np.ones(len(moves), int)
    for origin, chances in enumerate(moves):
        while True:
            away = np.where(np.arange(len(moves)) == origin, 0, chances)
            ends[origin] = away / away.sum()
            if perplexity(ends[origin]) >= wanted - 1e-5 or steps[origin] == walks.MOST_STEPS:
                break
            chances = (chances + chances @ moves) / 2
            steps[origin] += 1
    return ends + ends.T, steps


@pytest.mark.parametrize(("size", "wanted", "bound"), [(40, 15, 0.02), (400, 10, 0.1), (400, 30, 0.1)])
def test_sparse_walks_are_close_to_powers_of_the_matrix(network_of, size, wanted, bound):
    pairs = planted_pairs(nodes=size, modules=size // 20, degree=7)
    network = network_of(pairs, np.random.default_rng(0).uniform(0.2, 5, len(pairs)))
    found, steps = walk_network(network, wanted)
    exact, exact_steps = exact_walks(dense(network), wanted)
    assert np.abs(dense(found) - exact).sum() / exact.sum() < 2 * bound
    assert np.median(np.abs(steps - exact_steps)) <= 1
    assert len(set(steps)) > 1


def test_walks_reach_both_sides_of_a_bipartite_network(network_of):
    found = dense(walk_network(network_of([(i, (i + 1) % 40) for i in range(40)]), 6)[0])[0]
    assert found[1] > found[2] > found[3] > 0


def test_a_hub_adds_no_more_pairs_than_links(network_of):
    star = network_of([(0, leaf) for leaf in range(1, 20_001)])
    assert walk_network(star, 10)[0].link_count == 20_000


@pytest.mark.parametrize("interaction", [False, True])
def test_gibbs_samples_follow_the_enumerated_posterior(interaction):
    sources, targets = np.array([[0, 0, 1, 2, 3], [1, 2, 2, 3, 4]], np.int32)
    alpha, beta, size = 0.5, 0.3, 5

    def counts(nodes, state):
        table = np.zeros((size, 2), np.float32)
        np.add.at(table, (nodes, state), 1)
        return table

    def log_chance(state):
        sent, received = counts(sources, state), counts(targets, state)
        members = sent + received if interaction else received
        mixtures = sent.sum(axis=0) if interaction else sent
        return (
            gammaln(members + beta).sum()
            - gammaln(members.sum(axis=0) + size * beta).sum()
            + gammaln(mixtures + alpha).sum()
        )

    exact = np.exp([log_chance(np.array(state)) for state in itertools.product((0, 1), repeat=5)])
    state = np.zeros(5, np.int32)
    sent, received = counts(sources, state), counts(targets, state)
    if interaction:
        sent = received = sent + received
    totals, seen = np.array([5.0, 0]), np.zeros(32)
    for draws in np.random.default_rng(0).random((40_000, 5), np.float32):
        ones = np.ones(5, np.float32)
        topics.sweep(
            sources, targets, ones, draws, alpha, beta, state, sent, received, totals, sent[:0], interaction
        )
        seen[state @ [16, 8, 4, 2, 1]] += 1
    assert np.abs(seen / seen.sum() - exact / exact.sum()).sum() / 2 < 0.025


def test_neighbourhoods_have_the_perplexity_and_the_nearest_nodes_of_their_component():
    probabilities = np.random.default_rng(0).dirichlet(np.full(10, 0.3), 600)
    components = np.arange(600) % 2
    profiles, found, shares = latent.compare(
        latent.blank_profiles(probabilities),
        components,
        slice(0, 600),
        np.argsort(components, stable=True),
        20,
        80,
    )
    squares = ((np.sqrt(probabilities)[:, None] - np.sqrt(probabilities)) ** 2).sum(axis=2)
    squares[(components[:, None] != components) | np.eye(600, dtype=bool)] = np.inf
    p = np.exp(-profiles[:, SHARPNESS, None] * squares)
    p /= p.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(perplexity(p), 20, rtol=0.01)
    np.testing.assert_allclose(shares, np.take_along_axis(p, found, axis=1), rtol=0.01)
    np.testing.assert_array_equal(found[:, 0], squares.argmin(axis=1))
    np.testing.assert_allclose(shares.sum(axis=1), np.sort(p)[:, -80:].sum(axis=1), atol=1e-3)


def test_levels_halve_large_components_and_keep_their_mass(network_of):
    road = [(i, i + 1) for i in range(9_999)]
    network = network_of([*road, (10_000, 10_001), (10_001, 10_002)])
    found = levels.coarsen(Problem(network, singly(network, np.array([10_000, 3]))), 0)
    sizes = [10_000] + [level.problem.arranged.components.sizes[0] for level in found]
    assert sizes[-1] <= levels.COARSEST < sizes[-2]
    assert all(2 * coarse <= fine for fine, coarse in itertools.pairwise(sizes))
    coarsest = found[-1].problem
    assert coarsest.arranged.components.totals(coarsest.mass).tolist() == [10_000, 3]
    # A road stays a road, and the small component is left alone.
    assert coarsest.network.link_count == sizes[-1] - 1 + 2


def test_flattening_keeps_the_distances_of_each_tilted_plane():
    rng = np.random.default_rng(0)
    flat = rng.normal(size=(2, 30, 2))
    solid = np.concatenate([sheet @ np.linalg.qr(rng.normal(size=(3, 3)))[0][:2] + 5 for sheet in flat])
    with ThreadRunner(1) as runner:
        positions = NodeArray.of(runner, solid)
        found = (
            flatten(positions, in_ranges(positions.numbers(), np.array([30, 30]))).whole().reshape(flat.shape)
        )
    np.testing.assert_allclose(*(np.linalg.norm(p - p[:, :1], axis=2) for p in (found, flat)), atol=1e-9)
