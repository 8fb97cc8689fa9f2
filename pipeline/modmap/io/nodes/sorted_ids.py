"""Distinct ids in their order, on the workers. An id's place among those of a network is its node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.arrays.blocks import block_count, even_bounds
from modmap.arrays.node_array import NodeArray, adopted
from modmap.execution.runner import Runner
from modmap_tasks.arrays.values import taken
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.io.nodes import finding, flags, sorting
from modmap_tasks.io.nodes import ids as node_ids


class Lot(NamedTuple):
    """Some ids that a worker can load."""

    load: sorting.Load
    sketch: node_ids.Sketch


@dataclass(frozen=True)
class SortedIds:
    rows: NodeArray
    type: pa.DataType

    @classmethod
    def of(cls, *arrays: NodeArray) -> "SortedIds":
        """The ids of these arrays, which can differ in type. Nulls are left out."""
        lots = [
            Lot(partial(sorting.ids_between, array.recipe, *span), sketch)
            for array in arrays
            for span, sketch in zip(
                pairwise(array.bounds.tolist()), array.each_block(node_ids.sketch), strict=True
            )
        ]
        return cls.of_lots(arrays[0].runner, lots)

    @classmethod
    def of_lots(cls, runner: Runner, lots: Sequence[Lot]) -> "SortedIds":
        sketches, threads = [lot.sketch for lot in lots], runner.worker_threads()
        kind = node_ids.common_type([sketch.ids for sketch in sketches])
        worthwhile = block_count(4 * sum(sketch.length for sketch in sketches))
        members = min(len(threads), worthwhile)
        each = min(*threads, worthwhile // members)
        ranges = sorting.Ranges(_even_cuts(sketches, kind, members * each), each)
        member = runner.store, tuple(lot.load for lot in lots), ranges
        pieces = [piece for some in runner.together(sorting.sort, [member] * members) for piece in some]
        return cls(NodeArray(runner, even_bounds(pieces[-1].stop), adopted(pieces)), kind)

    def __len__(self) -> int:
        return len(self.rows)

    def cut_at(self, bounds: np.ndarray) -> "SortedIds":
        return replace(self, rows=self.rows.cut_at(bounds))

    def find(self, wanted: NodeArray) -> NodeArray:
        """The int32 place of each of these plain ids, of any type, or -1."""
        own, source = wanted.dealt_with(self.rows)
        member = own, wanted.recipe, source, self.rows.recipe
        places: NodeArray = wanted.gathered(
            wanted.runner.together(finding.find, [member] * (len(own.workers) - 1))
        )
        return places

    def has(self, few: pa.Array) -> np.ndarray:
        """For ids in this process."""
        return np.asarray(self.find(NodeArray.of(self.rows.runner, few)).whole() >= 0)

    def rows_in(self, listed: NodeArray) -> NodeArray:
        """For each of these ids, its int32 row among the distinct `listed` ones, or -1."""
        places = self.find(listed)
        own, target = places.dealt_with(self.rows)
        member = own, places.recipe, target
        rows: NodeArray = self.rows.gathered(
            listed.runner.together(finding.rows_naming, [member] * (len(own.workers) - 1))
        )
        return rows


def first_true(marks: NodeArray) -> int | None:
    found = zip(marks.bounds.tolist(), marks.each_block(flags.first_true), strict=False)
    return next((start + row for start, row in found if row is not None), None)


def id_at(ids: NodeArray, row: int) -> Any:
    return ids.sample(np.array([row]))[0].as_py()


def _even_cuts(sketches: Sequence[node_ids.Sketch], kind: pa.DataType, ranges: int) -> pa.Array:
    """Ids that cut all into at most so many ranges of about equal size."""
    sketches = [sketch for sketch in sketches if sketch.length]
    if ranges == 1 or not sketches:
        return pa.nulls(0, kind)
    sample = pa.concat_arrays([node_ids.cast_ids(sketch.ids, kind) for sketch in sketches])
    weights = np.concatenate([np.full(len(ids), count / len(ids)) for ids, count in sketches])
    order = pc.array_sort_indices(sample)
    total = np.cumsum(weights[to_numpy(order)])
    return node_ids.merge(
        [taken(sample.take(order), np.searchsorted(total, total[-1] * np.arange(1, ranges) / ranges))]
    )
