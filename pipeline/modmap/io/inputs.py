"""Everything that a map is made from, read and checked before anything is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pyarrow as pa

from modmap.io.clean import Cleaned
from modmap.io.given_modules import GivenModules, read_modules
from modmap.io.links import Source
from modmap.io.node_table import NodeTable
from modmap.io.previous import Previous, read_pins, read_previous
from modmap.io.start import read_start
from modmap.io.values import column_of
from modmap.output.schema import NODE_COLUMNS
from modmap.output.tables import named_apart
from modmap.settings import Settings
from modmap.settings.method import MODULE_FINDERS
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_table
from modmap_tasks.execution.location import Location
from modmap_tasks.io import ids as node_ids


@dataclass(frozen=True)
class Inputs:
    """All arrays and columns are in the order of `cleaned.ids`."""

    cleaned: Cleaned
    components: np.ndarray
    attributes: dict[str, pa.ChunkedArray]
    modules: GivenModules | None
    previous: Previous | None
    pins: np.ndarray | None
    # Positions to start from, in any unit, with NaN for the nodes that have none.
    start: np.ndarray | None = None
    # The node for each row of the result, where the caller has an order of their own.
    order: np.ndarray | None = None


def gather_inputs(cleaned: Cleaned, source: Source, settings: Settings) -> Inputs:
    modules = None
    if settings.module_finder is None:
        name = settings.modules
        if isinstance(name, str) and name.isalpha() and not Location.of(name).exists():
            raise InputError(
                f"--modules must be {', '.join(MODULE_FINDERS)} or a file, and there is no file {name!r}"
            )
        if isinstance(name, Mapping) and all(isinstance(v, str | Integral) for v in name.values()):
            listed, labels = source.by_id(name)
            name = to_table({"node": listed, "module": column_of(labels)})
        modules = read_modules(name, cleaned.ids, settings.storage_options, settings.encoding)
    previous = None if settings.previous is None else read_previous(settings, cleaned.ids)
    pins = read_pins(source.nodes, cleaned.ids, previous, settings.dims)
    components = cleaned.network.components()
    attributes, order = attributes_by_node(source.nodes, cleaned.ids), _callers_order(source, cleaned.ids)
    start = None if settings.start is None else read_start(settings, source, cleaned.ids, order)
    return Inputs(cleaned, components, attributes, modules, previous, pins, start, order)


def _callers_order(source: Source, ids: pa.Array) -> np.ndarray | None:
    """The caller's nodes, then any others; None if that is the order of the ids."""
    if source.order is None:
        return None
    listed, others = node_ids.find(source.order, ids), np.ones(len(ids), bool)
    others[listed] = False
    order = np.concatenate([listed, np.flatnonzero(others)])
    return None if (np.diff(order) > 0).all() else order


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
