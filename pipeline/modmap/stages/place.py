"""Place: lay out the network of modules, and start each node at its module."""

from typing import NamedTuple

import numpy as np

from modmap.network import (
    LinkList,
    Network,
    centres_and_radii,
    from_links,
    inverse,
    means_by,
    runs_of,
    stable_order,
)
from modmap.stages import landmarks, room, sketch, stress
from modmap.stages.chunks import cut_chunks
from modmap.stages.descend import descend
from modmap.stages.plan import USUAL, Plan
from modmap.stages.schedule import PLACING_START_SCALE, START_SCALE, placing_schedule
from modmap_tasks import forest
from modmap_tasks.chunk import Landmarks, Outline
from modmap_tasks.grouping import compact

_PLACING_SPREAD = 0.2
# The driver takes about this many links between groups, and at least so many of each group.
_LINK_BUDGET = 200_000
_FEWEST_LINKS = 12


class Start(NamedTuple):
    """Each node's first position; and for each component, what `Room` describes."""

    positions: np.ndarray
    radii: np.ndarray
    grips: np.ndarray | None = None
    least_scales: np.ndarray | None = None


def place(
    network: Network, modules: np.ndarray, components: np.ndarray, dims: int, seed: int, plan: Plan = USUAL
) -> Start:
    """Starting positions, each component about the origin."""
    rng = np.random.default_rng([seed, 1])
    groups, group_components = split_by_component(modules, components)
    mass = np.bincount(groups).astype(float)
    links = _links_between(network, groups)
    marks = landmarks.measure(network, groups, links, group_components, rng)
    centres, flatness = sketch.pivot_mds(marks, mass, group_components, dims, rng)
    if np.bincount(group_components).max() > 2:
        pulls = links._replace(weights=_pulls(links, mass, group_components))
        graph = from_links(network.runner.local, len(mass), pulls)
        centres = _lay_out_groups(graph, centres, marks, mass, group_components, plan)
        sideways = room.nearly_flat(flatness)
        centres = stress.relax_groups(
            network, groups, centres, marks, group_components, sideways, plan.hold, rng
        )

    sizes = np.bincount(components)
    slenderness = room.slenderness(centres, links, group_components)
    given = room.room_for(network.degree, components, flatness, slenderness, plan.hold.width, dims)
    scatter = 0.3 * (mass / sizes[group_components]) ** (1 / dims)
    positions = rng.standard_normal((network.size, dims), np.float32)
    positions *= scatter[groups, None]
    positions += centres[groups]
    positions *= (np.maximum(START_SCALE, given.least_scales) * given.radii)[components, None]
    return Start(positions, *given)


def split_by_component(modules: np.ndarray, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's share of a module within one component, sorted by component; and theirs."""
    if not components.any():
        groups = compact(modules)
        return groups, np.zeros(groups.max() + 1, np.int32)
    keys, groups = np.unique(components.astype(np.int64) << 32 | modules, return_inverse=True)
    return groups.astype(np.int32), (keys >> 32).astype(np.int32)


def spatial_order(positions: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """An order within each run that keeps nearby points together."""
    points = np.zeros((len(positions), 4), np.float32)
    points[:, : positions.shape[1]] = positions
    return forest.plant(points, runs, 1).order


def arrange(modules: np.ndarray, components: np.ndarray, start: Start) -> tuple[np.ndarray, Outline]:
    """The order of the nodes in the descent, with modules that start close together adjacent."""
    groups, group_components = split_by_component(modules, components)
    component_runs = runs_of(np.bincount(group_components))
    centroids = means_by(groups, start.positions)
    order = spatial_order(centroids, component_runs)
    groups = inverse(order)[groups]
    centres, radii = centres_and_radii(components, start.positions)
    anchors = (centroids[order] - centres[group_components]) / np.maximum(radii, 1e-9)[group_components, None]
    grips = np.ones(len(radii)) if start.grips is None else start.grips
    return stable_order(groups), Outline(
        start.positions.shape[1],
        runs_of(np.bincount(groups)),
        component_runs,
        start.radii,
        homes=np.zeros((len(start.radii), 3)),
        least_scales=start.least_scales,
        meshes=room.as_narrow_as_a_mesh(start.radii, np.bincount(components), start.positions.shape[1]),
        anchors=np.column_stack([anchors, grips[group_components]]),
    )


def _lay_out_groups(
    graph: Network,
    centres: np.ndarray,
    marks: Landmarks,
    mass: np.ndarray,
    components: np.ndarray,
    plan: Plan,
) -> np.ndarray:
    """Descend the loss on the network of groups, with a pull towards their distances to the landmarks."""
    counts, dims = np.bincount(components), centres.shape[1]
    radii = room.radius_for(counts, _PLACING_SPREAD, dims) * (counts > 1)
    # Neighbours in the sketch share a chunk, and so share most of their walk through a tree.
    order = spatial_order(centres, runs_of(counts))
    some = slice(landmarks.LANDMARKS)
    outline = Outline(
        dims,
        module_runs=np.arange(len(mass) + 1),
        component_runs=runs_of(counts),
        radii=radii,
        homes=np.zeros((len(counts), 3)),
        mass=mass[order].astype(np.float32),
        landmarks=Landmarks(
            inverse(order)[marks.nodes[:, some]], marks.lengths[order[: len(marks.lengths)], some]
        ),
    )
    chunks = cut_chunks(graph, order, outline, norms=None)
    start = centres * (PLACING_START_SCALE * radii)[components, None]
    return descend(chunks, start, placing_schedule(len(mass), plan), measure=False).positions


def _links_between(network: Network, groups: np.ndarray) -> LinkList:
    """The strongest links between groups, weighted as the loss weighs the links that they sum."""
    links = network.contract(groups, norms=network.strength).gather(
        max(_FEWEST_LINKS, _LINK_BUDGET // (int(groups.max()) + 1))
    )
    return links._replace(weights=np.maximum(links.weights, 1e-4))


def _pulls(links: LinkList, mass: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Weights that add up to each component's mass, as those of its nodes' links do."""
    owners = components[links.sources]
    totals = np.bincount(owners, links.weights)[owners]
    return np.asarray(links.weights * np.bincount(components, mass)[owners] / totals)
