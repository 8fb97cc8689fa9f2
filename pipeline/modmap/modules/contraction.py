"""Module detection in parallel over the blocks: move nodes by the map equation, contract, repeat."""

from collections.abc import Sequence

import numpy as np

from modmap.execution.jobs import Job
from modmap.graph.network import Network
from modmap_tasks.graph.labels import compact, count_changes, leaving
from modmap_tasks.modules import local_moving
from modmap_tasks.settings import tuning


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
    runner = network.runner
    labels, shared_flow = runner.share(start), runner.share(flow)
    for sweep in range(sweeps):
        changes = []
        for half in range(2):
            exits = network.map(leaving, labels)
            known = Job(local_moving.tally, labels, shared_flow, exits, (*seed, sweep), half, worker=0)
            chosen = Job(
                np.concatenate, network.map(local_moving.choose, shared_flow, labels, known), worker=0
            )
            changes.append(Job(count_changes, labels, chosen, worker=0))
            # Without the groups that emptied, there is less to send and more of it stays in the cache.
            labels = Job(compact, chosen, worker=0)
        labels, moved = runner.keep([labels, Job(sum, changes)])
        if runner.fetch(moved) <= tuning.SETTLED * network.size:
            break
    return np.asarray(runner.fetch(labels))
