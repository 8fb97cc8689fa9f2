"""The table of nodes, made and encoded a block at a time, in types that suit all blocks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.routes import from_all
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.location import Location
from modmap_tasks.execution.store import Store
from modmap_tasks.execution.team import Team
from modmap_tasks.graph.ghosts import Share
from modmap_tasks.output import edges
from modmap_tasks.output.deferred import Deferred
from modmap_tasks.output.portable import fitting_type, has_nanoseconds, in_microseconds, with_types_of_whole
from modmap_tasks.output.row_groups import concatenate

_SMALL_DICTIONARY = 10_000


class Types(NamedTuple):
    """What only a whole column can decide: the type of the ids, and that of each with nanoseconds."""

    ids: pa.DataType
    times: dict[str, pa.DataType]


def axes(positions: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", positions.T, strict=False))


def draft(
    ids: pa.Array,
    positions: np.ndarray,
    finest: np.ndarray,
    degree: np.ndarray,
    own: Mapping[str, np.ndarray],
    attributes: pa.Table | None,
    names: Sequence[str],
) -> pa.Table:
    """The columns side by side. `module` is still a row of the table of modules, and `path` is missing."""
    given = {} if attributes is None else dict(zip(names, attributes.columns, strict=True))
    return to_table(
        {"node": ids, **axes(positions.astype(float)), "module": finest, "degree": degree, **own, **given}
    )


def regions_in(paths: pa.Table) -> np.ndarray:
    return to_numpy(paths["region"])


def region_names_in(paths: pa.Table) -> pa.Array:
    return whole(paths["region_name"])


def with_later_columns(
    rows: pa.Table,
    regions: np.ndarray,
    region_names: pa.Array,
    confidence: np.ndarray,
    measures: pa.Table,
    names: Mapping[str, str],
) -> pa.Table:
    """These columns come last, so that a program that counts the columns of a release still finds them."""
    columns = {
        "region": to_arrow(regions),
        "confidence": as_share(confidence),
        "region_name": region_names.cast(pa.string()),
        **dict(zip(measures.column_names, measures.columns, strict=True)),
    }
    for role, name in names.items():
        rows = rows.append_column(name, columns[role])
    return rows


def as_share(values: np.ndarray) -> pa.Array:
    """Null for NaN. With three decimals, a column takes little more than a byte a node."""
    return to_arrow(values.astype(float).round(3), valid=~np.isnan(values))


def types_of_whole(team: Team, share: Share, ids: pa.Array, drafts: Deferred, times: pa.Schema) -> Types:
    """`ids` are the member's own, and `times` the columns whose type has nanoseconds."""

    def finer_columns(_: int, rows: pa.Table) -> list[str]:
        return [name for name in times.names if has_nanoseconds(fitting_type(rows[name]))]

    is_text = ids.type == pa.large_string()
    text_bytes = pc.sum(pc.binary_length(ids)).as_py() + 8 * len(ids) if is_text else 0
    finer = {name for some in (drafts.by_block(team, share, finer_columns) if times else ()) for name in some}
    totals, finers = zip(*from_all(team, (text_bytes, finer)), strict=True)
    finer = finer.union(*finers)
    return Types(
        pa.string() if is_text and sum(totals) < edges.TEXT_BYTES else ids.type,
        {field.name: field.type if field.name in finer else in_microseconds(field.type) for field in times},
    )


def finished(rows: pa.Table, paths: pa.Table, types: Types) -> pa.Table:
    """The published rows for those of a `draft`. `paths` has the `module` and `path` of every module."""
    modules = paths.take(rows["module"])
    columns: dict[str, pa.ChunkedArray] = {}
    for name, column in zip(rows.column_names, rows.columns, strict=True):
        if name == "module":
            columns |= {"module": modules["module"], "path": modules["path"]}
        elif name == "node":
            columns[name] = column.cast(types.ids)
        else:
            columns[name] = (
                column.cast(types.times[name])
                if name in types.times and pa.types.is_timestamp(column.type)
                else column
            )
    return with_types_of_whole(to_table(columns), types.times)


def leave_encoded(store: Store, rows: pa.Table) -> Piece:
    """Leave the rows in the store, as the bytes of a Parquet file."""
    for index, field in enumerate(rows.schema):
        if pa.types.is_dictionary(field.type) and not field.type.ordered:
            rows = rows.set_column(index, field, _without_excess(whole(rows[index])))
    stream = pa.BufferOutputStream()
    # Pages can end where chunks do, and those depend on the number of workers.
    edges.encode(rows.combine_chunks(), stream)
    (piece,) = put(store, 0, to_arrow(np.frombuffer(stream.getvalue(), np.uint8)), stem="encoded")
    return piece


def write_encoded(pieces: Iterable[Piece], file: Location) -> None:
    with file.create(durable=True) as stream:
        concatenate((_content(piece.load()) for piece in pieces), stream)


def _content(encoded: pa.Array) -> pa.Buffer:
    return encoded.buffers()[1].slice(encoded.offset, len(encoded))


def _without_excess(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """Each row group stores its whole dictionary, so a large one keeps only the values in use."""
    if len(column.dictionary) <= max(len(column), _SMALL_DICTIONARY):
        return column
    return column.dictionary_decode().dictionary_encode().cast(column.type)
