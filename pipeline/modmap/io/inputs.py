"""Everything that a map is made from, read and checked before anything is written."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from modmap.arrays.node_array import NodeArray
from modmap.graph.components import Components, components_of
from modmap.io.clean import Cleaned
from modmap.io.formats.values import column_of
from modmap.io.links import Source
from modmap.io.nodes.given_modules import GivenModules, read_modules
from modmap.io.nodes.pins import read_pins
from modmap.io.nodes.previous import Previous, read_previous
from modmap.io.nodes.sorted_ids import SortedIds
from modmap.io.nodes.start import read_start
from modmap.io.nodes.table import Columns, NodeTable
from modmap.output.schema import NODE_COLUMNS
from modmap.output.tables import named_apart
from modmap.settings import Settings
from modmap.settings.method import MODULE_FINDERS
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.nodes import table_columns


@dataclass(frozen=True)
class Inputs:
    """All arrays and columns are in the order of `cleaned.id_rows`."""

    cleaned: Cleaned
    components: Components
    # An Arrow table of the user's columns, and its schema.
    attributes: NodeArray | None
    attribute_schema: pa.Schema
    modules: GivenModules | None
    previous: Previous | None
    pins: NodeArray | None
    # Positions to start from, in any unit, with NaN for the nodes that have none.
    start: NodeArray | None = None
    # The node for each row of the result, where the caller has an order of their own.
    order: NodeArray | None = None


def gather_inputs(cleaned: Cleaned, source: Source, settings: Settings) -> Inputs:
    ids, modules = cleaned.sorted_ids, None
    order = _callers_order(source, ids)
    if settings.module_finder is None:
        name = settings.modules
        if isinstance(name, str) and name.isalpha() and not Location.of(name).exists():
            raise InputError(
                f"--modules must be {', '.join(MODULE_FINDERS)} or a file, and there is no file {name!r}"
            )
        name = _as_mapping(name, source, ids, order)
        if isinstance(name, Mapping) and all(isinstance(v, str | Integral) for v in name.values()):
            listed, labels = source.by_id(name)
            name = to_table({"node": listed, "module": column_of(labels)})
        modules = read_modules(name, ids, settings.storage_options, settings.encoding)
    previous = None if settings.previous is None else read_previous(settings, cleaned)
    pins = read_pins(source.nodes, ids, previous.positions if previous else None, settings.dims)
    components = components_of(cleaned.network)
    attributes = attributes_by_node(source.nodes, ids)
    if source.sides:
        attributes = _with_sides(attributes, ids, source.sides)
    start = None if settings.start is None else read_start(settings, source, ids, order)
    return Inputs(cleaned, components, *attributes, modules, previous, pins, start, order)


def _as_mapping(modules: Any, source: Source, ids: SortedIds, order: NodeArray | None) -> Any:
    """A list of sets of nodes, or a module for each node in the caller's order, as a dict. Others stay."""
    modules = getattr(modules, "membership", modules)
    if isinstance(modules, np.ndarray) and modules.ndim == 1 and not modules.dtype.names:
        modules = modules.tolist()
    if not isinstance(modules, list | tuple) or not modules:
        return modules
    if all(isinstance(one, str | Integral) for one in modules):
        if len(modules) != len(ids):
            raise InputError(
                f"`modules` lists {len(modules):,} modules, and the network has {len(ids):,} nodes"
            )
        nodes = (ids.rows if order is None else ids.rows.take(order)).whole().to_pylist()
        return {
            (source.keys or {}).get(node, node): module for node, module in zip(nodes, modules, strict=True)
        }
    # Tuples of two are a node and its module.
    is_pairs = all(isinstance(one, list | tuple) and len(one) == 2 for one in modules)
    if is_pairs or not all(isinstance(one, Set | list | tuple) for one in modules):
        return modules
    found = {node: module for module, nodes in enumerate(modules) for node in nodes}
    if len(found) < sum(map(len, modules)):
        twice = next(
            node
            for module, nodes in enumerate(modules)
            for node in nodes
            if found[node] != module or list(nodes).count(node) > 1
        )
        raise InputError(f"`modules`: node {twice!r} is listed twice")
    return found


def _callers_order(source: Source, ids: SortedIds) -> NodeArray | None:
    """The caller's nodes, then any others; None if that is the order of the ids."""
    if source.order is None:
        return None
    rows = ids.rows_in(source.order)
    places = (rows >= 0).where(rows, len(source.order)).ranks()
    return places.inverse(places.bounds) if (places - places.numbers()).any() else None


def _with_sides(given: Columns, ids: SortedIds, sides: tuple[str, str]) -> Columns:
    """Each node's side, and the id that it has there."""
    own = pa.schema([("side", pa.string()), ("side_id", pa.string())])
    has_sides = given.rows is not None and "side" in given.names
    if has_sides and all(ids.rows.each_block(table_columns.repeats_sides, given.rows, sides)):
        given = given.without("side")
    others = _named_apart(given, own.names)
    return Columns(
        ids.rows.map(table_columns.sides_of, sides, others.rows), pa.schema([*own, *others.schema])
    )


def attributes_by_node(nodes: NodeTable | None, ids: SortedIds) -> Columns:
    """The user's columns in the order of `ids`. One with a name of ours gets the suffix `_input`."""
    return Columns() if nodes is None else _named_apart(nodes.in_order_of(ids), NODE_COLUMNS)


def _named_apart(columns: Columns, taken: Collection[str]) -> Columns:
    free = named_apart(((name, None) for name in columns.names), taken)
    return columns.renamed(dict(zip(columns.names, free, strict=True)))
