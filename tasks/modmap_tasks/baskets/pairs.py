"""From scanned lines to links, in two shuffles: by basket, and then by ranges of items."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.baskets import kernels
from modmap_tasks.baskets.labels import add_votes
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.io.nodes import ids as node_ids


class Rule(NamedTuple):
    """Which pairs become links. `total` is the number of baskets, or of steps in both directions."""

    weighting: str
    min_support: int
    top_k: int
    total: int


def deal_lines(store: Store, batch: str, ids: pa.Array, parts: int, reading: str | None) -> None:
    """Store a batch again, in pieces by basket or customer, with items numbered as in `ids`."""
    lines = store.load(batch)
    order, cuts = kernels.order_by_hash(to_numpy(lines["key"]), parts)
    shuffled = {
        name: to_numpy(lines[name])[order] for name in ("key", "item", "basket") if name in lines.schema.names
    }
    shuffled["item"] = _numbers(store, batch, ids)[shuffled["item"]]
    if reading is not None:
        shuffled["time"] = to_numpy(lines[reading])[order]
    store.save(f"{batch}-dealt", to_table(shuffled), cuts.tolist())


def collect_votes(store: Store, batches: Sequence[str], label: int, ids: pa.Array) -> pa.Table:
    """The votes of some batches for one label, with items numbered as in `ids`."""
    tables = []
    for batch in batches:
        table = store.load(f"{batch}-votes-{label}")
        numbers = _numbers(store, batch, ids)[to_numpy(table["item"])].astype(np.int64)
        tables.append(table.set_column(0, "item", to_arrow(numbers)))
    return add_votes(tables)


def _numbers(store: Store, batch: str, ids: pa.Array) -> np.ndarray:
    return node_ids.find(whole(store.load(f"{batch}-ids")["id"]), ids)


def group(store: Store, batches: Sequence[str], part: int) -> tuple[np.ndarray, np.ndarray]:
    """Store one part as baskets of distinct items. Returns their sizes, and how many have each."""
    lines = pa.concat_tables([store.load(f"{batch}-dealt", part) for batch in batches])
    keys, columns = to_numpy(lines["key"]), {}
    if "time" in lines.schema.names:
        baskets, columns["step"] = _visits(keys, lines)
    else:
        baskets = _ranks(keys)
    entries = np.sort(baskets << 32 | to_numpy(lines["item"]))
    entries = entries[_starts(entries)]
    sizes = np.bincount(entries >> 32)
    store.save(f"items-{part}", to_table({"item": entries.astype(np.int32)}))
    store.save(f"baskets-{part}", to_table({"size": sizes} | columns))
    return np.unique(sizes, return_counts=True)


def _starts(*columns: np.ndarray) -> np.ndarray:
    """Whether each row differs from the one before it."""
    starts = np.arange(len(columns[0])) == 0
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def _ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place among the distinct ones. Runs are sorted whole: an order's lines form one."""
    starts = _starts(values)
    return np.unique(values[starts], return_inverse=True)[1][np.cumsum(starts) - 1]


def _visits(customers: np.ndarray, lines: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Each line's visit, numbered by customer and time; and whether a visit follows the one before."""
    customers, times = _ranks(customers), _ranks(to_numpy(lines["time"]))
    if "basket" in lines.schema.names:
        # A till can stamp the lines of one order a minute apart.
        orders = _ranks(customers << 32 | _ranks(to_numpy(lines["basket"])))
        earliest = np.full(len(orders), len(orders))
        np.minimum.at(earliest, orders, times)
        times = earliest[orders]
    visits = _ranks(customers << 32 | times)
    owners = np.empty(visits.max(initial=-1) + 1, np.int64)
    owners[visits] = customers
    return visits, (~_starts(owners)).astype(np.int8)


def _load_baskets(store: Store, part: int, largest: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A part's offsets, items and steps, as the kernels take them, without the oversized baskets."""
    baskets, items = store.load(f"baskets-{part}"), to_numpy(store.load(f"items-{part}")["item"])
    sizes = to_numpy(baskets["size"])
    steps = to_numpy(baskets["step"]) > 0 if baskets.num_columns > 1 else np.empty(0, bool)
    fits = sizes <= largest
    if not fits.all():
        if len(steps):
            steps = (steps & np.roll(fits, 1))[fits]
        items, sizes = items[np.repeat(fits, sizes)], sizes[fits]
    return np.append(0, np.cumsum(sizes)), items, steps


def tally(store: Store, parts: Sequence[int], largest: int, item_count: int) -> np.ndarray:
    """The totals of `kernels.tally` over some parts, and a last row that holds their number of steps."""
    totals = np.zeros((item_count + 1, 3), np.int64)
    for part in parts:
        offsets, items, steps = _load_baskets(store, part, largest)
        totals[:-1] += kernels.tally(offsets, items, steps, item_count)
        totals[-1] += np.count_nonzero(steps)
    return totals


def deal_records(store: Store, part: int, largest: int, bounds: np.ndarray, records: Store) -> None:
    """Store a part's baskets in `records`, as one piece for each range of items."""
    values, cuts = kernels.write_records(*_load_baskets(store, part, largest), bounds)
    records.save(f"records-{part}", to_table({"value": values}), cuts.tolist())


def count(
    records: Store,
    parts: int,
    piece: int,
    store: Store,
    index: int,
    bounds: np.ndarray,
    chances: np.ndarray,
    rule: Rule,
    room: int,
) -> np.ndarray:
    """Store the links of range `index`, in pieces by the range of their lower end; return the sizes."""
    values = to_numpy(pa.concat_tables([records.load(f"records-{p}", piece) for p in range(parts)])["value"])
    first, stop = int(bounds[index]), int(bounds[index + 1])
    offsets, positions = kernels.index_records(values, first, stop)
    keys, weights, counts = kernels.count_pairs(
        values, offsets, positions, first, chances, float(rule.total),
        kernels.WEIGHTINGS.index(rule.weighting), rule.min_support, rule.top_k, room,
    )  # fmt: skip
    order = np.argsort(keys)
    links = {"key": keys[order], "weight": weights[order], "support": counts[order]}
    cuts = np.searchsorted(links["key"], bounds << 32)
    store.save(f"links-{index}", to_table(links), cuts.tolist())
    return np.diff(cuts)


def merge_links(store: Store, sources: Sequence[int], index: int) -> np.ndarray:
    """Store, in order and once each, the links whose lower end is in range `index`; return their items."""
    links = pa.concat_tables([store.load(f"links-{source}", index) for source in sources])
    keys, firsts = np.unique(to_numpy(links["key"]), return_index=True)
    store.save(f"merged-{index}", links.take(to_arrow(firsts)))
    ends = np.sort(np.concatenate([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32))
    return ends[_starts(ends)]
