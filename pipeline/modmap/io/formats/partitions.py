"""The keys of Hive partitions, such as `day=2026-03-01/`, as columns with types.

pyarrow.dataset infers only int32 or text for a key. It compares times and long ids as text, and
reads 007 as 7.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.io.formats.days import warn_of_cut_days
from modmap_tasks.errors import InputError
from modmap_tasks.execution.columns import to_table
from modmap_tasks.io.formats.filters import Condition, spelt_numbers, spelt_times

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def partition_of(path: str) -> dict[str, str | None]:
    pairs = [name.split("=", 1) for name in path.split("/")[:-1] if "=" in name]
    return {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}


def typed_partitions(
    paths: Sequence[str], conditions: Sequence[Condition]
) -> list[dict[str, pa.Scalar] | None]:
    """Each file's keys, in the type that fits all files; None for a file that fails a condition on them."""
    partitions = [partition_of(path) for path in paths]
    columns, passes = {}, np.ones(len(paths), bool)
    for key in dict.fromkeys(key for partition in partitions for key in partition):
        texts = pa.array([partition.get(key) for partition in partitions], pa.string())
        typed = _typed(texts)
        # As an id, 007 must stay as it is written, although it compares as a number.
        is_lossy = pc.any(
            pc.match_substring_regex(texts, r"^[-+]?0\d|^\+")
        ).as_py() and not pa.types.is_temporal(typed.type)
        columns[key] = texts if is_lossy else typed
        lacking = np.array([key not in partition for partition in partitions])
        for condition in conditions:
            if condition.column.lower() == key.lower():
                passes &= _passing(_fitting(condition, typed), typed) | lacking
    warn_of_cut_days(conditions, to_table(columns))
    return [
        {key: columns[key][row] for key in partition} if passes[row] else None
        for row, partition in enumerate(partitions)
    ]


def meets(partition: Mapping[str, pa.Scalar], conditions: Sequence[Condition]) -> bool:
    """For the partitions of a table format, whose types are declared."""
    values = {key.lower(): pa.repeat(value, 1) for key, value in partition.items()}
    return all(_passing(c, values[c.column.lower()])[0] for c in conditions if c.column.lower() in values)


def _passing(condition: Condition, values: pa.Array) -> np.ndarray:
    return np.array([bool(passes) for passes in condition.mask(values, from_text=False).to_pylist()])


def _fitting(condition: Condition, values: pa.Array) -> Condition:
    """Without the listed values that do not fit the key's type, which only today's folders have decided."""
    fitting = []
    for value in condition.values:
        with suppress(InputError):
            condition.typed(value, values.type)
            fitting.append(value)
    return replace(condition, values=tuple(fitting)) if fitting else condition


def _typed(texts: pa.Array) -> pa.Array:
    if texts.null_count == len(texts):
        return texts
    if pc.all(pc.is_in(pc.utf8_lower(texts.drop_null()), pa.array(["true", "false"]))).as_py():
        return texts.cast(pa.bool_())
    for typed in (spelt_numbers(texts), spelt_times(texts)):
        # Not if two folders would become one.
        if typed is not None and len(typed.unique()) == len(texts.unique()):
            return typed
    return texts
