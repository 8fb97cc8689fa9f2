"""What the order lines say of each item: its name, its other labels and its sales."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from modmap.baskets.orders import Orders
from modmap.execution.runner import Kept, Runner
from modmap.execution.tasks import Task
from modmap.io.scanning import in_groups, merge_results
from modmap_tasks.baskets import labels, pairs
from modmap_tasks.baskets.amounts import AMOUNTS, add_amounts
from modmap_tasks.baskets.scan import Scanned
from modmap_tasks.errors import warn
from modmap_tasks.execution.columns import to_table, whole
from modmap_tasks.execution.store import Store
from modmap_tasks.io.formats.numerals import with_numbers


class Items(NamedTuple):
    """Columns in the order of the sorted `ids`. So many items are `disputed`: they had several labels."""

    ids: pa.Array
    id_type: pa.DataType | None
    name: pa.Array | None
    labels: dict[str, pa.Array]
    amounts: dict[str, np.ndarray]
    disputed: int
    # The labels from a product table. A column of ours gives way to one of these.
    reserved: Sequence[str] = ()


def items_of(
    runner: Runner, store: Store, orders: Orders, scans: Sequence[Scanned], ids: pa.Array, shared_ids: Kept
) -> Items:
    groups = in_groups([batch for scanned in scans for batch in scanned.batches])
    chosen, disputed = {}, 0
    for label, title in enumerate(orders.labels):
        ballots = [Task(pairs.collect_votes, store, some, label, shared_ids) for some in groups]
        values, rivals = labels.winners(merge_results(runner, labels.add_votes, ballots), len(ids))
        disputed = max(disputed, rivals)
        is_text = title == "name" or any(label in scanned.text_labels for scanned in scans)
        chosen[title] = values if is_text else typed(values)
    kinds = {kind for scanned in scans for kind in scanned.id_types}
    amounts = _amounts(runner, [Task(add_amounts, store, some, shared_ids) for some in groups], orders)
    return Items(
        ids, kinds.pop() if len(kinds) == 1 else None, chosen.pop("name", None), chosen, amounts, disputed
    )


def typed(texts: pa.Array, semicolons: bool = False) -> pa.Array:
    """As numbers, if all are."""
    return whole(with_numbers(to_table({"label": texts}), semicolons=semicolons, mark=None)[0]["label"])


def _amounts(runner: Runner, tasks: list[Task], orders: Orders) -> dict[str, np.ndarray]:
    """Those that the input has columns for. One that is wrong for some items is better left out."""
    quantity, price, revenue = orders.columns.amounts
    if not (quantity or price or revenue):
        return {}
    found = {}
    for name, column, totals in zip(
        AMOUNTS, (quantity, revenue or price), merge_results(runner, sum, tasks), strict=True
    ):
        if column and np.isfinite(totals).all():
            is_whole = name == "units" and (totals % 1 == 0).all() and totals.max() < 2**53
            found[name] = totals.astype(np.int64) if is_whole else totals.round(6)
        elif column:
            warn(
                f"the items get no {name}: column {column!r} is missing in a file, or has values that "
                f"are not plainly numbers"
            )
    return found
