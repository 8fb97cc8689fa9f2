"""One iteration of the descent: `pack` parcels, `survey` them at each site, `advance` each chunk.

`repel_within` needs nothing from other chunks, so it fills the wait for them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap_tasks import forest as trees
from modmap_tasks import laws
from modmap_tasks.chunk import Chunk, Landmarks, Outline
from modmap_tasks.forest import ONE_LEAF, Forest, Shape, Walk
from modmap_tasks.kernels import forces, optimiser
from modmap_tasks.kernels.optimiser import HOME, SUM_MASS, SUM_NORM, SUM_SQUARES, WALL, ZOOM
from modmap_tasks.kernels.shape import keep_distances, tether
from modmap_tasks.laws import Law, PowerLaw, Retrieval

# A leaf's pairs fill the vectors and are exact, so leaves this large take about as long as small ones.
_NODES_IN_LEAF = 96
_CENTROIDS_IN_LEAF = 64


class Step(NamedTuple):
    """The settings of one iteration. At rate 0 nothing moves, and only Z is renewed."""

    gradient: str
    rate: float = 0.0
    momentum: float = 0.0
    longest: float = 5.0
    # Each component's radius after the step, as a share of its entry in the outline.
    scale: float = 1.0
    # Whether a component's nodes all use its mean Z, as in t-SNE, in place of their own.
    uniform: bool = False
    theta: float = 0.85
    replant: bool = True
    # Nodes beyond this many radii from the centre are pulled back.
    wall: float = np.inf
    # Keeps nodes with the same neighbours from meeting exactly, where no force could part them again.
    nudge: float = 0.0
    landmark_pull: float = 0.0
    # How firmly modules are held at their anchors.
    tether: float = 0.0
    # The share of its spring that a link of a mesh keeps at any length.
    least_spring: float = 0.0
    # None is the default method's law.
    law: Law | None = None

    @property
    def by_module(self) -> bool:
        return self.gradient in ("layered", "centroid")


class State(NamedTuple):
    """A chunk's nodes: x, y, z and 1/Z; their motion; their modules' sums; trees to reuse."""

    points: np.ndarray
    motion: np.ndarray
    sums: np.ndarray
    shape: Shape | None = None
    walk: Walk | None = None
    # What NeRV keeps of each node in place of Z. A step at rate 0 renews it.
    norms: np.ndarray | None = None


class Within(NamedTuple):
    """The repulsion and Z that a chunk's nodes get from their own modules, and the trees used."""

    field: np.ndarray
    shape: Shape


class Parcel(NamedTuple):
    """What one chunk sends to one site."""

    sums: np.ndarray
    points: np.ndarray
    norms: np.ndarray | None = None


class Scene(NamedTuple):
    """What a site knows after the barrier. The forest is over centroids, or over all nodes."""

    dims: int
    known: np.ndarray
    forest: Forest
    centroids: np.ndarray
    sizes: np.ndarray
    centroid_ranks: np.ndarray
    frames: np.ndarray
    radii: np.ndarray
    mean_charges: np.ndarray
    least_springs: np.ndarray
    landmarks: Landmarks | None
    anchors: np.ndarray | None
    profiles: np.ndarray | None = None
    norms: np.ndarray | None = None


def begin(chunk: Chunk, positions: np.ndarray) -> State:
    """The chunk at rest, at its rows of `positions`. Its Z is unknown until a step renews it."""
    points = np.zeros((len(chunk.mass), 4), np.float32)
    points[:, : positions.shape[1]], points[:, 3] = positions[chunk.nodes], 1
    motion = np.zeros((len(points), 6), np.float32)
    motion[:, 3:] = 1
    return state_of(chunk, points, motion)


def state_of(chunk: Chunk, points: np.ndarray, motion: np.ndarray) -> State:
    return State(points, motion, optimiser.summarise(points, chunk.mass, chunk.module_runs))


def pack(chunk: Chunk, state: State, site: int, step: Step) -> Parcel:
    """Module sums, and the nodes that the site's links need; a tree over nodes needs them all."""
    rows = chunk.exports[site]
    return Parcel(
        state.sums, state.points.take(rows, axis=0) if step.by_module else state.points, state.norms
    )


def survey(
    outline: Outline,
    parcels: Sequence[Parcel | State],
    known_nodes: np.ndarray | None,
    last: Scene | None,
    step: Step,
) -> Scene:
    """Join all chunks' parcels, and build the sources of repulsion from them."""
    sums = np.concatenate([parcel.sums for parcel in parcels])
    known = np.concatenate([parcel.points for parcel in parcels]) if len(parcels) > 1 else parcels[0].points
    centroids, sizes, ranks = np.empty((0, 4), np.float32), np.empty(0, np.float32), np.empty(0, np.int32)
    if step.by_module:
        points = centroids = (sums[:, :4] / sums[:, SUM_MASS, None]).astype(np.float32)
        mass = sizes = sums[:, SUM_MASS].astype(np.float32)
        runs, leaf_size = outline.component_runs, _CENTROIDS_IN_LEAF
    else:
        points, mass = known, np.ones(len(known), np.float32) if outline.mass is None else outline.mass
        runs, leaf_size = outline.module_runs[outline.component_runs], _NODES_IN_LEAF
        known = known if known_nodes is None else known.take(known_nodes, axis=0)
    if last is None:
        shape = trees.plant(points, runs, ONE_LEAF if step.gradient in ("exact", "centroid") else leaf_size)
    else:
        shape = last.forest.shape
    if step.by_module:
        ranks = np.empty(len(centroids), np.int32)
        ranks[shape.order] = np.arange(len(ranks), dtype=np.int32)

    totals = np.add.reduceat(sums, outline.component_runs[:-1])
    means = totals / totals[:, SUM_MASS, None]
    radii = np.sqrt(np.maximum(means[:, SUM_SQUARES] - (means[:, :3] ** 2).sum(axis=1), 1e-12))
    frames = np.empty((len(means), 8), np.float32)
    frames[:, :3], frames[:, HOME : HOME + 3] = means[:, :3], outline.homes
    scales = step.scale if outline.least_scales is None else np.maximum(step.scale, outline.least_scales)
    frames[:, ZOOM] = np.clip(scales * outline.radii / radii, 0.25, 4)
    frames[:, WALL] = step.wall * scales * np.maximum(outline.radii, 1e-6)
    forest = trees.weigh(shape, points, mass, step.theta)
    mean_charges = (1 / means[:, SUM_NORM]).astype(np.float32)
    norms = None
    if isinstance(step.law, PowerLaw):
        mean_charges = laws.balancing_charges(means[:, SUM_NORM], mass, runs)
    elif isinstance(step.law, Retrieval):
        # The widths of the neighbourhoods set the scale of the map.
        frames[:, ZOOM] = 1
        norms = np.concatenate([parcel.norms for parcel in parcels]) if step.rate else None
    least_springs = np.full(len(means), step.least_spring, np.float32)
    if outline.meshes is not None:
        least_springs *= outline.meshes
    landmarks = outline.landmarks
    if landmarks is not None and known_nodes is not None:
        raise ValueError("landmarks need every node at one site")
    return Scene(
        outline.dims,
        known,
        forest,
        centroids,
        sizes,
        ranks,
        frames,
        radii.astype(np.float32),
        mean_charges,
        least_springs,
        landmarks,
        outline.anchors,
        outline.profiles,
        norms,
    )


def repel_within(chunk: Chunk, state: State, step: Step) -> Within:
    points, shape = state.points, state.shape
    if step.replant or shape is None:
        leaf_size = ONE_LEAF if step.gradient == "centroid" else _NODES_IN_LEAF
        shape = trees.plant(points, chunk.module_runs, leaf_size)
    field = np.zeros_like(points)
    walk = Walk(shape.order, np.arange(len(points), dtype=np.int32), chunk.module_runs, slice(None))
    forest = trees.weigh(shape, points, chunk.mass, step.theta)
    trees.push(forest, walk, points, field, dims=chunk.dims, uniform=step.uniform)
    return Within(field, shape)


def feel(
    chunk: Chunk, state: State, scene: Scene, step: Step, within: Within | None = None
) -> tuple[np.ndarray, np.ndarray, State]:
    """Each node's field (half its downhill gradient, then Z) and stiffness, and the trees used."""
    points, walk, shape = state.points, state.walk, None
    if step.by_module:
        within = within or repel_within(chunk, state, step)
        field, shape = within.field.copy(), within.shape
    else:
        field = np.zeros_like(points)
    if step.replant or walk is None:
        walk = _plan_walk(chunk, scene, shape)
    state = state._replace(shape=shape, walk=walk)
    if isinstance(step.law, PowerLaw):
        return *step.law.feel(chunk, points, scene, walk), state
    if isinstance(step.law, Retrieval):
        exact = step.gradient == "exact"
        if step.rate:
            return *step.law.feel(chunk, points, scene, walk, exact=exact), state
        norms = step.law.normalise(chunk, scene, walk, exact=exact)
        return field, np.ones(len(points), np.float32), state._replace(norms=norms)
    trees.push(scene.forest, walk, points, field, dims=scene.dims, uniform=step.uniform)
    if step.by_module:
        # The thesis reduces the centroids in the force alone, and `centroid` follows it.
        mend_norm = step.gradient == "layered"
        forces.reduce_centroids(
            points, scene.known, *chunk.leaving, scene.centroids, scene.sizes, step.uniform, mend_norm, field
        )
    if step.uniform:
        forces.scale_repulsion(chunk.components, scene.mean_charges, field)
    stiffness = np.empty(len(points), np.float32)
    forces.attract(points, scene.known, *chunk.links, chunk.components, scene.least_springs, field, stiffness)
    _hold_shape(chunk, state, scene, step, field, stiffness)
    return field, stiffness, state


def advance(chunk: Chunk, state: State, scene: Scene, step: Step, within: Within | None = None) -> State:
    """The chunk's next state. Forces use the Z of the step before, so one pass gives both."""
    field, stiffness, state = feel(chunk, state, scene, step, within)
    if step.rate:
        points, motion = np.empty_like(state.points), np.empty_like(state.motion)
        optimiser.move(
            state.points,
            state.motion,
            field,
            stiffness,
            chunk.components,
            scene.frames,
            chunk.pinned,
            step.rate,
            step.momentum,
            step.longest,
            step.nudge,
            chunk.first,
            points,
            motion,
        )
    else:
        points, motion = state.points.copy(), state.motion
        points[:, 3] = 1 / np.maximum(field[:, 3], np.float32(1e-12))
    return state_of(chunk, points, motion)._replace(shape=state.shape, walk=state.walk, norms=state.norms)


def conclude(chunk: Chunk, state: State, scene: Scene, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """The chunk's positions, and each of its modules' share of the loss.

    With `step.uniform` or a law, the step before must have renewed Z at these positions.
    """
    if step.law is not None:
        losses = step.law.losses(chunk, state.points, scene, _plan_walk(chunk, scene))
    else:
        norms = (
            1 / scene.mean_charges[chunk.components]
            if step.uniform
            else feel(chunk, state, scene, step)[0][:, 3]
        )
        losses = np.log(np.where(np.diff(chunk.links.offsets) > 0, norms, 1).astype(np.float64))
        forces.link_loss(state.points, scene.known, *chunk.links, losses)
    return state.points[:, : scene.dims], np.add.reduceat(losses, chunk.module_runs[:-1])


def leave(state: State, dims: int) -> tuple[np.ndarray, np.ndarray]:
    """As `conclude`, without the cost of the loss."""
    return state.points[:, :dims], np.full(1, np.nan)


def _hold_shape(
    chunk: Chunk, state: State, scene: Scene, step: Step, field: np.ndarray, stiffness: np.ndarray
) -> None:
    components, radii = chunk.components, scene.radii
    if scene.landmarks is not None and step.landmark_pull:
        marks = scene.landmarks.nodes, scene.landmarks.lengths[chunk.nodes]
        keep_distances(
            state.points, scene.known, *marks, components, radii, step.landmark_pull, field, stiffness
        )
    if scene.anchors is not None and step.tether:
        modules = state.sums, scene.anchors[chunk.first_module :], chunk.module_runs
        tether(*modules, components, scene.frames, radii, step.tether, field, stiffness)


def _plan_walk(chunk: Chunk, scene: Scene, shape: Shape | None = None) -> Walk:
    """The chunk's nodes in an order that keeps lanes close: that of its modules' trees, or of the scene's."""
    if shape is not None:
        sizes = np.diff(chunk.module_runs)
        ranks = np.repeat(scene.centroid_ranks[chunk.first_module : chunk.first_module + len(sizes)], sizes)
        return Walk(shape.order, ranks, chunk.component_runs, chunk.trees)
    order = scene.forest.shape.order
    ranks = np.flatnonzero((order >= chunk.nodes.start) & (order < chunk.nodes.stop)).astype(np.int32)
    return Walk(order[ranks] - np.int32(chunk.first), ranks, chunk.component_runs, chunk.trees)
