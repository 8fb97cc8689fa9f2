"""What keeps a job's cost down as it grows: split modules, ghost nodes, scratch files and the disk."""

import os
import re
import subprocess
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modmap
import reference
from modmap.arrays import blocks as cutting
from modmap.execution.footprint import footprint_of, refuse_if_too_large
from modmap.graph.network import from_links
from modmap.methods import base, modular
from modmap.settings import Settings
from modmap_tasks.arrays.bitmap import bitmap_of
from modmap_tasks.arrays.rows import Mapped
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.spill import Spill
from modmap_tasks.execution.store import MemoryStore, ParquetStore
from modmap_tasks.graph import shuffle as shuffling
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.graph.shuffle import Shuffle, read_block
from modmap_tasks.io.nodes import ids as node_ids
from networks import planted_pairs
from support import MODMAP, RESULT_FILES, assert_refused, cli, lay_out
from teams import Workers


@pytest.fixture
def cuts(monkeypatch):
    """The chunks of each descent on a network's own nodes."""
    made, cut = [], base.Chunks
    monkeypatch.setattr(
        base, "Chunks", lambda *args, **options: made.append(cut(*args, **options)) or made[-1]
    )
    return made


def test_a_star_is_split_across_chunks_and_gives_the_same_map(cuts):
    star = np.column_stack([np.zeros(40_000, int), np.arange(1, 40_001)])
    split, whole = (lay_out(star, iterations=10, chunks=count) for count in (4, 1))
    assert max(len(chunk.mass) for chunk in cuts[0].hands()[1][0].chunks if chunk) < 15_000
    assert split.nodes.equals(whole.nodes)
    assert split.run["loss"] == whole.run["loss"]


def test_lone_nodes_and_pairs_are_in_no_chunk(cuts):
    pairs = np.vstack([planted_pairs(nodes=500)[0], np.arange(500, 2500).reshape(-1, 2)])
    lay_out(pairs, nodes=pa.table({"node": range(9000)}), iterations=5)
    assert len(cuts[0].moving) == 500


def test_out_of_core_gives_the_same_map_and_leaves_no_files(planted_file, planted_map, tmp_path, monkeypatch):
    moved, move = [], Spill.moved
    monkeypatch.setattr(Spill, "moved", lambda *args: moved.append(move(*args)) or moved[-1])
    result = lay_out(planted_file, iterations=80, memory_limit="600MB", out=tmp_path / "out")
    assert result.nodes.equals(planted_map.nodes)
    assert any(isinstance(block, CsrBlock) and not block.weights.flags.owndata for block in moved)
    assert sorted(os.listdir(tmp_path / "out")) == RESULT_FILES


def test_out_of_core_computes_node_arrays_block_by_block(planted_file, planted_map, monkeypatch):
    """All steps of a recipe stay in memory until its end, so it must never be asked for all nodes at once."""
    lengths, evaluate = [], Mapped.evaluate

    def noting(recipe, read, start, stop):
        lengths.append(stop - start)
        return evaluate(recipe, read, start, stop)

    monkeypatch.setattr(Mapped, "evaluate", noting)
    # A large network cannot afford implied links, and has norms in their place.
    monkeypatch.setattr(modular, "affordable_depth", lambda *_: 0)
    lay_out(planted_file, iterations=5, memory_limit="600MB")
    assert max(lengths) < len(planted_map.nodes)


def test_spilled_arrays_keep_their_values_when_their_pages_are_dropped(tmp_path):
    spill, block = (
        Spill(str(tmp_path), 1),
        CsrBlock(3, np.arange(5), np.arange(99_999, dtype=np.int32), np.ones(70_001)),
    )
    moved = spill.moved(block)
    spill._drop_pages()
    spill.close()
    assert all(np.array_equal(before, after) for before, after in zip(block, moved, strict=True))
    assert os.listdir(tmp_path) == []


def test_a_dry_run_estimates_and_writes_nothing(planted_file, tmp_path):
    outcome = cli("layout", planted_file, "-o", tmp_path / "out", "--dry-run", "--workers", 4)
    assert outcome.status == 0
    assert all(words in outcome.stdout for words in ("22,000 nodes", "in each worker", "of disk"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_a_job_that_cannot_fit_says_so_at_the_start(planted_file, tmp_path, flags):
    outcome = cli("layout", planted_file, "-o", tmp_path / "out", "--memory-limit", "50MB", *flags)
    assert_refused(outcome, "22,000 nodes", "--memory-limit is 50MB")
    assert "found" not in outcome.stderr


def test_a_dry_run_names_a_limit_under_which_no_worker_pauses(planted_file, tmp_path):
    command = "layout", planted_file, "-o", tmp_path / "out", "--dry-run", "--workers", 2
    used, limit = map(
        int, re.search(r"(\d+) MB in each worker \(a limit of (\d+) MB", cli(*command).stdout).groups()
    )
    assert used - 1 <= 0.8 * limit <= used + 9
    assert "warning" not in cli(*command, "--memory-limit", f"{limit}MB").stderr
    assert "Dask pauses a worker at 80%" in cli(*command, "--memory-limit", f"{used}MB").stderr


@pytest.mark.parametrize("step", [{"max_score_fall": 0.1}, {"previous": "last"}])
def test_checks_and_updates_count_in_the_estimate_and_the_refusal(step):
    size, plain = (10_000_000, 20_000_000, 0), Settings(memory_limit="1.2GB")
    refuse_if_too_large(*size, plain)
    assert footprint_of(*size, replace(plain, **step)).process > 1.25 * footprint_of(*size, plain).process
    with pytest.raises(modmap.InputError, match="do without --max-score-fall"):
        refuse_if_too_large(*size, replace(plain, **step))


@given(seed=st.integers(0, 10**6), weighted=st.lists(st.booleans(), max_size=4))
def test_a_shuffle_in_files_equals_one_in_memory(tmp_path_factory, seed, weighted):
    blocks, bounds = [], np.array([0, 3, 4, 20])
    for store in (MemoryStore(), ParquetStore(Location.of(tmp_path_factory.mktemp("shuffle")))):
        rng, shuffle = np.random.default_rng(seed), Shuffle(store, "all", bounds)
        ends = [rng.integers(20, size=(2, rng.integers(30)), dtype=np.int32) for _ in weighted]
        weights = [
            rng.random(both.shape[1]) if flag else None for both, flag in zip(ends, weighted, strict=True)
        ]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(shuffling, "_FILE_BYTES", 400)
            written = shuffle.write((*both, some) for both, some in zip(ends, weights, strict=True))
        blocks.append(
            [
                read_block(*bounds[b : b + 2].tolist(), 20, [some.of_block(b) for some in written])
                for b in range(3)
            ]
        )
    np.testing.assert_equal(*blocks)


@pytest.mark.parametrize("blocks", [8, 32])
def test_a_shuffle_reads_once_for_each_block_and_worker(blocks, tmp_path, monkeypatch):
    monkeypatch.setattr(cutting, "_SMALLEST_BLOCK", 100)
    monkeypatch.setattr(cutting, "_LARGEST_BLOCK", 22_000 // blocks)
    runner, reads, read = Workers(3), [], Location.read_range
    runner.store = ParquetStore(Location.of(tmp_path))
    network = from_links(runner, 2000, reference.links_of(modmap.generate(nodes=2000)[0]))
    monkeypatch.setattr(Location, "read_range", lambda *args: reads.append(args) or read(*args))
    shuffled = network.renumbered(network.numbers() * 7 % 2000, network.bounds)
    assert shuffled.link_count == network.link_count
    assert len(reads) == 3 * len(network.blocks) >= 3 * (blocks - 1)


@given(seed=st.integers(0, 10**6), size=st.integers(1, 400))
def test_visible_nodes_keep_their_order(seed, size):
    targets = np.random.default_rng(seed).integers(size, size=size // 3, dtype=np.int32)
    visible = bitmap_of([np.int32([size // 2]), targets], size)
    np.testing.assert_array_equal(visible.members(), np.union1d(targets, [size // 2]))
    np.testing.assert_array_equal(visible.members()[visible.places_of(targets)], targets)


@given(
    st.one_of(
        *(
            st.tuples(st.sets(kind, min_size=1), st.lists(kind, min_size=1))
            for kind in (st.text(max_size=3), st.integers(-3, 3), st.integers(-(2**63), 2**63 - 1))
        )
    )
)
def test_searching_sorted_ids_counts_those_before(both):
    ids, wanted = node_ids.merge([node_ids.plain_ids(pa.array(list(both[0])))]), both[1]
    found = node_ids.search(node_ids.plain_ids(pa.array(wanted)), ids)
    assert found.tolist() == [sum(known < value for known in both[0]) for value in wanted]


def test_sums_keep_their_precision_at_a_hundred_million_nodes():
    from modmap_tasks.engine import barnes_hut
    from modmap_tasks.engine.cells import MASS

    # Such a map has a radius of 30,000, and two million modules.
    rng = np.random.default_rng(0)
    points, mass = (
        rng.normal(0, 20_000, (2_000_000, 4)).astype(np.float32),
        rng.integers(1, 100, 2_000_000).astype(np.float32),
    )
    points[:, 2] = 0
    root = barnes_hut.with_moments(
        barnes_hut.build(points, np.array([0, len(points)]), 64), points, mass, 1.0
    ).moments[0]
    assert root[MASS] == pytest.approx(mass.sum(dtype=float), rel=1e-6)
    np.testing.assert_allclose(root[:2], np.average(points[:, :2].astype(float), 0, mass), atol=0.05)


def test_a_block_at_the_largest_node_numbers_keeps_its_links():
    top = 2**31 - 1
    shuffle = Shuffle(MemoryStore(), "all", np.array([0, top - 2, top]))
    sources, targets = np.int32([top - 1, top - 2, top - 1]), np.int32([5, top - 1, top - 2])
    (written,) = shuffle.write([(sources, targets, np.array([1.0, 2, 3]))])
    block = read_block(top - 2, top, top, [written.of_block(1)])
    assert (block.sources().tolist(), block.targets.tolist()) == (
        [top - 2, top - 1, top - 1],
        [top - 1, 5, top - 2],
    )
    assert block.weights.tolist() == [2, 1, 3]


def test_nothing_is_left_to_compile_after_the_command(tmp_path):
    assert cli("compile", "--quiet").status == 0
    links = modmap.generate(nodes=70_000, degree=4)[0]
    pq.write_table(
        links.cast(pa.schema(dict.fromkeys(links.column_names, pa.string()))), tmp_path / "links.parquet"
    )
    command = [*MODMAP, "layout", tmp_path / "links.parquet", "-o", tmp_path / "out", "--iterations", "3"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compiling" not in done.stderr
