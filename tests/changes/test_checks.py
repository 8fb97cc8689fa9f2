"""The last map as the workers read it: its join to today's nodes, the change, and the checks."""

import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import modmap
from modmap.io.nodes import last_map
from modmap.metrics.truth import Truth
from modmap.output.map import Map
from networks import planted_pairs
from services import Cluster
from support import lay_out

LENIENT = {"min_nodes_kept": 0.0, "min_links_kept": 0.0, "max_score_fall": 1.0}
SCORES = ("np1", "district", "region", "closeness")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("modmap.arrays.blocks._SMALLEST_BLOCK", 400)
    monkeypatch.setattr(last_map, "_LINKS_AT_ONCE", 200)


def two_nights(kind="int64"):
    """Some nodes go and others come, some links go, and some weights change."""
    rng = np.random.default_rng(0)
    pairs = np.unique(np.sort(planted_pairs(nodes=190, modules=5)[0]), axis=0)
    weights = rng.integers(1, 4, size=len(pairs)).astype(float)
    kept = rng.random(len(pairs)) > 0.1
    later = np.where(pairs % 20 == 3, pairs + 1000, pairs)[kept]
    return [
        pa.table({"source": pa.array(a).cast(kind), "target": pa.array(b).cast(kind), "weight": w})
        for a, b, w in ((*pairs.T, weights), (*later.T, (weights + (rng.random(len(pairs)) < 0.1))[kept]))
    ]


def in_row_groups(out, rows):
    """The same map with its nodes in no order, in several row groups."""
    nodes = pq.read_table(out / "nodes.parquet")
    shuffled = nodes.take(np.random.default_rng(0).permutation(len(nodes)))
    pq.write_table(shuffled, out / "nodes.parquet", row_group_size=rows)


def checked(result):
    return {check["name"]: check["value"] for check in result.run["checks"]}


def weights_by_pair(links):
    return {frozenset((a, b)): weight for a, b, weight in zip(*links.to_pydict().values(), strict=True)}


@pytest.mark.parametrize("kind", [pa.int64(), pa.string(), pa.decimal128(22, 0)], ids=str)
def test_the_checks_and_the_change_are_those_of_the_whole_tables(kind, tmp_path):
    before, after = two_nights(kind)
    lay_out(before, out=tmp_path, iterations=30)
    in_row_groups(tmp_path, 70)
    old, new = modmap.load(tmp_path), lay_out(after, previous=tmp_path, max_move=1.0, iterations=5, **LENIENT)
    counts, scores = modmap.diff(old, new).summary, (old.score(), new.score())
    assert all(0 < value < 1 for value in checked(new).values())
    assert checked(new) == pytest.approx(
        {
            "min_nodes_kept": 1 - counts["nodes_removed"] / counts["nodes_old"],
            "min_links_kept": 1 - counts["links_removed"] / counts["links_old"],
            "max_move": counts["median_move"],
            "max_score_fall": max(1 - scores[1][name] / scores[0][name] for name in SCORES),
        },
        abs=5.1e-5,
    )
    was, now = weights_by_pair(before), weights_by_pair(after)
    shared = sum(min(weight, now.get(pair, 0)) for pair, weight in was.items())
    changed = 1 - shared / max(sum(was.values()), sum(now.values()))
    assert new.run["update"]["changed"] == pytest.approx(changed, abs=1e-6)


def test_the_same_map_twice_falls_by_nothing_although_it_is_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr("modmap.metrics.truth._NODES", 20)
    monkeypatch.setattr("modmap.metrics.truth._LINKS", 50)
    links = two_nights()[0]
    lay_out(links, out=tmp_path, iterations=10)
    in_row_groups(tmp_path, 70)
    again = lay_out(links, out=tmp_path, overwrite=True, iterations=10, **LENIENT)
    assert checked(again) == {"min_nodes_kept": 1, "min_links_kept": 1, "max_score_fall": 0}


def test_a_last_map_in_out_may_share_nothing_with_the_new_one(tmp_path):
    lay_out(two_nights()[0], out=tmp_path, iterations=5)
    found = checked(lay_out([("a", "a"), ("b", "b")], out=tmp_path, overwrite=True, **LENIENT))
    assert found == {"min_nodes_kept": 0, "min_links_kept": 0, "max_score_fall": 1}
    found = checked(lay_out([("a", "c")], out=tmp_path, overwrite=True, **LENIENT))
    assert found == {"min_nodes_kept": 0.5, "min_links_kept": 1, "max_score_fall": 0}


def test_files_and_memory_give_one_map_and_files_are_left_to_the_workers(tmp_path, monkeypatch):
    before, after = two_nights()
    from_memory = lay_out(after, previous=lay_out(before, iterations=10), iterations=0, **LENIENT)
    lay_out(before, out=tmp_path, iterations=10)
    monkeypatch.setattr(Map, "_edge_batches", None)
    monkeypatch.setattr(last_map, "_handed_over", None)
    from_files = lay_out(after, previous=tmp_path, iterations=0, **LENIENT)
    assert from_files.nodes.equals(from_memory.nodes)
    assert from_files.run["job"] == from_memory.run["job"]
    assert checked(from_files) == checked(from_memory)


@pytest.mark.parametrize("name", ["nodes.parquet", "modules.parquet", "edges/part-00001.parquet"])
def test_a_damaged_file_of_the_last_map_is_named(name, tmp_path):
    before, after = two_nights()
    lay_out(before, out=tmp_path, iterations=1)
    (tmp_path / name).write_bytes(b"PAR1")
    with pytest.raises(modmap.InputError, match=f"{name} is missing or damaged"):
        lay_out(after, previous=tmp_path)


def test_a_last_map_that_is_replaced_during_the_run_is_noticed(tmp_path, monkeypatch):
    before, after = two_nights()
    lay_out(before, out=tmp_path / "last", iterations=1)
    lay_out(before[:20], out=tmp_path / "other", iterations=1)
    read = last_map.LastMap.links_today

    def replaced_first(last):
        shutil.copytree(tmp_path / "other", tmp_path / "last", dirs_exist_ok=True)
        return read(last)

    monkeypatch.setattr(last_map.LastMap, "links_today", replaced_first)
    with pytest.raises(modmap.InputError, match="was replaced by another run"):
        lay_out(after, previous=tmp_path / "last")


def test_a_last_map_that_the_workers_cannot_reach_is_handed_over_with_a_warning(tmp_path, monkeypatch):
    before, after = two_nights()
    lay_out(before, out=tmp_path, iterations=1)
    usual = lay_out(after, previous=tmp_path, iterations=0)
    monkeypatch.setattr(last_map.tasks.MapFolder, "holds_run", lambda _: False)
    handed_over = lay_out(after, previous=tmp_path, iterations=0)
    assert handed_over.nodes.equals(usual.nodes)
    assert "the workers cannot reach" in handed_over.run["warnings"][0]


def test_uuids_that_the_first_release_stored_as_bytes_are_matched(tmp_path):
    ends = [[bytes([node] * 16) for node in nodes] for nodes in ((1, 2, 3), (2, 3, 4))]
    before, after = (
        pa.table([pa.array(end, kind) for end in ends], ["source", "target"])
        for kind in (pa.large_binary(), pa.binary(16))
    )
    lay_out(before, out=tmp_path, iterations=1)
    found = checked(lay_out(after, previous=tmp_path, min_nodes_kept=0.0, min_links_kept=0.0))
    assert found == {"min_nodes_kept": 1, "min_links_kept": 1}


def test_a_cluster_updates_and_checks_as_threads_do(tmp_path, monkeypatch):
    scores, measure = [], Truth.__call__
    monkeypatch.setattr(Truth, "__call__", lambda *args: scores.append(measure(*args)) or scores[-1])
    before, after = two_nights(pa.string())
    lay_out(before, out=tmp_path / "last", iterations=30)
    in_row_groups(tmp_path / "last", 70)
    settings = {"previous": tmp_path / "last", "iterations": 0, "max_move": 1.0, **LENIENT}
    on_threads = lay_out(after, **settings)
    with Cluster(tmp_path) as cluster:
        cluster.fill(1, 1)
        on_cluster = lay_out(after, out=tmp_path / "new", scheduler=cluster.address, **settings)
    assert [len(some) for some in scores] == [5] * 4
    assert scores[2:] == scores[:2]
    assert on_cluster.nodes.equals(on_threads.nodes)
    assert on_cluster.run["update"] == on_threads.run["update"]
    assert on_cluster.run["checks"] == on_threads.run["checks"]
