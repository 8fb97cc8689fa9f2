"""Row filters, applied to partitions, to Parquet statistics and to rows."""

import datetime
import decimal
import operator
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_arrow, to_numpy, whole
from modmap_tasks.io.nodes.id_types import is_uuid, uuids_as_text

IS_NULL, IS_NOT_NULL = "is null", "is not null"
HAS, HAS_NOT = "has", "not has"
# Between the tags in a text.
SEPARATOR = "|"
_OPERATORS: dict[str, tuple[Callable[[Any, Any], bool], str]] = {
    "=": (operator.eq, "equal"),
    "!=": (operator.ne, "not_equal"),
    "<": (operator.lt, "less"),
    "<=": (operator.le, "less_equal"),
    ">": (operator.gt, "greater"),
    ">=": (operator.ge, "greater_equal"),
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_WHOLE = pa.decimal128(38, 0)

Column: TypeAlias = pa.Array | pa.ChunkedArray


@dataclass(frozen=True)
class Condition:
    """`column <operator> value`: for all `values` with `!=` and `not has`, and else for any.

    They are as the user typed them.
    """

    column: str
    operator: str
    values: tuple[str, ...]

    def may_hold_between(self, low: Any, high: Any, kind: pa.DataType) -> bool:
        """False only if no value of type `kind` from `low` to `high` can pass."""
        if self.operator in ("!=", IS_NULL, IS_NOT_NULL, HAS, HAS_NOT) or not (
            pa.types.is_temporal(kind) or pa.types.is_integer(kind)
        ):
            return True
        compare = _OPERATORS[self.operator][0]
        try:
            values = [self.typed(value, kind).as_py() for value in self.values]
            return any(
                low <= value <= high or compare(low, value) or compare(high, value) for value in values
            )
        except TypeError:
            return True

    def mask(self, column: Column, *, from_text: bool) -> Column:
        """Which values pass; null where a value is. Those `from_text` have no type but what they spell."""
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        is_text = column.type in (pa.string(), pa.large_string())
        if self.operator in (IS_NULL, IS_NOT_NULL):
            missing = (_without_blanks(column) if from_text and is_text else column).is_null(nan_is_null=True)
            return missing if self.operator == IS_NULL else pc.invert(missing)
        if column.null_count == len(column):
            return pa.nulls(len(column), pa.bool_())
        if self.operator in (HAS, HAS_NOT):
            return self._by_tags(whole(_without_blanks(column) if from_text and is_text else column))
        if is_list(column.type):
            raise InputError(
                f"--where: column {self.column!r} holds lists; write {self.column} has {self.values[0]}"
            )
        values = self.values
        if is_uuid(column.type):
            column, values = uuids_as_text(column), tuple(map(str.lower, values))
        elif is_text and self.operator not in ("=", "!="):
            column = self._in_order(column, from_text)
        compare = getattr(pc, _OPERATORS[self.operator][1])
        masks = []
        for scalar in (self.typed(value, column.type) for value in values):
            # Arrow would compare a large integer with a fraction, or with one of the other sign, inexactly.
            exact = pa.types.is_integer(column.type) and scalar.type != column.type
            masks.append(compare(column.cast(pa.decimal128(20, 0)) if exact else column, scalar))
        return reduce(pc.and_ if self.operator == "!=" else pc.or_, masks)

    def typed(self, value: str, kind: pa.DataType) -> pa.Scalar:
        """A value in the column's type, or in a finer one if that would round it."""
        try:
            if pa.types.is_timestamp(kind) or (pa.types.is_date(kind) and not _DATE.fullmatch(value)):
                moment, zone = datetime.datetime.fromisoformat(value), getattr(kind, "tz", None)
                if zone and moment.tzinfo is None:
                    return pc.assume_timezone(pa.scalar(moment, pa.timestamp("us")), zone)
                return pa.scalar(moment, pa.timestamp("us", zone))
            if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
                with suppress(pa.ArrowInvalid):
                    return pa.scalar(value).cast(kind)
                return pa.scalar(decimal.Decimal(format(decimal.Decimal(value), "f")))
            return pa.scalar(value).cast(kind)
        except (ValueError, TypeError, ArithmeticError, pa.ArrowNotImplementedError):
            raise self._misfit(value, str(kind)) from None

    def _by_tags(self, column: pa.Array) -> pa.Array:
        if not (is_list(column.type) or column.type in (pa.string(), pa.large_string())):
            raise InputError(
                f"--where: `has` is for lists and for tags such as a|b, and column {self.column!r} holds "
                f"{column.type}"
            )
        tags, rows = tags_and_rows(column)
        found = np.zeros(len(column), np.int8)
        fits = replace(self, operator="=").mask(tags, from_text=False)
        found[rows[to_numpy(pc.indices_nonzero(fits))]] = 1
        passes = pc.equal(to_arrow(found), int(self.operator == HAS))
        return pc.if_else(column.is_valid(), passes, None)

    def _in_order(self, texts: Column, from_text: bool) -> Column:
        """Texts as the numbers or times that they spell, since those do not sort as text."""
        (value,), filled = self.values, _without_blanks(texts)
        if _DATE.match(value):
            if (times := spelt_times(filled)) is None:
                raise InputError(
                    f"--where: column {self.column!r} does not hold dates in the form 2026-01-31"
                )
            return times
        if from_text and _NUMBER.fullmatch(value):
            if (numbers := spelt_numbers(filled)) is None:
                raise InputError(f"--where: column {self.column!r} does not hold numbers")
            return numbers
        first = filled.drop_null()[:100]
        if len(first) and from_text and spelt_numbers(first) is not None:
            raise self._misfit(value, "numbers")
        # The start of a date, such as 2026-03, does sort among dates.
        if len(first) and not re.fullmatch(r"\d{4}(-\d\d)?", value) and spelt_times(first) is not None:
            raise self._misfit(value, "dates")
        return texts

    def _misfit(self, value: str, kind: str) -> InputError:
        return InputError(f"--where: {value!r} does not fit column {self.column!r}, which holds {kind}")


def is_list(kind: pa.DataType) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def tags_and_rows(column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The items of lists, or the trimmed pieces of texts, each with its row. Blank ones are left out."""
    lists = column if is_list(column.type) else pc.split_pattern(column, SEPARATOR)
    tags = lists.flatten()
    rows = np.repeat(np.arange(len(lists)), to_numpy(pc.list_value_length(lists).fill_null(0)))
    if lists is not column:
        tags = _without_blanks(pc.utf8_trim_whitespace(tags))
    return tags.drop_null(), rows[to_numpy(pc.indices_nonzero(tags.is_valid()))]


def spelt_numbers(texts: Column) -> Column | None:
    """Whole numbers stay exact, however long they are."""
    is_whole = pc.all(pc.match_substring_regex(texts, r"^-?\d+$"), min_count=0).as_py()
    for kind in (pa.int64(), _WHOLE) if is_whole else (pa.float64(),):
        with suppress(pa.ArrowInvalid):
            numbers = texts.cast(kind)
            return numbers if is_whole or pc.any(pc.is_finite(numbers)).as_py() else None
    return None


def spelt_times(texts: Column) -> Column | None:
    for kind in (
        pa.date32(),
        pa.timestamp("us"),
        pa.timestamp("us", "UTC"),
        pa.timestamp("ns"),
        pa.timestamp("ns", "UTC"),
    ):
        # A cast that fails is slow, so the first values are tried alone.
        with suppress(pa.ArrowInvalid):
            texts[:100].cast(kind)
            return texts.cast(kind)
    return None


def _without_blanks(texts: Column) -> Column:
    return pc.if_else(pc.equal(texts, ""), None, texts)


def passing(table: pa.Table, conditions: Sequence[Condition], *, from_text: bool) -> pa.Array:
    """The positions of the rows that meet every condition."""
    masks = [condition.mask(table[condition.column], from_text=from_text) for condition in conditions]
    passes = reduce(pc.and_, masks)
    return pc.indices_nonzero(passes.combine_chunks() if isinstance(passes, pa.ChunkedArray) else passes)
