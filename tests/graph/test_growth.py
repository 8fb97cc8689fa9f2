"""The dimension of a network, from the growth of balls."""

import igraph
import numpy as np
import pytest

from modmap.arrays import blocks
from modmap.execution.runner import ThreadRunner
from modmap.graph import growth
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap_tasks.graph.balls import ball_volumes
from networks import lattice, planted_pairs, scale_free
from teams import Workers


def network_of(runner, pairs):
    return from_links(runner, pairs.max() + 1, LinkList(*pairs.T, np.ones(len(pairs))))


@pytest.mark.parametrize("sides", [(3000,), (80, 80), (25, 25, 25)], ids=len)
def test_a_lattice_has_its_own_dimension(sides):
    with ThreadRunner(1) as runner:
        network = network_of(runner, lattice(*sides, circular=True))
        balls = growth.grow_balls(network, components_of(network).sizes, 0)
    np.testing.assert_allclose(balls.dimensions, len(sides), atol=0.15)


def test_each_component_has_its_own_flatness():
    pairs = np.vstack(
        [scale_free(3000, 1), 3000 + lattice(40, 40), 4600 + planted_pairs(nodes=900)[0], [[5500, 5501]]]
    )
    with ThreadRunner(1) as runner:
        network = network_of(runner, pairs)
        flatness = growth.grow_balls(network, components_of(network).sizes, 0).flatness_by_component(4)
    np.testing.assert_allclose(flatness, [0, 1, 0, 0], atol=0.02)


@pytest.mark.parametrize("workers", [1, 3])
def test_volumes_are_those_of_a_plain_search(workers, monkeypatch):
    monkeypatch.setattr(blocks, "_SMALLEST_BLOCK", 100)
    pairs, centres = planted_pairs(nodes=2000, degree=4)[0], np.arange(0, 2000, 100)
    volumes = network_of(Workers(workers), pairs).together(ball_volumes, centres, np.full(20, 2000), 40)
    hops = np.array(igraph.Graph(2000, pairs).distances(centres.tolist()))
    np.testing.assert_array_equal(volumes, (hops[:, :, None] <= np.arange(volumes.shape[1])).sum(axis=1))
