"""One iteration: each chunk sends its `halos`, each worker `gather`s them, and each chunk `advance`s."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modmap_tasks.engine import barnes_hut, optimiser
from modmap_tasks.engine.cells import Topology
from modmap_tasks.engine.chunk import Chunk, Outline, Partition
from modmap_tasks.engine.optimiser import SUM_MASS, SUM_NORM, SUM_SQUARES, TARGET, WALL, ZOOM
from modmap_tasks.engine.repulsion import Walk
from modmap_tasks.engine.state import ForceContext, Forces, State, Step


class Halo(NamedTuple):
    """What a chunk sends a worker of its `State`. Where x and y suffice, a row is one uint64."""

    points: np.ndarray
    centroids: np.ndarray
    sums: np.ndarray
    norms: np.ndarray | None = None


def begin(chunk: Chunk, positions: np.ndarray) -> State:
    """The chunk at rest at its nodes' `positions`. Its Z is unknown until a step renews it."""
    points = np.zeros((len(chunk.mass), 4), np.float32)
    points[:, : positions.shape[1]], points[:, 3] = positions, 1
    motion = np.zeros((len(points), 2 * chunk.dims), np.float32)
    motion[:, chunk.dims :] = 1
    return state_of(chunk, points, motion)


def state_of(chunk: Chunk, points: np.ndarray, motion: np.ndarray) -> State:
    return State(
        points, motion, *optimiser.summarise(points, chunk.mass, chunk.segment_offsets, chunk.run_offsets)
    )


def halos(chunk: Chunk, state: State, step: Step) -> list[Halo]:
    """For each worker, the chunk's centroids and its ghost nodes. A tree over nodes needs them all."""
    points, centroids = state.points, state.centroids
    if chunk.dims == 2 and not step.model.reads_norms:
        points, centroids = (np.ascontiguousarray(rows.view(np.uint64)[:, 0]) for rows in (points, centroids))
    return [
        Halo(points.take(rows, axis=0) if step.by_module else points, centroids, state.sums, state.norms)
        for rows in chunk.exports
    ]


def gather(
    outline: Outline,
    cuts: Partition,
    received: Sequence[Halo | State],
    visible_nodes: np.ndarray | None,
    last: ForceContext | None,
    step: Step,
) -> ForceContext:
    """Join the halos of all chunks, and build the Barnes-Hut tree from them, on the topology of `last`."""
    visible = _joined([halo.points for halo in received], last.visible if last and step.by_module else None)
    centroids, ranks = _joined([halo.centroids for halo in received], None), np.empty(0, np.int32)
    if len(centroids) > len(cuts.module_mass):
        moments = np.add.reduceat(
            centroids * cuts.segment_mass[:, None].astype(float), cuts.module_segments[:-1]
        )
        centroids = (moments / cuts.module_mass[:, None]).astype(np.float32)
    if step.by_module:
        bodies, mass, offsets, leaf_size = (
            centroids,
            cuts.module_mass,
            outline.component_offsets,
            barnes_hut.CENTROIDS_IN_LEAF,
        )
    else:
        bodies, mass = visible, np.ones(len(visible), np.float32) if outline.mass is None else outline.mass
        offsets, leaf_size = outline.module_offsets[outline.component_offsets], barnes_hut.NODES_IN_LEAF
        visible = visible if visible_nodes is None else visible.take(visible_nodes, axis=0)
    if step.gradient in ("exact", "centroid"):
        leaf_size = barnes_hut.ONE_LEAF
    if last is not None:
        topology, ranks = last.tree.topology, last.centroid_ranks
    else:
        topology = barnes_hut.build(bodies, offsets, leaf_size)
        if step.by_module:
            ranks = np.empty(len(centroids), np.int32)
            ranks[topology.order] = np.arange(len(ranks), dtype=np.int32)

    totals = np.add.reduceat(np.concatenate([halo.sums for halo in received]), cuts.component_runs[:-1])
    means = totals / totals[:, SUM_MASS, None]
    radii = np.sqrt(np.maximum(means[:, SUM_SQUARES] - (means[:, :3] ** 2).sum(axis=1), 1e-12))
    has_norms = step.learning_rate and received[0].norms is not None
    return ForceContext(
        outline,
        visible,
        last.tree if last and step.borrows else barnes_hut.with_moments(topology, bodies, mass, step.theta),
        centroids,
        cuts.module_mass,
        ranks,
        _frames(outline, means[:, :3], radii, step),
        radii.astype(np.float32),
        step.model.charges(means[:, SUM_NORM], mass, offsets),
        np.concatenate([halo.norms for halo in received]) if has_norms else None,
    )


def _joined(pieces: Sequence[np.ndarray], spare: np.ndarray | None) -> np.ndarray:
    """(n, 4) float32 rows from pieces in either form of a `Halo`, in the `spare` array if there is one."""
    rows = np.zeros((sum(map(len, pieces)), 4), np.float32) if spare is None else spare
    start = 0
    for piece in pieces:
        (rows if piece.ndim == 2 else rows.view(np.uint64)[:, 0])[start : start + len(piece)] = piece
        start += len(piece)
    return rows


def modules_of(chunk: Chunk, context: ForceContext) -> tuple[np.ndarray, np.ndarray]:
    """The points and masses of all nodes in the chunk's modules, whichever chunks hold them."""
    start, stop = (chunk.first_visible + chunk.module_offsets[[0, -1]]).tolist()
    mass = context.outline.mass
    return context.visible[start:stop], np.ones(stop - start, np.float32) if mass is None else mass[
        chunk.whole_modules
    ]


def forces(chunk: Chunk, state: State, context: ForceContext, step: Step) -> tuple[Forces, State]:
    """The forces on the chunk, and its state with the trees and the walks that gave them."""
    state = _with_walks(chunk, state, context, step)
    return step.model.forces(chunk, state, context, step), state


def advance(chunk: Chunk, state: State, context: ForceContext, step: Step) -> State:
    """The chunk's next state. Forces use the Z of the step before, so one pass gives both."""
    if step.lends and state.lent is None:
        state = state._replace(lent=np.empty_like(state.points))
    (field, stiffness, norms), state = forces(chunk, state, context, step)
    if step.learning_rate:
        optimiser.move(
            optimiser.Nodes(chunk.first, state.points, state.motion, chunk.components, chunk.mobility),
            field,
            stiffness,
            context.frames,
            optimiser.Rule(
                *map(
                    float, (step.learning_rate, step.momentum, step.max_step, step.max_held_step, step.jitter)
                )
            ),
            True if chunk.dims == 3 else None,
        )
    else:
        state.points[:, 3] = 1 / np.maximum(field[:, 3], np.float32(1e-12))
    return state_of(chunk, state.points, state.motion)._replace(
        within=state.within, walk=state.walk, norms=norms, lent=state.lent if step.lends else None
    )


def losses(chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
    """Each of the chunk's runs' share of the loss."""
    shares = step.model.losses(chunk, _with_walks(chunk, state, context, step), context, step)
    return np.add.reduceat(shares, chunk.segment_offsets[chunk.run_offsets[:-1]])


def _frames(outline: Outline, centres: np.ndarray, radii: np.ndarray, step: Step) -> np.ndarray:
    frames = np.empty((len(centres), 8), np.float32)
    frames[:, :3], frames[:, TARGET : TARGET + 3] = centres, outline.target_centres
    scales = step.scale if outline.least_scales is None else np.maximum(step.scale, outline.least_scales)
    frames[:, ZOOM] = 1 if step.model.sets_scale else np.clip(scales * outline.radii / radii, 0.25, 4)
    frames[:, WALL] = step.wall * scales * np.maximum(outline.radii, 1e-6)
    return frames


def _with_walks(chunk: Chunk, state: State, context: ForceContext, step: Step) -> State:
    """Nodes walk in the order of their modules' trees or of the context's, which keeps lanes close."""
    if state.walk is not None and not step.rebuild:
        return state
    within = None
    if step.by_module:
        offsets, size = chunk.module_offsets, len(chunk.mass)
        leaf_size = barnes_hut.ONE_LEAF if step.gradient == "centroid" else barnes_hut.NODES_IN_LEAF
        topology = barnes_hut.build(modules_of(chunk, context)[0], offsets - offsets[0], leaf_size)
        rows, own_ranks = _own(topology, int(-offsets[0]), size)
        own_offsets = np.clip(offsets, 0, size)
        within = topology, Walk(rows, own_ranks, own_offsets, 0)
        ranks = np.repeat(
            context.centroid_ranks[chunk.first_module :][: len(offsets) - 1], np.diff(own_offsets)
        )
    else:
        rows, ranks = _own(context.tree.topology, chunk.first, len(chunk.mass))
    return state._replace(
        within=within, walk=Walk(rows, ranks, chunk.component_offsets, int(chunk.components[0]))
    )


def _own(topology: Topology, first: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the `size` bodies from `first`: their rows in the order of the leaves, and their places there."""
    order = topology.order
    if size == len(order):
        return order, _counting(1 << size.bit_length())[:size]
    ranks = np.flatnonzero((order >= first) & (order < first + size)).astype(np.int32)
    return order[ranks] - np.int32(first), ranks


@lru_cache(4)
def _counting(length: int) -> np.ndarray:
    """0, 1, 2, ..., which all chunks share."""
    return np.arange(length, dtype=np.int32)
