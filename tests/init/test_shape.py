"""What holds a map to the network's long distances."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist

import modmap
import reference
from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap.init import landmarks
from modmap.settings import tuning
from modmap_tasks.engine import link_forces, optimiser
from modmap_tasks.engine.chunk import Links
from modmap_tasks.engine.state import Forces
from modmap_tasks.graph.arrays import means_by, offsets_of
from modmap_tasks.init.stress import Landmarks, keep_distances
from modmap_tasks.methods.modular import Anchoring, pull_to_anchors
from networks import lattice, link_lengths, scale_free
from support import assert_finite_and_distinct, assert_refused, cli, lay_out
from teams import Workers


def measured(pairs, modules):
    """The landmarks of the network's groups; and by a plain search, all hops between groups' nodes."""
    size = len(modules)
    with ThreadRunner(1) as runner:
        network = from_links(runner, size, LinkList(*pairs.T, np.ones(len(pairs))))
        keys, groups = np.unique(components_of(network).labels.whole() * size + modules, return_inverse=True)
        components, offsets = (keys // size).astype(np.int32), offsets_of(np.bincount(groups))
        links = network.contract(NodeArray.of(runner, groups, network.bounds), len(keys)).gather()
        marks = landmarks.measure(network, offsets, links, components, np.random.default_rng(0))
    return marks, groups, components, coo_array((np.ones(len(pairs)), pairs.T), (size, size)).tocsr()


def test_landmark_pull_descends_the_stress():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(40, 4)).astype(np.float32)
    known, components = points.copy(), np.repeat(np.int32([0, 1]), 20)
    nodes = np.int32([rng.integers(20, size=32), rng.integers(20, 40, size=32)])
    lengths, radii = rng.uniform(0.5, 2, (40, 32)).astype(np.float32), np.float32([1.5, 0.7])
    lengths[nodes, np.arange(32)] = 0
    field, stiffness = np.zeros_like(points), np.zeros(40, np.float32)
    keep_distances(
        points,
        known,
        Landmarks(nodes, lengths),
        components,
        radii,
        np.float32([32, 32]),
        Forces(field, stiffness),
    )

    def stress(positions):
        distances = np.linalg.norm(positions[:, None] - known[nodes[components], :3], axis=2)
        return ((distances[lengths > 0] / (radii[components, None] * lengths)[lengths > 0] - 1) ** 2).sum()

    slopes = reference.finite_differences(stress, points[:, :3].astype(float))
    np.testing.assert_allclose(-2 * field[:, :3], slopes, atol=1e-3)


def test_anchors_descend_the_distance_of_centroids_from_their_anchors():
    rng = np.random.default_rng(0)
    points, runs = rng.normal(size=(12, 4)).astype(np.float32), np.array([0, 3, 4, 12])
    modules, anchors = np.repeat(range(3), np.diff(runs)), rng.uniform(0.1, 2, (3, 4))
    frames, pulls = rng.normal(size=(1, 8)).astype(np.float32), np.zeros((3, 4), np.float32)
    centroids = optimiser.summarise(points, np.ones(12, np.float32), runs, np.array([0, 3]))[0]
    pull_to_anchors(
        (np.int32([0, 1, 2]), np.int32([0, 0, 0])),
        Anchoring(anchors[:, :3], anchors[:, 3], np.zeros(3)),
        centroids,
        frames,
        np.float32([2]),
        3.0,
        pulls,
    )

    def energy(positions):
        misses = (means_by(modules, positions) - frames[0, :3]) / 2 - anchors[:, :3]
        return 3 * (np.diff(runs) * anchors[:, 3] * (misses**2).sum(axis=1)).sum()

    slopes = reference.finite_differences(energy, points[:, :3].astype(float))
    np.testing.assert_allclose(-2 * pulls[modules, :3], slopes, atol=1e-4)


def test_an_anchor_cannot_drag_a_node_away_from_its_distant_neighbour():
    lengths, pull = np.float32([1, 100, 1000]), np.float32([[-0.02, 0, 0, 0]])
    points, neighbours, field = np.zeros((3, 3, 4), np.float32)
    neighbours[:, 0] = lengths
    links = Links(np.arange(4), np.arange(3, dtype=np.int32), np.ones(3, np.float32))
    terms = link_forces.Terms(np.array([0, 3]), np.ones(1, np.float32), np.zeros(1, np.float32), pull, 0.25)
    link_forces.attract(points, neighbours, links, terms, field, True)
    of_links = lengths / (1 + lengths**2)
    np.testing.assert_allclose(field[:, 0], of_links - np.minimum(0.02, 0.25 * of_links), rtol=1e-3)


def test_a_least_spring_adds_the_energy_of_a_linear_spring():
    rng = np.random.default_rng(0)
    points, known = rng.normal(size=(2, 10, 4)).astype(np.float32)
    targets, weights = rng.integers(10, size=(10, 3), dtype=np.int32), rng.random((10, 3), np.float32)
    least, field = np.float32([0, 0.2]), np.zeros_like(points)
    terms = link_forces.Terms(
        np.array([0, 5, 10]), np.ones(2, np.float32), least, np.zeros((2, 4), np.float32)
    )
    link_forces.attract(
        points, known, Links(np.arange(0, 31, 3), targets.ravel(), weights.ravel()), terms, field, True
    )

    def energy(positions):
        squares = ((positions[:, None] - known[targets, :3]) ** 2).sum(axis=2)
        return (weights * (np.log1p(squares) + np.repeat(least, 5)[:, None] * squares)).sum()

    slopes = reference.finite_differences(energy, points[:, :3].astype(float))
    np.testing.assert_allclose(-2 * field[:, :3], slopes, atol=1e-4)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(20, 120), min_size=1, max_size=3), st.integers(1, 2), st.integers(0, 99))
def test_mean_hops_are_those_of_a_plain_search(sizes, links_per_node, seed):
    rng, firsts = np.random.default_rng(seed), np.cumsum([0, *sizes])
    pairs = np.vstack(
        [first + scale_free(n, links_per_node, seed) for first, n in zip(firsts, sizes, strict=False)]
    )
    size = firsts[-1]
    exact = shortest_path(coo_array((np.ones(len(pairs)), pairs.T), (size, size)).tocsr(), directed=False)
    with Workers(1 + seed % 3) as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_SMALLEST_BLOCK", 20)
        network = from_links(runner, size, LinkList(*pairs.T, np.ones(len(pairs))))
        owners, offsets = np.repeat(range(len(sizes)), sizes), np.union1d(firsts, rng.integers(size, size=12))
        groups = np.repeat(range(len(offsets) - 1), np.diff(offsets))
        origins = np.array([rng.choice(np.flatnonzero(owners == c), 128) for c in range(len(sizes))])
        hops, found = landmarks.mean_hops(network, origins, offsets, firsts)
    wanted = means_by(groups, exact[np.arange(size)[:, None], origins[owners]])
    assert found.min() >= 0.999
    # The last thousandth is not searched for, and can lie further out than it is counted.
    assert np.isclose(hops, wanted, rtol=1e-5).mean() > 0.99
    assert (hops <= wanted + 1e-4).all()


def test_a_network_too_long_to_search_is_measured_on_its_groups():
    pairs = lattice(4, 1000)
    marks, groups, _, adjacency = measured(pairs, np.arange(4000) // 20)
    used = slice(tuning.LANDMARKS)
    assert not marks.lengths[:, used.stop :].any()
    members = np.unique(groups, return_index=True)[1]
    exact = means_by(
        groups, shortest_path(adjacency, directed=False, indices=members[marks.nodes[0, used]]).T
    )
    assert np.corrcoef(exact.ravel(), marks.lengths[:, used].ravel())[0, 1] > 0.999


def test_tiny_components_get_no_rows():
    pairs = np.vstack([lattice(10, 10), np.arange(100, 400).reshape(-1, 2)])
    marks, _, components, _ = measured(pairs, np.arange(400) // 10)
    assert marks.nodes.shape == (1, 128)
    assert len(marks.lengths) == np.count_nonzero(components == 0) == 10


def test_a_long_grid_comes_out_unfolded_and_untorn():
    pairs = lattice(150, 40)
    positions = lay_out(pairs).positions
    lengths = link_lengths(positions, pairs)
    assert np.quantile(lengths, 0.999) < 3 * np.median(lengths)
    some = np.random.default_rng(0).permutation(6000)[:500]
    assert np.corrcoef(pdist(positions[some]), pdist(np.column_stack(np.divmod(some, 150))))[0, 1] > 0.95


def test_a_tube_is_whole_in_later_maps_too(tmp_path):
    pairs = lattice(30, 90, circular=[True, False])
    first = lay_out(pairs, out=tmp_path / "out")
    for result in (first, lay_out(pairs, previous=tmp_path / "out")):
        lengths = link_lengths(result.positions, pairs)
        assert (lengths > 3 * np.median(lengths)).mean() < 0.002


def test_shape_trades_neighbourhoods_for_distances():
    pairs = scale_free(2000, 2)
    detail, usual, far = (lay_out(pairs, shape=value).score() for value in (0, None, 1))
    assert min(detail["stress"], usual["stress"]) > far["stress"] / 0.9
    assert usual["np1"] > 0.95 * detail["np1"] > 2 * far["np1"]


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("value", [0, 0.6, 0.95, 1])
def test_any_shape_suits_scraps_beside_a_network_whatever_the_chunks(value, dims):
    pairs = np.vstack([scale_free(700, 1), 700 + lattice(5, 5), 725 + lattice(3), [[728, 729], [730, 730]]])
    positions = lay_out(pairs, shape=value, dims=dims, iterations=30, threads=1).positions
    assert_finite_and_distinct(positions)
    cut = lay_out(pairs, shape=value, dims=dims, iterations=30, threads=2, chunks=3).positions
    np.testing.assert_array_equal(cut, positions)


def test_presets_trade_iterations_for_neighbourhoods():
    links, _ = modmap.generate(nodes=3000, modules=6)
    results = [lay_out(links, preset=preset) for preset in ("fast", "default", "best")]
    for cheaper, dearer in pairwise(results):
        assert cheaper.run["counts"]["iterations"] < dearer.run["counts"]["iterations"]
        assert cheaper.score()["np1"] < dearer.score()["np1"]
    assert lay_out(links, preset="best", iterations=7).run["counts"]["iterations"] == 7


def test_a_long_descent_does_not_fuse_the_leaves_of_a_hub():
    pairs = scale_free(1000, 1)
    short, long = (lay_out(pairs, iterations=count).score()["np1"] for count in (100, 800))
    assert long > 0.95 * short


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--shape", 1.5], ["shape", "at most 1"]),
        (["--shape", "nan"], ["shape", "at least 0"]),
        (["--shape", 0.5, "--method", "fr"], ["--shape", "modular"]),
        (["--shape", 0.5, "--init", "random"], ["--shape", "--init random"]),
    ],
)
def test_a_shape_that_cannot_apply_is_refused(tmp_path, flags, words):
    (tmp_path / "links.csv").write_text("a,b\n1,2\n")
    assert_refused(cli("layout", tmp_path / "links.csv", "-o", tmp_path / "out", *flags), *words)
