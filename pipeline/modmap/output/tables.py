"""The tables of a result, as the workers hold them, and their way to files or to this process."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from modmap.arrays.node_array import NodeArray, recipes
from modmap.execution.tasks import Task
from modmap.graph.hierarchy import Modules
from modmap.graph.network import Network
from modmap.output.schema import DETAILS, MODULES, NODES, edge_file
from modmap_tasks.execution.location import Location
from modmap_tasks.modules.table import describe_modules
from modmap_tasks.modules.tree import ModuleTree
from modmap_tasks.output import nodes, parts
from modmap_tasks.output.deferred import Deferred
from modmap_tasks.output.edges import write_table
from modmap_tasks.output.portable import has_nanoseconds

Column = TypeVar("Column")


def named_apart(given: Iterable[tuple[str, Column]], taken: Collection[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for name, column in given:
        # SQL engines ignore the case of names.
        while name.lower() in taken or name.lower() in map(str.lower, columns):
            name += "_input"
        columns[name] = column
    return columns


def deferred(arrays: Any) -> Deferred:
    return Deferred(recipes(arrays))


def entire_tree(tree: ModuleTree) -> ModuleTree:
    return ModuleTree(*(None if column is None else column.entire() for column in tree))


def module_tables(network: Network, positions: NodeArray, modules: Modules) -> tuple[NodeArray, NodeArray]:
    """The table of modules, and each module's id and path. The arguments are in module order."""
    arguments = deferred((modules.finest, positions)), deferred(entire_tree(modules.tree))
    table, paths = positions.gathered(network.each_member(describe_modules, *arguments)[:1])
    return table, paths


class NodeColumns(NamedTuple):
    """What the table of nodes is made from, in the order of the ids."""

    ids: NodeArray
    positions: NodeArray
    finest: NodeArray
    # The method's columns, and the user's. An attribute with the name of one of those gets the suffix
    # `_input`.
    own: Mapping[str, NodeArray]
    attributes: NodeArray | None
    attribute_schema: pa.Schema
    # The node for each row, where the caller has an order of their own.
    order: NodeArray | None


class Gathered(NamedTuple):
    nodes: pa.Table
    modules: pa.Table
    links: list[pa.Table]
    details: list[pa.Table]


class Tables(NamedTuple):
    """The `network` is in the order of the ids. `details` has a task for each part of the link details."""

    network: Network
    nodes: NodeColumns
    modules: NodeArray
    paths: NodeArray
    details: Sequence[Task]

    @property
    def edge_files(self) -> list[str]:
        return [edge_file(index) for index in range(len(self.network.blocks))]

    @property
    def detail_files(self) -> list[str]:
        return [edge_file(index, DETAILS) for index in range(len(self.details))]

    def write(self, folder: Location) -> pa.Schema:
        """Have the workers write all files. Returns the schema that the nodes had before."""
        runner, files = self.network.runner, [folder / name for name in self.edge_files]
        firsts = self.network.bounds[:-1].tolist()
        made = self._parts(parts.Destination(runner.store, dict(zip(firsts, files, strict=True))))
        runner.compute(
            [
                Task(nodes.write_encoded, tuple(made.nodes), folder / NODES, worker=0),
                Task(parts.write_modules, deferred(self.modules.entire()), folder / MODULES, worker=1),
                *(
                    Task(write_table, task, folder / name)
                    for task, name in zip(self.details, self.detail_files, strict=True)
                ),
            ]
        )
        return made.node_schema

    def gather(self) -> Gathered:
        """Bring all tables here."""
        made = self._parts(None)
        details = self.network.runner.compute(self.details) if self.details else []
        return Gathered(
            pa.concat_tables(made.nodes).combine_chunks(), self.modules.whole(), made.links, details
        )

    def _parts(self, destination: parts.Destination | None) -> parts.Parts:
        ids, positions, finest, own, attributes, schema, order = self.nodes
        kinds = named_apart(zip(schema.names, schema.types, strict=True), own)
        times = pa.schema([(name, kind) for name, kind in kinds.items() if has_nanoseconds(kind)])
        drafts = ids.cut_at(self.network.bounds).map(
            nodes.draft, positions, finest, self.network.degree, dict(own), attributes, list(kinds)
        )
        if order is not None:
            drafts = drafts.take(order.cut_at(self.network.bounds))
        found: list[parts.Parts] = self.network.each_member(
            parts.make_parts, ids, deferred(drafts), self.paths.entire(), times, destination
        )
        return parts.Parts(
            [part for some in found for part in some.nodes],
            [part for some in found for part in some.links],
            found[0].node_schema,
        )
