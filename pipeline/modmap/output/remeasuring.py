"""The measures of a finished map that lacks them, or has gained links. Its links pass through the disk."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.arrays.blocks import block_bounds
from modmap.arrays.node_array import NodeArray
from modmap.execution.runner import Runner, ThreadRunner
from modmap.graph.network import new_shuffle, shuffle_read
from modmap.measures.survey import Arcs, Survey
from modmap.output.map import Map
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.location import temporary_folder
from modmap_tasks.execution.store import Store
from modmap_tasks.graph.arrays import inverse
from modmap_tasks.graph.shuffle import Entries
from modmap_tasks.io.nodes import ids as node_ids
from modmap_tasks.naming.stored_style import or_numbered, shown_names

_BATCH_ROWS = 1 << 20


def region_links_of(made: Map) -> pa.Table:
    with _runner(None) as runner:
        return pa.concat_tables(_Numbered(made).survey(runner).region_links())


def measures_of(made: Map, threads: int | None) -> tuple[pa.Table, pa.Table]:
    """A column for each measure, in the order of the map's nodes; and the links between its regions."""
    numbered = _Numbered(made)
    with _runner(threads) as runner:
        survey = numbered.survey(runner)
        arcs = numbered.arcs(runner.store) if made.run["settings"].get("directed") else None
        measures = survey.of_nodes(arcs).whole().take(to_arrow(inverse(numbered.rows)))
        return measures, pa.concat_tables(survey.region_links())


@contextmanager
def _runner(threads: int | None) -> Iterator[Runner]:
    with temporary_folder() as disk, ThreadRunner(threads, sys.maxsize, disk.path) as runner:
        yield runner


class _Numbered:
    """A map's nodes in the order of their ids, as a layout numbers them. `rows` are theirs in its table."""

    def __init__(self, made: Map) -> None:
        ids = node_ids.plain_ids(made.nodes["node"])
        self.rows = to_numpy(pc.array_sort_indices(ids)).astype(np.int32)
        self._made, self._ids = made, ids.take(to_arrow(self.rows))

    def survey(self, runner: Runner) -> Survey:
        made = self._made
        finest, paths = _modules_of(made)
        degree, finest = to_numpy(made.nodes["degree"])[self.rows], finest[self.rows]
        numbers = np.lexsort((finest, to_numpy(paths["region"])[finest], degree == 0)).astype(np.int32)
        places, shuffle = inverse(numbers), new_shuffle(runner, block_bounds(degree[numbers]))
        written = [
            shuffle.write_both_ways(places[sources], places[targets], weights)
            for sources, targets, weights in self._entries(made._edge_batches(max(len(degree), _BATCH_ROWS)))
        ]
        spread = partial(NodeArray.of, runner, bounds=shuffle.bounds)
        return Survey(
            shuffle_read(runner, shuffle, written),
            spread(made.positions[self.rows[numbers]]),
            spread(finest[numbers]),
            NodeArray.of(runner, paths),
            spread(numbers),
            spread(places),
            spread(whole(made.nodes["node"]).take(to_arrow(self.rows))),
        )

    def arcs(self, store: Store) -> Arcs:
        names: list[str] = []
        for entries in self._entries(self._made._detail_parts()):
            names.append(f"arcs-{len(names)}")
            store.save(names[-1], to_table(dict(zip(("source", "target", "weight"), entries, strict=True))))
        return [partial(_loaded, store, name) for name in names]

    def _entries(self, tables: Iterable[pa.Table]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        for table in tables:
            ends = [node_ids.find(node_ids.plain_ids(table[end]), self._ids) for end in ("source", "target")]
            yield ends[0], ends[1], to_numpy(table["weight"])


def _loaded(store: Store, name: str) -> Entries:
    sources, targets, weights = map(to_numpy, store.load(name).columns)
    return sources, targets, weights


def _modules_of(made: Map) -> tuple[np.ndarray, pa.Table]:
    """Each node's row among the modules, and each module's `region` and `region_name`."""
    hierarchy = made._hierarchy()
    regions = hierarchy.ids[hierarchy.cuts()[0]]
    if (stored := made._own_column("region")) is not None:
        regions[hierarchy.finest] = to_numpy(stored)
    names = or_numbered(shown_names(made.modules), made.modules["module"])
    names = names.take(pc.index_in(to_arrow(regions), to_arrow(hierarchy.ids)))
    return hierarchy.finest, to_table({"region": regions, "region_name": names})
