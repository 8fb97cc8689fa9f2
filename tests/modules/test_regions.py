"""The top level of the hierarchy, and the Louvain method that finds it."""

import igraph
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from modmap.graph.local import as_block
from modmap.modules.louvain import louvain, merged
from networks import lattice, planted_pairs, scale_free
from support import assert_refused, cli, lay_out, regions_of

NETWORKS = {
    "many modules": planted_pairs(nodes=8000, module_size=25, variation=0.5)[0],
    "tree": scale_free(5000, 1),
    "grid": lattice(25, 25),
    "chain": lattice(3000),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_regions_are_connected_and_none_of_these_is_over_a_third(name):
    regions = regions_of(lay_out(NETWORKS[name], iterations=0))
    sizes = np.unique(regions, return_counts=True)[1]
    assert len(sizes) >= 8
    assert sizes.max() <= len(regions) / 3
    inside = NETWORKS[name][regions[NETWORKS[name][:, 0]] == regions[NETWORKS[name][:, 1]]]
    assert len(igraph.Graph(len(regions), inside).connected_components()) == len(sizes)


def test_groups_with_nothing_above_them_are_not_joined():
    pairs, planted = planted_pairs(nodes=8000, module_size=40)
    assert reference.mutual_information(regions_of(lay_out(pairs, iterations=0)), planted) > 0.95


@pytest.mark.parametrize("name", ["many modules", "chain"])
@pytest.mark.parametrize("count", [2, 5, 60])
def test_another_number_can_be_asked_for(name, count):
    assert len(set(regions_of(lay_out(NETWORKS[name], regions=count, iterations=0)))) == count


def test_few_modules_stay_the_regions_and_a_wish_for_more_is_answered(tmp_path):
    pairs, planted = planted_pairs(nodes=300, modules=5, mixing=0.03)
    assert reference.mutual_information(regions_of(lay_out(pairs, iterations=0)), planted) > 0.95
    np.savetxt(tmp_path / "links.csv", pairs, "%d", ",")
    outcome = cli("layout", tmp_path / "links.csv", "-o", tmp_path / "out", "--regions", 9)
    assert "5 regions, and not 9" in outcome.stderr
    assert_refused(
        cli("layout", tmp_path / "links.csv", "-o", tmp_path / "new", "--regions", 9, "--modules", "leiden"),
        "--regions",
    )


def test_small_components_and_lone_nodes_share_one_region():
    pairs = np.vstack([NETWORKS["grid"], np.arange(1000, 1200).reshape(-1, 2)])
    regions = regions_of(
        lay_out(pairs, nodes=pa.table({"node": [*range(625), *range(1000, 1300)]}), iterations=0)
    )
    assert len(set(regions[625:])) == 1
    assert regions[-1] not in regions[:625]


def test_a_later_map_takes_another_number_of_regions():
    first = lay_out(NETWORKS["many modules"], iterations=10)
    assert (
        len(set(regions_of(lay_out(NETWORKS["many modules"], previous=first, regions=6, iterations=0)))) == 6
    )


@given(seed=st.integers(0, 10**6), size=st.integers(10, 120))
def test_louvain_matches_igraphs_modularity_and_merging_keeps_the_weights(seed, size):
    rng = np.random.default_rng(seed)
    weights, links = reference.random_weights(size, rng)
    block, volume = as_block(size, links), weights.sum(axis=1)
    labels = louvain(block, volume, np.full(size, 1 / volume.sum()), rng)
    graph = igraph.Graph(size, np.column_stack(links[:2]))
    theirs = graph.community_multilevel(links.weights.tolist()).membership
    assert (
        graph.modularity(labels, links.weights.tolist())
        > graph.modularity(theirs, links.weights.tolist()) - 0.05
    )

    coarse, member = merged(block, labels), np.eye(labels.max() + 1)[labels]
    found, wanted = np.zeros((len(member.T),) * 2), member.T @ weights @ member
    found[coarse.sources(), coarse.targets] = coarse.weights
    np.testing.assert_allclose(found, wanted - np.diag(np.diag(wanted)))


def test_a_loosely_tied_crumb_joins_a_region():
    pairs = planted_pairs(nodes=6000, modules=12)[0]
    crumb = [(6000 + a, 6000 + b) for a in range(9) for b in range(a)]
    regions = regions_of(lay_out(np.vstack([pairs, crumb, [(0, 6000)]]), iterations=1))
    assert regions[6000] == regions[0]
