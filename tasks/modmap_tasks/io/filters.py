"""Row filters, applied to Hive partitions, to Parquet statistics and to rows."""

import datetime
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError

_OPERATORS: dict[str, tuple[Callable[[Any, Any], bool], str]] = {
    "=": (operator.eq, "equal"),
    "!=": (operator.ne, "not_equal"),
    "<": (operator.lt, "less"),
    "<=": (operator.le, "less_equal"),
    ">": (operator.gt, "greater"),
    ">=": (operator.ge, "greater_equal"),
}


@dataclass(frozen=True)
class Condition:
    """`column <operator> value`, for at least one of `values`, which are as the user typed them."""

    column: str
    operator: str
    values: tuple[str, ...]

    def holds_for(self, text: str | None) -> bool:
        """Test a Hive partition's value: as a number where both sides are numbers."""
        compare = _OPERATORS[self.operator][0]
        return text is not None and any(
            compare(float(text), float(value))
            if _is_number(text) and _is_number(value)
            else compare(text, value)
            for value in self.values
        )

    def may_hold_between(self, low: Any, high: Any, kind: pa.DataType) -> bool:
        """False only if no value of type `kind` from `low` to `high` can pass."""
        if self.operator == "!=" or not (pa.types.is_temporal(kind) or pa.types.is_integer(kind)):
            return True
        compare = _OPERATORS[self.operator][0]
        try:
            values = [self._typed(value, kind).as_py() for value in self.values]
            return any(
                low <= value <= high or compare(low, value) or compare(high, value) for value in values
            )
        except TypeError:
            return True

    def mask(self, column: pa.ChunkedArray, *, from_text: bool) -> pa.ChunkedArray:
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_null(column.type):
            return column.cast(pa.bool_())
        if from_text and self.operator not in ("=", "!=") and all(map(_is_number, self.values)):
            try:
                column = pc.if_else(pc.equal(column, ""), None, column).cast(pa.float64())
            except pa.ArrowInvalid as error:
                raise InputError(f"--where: column {self.column!r} does not hold numbers: {error}") from None
        compare = getattr(pc, _OPERATORS[self.operator][1])
        return reduce(pc.or_, [compare(column, self._typed(value, column.type)) for value in self.values])

    def _typed(self, value: str, kind: pa.DataType) -> pa.Scalar:
        try:
            if pa.types.is_timestamp(kind):
                moment = datetime.datetime.fromisoformat(value)
                if kind.tz and moment.tzinfo is None:
                    return pc.assume_timezone(pa.scalar(moment, pa.timestamp(kind.unit)), kind.tz)
                return pa.scalar(moment, kind)
            if pa.types.is_integer(kind):
                return pa.scalar(int(value) if value.lstrip("+-").isdigit() else float(value))
            return pa.scalar(value).cast(kind)
        except (ValueError, OverflowError, pa.ArrowNotImplementedError):
            raise InputError(
                f"--where: {value!r} does not fit column {self.column!r}, which holds {kind}"
            ) from None


def passing(table: pa.Table, conditions: Sequence[Condition], *, from_text: bool) -> pa.Array:
    """The positions of the rows that meet every condition."""
    masks = [condition.mask(table[condition.column], from_text=from_text) for condition in conditions]
    return pc.indices_nonzero(reduce(pc.and_, masks).combine_chunks())


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
