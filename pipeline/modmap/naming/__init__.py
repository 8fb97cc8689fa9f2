"""The names of a finished map's modules: those that it stores, or new ones where it has none that fit."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.metrics import link_rows
from modmap.output.map import Map, with_tables
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.naming.labels import flags, guess_label, sample_stride
from modmap_tasks.naming.names import COLUMNS, Members, name_modules
from modmap_tasks.naming.namesakes import CENTRAL_NODES, centrality_of, sales_in
from modmap_tasks.naming.sources import (
    SMALL_COMPONENTS,
    fitted_share,
    refuse_unknown,
    telling_columns,
    warn_of_poor_choice,
)
from modmap_tasks.naming.stored_style import or_numbered, shown_names


def usual_label(result: Map) -> str:
    """The user's column that names the nodes, or else that of their ids."""
    return guess_label(_users_columns(result))


def names_of(result: Map, rows: np.ndarray, given: Mapping[int, str] | None = None) -> pa.Array:
    """The names of these rows of the table of modules, by `shown_names`."""
    # Release 0.1.0 stored no names.
    modules = result.modules if "label" in result.modules.column_names else named(result).modules
    return shown_names(modules.take(to_arrow(rows)), given)


def named(result: Map, label: str | None = None, name_by: str | None = None) -> Map:
    """The map with a name for each module, from these columns or else from those that its layout took."""
    run, modules = result.run, result.modules
    stored = run.get("label_column"), run.get("name_by")
    label, name_by = label or stored[0] or usual_label(result), name_by or stored[1]
    holds = "label" in modules.column_names and (label, name_by) == stored
    is_chance = "label" in modules.column_names and modules["label"].null_count == len(modules)
    if is_chance or (holds and "named_by" in modules.column_names):
        return result
    refuse_unknown(name_by, result.nodes.column_names)
    names = _anew(result, label, name_by)
    # Release 0.2.0 named only the regions, and those keep their names.
    is_kept = modules["label"].is_valid() if holds else None
    for column in COLUMNS:
        texts = names[column]
        if is_kept is not None:
            before = modules[column] if column in modules.column_names else pa.nulls(len(texts), texts.type)
            texts = pc.if_else(is_kept, before.cast(texts.type), texts)
        modules = _with_column(modules, column, texts)
    nodes, own = result.nodes, result._own_names()
    if "region_name" in own:
        rows = pc.index_in(nodes[own["region"]], whole(modules["module"]))
        nodes = _with_column(
            nodes, own["region_name"], or_numbered(shown_names(modules), modules["module"]).take(rows)
        )
    return with_tables(result, nodes, modules, run | {"label_column": label, "name_by": name_by})


def warn_of_poor_names(result: Map, name_by: str | None) -> None:
    """For a map that has been `named` by this column."""
    if name_by is None:
        return
    modules, sizes = result.modules, np.bincount(result._hierarchy().regions())
    regions = np.flatnonzero(sizes)
    has_shares = "name_share" in modules.column_names
    warn_of_poor_choice(name_by, fitted_share(modules, regions, sizes[regions]) if has_shares else None)


def _anew(result: Map, label: str, name_by: str | None) -> pa.Table:
    """From the same nodes as in a layout: an even sample, and the best known of each module."""
    hierarchy, nodes, degree = result._hierarchy(), _users_columns(result), to_numpy(result.nodes["degree"])
    within = total = degree.astype(float)
    if len(nodes) <= CENTRAL_NODES:
        (sources, targets, weights), regions = link_rows(result), hierarchy.regions()
        within, total = (
            np.bincount(sources, some, len(nodes)) + np.bincount(targets, some, len(nodes))
            for some in (weights * (regions[sources] == regions[targets]), weights)
        )
    centrality, stride = centrality_of(within, total, sales_in(nodes)), sample_stride(len(nodes))
    most = np.zeros(len(hierarchy.ids))
    np.maximum.at(most, hierarchy.finest, centrality)
    best = np.flatnonzero(centrality == most[hierarchy.finest])
    best, even = (
        best[np.unique(hierarchy.finest[best], return_index=True)[1]],
        np.arange(0, len(nodes), stride),
    )
    rows = np.concatenate([even, np.sort(best[best % stride > 0])])
    for column in filter(None, (label, name_by)):
        if column not in nodes.column_names:
            nodes = nodes.append_column(column, result.nodes[column])
    texts = nodes.select([name for name in nodes.column_names if name in ("node", "side", "side_id", label)])
    members = Members(
        texts.take(to_arrow(rows)),
        telling_columns(nodes.take(to_arrow(even)), name_by, label),
        *(values[rows] for values in (hierarchy.finest, centrality, degree)),
    )
    return name_modules(hierarchy.tree, members, label, name_by, heap_of(result.modules))


def heap_of(modules: pa.Table) -> np.ndarray:
    """The rows of the regions in which the layout gathered small components, which are no finding."""
    if "named_by" not in modules.column_names:
        return np.zeros(0, int)
    is_heap = pc.match_substring_regex(modules["label"], f"^{SMALL_COMPONENTS}( #\\d+)?$")
    return np.flatnonzero(flags(whole(pc.and_(is_heap, modules["named_by"].is_null()))))


def _users_columns(result: Map) -> pa.Table:
    ours = result._own_names().values()
    return result.nodes.select([name for name in result.nodes.column_names if name not in ours])


def _with_column(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    if name in table.column_names:
        return table.set_column(table.column_names.index(name), name, column)
    return table.append_column(name, column)
