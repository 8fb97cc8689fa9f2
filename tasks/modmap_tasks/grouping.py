"""Rounds that label the nodes of a network in parts: by module, by component, and by what reaches them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.kernels import moves, reach
from modmap_tasks.parts import Part


class Tally(NamedTuple):
    """What every node knows when it chooses a group, and which nodes may choose."""

    groups: np.ndarray
    total_exit: float
    awake: np.ndarray


def leaving(part: Part, labels: np.ndarray) -> np.ndarray:
    return moves.leaving(*part, labels)


def tally(
    labels: np.ndarray, flow: np.ndarray, exits: Sequence[np.ndarray], seed: Sequence[int], half: int
) -> Tally:
    """Sum up each group, and wake one random half of the nodes.

    If all moved at once, two linked nodes would swap groups for ever.
    """
    groups = np.zeros((int(labels.max()) + 1, 3))
    all_exits = np.concatenate(exits)
    moves.tally(labels, flow, all_exits, groups)
    coins = np.random.default_rng(seed).integers(2, size=len(labels), dtype=bool)
    return Tally(groups, max(float(all_exits.sum()), np.finfo(float).tiny), ~coins if half else coins)


def choose(part: Part, flow: np.ndarray, labels: np.ndarray, known: Tally) -> np.ndarray:
    return moves.choose(*part, flow, labels, *known)


def compact(labels: np.ndarray) -> np.ndarray:
    """Small non-negative labels renumbered 0, 1, ... in the same order."""
    used = np.zeros(int(labels.max()) + 1, bool)
    used[labels] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[labels]


def lowest_nearby(part: Part, labels: np.ndarray) -> np.ndarray:
    return moves.lowest_nearby(part.first, part.offsets, part.targets, labels)


def unite(roots: np.ndarray, partners: Sequence[np.ndarray]) -> np.ndarray:
    roots = roots.copy()
    moves.unite(roots, np.concatenate(partners))
    return roots


def count_changes(before: np.ndarray, after: np.ndarray) -> int:
    return int(np.count_nonzero(before != after))


def neighbour_means(part: Part, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows without a position that have placed neighbours, and a position for each.

    That is the mean of the neighbours around the most central one. The mean of all of them
    would often fall in the empty space between two modules.
    """
    sources = part.sources()
    missing = np.isnan(positions[:, 0])
    links = np.flatnonzero(missing[sources])
    links = links[~missing[part.targets[links]]]
    rows, starts, which = np.unique(sources[links], return_index=True, return_inverse=True)
    if not len(rows):
        return rows, positions[:0]
    places = positions[part.targets[links]]
    weights = shares = part.weights[links] / np.maximum.reduceat(part.weights[links], starts)[which]
    for _ in range(8):
        means = np.add.reduceat(places * shares[:, None], starts) / np.add.reduceat(shares, starts)[:, None]
        shares = weights / (1 + ((places - means[which]) ** 2).sum(axis=1))
    return rows, means


def spread(part: Part, reached: np.ndarray) -> np.ndarray:
    return reach.spread(part.first, part.offsets, part.targets, reached)
