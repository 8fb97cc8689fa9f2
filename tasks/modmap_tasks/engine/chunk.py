"""Chunks: ranges of nodes with their links, as a worker holds them for a whole descent.

Nodes are numbered so that each module, and each component, is one range. A worker holds consecutive chunks.
The nodes visible to it are its own and its ghost nodes: their neighbours elsewhere, and the rest of any
module that it shares with another worker.

Sums are taken over segments, and then over runs of them. Both depend on the network alone, and chunks are
cut only between runs, so no way of cutting can change how a sum rounds.
"""

from typing import Any, NamedTuple

import numpy as np

# A larger module is cut into segments of this size.
SEGMENT = 4096
# A network has about this many runs, or more where they would be longer than a segment.
_RUNS = 256


class Outline(NamedTuple):
    """What every worker knows of the whole network. On the driver, its larger arrays are node arrays."""

    dims: int
    # (modules + 1,) int64: each module's first node.
    module_offsets: Any
    # (components + 1,) int64: each component's first module.
    component_offsets: np.ndarray
    # (components,): each component is held at a multiple of this root mean square radius.
    radii: np.ndarray
    # (components, 3): where its centre is held.
    target_centres: np.ndarray
    # (nodes,) float32. The default method has none.
    mass: Any = None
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


def segments_of(modules: np.ndarray) -> np.ndarray:
    """The offsets of the modules, and of the pieces of the larger ones."""
    pieces = -(-np.diff(modules) // SEGMENT)
    firsts = np.cumsum(pieces) - pieces
    return np.append(
        np.repeat(modules[:-1] - SEGMENT * firsts, pieces) + SEGMENT * np.arange(pieces.sum()), modules[-1]
    )


def partition_of(outline: Outline, bounds: np.ndarray) -> Partition:
    """Segments and runs also end at the `bounds` of the network's blocks."""
    modules, size = outline.module_offsets, int(outline.module_offsets[-1])
    segments = np.union1d(segments_of(modules), bounds)
    firsts = np.searchsorted(segments, modules)
    stride, components = int(np.clip(size // _RUNS, 1, SEGMENT)), modules[outline.component_offsets]
    runs = np.unique(
        np.concatenate([segments[np.searchsorted(segments, np.arange(0, size, stride))], components, bounds])
    )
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
