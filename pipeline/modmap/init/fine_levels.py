"""The levels of placing that have too many parts for the driver. They follow `top_down`, on the workers."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import in_groups, singly
from modmap.engine.chunks import Chunks
from modmap.engine.descent import descend
from modmap.graph.hierarchy import Grouping
from modmap.graph.network import Network
from modmap.init.target_radius import radius_for
from modmap.init.top_down import Former, placing_schedule
from modmap.settings import tuning
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.graph.moments import squares
from modmap_tasks.init.levels import FineLevel
from modmap_tasks.init.turning import turn_outward


def place_level(
    network: Network,
    sizes: np.ndarray,
    level: FineLevel,
    above: NodeArray,
    dims: int,
    effort: float,
    rng: np.random.Generator,
    former: Former | None,
) -> NodeArray:
    """The parts' positions from their parents', with each component of these `sizes` at radius 1."""
    parts = in_groups(network.degree, level.offsets)
    contracted = network.contract(*parts)
    arranged = singly(contracted, level.counts)
    components, parents = arranged.components, Grouping(level.parents.cut_at(contracted.bounds), len(above))
    mass, places, noise = (
        parts.sums().cut_at(contracted.bounds),
        parents.labels.lookup(above),
        parents.labels.noise(rng, dims),
    )

    sides = contracted.together(turn_outward, parents.labels, places, 1e-3 * noise, tuning.TURNING_SWEEPS)
    sides = sides - parents.labels.lookup(parents.means(sides, mass))
    spread = parents.labels.lookup(parents.means(sides.map(squares)[:, None], mass)) ** 0.5
    share = parents.labels.lookup(parents.sums(mass)) / components.spread(sizes)
    offsets = (
        (sides / spread.map(np.maximum, 1e-9) + 0.1 * noise)
        * tuning.CHILD_SCATTER
        * share[:, None] ** (1 / dims)
    )
    if former is not None:
        before = parts.means(former.positions).cut_at(contracted.bounds)
        offsets = offsets + 0.98 * (before - parents.labels.lookup(parents.means(before, mass)) - offsets)

    radii = radius_for(level.counts, tuning.PLACING_RADIUS_SCALE, dims) * (level.counts > 1)
    centres = np.zeros((len(radii), 3))
    outline = Outline(
        dims, arranged.group_offsets, arranged.component_offsets, radii, centres, mass.astype(np.float32)
    )
    # Each part spends its mass on its links, as each node spends 1.
    norms = contracted.strength / (tuning.PLACING_ATTRACTION * mass)
    reach = None if former is None else former.reach
    rounds = placing_schedule(contracted.size, dims, effort, reach, guided=False)
    start = components.at_radii(places + offsets, radii, mass)
    reached = descend(Chunks(contracted, outline, level.counts, norms=norms), start, rounds)
    return components.at_radii(reached, np.ones(len(sizes)), mass).stored()
