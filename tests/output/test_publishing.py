"""Workers make a result's tables block by block, and the result reads them when they are asked for."""

import copy
import pickle
import shutil
import uuid

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client

import modmap
from modmap.execution.runner import ThreadRunner
from modmap.layouts.styles import _styles_of
from modmap.output import held
from modmap.output.map import open_map
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import MemoryStore
from modmap_tasks.naming import labels
from modmap_tasks.output import edges
from modmap_tasks.output.nodes import leave_encoded
from support import assert_refused, cli, lay_out

NODES = 600
TOPICS = ["jazz", "opera", "blues", "polka", "salsa", "techno"]


@pytest.fixture(autouse=True)
def _several_blocks(monkeypatch):
    monkeypatch.setattr("modmap.arrays.blocks._SMALLEST_BLOCK", 200)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A file of links between text ids, and one of nodes whose columns need care."""
    folder = tmp_path_factory.mktemp("inputs")
    links, planted = modmap.generate(nodes=NODES, modules=6, degree=8, mixing=0.05)
    ids = pa.array([f"n{node:03d}" for node in range(NODES)])
    ends = {end: ids.take(links[end]) for end in ("source", "target")}
    pq.write_table(pa.table(ends | {"year": np.arange(len(links))}), folder / "links.parquet")
    topics, times = planted.sort_by("node")["module"].to_pylist(), 1000 * np.arange(NODES)
    nodes = {
        "node": ids,
        "label": ["one class"] * NODES,
        "Title": [f"{TOPICS[topic]} {node}" for node, topic in enumerate(topics)],
        "whole": pa.array(times, pa.timestamp("ns")),
        # Only the last block needs nanoseconds.
        "fine": pa.array(times + (np.arange(NODES) == NODES - 1), pa.timestamp("ns")),
        "key": pa.array([uuid.UUID(int=node).bytes for node in range(NODES)], pa.uuid()),
        "kind": pa.array(topics).cast(pa.string()).dictionary_encode(),
    }
    pq.write_table(pa.table(nodes), folder / "nodes.parquet")
    return {"graph": folder / "links.parquet", "nodes": folder / "nodes.parquet", "iterations": 4}


def table_bytes(out):
    return {str(file.relative_to(out)): file.read_bytes() for file in out.rglob("*.parquet")}


def test_the_node_table_is_the_one_written_plainly(inputs, tmp_path):
    in_memory, file, plain = lay_out(**inputs), tmp_path / "out" / "nodes.parquet", tmp_path / "plain.parquet"
    result = lay_out(**inputs, out=tmp_path / "out")
    edges.write_table(in_memory.nodes, Location.of(plain))
    assert pq.read_schema(file).equals(pq.read_schema(plain), check_metadata=True)
    assert pq.read_schema(file).names[-12:] == [
        "whole",
        "fine",
        "key",
        "kind",
        "region",
        "confidence",
        "region_name",
        "strength",
        "pagerank",
        "participation",
        "fit",
        "fine_ns",
    ]
    assert pq.read_table(file).to_pandas().equals(pq.read_table(plain).to_pandas())
    assert duckdb.sql(f"FROM '{file}'").fetchall() == duckdb.sql(f"FROM '{plain}'").fetchall()
    assert result.nodes.equals(in_memory.nodes)
    assert result.modules.equals(in_memory.modules)
    assert result.edges.equals(in_memory.edges)
    stored = pq.ParquetFile(file)
    assert stored.num_row_groups > 4
    for group in range(stored.num_row_groups):
        rows = stored.read_row_group(group)
        for index, name in enumerate(["node", "x", "y", "module"]):
            found, values = stored.metadata.row_group(group).column(index).statistics, rows[name].to_pylist()
            assert (found.min, found.max, found.null_count) == (min(values), max(values), 0)


def test_the_files_have_the_same_bytes_however_they_are_made(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(labels, "SAMPLE", 250)
    settings = inputs | {"link_columns": "year", "directed": True}
    lay_out(**settings, out=tmp_path / "one", threads=1)
    lay_out(**settings, out=tmp_path / "disk", threads=2, memory_limit="8GB")
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with Client(n_workers=3, threads_per_worker=1, processes=False, **on_loopback) as client:
        lay_out(**settings, out=tmp_path / "cluster", client=client)
    expected = table_bytes(tmp_path / "one")
    assert {name.partition("/")[0] for name in expected} >= {"edges", "link_details", "nodes.parquet"}
    assert table_bytes(tmp_path / "disk") == expected
    assert table_bytes(tmp_path / "cluster") == expected


def test_ids_that_outgrow_the_string_type_only_together_are_large_in_every_block(
    inputs, tmp_path, monkeypatch
):
    monkeypatch.setattr(edges, "TEXT_BYTES", 10 * NODES)
    lay_out(**inputs, out=tmp_path / "out")
    assert pq.read_schema(tmp_path / "out" / "nodes.parquet").field("node").type == pa.large_string()


def test_rows_keep_the_callers_order_and_types(small_file, tmp_path):
    order = np.random.default_rng(0).permutation(120)
    given = pa.table(
        {
            "node": order,
            "at": pa.array(order, pa.timestamp("s")),
            "code": pa.array(order % 3).dictionary_encode(),
        }
    )
    result = lay_out(small_file, nodes=given, out=tmp_path / "out", iterations=2)
    assert pq.read_metadata(tmp_path / "out" / "nodes.parquet").num_row_groups > 1
    assert result.nodes.select(given.column_names).schema == given.schema
    assert result.nodes.select(given.column_names).to_pylist() == given.to_pylist()
    assert result.nodes.sort_by("node")["x"].equals(lay_out(small_file, iterations=2).nodes["x"])


def test_modules_describe_their_nodes_and_are_named_from_a_sample(inputs, monkeypatch):
    monkeypatch.setattr(labels, "SAMPLE", 250)
    result = lay_out(**inputs, dims=3)
    paths = result.nodes["path"].to_pylist()
    for module in result.modules.to_pylist():
        places = result.positions[[module["module"] in path for path in paths]]
        assert module["size"] == len(places)
        assert [module[axis] for axis in "xyz"] == pytest.approx(places.mean(axis=0))
        assert module["radius"] == pytest.approx(np.sqrt(2 * places.var(axis=0).sum()))
    assert result.run["label_column"] == "Title"
    assert sorted(result.modules["label"].drop_null().to_pylist()) == sorted(map(str.title, TOPICS))


def test_an_update_takes_its_styles_from_the_files_or_else_from_memory(inputs, tmp_path):
    result = lay_out(**inputs, out=tmp_path / "out")
    opened = open_map(Location.of(tmp_path / "out"))
    with ThreadRunner(1) as runner:
        styles = _styles_of(opened, runner)
        assert len(styles) == len(TOPICS)
        assert not {"nodes", "modules"} & set(vars(opened))
        lay_out(inputs["graph"], out=tmp_path / "out", overwrite=True, iterations=0)
        assert _styles_of(result, runner) == styles


@pytest.mark.parametrize("way", ["local", "object store", "too many open files"])
def test_a_result_outlasts_its_folder(small_file, tmp_path, monkeypatch, way):
    if way == "too many open files":
        monkeypatch.setattr(held, "_MOST_OPEN", 0)
    out = f"memory://{tmp_path.name}/out" if way == "object store" else tmp_path / "out"
    expected, result = lay_out(small_file, iterations=2), lay_out(small_file, out=out, iterations=2)
    assert repr(result) == repr(expected)
    assert f"120 nodes, {len(expected.edges)} links, {len(expected.modules)} modules" in repr(result)
    assert not {"nodes", "modules"} & set(vars(result))
    assert result._is_in_folder()
    assert not expected._is_in_folder()
    lay_out(small_file, out=out, iterations=3, overwrite=True)
    assert not result._is_in_folder()
    Location.of(out).remove()
    for one in (copy.copy(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result)), result):
        assert one.nodes.equals(expected.nodes)
        assert one.modules.equals(expected.modules)


def test_a_table_that_another_program_wrote_into_is_refused(small_file, tmp_path):
    result = lay_out(small_file, out=tmp_path / "out", iterations=2)
    shutil.copyfile(small_file, tmp_path / "out" / "nodes.parquet")
    with pytest.raises(modmap.InputError, match="another program"):
        _ = result.nodes


def test_the_command_reads_no_table_back_but_notices_a_torn_one(small_file, tmp_path, monkeypatch):
    monkeypatch.setattr("modmap.output.map.restored", lambda _: pytest.fail("a table was read"))
    monkeypatch.setattr("modmap.output.map.HeldFile", lambda _: pytest.fail("a table was held"))
    command = "layout", small_file, "-o", tmp_path / "out", "--iterations", 2, "--resume"
    first, again = cli(*command), cli(*command)
    assert "120 nodes" in first.stdout
    assert again.stdout == first.stdout
    assert "nothing to do" in again.stderr
    (tmp_path / "out" / "nodes.parquet").write_bytes(b"PAR1")
    assert_refused(cli(*command), "nodes.parquet is missing or damaged")


def test_a_row_group_does_not_repeat_a_large_dictionary():
    names = pa.array(np.arange(20_000)).cast(pa.string()).dictionary_encode()
    rows = pa.table({"name": names}).take([19_999, 5, 5])
    encoded = leave_encoded(MemoryStore(), rows).load()
    stored = pq.read_table(pa.BufferReader(encoded.buffers()[1]))
    assert len(encoded) < 2000
    assert (stored.schema, stored.to_pylist()) == (rows.schema, rows.to_pylist())
