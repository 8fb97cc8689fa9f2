"""Networks that have broken other layout tools."""

import itertools

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import modmap
from modmap.execution import runner
from modmap.settings.method import GRADIENTS
from support import assert_finite_and_distinct, lay_out, links_table

RNG = np.random.default_rng(0)
RING = [(n, (n + 1) % 13) for n in range(13)]
NO_LINKS = pa.table({"source": pa.array([], pa.int64()), "target": pa.array([], pa.int64())})
ODD = {
    "one node": (NO_LINKS, [5]),
    "only lone nodes": (NO_LINKS, range(9)),
    "one link": (links_table([(0, 1)]), None),
    "three nodes, one link": (links_table([(0, 1)]), range(3)),
    "only a loop": (links_table([(4, 4)]), None),
    "4-ring": (links_table([(0, 1), (1, 2), (2, 3), (3, 0)]), None),
    "K4": (links_table(list(itertools.combinations(range(4), 2))), None),
    "K60": (links_table(list(itertools.combinations(range(60), 2))), None),
    "star": (links_table([(0, leaf) for leaf in range(1, 35)]), None),
    "20 nodes, 15 random links": (links_table(RNG.integers(20, size=(15, 2)).tolist()), range(20)),
    "ids near 10^9": (links_table([(10**9 + a, 10**9 + b) for a, b in RING]), None),
    "ids above 2^53": (links_table([(2**53 + a, 2**53 + b) for a, b in RING]), None),
    "ids at both extremes": (links_table([(-(2**63), 2**63 - 1), (0, 2**63 - 1)]), None),
    "larger id first": (links_table([(9, 2)]), None),
    "weights from 1e-30 to 1e30": (links_table(RING, np.logspace(-30, 30, 13)), None),
    "weights near the limits of a float": (links_table(RING, np.logspace(-320, 290, 13)), None),
}


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("name", ODD)
@pytest.mark.filterwarnings("error")
def test_positions_are_finite_and_distinct(name, dims):
    links, listed = ODD[name]
    result = lay_out(links, nodes=listed and pa.table({"node": list(listed)}), dims=dims, iterations=60)
    wanted = {*links["source"].to_pylist(), *links["target"].to_pylist(), *(listed or [])}
    assert result.nodes["node"].to_pylist() == sorted(wanted)
    assert result.positions.shape == (len(wanted), dims)
    assert_finite_and_distinct(result.positions)
    assert np.isfinite(result.run["loss"])


@given(
    pairs=st.lists(st.tuples(st.integers(0, 25), st.integers(0, 25)), min_size=1, max_size=60),
    gradient=st.sampled_from(GRADIENTS),
    modules=st.sampled_from(["auto", "leiden"]),
    dims=st.sampled_from([2, 3]),
    iterations=st.integers(0, 30),
    data=st.data(),
)
def test_any_small_network_with_any_settings(pairs, gradient, modules, dims, iterations, data):
    weights = data.draw(
        st.lists(st.sampled_from([0, 1e-30, 0.5, 1, 1e30]), min_size=len(pairs), max_size=len(pairs))
    )
    links = links_table(pairs, np.array(weights, float))
    assert_finite_and_distinct(
        lay_out(links, gradient=gradient, modules=modules, dims=dims, iterations=iterations).positions
    )


def test_a_star_surrounds_its_hub():
    positions = lay_out(ODD["star"][0]).positions
    widths = np.linalg.svd(positions - positions.mean(axis=0))[1]
    assert widths[1] > 0.7 * widths[0]
    distances = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    assert distances.argmin() == 0
    assert np.median(distances) > 0.3 * distances.max()


def test_a_ring_is_not_twisted():
    positions = lay_out(ODD["4-ring"][0]).positions
    assert np.linalg.norm(positions[0] - positions[2]) > 1.2 * np.linalg.norm(positions[0] - positions[1])


def test_a_huge_star_takes_few_pairs_for_each_node(monkeypatch):
    from modmap_tasks.engine import barnes_hut

    pairs, push = [], barnes_hut.add_repulsion
    monkeypatch.setattr(
        barnes_hut, "add_repulsion", lambda *args, **options: pairs.append(push(*args, **options)) or 0
    )
    leaves = np.arange(1, 100_001)
    result = lay_out(pa.table({"source": 0 * leaves, "target": leaves}), iterations=20)
    assert_finite_and_distinct(result.positions)
    assert sum(pairs) / 20 / len(leaves) < 1000


def test_extreme_weights_in_a_network_large_enough_for_contraction():
    links, _ = modmap.generate(nodes=3000, modules=30)
    links = links.append_column("weight", pa.array(10 ** RNG.uniform(-30, 30, len(links))))
    assert_finite_and_distinct(lay_out(links, iterations=30).positions)


def test_many_tiny_components_share_tasks_and_do_not_overlap(monkeypatch):
    sizes, graph_of = [], runner.graph_of

    def counting(jobs):
        sizes.append(len(graph_of(jobs)[0]))
        return graph_of(jobs)

    monkeypatch.setattr(runner, "graph_of", counting)
    first = 2 * np.arange(50_000)
    positions = lay_out(pa.table({"source": first, "target": first + 1}), iterations=10, threads=2).positions
    assert sum(sizes) < 500
    assert_finite_and_distinct(positions)
    centres = (positions[::2] + positions[1::2]) / 2
    assert (
        KDTree(centres).query(centres, 2)[0][:, 1].min()
        > np.linalg.norm(positions[::2] - positions[1::2], axis=1).max()
    )
