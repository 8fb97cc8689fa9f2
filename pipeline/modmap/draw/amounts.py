"""Columns of numbers and times: their values, and how a legend prints them."""

import re

import numpy as np
import pyarrow as pa

from modmap_tasks.execution.columns import is_number, to_arrow, to_numpy
from modmap_tasks.naming.text import as_text

_YEAR_WORDS = {"year", "years", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar"}
# Whole numbers in the first range are years under any name, and in the second under a name that says so.
_YEARS, _NAMED_YEARS = (1800, 2100), (1000, 2999)
_LARGE_UNITS = ((1e6, "M"), (1e9, "B"), (1e12, "T"))


def numbers(column: pa.Array) -> np.ndarray | None:
    """Numbers and times as floats, with NaN for null; None for any other column."""
    kind = column.type
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        column = column.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    elif not is_number(kind):
        return None
    known = to_numpy(column.is_valid().cast(pa.int8()))
    return np.where(known, to_numpy(column.cast(pa.float64(), safe=False)), np.nan)


def is_years(name: str, values: np.ndarray) -> bool:
    """Whether these numbers are calendar years, which print without a comma and have no sum.

    >>> is_years("released", np.array([1994, 2015, np.nan])), is_years("firstYear", np.array([0, 1605]))
    (True, True)
    >>> is_years("units", np.array([3, 2015])), is_years("orders_per_year", np.array([3, 2015]))
    (False, False)
    """
    known = values[np.isfinite(values)]
    if not len(known) or (known % 1).any():
        return False
    if _YEARS[0] <= known.min() and known.max() <= _YEARS[1]:
        return True
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    # A 0 often stands for an unknown year.
    given = known[known != 0]
    is_named = bool(_YEAR_WORDS.intersection(words)) and len(given) > 0
    return is_named and bool(_NAMED_YEARS[0] <= given.min() and given.max() <= _NAMED_YEARS[1])


def holds_years(name: str, column: pa.Array) -> bool:
    values = numbers(column) if is_number(column.type) else None
    return values is not None and is_years(name, values)


def is_on_calendar(name: str, column: pa.Array) -> bool:
    """Whether it holds years, dates or moments, whose zero means nothing."""
    return pa.types.is_date(column.type) or pa.types.is_timestamp(column.type) or holds_years(name, column)


def printed(stops: np.ndarray, kind: pa.DataType, *, are_years: bool = False) -> list[str]:
    """Values of a column of this type, as short as still tells them apart.

    >>> printed(np.array([0.12345, 1994]), pa.float64())
    ['0.123', '1,994']
    >>> printed(np.array([-25e6, 479_001_234, 999_999_999, 1e20]), pa.float64())
    ['-25M', '479M', '1B', '1e+20']
    """
    if pa.types.is_temporal(kind):
        times = to_arrow(stops.astype(f"i{kind.byte_width}")).view(kind)
        return [text[:16] for text in as_text(times).to_pylist()]
    if are_years:
        return [f"{stop:.0f}" for stop in stops]
    for digits in range(3, 18):
        texts = [_with_digits(stop, digits) for stop in stops]
        if len(set(texts)) == len(texts):
            break
    return texts


def _with_digits(value: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    rounded = float(text := f"{value:.{digits}g}")
    for unit, letter in _LARGE_UNITS:
        if max(unit, 1e7) <= abs(rounded) < 1000 * unit:
            return f"{rounded / unit:.{digits}g}{letter}"
    return text
