"""From scanned lines to links, in two shuffles: by basket, and then by ranges of items."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap_tasks.baskets import choosing, kernels
from modmap_tasks.baskets.chance import Test, size_classes
from modmap_tasks.baskets.labels import add_votes
from modmap_tasks.execution.columns import to_arrow, to_numpy, to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.io.nodes import ids as node_ids

_LINK = ("key", "weight", "support")


class Rule(NamedTuple):
    """Which pairs become links. `total` is the number of baskets, or of steps in both directions."""

    weighting: str
    min_support: int
    top_k: int
    total: int


def deal_lines(
    store: Store, batch: str, ids: pa.Array, parts: int, columns: Mapping[str, str], groups: np.ndarray | None
) -> None:
    """Store a batch again, in pieces by basket or customer, with items numbered as in `ids`.

    `columns` names the stored column for the `key`, and for a `basket` and `time` beside it. With `groups`,
    each item becomes its group, and one without is dropped.
    """
    stored, numbers = store.load(batch), _numbers(store, batch, ids)
    lines = {name: to_numpy(stored[own]) for name, own in columns.items()}
    lines["item"] = (numbers if groups is None else groups[numbers])[to_numpy(stored["item"])]
    if groups is not None:
        lines = {name: values[lines["item"] >= 0] for name, values in lines.items()}
    order, cuts = kernels.order_by_hash(lines["key"], parts)
    store.save(
        f"{batch}-dealt", to_table({name: values[order] for name, values in lines.items()}), cuts.tolist()
    )


def count_lines(store: Store, batches: Sequence[str], ids: pa.Array) -> np.ndarray:
    """The lines of each of the `ids` in some batches."""
    lines = np.zeros(len(ids), np.int64)
    for batch in batches:
        lines[_numbers(store, batch, ids)] += to_numpy(store.load(f"{batch}-ids")["lines"])
    return lines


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
    # A customer's visits stay in one half, since the key is then the customer's.
    owners = np.empty(len(sizes), np.int64)
    owners[baskets] = keys
    columns["half"] = kernels.halves_by_hash(owners)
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


def _load_baskets(
    store: Store, part: int, largest: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A part's offsets, items, steps and halves, as the kernels take them, without the oversized baskets."""
    baskets, items = store.load(f"baskets-{part}"), to_numpy(store.load(f"items-{part}")["item"])
    sizes = to_numpy(baskets["size"])
    steps = to_numpy(baskets["step"]) > 0 if "step" in baskets.schema.names else np.empty(0, bool)
    fits = sizes <= largest
    if not fits.all():
        if len(steps):
            steps = (steps & np.roll(fits, 1))[fits]
        items, sizes = items[np.repeat(fits, sizes)], sizes[fits]
    return np.append(0, np.cumsum(sizes)), items, steps, to_numpy(baskets["half"])[fits]


def tally(store: Store, parts: Sequence[int], largest: int, item_count: int) -> np.ndarray:
    """The totals of `kernels.tally` over some parts, and a last row that holds their number of steps."""
    totals = np.zeros((item_count + 1, 4), np.int64)
    for part in parts:
        offsets, items, steps, halves = _load_baskets(store, part, largest)
        totals[:-1] += kernels.tally(offsets, items, steps, halves, item_count)
        totals[-1] += np.count_nonzero(steps)
    return totals


def tally_classes(
    store: Store, parts: Sequence[int], largest: int, item_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """By half and class of size: each item's baskets; and all baskets, their lines and ordered pairs."""
    count = max(int(size_classes(np.array(min(largest, item_count)))) + 1, 1)
    profiles, classes = np.zeros((item_count, 2, count), np.uint32), np.zeros((2, 3, count), np.int64)
    for part in parts:
        offsets, items, _, halves = _load_baskets(store, part, largest)
        sizes = np.diff(offsets)
        items, halves, sizes = items[np.repeat(sizes > 1, sizes)], halves[sizes > 1], sizes[sizes > 1]
        own = size_classes(sizes)
        np.add.at(profiles, (items, np.repeat(halves, sizes), np.repeat(own, sizes)), np.uint32(1))
        for row, values in enumerate((np.ones_like(sizes), sizes, sizes * (sizes - 1))):
            np.add.at(classes[:, row], (halves, own), values)
    return profiles, classes


def add_tallies(tallies: Sequence[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    return tuple(sum(some[1:], some[0]) for some in zip(*tallies, strict=True))


def deal_records(store: Store, part: int, largest: int, bounds: np.ndarray, records: Store) -> None:
    """Store a part's baskets in `records`, as one piece for each range of items."""
    values, cuts = kernels.write_records(*_load_baskets(store, part, largest), bounds)
    records.save(f"records-{part}", to_table({"value": values}), cuts.tolist())


class ItemRange(NamedTuple):
    """The `number`-th range of items among the `bounds`. Its records are a `piece` of each of the `parts`."""

    records: Store
    parts: int
    piece: int
    number: int
    bounds: np.ndarray

    def load(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """The records, each item's positions in them as sparse rows, and the first item."""
        pieces = [self.records.load(f"records-{part}", self.piece) for part in range(self.parts)]
        values, first = to_numpy(pa.concat_tables(pieces)["value"]), int(self.bounds[self.number])
        return values, *kernels.index_records(values, first, int(self.bounds[self.number + 1])), first


def survey(items: ItemRange, rule: Rule, test: Test, profiles: np.ndarray) -> np.ndarray:
    """How many pairs of a range need each level of rank. The pairs themselves are not kept."""
    return choosing.count_levels(*items.load(), rule.min_support, test, profiles)


def count(
    items: ItemRange,
    store: Store,
    chances: np.ndarray,
    rule: Rule,
    room: int,
    test: Test,
    profiles: np.ndarray,
) -> np.ndarray:
    """Store the links of a range, in pieces by the range of their lower end; return the sizes."""
    found = choosing.choose_links(
        *items.load(), chances, float(rule.total),
        choosing.WEIGHTINGS.index(rule.weighting), rule.min_support, rule.top_k, room, test, profiles,
    )  # fmt: skip
    order = np.argsort(found[0])
    links = {name: values[order] for name, values in zip((*_LINK, "samples"), found, strict=True)}
    cuts = np.searchsorted(links["key"], items.bounds << 32)
    store.save(f"links-{items.number}", to_table(links), cuts.tolist())
    return np.diff(cuts)


def merge_links(store: Store, sources: Sequence[int], index: int) -> tuple[np.ndarray, list[int]]:
    """Store, in order and once each, the links whose lower end is in range `index`.

    Returns their items, and the number of links in the first half, in the second, and in both.
    """
    links = pa.concat_tables([store.load(f"links-{source}", index) for source in sources])
    keys = to_numpy(links["key"])
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(_starts(keys[order]))
    samples = np.bitwise_or.reduceat(to_numpy(links["samples"])[order], starts)
    rows = order[starts[samples & 1 > 0]]
    store.save(f"merged-{index}", links.select(_LINK).take(to_arrow(rows)))
    ends = np.sort(np.concatenate([keys[rows] >> 32, keys[rows] & 0xFFFFFFFF]).astype(np.int32))
    return ends[_starts(ends)], [int(np.count_nonzero(samples & bits == bits)) for bits in (2, 4, 6)]
