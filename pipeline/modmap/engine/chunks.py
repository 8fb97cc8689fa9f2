"""Cut chunks: number the nodes by module, and give each worker its ranges of them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from modmap.execution.runner import Kept, Runner, Scratch
from modmap.execution.tasks import Task
from modmap.graph.arrays import inverse, offsets_of
from modmap.graph.network import Network, block_bounds
from modmap.settings import tuning
from modmap_tasks.engine import chunk as chunk_tasks
from modmap_tasks.engine.chunk import Outline


@dataclass(frozen=True)
class Chunks:
    """Chunks on their workers. Node `order[i]` of the network is their node `i`; later ones stay at rest."""

    runner: Runner
    order: np.ndarray
    outline: Kept
    partition: Kept
    # The first node of each chunk, and the first chunk of each worker.
    bounds: np.ndarray
    worker_offsets: np.ndarray
    chunks: list[Kept]
    visible: list[Kept | None]
    # The files that the work of a lost worker is redone from.
    scratch: Scratch

    def of_worker(self, worker: int) -> slice:
        return slice(*self.worker_offsets[worker : worker + 2].tolist())


def cut_chunks(
    network: Network,
    order: np.ndarray,
    outline: Outline,
    *,
    norms: np.ndarray | None,
    count: int | None = None,
) -> Chunks:
    """Load the network into chunks. `outline` describes the first nodes that `order` lists.

    With `norms`, a link of weight w between i and j pulls with w/norms[i] + w/norms[j].
    """
    runner, threads = network.runner, network.runner.worker_threads()
    runs, size = chunk_tasks.partition_of(outline).runs, int(outline.module_offsets[-1])
    entries = np.add.reduceat(network.degree[order[:size]], runs[:-1], dtype=np.int64)
    work = entries + tuning.NODE_WORK * np.diff(runs)
    if count is None:
        count = int(np.clip(work.sum() // tuning.LEAST_CHUNK_WORK, len(threads), sum(threads)))
        count *= -(-int(work.sum()) // (count * tuning.MOST_CHUNK_WORK))
    bounds = runs[block_bounds(work, count)]
    workers = _workers_of(len(bounds) - 1, threads)
    worker_offsets = offsets_of(np.bincount(workers))

    # The links of the nodes at rest go to a last block, which is never read.
    blocks = np.unique(np.concatenate([bounds, runs[block_bounds(entries)], [len(order)]]))
    shuffle = network.shuffle_write(inverse(order), blocks, norms=norms)
    kept_outline = runner.keep([_shared(runner, outline)])[0]
    partition = runner.keep([Task(chunk_tasks.partition_of, kept_outline)])[0]
    spans = pairwise(np.searchsorted(shuffle.bounds, bounds).tolist())
    loaded = [
        Task(
            chunk_tasks.load,
            shuffle,
            range(*span),
            kept_outline,
            partition,
            bounds[worker_offsets],
            worker=worker,
        )
        for span, worker in zip(spans, workers, strict=True)
    ]
    if len(worker_offsets) == 2:
        kept, visible = runner.keep(loaded), [None]
    else:
        needed = [
            Task(chunk_tasks.visible_to, loaded[start:stop], size, worker=worker)
            for worker, (start, stop) in enumerate(pairwise(worker_offsets))
        ]
        local = [
            Task(chunk_tasks.localise, chunk, needed[worker], worker=worker)
            for chunk, worker in zip(loaded, workers, strict=True)
        ]
        both = runner.keep(local + needed)
        kept, visible = both[: len(local)], both[len(local) :]
    scratch = runner.release(shuffle.names)
    return Chunks(runner, order, kept_outline, partition, bounds, worker_offsets, kept, visible, scratch)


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
        return Task(type(value), *(_shared(runner, field) for field in value))
    return runner.share(value) if isinstance(value, np.ndarray) else value
