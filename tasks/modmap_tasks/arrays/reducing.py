"""Sums, minima and maxima by label. Each block is reduced alone, and the blocks are then merged in order.

Blocks depend only on the network, so a sum rounds alike on any number of workers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays.bitmap import distinct
from modmap_tasks.simd.jit import kernel

SUM, MIN, MAX = range(3)
_NOTHING = (0.0, np.inf, -np.inf)


class Partial(NamedTuple):
    """Some labels, and a float64 row for each."""

    labels: np.ndarray
    rows: np.ndarray


def partial_of(labels: np.ndarray, values: np.ndarray | None, how: int) -> Partial:
    """Rows with a negative label are left out. Without values, each row counts as 1."""
    if labels.min(initial=0) < 0:
        labels, values = labels[labels >= 0], None if values is None else values[labels >= 0]
    names, places = distinct(labels)
    values = np.ones(len(labels)) if values is None else values
    return Partial(names, merged([Partial(places, values)], len(names), how))


def merged(partials: Sequence[Partial], count: int, how: int) -> np.ndarray:
    """A row for each of the labels below `count`, from at least one partial result."""
    totals = np.full((count, *partials[0].rows.shape[1:]), _NOTHING[how])
    width = int(np.prod(totals.shape[1:]))
    for labels, rows in partials:
        rows = np.require(rows, float, ["C", "W"]).reshape(len(rows), width)
        _accumulate(np.require(labels, np.int32, ["C", "W"]), rows, how, totals.reshape(count, width))
    return totals


@kernel
def _accumulate(labels: np.ndarray, rows: np.ndarray, how: int, totals: np.ndarray) -> None:
    for row in range(len(labels)):
        label = np.uint32(labels[row])
        for column in range(rows.shape[1]):
            total, value = totals[label, column], rows[row, column]
            if how == SUM:
                totals[label, column] = total + value
            else:
                totals[label, column] = min(total, value) if how == MIN else max(total, value)
