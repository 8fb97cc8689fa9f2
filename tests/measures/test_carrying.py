"""The measures stay true in everything that copies or rewrites a result."""

import csv
import pickle
import re
import shutil

import duckdb
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from exact import assert_measured, by_node, graph_of, region_links
from modmap.naming import named
from modmap.output.schema import MEASURES
from networks import planted_pairs
from support import ROOT, assert_refused, cli, lay_out, links_table

STORED, SIZE = ROOT / "tests" / "stored", 150
TABLES = ("nodes.parquet", "region_links.parquet")
PAIRS = planted_pairs(nodes=SIZE, modules=4, degree=8)[0]
NODES = pa.table(
    {"node": np.arange(SIZE)[::-1], "name": [f"item {row}" for row in range(SIZE)], "Fit": ["slim"] * SIZE}
)


def run(pairs=PAIRS, **options):
    return lay_out(links_table(pairs), **{"nodes": NODES, "directed": True, "iterations": 10} | options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run(out=(out := tmp_path_factory.mktemp("measured") / "map"))
    return out


def contents(out):
    return [(out / name).read_bytes() for name in TABLES]


def test_ours_give_way_to_the_users_columns(folder):
    result = modmap.load(folder)
    assert result.nodes.column_names[-6:] == [role.replace("fit", "map_fit") for role in MEASURES]
    assert set(result.nodes["Fit"].to_pylist()) == {"slim"}
    again = run(nodes=folder / "nodes.parquet")
    assert again.nodes["pagerank"] == result.nodes.sort_by("node")["pagerank"]
    assert (again.run["columns"]["pagerank"], again.run["columns"]["fit"]) == ("map_pagerank", "map_map_fit")
    assert_measured(again)


def test_a_saved_result_and_one_in_memory_have_the_same_tables(folder, tmp_path):
    stored, in_memory = modmap.load(folder), run()
    assert len(stored.region_links)
    for name, result in (("stored", stored), ("in memory", in_memory)):
        result.save(tmp_path / name)
        saved = modmap.load(tmp_path / name)
        assert (saved.nodes, saved.region_links) == (stored.nodes, stored.region_links)


def test_the_same_input_gives_the_same_bytes_in_an_update(folder, tmp_path):
    assert run(previous=folder, out=tmp_path / "out").run["update"]["changed"] == 0
    assert contents(tmp_path / "out") == contents(folder)


def test_an_update_is_measured_anew(folder):
    assert_measured(run(PAIRS[:, ::-1], previous=folder))
    assert_measured(run(PAIRS[20:], previous=folder))
    assert_measured(run(PAIRS[20:], start=folder / "nodes.parquet"))


def test_a_result_outlasts_its_folder_and_a_rollback_brings_the_table_back(tmp_path):
    first = run(out=tmp_path / "out")
    second = run(PAIRS[50:], out=tmp_path / "out", overwrite=True, keep_last=2)
    assert not (tmp_path / "out" / "region_links.parquet").exists()
    assert pickle.loads(pickle.dumps(first)).region_links == first.region_links != second.region_links
    assert cli("rollback", tmp_path / "out").status == 0
    assert modmap.load(tmp_path / "out").region_links == first.region_links


def test_an_accepted_map_brings_its_own_table(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    with pytest.raises(modmap.CheckError):
        run(PAIRS[100:], out=out, overwrite=True, min_links_kept=0.99)
    assert contents(out) == contents(folder)
    assert cli("accept", out).status == 0
    assert contents(out) != contents(folder)
    assert_measured(modmap.load(out))


def test_a_placed_map_has_true_values_for_all_its_nodes(folder, tmp_path):
    links = links_table([(-1, 3), (90, -1), (-1, 90), (-2, -1), (-3, -4)])
    placed = modmap.place(folder, links, quiet=True).map
    assert_measured(placed)
    modmap.place(placed, links_table([(-5, -2)]), out=tmp_path / "out", quiet=True)
    assert_measured(modmap.load(tmp_path / "out"))


def test_regions_that_are_named_anew_have_those_names_in_their_links(folder):
    result = modmap.load(folder)
    renamed = named(result, label="node")
    assert renamed.region_links["source_name"] != result.region_links["source_name"]
    assert_measured(renamed)


def test_exports_have_each_measure_once(folder, tmp_path):
    result = modmap.load(folder)
    for ending in ("parquet", "csv", "graphml", "gexf"):
        result.export(tmp_path / f"map.{ending}")
    flat, own = pq.read_table(tmp_path / "map.parquet"), list(result.run["columns"].values())
    assert sorted(flat.column_names) == sorted({*result.nodes.column_names} - {"path"})
    assert flat.select(own).to_pylist() == result.nodes.select(own).to_pylist()
    header = next(csv.reader((tmp_path / "map.csv").read_text().splitlines()))
    assert [header.count(name) for name in own] == [1] * len(own)
    for graph in (nx.read_graphml(tmp_path / "map.graphml"), nx.read_gexf(tmp_path / "map.gexf")):
        ranks = {int(node): rank for node, rank in graph.nodes(data="pagerank")}
        assert ranks == pytest.approx(by_node(result, "pagerank"))


@pytest.mark.parametrize("name", ["format-1/result", "format-1-consensus/result", "placed-1"])
def test_an_earlier_result_computes_its_region_links(name, tmp_path):
    result = modmap.load(STORED / name)
    hierarchy = result._hierarchy()
    regions = dict(zip(result.nodes["node"].to_pylist(), hierarchy.ids[hierarchy.regions()], strict=True))
    names = {
        row["module"]: row.get("label") or f"Region {row['module']}" for row in result.modules.to_pylist()
    }
    assert result.region_links.to_pylist() == list(region_links(graph_of(result), regions, names)) != []
    result.save(tmp_path / "copy")
    assert modmap.load(tmp_path / "copy").region_links == result.region_links


def test_the_users_own_file_of_that_name_is_not_overwritten(small_file, tmp_path):
    out = shutil.copytree(STORED / "format-1" / "result", tmp_path / "out")
    (out / "region_links.parquet").write_text("mine")
    assert_refused(cli("layout", small_file, "-o", out, "--overwrite"), "region_links.parquet is in the way")
    assert (out / "region_links.parquet").read_text() == "mine"


def test_a_stored_result_with_measures_opens():
    """The files in `stored/` must never be made anew."""
    result = modmap.load(STORED / "measures-1")
    assert {*MEASURES} < {*result.run["columns"]}
    assert result.region_links == pq.read_table(STORED / "measures-1" / "region_links.parquet")
    assert_measured(result)


def test_the_manuals_queries_run(folder):
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "results.md").read_text(), re.DOTALL)
    answers = [
        duckdb.sql(query.replace("OUT", str(folder)).replace(" fit", " map_fit")).fetchall()
        for query in queries[1:]
    ]
    assert len(answers) >= 4
    assert all(answers)
