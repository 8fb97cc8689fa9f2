"""Columns that give each row several tags: lists, and texts such as `Comedy|Drama`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.execution.columns import to_arrow, to_numpy
from modmap_tasks.io.formats.filters import SEPARATOR, is_list, tags_and_rows
from modmap_tasks.naming.text import as_text, is_text, plain

_SAMPLE = 20_000
# Of the distinct texts, this share has a bar. Of their pieces, this share is short and comes again.
_WITH_BAR, _RECURRING, _LONGEST = 0.05, 0.6, 40


def holds_tags(column: pa.Array | pa.ChunkedArray) -> bool:
    """Tags come again in other company. In a title with a bar, the first piece or the last does not.

    >>> holds_tags(pa.array(["Comedy|Drama", "Drama", "Comedy|Crime", "Crime|Drama"]))
    True
    >>> holds_tags(pa.array(["Kettle | Acme", "Teapot | Acme", "Mug | Acme"]))
    False
    """
    if is_list(column.type):
        return not pa.types.is_nested(column.type.value_type)
    if not is_text(plain(column[:0]).type):
        return False
    texts = as_text(column)
    texts = texts.take(to_arrow(np.arange(0, len(texts), len(texts) // _SAMPLE + 1))).drop_null().unique()
    has_bar = to_numpy(pc.match_substring(texts, SEPARATOR).cast(pa.int8())) > 0
    tags, rows = tags_and_rows(texts)
    if not has_bar[rows].any() or has_bar.mean() < _WITH_BAR:
        return False
    codes = to_numpy(tags.dictionary_encode().indices)
    fits = ((np.bincount(codes)[codes] > 1) & (to_numpy(pc.utf8_length(tags)) <= _LONGEST))[has_bar[rows]]
    rows = rows[has_bar[rows]]
    first, last = np.diff(rows, prepend=-1) > 0, np.diff(rows, append=len(texts)) > 0
    return bool(min(fits.mean(), fits[first].mean(), fits[last].mean()) >= _RECURRING)


def tags_of(column: pa.Array | pa.ChunkedArray) -> pa.LargeListArray | None:
    """Each row's tags as text, or None if the column holds no tags. A null has none.

    >>> tags_of(pa.array(["a | b", None, "b|", "a"])).to_pylist()
    [['a', 'b'], [], ['b'], ['a']]
    """
    if not holds_tags(column):
        return None
    tags, rows = tags_and_rows(plain(column) if is_list(column.type) else as_text(column))
    starts = np.searchsorted(rows, np.arange(len(column) + 1)).astype(np.int64)
    return pa.LargeListArray.from_arrays(to_arrow(starts), as_text(tags))
