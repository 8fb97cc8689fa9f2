"""Read and clean: from the user's rows to an undirected network over sorted ids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.arrays.blocks import block_count, even_bounds, in_runs
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import Kept, Runner
from modmap.execution.tasks import Task
from modmap.graph.network import Network, new_shuffle, shuffle_read
from modmap.io.guessing.results import warn_of_odd_links
from modmap.io.links import Piece, Source
from modmap.io.scanning import scan_in_spans
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.store import save_array
from modmap_tasks.io import scan
from modmap_tasks.io.batches import Numbering, batch_ids, numbering_of, write_batches
from modmap_tasks.io.details import details_of
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.readers import Reader
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.io.nodes.id_types import in_own_type

_SPAN_BYTES = 24 << 20
_IDS = "ids"
# Leaves room for the sums and logarithms of module detection.
_HEAVIEST_TOTAL = 1e300


@dataclass(frozen=True)
class Cleaned:
    """Node `i` of `network` is the user's `ids[i]`."""

    network: Network
    ids: pa.Array
    counts: dict[str, int]
    guessed: str
    # The type that the ids get back in the result, if they came with one of their own.
    id_type: pa.DataType | None = None
    # A task for each part of the kept rows, and a checksum of them all.
    details: Sequence[Task] = ()
    details_checksum: int = 0

    def hand_over(self, values: Any) -> NodeArray:
        """A row for each id, from this process to the workers."""
        return NodeArray.of(self.network.runner, values, self.network.bounds)

    @cached_property
    def id_rows(self) -> NodeArray:
        """The sorted ids, as integers, text or bytes."""
        return self.hand_over(self.ids)

    @cached_property
    def typed_id_rows(self) -> NodeArray:
        """The same in the type that they came with."""
        return self.hand_over(self.typed_ids)

    def find(self, wanted: NodeArray) -> NodeArray:
        """The int32 node of each of these plain ids, of any type, or -1."""
        return NodeArray.of(wanted.runner, node_ids.find(wanted.whole(), self.ids), wanted.bounds)

    @cached_property
    def typed_ids(self) -> pa.Array:
        return in_own_type(self.ids, self.id_type)


class Survey(NamedTuple):
    """The checked rows, which wait in the store, and the ids in them."""

    scans: list[scan.Scanned]
    ids: pa.Array
    # For each task of the next pass: its worker, its batches, and the ids in those.
    holders: list[int]
    batches: list[list[str]]
    own_ids: list[Kept]

    @property
    def rows(self) -> int:
        """Those that give a link, repeats included."""
        return sum(s.rows - s.filtered - s.loops - s.zero_weights for s in self.scans)


def survey(runner: Runner, source: Source) -> Survey:
    """Check all rows, and find the ids."""
    scans = scan_all(runner, source.pieces)
    holders = [worker for worker, count in enumerate(runner.worker_threads()) for _ in range(count)]
    runs = in_runs([batch for scanned in scans for batch in scanned.batches], len(holders))
    holders = holders[: len(runs)]
    own_ids = runner.keep(
        [
            Task(batch_ids, runner.store, some, worker=holder)
            for some, holder in zip(runs, holders, strict=True)
        ]
    )
    linked = node_ids.merge_all(map(runner.fetch, own_ids)) if runs else None
    source.match_nodes(linked)
    ids = _all_ids(linked, source)
    _warn_of_doubts(source, scans, 0 if linked is None else len(linked))
    return Survey(scans, ids, holders, runs, [] if runner is runner.local else own_ids)


def _warn_of_doubts(source: Source, scans: Sequence[scan.Scanned], nodes: int) -> None:
    ends = source.pieces[0].columns[:2] if source.pieces else ("source", "target")
    if any(scanned.shares_ids for scanned in scans):
        warn(
            f"columns {ends[0]!r} and {ends[1]!r} seem to name two kinds of thing, and an id that both have "
            "is one node here; --bipartite keeps them apart"
        )
        return
    dropped = {
        "link a node to itself": sum(s.loops for s in scans),
        "have the weight 0": sum(s.zero_weights for s in scans),
    }
    warn_of_odd_links(source.place, ends, nodes, sum(s.rows - s.filtered for s in scans), dropped)


def clean(runner: Runner, source: Source, surveyed: Survey | None = None) -> Cleaned:
    """Sum repeats in either direction, and drop loops and zero weights."""
    surveyed = surveyed or survey(runner, source)
    scans, ids, holders, writers, own_ids = surveyed
    rows, filtered, kept_rows = sum(s.rows for s in scans), sum(s.filtered for s in scans), surveyed.rows
    loops, zeros = sum(s.loops for s in scans), sum(s.zero_weights for s in scans)
    batches = [batch for some in writers for batch in some]

    heaviest = 1 / min((s.shortest for s in scans if 1e-300 < s.shortest < np.inf), default=1)

    # Degrees are not known yet, so these blocks have equal numbers of nodes.
    count = block_count(2 * kept_rows)
    shuffle = new_shuffle(runner, even_bounds(len(ids), count))
    numberings: list[Any] = [Numbering(ids)] * len(writers)
    if runner is not runner.local:
        save_array(runner.store, _IDS, ids)
        numberings = [
            Task(numbering_of, own, runner.store, _IDS, ids.type, worker=holder)
            for own, holder in zip(own_ids, holders, strict=False)
        ]
    own_ids.clear()
    written = runner.compute(
        [
            Task(
                write_batches,
                shuffle,
                some,
                numberings[index],
                runner is runner.local,
                heaviest,
                worker=holders[index],
            )
            for index, some in enumerate(writers)
        ]
    )
    runner.store.delete([_IDS, *batches, *(f"{batch}-ids" for batch in batches)])
    network = shuffle_read(runner, shuffle, written)
    if not network.total_strength < _HEAVIEST_TOTAL:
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
        "nodes_without_links": network.size - network.linked_nodes,
    }
    notes = sorted({note for scanned in scans for note in scanned.notes})
    kinds = {kind for scanned in scans for kind in scanned.id_types}
    cleaned = Cleaned(
        network, ids, counts, "; ".join([source.guessed, *notes]), kinds.pop() if len(kinds) == 1 else None
    )
    if cleaned.id_type is not None and cleaned.typed_ids is ids:
        cleaned = replace(cleaned, id_type=None)
    if not (found := [entry for scanned in scans for entry in scanned.details]):
        return cleaned
    schema = _fitting_all([kinds for kinds, _ in found])
    tasks = [
        Task(details_of, runner.store, batch, (ids.type, cleaned.id_type), schema, heaviest)
        for batch in batches
    ]
    return replace(cleaned, details=tasks, details_checksum=sum(checksum for _, checksum in found))


def _fitting_all(schemas: Sequence[pa.Schema]) -> pa.Schema:
    """For each column, the type that all batches have in common, or else text."""
    fields = []
    for name in schemas[0].names:
        try:
            some = [pa.schema([schema.field(name)]) for schema in schemas]
            fields.append(pa.unify_schemas(some, promote_options="permissive").field(0))
        except pa.ArrowException:
            fields.append(pa.field(name, pa.string()))
    return pa.schema(fields)


def scan_all(runner: Runner, pieces: list[Piece]) -> list[scan.Scanned]:
    """Check all rows, and store them in batches."""

    def task_for(index: int, span: Reader | Task, number: int) -> Task:
        piece = pieces[index]
        return Task(
            scan.scan,
            span,
            piece.columns,
            piece.conditions,
            runner.store,
            f"batch-{number}",
            piece.rules,
            piece.meaning,
        )

    found = scan_in_spans(runner, [piece.reader for piece in pieces], _SPAN_BYTES, task_for)
    for piece, scans in zip(pieces, found, strict=True):
        rows = sum(scanned.rows for scanned in scans)
        if isinstance(piece.reader, TextReader) and piece.declared not in (None, rows):
            raise InputError(
                f"{piece.reader.file}: it declares {piece.declared:,} entries, but holds {rows:,}"
            )
    return [scanned for scans in found for scanned in scans]


def _all_ids(linked: pa.Array | None, source: Source) -> pa.Array:
    found = [] if linked is None else [linked]
    if source.nodes is not None and len(source.nodes.ids):
        found = [node_ids.merge([*found, source.nodes.ids])]
        if source.closed and len(found[0]) > len(source.nodes.ids):
            stray = found[0][int(np.argmin(node_ids.find(found[0], source.nodes.ids)))].as_py()
            raise InputError(f"{source.place}: an entry names {stray!r}, which is outside the declared size")
    if not found:
        why = "--where leaves no rows" if source.is_filtered else "it has no rows"
        raise InputError(f"{source.place}: nothing to lay out: {why}")
    if len(found[0]) >= 2**31:
        raise InputError(f"{source.place}: {len(found[0]):,} nodes are more than the limit of 2^31")
    return found[0]
