"""Widths and colours of links by a column."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.draw.amounts import numbers
from modmap.draw.atlas import Atlas
from modmap.draw.colouring import Colouring, colour_values
from modmap.draw.palettes import Palette
from modmap.draw.sizes import SizeKey, widths_by_amount
from modmap.metrics import link_rows
from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.naming.text import as_text, counted, plain


class LinkStyle(NamedTuple):
    """For the rows of `Atlas.links`. `widths` are multiples of the usual one, as in `width_key`.

    The entries of `colouring` count links. What was not asked for is None.
    """

    widths: np.ndarray | None
    width_key: SizeKey | None
    colouring: Colouring | None


def link_style(atlas: Atlas, width: str | None, colour: str | None, palette: Palette) -> LinkStyle | None:
    if width is None and colour is None:
        return None
    columns = _link_columns(atlas, {"--link-width": width, "--link-color": colour})
    widths, key = None, None
    if width is not None and numbers(columns[width][:0]) is None:
        raise InputError(f"--link-width: {width!r} holds {columns[width].type}, not numbers")
    if not len(atlas.links[0]):
        return None
    if width is not None:
        widths, key = widths_by_amount(width, columns[width])
    return LinkStyle(
        widths,
        key,
        None
        if colour is None
        else colour_values(colour, columns[colour], palette, is_measure=colour in ("weight", "support")),
    )


def _link_columns(atlas: Atlas, asked: dict[str, str | None]) -> dict[str, pa.Array]:
    """A value for each link. Of its rows in the input, `support` adds up, and else the heaviest counts."""
    columns = {"weight": to_arrow(atlas.links[2])}
    if not (wanted := {name: flag for flag, name in asked.items() if name not in (None, "weight")}):
        return columns
    details = atlas.result.link_details
    known = ["weight", *(() if details is None else details.column_names[3:])]
    for name, flag in wanted.items():
        if name not in known:
            raise InputError(
                f"{flag}: the links have no column {name!r}; they have {', '.join(known)}. "
                "A layout keeps others with --link-columns"
            )
    assert details is not None
    sources, targets, weights = link_rows(atlas.result, details)
    keys, drawn = _pairs(sources, targets), _pairs(*atlas.links[:2])
    order = np.lexsort((-weights, keys))
    starts, ends = (np.searchsorted(keys[order], drawn, side) for side in ("left", "right"))
    for name in filter(None, wanted):
        column = plain(details[name]).take(to_arrow(order))
        if name == "support" and pa.types.is_integer(column.type):
            sums = np.append(0, np.cumsum(to_numpy(column.fill_null(0))))
            columns[name] = to_arrow(sums[ends] - sums[starts])
            continue
        # A link that was placed later can lack a row.
        columns[name] = column.take(to_arrow(starts, valid=ends > starts))
        codes = to_numpy(as_text(column).dictionary_encode(null_encoding="encode").indices)
        changes = np.append(0, np.cumsum(np.diff(codes) != 0))
        several = ends - starts > 1
        if mixed := int(np.count_nonzero(changes[ends[several] - 1] > changes[starts[several]])):
            warn(
                f"{wanted[name]}: {name!r} differs among the rows of {counted(mixed, 'link')}; "
                "the heaviest row counts, or the first of equally heavy ones"
            )
    return columns


def _pairs(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.asarray(np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets))
