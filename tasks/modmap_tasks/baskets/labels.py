"""An item's name, or any other label, where its lines disagree: the most frequent one wins."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modmap_tasks.columns import to_arrow, to_numpy, to_table, whole


def votes(items: np.ndarray, labels: pa.Array, counts: np.ndarray | None = None) -> pa.Table:
    """How often each item has each label, without the spaces around it. Blanks have no vote."""
    encoded = labels.dictionary_encode(null_encoding="encode")
    keys = items.astype(np.int64) << 32 | to_numpy(encoded.indices)
    if counts is None:
        keys, counts = np.unique(keys, return_counts=True)
    else:
        keys, places = np.unique(keys, return_inverse=True)
        counts = np.bincount(places, counts).astype(np.int64)
    texts = pc.utf8_trim_whitespace(encoded.dictionary.cast(pa.large_string()))
    table = to_table({"item": keys >> 32, "label": texts.take(to_arrow(keys & 0xFFFFFFFF)), "count": counts})
    return table.filter(pc.binary_length(table["label"]).cast(pa.bool_()))


def add_votes(tables: Sequence[pa.Table]) -> pa.Table:
    table = pa.concat_tables(tables)
    return votes(to_numpy(table["item"]), whole(table["label"]), to_numpy(table["count"]))


def winners(table: pa.Table, item_count: int) -> tuple[pa.Array, int]:
    """Each item's label, the first by alphabet among equals; and how many items had several."""
    table = add_votes([table]).sort_by(
        [("item", "ascending"), ("count", "descending"), ("label", "ascending")]
    )
    items, firsts, rivals = np.unique(to_numpy(table["item"]), return_index=True, return_counts=True)
    rows = np.full(item_count, -1)
    rows[items] = firsts
    return whole(table["label"]).take(to_arrow(rows, valid=rows >= 0)), int(np.count_nonzero(rivals > 1))
