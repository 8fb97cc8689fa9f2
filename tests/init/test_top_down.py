"""Maps that are true at the middle scales, on generated networks of several kinds."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay, KDTree

import reference
from modmap.execution.runner import ThreadRunner
from modmap.graph.local import as_block
from modmap.graph.network import LinkList
from modmap.init.top_down import Groups, place_levels
from networks import lattice, link_lengths, nested, planted_pairs, random_pairs, scale_free
from support import lay_out, regions_of


def radius(positions):
    return np.sqrt(positions.var(axis=0).sum())


def long_share(positions, pairs):
    lengths = link_lengths(positions, pairs)
    return (lengths > 3 * np.median(lengths)).mean()


def test_nested_modules_are_drawn_in_one_piece_at_every_level():
    pairs, tops = nested([10, 12, 8], 20)
    result = lay_out(pairs)
    assert reference.mutual_information(regions_of(result), tops) > 0.95
    nearest = KDTree(result.positions).query(result.positions, 150)[1]
    assert (tops[nearest] == tops[:, None]).mean() > 0.93
    assert (nearest // 160 == np.arange(len(tops))[:, None] // 160).mean() > 0.62


def test_regions_lie_next_to_those_that_they_are_linked_with():
    rng = np.random.default_rng(0)
    pairs, tops = nested([12, 10], 25)
    pairs = pairs[tops[pairs[:, 0]] == tops[pairs[:, 1]]]
    sources = rng.integers(3000, size=400)
    bridges = np.column_stack([sources, (tops[sources] + 1) % 12 * 250 + rng.integers(250, size=400)])
    centres = lay_out(np.vstack([pairs, bridges])).positions.reshape(12, -1, 2).mean(axis=1)
    steps = (KDTree(centres).query(centres, 4)[1][:, 1:] - np.arange(12)[:, None]) % 12
    assert np.isin(steps, [1, 11]).sum() >= 21


@pytest.mark.parametrize("seed", range(3))
def test_thousands_of_regions_with_nothing_above_them_leave_no_ring_of_strays(seed):
    pairs, regions = random_pairs(4000, 40, seed), np.arange(4000, dtype=np.int32)
    groups = Groups(as_block(4000, LinkList(*pairs.T, np.ones(len(pairs)))), np.ones(4000), 0 * regions)
    with ThreadRunner(1) as runner:
        positions = place_levels(runner, groups, [regions], None, 2, 1, np.random.default_rng(seed))
    rim, body = np.percentile(np.linalg.norm(positions, axis=1), [99.5, 90])
    assert rim < 1.2 * body


def test_one_link_between_two_small_worlds_does_not_make_a_mesh_of_them():
    large, small = planted_pairs(nodes=6000)[0], planted_pairs(nodes=3000, seed=1)[0] + 6000
    apart, joined = (lay_out(np.vstack([large, small, *link])) for link in ([], [[[0, 6000]]]))
    assert 0.6 < radius(joined.positions[:6000]) / radius(apart.positions[:6000]) < 1.4
    assert joined.score()["np1"] > 0.95 * apart.score()["np1"]


KINDS = {
    "grid": lattice(30, 30),
    "tree": scale_free(900, 1),
    "small world": scale_free(900, 2),
    "modules": planted_pairs(nodes=900, modules=15, degree=6, mixing=0.03)[0],
}


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
@pytest.mark.parametrize("kind", KINDS)
def test_one_more_link_changes_little(kind, seed):
    link = np.random.default_rng(seed).choice(900, (1, 2), replace=False)
    before, after = lay_out(KINDS[kind]), lay_out(np.vstack([KINDS[kind], link]))
    assert radius(after.positions) == pytest.approx(radius(before.positions), rel=0.3)
    assert after.score()["np1"] == pytest.approx(before.score()["np1"], rel=0.1)


def test_a_graded_mesh_is_untorn():
    rng = np.random.default_rng(0)
    angles, distances = rng.uniform(0, 2 * np.pi, 3000), np.exp(rng.uniform(0, 3, 3000))
    triangles = Delaunay(np.column_stack([np.cos(angles), np.sin(angles)]) * distances[:, None]).simplices
    pairs = np.unique(np.sort(np.column_stack([triangles.ravel(), np.roll(triangles, 1, 1).ravel()])), axis=0)
    assert long_share(lay_out(pairs).positions, pairs) < 0.02


def test_a_mesh_that_is_tied_to_a_small_world_stays_whole():
    mesh = lattice(50, 50)
    positions = lay_out(np.vstack([mesh, planted_pairs(nodes=2500)[0] + 2500, [[0, 2500]]])).positions
    assert long_share(positions, mesh) < 0.01


def test_the_leaves_of_hubs_stand_apart():
    scores = lay_out(scale_free(3000, 1)).score()
    assert scores["visible"] > 0.97
    assert scores["np1"] > 0.65


@pytest.mark.parametrize("options", [{}, {"shape": 1}, {"backbone": 3}, {"dims": 3}], ids=str)
def test_the_recorded_loss_is_that_of_the_published_map(options):
    weights, links = reference.random_weights(80, np.random.default_rng(0))
    result = lay_out(
        pa.table({"source": links.sources, "target": links.targets, "weight": links.weights}), **options
    )
    assert result.run["loss"] == pytest.approx(reference.loss(weights, result.positions), rel=1e-4)


def test_a_large_flat_network_is_polished_by_the_tree_over_its_nodes():
    pairs = lattice(1000, 110)
    # With many of its links gone, a grid is like a network of roads.
    links = pairs[np.random.default_rng(0).random(len(pairs)) < 0.62]
    polished, plain = (lay_out(links, gradient=gradient).score()["np1"] for gradient in ("auto", "layered"))
    assert polished > plain + 0.015


def test_regions_stay_in_one_piece_where_many_links_leave_them():
    result = lay_out(planted_pairs(nodes=12_000, modules=30, degree=6, mixing=0.33)[0])
    regions, nearest = regions_of(result), KDTree(result.positions).query(result.positions, 30)[1]
    assert (regions[nearest] == regions[:, None]).mean() > 0.75
