"""What the stages do only in a large network, with the limits lowered so that a small one shows it."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmap
from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import order_by_module
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap.layouts import job
from modmap.modules import ballot, search
from modmap.modules.regions import Request
from modmap.postprocess.overlap import separate
from modmap.settings import tuning
from networks import lattice, planted_pairs
from support import lay_out, regions_of
from teams import Workers


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_SMALLEST_BLOCK", 500)


@pytest.fixture
def groups_on_the_driver(monkeypatch):
    """For each run, those of its twin and then its own."""
    sizes, vote = [], ballot.vote
    monkeypatch.setattr(
        ballot,
        "vote",
        lambda runner, graph, request: sizes.append(len(graph.mass)) or vote(runner, graph, request),
    )
    return sizes


def test_module_order_makes_ranges_and_leaves_few_ghosts():
    pairs = np.vstack([planted_pairs(nodes=6000, module_size=30, mixing=0.1)[0], 6000 + lattice(6, 6)])
    pairs = np.random.default_rng(0).permutation(6040)[pairs]
    network = from_links(Workers(8), 6040, LinkList(*pairs.T, np.ones(len(pairs))))
    modules = search.search(network, network, Request(0)).modules
    ordering = order_by_module(network, components_of(network), modules)
    renumbered, numbers = ordering.renumbered(network), ordering.numbers.whole()

    finest = ordering.arrangement.modules.finest.whole()
    np.testing.assert_array_equal(finest, modules.finest.whole()[numbers])
    np.testing.assert_array_equal(
        components_of(renumbered).labels.whole(), np.repeat(range(6), [6000, 36, 1, 1, 1, 1])
    )
    assert np.count_nonzero(np.diff(finest)) + 1 == len(set(finest))
    assert set(map(frozenset, numbers[np.column_stack(renumbered.gather()[:2])])) == set(
        map(frozenset, pairs)
    )
    before, after = (
        sum(one.each_member(lambda _, share: share.visible.size)) - 6040 for one in (network, renumbered)
    )
    assert after < before / 4


@pytest.mark.parametrize("kind", ["small world", "mesh"])
def test_grouping_the_modules_on_the_workers_gives_as_true_a_map(kind, monkeypatch, groups_on_the_driver):
    pairs = lattice(120, 100) if kind == "mesh" else planted_pairs(nodes=12_000, module_size=12, degree=6)[0]
    monkeypatch.setattr(tuning, "MOST_GROUPS", 5000)
    usual = lay_out(pairs, iterations=60)
    monkeypatch.setattr(tuning, "MOST_GROUPS", 200)
    grouped = lay_out(pairs, iterations=60)
    assert min(groups_on_the_driver[:2]) > 400 > 200 >= max(groups_on_the_driver[2:])
    assert grouped.run["modularity"] == pytest.approx(usual.run["modularity"], rel=0.01)
    assert len(set(regions_of(grouped))) >= 8
    ours, theirs = grouped.score(), usual.score()
    assert all(ours[name] > 0.9 * theirs[name] for name in ("np1", "district", "region")), (ours, theirs)


def test_an_update_of_grouped_modules_keeps_their_regions(monkeypatch, groups_on_the_driver):
    monkeypatch.setattr(tuning, "MOST_GROUPS", 200)
    pairs = planted_pairs(nodes=8000, module_size=12, degree=6)[0]
    first = lay_out(pairs, iterations=20)
    newcomers = np.vstack([8000 + lattice(5, 5), [[0, 8000]]])
    second = lay_out(np.vstack([pairs, newcomers]), previous=first, iterations=5)
    assert [size <= 200 for size in groups_on_the_driver] == [True] * 4
    assert (regions_of(second)[:8000] == regions_of(first)).mean() > 0.97


@pytest.mark.parametrize("options", [{}, {"modules": "louvain", "dims": 3}, {"init": "3d"}], ids=str)
def test_every_route_gives_the_same_bits_on_several_workers(options, monkeypatch):
    """With small components, lone nodes, pins, and an update that brings a new community."""
    monkeypatch.setattr(tuning, "MOST_GROUPS", 50)
    pairs = np.vstack([planted_pairs(nodes=2500, module_size=12)[0], 2500 + lattice(7, 7), [[2550, 2551]]])
    grown = np.vstack([pairs, 3000 + planted_pairs(nodes=300, modules=3)[0], [[0, 3000], [4000, 4001]]])
    nodes = pa.table(
        {"node": [5, 900, 2600], "pinned": [True, True, False]} | dict.fromkeys("xyz", (0.0, 50.0, 0.0))
    )

    def maps():
        first = lay_out(pairs, iterations=4, nodes=nodes, **options)
        return first, lay_out(grown, iterations=4, previous=first, **(options | {"init": "auto"}))

    alone = maps()
    monkeypatch.setattr(job, "ThreadRunner", lambda *_: Workers(3))
    for ours, theirs in zip(maps(), alone, strict=True):
        assert ours.nodes.equals(theirs.nodes)
        assert ours.modules.equals(theirs.modules)
        assert ours.run["loss"] == theirs.run["loss"]


@settings(deadline=None, derandomize=True, max_examples=15)
@given(seed=st.integers(0, 10**6), spread=st.sampled_from([0, 3, 40]), workers=st.integers(2, 4))
def test_strips_give_every_node_a_square_close_by(seed, spread, workers):
    rng = np.random.default_rng(seed)
    positions = np.repeat(spread * rng.normal(size=(300, 2)), 10, axis=0)
    alone, shared = (
        separate(NodeArray.of(Workers(count), positions, blocks.even_bounds(3000, 8)), 0.5).whole()
        for count in (1, workers)
    )
    np.testing.assert_array_equal(alone, shared)
    assert len(np.unique(np.floor(alone / 0.5), axis=0)) == 3000
    # A round crowd of all nodes has a radius of 15.
    assert np.linalg.norm(alone - positions, axis=1).max() < (3 if spread == 40 else 25)


def test_a_far_field_that_serves_several_steps_gives_the_map_of_a_fresh_one(monkeypatch):
    monkeypatch.setattr(tuning, "POLISH", 0)
    links = modmap.generate(nodes=8000, module_size=40)[0]
    shared = lay_out(links, iterations=60)
    monkeypatch.setattr(tuning, "FAR_FIELD_STEPS", 1)
    fresh = lay_out(links, iterations=60)
    assert not np.array_equal(shared.positions, fresh.positions)
    assert shared.run["loss"] == pytest.approx(fresh.run["loss"], rel=0.005)
    assert np.median(np.linalg.norm(shared.positions - fresh.positions, axis=1)) < 0.01 * np.ptp(
        fresh.positions
    )
