"""The measures of a map with placed nodes. A new link changes every rank, so all are taken anew."""

from functools import cached_property, partial

import pyarrow as pa

from modmap.output.map import Map
from modmap.output.remeasuring import measures_of


def remeasured(made: Map, threads: int | None) -> Map:
    """That reads all links, so it waits until a table is asked for. Who wants only the sites is spared it."""
    if "strength" not in made._own_names():
        return made
    fresh = _Fresh(made, threads)
    nodes, region_links = (partial(fresh.table, index) for index in range(2))
    return Map(nodes, made.modules, made.run, made._edge_parts, made._detail_parts, None, region_links)


class _Fresh:
    def __init__(self, made: Map, threads: int | None) -> None:
        self._made, self._threads = made, threads

    def table(self, index: int) -> pa.Table:
        return self._tables[index]

    @cached_property
    def _tables(self) -> tuple[pa.Table, pa.Table]:
        measures, region_links = measures_of(self._made, self._threads)
        nodes = self._made.nodes
        for role, name in self._made._own_names().items():
            if role in measures.column_names:
                nodes = nodes.set_column(nodes.column_names.index(name), name, measures[role])
        return nodes, region_links
