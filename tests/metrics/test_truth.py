"""The measures that workers take, against those of `modmap score`."""

import numpy as np
import pytest

from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import ThreadRunner
from modmap.graph.network import LinkList, from_links
from modmap.metrics import score_positions
from modmap.metrics.truth import Truth

SCORES = ("np1", "district", "region", "closeness")


def near_pairs(size, dims, rng):
    """Points with links that tend to be short. There is a hub, a lone pair, and nodes without links."""
    positions = rng.normal(size=(size, dims))
    order = np.argsort(positions[:-5, 0])
    sources = rng.integers(size - 25, size=5 * size)
    pairs = order[np.column_stack([sources, sources + rng.integers(1, 20, size=len(sources))])]
    hub = np.column_stack([np.zeros(size // 2, int), np.arange(1, size // 2 + 1)])
    return positions, np.unique(np.sort(np.vstack([pairs, hub, [[size - 2, size - 1]]])), axis=0)


def measured(positions, pairs, threads=1):
    with ThreadRunner(threads) as runner:
        network = from_links(runner, len(positions), LinkList(*pairs.T, np.ones(len(pairs))))
        return Truth(network)(NodeArray.of(runner, positions, network.bounds)), len(network.blocks)


@pytest.mark.parametrize("dims", [2, 3])
def test_a_network_that_is_sampled_whole_gets_the_exact_measures(dims, monkeypatch):
    monkeypatch.setattr("modmap.arrays.blocks._SMALLEST_BLOCK", 100)
    positions, pairs = near_pairs(190, dims, np.random.default_rng(dims))
    (found, blocks), exact = measured(positions, pairs), score_positions(positions, *pairs.T)
    radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    wanted = {name: exact[name] for name in SCORES} | {"compactness": np.quantile(radii, 0.95) / radii.max()}
    assert blocks == 8
    assert found == pytest.approx(wanted, abs=1e-12)
    assert measured(positions, pairs, threads=2)[0] == found


def test_samples_come_close_to_the_measures_of_the_command(monkeypatch):
    monkeypatch.setattr("modmap.metrics.truth._LINKS", 5000)
    positions, pairs = near_pairs(3200, 2, np.random.default_rng(0))
    positions[:, 1] *= 0.01
    found, exact = measured(positions, pairs)[0], score_positions(positions, *pairs.T)
    assert [found[name] for name in SCORES] == pytest.approx([exact[name] for name in SCORES], rel=0.1)


def test_the_smallest_networks_are_measured():
    positions = np.array([[0.0, 0], [1, 0], [5, 0]])
    found = measured(positions, np.array([[0, 1]]))[0]
    assert [found[name] for name in SCORES] == pytest.approx([1, 1, 1, 2 / 3])
