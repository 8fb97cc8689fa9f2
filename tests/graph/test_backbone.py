"""The backbone of dense networks."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import modmap
import reference
from modmap.arrays import blocks
from modmap.graph.network import LinkList, from_links
from modmap.settings import tuning
from modmap_tasks.arrays.pieces import MemoryPiece
from modmap_tasks.graph import backbone
from networks import planted_pairs
from support import assert_refused, cli, lay_out
from teams import Workers


def complete(groups, size, noise=0.1):
    """Weights of about 0.8 within the groups, and 0.4 between them."""
    sources, targets = np.triu_indices(groups * size, 1)
    weights = np.where(sources // size == targets // size, 0.8, 0.4)
    weights += np.random.default_rng(0).uniform(-noise, noise, len(weights))
    return pa.table({"source": sources, "target": targets, "weight": weights})


def bipartite(groups, size, degree, share):
    """Users and items; `share` of a user's links lead to the items of its own group."""
    rng, side = np.random.default_rng(0), groups * size
    users = np.repeat(np.arange(side), degree)
    own = users // size * size + rng.integers(size, size=len(users))
    items = np.where(rng.random(len(users)) < share, own, rng.integers(side, size=len(users)))
    return np.unique(np.column_stack([users, side + items]), axis=0), np.arange(2 * side) % side // size


RANKING = backbone.Ranking(
    10, tuning.NEIGHBOUR_SAMPLE, 0, np.random.default_rng(0).integers(2**63, size=8).tolist()
)


def scores_of(matrix, measure, argument, workers=1):
    def member(team, share, degree):
        return [
            piece.load()
            for piece in measure(team, share, degree, argument, lambda rows: MemoryPiece(0, 0, rows))
        ]

    sources, targets = np.nonzero(np.triu(matrix))
    graph = from_links(Workers(workers), len(matrix), LinkList(sources, targets, np.ones(len(sources))))
    found = [scores for own in graph.each_member(member, graph.degree) for scores in own]
    return np.concatenate(found), len(graph.blocks)


def exact_cosines(matrix):
    degree = matrix.sum(axis=1) + 1
    return ((matrix @ matrix + 2) / np.sqrt(np.outer(degree, degree)))[matrix > 0]


@pytest.mark.parametrize("size", [5, 10, 50, 150])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_six_groups_in_a_complete_network_are_six_modules(size, noise):
    result = lay_out(complete(6, size, noise), iterations=0)
    assert len(result.modules) == 6
    assert (
        reference.mutual_information(result.nodes["module"].to_numpy(), np.arange(6 * size) // size) > 0.999
    )


def test_it_is_announced_keeps_all_links_and_can_be_switched_off(tmp_path):
    links = complete(6, 20)
    pq.write_table(links, tmp_path / "links.parquet")
    command = "layout", tmp_path / "links.parquet", "--iterations", 1, "--overwrite", "-o", tmp_path / "out"
    assert "its 10 best links" in cli(*command).stderr
    result = modmap.load(tmp_path / "out")
    assert result.edges.equals(links)
    assert result.run["backbone"] == 10
    assert "its 4 best links" in cli(*command, "--backbone", 4).stderr
    for off in ("off", 0):
        assert "backbone" not in cli(*command, "--backbone", off).stderr
        assert modmap.load(tmp_path / "out").run["backbone"] is None
    assert_refused(cli(*command, "--backbone", "-1"), "--backbone")


def test_a_sparse_network_gets_none_and_a_clique_no_structure():
    assert lay_out(planted_pairs(nodes=500)[0], iterations=0).run["backbone"] is None
    assert len(lay_out(np.column_stack(np.triu_indices(150, 1)), iterations=0).modules) == 1


@pytest.mark.parametrize("kind", ["unweighted", "bipartite"])
def test_it_shows_groups_that_the_plain_network_hides(kind):
    pairs, groups = (
        bipartite(10, 100, 60, 0.3)
        if kind == "bipartite"
        else planted_pairs(nodes=1500, modules=15, degree=100, mixing=0.65)
    )

    def purity(**options):
        positions = lay_out(pairs, iterations=100, **options).positions
        return (groups[KDTree(positions).query(positions, 16)[1][:, 1:]] == groups[:, None]).mean()

    # The consensus finds most groups of the bipartite network without a backbone too.
    assert purity() > max(0.75, purity(backbone="off") + (0.05 if kind == "bipartite" else 0.1))


@given(seed=st.integers(0, 10**6), size=st.integers(30, 90), workers=st.integers(1, 3))
def test_shared_neighbours_are_exact_below_the_sample_size_in_any_blocks(seed, size, workers):
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < 0.4, 1)
    matrix = (upper | upper.T).astype(float)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_SMALLEST_BLOCK", 20)
        found, count = scores_of(matrix, backbone._by_triangles, RANKING, workers)
    assert count > 1
    np.testing.assert_allclose(found, exact_cosines(matrix), rtol=1e-5)


def test_samples_estimate_the_shared_neighbours_of_hubs():
    places = np.random.default_rng(0).random(1200)
    matrix = (np.abs(places[:, None] - places) < 0.2) - np.eye(1200)
    errors = scores_of(matrix, backbone._by_triangles, RANKING)[0] / exact_cosines(matrix) - 1
    assert np.abs(errors).mean() < 0.12


def test_random_vectors_estimate_the_paths_of_three_links():
    pairs, groups = bipartite(6, 50, 25, 0.6)
    matrix = np.zeros((len(groups),) * 2)
    matrix[*pairs.T] = matrix[*pairs.T[::-1]] = 1
    degree = matrix.sum(axis=1)
    near = matrix / np.sqrt(degree)
    far = matrix / degree[:, None] @ (near / degree[:, None])
    near, far = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (near, far))
    found = np.log(scores_of(matrix, backbone._by_paths, RANKING.salts)[0])
    assert np.corrcoef(found, (near @ far.T + far @ near.T)[matrix > 0])[0, 1] > 0.8
