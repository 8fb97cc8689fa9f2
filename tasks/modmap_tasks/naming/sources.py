"""The columns of the nodes that can name a module, as terms."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_table
from modmap_tasks.naming.labels import flags, label_candidates, mostly_differ, without_leads
from modmap_tasks.naming.terms import Terms, values_of, words_of
from modmap_tasks.naming.text import as_text, is_text, plain

# So many columns are tried, of which so many may be prose, and so much of each text is read.
_MOST_COLUMNS, _MOST_PROSE, _MOST_TEXT = 32, 3, 160
_OURS = ("node", "side", "side_id")


class Source(NamedTuple):
    """A share is one of the `counted` nodes. An `is_chosen` source names every module that it can."""

    terms: Terms
    counted: np.ndarray
    is_chosen: bool = False


def telling_columns(nodes: pa.Table, name_by: str | None, ours: Collection[str] = ()) -> pa.Table:
    """Those that may hold labels or explain the modules. The others need not travel."""
    always = {*_OURS, *label_candidates(nodes.column_names), name_by}
    others = [field.name for field in nodes.schema if field.name not in {*always, *ours} and _tells(field.type)]
    wanted = always | set(others[: _MOST_COLUMNS if name_by is None else 0])
    return to_table({name: _clipped(plain(nodes[name])) for name in nodes.column_names if name in wanted})


def sources_of(
    nodes: pa.Table,
    label: str,
    texts: tuple[pa.Array, pa.Array],
    sides: np.ndarray,
    has_titles: np.ndarray,
    name_by: str | None,
) -> list[Source]:
    """`texts` are the nodes' labels and their leads. `has_titles` has an entry for each of the `sides`."""

    def source(terms: Terms, *, is_chosen: bool = False) -> Source:
        has_terms = np.bincount(sides, np.diff(terms.offsets), len(has_titles)) > 0
        return Source(terms, (has_terms & (has_titles | is_chosen))[sides], is_chosen)

    if name_by is not None and name_by != label:
        column = plain(nodes[name_by])
        if _is_prose(column):
            return [source(words_of(name_by, as_text(column)))]
        return [source(values_of(name_by, _tags(column)), is_chosen=True)]
    found: list[Terms] = []
    for name in () if name_by else nodes.column_names:
        if name in (*_OURS, label) or not _tells(nodes[name].type):
            continue
        if not _is_prose(column := plain(nodes[name])):
            found.append(values_of(name, _tags(column)))
        # Where the user has chosen other labels, the usual ones stay out of the names.
        elif sum(terms.are_words for terms in found) < _MOST_PROSE and not label_candidates([name]):
            found.append(words_of(name, as_text(column)))
    if is_text(nodes[label].type):
        labels, leads = texts
        if leads is not labels:
            found.append(values_of(label, pc.if_else(pc.equal(leads, labels), pa.nulls(len(leads), leads.type), leads)))
        found.append(words_of(label, labels if leads is labels else without_leads(labels)))
    return [source(terms) for terms in found if len(terms.of_nodes)]


def _tells(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind) or pa.types.is_list(kind) or pa.types.is_large_list(kind):
        kind = kind.value_type
    return is_text(kind)


def _clipped(column: pa.Array) -> pa.Array:
    return pc.utf8_slice_codeunits(as_text(column), 0, _MOST_TEXT) if is_text(column.type) else column


def _is_prose(column: pa.Array) -> bool:
    return is_text(column.type) and _tags(column) is column and mostly_differ(as_text(column))


def _tags(column: pa.Array) -> pa.Array:
    if is_text(column.type) and flags(pc.match_substring(column, "|")).mean() > 0.1:
        return pc.split_pattern(column, "|")
    return column
