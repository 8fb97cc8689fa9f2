"""Cut chunks: number the nodes by module, and give each worker its ranges of whole modules."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, Runner
from modmap.graph.arrays import inverse, offsets_of
from modmap.graph.network import Network, block_bounds
from modmap_tasks.engine import chunk as chunk_tasks
from modmap_tasks.engine.chunk import Outline

# An iteration costs as much for one node as for this many links.
_NODE_WORK = 50
# Below this much work, a chunk takes less time than its scheduling.
_LEAST_WORK = 150_000


@dataclass(frozen=True)
class Chunks:
    """Chunks on their workers. Node `order[i]` of the network is their node `i`."""

    runner: Runner
    order: np.ndarray
    outline: Kept
    chunks: list[Kept]
    workers: list[int]
    visible_nodes: list[Kept | None]


def cut_chunks(
    network: Network,
    order: np.ndarray,
    outline: Outline,
    *,
    norms: np.ndarray | None,
    count: int | None = None,
) -> Chunks:
    """Load the network into chunks. `outline` describes the nodes as `order` lists them.

    With `norms`, a link of weight w between i and j pulls with w/norms[i] + w/norms[j].
    """
    runner = network.runner
    degree = network.degree[order]
    threads = runner.worker_threads()
    work = np.add.reduceat(degree.astype(np.int64) + _NODE_WORK, outline.module_offsets[:-1])
    count = count or int(np.clip(work.sum() // _LEAST_WORK, len(threads), sum(threads)))
    bounds = outline.module_offsets[block_bounds(work, count)]
    workers = _workers_of(len(bounds) - 1, threads)
    worker_bounds = bounds[offsets_of(np.bincount(workers))]

    shuffle = network.shuffle_write(inverse(order), np.union1d(bounds, block_bounds(degree)), norms=norms)
    kept_outline = runner.keep([_shared(runner, outline)])[0]
    spans = pairwise(np.searchsorted(shuffle.bounds, bounds).tolist())
    loaded = [
        Job(chunk_tasks.load, shuffle, range(*span), kept_outline, worker_bounds, worker=worker)
        for span, worker in zip(spans, workers, strict=True)
    ]
    if len(worker_bounds) == 2:
        kept, visible = runner.keep(loaded), [None]
    else:
        needed = [
            Job(
                np.concatenate,
                [
                    Job(chunk_tasks.exported, c, worker, worker=home)
                    for c, home in zip(loaded, workers, strict=True)
                ],
                worker=worker,
            )
            for worker in range(len(worker_bounds) - 1)
        ]
        local = [
            Job(chunk_tasks.localise, c, needed[worker], worker=worker)
            for c, worker in zip(loaded, workers, strict=True)
        ]
        both = runner.keep(local + needed)
        kept, visible = both[: len(local)], both[len(local) :]
    runner.release(shuffle.names)
    return Chunks(runner, order, kept_outline, kept, workers, visible)


def _workers_of(count: int, threads: list[int]) -> list[int]:
    """Consecutive chunks for each worker, in proportion to its threads, with no worker skipped."""
    if count <= len(threads):
        return list(range(count))
    shares = np.cumsum(threads) / sum(threads)
    return [
        int(worker)
        for worker in np.unique(
            np.searchsorted(shares, (np.arange(count) + 0.5) / count), return_inverse=True
        )[1]
    ]


def _shared(runner: Runner, value: Any) -> Any:
    """Large arrays reach a cluster through the store: the scheduler would keep them for ever."""
    if isinstance(value, tuple):
        return Job(type(value), *(_shared(runner, field) for field in value))
    return runner.share(value) if isinstance(value, np.ndarray) else value
