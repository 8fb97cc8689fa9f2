"""Sizes of nodes and widths of links by their values, and the keys that explain them.

viewer/sizes.js has the same rules for nodes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.draw.amounts import is_on_calendar, is_years, numbers, printed
from modmap_tasks.naming.text import one_line

# In usual radii: the smallest disc, the range of the largest, and what the top tenth must reach.
_SMALLEST, _LARGEST, _TOP_TENTH = 0.4, (2.5, 6.0), 0.8
_BY_DEGREE, _DEGREE_POWER = (0.7, 3.0), 0.3
_SHRUNK = (1.4, 0.42)
# In usual widths.
_THINNEST, _WIDEST = 0.5, 8.0
# With this share of negative values, zero is no natural start.
_MANY_NEGATIVE = 0.1


class SizeKey(NamedTuple):
    """`samples` are values as text, each with its size, largest first."""

    title: str
    samples: list[tuple[str, float]]


class Sizes(NamedTuple):
    """Without a `key`, all are alike."""

    sizes: np.ndarray
    key: SizeKey | None


def sizes_by_degree(degree: np.ndarray) -> Sizes:
    """Radii that grow slowly, and more slowly still where the largest hub would be too large."""
    usual, most = float(np.median(degree)) + 1, float(degree.max()) + 1
    power = (
        min(_DEGREE_POWER, np.log(_BY_DEGREE[1]) / np.log(most / usual)) if most > usual else _DEGREE_POWER
    )

    def size_of(links: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(((links + 1) / usual) ** power, _BY_DEGREE[0]))

    return Sizes(size_of(degree), _key("Links of a node", degree.astype(float), pa.int64(), size_of))


def sizes_by_amount(name: str, column: pa.Array) -> Sizes:
    """Radii for areas in proportion to the values. The fewer are large, the larger those can be."""
    values, start, span = _measured(name, column)
    shares = _shares(values, start, span)
    largest = float(np.clip(max(shares.mean(), 1e-9) ** -0.5, *_LARGEST))
    power = _power(shares, 0.5, _TOP_TENTH / largest)

    def size_of(some: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(largest * _shares(some, start, span) ** power, _SMALLEST))

    return Sizes(size_of(values), _key(name, values, column.type, size_of, is_squeezed=power < 0.5))


def shrunk_sizes(name: str, column: pa.Array) -> Sizes:
    """Radii that fall evenly from the lowest value to the highest."""
    values = _measured(name, column)[0]
    known = values[np.isfinite(values)]
    start, span = (known.min(), np.ptp(known) or 1.0) if len(known) else (0.0, 1.0)

    def size_of(some: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(_shares(some, start, span), (0, 1), _SHRUNK))

    return Sizes(size_of(values), _key(name, values, column.type, size_of))


def widths_by_amount(name: str, column: pa.Array) -> Sizes:
    """Widths in proportion to the values."""
    values, start, span = _measured(name, column)
    shares = _shares(values, start, span)
    widest = float(np.clip(1 / max(shares.mean(), 1e-9), _WIDEST / 2, _WIDEST))
    power = _power(shares, 1, 2 * _THINNEST / widest)

    def width_of(some: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(widest * _shares(some, start, span) ** power, _THINNEST))

    return Sizes(width_of(values), _key(name, values, column.type, width_of, is_squeezed=power < 1))


def _measured(name: str, column: pa.Array) -> tuple[np.ndarray, float, float]:
    """The values, the one from which sizes are measured, and the distance from there to the largest."""
    values = numbers(column)
    assert values is not None
    if not len(known := values[np.isfinite(values)]):
        return values, 0.0, 1.0
    is_shifted = is_on_calendar(name, column) or (known < 0).mean() >= _MANY_NEGATIVE
    start = float(known.min()) if is_shifted else 0.0
    return values, start, float(known.max()) - start or 1.0


def _shares(values: np.ndarray, start: float, span: float) -> np.ndarray:
    return np.asarray(np.nan_to_num((values - start) / span).clip(0, 1))


def _power(shares: np.ndarray, usual: float, wanted: float) -> float:
    """The `usual` one, or so much less that an outlier leaves the top tenth the `wanted` part of its size."""
    positive = shares[shares > 0]
    if len(positive) < 2:
        return usual
    place = int(0.9 * (len(positive) - 1))
    high = float(np.partition(positive, place)[place])
    return usual if high**usual >= wanted else float(np.log(wanted) / np.log(high))


def _key(
    name: str,
    values: np.ndarray,
    kind: pa.DataType,
    size_of: Callable[[np.ndarray], np.ndarray],
    *,
    is_squeezed: bool = False,
) -> SizeKey | None:
    """The two ends of the scale, and a round value whose size lies between theirs."""
    distinct = np.unique(values[np.isfinite(values)])
    sizes = size_of(distinct)
    if not len(sizes) or sizes[0] == sizes[-1]:
        return None
    # Of the values that share the least size, the highest stands for all.
    first = int(np.count_nonzero(sizes == sizes[0])) - 1
    low, high = distinct[first], distinct[-1]
    middle = distinct[np.abs(sizes - (sizes[0] + sizes[-1]) / 2).argmin()]
    are_years = is_years(name, distinct)
    is_plain = not (pa.types.is_temporal(kind) or are_years)
    if is_plain:
        low, middle = max(_rounded(low), distinct[0]), _rounded(middle)
    stops = np.array([high, middle, low] if low < middle < high else [high, low])
    texts = printed(stops, kind, are_years=are_years)
    if distinct[0] < low:
        texts[-1] += " or less" if is_plain else " or earlier"
    samples = sorted(zip(texts, size_of(stops).tolist(), strict=True), key=lambda sample: -sample[1])
    return SizeKey(one_line(name, 40) + " (not in proportion)" * is_squeezed, samples)


def _rounded(value: float) -> float:
    """Down to one digit.

    >>> _rounded(27_870), _rounded(0.056), _rounded(-12)
    (20000.0, 0.05, -20.0)
    """
    unit = 10.0 ** np.floor(np.log10(abs(value) or 1))
    return float(f"{np.floor(value / unit + 1e-9) * unit:.3g}")
