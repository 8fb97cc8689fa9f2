"""From texts and Python values to Arrow columns of one type."""

import json
import numbers
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def column_of(values: Sequence[Any]) -> pa.Array:
    """Values in the type that they share, or else as text. None is a null."""
    kinds = set(map(type, values)) - {type(None)}
    truths = {kind for kind in kinds if issubclass(kind, bool | np.bool_)}
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
        if kinds and kinds == truths:
            return pa.array(values, pa.bool_())
        if kinds and not truths and all(issubclass(kind, numbers.Integral) for kind in kinds):
            return pa.array(values, pa.int64())
        if kinds and not truths and all(issubclass(kind, numbers.Real) for kind in kinds):
            return pa.array([None if value is None else float(value) for value in values], pa.float64())
        if kinds <= {str}:
            return pa.array(values, pa.string())
        if len(kinds) == 1 and kinds.pop().__module__ in ("datetime", "decimal"):
            return pa.array(values)
    return pa.array([None if value is None else as_text(value) for value in values], pa.string())


def as_text(value: Any) -> str:
    """Lists and dicts as JSON, and anything else as Python prints it."""
    text = str(value)
    if isinstance(value, list | dict):
        with suppress(TypeError, ValueError):
            text = json.dumps(value, ensure_ascii=False, default=str)
    return text.encode(errors="backslashreplace").decode()


def numbers_if_all(texts: Any, *, decimal_commas: bool = False) -> Any:
    """A text column as numbers if all its values are, and none would lose a leading zero or a digit."""
    if texts.type not in (pa.string(), pa.large_string()):
        return texts
    if pc.any(pc.match_substring_regex(texts, r"^[-+]?(0\d|\d{19})|^\+|^[a-zA-Z]|0[xX]")).as_py():
        return texts
    values = pc.if_else(pc.equal(texts, ""), None, texts)
    if decimal_commas and not pc.any(pc.match_substring(texts, ".")).as_py():
        values = pc.replace_substring(values, ",", ".")
    for kind in (pa.int64(), pa.float64()):
        with suppress(pa.ArrowInvalid):
            return values.cast(kind) if values.null_count < len(values) else texts
    return texts


def as_declared(texts: pa.Array, kind: str) -> pa.Array:
    """A text column in the type that its GraphML or GEXF file names, if its values keep to that."""
    types = {"boolean": pa.bool_(), "float": pa.float64(), "double": pa.float64()}
    types |= dict.fromkeys(("int", "integer", "long", "short", "byte"), pa.int64())
    if kind.lower() not in types:
        return texts
    values = pc.utf8_trim_whitespace(texts)
    try:
        return pc.if_else(pc.equal(values, ""), None, values).cast(types[kind.lower()])
    except pa.ArrowInvalid:
        return numbers_if_all(texts)
