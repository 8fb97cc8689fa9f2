"""Place: lay out the network of modules, and start each node at its module."""

from typing import Any, NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.engine.arrangement import Arrangement, in_groups
from modmap.graph.growth import Balls
from modmap.graph.local import links_of
from modmap.graph.network import Network
from modmap.init import landmarks, stress, target_radius
from modmap.init.fine_levels import place_level
from modmap.init.pivot_mds import at_unit_radius, pivot_mds
from modmap.init.top_down import Former, Groups, Guide, place_levels
from modmap.modules.coarsening import strongest_links
from modmap.settings import tuning
from modmap.settings.plan import USUAL, Plan
from modmap_tasks.graph.arrays import offsets_of
from modmap_tasks.init.levels import levels_of

_STORED_KEYS = ("positions", "radii", "grips", "least_scales")


class Start(NamedTuple):
    """Each node's first position; and for each component, what `TargetRadii` describes."""

    positions: NodeArray
    radii: np.ndarray
    anchor_weights: np.ndarray | None = None
    least_scales: np.ndarray | None = None

    def stored(self) -> dict[str, Any]:
        """The arrays, under the names that checkpoints have for them."""
        return {key: values for key, values in zip(_STORED_KEYS, self, strict=True) if values is not None}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Start":
        return cls(stored["positions"], stored["radii"], *map(stored.get, _STORED_KEYS[2:]))


def place(
    network: Network,
    arranged: Arrangement,
    balls: Balls,
    dims: int,
    seed: int,
    plan: Plan = USUAL,
    near: Former | None = None,
) -> Start:
    """Starting positions, each component about the origin. Modules begin where those `near` have them."""
    runner, rng, components = network.runner, np.random.default_rng([seed, 1]), arranged.components
    tables = arranged.tree, arranged.group_modules, arranged.group_offsets, arranged.component_offsets
    coarse, fine = on_one_worker(runner, levels_of, *tables, tuning.MOST_GROUPS)
    near = near and near._replace(
        positions=components.at_radii(near.positions, np.ones(len(components.sizes)))
    )
    found, radii = _place_coarse(network, components.sizes, coarse, balls, dims, plan, rng, near)
    centres = NodeArray.of(runner, found)
    for level in fine:
        centres = place_level(network, components.sizes, level, centres, dims, plan.effort.placing, rng, near)

    groups, owners = arranged.groups, arranged.group_components
    zoom = owners.spread(np.maximum(tuning.START_SCALE, radii.least_scales) * radii.radii)
    scatter = zoom * tuning.NODE_SCATTER * (groups.sums() / owners.spread(components.sizes)) ** (1 / dims)
    middles, widths = (
        groups.labels.lookup(table.astype(np.float32)) for table in (zoom[:, None] * centres, scatter)
    )
    return Start((middles + widths[:, None] * middles.noise(rng, dims)).stored(), *radii)


def _place_coarse(
    network: Network,
    sizes: np.ndarray,
    levels: list[np.ndarray],
    balls: Balls,
    dims: int,
    plan: Plan,
    rng: np.random.Generator,
    near: Former | None,
) -> tuple[np.ndarray, target_radius.TargetRadii]:
    """The positions of the parts at the last of these levels, which the driver finds; and the final radii."""
    offsets = levels[-1]
    parts = in_groups(network.degree, NodeArray.of(network.runner, offsets))
    graph, mass = strongest_links(network, network.contract(*parts)), np.diff(offsets).astype(float)
    components, *owners = (
        (np.searchsorted(level, offsets[:-1], "right") - 1).astype(np.int32)
        for level in (offsets_of(sizes), *levels)
    )
    groups = Groups(graph, mass, components)
    guide = _guide(network, offsets, groups, balls, dims, plan, rng)
    former = near and near._replace(
        positions=at_unit_radius(parts.means(near.positions).whole(), mass, components)
    )
    centres = place_levels(
        network.runner.local, groups, owners, guide, dims, plan.effort.placing, rng, former
    )
    if guide is not None and np.bincount(components).max() > 2:
        centres = stress.relax_groups(
            network, offsets, centres, guide.marks, components, guide.flatness, plan.firmness, rng
        )
    slenderness = target_radius.slenderness(centres, links_of(graph), components)
    return centres, target_radius.target_radii(sizes, balls, slenderness, plan.firmness.width, dims)


def _guide(
    network: Network,
    offsets: np.ndarray,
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
    marks = landmarks.measure(network, offsets, links_of(groups.graph), groups.components, rng)
    projection = pivot_mds(marks, groups.mass, groups.components, dims, rng)
    return Guide(marks, projection, pulls, balls.flatness_by_component(count))
