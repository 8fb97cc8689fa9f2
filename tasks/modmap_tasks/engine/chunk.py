"""Chunks: ranges of whole modules with their links, as a worker holds them for a whole descent.

Nodes are numbered so that each module, and each component, is one range. A worker holds consecutive
chunks. The nodes visible to it are those of its chunks and its ghost nodes: their neighbours elsewhere.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.graph.shuffle import Shuffle, read_block


class Outline(NamedTuple):
    """What every worker knows of the whole network."""

    dims: int
    # (modules + 1,) int64: each module's first node.
    module_offsets: np.ndarray
    # (components + 1,) int64: each component's first module.
    component_offsets: np.ndarray
    # (components,): each component is held at a multiple of this root mean square radius.
    radii: np.ndarray
    # (components, 3): where its centre is held.
    homes: np.ndarray
    # (nodes,) float32, and (nodes,) bool.
    mass: np.ndarray | None = None
    pinned: np.ndarray | None = None
    # (components,): the least multiple of the radius, whatever a step says.
    least_scales: np.ndarray | None = None
    # Whatever else the force model needs: an array, or a named tuple of arrays.
    model_data: Any = None


class Links(NamedTuple):
    """Sparse rows, one for each node of a chunk."""

    # (nodes + 1,) int64.
    offsets: np.ndarray
    # (entries,) int32: positions among the worker's visible nodes.
    targets: np.ndarray
    # (entries,): float32 weights, or int32 modules.
    values: np.ndarray


class Chunk(NamedTuple):
    """The nodes from `first` on. Offsets count from there."""

    dims: int
    first: int
    first_module: int
    module_offsets: np.ndarray
    # (nodes,) int32: each node's component.
    components: np.ndarray
    component_offsets: np.ndarray
    mass: np.ndarray
    pinned: np.ndarray
    # All links with their weights; then those between modules again, with the far module.
    links: Links
    leaving: Links
    # For each worker, the rows that it needs.
    exports: tuple[np.ndarray, ...]

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.mass))


def load(shuffle: Shuffle, blocks: range, outline: Outline, workers: np.ndarray) -> Chunk:
    """Build a chunk from its blocks of the shuffle. `workers` are the node offsets of the workers."""
    first, stop = int(shuffle.bounds[blocks.start]), int(shuffle.bounds[blocks.stop])
    mass = np.ones(stop - first, np.float32) if outline.mass is None else outline.mass[first:stop]
    module_of = _owners(outline.module_offsets)
    linked_workers = np.zeros((len(workers) - 1, stop - first), bool)
    links, leaving = [], []
    for index in blocks:
        block = read_block(shuffle, index)
        sources = block.sources()
        weights = (block.weights / mass[sources - first]).astype(np.float32)
        # Too weak to matter, and arithmetic on denormals is slow.
        weights[weights < 1e-12] = 0
        links.append((np.diff(block.offsets), block.targets, weights))
        far_modules = module_of[block.targets]
        leaves = np.flatnonzero(far_modules != module_of[sources])
        counts = np.bincount(sources[leaves] - block.first, minlength=len(block.offsets) - 1)
        leaving.append((counts, block.targets[leaves], far_modules[leaves]))
        if len(workers) > 2:
            # Links are symmetric: a worker needs exactly those nodes that link into it.
            linked_workers[
                np.searchsorted(workers, block.targets[leaves], "right") - 1, sources[leaves] - first
            ] = True
    linked_workers[np.searchsorted(workers, first, "right") - 1] = True
    components = _owners(outline.component_offsets)[module_of[first:stop]]
    first_module, last_module = int(module_of[first]), int(module_of[stop - 1])
    return Chunk(
        dims=outline.dims,
        first=first,
        first_module=first_module,
        module_offsets=outline.module_offsets[first_module : last_module + 2] - first,
        components=components,
        component_offsets=np.searchsorted(components, np.arange(components[0], components[-1] + 2)),
        mass=mass,
        pinned=np.zeros(stop - first, bool) if outline.pinned is None else outline.pinned[first:stop],
        links=_join(links),
        leaving=_join(leaving),
        exports=tuple(np.flatnonzero(linked).astype(np.int32) for linked in linked_workers),
    )


def exported(chunk: Chunk, worker: int) -> np.ndarray:
    """The nodes of a chunk that a worker needs."""
    return chunk.first + chunk.exports[worker]


def localise(chunk: Chunk, visible_nodes: np.ndarray) -> Chunk:
    """Point a chunk's links at its worker's list of visible nodes."""
    position = np.empty(int(visible_nodes[-1]) + 1, np.int32)
    position[visible_nodes] = np.arange(len(visible_nodes), dtype=np.int32)
    return chunk._replace(
        links=chunk.links._replace(targets=position[chunk.links.targets]),
        leaving=chunk.leaving._replace(targets=position[chunk.leaving.targets]),
    )


def _owners(offsets: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def _join(pieces: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Links:
    counts, targets, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return Links(np.concatenate([[0], np.cumsum(counts)]), targets, values)
