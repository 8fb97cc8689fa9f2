"""Place: lay out the network of modules, and start each node at its module."""

from typing import NamedTuple

import numpy as np

from modmap.engine.arrangement import spatial_order, split_by_component
from modmap.engine.chunks import cut_chunks
from modmap.engine.descent import descend
from modmap.engine.schedule import Round, in_rounds
from modmap.graph.arrays import inverse, offsets_of
from modmap.graph.network import LinkList, Network, from_links
from modmap.init import landmarks, pivot_mds, stress, target_radius
from modmap.settings.plan import USUAL, Plan
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.engine.state import Step
from modmap_tasks.init.stress import LandmarkForces, Landmarks

START_SCALE = 0.04
PLACING_START_SCALE = 1 / 6
_PLACING_RADIUS_SCALE = 0.2
# The driver takes about this many links between groups, and at least so many of each group.
_LINK_BUDGET = 200_000
_FEWEST_LINKS = 12
_STORED_KEYS = ("positions", "radii", "grips", "least_scales")


class Start(NamedTuple):
    """Each node's first position; and for each component, what `TargetRadii` describes."""

    positions: np.ndarray
    radii: np.ndarray
    anchor_weights: np.ndarray | None = None
    least_scales: np.ndarray | None = None

    def stored(self) -> dict[str, np.ndarray]:
        """The arrays, under the names that checkpoints have for them."""
        return {key: values for key, values in zip(_STORED_KEYS, self, strict=True) if values is not None}

    @classmethod
    def restored(cls, stored: dict[str, np.ndarray]) -> "Start":
        return cls(stored["positions"], stored["radii"], *map(stored.get, _STORED_KEYS[2:]))


def place(
    network: Network, modules: np.ndarray, components: np.ndarray, dims: int, seed: int, plan: Plan = USUAL
) -> Start:
    """Starting positions, each component about the origin."""
    rng = np.random.default_rng([seed, 1])
    groups, group_components = split_by_component(modules, components)
    mass = np.bincount(groups).astype(float)
    links = _links_between(network, groups)
    marks = landmarks.measure(network, groups, links, group_components, rng)
    centres, explained_variance = pivot_mds.pivot_mds(marks, mass, group_components, dims, rng)
    if np.bincount(group_components).max() > 2:
        pulls = links._replace(weights=_pulls(links, mass, group_components))
        graph = from_links(network.runner.local, len(mass), pulls)
        centres = _lay_out_groups(graph, centres, marks, mass, group_components, plan)
        sideways = target_radius.nearly_flat(explained_variance)
        centres = stress.relax_groups(
            network, groups, centres, marks, group_components, sideways, plan.hold, rng
        )

    sizes = np.bincount(components)
    slenderness = target_radius.slenderness(centres, links, group_components)
    given = target_radius.target_radii(
        network.degree, components, explained_variance, slenderness, plan.hold.width, dims
    )
    scatter = 0.3 * (mass / sizes[group_components]) ** (1 / dims)
    positions = rng.standard_normal((network.size, dims), np.float32)
    positions *= scatter[groups, None]
    positions += centres[groups]
    positions *= (np.maximum(START_SCALE, given.least_scales) * given.radii)[components, None]
    return Start(positions, *given)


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
    radii = target_radius.radius_for(counts, _PLACING_RADIUS_SCALE, dims) * (counts > 1)
    # Neighbours in the sketch share a chunk, and so share most of their walk through a tree.
    order = spatial_order(centres, offsets_of(counts))
    some = slice(landmarks.LANDMARKS)
    outline = Outline(
        dims,
        module_offsets=np.arange(len(mass) + 1),
        component_offsets=offsets_of(counts),
        radii=radii,
        homes=np.zeros((len(counts), 3)),
        mass=mass[order].astype(np.float32),
        model_data=Landmarks(
            inverse(order)[marks.nodes[:, some]], marks.lengths[order[: len(marks.lengths)], some]
        ),
    )
    chunks = cut_chunks(graph, order, outline, norms=None)
    start = centres * (PLACING_START_SCALE * radii)[components, None]
    return descend(chunks, start, placing_schedule(len(mass), plan)).positions


def placing_schedule(groups: int, plan: Plan) -> list[Round]:
    """Arrange groups of nodes, held to their graph distances and kept from flying off."""
    iterations = round(plan.effort.placing * np.interp(np.log10(groups), [3, 4], [150, 70]))
    model = LandmarkForces(global_norm=True, landmark_pull=plan.hold.landmark_pull)
    step = Step(model, "tree", learning_rate=0.2, momentum=0.8, max_step=1.0, wall=1.4)
    scales = np.geomspace(PLACING_START_SCALE, 1, iterations)
    return in_rounds([step._replace(scale=float(scale)) for scale in scales], iterations + 1)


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
