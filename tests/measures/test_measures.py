"""The measures of nodes and of pairs of regions, against NetworkX and their definitions."""

import uuid

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modmap
from exact import assert_measured, fits, graph_of
from modmap.output import remeasuring
from modmap.output.map import Map
from modmap.output.remeasuring import measures_of
from modmap_tasks.measures import region_links
from networks import planted_pairs, scale_free
from support import lay_out, links_table
from teams import Workers

# Sums of these are exact in any order, so the bridges tie where the reference's do.
WEIGHTS = [0.25, 1.0, 3.0, 4096.0]
ROWS = st.lists(
    st.tuples(st.integers(0, 29), st.integers(0, 29), st.sampled_from(WEIGHTS)), min_size=1, max_size=90
)


def weighted(pairs):
    return links_table(pairs, np.random.default_rng(0).choice(WEIGHTS, len(pairs)))


@pytest.fixture(scope="module")
def grouped():
    return lay_out(modmap.generate(nodes=1500, modules=15, degree=8, mixing=0.1)[0], iterations=60)


@settings(max_examples=15)
@given(ROWS, st.booleans(), st.sampled_from([2, 3]))
def test_any_rows_are_measured_as_networkx_does(rows, directed, dims):
    links, nodes = links_table(rows, [row[2] for row in rows]), pa.table({"node": np.arange(32)[::-1]})
    modules = {node: node % 5 for node in range(32)}
    assert_measured(lay_out(links, nodes=nodes, modules=modules, directed=directed, dims=dims, iterations=2))


@pytest.mark.parametrize("directed", [False, True])
def test_many_blocks_and_ranges_give_the_same_bits_on_any_team(directed, monkeypatch, tmp_path):
    monkeypatch.setattr("modmap.arrays.blocks._SMALLEST_BLOCK", 50)
    monkeypatch.setattr(region_links, "RANGE_ROWS", (100, 100))
    pairs = scale_free(240, 3)
    links = weighted(np.vstack([pairs, pairs[::3, ::-1]]))
    options = {"modules": [node % 60 for node in range(240)], "directed": directed, "iterations": 2}
    assert_measured(result := lay_out(links, out=tmp_path / "alone", **options))
    assert pq.read_metadata(tmp_path / "alone" / "region_links.parquet").num_row_groups > 3
    alone = measures_of(result, 2)
    assert alone[0]["pagerank"].to_pylist() == pytest.approx(result.nodes["pagerank"].to_pylist(), rel=1e-5)
    for workers in (2, 5):
        monkeypatch.setattr(remeasuring, "_runner", lambda _, workers=workers: Workers(workers))
        assert measures_of(result, None) == alone


def test_the_inputs_weights_count_and_not_the_backbones():
    result = lay_out(weighted(planted_pairs(nodes=120, modules=3, degree=24)[0]), backbone=3, iterations=2)
    assert result.run["backbone"]
    assert_measured(result)


def test_bipartite_distances():
    rows = np.random.default_rng(0).integers(20, size=(80, 2))
    assert_measured(lay_out(weighted(rows[:, ::-1] // [1, 2]), bipartite=True, directed=True, iterations=2))
    assert_measured(
        lay_out(links_table([(0, 1), (1, 2), (2, 0)], [0, 4, 0.5]), distances=True, directed=True)
    )


@pytest.mark.parametrize("directed", [False, True])
def test_the_unit_of_the_weights_changes_no_rank(directed):
    pairs = np.array([(0, 1), (1, 2), (3, 1), (4, 5), (5, 6)])
    plain, extreme = (
        lay_out(links_table(pairs, np.array([1, 2, 4, 1, 8]) * units), directed=directed, iterations=0)
        for units in (1.0, np.repeat([2.0**700, 2.0**-1040], [3, 2]))
    )
    assert extreme.nodes["pagerank"].to_pylist() == pytest.approx(plain.nodes["pagerank"].to_pylist())


def test_without_links_only_what_has_a_meaning_has_a_value(tmp_path):
    lay_out(links_table([(1, 1), (2, 2)]), out=tmp_path, overwrite=True)
    result = modmap.load(tmp_path)
    assert_measured(result)
    assert (result.nodes["fit"].null_count, result.nodes["pagerank"].to_pylist()) == (2, [0.5, 0.5])
    assert result.region_links.schema.field("source_bridges").type.value_type == pa.int64()


def test_bridges_have_the_type_of_the_ids(tmp_path):
    ids = pa.array([uuid.UUID(int=number).bytes for number in range(4)], pa.uuid())
    links = pa.table({"source": ids[:3], "target": ids[1:]})
    lay_out(links, modules=[0, 0, 1, 1], out=tmp_path / "out", iterations=0)
    (row,) = modmap.load(tmp_path / "out").region_links.to_pylist()
    assert {*row["source_bridges"], *row["target_bridges"]} == {uuid.UUID(int=1), uuid.UUID(int=2)}


def test_the_sample_of_strangers_stands_for_all(grouped):
    errors = np.abs(grouped.nodes["fit"].to_numpy() - list(fits(graph_of(grouped), grouped.positions)))
    assert errors.mean() < 0.005
    assert errors.max() < 0.03


def fits_at(result, positions):
    nodes = result.nodes.set_column(1, "x", pa.array(positions[:, 0])).set_column(
        2, "y", pa.array(positions[:, 1])
    )
    return measures_of(Map(nodes, result.modules, result.run, result._edge_parts), 1)[0]["fit"].to_numpy()


def test_fit_tells_misplaced_nodes(grouped):
    positions, moved = grouped.positions, np.random.default_rng(0).choice(1500, 60, replace=False)
    positions[moved] = positions[np.roll(moved, 1)]
    found = fits_at(grouped, positions)
    assert np.mean(found[moved, None] < np.delete(found, moved)) > 0.9
    assert np.mean(np.delete(found, moved)) > 0.9


def test_chance_gives_a_fit_of_a_half_at_any_degree(grouped):
    found = fits_at(grouped, np.random.default_rng(0).permutation(grouped.positions))
    by_degree = found[np.argsort(grouped.nodes["degree"].to_numpy())]
    assert [part.mean() for part in np.array_split(by_degree, 3)] == pytest.approx([0.5] * 3, abs=0.04)


def test_fit_needs_no_unit_or_origin(grouped):
    moved = fits_at(grouped, (grouped.positions + 1e9) * 1e30)
    assert moved == pytest.approx(fits_at(grouped, grouped.positions), abs=0.005)
