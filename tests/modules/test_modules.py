import igraph
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import modmap
import reference
from modmap.arrays import blocks
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import ThreadRunner
from modmap.graph.components import components_of
from modmap.graph.network import LinkList, from_links
from modmap.modules.detect import detect
from modmap.modules.quality import quality
from modmap.modules.regions import Request
from modmap.modules.search import search
from modmap.settings.tuning import INFOMAP_LINKS
from modmap_tasks.graph.shuffle import Shuffle
from networks import random_pairs
from support import lay_out, links_table
from teams import Workers


def test_contraction_recovers_planted_modules(planted, planted_map):
    assert (
        reference.mutual_information(planted_map.nodes["module"].to_numpy(), planted[1]["module"].to_numpy())
        > 0.98
    )


def test_contraction_does_as_well_as_plain_infomap():
    links, planted = modmap.generate(nodes=4000, modules=80, variation=0.5, mixing=0.35)
    assert len(links) > INFOMAP_LINKS
    with ThreadRunner() as runner:
        network = from_links(runner, 4000, reference.links_of(links))
        ours = search(network, network, Request(0)).modules.grouping
        plain = detect(network, "infomap", 0).grouping
        truth = planted["module"].to_numpy()
        agreements = [reference.mutual_information(found.labels.whole(), truth) for found in (ours, plain)]
        assert agreements[0] >= agreements[1] > 0.9
        assert (
            quality(network, ours).relative_codelength < 1.005 * quality(network, plain).relative_codelength
        )


@pytest.mark.parametrize("finder", ["infomap", "leiden", "louvain"])
def test_libraries_use_the_seed(finder):
    # A ring can be cut anywhere, so only the seed decides.
    ring = links_table([(node, (node + 1) % 200) for node in range(200)])
    first, again, other = (
        lay_out(ring, modules=finder, seed=seed, iterations=0).nodes["module"] for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("finder", ["infomap", "leiden"])
def test_libraries_use_the_weights(finder):
    pairs = [(a, b) for a in range(12) for b in range(a)]
    links = links_table(pairs, [50.0 if a % 2 == b % 2 else 1.0 for a, b in pairs])
    result = lay_out(links, modules=finder, iterations=1)
    found = result.nodes["module"].to_pylist()
    assert found in ([0, 1] * 6, [1, 0] * 6)
    assert lay_out(links, modules=finder, iterations=1).nodes.equals(result.nodes)
    assert result.run["modularity"] == pytest.approx(
        igraph.Graph(pairs).modularity(found, links["weight"].to_pylist())
    )


def test_integer_modules_keep_their_numbers():
    table = pa.table({"node": [3, 2, 1, 0, 99], "module": [70, 70, 5, 5, 1]})
    result = lay_out(links_table([(0, 1), (1, 2), (2, 3), (3, 4)]), modules=table, iterations=5)
    assert result.nodes["module"].to_pylist() == [5, 5, 70, 70, 71]


def test_named_modules_keep_their_names_and_may_span_components():
    table = pa.table({"id": ["a", "b", "c", "d"], "community": ["left", "right", "left", "right"]})
    result = lay_out(links_table([("a", "b"), ("c", "d")]), modules=table, gradient="centroid", iterations=5)
    names = dict(zip(*result.modules.select(["module", "name"]).to_pydict().values(), strict=True))
    assert [names[module] for module in result.nodes["module"].to_pylist()] == table["community"].to_pylist()


def test_a_table_of_modules_for_other_nodes_is_refused():
    with pytest.raises(modmap.InputError, match="none of the ids"):
        lay_out(links_table([(0, 1)]), modules=pa.table({"node": [7], "module": [1]}))


@given(seed=st.integers(0, 10**6), size=st.integers(1, 60), depth=st.integers(0, 3))
def test_nesting_keeps_the_groups_and_has_no_only_child(seed, size, depth):
    rng = np.random.default_rng(seed)
    groups = rng.integers(12, size=size)
    modules = reference.hierarchy_of(groups, list(rng.integers(3, size=(depth, groups.max() + 1))))
    assert len(set(zip(groups, modules.finest, strict=True))) == len(set(groups)) == len(set(modules.finest))
    assert 1 not in np.bincount(modules.parents[modules.parents >= 0])
    assert (modules.parents < np.arange(len(modules.parents))).all()
    assert modules.tree.total()[modules.parents < 0].sum() == size


def test_a_contraction_to_a_few_groups_sums_each_pair_before_the_shuffle(monkeypatch):
    pairs, labels = random_pairs(2000, 10), np.arange(2000, dtype=np.int32) % 5
    network = from_links(Workers(1), 2000, LinkList(*pairs.T, np.ones(len(pairs))))
    written, write = [], Shuffle.write
    monkeypatch.setattr(
        Shuffle, "write", lambda self, parts: written.extend(parts := list(parts)) or write(self, parts)
    )
    links = network.contract(NodeArray.of(network.runner, labels, network.bounds), 5).gather()
    assert sum(len(sources) for sources, *_ in written) == 20 * len(network.blocks)
    assert links.weights.sum() == (labels[pairs[:, 0]] != labels[pairs[:, 1]]).sum()


@given(seed=st.integers(0, 10**6), size=st.integers(2, 300), workers=st.integers(1, 4))
def test_components_and_contraction_match_scipy(seed, size, workers):
    rng = np.random.default_rng(seed)
    ends = rng.integers(size, size=(2, size * 2 // 3))
    ends = ends[:, ends[0] != ends[1]]
    weights = rng.random(ends.shape[1])
    matrix = coo_array((weights, tuple(ends)), (size, size))
    labels = np.unique(rng.integers(7, size=size), return_inverse=True)[1].astype(np.int32)
    with Workers(workers) as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_SMALLEST_BLOCK", 20)
        network = from_links(runner, size, LinkList(*ends, weights))
        components = components_of(network).labels.whole()
        contracted = network.contract(
            NodeArray.of(runner, labels, network.bounds), int(labels.max()) + 1
        ).gather()
    count, wanted = connected_components(matrix, directed=False)
    assert len(set(zip(components, wanted, strict=True))) == count == components.max() + 1
    member = np.eye(labels.max() + 1)[labels]
    summed = np.triu(member.T @ (matrix + matrix.T).toarray() @ member, 1)
    np.testing.assert_allclose(
        coo_array((contracted.weights, contracted[:2]), summed.shape).toarray(), summed
    )
