"""Everything that a map is made from, read and checked before anything is written."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.arrays.node_array import NodeArray
from modmap.graph.components import Components, components_of
from modmap.io.clean import Cleaned
from modmap.io.formats.values import column_of
from modmap.io.links import Source
from modmap.io.nodes.given_modules import GivenModules, read_modules
from modmap.io.nodes.previous import Previous, read_pins, read_previous
from modmap.io.nodes.start import read_start
from modmap.io.nodes.table import NodeTable
from modmap.output.schema import NODE_COLUMNS
from modmap.output.tables import named_apart
from modmap.settings import Settings
from modmap.settings.method import MODULE_FINDERS
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io.nodes import ids as node_ids


@dataclass(frozen=True)
class Inputs:
    """All arrays and columns are in the order of `cleaned.ids`."""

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
    modules = None
    if settings.module_finder is None:
        name = settings.modules
        if isinstance(name, str) and name.isalpha() and not Location.of(name).exists():
            raise InputError(
                f"--modules must be {', '.join(MODULE_FINDERS)} or a file, and there is no file {name!r}"
            )
        name = _as_mapping(name, source, cleaned.ids)
        if isinstance(name, Mapping) and all(isinstance(v, str | Integral) for v in name.values()):
            listed, labels = source.by_id(name)
            name = to_table({"node": listed, "module": column_of(labels)})
        modules = read_modules(name, cleaned, settings.storage_options, settings.encoding)
    previous = None if settings.previous is None else read_previous(settings, cleaned)
    pins = read_pins(source.nodes, cleaned.ids, previous, settings.dims)
    components = components_of(cleaned.network)
    attributes, order = attributes_by_node(source.nodes, cleaned.ids), _callers_order(source, cleaned.ids)
    if source.sides:
        attributes = _with_sides(attributes, cleaned.ids, source.sides)
    start = None if settings.start is None else read_start(settings, source, cleaned.ids, order)
    table = to_table(attributes)
    return Inputs(
        cleaned,
        components,
        cleaned.hand_over(table) if attributes else None,
        table.schema,
        modules,
        previous,
        None if pins is None else cleaned.hand_over(pins),
        None if start is None else cleaned.hand_over(start),
        None if order is None else cleaned.hand_over(order),
    )


def _as_mapping(modules: Any, source: Source, ids: pa.Array) -> Any:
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
        order = _callers_order(source, ids)
        nodes = (ids if order is None else ids.take(to_arrow(order))).to_pylist()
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


def _callers_order(source: Source, ids: pa.Array) -> np.ndarray | None:
    """The caller's nodes, then any others; None if that is the order of the ids."""
    if source.order is None:
        return None
    listed, others = node_ids.find(source.order, ids), np.ones(len(ids), bool)
    others[listed] = False
    order = np.concatenate([listed, np.flatnonzero(others)])
    return None if (np.diff(order) > 0).all() else order


def _with_sides(
    attributes: dict[str, pa.ChunkedArray], ids: pa.Array, sides: tuple[str, str]
) -> dict[str, pa.ChunkedArray]:
    """Each node's side, and the id that it has there."""
    texts = ids.cast(pa.string())
    side = pc.if_else(pc.starts_with(texts, f"{sides[0]} "), *sides)
    own = {"side": side, "side_id": pc.replace_substring_regex(texts, r"^\S+ ", "", max_replacements=1)}
    others = {
        name: column
        for name, column in attributes.items()
        if name != "side"
        or not column.cast(pa.string()).drop_null().equals(pa.chunked_array([side]).filter(column.is_valid()))
    }
    return {name: pa.chunked_array([column]) for name, column in own.items()} | named_apart(
        others.items(), own
    )


def attributes_by_node(nodes: NodeTable | None, ids: pa.Array) -> dict[str, pa.ChunkedArray]:
    """The user's columns in the order of `ids`. One with a name of ours gets the suffix `_input`."""
    if nodes is None:
        return {}
    rows = np.full(len(ids), -1, np.int32)
    rows[node_ids.find(nodes.ids, ids)] = np.arange(len(nodes.ids))
    table = (
        nodes.attributes.take(to_arrow(rows, valid=rows >= 0))
        if nodes.attributes.num_columns
        else nodes.attributes
    )
    return named_apart(zip(table.column_names, table.columns, strict=True), NODE_COLUMNS)
