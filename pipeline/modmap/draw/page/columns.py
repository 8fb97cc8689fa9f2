"""Columns of nodes and links in the form that viewer/columns.js expects."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap.draw.amounts import holds_years, numbers
from modmap.draw.page.summaries import summary_of
from modmap.draw.tiers import Tier
from modmap_tasks.execution.columns import is_number, to_arrow, to_numpy
from modmap_tasks.io.formats.filters import SEPARATOR, is_list
from modmap_tasks.naming.tags import holds_tags, tags_of
from modmap_tasks.naming.text import as_text

_SAMPLE, _TALLIED = 2001, 2000
_MILLISECONDS = {"s": 1e3, "ms": 1, "us": 1e-3, "ns": 1e-6}
# The measures with fewer digits take a small part of the room, and tell a reader as much.
_DECIMALS, _DIGITS = {"participation": 2, "fit": 2}, {"pagerank": 3, "strength": 4}


def traits_of(name: str, column: pa.Array, role: str | None = None) -> dict[str, Any]:
    """What kind of column it is. Give all of it, so that every part of a large map has the same answer."""
    kind, has_tags = column.type, role is None and holds_tags(column)
    summary = "mean" if _is_time(kind) else None
    if is_number(kind) and name != "node" and role != "region":
        values = numbers(column)
        assert values is not None
        summary = "mean" if role else summary_of(name, values)
    return {
        "name": name,
        "role": role,
        "isNumber": is_number(kind),
        "isTime": _is_time(kind),
        "isDate": pa.types.is_date(kind),
        "zone": kind.tz if pa.types.is_timestamp(kind) else None,
        "isYear": role is None and holds_years(name, column),
        "summary": summary,
        "isList": has_tags and is_list(kind),
        "separator": SEPARATOR if has_tags and not is_list(kind) else None,
    }


def encoded(column: pa.Array) -> dict[str, Any]:
    distinct = as_text(column).fill_null("").dictionary_encode()
    codes = to_numpy(distinct.indices)
    is_new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return {"texts": distinct.dictionary, "repeats": np.where(is_new, 0, codes + 1)}


def shortened(column: pa.Array, role: str | None) -> pa.Array:
    """One of the map's measures with only the digits that a page shows. Other columns stay as they are.

    >>> shortened(pa.array([0.00123456, 0, None]), "pagerank").to_pylist()
    [0.00123, 0.0, None]
    """
    if role not in (*_DECIMALS, *_DIGITS) or (values := numbers(column)) is None:
        return column
    if role in _DECIMALS:
        short = values.round(_DECIMALS[role])
    else:
        powers = _DIGITS[role] - 1 - np.floor(np.log10(np.where(values > 0, values, 1)))
        scale = 10.0 ** powers.clip(0, 22)
        short = np.where(powers > 22, values, np.rint(values * scale) / scale)
    return to_arrow(short, valid=~np.isnan(values))


def of_whole_map(column: pa.Array, regions: Tier) -> dict[str, Any]:
    """For a page that holds only some nodes: sums by region and an even sample, or the commonest texts."""
    if is_number(column.type) or _is_time(column.type):
        values = _as_in_page(column)
        known, count = np.isfinite(values), len(regions.sizes)
        groups, values = regions.groups[known], values[known]
        places = np.linspace(0, len(values) - 1, min(_SAMPLE, len(values))).round().astype(int)
        return {
            "sums": np.nan_to_num(np.bincount(groups, values, count)).tolist(),
            "counts": np.bincount(groups, minlength=count),
            "sample": np.sort(values)[places].tolist(),
        }
    tags = tags_of(column)
    counted = pc.value_counts(as_text(column).fill_null("") if tags is None else tags.values)
    common = counted.take(to_arrow(np.argsort(-to_numpy(counted.field("counts")))[:_TALLIED]))
    tally = [[row["values"], row["counts"]] for row in common.to_pylist()]
    if tags is not None:
        tally.append(["", int((np.diff(to_numpy(tags.offsets)) == 0).sum())])
    return {"tally": tally}


def _is_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def _as_in_page(column: pa.Array) -> np.ndarray:
    """Times in milliseconds."""
    values, kind = numbers(column), column.type
    assert values is not None
    if pa.types.is_timestamp(kind):
        return values * _MILLISECONDS[kind.unit]
    return values * 86_400_000 if pa.types.is_date32(kind) else values
