"""The tables of a result, as the workers hold them, and their way to files or to this process."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from modmap.arrays.node_array import NodeArray, recipes
from modmap.execution.tasks import Task
from modmap.graph.hierarchy import Modules
from modmap.graph.network import Network
from modmap.measures.survey import Survey
from modmap.output.schema import DETAILS, MEASURES, MODULES, NODES, edge_file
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


def giving_way(name: str, taken: Collection[str]) -> str:
    """The name of a column of ours beside the user's. SQL engines ignore the case of names.

    >>> giving_way("date", ["Date", "map_date"]), giving_way("region", ["price"])
    ('map_map_date', 'region')
    """
    while name in map(str.lower, taken):
        name = f"map_{name}"
    return name


def deferred(arrays: Any) -> Deferred:
    return Deferred(recipes(arrays))


def entire_tree(tree: ModuleTree) -> ModuleTree:
    return ModuleTree(*(None if column is None else column.entire() for column in tree))


def module_tables(network: Network, positions: NodeArray, modules: Modules) -> tuple[NodeArray, NodeArray]:
    """The table of modules, and each module's id, path and region. The arguments are in module order."""
    arguments = deferred((modules.finest, positions)), deferred(entire_tree(modules.tree))
    table, paths = positions.gathered(network.each_member(describe_modules, *arguments)[:1])
    return table, paths


class NodeColumns(NamedTuple):
    """What the table of nodes is made from, in the order of the ids."""

    ids: NodeArray
    positions: NodeArray
    finest: NodeArray
    confidence: NodeArray
    # The method's columns, and the user's. An attribute with the name of one of those gets the suffix
    # `_input`.
    own: Mapping[str, NodeArray]
    attributes: NodeArray | None
    attribute_schema: pa.Schema
    # The node for each row, where the caller has an order of their own.
    order: NodeArray | None


class Tables(NamedTuple):
    """The `network` is in the order of the ids. `details` has a task for each part of the link details."""

    network: Network
    nodes: NodeColumns
    modules: NodeArray
    # Each module's `module`, `path`, `region` and `region_name`.
    paths: NodeArray
    details: Sequence[Task]
    survey: Survey
    # From `Survey.of_nodes`, and whether they follow the links' direction.
    measures: NodeArray
    is_directed: bool

    def added_names(self) -> dict[str, str]:
        """The names of the columns that came after the first release. They give way to a user's."""
        roles = ("region", "confidence", "region_name", *(MEASURES if self.is_directed else MEASURES[:-2]))
        return {role: giving_way(role, self.nodes.attribute_schema.names) for role in roles}

    @property
    def edge_files(self) -> list[str]:
        return [edge_file(index) for index in range(len(self.network.blocks))]

    @property
    def detail_files(self) -> list[str]:
        return [edge_file(index, DETAILS) for index in range(len(self.details))]

    def write(self, folder: Location) -> parts.Parts:
        """Have the workers write all files."""
        runner, firsts = self.network.runner, self.network.bounds[:-1].tolist()
        if self.details:
            named = zip(self.details, self.detail_files, strict=True)
            runner.compute([Task(write_table, task, folder / name) for task, name in named])
        edges = {first: folder / name for first, name in zip(firsts, self.edge_files, strict=True)}
        return self._parts(parts.Files(folder / NODES, folder / MODULES, edges, runner.store))

    def gather(self) -> tuple[parts.Parts, list[pa.Table]]:
        """Bring all tables here. The second result is the link details."""
        return self._parts(None), self.network.runner.compute(self.details) if self.details else []

    def _parts(self, files: parts.Files | None) -> parts.Parts:
        ids, positions, finest, confidence, own, attributes, schema, order = self.nodes
        kinds = named_apart(zip(schema.names, schema.types, strict=True), own)
        times = pa.schema([(name, kind) for name, kind in kinds.items() if has_nanoseconds(kind)])
        added = self.added_names()
        drafts = ids.cut_at(self.network.bounds).map(
            nodes.draft, positions, finest, self.network.degree, dict(own), attributes, list(kinds)
        )
        regions = (finest.lookup(self.paths.map(of)) for of in (nodes.regions_in, nodes.region_names_in))
        drafts = drafts.map(nodes.with_later_columns, *regions, confidence, self.measures, added)
        if order is not None:
            drafts = drafts.take(order.cut_at(self.network.bounds))
        found: list[parts.Parts] = self.network.each_member(
            parts.make_parts,
            ids,
            deferred(drafts),
            self.paths.entire(),
            times,
            deferred(self.modules.entire()),
            files,
        )
        return found[0]._replace(
            nodes=[part for some in found for part in some.nodes],
            links=[part for some in found for part in some.links],
        )
