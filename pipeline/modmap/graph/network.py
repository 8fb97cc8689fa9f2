"""A network whose links stay on the workers, and the operations that make one from another."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, Runner, over
from modmap.graph.arrays import by_size
from modmap_tasks.graph import blocks
from modmap_tasks.graph.labels import count_changes, leaving, lowest_nearby, unite
from modmap_tasks.graph.shuffle import Shuffle, read_block, shuffle_write, write_relabelled

# Blocks are cut by size alone, never by the cluster, so that sums over them always round alike.
_SMALLEST_BLOCK = 100_000
_LARGEST_BLOCK = 2_000_000
_shuffles = itertools.count()


class LinkList(NamedTuple):
    """Links in this process, each once."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Network:
    """Undirected weighted links in blocks. The driver has only two numbers for each node."""

    runner: Runner
    blocks: list[Kept]
    degree: np.ndarray
    strength: np.ndarray
    checksum: int

    @property
    def size(self) -> int:
        return len(self.degree)

    @property
    def link_count(self) -> int:
        return int(self.degree.sum(dtype=np.int64)) // 2

    def map(self, function: Callable[..., Any], *args: Any) -> list[Job]:
        """A job `function(block, *args)` for each block, at the worker that holds it."""
        return [Job(function, block, *args, worker=index) for index, block in enumerate(self.blocks)]

    def leaving(self, labels: np.ndarray) -> np.ndarray:
        """Each node's weight of links to nodes with another label."""
        return np.concatenate(over(self.runner, leaving, self.blocks, self.runner.share(labels)))

    def shuffle_write(
        self, labels: np.ndarray, bounds: np.ndarray, *, norms: np.ndarray | None = None
    ) -> Shuffle:
        """Shuffle the links between different labels into blocks that start at `bounds`."""
        shuffle = new_shuffle(self.runner, len(self.blocks), bounds)
        shared = self.runner.share(labels), None if norms is None else self.runner.share(norms)
        self.runner.compute(
            [
                Job(write_relabelled, shuffle, i, block, *shared, worker=i)
                for i, block in enumerate(self.blocks)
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
            np.concatenate, zip(*over(self.runner, blocks.strongest, self.blocks, per_node), strict=True)
        )
        if len(sources) == 2 * self.link_count:
            once: np.ndarray = sources < targets
            return LinkList(sources[once], targets[once], weights[once])
        low, high = np.minimum(sources, targets), np.maximum(sources, targets)
        once = np.unique(low.astype(np.int64) << 32 | high, return_index=True)[1]
        return LinkList(low[once], high[once], weights[once])

    def components(self) -> np.ndarray:
        """Each node's component, numbered from the largest."""
        runner = self.runner
        roots = runner.share(np.arange(self.size, dtype=np.int32))
        while True:
            joined = Job(unite, roots, self.map(lowest_nearby, roots))
            roots, changes = runner.keep([joined, Job(count_changes, roots, joined)])
            if not runner.fetch(changes):
                return by_size(runner.fetch(roots))


def block_count(entries: float) -> int:
    """A few blocks as soon as threads pay off; then as many as bound a task's memory."""
    if entries < 2 * _SMALLEST_BLOCK:
        return 1
    return int(max(min(entries // (2 * _SMALLEST_BLOCK), 4), np.ceil(entries / (2 * _LARGEST_BLOCK)))) * 2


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
    kept = runner.keep([Job(read_block, shuffle, i, worker=i) for i in range(len(shuffle.bounds) - 1)])
    runner.release(shuffle.names)
    return from_blocks(runner, kept)


def from_blocks(runner: Runner, kept: list[Kept]) -> Network:
    degrees, strengths, checksums = zip(*over(runner, blocks.describe, kept), strict=True)
    return Network(runner, kept, np.concatenate(degrees), np.concatenate(strengths), sum(checksums) % 2**64)


def from_links(runner: Runner, size: int, links: LinkList) -> Network:
    """A network from links in this process, for a runner in this process."""
    sources, targets = (np.concatenate(ends).astype(np.int32) for ends in (links[:2], links[1::-1]))
    shuffle = new_shuffle(runner, 1, block_bounds(np.bincount(sources, minlength=size)))
    shuffle_write(shuffle, 0, sources, targets, np.tile(links.weights.astype(np.float64), 2))
    return shuffle_read(runner, shuffle)
