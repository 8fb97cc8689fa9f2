"""The first pass over the user's links: check every row, and store it in a compact form."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy, to_table
from modmap_tasks.execution.store import Store
from modmap_tasks.io import ids as node_ids
from modmap_tasks.io.filters import Condition, passing
from modmap_tasks.io.numerals import AmbiguousNumberError, decimal_mark, plain_numerals
from modmap_tasks.io.readers import NOTE, Reader

Locate = Callable[[int], str]


class LinkColumns(NamedTuple):
    source: str
    target: str
    weight: str | None


class WeightRules(NamedTuple):
    """How weights are written. `optional` ones count as 1 where missing; `signed` ones by their size."""

    decimal: str | None = None
    semicolons: bool = False
    optional: bool = False
    signed: bool = False


class Scanned(NamedTuple):
    """The names of the stored batches, and what was counted and guessed on the way."""

    batches: list[str]
    rows: int
    filtered: int
    loops: int
    zero_weights: int
    notes: set[str]


def scan(
    reader: Reader,
    columns: LinkColumns,
    conditions: Sequence[Condition],
    store: Store,
    name: str,
    rules: WeightRules | None = None,
) -> Scanned:
    """Store each batch as its distinct ids, and its links as positions among those ids."""
    needed = [column for column in columns if column is not None] + [c.column for c in conditions]
    batches: list[str] = []
    rows = filtered = loops = zero_weights = 0
    notes: set[str] = set()
    for table in reader.batches(list(dict.fromkeys(needed))):
        if NOTE in (table.schema.metadata or {}):
            notes.update(table.schema.metadata[NOTE].decode().split("; "))
        first, rows = rows, rows + len(table)
        kept = passing(table, conditions, from_text=reader.is_text) if conditions else None
        if kept is not None:
            filtered += len(table) - len(kept)
            table = table.take(kept)
        if not len(table):
            continue

        def locate(row: int, first: int = first, kept: pa.Array | None = kept) -> str:
            return reader.locate(first + (row if kept is None else kept[row].as_py()))

        ends = [node_ids.natural_numbers(table[end]) if reader.is_text else None for end in columns[:2]]
        as_text = reader.is_text and any(end is None for end in ends)
        if as_text or not reader.is_text:
            ends = [checked_ids(table[end], end, locate, from_text=as_text) for end in columns[:2]]
        distinct, positions = node_ids.encode(*ends)
        links = {"source": positions[: len(table)], "target": positions[len(table) :]}
        keep = links["source"] != links["target"]
        loops += len(keep) - int(np.count_nonzero(keep))
        if columns.weight is not None:
            links["weight"] = _checked_weights(
                table[columns.weight], columns.weight, locate, rules or WeightRules(), notes
            )
            zero_weights += int(np.count_nonzero(keep & (links["weight"] == 0)))
            keep &= links["weight"] > 0
        if not keep.all():
            links = {column: values[keep] for column, values in links.items()}
        batch = f"{name}-{len(batches)}"
        store.save(batch, to_table(links))
        store.save(
            f"{batch}-ids",
            to_table({"id": node_ids.integers_if_exact(distinct) if as_text else distinct}),
        )
        batches.append(batch)
    return Scanned(batches, rows, filtered, loops, zero_weights, notes)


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
    if from_text and ids.type == pa.large_string():
        if np.frombuffer(ids.buffers()[2] or b"", np.uint8).min(initial=255) <= ord(" "):
            ids = pc.ascii_trim(ids, " \t")
        empty = pc.invert(pc.binary_length(ids).cast(pa.bool_()))
        _refuse_first(empty, locate, f"the id in column {name!r} is empty (null)")
    return ids


def _checked_weights(
    column: pa.ChunkedArray, name: str, locate: Locate, rules: WeightRules, notes: set[str]
) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if not rules.optional:
        _refuse_first(column.is_null(), locate, f"the weight in column {name!r} is null (missing or NaN)")
    if column.type in (pa.string(), pa.large_string()):
        numbers = _typed_weights(column, name, locate, rules, notes)
    else:
        try:
            numbers = column.cast(pa.float64(), safe=False)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            raise InputError(
                f"{locate(0)}: column {name!r} holds {column.type}, which cannot be a weight"
            ) from None
    weights = to_numpy(numbers)
    if numbers.null_count:
        weights[to_numpy(pc.indices_nonzero(numbers.is_null()))] = 1
    if rules.signed and (weights < 0).any():
        notes.add("negative values count by their size")
        weights = np.abs(weights)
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
        raise InputError(
            f"{locate(row)}: the weight in column {name!r} is {fault}; --weight none ignores the weights"
        )
    return weights


def _typed_weights(
    texts: pa.ChunkedArray, name: str, locate: Locate, rules: WeightRules, notes: set[str]
) -> pa.ChunkedArray:
    def as_numbers(values: pa.ChunkedArray) -> pa.ChunkedArray:
        return values.cast(pa.float64())

    if rules.optional:
        texts = pc.if_else(pc.equal(texts, ""), None, texts)
    if rules.decimal != "," and not rules.semicolons:
        # The first few save a slow failure over all.
        with suppress(pa.ArrowInvalid):
            as_numbers(texts.slice(0, 100))
            return as_numbers(texts)
    texts = pc.utf8_trim_whitespace(texts)
    try:
        mark = rules.decimal or decimal_mark(texts, semicolons=rules.semicolons)
    except AmbiguousNumberError as error:
        raise InputError(
            f"{locate(error.row)}: the weight {texts[error.row].as_py()!r} in column {name!r} may have "
            "decimals or thousands; name the decimal mark with --decimal point or --decimal comma"
        ) from None
    if mark == "," and not rules.decimal:
        notes.add("decimal commas (--decimal)")
    plain = plain_numerals(texts, mark)
    try:
        return as_numbers(plain)
    except pa.ArrowInvalid:
        row = _first_failure(plain, as_numbers)
        value = texts[row].as_py()
        fault = (
            f"{value!r} in column {name!r} is not a number"
            if value
            else f"in column {name!r} is empty (null)"
        )
        advice = f" with a decimal {'comma' if mark == ',' else 'point'} (--decimal)" * bool(
            {".", ","} & set(value)
        )
        raise InputError(
            f"{locate(row)}: the weight {fault}{advice}; --weight none ignores the weights"
        ) from None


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
