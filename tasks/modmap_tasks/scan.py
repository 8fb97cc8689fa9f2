"""The first pass over the user's links: check every row, and store it in a compact form."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks import ids as node_ids
from modmap_tasks.columns import to_numpy, to_table
from modmap_tasks.errors import InputError
from modmap_tasks.filters import Condition, passing
from modmap_tasks.readers import Reader
from modmap_tasks.store import Store

Locate = Callable[[int], str]


class LinkColumns(NamedTuple):
    source: str
    target: str
    weight: str | None


class Scanned(NamedTuple):
    """The names of the stored batches, and what was counted on the way."""

    batches: list[str]
    rows: int
    filtered: int
    loops: int
    zero_weights: int


def scan(
    reader: Reader, columns: LinkColumns, conditions: Sequence[Condition], store: Store, name: str
) -> Scanned:
    """Store each batch as its distinct ids, and its links as positions among those ids."""
    needed = [column for column in columns if column is not None] + [c.column for c in conditions]
    batches: list[str] = []
    rows = filtered = loops = zero_weights = 0
    for table in reader.batches(list(dict.fromkeys(needed))):
        first, rows = rows, rows + len(table)
        kept = passing(table, conditions, from_text=reader.is_text) if conditions else None
        if kept is not None:
            filtered += len(table) - len(kept)
            table = table.take(kept)
        if not len(table):
            continue

        def locate(row: int, first: int = first, kept: pa.Array | None = kept) -> str:
            return reader.locate(first + (row if kept is None else kept[row].as_py()))

        ends = [checked_ids(table[end], end, locate, from_text=reader.is_text) for end in columns[:2]]
        distinct, positions = node_ids.encode(*ends)
        links = {"source": positions[: len(table)], "target": positions[len(table) :]}
        keep = links["source"] != links["target"]
        loops += len(keep) - int(np.count_nonzero(keep))
        if columns.weight is not None:
            links["weight"] = _checked_weights(table[columns.weight], columns.weight, locate)
            zero_weights += int(np.count_nonzero(keep & (links["weight"] == 0)))
            keep &= links["weight"] > 0
        if not keep.all():
            links = {column: values[keep] for column, values in links.items()}
        batch = f"{name}-{len(batches)}"
        store.save(batch, to_table(links))
        store.save(
            f"{batch}-ids",
            to_table({"id": node_ids.integers_if_exact(distinct) if reader.is_text else distinct}),
        )
        batches.append(batch)
    return Scanned(batches, rows, filtered, loops, zero_weights)


def checked_ids(column: pa.ChunkedArray, name: str, locate: Locate, *, from_text: bool) -> pa.Array:
    """A column of ids in a plain type; an error for the first that is missing or unusable."""
    _refuse_first(column.is_null(nan_is_null=True), locate, f"the id in column {name!r} is null")
    try:
        ids = node_ids.plain_ids(column)
    except TypeError as error:
        raise InputError(f"{locate(0)}: column {name!r}: {error}") from None
    except pa.ArrowInvalid:
        row = _first_failure(column, node_ids.plain_ids)
        raise InputError(
            f"{locate(row)}: the id {column[row]} in column {name!r} is no exact integer"
        ) from None
    _refuse_first(ids.is_null(), locate, f"the id in column {name!r} is null")
    if from_text:
        ids = pc.utf8_trim(ids, " \t")
        empty = pc.invert(pc.binary_length(ids).cast(pa.bool_()))
        _refuse_first(empty, locate, f"the id in column {name!r} is empty (null)")
    return ids


def _checked_weights(column: pa.ChunkedArray, name: str, locate: Locate) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if column.type in (pa.string(), pa.large_string()):
        column = pc.utf8_trim_whitespace(column)
    _refuse_first(column.is_null(), locate, f"the weight in column {name!r} is null (missing or NaN)")

    def as_numbers(values: pa.ChunkedArray) -> pa.ChunkedArray:
        return values.cast(pa.float64(), safe=False)

    try:
        weights = to_numpy(as_numbers(column))
    except pa.ArrowNotImplementedError:
        raise InputError(
            f"{locate(0)}: column {name!r} holds {column.type}, which cannot be a weight"
        ) from None
    except pa.ArrowInvalid:
        row = _first_failure(column, as_numbers)
        raise InputError(
            f"{locate(row)}: the weight {column[row].as_py()!r} in column {name!r} is not a number"
        ) from None
    valid = np.isfinite(weights) & (weights >= 0)
    if not valid.all():
        row = int(np.argmin(valid))
        fault = (
            "NaN"
            if np.isnan(weights[row])
            else "infinite"
            if np.isinf(weights[row])
            else f"negative ({weights[row]:g})"
        )
        raise InputError(f"{locate(row)}: the weight in column {name!r} is {fault}")
    return weights


def _refuse_first(faulty: pa.Array | pa.ChunkedArray, locate: Locate, cause: str) -> None:
    if pc.any(faulty).as_py():
        raise InputError(f"{locate(pc.indices_nonzero(faulty)[0].as_py())}: {cause}")


def _first_failure(column: pa.ChunkedArray, convert: Callable[[pa.ChunkedArray], object]) -> int:
    """Find by bisection the first row that `convert` refuses: Arrow does not say which it was."""
    start, stop = 0, len(column)
    while stop - start > 1:
        middle = (start + stop) // 2
        try:
            convert(column.slice(start, middle - start))
            start = middle
        except pa.ArrowInvalid:
            stop = middle
    return start
