"""Confidence and stability, judged by maps that the run never saw."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

import modmap
from modmap.settings import tuning
from modmap.trust.confidence import calibration
from modmap_tasks.graph.arrays import overlaps
from modmap_tasks.modules.lineage import Shared
from modmap_tasks.modules.tree import nest
from modmap_tasks.trust.matching import match
from networks import lattice, planted_pairs, uneven_groups
from support import cli, lay_out, regions_of, twin_map


def fates(ours, theirs):
    """For each node, whether it stays with its group, and its group's Jaccard index with its best match."""
    ours, theirs = (np.unique(labels, return_inverse=True)[1] for labels in (ours, theirs))
    table = np.zeros((ours.max() + 1, theirs.max() + 1))
    np.add.at(table, (ours, theirs), 1)
    jaccard = table / (table.sum(axis=1, keepdims=True) + table.sum(axis=0) - table)
    return table.argmax(axis=1)[ours] == theirs, jaccard.max(axis=1)[ours]


@pytest.mark.parametrize("route", ["nodes", "modules"])
def test_both_predict_what_happens_in_a_repeat(route, monkeypatch):
    if route == "modules":
        monkeypatch.setattr(tuning, "MOST_GROUPS", 2000)
    pairs = uneven_groups(4000, 20)
    (result, nodes), *others = (twin_map(pairs, seed, iterations=0) for seed in range(4))
    is_linked, confidence = nodes["degree"].to_numpy() > 0, nodes["confidence"].to_numpy()
    stability = dict(zip(*result.modules.select(["module", "stability"]).to_pydict().values(), strict=True))
    for column in ("region", "module"):
        ours = nodes[column].to_numpy()[is_linked]
        stays, jaccard = np.mean([fates(ours, other[column].to_numpy()[is_linked]) for _, other in others], 0)
        predicted = np.array([stability[module] for module in ours])
        assert np.abs(predicted - jaccard).mean() < 0.13
        if column == "region":
            assert np.corrcoef(predicted, jaccard)[0, 1] > 0.7
            sure = confidence[is_linked] >= 0.8
            assert 0.3 < sure.mean() < 0.9
            assert stays[sure].mean() > 0.9
            for some in (sure, ~sure):
                assert confidence[is_linked][some].mean() == pytest.approx(stays[some].mean(), abs=0.12)


def test_region_is_the_top_of_the_path_also_where_it_is_half_of_the_map():
    pairs, planted = planted_pairs(nodes=2000, modules=2, mixing=0.1, variation=0, degree=8)
    result = lay_out(pairs, iterations=0)
    regions = result.nodes["region"].to_numpy()
    assert np.array_equal(regions, regions_of(result))
    assert len(set(regions)) == 2
    assert fates(regions, planted)[0].mean() > 0.97
    assert np.array_equal(result.modules["module"].to_numpy()[result._hierarchy().regions()], regions)


def test_nodes_without_links_have_no_confidence():
    result = lay_out(lattice(4, 4), nodes=pa.table({"node": range(20)}), iterations=0)
    assert result.nodes["confidence"].is_null().to_pylist() == [False] * 16 + [True] * 4


def test_a_users_columns_keep_their_names_and_ours_give_way(tmp_path):
    nodes = pa.table(
        {"node": [0, 1], "Region": ["north", "south"], "confidence": [7, 9], "map_region": [1, 2]}
    )
    lay_out(lattice(2), nodes=nodes, iterations=1, out=tmp_path / "out")
    result = modmap.load(tmp_path / "out")
    assert result.nodes.select(nodes.column_names).to_pydict() == nodes.to_pydict()
    renamed = {role: name for role, name in result.run["columns"].items() if name != role}
    assert renamed == {"region": "map_map_region", "confidence": "map_confidence"}
    assert result.nodes["map_map_region"].to_pylist() == regions_of(result).tolist()
    assert cli("draw", tmp_path / "out", "-o", tmp_path / "map.png", "--fade").status == 0


@given(seed=st.integers(0, 10**6), count=st.integers(1, 20))
def test_the_calibration_is_scipys_isotonic_regression(seed, count):
    rng = np.random.default_rng(seed)
    nodes, means, shares = rng.integers(1, 200, count) * 1.0, np.sort(rng.random(count)), rng.random(count)
    weights = nodes + tuning.IMAGINED_NODES
    wanted = isotonic_regression(
        (nodes * shares + tuning.IMAGINED_NODES * means) / weights, weights=weights
    ).x
    np.testing.assert_allclose(calibration(nodes, nodes * means, nodes * shares), (means, wanted))


@given(seed=st.integers(0, 10**6))
def test_best_matches_are_those_of_all_pairs_of_modules(seed):
    rng, sides = np.random.default_rng(seed), []
    for _ in range(2):
        groups = np.unique(rng.integers(15, size=60), return_inverse=True)[1]
        of_group, tree = nest(np.bincount(groups), list(rng.integers(3, size=(2, groups.max() + 1))))
        paths = tree.ancestry()[of_group[groups]]
        sides.append((of_group[groups], tree, (paths == np.arange(len(tree.ids))[:, None, None]).any(axis=2)))
    (finest, tree, ours), (twin_finest, twin, theirs) = sides
    first, second, counts = overlaps(finest, twin_finest)
    found = match(Shared(first * len(twin.ids) + second, counts, twin), tree)[0].values
    jaccard = (ours[:, None] & theirs).sum(axis=2) / (ours[:, None] | theirs).sum(axis=2)
    jaccard[np.ix_(tree.parents < 0, twin.parents >= 0)] = 0
    np.testing.assert_allclose(found, jaccard.max(axis=1))
