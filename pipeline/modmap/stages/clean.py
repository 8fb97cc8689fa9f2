"""Read and clean: from the user's rows to an undirected network over sorted ids."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, Runner
from modmap.network import Network, assemble, new_shuffle, part_bounds, part_count
from modmap.read.links import Piece, Source
from modmap_tasks import ids as node_ids
from modmap_tasks import parts, scan
from modmap_tasks.delimited import TextReader
from modmap_tasks.errors import InputError
from modmap_tasks.readers import TableReader

_MERGE_AT_ONCE = 8
_SPAN_BYTES = 24 << 20
# Leaves room for the sums and logarithms of module detection.
_HEAVIEST_TOTAL = 1e300


@dataclass(frozen=True)
class Cleaned:
    """Node `i` of `network` is the user's `ids[i]`; `shared_ids` is the workers' copy."""

    network: Network
    ids: pa.Array
    shared_ids: Kept
    counts: dict[str, int]
    guessed: str = ""


def clean(runner: Runner, source: Source) -> Cleaned:
    """Check all rows, sum repeats in either direction, and drop loops and zero weights."""
    scans = scan_all(runner, source.pieces)
    batches = [batch for scanned in scans for batch in scanned.batches]
    rows, filtered, loops, zeros = (
        sum(getattr(s, name) for s in scans) for name in scan.Scanned._fields[1:5]
    )
    kept_rows = rows - filtered - loops - zeros
    ids = _all_ids(runner, batches, source)
    shared_ids = runner.share(ids)

    # Degrees are not known yet, so these parts have equal numbers of nodes.
    shuffle = new_shuffle(
        runner, len(batches), part_bounds(np.zeros(len(ids), np.int32), part_count(2 * kept_rows))
    )
    runner.compute(
        [Job(parts.deal_batch, shuffle, index, batch, shared_ids) for index, batch in enumerate(batches)]
    )
    network = assemble(runner, shuffle)
    if not (network.strength / len(ids)).sum() < _HEAVIEST_TOTAL / len(ids):
        raise InputError(
            f"{source.place}: the weights add up to more than {_HEAVIEST_TOTAL:g}; scale them down"
        )
    counts = {
        "rows": rows + source.skipped_rows,
        "rows_filtered": filtered + source.skipped_rows,
        "loops_dropped": loops,
        "zero_weights_dropped": zeros,
        "repeats_merged": kept_rows - network.link_count,
        "links": network.link_count,
        "nodes": len(ids),
        "nodes_without_links": int(np.count_nonzero(network.degree == 0)),
    }
    notes = sorted({note for scanned in scans for note in scanned.notes})
    return Cleaned(network, ids, shared_ids, counts, "; ".join([source.guessed, *notes]))


def scan_all(runner: Runner, pieces: list[Piece]) -> list[scan.Scanned]:
    """Scan large text files in spans, side by side; after an error, from their start."""

    def run(groups: list[list[Piece]], name: str) -> list[scan.Scanned]:
        flat = [piece for group in groups for piece in group]
        scans = runner.compute([_scan_job(runner, piece, f"{name}-{i}") for i, piece in enumerate(flat)])
        counts = iter(scanned.rows for scanned in scans)
        for group in groups:
            reader, declared, rows = group[0].reader, group[0].declared, sum(islice(counts, len(group)))
            if isinstance(reader, TextReader) and declared not in (None, rows):
                raise InputError(f"{reader.file}: it declares {declared:,} entries, but holds {rows:,}")
        return scans

    divided = [
        [piece._replace(reader=span) for span in piece.reader.in_spans(_SPAN_BYTES)]
        if isinstance(piece.reader, TextReader)
        else [piece]
        for piece in pieces
    ]
    if any(len(group) > 1 for group in divided):
        with suppress(InputError):
            return run(divided, "span")
    return run([[piece] for piece in pieces], "batch")


def _scan_job(runner: Runner, piece: Piece, name: str) -> Job:
    reader: Any = piece.reader
    if isinstance(reader, TableReader) and hasattr(reader.table, "__dask_graph__"):
        reader = Job(TableReader, Job.of_delayed(reader.table), reader.name)
    return Job(scan.scan, reader, piece.columns, piece.conditions, runner.store, name, piece.rules)


def _all_ids(runner: Runner, batches: list[str], source: Source) -> pa.Array:
    jobs = [Job(parts.batch_ids, runner.store, batches[i : i + 2]) for i in range(0, len(batches), 2)]
    while len(jobs) > 1:
        jobs = [
            Job(node_ids.merge, jobs[i : i + _MERGE_AT_ONCE]) for i in range(0, len(jobs), _MERGE_AT_ONCE)
        ]
    found = runner.compute(jobs)
    if source.nodes is not None and len(source.nodes.ids):
        found = [node_ids.merge([*found, source.nodes.ids])]
        if source.closed and len(found[0]) > len(source.nodes.ids):
            stray = found[0][int(np.argmin(node_ids.find(found[0], source.nodes.ids)))].as_py()
            raise InputError(f"{source.place}: an entry names {stray!r}, which is outside the declared size")
    if not found:
        why = (
            "--where leaves no rows"
            if source.skipped_rows or any(piece.conditions for piece in source.pieces)
            else "it has no rows"
        )
        raise InputError(f"{source.place}: nothing to lay out: {why}")
    if len(found[0]) >= 2**31:
        raise InputError(f"{source.place}: {len(found[0]):,} nodes are more than the limit of 2^31")
    return found[0]
