"""Read and clean: from the user's rows to an undirected network over sorted ids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.arrays.blocks import block_count, even_bounds, in_runs
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import Runner
from modmap.execution.tasks import Task
from modmap.graph.network import Network, new_shuffle, shuffle_read
from modmap.io.daily import days_record
from modmap.io.empty import EmptyError
from modmap.io.guessing.results import warn_of_odd_links
from modmap.io.links import Piece, Source
from modmap.io.nodes.sorted_ids import Lot, SortedIds, first_true, id_at
from modmap.io.scanning import SPAN_BYTES, scan_in_spans
from modmap.measures.survey import Arcs
from modmap_tasks.errors import InputError, warn
from modmap_tasks.io import scan
from modmap_tasks.io.batches import (
    arcs_of_batch,
    ids_of_batch,
    number_batches,
    write_batches,
)
from modmap_tasks.io.details import details_of
from modmap_tasks.io.formats.delimited import TextReader
from modmap_tasks.io.formats.readers import Reader
from modmap_tasks.io.nodes.id_types import fit_own_type, in_own_type

# Leaves room for the sums and logarithms of module detection.
_HEAVIEST_TOTAL = 1e300


@dataclass(frozen=True)
class Cleaned:
    """Node `i` of `network` is row `i` of the user's `sorted_ids`."""

    network: Network
    sorted_ids: SortedIds
    counts: dict[str, int]
    guessed: str
    # The type that the ids get back in the result, if they came with one of their own.
    id_type: pa.DataType | None = None
    # A task for each part of the kept rows, and a checksum of them all.
    details: Sequence[Task] = ()
    details_checksum: int = 0
    # The rows of each day, of the links or of the orders that they were projected from.
    days: dict[str, Any] | None = None
    # The rows between numbered nodes, if their direction was to be kept.
    arcs: Arcs | None = None

    @property
    def id_rows(self) -> NodeArray:
        """The sorted ids, as integers, text or bytes."""
        return self.sorted_ids.rows

    @property
    def typed_id_rows(self) -> NodeArray:
        """The same in the type that they came with."""
        return self.id_rows if self.id_type is None else self.id_rows.map(in_own_type, self.id_type)

    @property
    def id_types(self) -> tuple[pa.DataType, pa.DataType]:
        """Those of `id_rows` and `typed_id_rows`."""
        return self.sorted_ids.type, self.sorted_ids.type if self.id_type is None else self.id_type

    def find(self, wanted: NodeArray) -> NodeArray:
        """The int32 node of each of these plain ids, of any type, or -1."""
        return self.sorted_ids.find(wanted)


class Survey(NamedTuple):
    """The checked rows, which wait in the store, and the ids in them."""

    scans: list[scan.Scanned]
    ids: SortedIds

    @property
    def rows(self) -> int:
        """Those that give a link, repeats included."""
        return sum(s.rows - s.filtered - s.loops - s.zero_weights for s in self.scans)


def survey(runner: Runner, source: Source) -> Survey:
    """Check all rows, and find the ids."""
    source.read_own_nodes(runner)
    scans = scan_all(runner, source.pieces)
    lots = [
        Lot(partial(ids_of_batch, runner.store, batch), sketch)
        for scanned in scans
        for batch, sketch in scanned.batches.items()
    ]
    linked = SortedIds.of_lots(runner, lots) if lots else None
    source.match_nodes(runner, linked)
    ids = _all_ids(linked, source)
    _warn_of_doubts(source, scans, 0 if linked is None else len(linked))
    return Survey(scans, ids)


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


def clean(
    runner: Runner, source: Source, surveyed: Survey | None = None, *, directed: bool = False
) -> Cleaned:
    """Sum repeats in either direction, and drop loops and zero weights."""
    surveyed = surveyed or survey(runner, source)
    scans, ids = surveyed
    rows, filtered, kept_rows = sum(s.rows for s in scans), sum(s.filtered for s in scans), surveyed.rows
    loops, zeros = sum(s.loops for s in scans), sum(s.zero_weights for s in scans)
    batches = [batch for scanned in scans for batch in scanned.batches]

    heaviest = 1 / min((s.shortest for s in scans if 1e-300 < s.shortest < np.inf), default=1)

    # Degrees are not known yet, so these blocks have equal numbers of nodes.
    ids = ids.cut_at(even_bounds(len(ids), block_count(2 * kept_rows)))
    network = _numbered(ids, batches, heaviest, keep=directed)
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
    id_type = kinds.pop() if len(kinds) == 1 else None
    if id_type is not None and not all(ids.rows.each_block(fit_own_type, id_type)):
        id_type = None
    days = (source.orders or {}).get("days")
    if source.date_column:
        days = days_record((s.days for s in scans), source.date_column, source.place, needed=True)
    arcs = [partial(arcs_of_batch, runner.store, batch, heaviest) for batch in batches] if directed else None
    cleaned = Cleaned(
        network, ids, counts, "; ".join([source.guessed, *notes]), id_type, days=days, arcs=arcs
    )
    if not (found := [entry for scanned in scans for entry in scanned.details]):
        return cleaned
    schema = _fitting_all([kinds for kinds, _ in found])
    tasks = [
        Task(details_of, runner.store, batch, (ids.type, cleaned.id_type), schema, heaviest)
        for batch in batches
    ]
    return replace(cleaned, details=tasks, details_checksum=sum(checksum for _, checksum in found))


def _numbered(ids: SortedIds, batches: Sequence[str], heaviest: float, *, keep: bool) -> Network:
    """The network of the scanned batches, in the blocks of the `ids`. To `keep` them leaves them numbered."""
    runner, dealt = ids.rows.runner, ids.rows.dealt()
    threads, shuffle = runner.worker_threads(), new_shuffle(runner, ids.rows.bounds)
    member = dealt, ids.rows.recipe, tuple(batches), min(threads)
    runner.together(number_batches, [member] * (len(dealt.workers) - 1))
    holders = [worker for worker, count in enumerate(threads) for _ in range(count)]
    written = runner.compute(
        [
            Task(write_batches, shuffle, some, runner.is_local and not keep, heaviest, worker=holder)
            for some, holder in zip(in_runs(batches, len(holders)), holders, strict=False)
        ]
    )
    spent = ("-ids",) if keep else ("", "-ids", "-nodes")
    runner.store.delete([batch + suffix for batch in batches for suffix in spent])
    return shuffle_read(runner, shuffle, written)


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

    found = scan_in_spans(runner, [piece.reader for piece in pieces], SPAN_BYTES, task_for)
    for piece, scans in zip(pieces, found, strict=True):
        rows = sum(scanned.rows for scanned in scans)
        if isinstance(piece.reader, TextReader) and piece.declared not in (None, rows):
            raise InputError(
                f"{piece.reader.file}: it declares {piece.declared:,} entries, but holds {rows:,}"
            )
    return [scanned for scans in found for scanned in scans]


def _all_ids(linked: SortedIds | None, source: Source) -> SortedIds:
    ids = linked
    if source.nodes is not None and len(listed := source.nodes.ids):
        ids = SortedIds.of(*([linked.rows] if linked else []), listed)
        if source.closed and len(ids) > len(listed):
            stray = id_at(ids.rows, first_true(ids.rows_in(listed) < 0) or 0)
            raise InputError(f"{source.place}: an entry names {stray!r}, which is outside the declared size")
    if ids is None or (linked is None and source.needs_links):
        why = "--where leaves no rows" if source.is_filtered else "it has no rows"
        raise EmptyError(f"{source.place}: nothing to lay out: {why}")
    if len(ids) >= 2**31:
        raise InputError(f"{source.place}: {len(ids):,} nodes are more than the limit of 2^31")
    return ids
