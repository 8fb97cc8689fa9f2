"""A network whose links stay on the workers, and the operations that make one from another."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modmap.arrays.blocks import block_bounds, block_sizes, hands
from modmap.arrays.node_array import NodeArray, adopted, recipes
from modmap.execution.runner import Kept, Runner, Scratch
from modmap.execution.tasks import Task
from modmap_tasks.arrays.pieces import Piece
from modmap_tasks.arrays.steps import Deal
from modmap_tasks.graph import blocks, cutting, ghosts, relabelling
from modmap_tasks.graph import labels as label_tasks
from modmap_tasks.graph.arrays import stable_order
from modmap_tasks.graph.shuffle import InFile, Shuffle, Written, read_block

_shuffles = itertools.count()


class LinkList(NamedTuple):
    """Links in this process, each once."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Network:
    """Undirected weighted links, in blocks of rows like those of its node arrays."""

    blocks: list[Kept]
    degree: NodeArray
    strength: NodeArray
    # The entries of each block. Every link is two entries.
    entries: np.ndarray
    total_strength: float
    linked_nodes: int
    highest_degree: int
    checksum: int
    scratch: Scratch = None
    # The workers' shares, for the last way in which the blocks were dealt.
    _shares: dict[bytes, list[Kept]] = field(default_factory=dict)

    @property
    def runner(self) -> Runner:
        return self.degree.runner

    @property
    def bounds(self) -> np.ndarray:
        """The first node of each block."""
        return self.degree.bounds

    @property
    def size(self) -> int:
        return len(self.degree)

    @property
    def link_count(self) -> int:
        return int(self.entries.sum()) // 2

    def numbers(self) -> NodeArray:
        return self.degree.numbers()

    def map(self, function: Callable[..., Any], *arguments: Any) -> list[Task]:
        """A task `function(block, *arguments)` for each block, at the worker that holds it."""
        return [
            Task(function, self.blocks[block], *arguments, worker=worker)
            for worker, some in hands(self.runner, len(self.blocks))
            for block in some
        ]

    def each_block(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """The results of `function(block, *arguments)`, with the block's rows of the node arrays."""
        found = _in_hands(self.runner, self.blocks, blocks.on_blocks, function, recipes(arguments))
        return [result for some in found for result in some]

    def together(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """`NodeArray.together`, for a `function(team, share, *arguments)`. A `Share` exchanges ghosts."""
        return self.degree.gathered(self.each_member(function, *arguments))

    def each_member(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """The same, with every member's result as it is."""
        dealt = self.degree.dealt()
        return self.degree.each_member(function, *arguments, dealt=dealt, kept=self._shares_for(dealt))

    def together_on(self, arcs: "Network", function: Callable[..., Any], *arguments: Any) -> Any:
        """`together` on other blocks, which hold some of our entries, such as those of one direction."""
        dealt = self.degree.dealt()
        spans = pairwise(np.searchsorted(self.bounds, dealt.workers).tolist())
        shares = self.runner.keep(
            [
                Task(ghosts.with_blocks, share, arcs.blocks[slice(*span)], worker=worker)
                for worker, (share, span) in enumerate(zip(self._shares_for(dealt), spans, strict=True))
            ]
        )
        return self.degree.together(function, *arguments, dealt=dealt, kept=shares)

    def _shares_for(self, dealt: Deal) -> list[Kept]:
        if (key := dealt.workers.tobytes()) not in self._shares:
            self._shares.clear()
            spans = pairwise(np.searchsorted(self.bounds, dealt.workers).tolist())
            self._shares[key] = self.runner.keep(
                [
                    Task(ghosts.share_of, self.blocks[start:stop], dealt.workers, worker=worker)
                    for worker, (start, stop) in enumerate(spans)
                ]
            )
        return self._shares[key]

    def forget_ghosts(self) -> None:
        """Free the workers' shares, where no step will need them for a while."""
        self._shares.clear()

    def leaving(self, labels: NodeArray) -> NodeArray:
        """Each node's weight of links to nodes with another label."""
        weights: NodeArray = self.together(label_tasks.leaving, labels)
        return weights

    def sample_entries(self, count: int) -> np.ndarray:
        """The sources, and below them the targets, of about so many entries, or of all."""
        return np.hstack(self.each_block(blocks.every, max(2 * self.link_count // count, 1)))

    def contract(self, labels: NodeArray, count: int) -> "Network":
        """The network of `count` groups, given each node's group. Links within a group vanish."""
        shuffle = new_shuffle(self.runner, np.array([0, count]))
        cuts, written = zip(
            *self.each_member(
                relabelling.write_contracted, labels, shuffle, 2 * self.link_count, block_sizes()
            ),
            strict=True,
        )
        return shuffle_read(self.runner, shuffle._replace(bounds=cuts[0]), written)

    def renumbered(self, places: NodeArray, bounds: np.ndarray) -> "Network":
        """The same links between the nodes' new numbers, in blocks that start at `bounds`."""
        shuffle = new_shuffle(self.runner, bounds)
        return shuffle_read(
            self.runner, shuffle, self.each_member(relabelling.write_renumbered, places, shuffle)
        )

    def gather(self, per_node: int | None = None) -> LinkList:
        """Bring the links here: all, or those among the `per_node` heaviest of either end."""
        sources, targets, weights = map(
            np.concatenate, zip(*self.each_block(blocks.strongest, per_node), strict=True)
        )
        if len(sources) == 2 * self.link_count:
            once: np.ndarray = sources < targets
            return LinkList(sources[once], targets[once], weights[once])
        low, high = np.minimum(sources, targets), np.maximum(sources, targets)
        order = stable_order(high)
        order = order[stable_order(low[order])]
        once = order[(np.diff(low[order], prepend=-1) != 0) | (np.diff(high[order], prepend=-1) != 0)]
        return LinkList(low[once], high[once], weights[once])

    def within(self, labels: NodeArray) -> "Network":
        """The network without its links between different labels. A negative label goes with any."""
        return self.with_marked(self.each_member(cutting.mark_within, labels, self.runner.store))

    def with_marked(self, marks: Sequence[Sequence[Piece]]) -> "Network":
        """The network of some entries. Each member of a team has left the marks for its blocks."""
        return self.remade(cutting.with_marked, [piece for some in marks for piece in some])

    def remade(self, function: Callable[..., Any], pieces: list[Piece]) -> "Network":
        """The network of `function(block, piece)`, with a piece for each block."""
        tasks = [
            Task(function, self.blocks[block], pieces[block], worker=worker)
            for worker, some in hands(self.runner, len(pieces))
            for block in some
        ]
        return self.with_blocks(tasks, adopted(pieces))

    def with_blocks(self, tasks: Sequence[Task], needed: Any = None) -> "Network":
        """The network of these blocks, which have our links. A lost block is redone from the `needed`."""
        return _described(self.runner, self.runner.keep(tasks), self.bounds, (self.scratch, needed))


def new_shuffle(runner: Runner, bounds: np.ndarray) -> Shuffle:
    return Shuffle(runner.store, f"shuffle-{next(_shuffles)}", bounds)


def shuffle_read(runner: Runner, shuffle: Shuffle, by_writer: Sequence[list[Written]]) -> Network:
    """The network that was written to `shuffle`. The lists are emptied, which frees what is in memory."""
    written, bounds = [some for writer in by_writer for some in writer], shuffle.bounds.tolist()
    kept = runner.keep(
        [
            Task(
                read_block,
                *bounds[block : block + 2],
                bounds[-1],
                tuple(some.of_block(block) for some in written),
                worker=worker,
            )
            for worker, hand in hands(runner, len(bounds) - 1)
            for block in hand
        ]
    )
    files = [some.name for some in written if isinstance(some, InFile)]
    for writer in (written, *by_writer):
        writer.clear()
    return _described(runner, kept, shuffle.bounds, runner.release(files))


def from_links(runner: Runner, size: int, links: LinkList) -> Network:
    """A network from links in this process, which hands them to the workers."""
    sources, targets = (ends.astype(np.int32) for ends in links[:2])
    shuffle = new_shuffle(
        runner, block_bounds(np.bincount(np.concatenate([sources, targets]), minlength=size))
    )
    return shuffle_read(
        runner, shuffle, [shuffle.write_both_ways(sources, targets, links.weights.astype(float))]
    )


def _in_hands(runner: Runner, kept: list[Kept], function: Callable[..., Any], *arguments: Any) -> list[Any]:
    return runner.compute(
        [
            Task(function, kept[some.start : some.stop], *arguments, worker=worker)
            for worker, some in hands(runner, len(kept))
        ]
    )


def _described(runner: Runner, kept: list[Kept], bounds: np.ndarray, scratch: Scratch) -> Network:
    found: list[blocks.Summary] = _in_hands(runner, kept, blocks.summarise, runner.store)
    return Network(
        kept,
        NodeArray(runner, bounds, adopted([piece for some in found for piece in some.degree])),
        NodeArray(runner, bounds, adopted([piece for some in found for piece in some.strength])),
        np.array([count for some in found for count in some.entries]),
        sum(weight for some in found for weight in some.weights),
        sum(some.linked_nodes for some in found),
        max(some.highest_degree for some in found),
        sum(some.checksum for some in found) % 2**64,
        scratch,
    )
