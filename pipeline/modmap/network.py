"""A network whose links stay on the workers, and the operations that make one from another."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modmap.execution.jobs import Job
from modmap.execution.runner import Kept, Runner, over
from modmap_tasks import grouping, parts
from modmap_tasks.grouping import compact
from modmap_tasks.parts import Shuffle

# Parts are cut by size alone, never by the cluster, so that sums over them always round alike.
_SMALLEST_PART = 100_000
_LARGEST_PART = 2_000_000
_shuffles = itertools.count()


class LinkList(NamedTuple):
    """Links in this process, each once."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Network:
    """Undirected weighted links in parts. The driver has only two numbers for each node."""

    runner: Runner
    parts: list[Kept]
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
        """A job `function(part, *args)` for each part, at the site that holds it."""
        return [Job(function, part, *args, site=index) for index, part in enumerate(self.parts)]

    def leaving(self, labels: np.ndarray) -> np.ndarray:
        """Each node's weight of links to nodes with another label."""
        return np.concatenate(over(self.runner, grouping.leaving, self.parts, self.runner.share(labels)))

    def deal(self, labels: np.ndarray, bounds: np.ndarray, *, norms: np.ndarray | None = None) -> Shuffle:
        """Shuffle the links between different labels into parts that start at `bounds`."""
        shuffle = new_shuffle(self.runner, len(self.parts), bounds)
        shared = self.runner.share(labels), None if norms is None else self.runner.share(norms)
        self.runner.compute(
            [
                Job(parts.deal_relabelled, shuffle, i, part, *shared, site=i)
                for i, part in enumerate(self.parts)
            ]
        )
        return shuffle

    def contract(self, labels: np.ndarray, *, norms: np.ndarray | None = None) -> "Network":
        """The network of groups, given each node's group. Links within a group vanish."""
        # Most links are within groups, but the driver cannot tell how many.
        work = np.bincount(labels, self.degree) / 2
        return assemble(self.runner, self.deal(labels, part_bounds(work), norms=norms))

    def gather(self, per_node: int | None = None) -> LinkList:
        """Bring the links here: all, or those among the `per_node` heaviest of either end."""
        sources, targets, weights = map(
            np.concatenate, zip(*over(self.runner, parts.strongest, self.parts, per_node), strict=True)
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
            joined = Job(grouping.unite, roots, self.map(grouping.lowest_nearby, roots))
            roots, changes = runner.keep([joined, Job(grouping.count_changes, roots, joined)])
            if not runner.fetch(changes):
                return by_size(runner.fetch(roots))


def part_count(entries: float) -> int:
    """A few parts as soon as threads pay off; then as many as bound a task's memory."""
    if entries < 2 * _SMALLEST_PART:
        return 1
    return int(max(min(entries // (2 * _SMALLEST_PART), 4), np.ceil(entries / (2 * _LARGEST_PART)))) * 2


def part_bounds(work: np.ndarray, count: int | None = None) -> np.ndarray:
    """Offsets that cut the nodes into runs of about equal `work`, none of them empty."""
    total = np.cumsum(work + 1)
    count = count or part_count(total[-1])
    cuts = np.searchsorted(total, total[-1] * np.arange(1, count) / count)
    return np.unique(np.concatenate([[0], cuts, [len(work)]]))


def new_shuffle(runner: Runner, dealers: int, bounds: np.ndarray) -> Shuffle:
    number = next(_shuffles)
    return Shuffle(runner.store, tuple(f"shuffle-{number}-{index}" for index in range(dealers)), bounds)


def assemble(runner: Runner, shuffle: Shuffle) -> Network:
    """The network that was dealt into `shuffle`."""
    kept = runner.keep([Job(parts.assemble, shuffle, i, site=i) for i in range(len(shuffle.bounds) - 1)])
    runner.release(shuffle.names)
    degrees, strengths, checksums = zip(*over(runner, parts.describe, kept), strict=True)
    return Network(runner, kept, np.concatenate(degrees), np.concatenate(strengths), sum(checksums) % 2**64)


def from_links(runner: Runner, size: int, links: LinkList) -> Network:
    """A network from links in this process, for a runner in this process."""
    sources, targets = (np.concatenate(ends).astype(np.int32) for ends in (links[:2], links[1::-1]))
    shuffle = new_shuffle(runner, 1, part_bounds(np.bincount(sources, minlength=size)))
    parts.deal(shuffle, 0, sources, targets, np.tile(links.weights.astype(np.float64), 2))
    return assemble(runner, shuffle)


def by_size(labels: np.ndarray) -> np.ndarray:
    """Small non-negative labels renumbered from the most frequent."""
    labels = compact(labels)
    return inverse(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def inverse(order: np.ndarray) -> np.ndarray:
    """Each item's position in `order`."""
    positions = np.empty(len(order), np.int32)
    positions[order] = np.arange(len(order), dtype=np.int32)
    return positions


def stable_order(labels: np.ndarray) -> np.ndarray:
    """A stable argsort of non-negative int32 labels, several times as fast as NumPy's."""
    return (np.sort(labels.astype(np.int64) << 32 | np.arange(len(labels))) & 0xFFFFFFFF).astype(np.int32)


def runs_of(sizes: Sequence[int] | np.ndarray) -> np.ndarray:
    """The offsets of consecutive runs with these sizes."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def means_by(labels: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The mean row of `values` for each of the labels 0, 1, ..."""
    sums = [np.bincount(labels, column if weights is None else column * weights) for column in values.T]
    return np.column_stack(sums) / np.maximum(np.bincount(labels, weights), 1e-300)[:, None]


def centres_and_radii(
    labels: np.ndarray, positions: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each label's centre, and the root mean square of the distances from it."""
    centres = means_by(labels, positions, weights)
    offsets = positions - centres.take(labels, axis=0)
    return centres, np.sqrt(means_by(labels, np.einsum("ni,ni->n", offsets, offsets)[:, None], weights)[:, 0])
