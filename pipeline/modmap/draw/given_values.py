"""Values that a Python caller gives for the nodes, in place of a column's name."""

from collections.abc import Hashable, Mapping, Set
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.amounts import numbers
from modmap.draw.palettes import colour_called
from modmap.naming import usual_label
from modmap.output.map import Map, with_tables
from modmap.output.schema import NODE_COLUMNS
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import text_column, to_arrow
from modmap_tasks.naming.text import as_text, counted, is_text, names_or_ids, plain

# The keywords that take values, with the legend's title for values that have no name.
_TITLES = {"color": "colour", "size_by": "size", "label": "label"}
_MOST_COLOUR_NAMES = 150


def with_given_values(
    result: Map, own_keys: Mapping[Any, Hashable], options: dict[str, Any]
) -> tuple[Map, dict[str, Any]]:
    """The map with such values as further columns, and the options with the names of those.

    `own_keys` has the caller's own node objects, by their ids.
    """
    given = {keyword: options[keyword] for keyword in _TITLES if not isinstance(options[keyword], str | None)}
    if not given:
        return result, options
    nodes, options, usual = result.nodes, dict(options), usual_label(result)
    # The new columns must not be taken for the label.
    if options["label"] is None:
        options["label"] = usual
    for keyword, values in given.items():
        column = _column(keyword, values, result.nodes["node"], own_keys)
        if keyword == "label":
            column = names_or_ids(as_text(column), as_text(nodes[usual]))
        elif keyword == "color":
            column = _with_colours_spelt(column)
        elif numbers(column[:0]) is None:
            raise InputError(f"`size_by` must hold numbers, not {column.type}")
        name = getattr(values, "name", None)
        name = name if isinstance(name, str) and name else _TITLES[keyword]
        while not (is_known := _has(nodes, name, column)) and name in (*NODE_COLUMNS, *nodes.column_names):
            name += " (given)"
        nodes, options[keyword] = nodes if is_known else nodes.append_column(name, column), name
    return with_tables(result, nodes, result.modules, result.run), options


def _has(nodes: pa.Table, name: str, column: pa.Array) -> bool:
    if name not in nodes.column_names:
        return False
    own = plain(nodes[name])
    return bool(
        as_text(own).equals(as_text(column))
        if is_text(own.type) and is_text(column.type)
        else own.equals(column)
    )


def _column(keyword: str, given: Any, ids: pa.ChunkedArray, own_keys: Mapping[Any, Hashable]) -> pa.Array:
    """In the order of the nodes, with null for those that a dict or a Series leaves out."""
    if isinstance(given, Set | bytes) or not hasattr(given, "__iter__") or getattr(given, "ndim", 1) != 1:
        raise InputError(
            f"`{keyword}` takes a column's name, or one value for each node in an array, a dict or a Series; "
            f"not this {type(given).__name__}"
        )
    if isinstance(given, Mapping):
        keys, values = list(given), _array(keyword, list(given.values()))
    elif hasattr(given, "iloc"):
        _refuse_row_numbers(keyword, given.index, ids, own_keys)
        keys, values = given.index.tolist(), _array(keyword, given)
    else:
        if len(values := _array(keyword, given)) != len(ids):
            raise InputError(
                f"`{keyword}` has {counted(len(values), 'value')} for {counted(len(ids), 'node')}; "
                "give one for each row of `nodes`, or a dict by node"
            )
        return values
    rows = _rows(keyword, keys, ids.to_pylist(), own_keys)
    places = np.full(len(ids), -1)
    places[rows] = np.arange(len(rows))
    if len(repeats := np.flatnonzero(places[rows] != np.arange(len(rows)))):
        raise InputError(f"`{keyword}` has several values for the node {keys[repeats[0]]!r}")
    return values.take(to_arrow(places, valid=places >= 0))


def _refuse_row_numbers(
    keyword: str, index: Any, ids: pa.ChunkedArray, own_keys: Mapping[Any, Hashable]
) -> None:
    """The index that pandas gives by default may mean rows or nodes, which matters unless they agree."""
    if index.name is not None or index.dtype.kind not in "iu" or not len(index):
        return
    # Sorted or filtered, a table keeps its row numbers, which then look like any other whole numbers.
    rows = index.to_numpy()
    if rows.min() < 0 or rows.max() >= len(ids):
        return
    if [own_keys.get(node, node) for node in ids.take(to_arrow(rows)).to_pylist()] != rows.tolist():
        raise InputError(
            f"`{keyword}`: the index of this Series has no name, and its numbers could be rows or nodes; "
            "pass .rename_axis('node') if they are nodes, or .to_numpy() if it is in the order of `nodes`"
        )


def _rows(keyword: str, keys: list[Any], ids: list[Any], own_keys: Mapping[Any, Hashable]) -> np.ndarray:
    """All keys are the caller's own nodes, or else all are ids: one node's id can be another's object."""
    misses = []
    for nodes in [list(map(own_keys.get, ids, ids)), ids] if own_keys else [ids]:
        row_of = dict(zip(nodes, range(len(nodes)), strict=True))
        if not (lacking := [key for key in keys if key not in row_of]):
            return np.fromiter(map(row_of.__getitem__, keys), np.int64, len(keys))
        misses.append((lacking, nodes[0]))
    lacking, example = min(misses, key=lambda miss: len(miss[0]))
    raise InputError(
        f"`{keyword}`: the map has no node {lacking[0]!r}"
        + f", nor {len(lacking) - 1:,} more of the {len(keys):,} given" * (len(lacking) > 1)
        + f"; its nodes are such as {example!r}"
    )


def _array(keyword: str, values: Any) -> pa.Array:
    """Values of mixed types become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return plain(values)
    if hasattr(values, "to_arrow"):
        return plain(values.to_arrow())
    values = values if hasattr(values, "dtype") else list(values)
    is_objects = isinstance(values, list) or values.dtype == object
    if is_objects and any(isinstance(value, tuple) for value in values):
        raise InputError(
            f"`{keyword}` holds tuples; give pairs of node and value as a dict, colours as '#rrggbb', "
            "and names as text"
        )
    with suppress(pa.ArrowException, OverflowError, TypeError):
        return plain(pa.array(values, from_pandas=True))
    return pa.array([None if _is_missing(value) else str(value) for value in values], pa.large_string())


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("<NA>", "NaT") or (isinstance(value, float) and np.isnan(value))


def _with_colours_spelt(column: pa.Array) -> pa.Array:
    """Whoever passes only names of colours, as to NetworkX, means those colours."""
    if not is_text(column.type) or len(names := as_text(column).drop_null().unique()) > _MOST_COLOUR_NAMES:
        return column
    colours = [colour for name in names.to_pylist() if (colour := colour_called(name))]
    if len(colours) < len(names):
        return column
    return text_column(colours).take(pc.index_in(as_text(column), names))
