"""One iteration: each chunk sends its `halo`, each worker `gather`s, and each chunk `advance`s.

`near_field` needs nothing from other chunks, so it fills the wait for them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks.engine import barnes_hut, optimiser
from modmap_tasks.engine.cells import Topology
from modmap_tasks.engine.chunk import Chunk, Outline
from modmap_tasks.engine.optimiser import HOME, SUM_MASS, SUM_NORM, SUM_SQUARES, WALL, ZOOM
from modmap_tasks.engine.repulsion import Walk
from modmap_tasks.engine.state import ForceContext, Forces, NearField, State, Step
from modmap_tasks.settings.tuning import CENTROIDS_IN_LEAF, NODES_IN_LEAF


class Halo(NamedTuple):
    """What one chunk sends to one worker: some of the fields of its `State`."""

    sums: np.ndarray
    points: np.ndarray
    norms: np.ndarray | None = None


def begin(chunk: Chunk, positions: np.ndarray) -> State:
    """The chunk at rest, at its rows of `positions`. Its Z is unknown until a step renews it."""
    points = np.zeros((len(chunk.mass), 4), np.float32)
    points[:, : positions.shape[1]], points[:, 3] = positions[chunk.nodes], 1
    motion = np.zeros((len(points), 6), np.float32)
    motion[:, 3:] = 1
    return state_of(chunk, points, motion)


def state_of(chunk: Chunk, points: np.ndarray, motion: np.ndarray) -> State:
    return State(points, motion, optimiser.summarise(points, chunk.mass, chunk.module_offsets))


def halo(chunk: Chunk, state: State, worker: int, step: Step) -> Halo:
    """Module sums, and the worker's ghost nodes in this chunk. A tree over nodes needs them all."""
    rows = chunk.exports[worker]
    return Halo(state.sums, state.points.take(rows, axis=0) if step.by_module else state.points, state.norms)


def gather(
    outline: Outline,
    halos: Sequence[Halo | State],
    visible_nodes: np.ndarray | None,
    last: ForceContext | None,
    step: Step,
) -> ForceContext:
    """Join the halos of all chunks, and build the Barnes-Hut tree from them, on the topology of `last`."""
    sums = np.concatenate([halo.sums for halo in halos])
    visible = np.concatenate([halo.points for halo in halos]) if len(halos) > 1 else halos[0].points
    centroids, sizes, ranks = np.empty((0, 4), np.float32), np.empty(0, np.float32), np.empty(0, np.int32)
    if step.by_module:
        bodies = centroids = (sums[:, :4] / sums[:, SUM_MASS, None]).astype(np.float32)
        mass = sizes = sums[:, SUM_MASS].astype(np.float32)
        offsets, leaf_size = outline.component_offsets, CENTROIDS_IN_LEAF
    else:
        bodies, mass = visible, np.ones(len(visible), np.float32) if outline.mass is None else outline.mass
        offsets, leaf_size = outline.module_offsets[outline.component_offsets], NODES_IN_LEAF
        visible = visible if visible_nodes is None else visible.take(visible_nodes, axis=0)
    if step.gradient in ("exact", "centroid"):
        leaf_size = barnes_hut.ONE_LEAF
    topology = barnes_hut.build(bodies, offsets, leaf_size) if last is None else last.tree.topology
    if step.by_module:
        ranks = np.empty(len(centroids), np.int32)
        ranks[topology.order] = np.arange(len(ranks), dtype=np.int32)

    totals = np.add.reduceat(sums, outline.component_offsets[:-1])
    means = totals / totals[:, SUM_MASS, None]
    radii = np.sqrt(np.maximum(means[:, SUM_SQUARES] - (means[:, :3] ** 2).sum(axis=1), 1e-12))
    has_norms = step.learning_rate and halos[0].norms is not None
    return ForceContext(
        outline,
        visible,
        barnes_hut.with_moments(topology, bodies, mass, step.theta),
        centroids,
        sizes,
        ranks,
        _frames(outline, means[:, :3], radii, step),
        radii.astype(np.float32),
        step.model.charges(means[:, SUM_NORM], mass, offsets),
        np.concatenate([halo.norms for halo in halos]) if has_norms else None,
    )


def near_field(chunk: Chunk, state: State, step: Step) -> NearField:
    return step.model.near_field(chunk, state, step)


def forces(
    chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None = None
) -> tuple[Forces, State]:
    """The forces on the chunk, and its state with the trees and the walk that gave them."""
    state, near = _with_walk(chunk, state, context, step, near)
    return step.model.forces(chunk, state, context, step, near), state


def advance(
    chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None = None
) -> State:
    """The chunk's next state. Forces use the Z of the step before, so one pass gives both."""
    (field, stiffness, norms), state = forces(chunk, state, context, step, near)
    if step.learning_rate:
        points, motion = optimiser.move(
            optimiser.Nodes(chunk.first, state.points, state.motion, chunk.components, chunk.pinned),
            field,
            stiffness,
            context.frames,
            optimiser.Rule(*map(float, (step.learning_rate, step.momentum, step.max_step, step.jitter))),
        )
    else:
        points, motion = state.points.copy(), state.motion
        points[:, 3] = 1 / np.maximum(field[:, 3], np.float32(1e-12))
    return state_of(chunk, points, motion)._replace(topology=state.topology, walk=state.walk, norms=norms)


def conclude(chunk: Chunk, state: State, context: ForceContext, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """The chunk's positions, and each of its modules' share of the loss."""
    state, near = _with_walk(chunk, state, context, step, None)
    losses = step.model.losses(chunk, state, context, step, near)
    return state.points[:, : chunk.dims], np.add.reduceat(losses, chunk.module_offsets[:-1])


def leave(state: State, dims: int) -> tuple[np.ndarray, np.ndarray]:
    """As `conclude`, without the cost of the loss."""
    return state.points[:, :dims], np.full(1, np.nan)


def _frames(outline: Outline, centres: np.ndarray, radii: np.ndarray, step: Step) -> np.ndarray:
    frames = np.empty((len(centres), 8), np.float32)
    frames[:, :3], frames[:, HOME : HOME + 3] = centres, outline.homes
    scales = step.scale if outline.least_scales is None else np.maximum(step.scale, outline.least_scales)
    frames[:, ZOOM] = 1 if step.model.sets_scale else np.clip(scales * outline.radii / radii, 0.25, 4)
    frames[:, WALL] = step.wall * scales * np.maximum(outline.radii, 1e-6)
    return frames


def _with_walk(
    chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None
) -> tuple[State, NearField | None]:
    topology, walk = None, state.walk
    if step.by_module:
        near = near or near_field(chunk, state, step)
        topology = near.topology
    if step.rebuild or walk is None:
        walk = _plan_walk(chunk, context, topology)
    return state._replace(topology=topology, walk=walk), near


def _plan_walk(chunk: Chunk, context: ForceContext, within: Topology | None) -> Walk:
    """The chunk's nodes in the order of its modules' trees or of the context's, which keeps lanes close."""
    if within is not None:
        sizes = np.diff(chunk.module_offsets)
        rows = within.order
        ranks = np.repeat(context.centroid_ranks[chunk.first_module : chunk.first_module + len(sizes)], sizes)
    else:
        order = context.tree.topology.order
        ranks = np.flatnonzero((order >= chunk.nodes.start) & (order < chunk.nodes.stop)).astype(np.int32)
        rows = order[ranks] - np.int32(chunk.first)
    return Walk(rows, ranks, chunk.component_offsets, int(chunk.components[0]))
