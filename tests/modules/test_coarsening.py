"""Grouping very many modules for the driver, with the limits lowered so that a small network needs it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.graph.hierarchy import Grouping
from modmap.graph.network import LinkList, from_links
from modmap.modules.coarsening import coarsened
from modmap.settings import tuning
from modmap_tasks.modules import stars
from teams import Workers, network_of


def random_network(size, degree, seed, workers, weighted=False):
    rng = np.random.default_rng(seed)
    pairs = np.unique(np.sort(rng.integers(size, size=(size * degree // 2, 2))), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    weights = rng.uniform(0.5, 2, len(pairs)) if weighted else np.ones(len(pairs))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_SMALLEST_BLOCK", size // 4)
        return from_links(Workers(workers), size, LinkList(*pairs.T, weights)), pairs, weights


@settings(deadline=None, derandomize=True, max_examples=15)
@given(seed=st.integers(0, 10**6), workers=st.integers(1, 3))
def test_each_node_joins_the_centre_that_pulls_it_most(seed, workers):
    network, pairs, weights = random_network(200, 3, seed, workers, weighted=True)
    appeal = np.random.default_rng(seed + 1).normal(size=200).clip(0)
    found = network.together(stars.centres, NodeArray.of(network.runner, appeal, network.bounds)).whole()

    links = np.zeros((200, 200))
    links[tuple(pairs.T)] = weights
    pulls = (links + links.T) * appeal
    stays = (appeal > 0) | ~pulls.any(axis=1)
    assert (found == np.where(stays, np.arange(200), pulls.argmax(axis=1))).all()


def grouped(network):
    coarse = coarsened(network, Grouping.of(network, np.arange(network.size)), 0)
    return coarse.groups.whole()


def test_modules_that_are_linked_at_random_do_not_fall_into_one_group(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_GROUPS", 600)
    alone, shared = (grouped(random_network(6000, 150, 0, workers)[0]) for workers in (1, 3))
    sizes = np.bincount(alone)
    assert 200 < len(sizes) <= 600
    assert sizes.max() < 0.1 * 6000
    assert (alone == shared).all()


def test_a_hub_with_very_many_leaves_still_comes_down_to_few_groups(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_GROUPS", 100)
    leaves = np.arange(1, 5000)
    network = network_of(np.column_stack([0 * leaves, leaves]))
    for seed in range(4):
        assert len(coarsened(network, Grouping.of(network, np.arange(5000)), seed).graph.mass) <= 100
