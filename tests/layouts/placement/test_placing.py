"""Where new nodes land, and that nothing else moves."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import modmap
from modmap.layouts.placement.ties import Ties
from modmap.layouts.placement.voting import vote
from modmap.output.schema import MEASURES
from support import assert_finite_and_distinct, lay_out, links_table

SIZE = 600


def place(published, links, **settings):
    return modmap.place(published, links, quiet=True, **settings)


def positions_of(table):
    return np.column_stack([table[axis] for axis in "xyz" if axis in table.column_names])


def spacing_of(result):
    return np.median(KDTree(result.positions).query(result.positions, 2)[0][:, 1])


@pytest.fixture(scope="module")
def network():
    return modmap.generate(nodes=SIZE, modules=8, mixing=0.15)


@pytest.fixture(scope="module")
def published(network):
    return lay_out(network[0])


@pytest.fixture(scope="module")
def far_apart(published):
    """The members of the two regions that are farthest from each other."""
    regions = published.nodes["region"].to_numpy()
    members = [np.flatnonzero(regions == region) for region in np.unique(regions)]
    centres = np.array([published.positions[some].mean(axis=0) for some in members])
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    return [members[index].tolist() for index in np.unravel_index(distances.argmax(), distances.shape)]


@pytest.mark.parametrize("dims", [2, 3])
def test_held_out_nodes_join_their_planted_group(network, dims):
    links, planted = network[0], network[1]["module"].to_numpy()
    is_old = np.all([links[end].to_numpy() % 20 > 0 for end in ("source", "target")], axis=0)
    old = lay_out(links.filter(is_old), dims=dims)
    placement = place(old, links)
    new = placement.nodes["node"].to_numpy()
    assert new.tolist() == list(range(0, SIZE, 20))
    groups = planted[old.nodes["node"].to_numpy()]
    nearest = KDTree(old.positions).query(positions_of(placement.nodes), 5)[1]
    assert (groups[nearest] == planted[new, None]).mean() > 0.9
    regions = old.nodes["region"].to_numpy()
    leading = [
        np.bincount(groups[regions == region]).argmax() for region in placement.nodes["region"].to_numpy()
    ]
    assert (leading == planted[new]).mean() > 0.9
    assert placement.nodes.equals(place(old, links.filter(~is_old)).nodes)
    assert placement.map.edges.sort_by([("source", "ascending"), ("target", "ascending")]).equals(
        lay_out(links, iterations=0).edges
    )


@given(
    st.lists(st.tuples(st.integers(SIZE, SIZE + 14), st.integers(SIZE - 8, SIZE + 14), st.floats(1e-9, 1e9)))
)
def test_any_links_leave_the_old_nodes_alone_and_give_a_sound_map(published, rows):
    import networkx as nx

    rows = [(0, 1, 1.0), *rows]
    placement = place(published, links_table(rows, [row[2] for row in rows]))
    made, table = placement.map, placement.nodes
    kept = [name for name in published.nodes.column_names if name not in ("degree", *MEASURES)]
    assert made.nodes[:SIZE].select(kept).equals(published.nodes.select(kept))
    assert made.modules.drop_columns("size").equals(published.modules.drop_columns("size"))
    assert_finite_and_distinct(made.positions)

    graph = nx.Graph([row[:2] for row in rows])
    hops = nx.multi_source_dijkstra_path_length(graph, {node for node in graph if node < SIZE})
    assert table["node"].to_pylist() == sorted(node for node in graph if node >= SIZE)
    assert table["hops"].to_pylist() == [hops.get(node) for node in table["node"].to_pylist()]
    common = ["node", "x", "y", "module", "degree", "region", "region_name"]
    assert made.nodes[SIZE:].select(common).to_pylist() == table.select(common).drop_null().to_pylist()
    assert all(0 <= backing <= 1 for backing in table["backing"].drop_null().to_pylist())

    ends = np.concatenate([made.edges["source"], made.edges["target"]])
    assert (np.bincount(ends)[made.nodes["node"].to_numpy()] == made.nodes["degree"].to_numpy()).all()
    assert (len(made.nodes), len(made.edges)) == (made.run["counts"]["nodes"], made.run["counts"]["links"])
    paths = made.nodes["path"].combine_chunks().flatten().to_numpy()
    assert (np.bincount(paths)[made.modules["module"].to_numpy()] == made.modules["size"].to_numpy()).all()


@pytest.mark.parametrize("seed", range(5))
def test_votes_are_those_of_the_exact_random_walk(seed):
    rng, new, old = np.random.default_rng(seed), 40, 30
    weights = np.triu(rng.random((new + old,) * 2) * (rng.random((new + old,) * 2) < 0.1), 1)
    weights[np.arange(new), new + rng.integers(old, size=new)] += 0.3
    weights = (weights + weights.T)[:new]
    groups, steps = rng.integers(3, size=old), weights / weights.sum(axis=1, keepdims=True)
    exact = np.linalg.solve(np.eye(new) - steps[:, :new], steps[:, new:] @ np.eye(3)[groups])
    found = vote(Ties(new, *np.nonzero(weights), weights[weights > 0]), groups, np.zeros(3))
    second, first = np.sort(exact)[:, -2:].T
    is_clear = first - second > 0.02
    assert is_clear.mean() > 0.5
    assert (found.groups == exact.argmax(axis=1))[is_clear].all()
    held = np.linalg.solve(np.eye(new) - steps[:, :new] / 2, steps[:, new:].sum(axis=1))
    leads = first * held / (first * held + np.maximum(second * held, 1 - held))
    assert found.leads[is_clear] == pytest.approx(leads[is_clear], abs=0.02)


@pytest.mark.parametrize("each", [1, 4])
def test_a_node_between_two_far_regions_lands_in_one_and_says_that_it_is_torn(published, far_apart, each):
    first, second = (members[:each] for members in far_apart)
    links = [(SIZE, node) for node in first + second] + [(SIZE + 1, node) for node in first]
    torn, sure = place(published, links).nodes.to_pylist()
    distance, nearest = KDTree(published.positions).query([torn["x"], torn["y"]])
    assert distance < 3 * spacing_of(published)
    assert published.nodes["region"][nearest].as_py() == torn["region"]
    assert torn["backing"] <= 0.5 < 0.8 < sure["backing"]


def test_two_tightly_linked_nodes_do_not_meet_in_the_middle(published, far_apart):
    links = [(SIZE, far_apart[0][0], 1), (SIZE + 1, far_apart[1][0], 1), (SIZE, SIZE + 1, 100)]
    anchors = published.positions[[members[0] for members in far_apart]]
    distances = KDTree(anchors).query(positions_of(place(published, links).nodes))[0]
    assert distances.max() < 3 * spacing_of(published)


def test_a_family_of_new_nodes_stays_together_and_may_be_a_region_of_its_own(published, far_apart):
    family = range(SIZE, SIZE + 6)
    links = [(one, other) for one in family for other in family if one < other]
    links += zip(family, [*far_apart[0][:5], far_apart[1][0]], strict=True)
    table = place(published, links).nodes
    assert table["region"].unique().to_pylist() == [published.nodes["region"][far_apart[0][0]].as_py()]
    assert table["backing"].to_numpy().max() < 0.5


@pytest.mark.parametrize("shape", ["star", "chain"])
def test_many_nodes_that_hang_on_one_get_spots_of_their_own_around_it(published, shape):
    new = range(SIZE, SIZE + 200)
    placement = place(published, [(n, 7 if shape == "star" or n == SIZE else n - 1) for n in new])
    positions, spacing = positions_of(placement.nodes), spacing_of(published)
    assert placement.nodes["module"].unique().to_pylist() == [published.nodes["module"][7].as_py()]
    assert np.linalg.norm(positions - published.positions[7], axis=1).max() < 15 * spacing
    gaps = KDTree(placement.map.positions).query(positions, 2)[0][:, 1]
    assert gaps.min() > 0.04 * spacing
    assert np.median(gaps) > 0.25 * spacing
    backing = placement.nodes["backing"].to_numpy()
    if shape == "star":
        assert (backing == published.nodes["confidence"][7].as_py()).all()
    else:
        assert backing[0] > backing[1] > backing[2] > backing[-1] == 0


def test_the_unit_of_the_map_does_not_matter(network, published):
    pins = pa.table({"node": [0, 1], "pinned": [True, True], "x": [0, 1e-6], "y": [0.0, 0.0]})
    tiny = lay_out(network[0], nodes=pins, iterations=20)
    (position,) = positions_of(place(tiny, [(SIZE, 7)]).nodes)
    assert 0 < np.linalg.norm(position - tiny.positions[7]) < 3 * spacing_of(tiny) < 1e-3


def test_nodes_without_a_path_are_reported_and_get_no_place():
    old = lay_out([("a", "b"), ("b", "c")], nodes=["a", "b", "c", "lone"], directed=True)
    links = [("new", "a"), ("new", "lone"), ("p", "q"), ("by lone", "lone")]
    placement = place(old, links, nodes=["unsold"])
    table = placement.nodes.to_pydict()
    assert table["node"] == ["by lone", "new", "p", "q", "unsold"]
    assert table["degree"] == [0, 1, 1, 1, 0]
    for name in ("x", "y", "module", "region", "region_name", "backing", "hops"):
        assert [value is not None for value in table[name]] == [False, True, False, False, False], name
    assert placement.map.nodes["node"].to_pylist() == ["a", "b", "c", "lone", "new"]
    assert placement.map.link_details[2:].to_pylist() == [{"source": "new", "target": "a", "weight": 1}]
    assert "4 of 5 new nodes" in placement.map.run["warnings"][-1]
    assert str(placement) == "placed 1 new node by 1 link; 4 without a path to the map"


def test_a_placed_map_takes_more_nodes_and_an_update(network, published):
    once = place(published, [(SIZE, 7)]).map
    twice = place(once, [(SIZE + 1, SIZE), (SIZE, 7)]).map
    assert twice.nodes["placed"].to_pylist() == [False] * SIZE + [True, True]
    assert np.array_equal(twice.positions[:-1], once.positions)
    changes = modmap.diff(published, twice).summary
    assert (changes["nodes_added"], changes["links_added"], changes["nodes_changed_region"]) == (2, 2, 0)
    assert (changes["median_move"], changes["aligned"]) == (0, False)
    assert modmap.diff(twice, lay_out(twice.edges, previous=twice)).summary["median_move"] < 0.02
