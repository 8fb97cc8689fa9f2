"""One round of local moving: tally the groups, and let half of the nodes choose theirs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.modules import map_equation


class Tally(NamedTuple):
    """What every node knows when it chooses a group, and which nodes may choose."""

    groups: np.ndarray
    total_exit: float
    awake: np.ndarray


def tally(
    labels: np.ndarray, flow: np.ndarray, exits: Sequence[np.ndarray], seed: Sequence[int], half: int
) -> Tally:
    """Sum up each group, and wake one random half of the nodes.

    If all moved at once, two linked nodes would swap groups for ever.
    """
    groups = np.zeros((int(labels.max()) + 1, 3))
    all_exits = np.concatenate(exits)
    map_equation.tally(labels, flow, all_exits, groups)
    coins = np.random.default_rng(seed).integers(2, size=len(labels), dtype=bool)
    return Tally(groups, max(float(all_exits.sum()), np.finfo(float).tiny), ~coins if half else coins)


def choose(block: CsrBlock, flow: np.ndarray, labels: np.ndarray, known: Tally) -> np.ndarray:
    return map_equation.choose(block, flow, labels, *known)
