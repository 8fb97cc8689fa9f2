"""A block of today's network beside the same rows of the last map's."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.execution.store import Store
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


def on_pairs(
    old: Sequence[CsrBlock], new: Sequence[CsrBlock], function: Callable[..., Any], *arguments: Any
) -> list[Any]:
    return [function(*pair, *arguments) for pair in zip(old, new, strict=True)]


def count_kept(old: CsrBlock, new: CsrBlock) -> int:
    """The old entries that are still there."""
    return int(np.count_nonzero(_weights_now(old, new)))


def weight_ratios(old: CsrBlock, new: CsrBlock, count: int) -> np.ndarray:
    """Today's weight over the old one, for up to `count` of the entries that both have."""
    now = _weights_now(old, new)
    kept = np.flatnonzero(now)
    kept = kept[:: len(kept) // count + 1]
    return np.asarray(now[kept] / old.weights[kept])


def changed_shares(old: CsrBlock, new: CsrBlock, unit: float, store: Store) -> tuple[list[Piece], float]:
    """The share of each node's weight that came or went, and the block's weight that stayed."""
    changed, shared = _compared(old, new, _weights_now(old, new), unit)
    return put(store, new.first, changed), shared


@kernel
def _weights_now(old: CsrBlock, new: CsrBlock) -> np.ndarray:
    """Today's weight of each old entry, or 0."""
    now = np.zeros(len(old.targets))
    for row in range(len(old.offsets) - 1):
        link, stop = new.offsets[row], new.offsets[row + 1]
        for entry in range(old.offsets[row], old.offsets[row + 1]):
            while link < stop and new.targets[link] < old.targets[entry]:
                link += 1
            if link < stop and new.targets[link] == old.targets[entry]:
                now[entry] = new.weights[link]
    return now


@kernel
def _compared(old: CsrBlock, new: CsrBlock, now: np.ndarray, unit: float) -> tuple[np.ndarray, float]:
    changed, total = np.zeros(len(old.offsets) - 1), 0.0
    for row in range(len(changed)):
        before, after, shared = 0.0, 0.0, 0.0
        for entry in range(old.offsets[row], old.offsets[row + 1]):
            before += old.weights[entry] * unit
            shared += min(old.weights[entry] * unit, now[entry])
        for link in range(new.offsets[row], new.offsets[row + 1]):
            after += new.weights[link]
        larger = max(before, after)
        if larger > 0:
            changed[row] = (larger - shared) / larger
        total += shared
    return changed, total
