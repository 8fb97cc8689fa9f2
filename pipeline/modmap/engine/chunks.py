"""Chunks: a network's blocks as a descent needs them, on the workers that there are at the moment."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray, adopted, recipes
from modmap.execution.runner import Kept
from modmap.execution.tasks import Task
from modmap.graph.network import Network
from modmap.settings import tuning
from modmap_tasks.arrays import steps
from modmap_tasks.arrays.values import replaced
from modmap_tasks.engine import loading
from modmap_tasks.engine.chunk import Outline, partition_of


class Hand(NamedTuple):
    """One worker's chunks, and the nodes that it sees. A worker that has all nodes needs no `visible`."""

    chunks: list[Kept]
    visible: Kept | None


class Chunks:
    """The nodes of the first components, which have these `sizes`. Later ones stay at rest.

    With `norms`, a link of weight w between i and j pulls with w/norms[i] + w/norms[j]. `mobility` is that of
    `optimiser.Nodes`. Blocks are cut further until there are `count` chunks, or else enough for the threads.
    """

    def __init__(
        self,
        network: Network,
        outline: Outline,
        sizes: np.ndarray,
        *,
        norms: NodeArray | None,
        mobility: NodeArray | None = None,
        count: int | None = None,
    ) -> None:
        self.runner, size = network.runner, int(sizes.sum())
        self.moving = network.numbers().cut_at(np.append(network.bounds[network.bounds < size], size))
        self.dims = outline.dims
        self._network, self._norms, self._mobility, self._count = network, norms, mobility, count
        # A lost worker's results are redone from the files behind these recipes.
        self._recipes = replaced(outline, (np.ndarray, NodeArray), self._entire)
        loaded = Task(loading.load_outline, self._recipes, len(sizes))
        self.outline, self.partition = self.runner.keep(
            [loaded, Task(partition_of, loaded, self.moving.bounds)]
        )
        self._dealt, self._hands = self.moving.dealt(), list[Hand]()
        self._ghost_norms: Any = None
        self._load()

    def hands(self) -> tuple[steps.Deal, list[Hand]]:
        """The chunks are dealt anew if workers have come or gone."""
        if not np.array_equal((dealt := self.moving.dealt()).workers, self._dealt.workers):
            self._dealt, self._hands = dealt, []
            self._load()
        return self._dealt, self._hands

    def _entire(self, values: np.ndarray | NodeArray) -> Any:
        return (values if isinstance(values, NodeArray) else NodeArray.of(self.runner, values)).entire()

    def _load(self) -> None:
        blocks, workers, threads = self._network.blocks, self._dealt.workers, self.runner.worker_threads()
        spans = [range(*span) for span in pairwise(np.searchsorted(self.moving.bounds, workers).tolist())]
        visible: list[Kept | None] = [None]
        if len(spans) > 1:
            visible = self.runner.keep(
                [
                    Task(loading.visible_to, blocks[span.start : span.stop], self.outline, worker=worker)
                    for worker, span in enumerate(spans)
                ]
            )
        norms, mobility, tasks, counts = self._visible_norms(visible), recipes(self._mobility), [], []
        for worker, span in enumerate(spans):
            pieces = self._pieces(span, threads[worker % len(threads)])
            common = self.outline, self.partition, visible[worker], norms[worker], mobility
            tasks += [
                Task(
                    loading.load,
                    blocks[block],
                    loading.Cut(piece, pieces, tuning.NODE_WORK, workers),
                    *common,
                    worker=worker,
                )
                for block in span
                for piece in range(pieces)
            ]
            counts.append(len(tasks))
        kept = self.runner.keep(tasks)
        self._hands = [
            Hand(kept[a:b], seen) for (a, b), seen in zip(pairwise([0, *counts]), visible, strict=True)
        ]

    def _pieces(self, blocks: range, threads: int) -> int:
        """The chunks that each of a worker's blocks becomes."""
        if self._count is not None:
            return -(-self._count // (len(self.moving.bounds) - 1))
        nodes = self.moving.bounds[blocks.stop] - self.moving.bounds[blocks.start]
        work = self._network.entries[blocks.start : blocks.stop].sum() + tuning.NODE_WORK * nodes
        threads = int(np.clip(work // tuning.LEAST_CHUNK_WORK, 1, threads))
        # Each thread gets as many chunks as the others, or so many that one more matters little.
        return min(threads // int(np.gcd(threads, len(blocks))), -(-4 * threads // len(blocks)))

    def _visible_norms(self, visible: list[Kept | None]) -> list[Task | None]:
        if self._norms is None:
            return [None] * len(visible)
        if len(visible) == 1:
            # Computed for all nodes at once, each step of their recipe would stay in memory.
            self._norms = self._norms.stored()
            return [Task(steps.loaded, self._norms.entire(), worker=0)]
        pieces = self.moving.each_member(
            loading.leave_visible_rows, self._norms, self._dealt, dealt=self._dealt, kept=visible
        )
        self._ghost_norms = adopted(pieces)
        return [Task(loading.load_piece, piece, worker=worker) for worker, piece in enumerate(pieces)]
