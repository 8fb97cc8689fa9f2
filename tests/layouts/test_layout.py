"""The main job through the Python API: what comes out, and that it is always the same."""

import json

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import modmap
import reference
from modmap.settings.method import GRADIENTS
from support import lay_out, links_table, public_data


@pytest.mark.parametrize("settings", [{"threads": 1}, {"threads": 3, "chunks": 7}], ids=str)
def test_threads_and_chunks_change_nothing(planted, planted_map, settings):
    result = lay_out(planted[0], iterations=80, **settings)
    assert result.nodes.equals(planted_map.nodes)
    assert result.run["loss"] == planted_map.run["loss"]


@pytest.mark.parametrize("gradient", GRADIENTS)
def test_row_order_direction_and_chunks_change_nothing(gradient):
    rng = np.random.default_rng(1)
    links, _ = modmap.generate(nodes=900, modules=20, degree=5, mixing=0.01)
    # Each link three times, with weights whose sum depends on the order of the terms.
    ends = np.tile(np.column_stack(links.columns), (3, 1))
    weights = rng.random(len(ends))
    order = rng.permutation(len(ends))
    shuffled = rng.permuted(ends, axis=1)[order]
    first = lay_out(
        links_table(ends.astype(str).tolist(), weights), gradient=gradient, iterations=25, dims=3, chunks=1
    )
    second = lay_out(
        links_table(shuffled.astype(str).tolist(), weights[order]),
        gradient=gradient,
        iterations=25,
        dims=3,
        chunks=5,
    )
    assert first.nodes.equals(second.nodes)
    assert first.edges.equals(second.edges)


def test_the_seed_changes_the_map(small_file):
    assert not np.array_equal(
        lay_out(small_file, iterations=5).positions, lay_out(small_file, iterations=5, seed=1).positions
    )


@pytest.mark.parametrize("gradient", GRADIENTS)
@pytest.mark.parametrize("dims", [2, 3])
def test_every_gradient_shows_the_planted_modules(gradient, dims):
    links, modules = modmap.generate(nodes=800, modules=10, degree=8)
    result = lay_out(
        links, nodes=modules.rename_columns(["node", "planted"]), gradient=gradient, dims=dims, iterations=80
    )
    assert result.score(label="planted")["label_accuracy"] > 0.95


def test_the_recorded_loss_is_the_thesis_loss_and_descent_lowers_it():
    weights, links = reference.random_weights(60, np.random.default_rng(0))
    table = pa.table({"source": links.sources, "target": links.targets, "weight": links.weights})
    result = lay_out(table)
    assert result.run["loss"] == pytest.approx(reference.loss(weights, result.positions), rel=0.01)
    assert result.run["loss"] < 0.8 * reference.loss(weights, lay_out(table, iterations=0).positions)


def test_a_grid_comes_out_unfolded():
    side = np.arange(60 * 60).reshape(60, 60)
    pairs = np.concatenate(
        [np.column_stack([grid[1:].ravel(), grid[:-1].ravel()]) for grid in (side, side.T)]
    )
    scores = lay_out(links_table(pairs), iterations=100).score()
    assert scores["stress"] < 0.015
    assert scores["np1"] > 0.97


def assert_as_true_as(scores, np1, region, stress):
    assert scores["np1"] >= np1
    assert scores["region"] >= region
    assert scores["stress"] <= stress
    assert scores["visible"] > 0.98


# Each bound is a few percent beyond the worst of three seeds.
@pytest.mark.parametrize(
    ("name", "bounds"), [("cora", (0.6, 0.51, 0.175)), ("USPowerGrid", (0.72, 0.61, 0.097))]
)
def test_real_networks_keep_their_scores(name, bounds):
    assert_as_true_as(lay_out(public_data(f"graphs/{name}.parquet")).score(), *bounds)


def test_a_generated_small_world_keeps_its_scores():
    links = modmap.generate(nodes=2500, module_size=30, degree=4, mixing=0.1, variation=0.8)[0]
    assert_as_true_as(lay_out(links).score(), 0.555, 0.575, 0.215)


def test_a_generated_spatial_network_keeps_its_scores():
    pairs = list(nx.random_geometric_graph(3000, 0.03, seed=1).edges)
    assert_as_true_as(lay_out(links_table(pairs)).score(), 0.88, 0.85, 0.01)


def test_cleaning_is_counted_and_keeps_the_nodes():
    pairs = [("b", "a"), ("a", "b"), ("b", "c"), ("d", "d"), ("c", "e")]
    result = lay_out(links_table(pairs, [1.0, 2.5, 1.0, 1.0, 0.0]), iterations=1)
    assert result.edges.to_pydict() == {"source": ["a", "b"], "target": ["b", "c"], "weight": [3.5, 1.0]}
    assert result.nodes.select(["node", "degree"]).to_pydict() == {
        "node": list("abcde"),
        "degree": [1, 2, 1, 0, 0],
    }
    wanted = {
        "rows": 5,
        "repeats_merged": 1,
        "loops_dropped": 1,
        "zero_weights_dropped": 1,
        "nodes_without_links": 2,
    }
    assert wanted.items() <= result.run["counts"].items()


@pytest.mark.parametrize("kind", [pa.int8(), pa.int32(), pa.uint64(), pa.string()], ids=str)
def test_ids_keep_their_type(kind):
    ends = [2**64 - 1, 2**64 - 2] if kind == pa.uint64() else [-128, 127]
    result = lay_out(
        pa.table(
            {
                "source": pa.array(ends[:1], pa.uint64() if kind == pa.uint64() else None).cast(kind),
                "target": pa.array(ends[1:], pa.uint64() if kind == pa.uint64() else None).cast(kind),
            }
        ),
        iterations=1,
    )
    assert result.nodes["node"].type == result.edges["source"].type == kind
    assert sorted(map(int, result.nodes["node"].to_pylist())) == sorted(ends)


def test_attributes_follow_their_nodes_and_never_replace_our_columns():
    nodes = pa.table({"title": ["nine", "two"], "id": [9, 2], "x": [0.5, 0.25]})
    table = lay_out(links_table([(1, 2)]), nodes=nodes, iterations=1).nodes.sort_by("node")
    assert table.column_names == [
        "node",
        "x",
        "y",
        "module",
        "path",
        "degree",
        "title",
        "x_input",
        "region",
        "confidence",
        "region_name",
        "strength",
        "pagerank",
        "participation",
        "fit",
    ]
    assert table["title"].to_pylist() == [None, "two", "nine"]


def test_the_table_of_modules_describes_the_paths():
    # Triangles, three to a triangle, three times over: a hierarchy that Infomap finds.
    pairs = [(3 * t + a, 3 * t + (a + 1) % 3) for t in range(27) for a in range(3)]
    pairs += [(9 * g + 3 * a, 9 * g + 3 * ((a + 1) % 3) + 1) for g in range(9) for a in range(3)]
    pairs += [(9 * g + 2, 9 * ((g + 1) % 9) + 5) for g in range(9)]
    result = lay_out(links_table(pairs), iterations=20)
    modules = {row["module"]: row for row in result.modules.to_pylist()}
    paths = result.nodes["path"].to_pylist()
    assert max(map(len, paths)) > 1
    assert [path[-1] for path in paths] == result.nodes["module"].to_pylist()
    for path in paths:
        assert [(modules[m]["level"], modules[m]["parent"]) for m in path] == list(
            enumerate([None, *path[:-1]])
        )
    for number, row in modules.items():
        members = result.positions[[number in path for path in paths]]
        assert row["size"] == len(members)
        assert (row["x"], row["y"]) == pytest.approx(members.mean(axis=0))
        assert row["radius"] == pytest.approx(np.sqrt(2 * members.var(axis=0).sum()))


def test_save_and_load_give_back_the_same(planted_map, tmp_path):
    planted_map.save(tmp_path / "out")
    loaded = modmap.load(tmp_path / "out")
    assert loaded.nodes.equals(planted_map.nodes)
    assert loaded.modules.equals(planted_map.modules)
    assert loaded.edges.equals(planted_map.edges)
    assert loaded.run == json.loads(json.dumps(planted_map.run))
    with pytest.raises(modmap.InputError, match="already exists"):
        loaded.save(tmp_path / "out")
    loaded.save(tmp_path / "out", overwrite=True)
    assert modmap.load(tmp_path / "out").edges.equals(planted_map.edges)


def test_exact_refuses_a_size_that_would_take_days():
    chain = np.arange(250_000)
    with pytest.raises(modmap.InputError, match="250,001"):
        lay_out(pa.table({"source": chain, "target": chain + 1}), gradient="exact")


def test_nodes_that_a_method_piles_up_are_moved_apart():
    links = modmap.generate(nodes=3000, modules=10, mixing=0.01)[0]
    assert lay_out(links, method="linlog").score()["visible"] > 0.4
