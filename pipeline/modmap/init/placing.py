"""Place: lay out the network of modules, and start each node at its module."""

from typing import NamedTuple

import numpy as np

from modmap.engine.arrangement import split_by_component
from modmap.graph.arrays import means_by
from modmap.graph.growth import Balls
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.local import links_of
from modmap.graph.network import Network
from modmap.init import landmarks, stress, target_radius
from modmap.init.pivot_mds import at_unit_radius, pivot_mds
from modmap.init.top_down import Former, Groups, Guide, place_levels
from modmap.modules.regions import module_graph
from modmap.settings import tuning
from modmap.settings.plan import USUAL, Plan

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
    network: Network,
    modules: Hierarchy,
    components: np.ndarray,
    balls: Balls,
    dims: int,
    seed: int,
    plan: Plan = USUAL,
    near: Former | None = None,
) -> Start:
    """Starting positions, each component about the origin.

    Modules begin where the positions `near` have them.
    """
    rng = np.random.default_rng([seed, 1])
    group_of, group_components = split_by_component(modules.finest, components)
    graph, mass, _ = module_graph(network, group_of)
    groups = Groups(graph, mass, group_components)
    guide = _guide(network, group_of, groups, balls, dims, plan, rng)
    levels = _levels(modules, group_of, group_components)
    former = near and near._replace(
        positions=at_unit_radius(means_by(group_of, near.positions), mass, group_components)
    )
    centres = place_levels(
        network.runner.local, groups, levels, guide, dims, plan.effort.placing, rng, former
    )
    if guide is not None and np.bincount(group_components).max() > 2:
        centres = stress.relax_groups(
            network, group_of, centres, guide.marks, group_components, guide.flatness, plan.firmness, rng
        )

    sizes = np.bincount(components)
    slenderness = target_radius.slenderness(centres, links_of(graph), group_components)
    given = target_radius.target_radii(sizes, balls, slenderness, plan.firmness.width, dims)
    zoom = (np.maximum(tuning.START_SCALE, given.least_scales) * given.radii)[group_components]
    scatter = tuning.NODE_SCATTER * (mass / sizes[group_components]) ** (1 / dims)
    positions = rng.standard_normal((network.size, dims), np.float32)
    positions *= (zoom * scatter).astype(np.float32)[group_of, None]
    positions += (zoom[:, None] * centres).astype(np.float32)[group_of]
    return Start(positions, *given)


def _guide(
    network: Network,
    group_of: np.ndarray,
    groups: Groups,
    balls: Balls,
    dims: int,
    plan: Plan,
    rng: np.random.Generator,
) -> Guide | None:
    """None where hop distances have nothing to say, which saves the searches."""
    count = int(groups.components[-1]) + 1
    spatial = np.interp(balls.dimensions, tuning.SPATIAL_DIMENSIONS, (1, plan.firmness.small_worlds))
    pulls = plan.firmness.landmark_pull * balls.by_component(spatial, count)
    # A faint pull changes nothing that shows.
    pulls = np.maximum(pulls - 0.1 * plan.firmness.landmark_pull, 0) / 0.9
    if not pulls.any():
        return None
    marks = landmarks.measure(network, group_of, links_of(groups.graph), groups.components, rng)
    projection = pivot_mds(marks, groups.mass, groups.components, dims, rng)
    return Guide(marks, projection, pulls, balls.flatness_by_component(count))


def _levels(modules: Hierarchy, group_of: np.ndarray, components: np.ndarray) -> list[np.ndarray]:
    """Each group's part at the levels of the hierarchy that are worth a descent of their own."""
    module_of = np.empty(len(components), np.int32)
    module_of[group_of] = modules.finest
    levels = [np.arange(len(components), dtype=np.int32)]
    for ancestors in modules.ancestry()[module_of].T[::-1]:
        parts = split_by_component(np.where(ancestors >= 0, ancestors, module_of), components)[0]
        if (
            2 * (parts.max() - components[-1]) < levels[0].max() - components[-1]
            and parts.max() > components[-1]
        ):
            levels.insert(0, parts)
    return levels
