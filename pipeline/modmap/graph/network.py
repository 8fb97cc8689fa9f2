"""A network whose links stay on the workers, and the operations that make one from another."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from modmap.execution.runner import Kept, Runner, Scratch
from modmap.execution.tasks import Task
from modmap.graph.arrays import by_size, stable_order
from modmap_tasks.execution.store import load_array, save_array
from modmap_tasks.graph import blocks, ghosts
from modmap_tasks.graph.labels import count_changes, leaving, lowest_nearby, unite
from modmap_tasks.graph.shuffle import Shuffle, read_block, shuffle_write, write_relabelled

# Blocks are cut by size alone, never by the cluster, so that sums over them always round alike.
_SMALLEST_BLOCK = 100_000
_USUAL_BLOCK = 500_000
_LARGEST_BLOCK = 2_000_000
_shuffles = itertools.count()


class LinkList(NamedTuple):
    """Links in this process, each once."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


class Near(NamedTuple):
    """A network as its workers see it: each one's visible nodes, and the blocks with those numbered anew."""

    visible: list[Kept | None]
    blocks: list[Kept]


@dataclass(frozen=True)
class Network:
    """Undirected weighted links in blocks. The driver has only two numbers for each node."""

    runner: Runner
    blocks: list[Kept]
    # The first node of each block, and the first block of each worker.
    bounds: np.ndarray
    worker_offsets: np.ndarray
    degree: np.ndarray
    strength: np.ndarray
    checksum: int
    scratch: Scratch = None

    @property
    def size(self) -> int:
        return len(self.degree)

    @property
    def link_count(self) -> int:
        return int(self.degree.sum(dtype=np.int64)) // 2

    @property
    def holders(self) -> list[int]:
        """The worker of each block."""
        return _holders(self.worker_offsets)

    @cached_property
    def near(self) -> Near:
        if len(self.worker_offsets) == 2:
            return Near([None], self.blocks)
        visible = [
            Task(ghosts.visible_to, self.blocks[start:stop], self.size, worker=worker)
            for worker, (start, stop) in enumerate(pairwise(self.worker_offsets))
        ]
        local = [
            Task(ghosts.localise, block, visible[holder], worker=holder)
            for block, holder in zip(self.blocks, self.holders, strict=True)
        ]
        kept = self.runner.keep(visible + local)
        return Near(kept[: len(visible)], kept[len(visible) :])

    def map(self, function: Callable[..., Any], *args: Any) -> list[Task]:
        """A task `function(block, *args)` for each block, at the worker that holds it."""
        return [
            Task(function, block, *args, worker=holder)
            for block, holder in zip(self.blocks, self.holders, strict=True)
        ]

    @contextmanager
    def visible_rows(self, *arrays: np.ndarray | pa.Array | None) -> Iterator[list[tuple[Any, ...]]]:
        """For each worker, its visible nodes' rows of each array, as arguments for tasks on `near.blocks`."""
        runner, visible = self.runner, self.near.visible
        if runner is runner.local:
            yield [arrays]
            return
        names, columns = scratch_names("rows", len(arrays)), []
        for name, values in zip(names, arrays, strict=True):
            stored = () if values is None else (runner.store, name, save_array(runner.store, name, values))
            columns.append(
                [
                    None
                    if not stored
                    else Task(load_array, *stored, worker=worker)
                    if nodes is None
                    else Task(ghosts.load_visible, *stored, nodes, worker=worker)
                    for worker, nodes in enumerate(visible)
                ]
            )
        yield list(zip(*columns, strict=True))
        runner.store.delete(names)

    def map_near(
        self, function: Callable[..., Any], *arrays: np.ndarray | pa.Array, each: Sequence[Any] = ()
    ) -> list[Any]:
        """The results of `function(block, *arrays)` for each block, and with `each` of one more argument.

        The arrays have a row for each node, of which a worker gets those that its blocks refer to.
        """
        with self.visible_rows(*arrays) as rows:
            return self.runner.compute(
                [
                    Task(function, block, *rows[holder], *each[index : index + 1], worker=holder)
                    for index, (block, holder) in enumerate(zip(self.near.blocks, self.holders, strict=True))
                ]
            )

    def leaving(self, labels: np.ndarray) -> np.ndarray:
        """Each node's weight of links to nodes with another label."""
        return np.concatenate(self.map_near(leaving, labels))

    def shuffle_write(
        self, labels: np.ndarray, bounds: np.ndarray, *, norms: np.ndarray | None = None
    ) -> Shuffle:
        """Shuffle the links between different labels into blocks that start at `bounds`."""
        threads = self.runner.worker_threads()
        writers = [
            (worker, some)
            for worker, (start, stop) in enumerate(pairwise(self.worker_offsets))
            for some in in_runs(self.near.blocks[start:stop], threads[worker % len(threads)])
        ]
        shuffle, merge = new_shuffle(self.runner, len(writers), bounds), bool(bounds[-1] < self.size)
        with self.visible_rows(labels, norms) as rows:
            self.runner.compute(
                [
                    Task(write_relabelled, shuffle, index, some, *rows[worker], merge, worker=worker)
                    for index, (worker, some) in enumerate(writers)
                ]
            )
        return shuffle

    def contract(self, labels: np.ndarray, *, norms: np.ndarray | None = None) -> "Network":
        """The network of groups, given each node's group. Links within a group vanish."""
        # Most links are within groups, but the driver cannot tell how many.
        work = np.bincount(labels, self.degree) / 2
        return shuffle_read(self.runner, self.shuffle_write(labels, block_bounds(work), norms=norms))

    def gather(self, per_node: int | None = None) -> LinkList:
        """Bring the links here: all, or those among the `per_node` heaviest of either end."""
        sources, targets, weights = map(
            np.concatenate, zip(*self.runner.compute(self.map(blocks.strongest, per_node)), strict=True)
        )
        if len(sources) == 2 * self.link_count:
            once: np.ndarray = sources < targets
            return LinkList(sources[once], targets[once], weights[once])
        low, high = np.minimum(sources, targets), np.maximum(sources, targets)
        order = stable_order(high)
        order = order[stable_order(low[order])]
        once = order[(np.diff(low[order], prepend=-1) != 0) | (np.diff(high[order], prepend=-1) != 0)]
        return LinkList(low[once], high[once], weights[once])

    def components(self) -> np.ndarray:
        """Each node's component, numbered from the largest."""
        roots = np.arange(self.size, dtype=np.int32)
        while True:
            lowest = self.map_near(lowest_nearby, roots)
            before, roots = roots, unite(roots, lowest)
            if not roots.any() or not count_changes(before, roots):
                return by_size(roots)

    def with_weights(self, kept: list[Kept]) -> "Network":
        """The network of these blocks, which have the same links as ours."""
        return _described(self.runner, kept, self.bounds, self.worker_offsets, self.scratch)


def in_runs(items: Sequence[Any], count: int) -> list[list[Any]]:
    """At most `count` runs of about equal length, none of them empty.

    >>> in_runs("abc", 2)
    [['a'], ['b', 'c']]
    """
    return [list(items[start:stop]) for start, stop in pairwise(_even_offsets(len(items), count))]


def _even_offsets(length: int, count: int) -> np.ndarray:
    return np.unique(np.arange(count + 1) * length // count)


def _holders(worker_offsets: np.ndarray) -> list[int]:
    return list(np.repeat(range(len(worker_offsets) - 1), np.diff(worker_offsets)).tolist())


def block_count(entries: float) -> int:
    """A few blocks as soon as threads pay off, more as workers do, and then enough to bound their size."""
    if entries < 2 * _SMALLEST_BLOCK:
        return 1
    for_threads, for_workers = (
        min(entries // (2 * _SMALLEST_BLOCK), 4) * 2,
        min(entries // _USUAL_BLOCK // 16 * 16, 64),
    )
    return int(max(for_threads, for_workers, np.ceil(entries / _LARGEST_BLOCK)))


def block_bounds(work: np.ndarray, count: int | None = None) -> np.ndarray:
    """Offsets that cut the nodes into runs of about equal `work`, none of them empty."""
    total = np.cumsum(work + 1)
    count = count or block_count(total[-1])
    cuts = np.searchsorted(total, total[-1] * np.arange(1, count) / count)
    return np.unique(np.concatenate([[0], cuts, [len(work)]]))


def scratch_names(kind: str, count: int) -> tuple[str, ...]:
    """Names for tables in the store that no other step uses."""
    number = next(_shuffles)
    return tuple(f"{kind}-{number}-{index}" for index in range(count))


def new_shuffle(runner: Runner, writers: int, bounds: np.ndarray) -> Shuffle:
    return Shuffle(runner.store, scratch_names("shuffle", writers), bounds)


def shuffle_read(runner: Runner, shuffle: Shuffle) -> Network:
    """The network that was shuffled into `shuffle`."""
    worker_offsets = _even_offsets(len(shuffle.bounds) - 1, len(runner.worker_threads()))
    kept = runner.keep(
        [
            Task(read_block, shuffle, index, worker=holder)
            for index, holder in enumerate(_holders(worker_offsets))
        ]
    )
    return _described(runner, kept, shuffle.bounds, worker_offsets, runner.release(shuffle.names))


def _described(
    runner: Runner, kept: list[Kept], bounds: np.ndarray, worker_offsets: np.ndarray, scratch: Scratch
) -> Network:
    tasks = [
        Task(blocks.describe, block, worker=holder)
        for block, holder in zip(kept, _holders(worker_offsets), strict=True)
    ]
    degrees, strengths, checksums = zip(*runner.compute(tasks), strict=True)
    degree, strength = np.concatenate(degrees), np.concatenate(strengths)
    return Network(runner, kept, bounds, worker_offsets, degree, strength, sum(checksums) % 2**64, scratch)


def from_links(runner: Runner, size: int, links: LinkList) -> Network:
    """A network from links in this process, which hands them to the workers."""
    sources, targets = (np.concatenate(ends).astype(np.int32) for ends in (links[:2], links[1::-1]))
    shuffle = new_shuffle(runner, 1, block_bounds(np.bincount(sources, minlength=size)))
    shuffle_write(shuffle, 0, sources, targets, np.tile(links.weights.astype(np.float64), 2))
    return shuffle_read(runner, shuffle)
