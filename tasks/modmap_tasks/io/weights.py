"""Checking a column of weights, and reading it as it was typed."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_numpy
from modmap_tasks.io.formats.numerals import AmbiguousNumberError, decimal_mark, plain_numerals
from modmap_tasks.io.nodes.id_checks import Locate, first_failure, refuse_first


class WeightRules(NamedTuple):
    """How weights are written. `optional` ones count as 1 where missing; `signed` ones by their size."""

    decimal: str | None = None
    semicolons: bool = False
    optional: bool = False
    signed: bool = False
    distances: bool = False


def checked_weights(
    column: pa.ChunkedArray, name: str, locate: Locate, rules: WeightRules, notes: set[str]
) -> np.ndarray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if not rules.optional:
        refuse_first(column.is_null(), locate, f"the weight in column {name!r} is null (missing or NaN)")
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
        row = first_failure(plain, as_numbers)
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
