"""From texts and Python values to Arrow columns of one type."""

import json
import numbers
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.io.formats.numerals import numbers_if_all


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
            # Through JSON twice, which turns NaN into null.
            plain = json.loads(json.dumps(value, default=str), parse_constant=lambda _: None)
            text = json.dumps(plain, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()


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
