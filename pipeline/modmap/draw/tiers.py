"""Which modules a map shows at each level of detail, and their colours.

A tier is a cut through the hierarchy: modules that hold every node once. The first tier's
modules are the map's regions, and the last tier has the finest modules.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from modmap.draw import raster
from modmap.draw.ground import Ground
from modmap_tasks.naming.palette import clashes

_NEAREST = 5
# The search for a map colouring takes at most so many steps, and undoes none for about so many.
_STEPS, _BARRED = 3000, 10

Links = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Tier:
    """Modules as groups 0, 1, ..., largest first. `groups` has one entry for each node."""

    modules: np.ndarray
    groups: np.ndarray
    sizes: np.ndarray
    anchors: np.ndarray
    radii: np.ndarray


def make_tier(cut: np.ndarray, positions: np.ndarray) -> Tier:
    counts = np.bincount(cut)
    modules = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    group_of = np.zeros(len(counts), np.int32)
    group_of[modules] = np.arange(len(modules))
    groups, sizes = group_of[cut], counts[modules]
    # Medians, because a few members of a module often lie far from the rest.
    anchors = np.column_stack([_quantiles(axis, groups, sizes, 0.5) for axis in positions.T])
    radii = _quantiles(np.linalg.norm(positions - anchors[groups], axis=1), groups, sizes, 0.75)
    return Tier(modules, groups, sizes, anchors, radii)


def _quantiles(values: np.ndarray, groups: np.ndarray, sizes: np.ndarray, share: float) -> np.ndarray:
    low, span = values.min(), 2 * np.ptp(values) or 1.0
    keys = np.sort(groups + (values - low) / span)
    return np.asarray(keys[np.cumsum(sizes) - sizes + ((sizes - 1) * share).astype(int)] % 1 * span + low)


def colour_groups(
    tier: Tier, palette: Sequence[str], ground: Ground | None = None, kept: np.ndarray | None = None
) -> np.ndarray:
    """A colour of the palette for each group, unlike those of the groups next to it.

    `kept` has the colours that are already chosen, and -1 for the others.
    """
    count = len(tier.modules)
    nearest = KDTree(tier.anchors).query(tier.anchors, np.arange(min(_NEAREST + 1, count)) + 1)[1]
    first, second = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    if ground is not None:
        first, second = (np.concatenate(ends) for ends in zip((first, second), ground.borders(), strict=True))
    contact = sparse.csr_array(((first != second).astype(float), (first, second)), (count, count))
    contact = (contact + contact.T).sqrt()
    return raster.choose_colours(
        np.full(count, -1) if kept is None else kept,
        contact.indptr.astype(np.int64),
        contact.indices.astype(np.int64),
        contact.data,
        tier.sizes * 10 / tier.sizes.sum(),
        clashes(palette),
    ).astype(np.uint8)


def set_apart(colours: np.ndarray, count: int, ground: Ground, is_drawn: np.ndarray) -> np.ndarray:
    """Change some of `count` colours, so that as few drawn neighbours as can be found share one.

    Greedy choices need more than a handful of colours. This is a tabu search.
    """
    first, second = ground.borders()
    contact = sparse.csr_array(
        (1.0 * (is_drawn[first] & is_drawn[second]), (first, second)), (len(colours),) * 2
    )
    contact = (contact + contact.T > 0).astype(np.int32)
    colours, groups, rng = colours.copy(), np.arange(len(colours)), np.random.default_rng(0)
    # For each group and colour: the neighbours that have it, and the step from which the group may take it.
    around = contact @ np.eye(count, dtype=np.int32)[colours]
    free_from = np.zeros(around.shape, np.int32)
    best, fewest = colours.copy(), np.inf
    for step in range(_STEPS):
        shared = around[groups, colours]
        if shared.sum() < fewest:
            best, fewest = colours.copy(), shared.sum()
        if not fewest or count == 1:
            break
        some = np.flatnonzero(shared)
        costs = around[some] - shared[some, None] + rng.random((len(some), count))
        costs[(free_from[some] > step) | (colours[some, None] == np.arange(count))] += len(colours)
        place, colour = divmod(int(costs.argmin()), count)
        group = some[place]
        neighbours = contact.indices[contact.indptr[group] : contact.indptr[group + 1]]
        around[neighbours, colours[group]] -= 1
        around[neighbours, colour] += 1
        free_from[group, colours[group]] = step + len(some) + rng.integers(_BARRED)
        colours[group] = colour
    return best
