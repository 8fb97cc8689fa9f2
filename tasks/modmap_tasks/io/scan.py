"""The first pass over the user's links: check every row, and store it in a compact form."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table
from modmap_tasks.execution.store import Store
from modmap_tasks.io import ids as node_ids
from modmap_tasks.io.details import store_details
from modmap_tasks.io.filters import Condition, passing
from modmap_tasks.io.id_types import own_type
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
    distances: bool = False


class Meaning(NamedTuple):
    """What else is known of the links, and is wanted of them."""

    # What each end's ids get in front, which keeps two kinds of node apart.
    prefixes: tuple[str, str] | None = None
    # Whether 2.0 is the id 2, and whether to look for an id that both ends have.
    whole_numbers: bool = False
    two_kinds: bool = False
    # The columns to keep with each row, by the name that they get. None keeps no rows.
    details: Mapping[str, str] | None = None


class Scanned(NamedTuple):
    """The names of the stored batches, and what was counted and guessed on the way."""

    batches: list[str]
    rows: int
    filtered: int
    loops: int
    zero_weights: int
    notes: set[str]
    # The types of their own that the ids have; None stands for a plain one.
    id_types: set[pa.DataType | None]
    shares_ids: bool
    shortest: float
    # For each batch: the types that fit its kept columns, and a checksum of its kept rows.
    details: list[tuple[pa.Schema, int]]


def scan(
    reader: Reader,
    columns: LinkColumns,
    conditions: Sequence[Condition],
    store: Store,
    name: str,
    rules: WeightRules | None = None,
    meaning: Meaning | None = None,
) -> Scanned:
    """Store each batch as its distinct ids, and its links as positions among those ids."""
    needed = [column for column in columns if column is not None] + [c.column for c in conditions]
    rules, meaning = rules or WeightRules(), meaning or Meaning()
    needed += (meaning.details or {}).values()
    batches: list[str] = []
    id_types: set[pa.DataType | None] = set()
    shares_ids, shortest, details = False, np.inf, []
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

        ends, as_text = _ends(table, columns, locate, meaning, from_text=reader.is_text)
        id_types |= {None if meaning.prefixes else own_type(table[end].type) for end in columns[:2]}
        distinct, positions = node_ids.encode(*ends)
        links = {"source": positions[: len(table)], "target": positions[len(table) :]}
        if meaning.two_kinds:
            shares_ids |= bool(np.isin(links["source"], links["target"], kind="table").any())
        keep = links["source"] != links["target"]
        loops += len(keep) - int(np.count_nonzero(keep))
        if columns.weight is not None:
            links["weight"] = _checked_weights(table[columns.weight], columns.weight, locate, rules, notes)
            if rules.distances:
                shortest = min(shortest, links["weight"][keep & (links["weight"] > 0)].min(initial=np.inf))
                # No distance gives infinity, which becomes the greatest weight once that is known.
                with np.errstate(divide="ignore", over="ignore"):
                    links["weight"] = 1 / links["weight"]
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
        if meaning.details is not None:
            rows_kept = to_arrow(np.flatnonzero(keep))
            given = {name: table[column].take(rows_kept) for name, column in meaning.details.items()}
            details.append(store_details(store, batch, links, distinct, given, from_text=reader.is_text))
        batches.append(batch)
    return Scanned(
        batches, rows, filtered, loops, zero_weights, notes, id_types, shares_ids, float(shortest), details
    )


def _ends(
    table: pa.Table, columns: LinkColumns, locate: Locate, meaning: Meaning, *, from_text: bool
) -> tuple[list[pa.Array], bool]:
    """The ids of both ends, and whether they are texts that may still spell integers."""
    given = {end: table[end] for end in columns[:2]}
    if meaning.whole_numbers and from_text:
        given = {
            end: pc.replace_substring_regex(texts, r"^(-?\d+)\.0+$", r"\1") for end, texts in given.items()
        }
    ends = [node_ids.natural_numbers(texts) if from_text else None for texts in given.values()]
    as_text = from_text and any(end is None for end in ends)
    if as_text or not from_text:
        ends = [checked_ids(column, end, locate, from_text=as_text) for end, column in given.items()]
    if meaning.prefixes:
        return [prefixed(ids, prefix) for ids, prefix in zip(ends, meaning.prefixes, strict=True)], False
    return ends, as_text


def prefixed(ids: pa.Array, side: str) -> pa.Array:
    """The ids of one side of a bipartite network."""
    try:
        return pc.binary_replace_slice(ids.cast(pa.large_string()), 0, 0, f"{side} ")
    except pa.ArrowInvalid:
        raise InputError(
            f"--bipartite needs integers or text as ids, and those of {side!r} are raw bytes"
        ) from None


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
