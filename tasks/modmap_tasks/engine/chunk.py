"""Chunks: ranges of nodes with their links, as a worker holds them for a whole descent.

Nodes are numbered so that each module, and each component, is one range. A worker holds consecutive chunks.
The nodes visible to it are its own and its ghost nodes: their neighbours elsewhere, and the rest of any
module that it shares with another worker.

Sums are taken over segments, and then over runs of them. Both depend on the network alone, and chunks are
cut only between runs, so no way of cutting can change how a sum rounds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.graph import ghosts
from modmap_tasks.graph.shuffle import Shuffle, read_block

# A larger module is cut into segments of this size.
SEGMENT = 4096
# A network has about this many runs, or more where they would be longer than a segment.
_RUNS = 256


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
    target_centres: np.ndarray
    # (nodes,) float32, and (nodes,) uint8: how freely each moves, as in `optimiser.Nodes`.
    mass: np.ndarray | None = None
    mobility: np.ndarray | None = None
    # (components,): the least multiple of the radius, whatever a step says.
    least_scales: np.ndarray | None = None
    # Whatever else the force model needs: an array, or a named tuple of arrays.
    model_data: Any = None
    # Whether the chunks list their links between modules apart, to take neighbours out of the centroids.
    reduces: bool = True

    def first_components(self, count: int) -> "Outline":
        """The outline without the nodes of later components."""
        return self._replace(
            module_offsets=self.module_offsets[: self.component_offsets[count] + 1],
            component_offsets=self.component_offsets[: count + 1],
            radii=self.radii[:count],
            target_centres=self.target_centres[:count],
            least_scales=None if self.least_scales is None else self.least_scales[:count],
        )


class Partition(NamedTuple):
    """The outline's segments, which are modules or their pieces, and its runs, which are in one component."""

    # (segments + 1,) and (runs + 1,) int64: their first nodes.
    segments: np.ndarray
    runs: np.ndarray
    # (modules + 1,) and (components + 1,) int64: their first segments, and their first runs.
    module_segments: np.ndarray
    component_runs: np.ndarray
    # (segments,) and (modules,) float32.
    segment_mass: np.ndarray
    module_mass: np.ndarray


def partition_of(outline: Outline) -> Partition:
    modules, size = outline.module_offsets, int(outline.module_offsets[-1])
    pieces = -(-np.diff(modules) // SEGMENT)
    firsts = np.concatenate([[0], np.cumsum(pieces)])
    segments = np.append(
        np.repeat(modules[:-1] - SEGMENT * firsts[:-1], pieces) + SEGMENT * np.arange(firsts[-1]), size
    )
    stride, components = int(np.clip(size // _RUNS, 1, SEGMENT)), modules[outline.component_offsets]
    runs = np.union1d(segments[np.searchsorted(segments, np.arange(0, size, stride))], components)
    mass = (
        np.diff(segments)
        if outline.mass is None
        else np.add.reduceat(outline.mass[:size].astype(float), segments[:-1])
    )
    return Partition(
        segments,
        runs,
        firsts,
        np.searchsorted(runs, components),
        mass.astype(np.float32),
        np.add.reduceat(mass, firsts[:-1]).astype(np.float32),
    )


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
    # The place of that node among the worker's visible nodes.
    first_visible: int
    # The modules that it has nodes of. The first can start before the chunk, and the last end after it.
    first_module: int
    module_offsets: np.ndarray
    # (segments + 1,) int64; each segment's module and component; and (runs + 1,) int64 offsets of segments.
    segment_offsets: np.ndarray
    segment_modules: np.ndarray
    segment_components: np.ndarray
    run_offsets: np.ndarray
    # (nodes,) int32: each node's component.
    components: np.ndarray
    component_offsets: np.ndarray
    mass: np.ndarray
    mobility: np.ndarray
    # All links with their weights; then those between modules again, with the far module.
    links: Links
    leaving: Links | None
    # For each other worker, the rows that it needs.
    exports: tuple[np.ndarray, ...]

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.mass))

    @property
    def whole_modules(self) -> slice:
        """All nodes of its modules."""
        return slice(self.first + int(self.module_offsets[0]), self.first + int(self.module_offsets[-1]))


def load(shuffle: Shuffle, blocks: range, outline: Outline, cuts: Partition, workers: np.ndarray) -> Chunk:
    """Build a chunk from its blocks of the shuffle. `workers` are the node offsets of the workers."""
    first, stop = int(shuffle.bounds[blocks.start]), int(shuffle.bounds[blocks.stop])
    mass = np.ones(stop - first, np.float32) if outline.mass is None else outline.mass[first:stop]
    modules, links, leaving = outline.module_offsets, [], []
    for index in blocks:
        block = read_block(shuffle, index)
        weights = block.weights if outline.mass is None else block.weights / outline.mass[block.sources()]
        weights = weights.astype(np.float32)
        # Too weak to matter, and arithmetic on denormals is slow.
        weights[weights < 1e-12] = 0
        links.append((np.diff(block.offsets), block.targets, weights))
        if outline.reduces:
            sources, far_modules = block.sources(), _owners(modules, block.targets)
            leaves = np.flatnonzero(far_modules != _owners(modules, sources))
            counts = np.bincount(sources[leaves] - block.first, minlength=len(block.offsets) - 1)
            leaving.append((counts, block.targets[leaves], far_modules[leaves]))
    joined = _join(links)
    # A worker that has some of a module's nodes needs them all.
    spans = modules[_owners(modules, workers[:-1])], modules[_owners(modules, workers[1:] - 1) + 1]
    segments = cuts.segments[np.searchsorted(cuts.segments, first) : np.searchsorted(cuts.segments, stop) + 1]
    runs = cuts.runs[np.searchsorted(cuts.runs, first) : np.searchsorted(cuts.runs, stop) + 1]
    segment_modules = _owners(modules, segments[:-1])
    segment_components = _owners(outline.component_offsets, segment_modules)
    components = np.repeat(segment_components, np.diff(segments))
    return Chunk(
        dims=outline.dims,
        first=first,
        first_visible=first,
        first_module=int(segment_modules[0]),
        module_offsets=modules[segment_modules[0] : segment_modules[-1] + 2] - first,
        segment_offsets=segments - first,
        segment_modules=segment_modules,
        segment_components=segment_components,
        run_offsets=np.searchsorted(segments, runs),
        components=components,
        component_offsets=np.searchsorted(components, np.arange(components[0], components[-1] + 2)),
        mass=mass,
        mobility=np.zeros(stop - first, np.uint8)
        if outline.mobility is None
        else outline.mobility[first:stop],
        links=joined,
        leaving=_join(leaving) if outline.reduces else None,
        exports=ghosts.exports(first, joined.offsets, joined.targets, workers, spans),
    )


def visible_to(chunks: Sequence[Chunk], size: int) -> ghosts.Visible:
    """The nodes that the worker with these chunks needs, out of `size`."""
    own = slice(chunks[0].whole_modules.start, chunks[-1].whole_modules.stop)
    return ghosts.visible_of(own, [chunk.links.targets for chunk in chunks], size)


def localise(chunk: Chunk, visible: ghosts.Visible) -> Chunk:
    """Point a chunk's links at its worker's list of visible nodes."""
    return chunk._replace(
        first_visible=visible.place_of(chunk.first),
        links=chunk.links._replace(targets=visible.places_of(chunk.links.targets)),
        leaving=chunk.leaving and chunk.leaving._replace(targets=visible.places_of(chunk.leaving.targets)),
    )


def _owners(offsets: np.ndarray, members: np.ndarray) -> np.ndarray:
    return (np.searchsorted(offsets, members, "right") - 1).astype(np.int32)


def _join(pieces: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Links:
    counts, targets, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return Links(np.concatenate([[0], np.cumsum(counts)]), targets, values)
