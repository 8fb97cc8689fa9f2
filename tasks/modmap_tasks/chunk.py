"""Chunks: runs of whole modules with their links, as a worker holds them for a whole descent.

Nodes are numbered so that each module, and each component, is one run. A site is a process:
it holds consecutive chunks, and knows the positions of their nodes and of their neighbours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.parts import Shuffle, assemble


class Landmarks(NamedTuple):
    """For the first components some of their nodes; for each of their nodes its distances to those."""

    nodes: np.ndarray
    lengths: np.ndarray


class Outline(NamedTuple):
    """What every site knows of the whole network.

    `module_runs` are node offsets, and `component_runs` module offsets. Each component is
    held at its row of `homes`, at a multiple of its entry of `radii` (root mean square).
    """

    dims: int
    module_runs: np.ndarray
    component_runs: np.ndarray
    radii: np.ndarray
    homes: np.ndarray
    mass: np.ndarray | None = None
    pinned: np.ndarray | None = None
    # For NeRV, a row for each node: see `kernels.retrieval`.
    profiles: np.ndarray | None = None
    # For each component, the least multiple of its radius, whatever a step says.
    least_scales: np.ndarray | None = None
    # For each component, from 0 to 1, how far it counts as a mesh.
    meshes: np.ndarray | None = None
    # For each module: where its centroid starts, in radii from its component's centre, and then its
    # multiple of the tether.
    anchors: np.ndarray | None = None
    landmarks: Landmarks | None = None


class Links(NamedTuple):
    """Sparse rows whose targets are positions in the site's known nodes."""

    offsets: np.ndarray
    targets: np.ndarray
    values: np.ndarray


class Chunk(NamedTuple):
    """`links` carry weights; `leaving` repeats those between modules, with the far module."""

    dims: int
    first: int
    first_module: int
    module_runs: np.ndarray
    components: np.ndarray
    component_runs: np.ndarray
    mass: np.ndarray
    pinned: np.ndarray
    links: Links
    leaving: Links
    exports: tuple[np.ndarray, ...]

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.mass))

    @property
    def trees(self) -> slice:
        """The components that it has nodes of."""
        return slice(int(self.components[0]), int(self.components[-1]) + 1)


def load(shuffle: Shuffle, parts: range, outline: Outline, sites: np.ndarray) -> Chunk:
    """Build a chunk from its parts of the shuffle. `sites` are the node offsets of the sites."""
    first, stop = int(shuffle.bounds[parts.start]), int(shuffle.bounds[parts.stop])
    mass = np.ones(stop - first, np.float32) if outline.mass is None else outline.mass[first:stop]
    module_of = _owners(outline.module_runs)
    linked_sites = np.zeros((len(sites) - 1, stop - first), bool)
    links, leaving = [], []
    for index in parts:
        part = assemble(shuffle, index)
        sources = part.sources()
        weights = (part.weights / mass[sources - first]).astype(np.float32)
        # Too weak to matter, and arithmetic on denormals is slow.
        weights[weights < 1e-12] = 0
        links.append((np.diff(part.offsets), part.targets, weights))
        far_modules = module_of[part.targets]
        leaves = np.flatnonzero(far_modules != module_of[sources])
        counts = np.bincount(sources[leaves] - part.first, minlength=len(part.offsets) - 1)
        leaving.append((counts, part.targets[leaves], far_modules[leaves]))
        if len(sites) > 2:
            # Links are symmetric: a site needs exactly those nodes that link into it.
            linked_sites[
                np.searchsorted(sites, part.targets[leaves], "right") - 1, sources[leaves] - first
            ] = True
    linked_sites[np.searchsorted(sites, first, "right") - 1] = True
    components = _owners(outline.component_runs)[module_of[first:stop]]
    first_module, last_module = int(module_of[first]), int(module_of[stop - 1])
    return Chunk(
        dims=outline.dims,
        first=first,
        first_module=first_module,
        module_runs=outline.module_runs[first_module : last_module + 2] - first,
        components=components,
        component_runs=np.searchsorted(components, np.arange(components[0], components[-1] + 2)),
        mass=mass,
        pinned=np.zeros(stop - first, bool) if outline.pinned is None else outline.pinned[first:stop],
        links=_join(links),
        leaving=_join(leaving),
        exports=tuple(np.flatnonzero(linked).astype(np.int32) for linked in linked_sites),
    )


def exported(chunk: Chunk, site: int) -> np.ndarray:
    """The nodes of a chunk that a site needs."""
    return chunk.first + chunk.exports[site]


def localise(chunk: Chunk, known_nodes: np.ndarray) -> Chunk:
    """Point a chunk's links at its site's list of known nodes."""
    position = np.empty(int(known_nodes[-1]) + 1, np.int32)
    position[known_nodes] = np.arange(len(known_nodes), dtype=np.int32)
    return chunk._replace(
        links=chunk.links._replace(targets=position[chunk.links.targets]),
        leaving=chunk.leaving._replace(targets=position[chunk.leaving.targets]),
    )


def _owners(runs: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(runs) - 1, dtype=np.int32), np.diff(runs))


def _join(pieces: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Links:
    counts, targets, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return Links(np.concatenate([[0], np.cumsum(counts)]), targets, values)
