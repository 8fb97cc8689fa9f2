"""Module detection in parallel over the blocks: move nodes by the map equation, contract, repeat."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.graph.labels import compact
from modmap_tasks.modules.local_moving import Search, move_nodes


def contract_to_modules(network: Network, seed: Sequence[int], start: np.ndarray | None = None) -> np.ndarray:
    """Each node's module, for a short two-level map equation. `start` are modules to improve on."""
    alone = np.arange(network.size, dtype=np.int32)
    sweeps = tuning.SWEEPS if start is None else 1
    labels = step = _move(network, network.strength, alone if start is None else start, sweeps, (*seed, 0))
    level, flow = network, network.strength
    for depth in range(1, 32):
        if step.max() + 1 > (1 - tuning.SETTLED) * level.size:
            break
        level, flow = level.contract(step), np.bincount(step, flow)
        step = _move(level, flow, alone[: level.size], tuning.SWEEPS, (*seed, depth))
        labels = step[labels]
    if start is not None:
        return labels
    # A node that joined the wrong group early could not leave it in the contracted networks.
    return _move(network, network.strength, labels, tuning.REFINING_SWEEPS, (*seed, 32))


def _move(
    network: Network, flow: np.ndarray, start: np.ndarray, sweeps: int, seed: Sequence[int]
) -> np.ndarray:
    """Let every node choose its best group, in two random halves a sweep."""
    search = Search(
        sweeps, tuning.SETTLED * network.size, tuple(seed), network.bounds[network.worker_offsets]
    )
    with network.visible_rows(flow, start.astype(np.int32, copy=False)) as rows:
        members = [
            (network.blocks[first:stop], network.near.blocks[first:stop], *own, search)
            for (first, stop), own in zip(pairwise(network.worker_offsets), rows, strict=True)
        ]
        results = network.runner.together(move_nodes, members)
    return compact(np.concatenate([result["labels"] for result in results]))
