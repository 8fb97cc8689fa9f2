"""The columns of the nodes that can name a module, as terms."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.errors import InputError, warn
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.naming.labels import (
    LINE_LENGTH,
    are_people,
    flags,
    label_candidates,
    mostly_differ,
    own_words,
)
from modmap_tasks.naming.tags import tags_of
from modmap_tasks.naming.terms import Terms, values_of, words_of
from modmap_tasks.naming.text import as_text, is_text, plain

UNLINKED, SMALL_COMPONENTS = "Nodes without links", "Small components"
_LEFT_OVER = rf"^({UNLINKED}|{SMALL_COMPONENTS})( #\d+)?$"
# So many columns are tried, of which so many may be prose, and so much of each text is read.
_MOST_COLUMNS, _MOST_PROSE, _MOST_TEXT = 32, 3, 160
# The values of a column are meant to describe a node. Words only happen to, least of all beyond its label.
_OF_LABELS: dict[str, Any] = {"weight": 0.8, "least_share": 0.2}
_OF_PROSE: dict[str, Any] = {"weight": 0.6, "least_share": 0.4}
_OURS = ("node", "side", "side_id")
# A chosen column whose names fit a smaller share of the nodes was probably a mistake.
_LEAST_FITTED = 0.1


class Source(NamedTuple):
    """A share is one of the `counted` nodes. An `is_chosen` source names every module that it can."""

    terms: Terms
    counted: np.ndarray
    is_chosen: bool = False


def refuse_unknown(name_by: str | None, columns: Collection[str]) -> None:
    if name_by is not None and name_by not in columns:
        known = (
            f"they have {', '.join(columns)}" if columns else "they have none, and --nodes gives them some"
        )
        raise InputError(f"--name-by: the nodes have no column {name_by!r}; {known}")


def fitted_share(modules: pa.Table, regions: np.ndarray, sizes: np.ndarray) -> float | None:
    """Of the nodes in these rows of `modules`, those that a claim is true of. None if nothing has a name."""
    rows = modules.select(["label", "name_share"]).take(to_arrow(regions))
    if rows["label"].null_count == len(rows):
        return None
    is_left_over = flags(whole(pc.match_substring_regex(rows["label"], _LEFT_OVER)))
    sizes, shares = sizes * ~is_left_over, np.nan_to_num(to_numpy(rows["name_share"].fill_null(0)))
    return float(sizes @ shares / sizes.sum()) if sizes.any() else 1.0


def warn_of_poor_choice(name_by: str | None, fitted: float | None) -> None:
    """`fitted` is the `fitted_share` of the regions."""
    if name_by is None:
        return
    if fitted is None:
        warn(f"--name-by: the regions are no more than chance, so {name_by!r} names none of them")
    elif fitted < _LEAST_FITTED:
        warn(
            f"--name-by: names from {name_by!r} fit {fitted:.0%} of the nodes, and a region without one is "
            "named after its members; choose a column whose values recur, such as a category"
        )


def telling_columns(nodes: pa.Table, name_by: str | None, label: str = "node") -> pa.Table:
    """Those that may hold labels or explain the modules. The others need not travel."""
    always = {*_OURS, *label_candidates(nodes.column_names), name_by, label}
    others = [field.name for field in nodes.schema if field.name not in always and _may_tell(field)]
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

    if name_by is not None and not (name_by == label and mostly_differ(as_text(nodes[label]))):
        values = _values(nodes[name_by])
        terms = words_of(name_by, as_text(nodes[name_by])) if values is None else values_of(name_by, values)
        return [source(terms, is_chosen=values is not None)]
    found: list[Terms] = []
    for name in () if name_by else nodes.column_names:
        if name in (*_OURS, label) or not _may_tell(nodes.field(name)):
            continue
        if (values := _values(nodes[name])) is not None:
            found.append(values_of(name, values))
        # Where the user has chosen other labels, the usual ones stay out of the names.
        elif sum(terms.are_words for terms in found) < _MOST_PROSE and not label_candidates([name]):
            found.append(words_of(name, as_text(nodes[name]))._replace(**_OF_PROSE))
    if is_text(plain(nodes[label][:0]).type) and not are_people(texts[0]):
        labels, leads = texts
        if leads is not labels:
            found.append(
                values_of(label, pc.if_else(pc.equal(leads, labels), pa.nulls(len(leads), leads.type), leads))
            )
        found.append(words_of(label, own_words(labels, leads))._replace(**_OF_LABELS))
    return [source(terms) for terms in found if len(terms.of_nodes)]


def _may_tell(field: pa.Field) -> bool:
    """Texts and lists of them, but not the names in an earlier result that came back as a node table."""
    kind = field.type
    if pa.types.is_dictionary(kind) or pa.types.is_list(kind) or pa.types.is_large_list(kind):
        kind = kind.value_type
    return is_text(kind) and not re.fullmatch("(map_)*region_name", field.name)


def _clipped(column: pa.Array) -> pa.Array:
    return pc.utf8_slice_codeunits(as_text(column), 0, _MOST_TEXT) if is_text(column.type) else column


def _values(column: pa.ChunkedArray) -> pa.Array | None:
    """Each node's value, tags or people. None for prose, which is too long for a name or seldom the same."""
    if (tags := tags_of(column)) is not None:
        return tags
    values = plain(column)
    if is_text(values.type):
        values = as_text(values)
        if are_people(pc.list_flatten(listed := pc.split_pattern_regex(values, r" *(::|;) *"))):
            return listed
        is_long = (pc.mean(pc.utf8_length(values)).as_py() or 0) > LINE_LENGTH
        if is_long or mostly_differ(values):
            return None
    return values
