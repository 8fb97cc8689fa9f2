"""The median of repeated searches, and single nodes settling in its regions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from modmap.graph.local import as_block
from modmap.graph.network import LinkList
from modmap.modules import consensus, regions
from modmap.settings import tuning
from modmap_tasks.graph.arrays import stable_order
from modmap_tasks.graph.labels import compact
from modmap_tasks.modules.consensus import shaken, wishes
from networks import planted_pairs, uneven_groups
from support import lay_out, twin_map


def complete(size):
    pairs = np.triu_indices(size, 1)
    return as_block(size, LinkList(*pairs, np.ones(len(pairs[0]))))


@given(seed=st.integers(0, 10**6), size=st.integers(2, 25))
def test_each_group_wishes_for_the_label_that_all_pairs_favour(seed, size):
    rng, quorum = np.random.default_rng(seed), 1.7
    repeats, mass = rng.integers(3, size=(5, size)), rng.integers(1, 9, size) * 1.0
    labels = compact(rng.integers(4, size=size))
    voters, members = consensus.Voters.of(complete(size), mass, repeats), stable_order(labels)
    wished = wishes(
        voters.graph,
        voters.ballots,
        mass,
        labels,
        members,
        voters.totals(labels, members),
        voters.columns,
        quorum,
    )
    gains = ((repeats[:, :, None] == repeats[:, None]).sum(axis=0) - quorum) * np.outer(mass, mass)
    np.fill_diagonal(gains, 0)
    # The last column is for standing alone.
    gains = gains @ np.eye(labels.max() + 2)[labels]
    np.testing.assert_allclose(gains[np.arange(size), wished], gains.max(axis=1), atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_median_undoes_chance_joins_and_strays(seed):
    rng, truth = np.random.default_rng(seed), np.arange(120) % 12
    repeats = np.array([rng.permutation(12)[truth] // 2 for _ in range(30)])
    repeats = np.where(rng.random(repeats.shape) < 0.05, rng.integers(6, size=repeats.shape), repeats)
    graph = complete(120)
    found = consensus.median(
        consensus.Voters.of(graph, np.ones(120), repeats), consensus.cores(graph, repeats[:4]), 15, rng
    )
    assert reference.mutual_information(found, truth) == pytest.approx(1)


def test_support_counts_the_repeats_that_keep_a_group_with_its_region():
    repeats = np.array([[0, 0, 0, 1], [1, 1, 0, 0]])
    found = consensus.support(np.array([0, 0, 0, 1]), np.array([1.0, 2, 1, 4]), repeats)
    np.testing.assert_allclose(found.T, [[1, 1, 0.5, 1], [7 / 8, 7 / 8, 7 / 8, 0.9]])


def test_shaking_keeps_the_links_symmetric_and_counts_what_is_lost():
    graph = complete(80)
    weights, lost = shaken(graph, 7, 0.3, np.inf)
    matrix = np.zeros((80, 80))
    matrix[graph.sources(), graph.targets] = weights
    assert np.array_equal(matrix, matrix.T)
    assert (weights < 1).mean() == pytest.approx(0.3, abs=0.03)
    np.testing.assert_allclose(lost, 79 - matrix.sum(axis=1))


def test_a_consensus_comes_again_better_than_one_search():
    pairs = uneven_groups(3000, 15)
    agreements = [
        reference.mutual_information(
            *(twin_map(pairs, seed, iterations=0, modules=finder)[1]["region"].to_numpy() for seed in (1, 2))
        )
        for finder in ("auto", "louvain")
    ]
    assert agreements[0] > agreements[1] + 0.05


@pytest.mark.parametrize("route", ["nodes", "modules"])
def test_each_node_ends_in_the_region_that_its_links_favour(route, monkeypatch):
    if route == "modules":
        monkeypatch.setattr(tuning, "MOST_GROUPS", 1500)
    pairs = uneven_groups(3000, 15)
    homes = lay_out(pairs, iterations=0).nodes["region"].to_numpy()
    ties = np.zeros((3000, homes.max() + 1))
    np.add.at(ties, (pairs.ravel(), homes[pairs[:, ::-1].ravel()]), 1)
    assert (ties.max(axis=1) > ties[np.arange(3000), homes]).mean() < 0.01


def test_a_better_preset_repeats_more(monkeypatch):
    counts, repeat = [], regions.repeat_search
    monkeypatch.setattr(
        regions, "repeat_search", lambda *given: counts.append(len(made := repeat(*given))) or made
    )
    for preset in ("fast", "default", "best"):
        lay_out(planted_pairs(nodes=200)[0], iterations=0, preset=preset)
    # The twin comes first in each.
    assert counts[1::2] == [16, 32, 128]
