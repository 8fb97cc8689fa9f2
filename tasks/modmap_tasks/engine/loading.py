"""Making chunks of a network's blocks, whose nodes are in module order already."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.arrays import routes, steps
from modmap_tasks.arrays.bitmap import Bitmap
from modmap_tasks.arrays.pieces import Piece, put
from modmap_tasks.arrays.rows import Reader, Rows
from modmap_tasks.engine.chunk import Chunk, Links, Outline, Partition
from modmap_tasks.execution.team import Team
from modmap_tasks.graph import ghosts
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.simd.jit import kernel


class Cut(NamedTuple):
    """One of so many `pieces` of a block, in which a node is as much work as `node_work` links."""

    piece: int
    pieces: int
    node_work: int
    # The first node of each worker, and the end of the nodes that move.
    workers: np.ndarray


def load_outline(outline: Outline, moving_components: int) -> Outline:
    loaded: Outline = steps.loaded(outline)
    return loaded.first_components(moving_components)


def visible_to(blocks: Sequence[CsrBlock], outline: Outline) -> Bitmap:
    """The nodes that the worker with these blocks needs."""
    modules, size = outline.module_offsets, int(outline.module_offsets[-1])
    blocks = [block.rows(0, size) for block in blocks]
    starts, stops = _whole_modules(modules, np.array([blocks[0].first, blocks[-1].nodes.stop]))
    return ghosts.visible_of(slice(starts[0], stops[0]), blocks, size)


def leave_visible_rows(team: Team, visible: Bitmap, own: np.ndarray, deal: steps.Deal) -> Piece:
    """A chunk that is lost must be made again without a team, so its ghosts' rows are stored."""
    return put(deal.store, 0, routes.fetch(team, deal.workers, own, visible.members()))[0]


def load_piece(piece: Piece) -> np.ndarray:
    return np.asarray(piece.load())


def load(
    block: CsrBlock,
    cut: Cut,
    outline: Outline,
    cuts: Partition,
    visible: Bitmap | None,
    norms: np.ndarray | None,
    mobility: Rows | None,
) -> Chunk | None:
    """None if the block is too small for this piece. `norms` has a row for each `visible` node."""
    block, modules = _piece_of(block.rows(0, int(cut.workers[-1])), cut, cuts.runs), outline.module_offsets
    first, stop = block.first, block.nodes.stop
    if first == stop:
        return None
    near = block if visible is None else ghosts.localise(block, visible)
    mass = np.ones(stop - first, np.float32) if outline.mass is None else outline.mass[first:stop]
    leaving = None
    if outline.reduces:
        sources, far_modules = block.sources(), _owners(modules, block.targets)
        leaves = np.flatnonzero(far_modules != _owners(modules, sources))
        leaving = Links(np.searchsorted(leaves, block.offsets), near.targets[leaves], far_modules[leaves])
    segments = cuts.segments[np.searchsorted(cuts.segments, first) : np.searchsorted(cuts.segments, stop) + 1]
    runs = cuts.runs[np.searchsorted(cuts.runs, first) : np.searchsorted(cuts.runs, stop) + 1]
    segment_modules = _owners(modules, segments[:-1])
    segment_components = _owners(outline.component_offsets, segment_modules)
    components = np.repeat(segment_components, np.diff(segments))
    return Chunk(
        dims=outline.dims,
        first=first,
        first_visible=near.first,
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
        if mobility is None
        else Reader().rows(mobility, first, stop),
        links=Links(near.offsets, near.targets, _pulls(near, np.empty(0) if norms is None else norms, mass)),
        leaving=leaving,
        exports=ghosts.exports(*block[:3], cut.workers, _whole_modules(modules, cut.workers)),
    )


def _piece_of(block: CsrBlock, cut: Cut, runs: np.ndarray) -> CsrBlock:
    rows = (
        runs[np.searchsorted(runs, block.first) : np.searchsorted(runs, block.nodes.stop) + 1] - block.first
    )
    work = block.offsets[rows] + cut.node_work * rows
    start, stop = rows[
        np.searchsorted(work, work[-1] * np.array([cut.piece, cut.piece + 1]) // cut.pieces)
    ].tolist()
    return block.rows(block.first + start, block.first + stop)


@kernel
def _pulls(block: CsrBlock, norms: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Each entry's float32 weight over its row's mass. With `norms`, w counts as w/norms[i] + w/norms[j]."""
    first, offsets, targets, weights = block
    pulls = np.empty(len(targets), np.float32)
    for row in range(len(mass)):
        for link in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            weight = weights[link]
            if len(norms):
                weight = weight / norms[first + row] + weight / norms[np.uint32(targets[link])]
            pull = np.float32(weight / mass[row])
            # A weaker one would not matter, and arithmetic on denormals is slow.
            pulls[link] = pull if pull >= 1e-12 else 0
    return pulls


def _whole_modules(modules: np.ndarray, workers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each worker's modules start and stop. A worker that has some of a module's nodes needs all."""
    return modules[_owners(modules, workers[:-1])], modules[_owners(modules, workers[1:] - 1) + 1]


def _owners(offsets: np.ndarray, members: np.ndarray) -> np.ndarray:
    return (np.searchsorted(offsets, members, "right") - 1).astype(np.int32)
