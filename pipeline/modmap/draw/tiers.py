"""Which modules a map shows at each level of detail, and their colours.

A tier is a cut through the hierarchy: modules that hold every node once. The first tier's
modules are the map's regions, and the last tier has the finest modules.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.spatial import KDTree

from modmap.draw import raster
from modmap.draw.ground import Ground
from modmap.draw.palette import CATEGORIES, differences, to_rgb
from modmap.draw.text import as_text
from modmap.graph.hierarchy import Hierarchy
from modmap_tasks.execution.columns import to_numpy

# A region larger than this share of the map says little, so its submodules stand in for it,
_LARGEST_REGION = 1 / 3
# unless they are crumbs. Beyond half of the map, even crumbs say more.
_MOST_PARTS = 40
_NEAREST = 5

Links = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Tier:
    """Modules as groups 0, 1, ..., largest first. `groups` and `centrality` have one entry for each node.

    A node's centrality is the weight of its links within its group.
    """

    modules: np.ndarray
    groups: np.ndarray
    centrality: np.ndarray
    sizes: np.ndarray
    anchors: np.ndarray
    radii: np.ndarray


def read_hierarchy(nodes: pa.Table, modules: pa.Table) -> Hierarchy:
    ids = to_numpy(modules["module"])
    order = np.argsort(ids)

    def rows_of(column: pa.ChunkedArray) -> np.ndarray:
        return order[np.searchsorted(ids[order], to_numpy(column)).clip(max=len(ids) - 1)]

    parents = np.where(to_numpy(modules["level"]) > 0, rows_of(modules["parent"]), -1)
    names = as_text(modules["name"]) if "name" in modules.column_names else None
    return Hierarchy(rows_of(nodes["module"]), parents, ids, names)


def cuts(hierarchy: Hierarchy) -> list[np.ndarray]:
    """Each node's module in every tier."""
    ancestry, sizes = hierarchy.ancestry(), hierarchy.total()
    depths = np.count_nonzero(ancestry >= 0, axis=1)
    parts = np.bincount(hierarchy.parents + 1, minlength=len(sizes) + 1)[1:]
    share = sizes / len(hierarchy.finest)
    opened = (share > _LARGEST_REGION) & ((parts <= _MOST_PARTS) | (share > 0.5))
    level = np.cumprod(opened[ancestry] & (ancestry >= 0), axis=1).sum(axis=1)
    rows = np.arange(len(ancestry))
    return [
        ancestry[rows, np.minimum(level + step, depths - 1)][hierarchy.finest]
        for step in range(max(int((depths - level).max()), 1))
    ]


def make_tier(cut: np.ndarray, positions: np.ndarray, links: Links) -> Tier:
    counts = np.bincount(cut)
    modules = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    group_of = np.zeros(len(counts), np.int32)
    group_of[modules] = np.arange(len(modules))
    groups, sizes = group_of[cut], counts[modules]
    sources, targets, weights = links
    within = weights * (groups[sources] == groups[targets])
    centrality = np.bincount(sources, within, len(cut)) + np.bincount(targets, within, len(cut))
    # Medians, because a few members of a module often lie far from the rest.
    anchors = np.column_stack([_quantiles(axis, groups, sizes, 0.5) for axis in positions.T])
    radii = _quantiles(np.linalg.norm(positions - anchors[groups], axis=1), groups, sizes, 0.75)
    return Tier(modules, groups, centrality, sizes, anchors, radii)


def _quantiles(values: np.ndarray, groups: np.ndarray, sizes: np.ndarray, share: float) -> np.ndarray:
    low, span = values.min(), 2 * np.ptp(values) or 1.0
    keys = np.sort(groups + (values - low) / span)
    return np.asarray(keys[np.cumsum(sizes) - sizes + ((sizes - 1) * share).astype(int)] % 1 * span + low)


def ranks_within(groups: np.ndarray) -> np.ndarray:
    """Each entry's place in its run of equal ones.

    >>> ranks_within(np.array([4, 4, 4, 7, 9, 9])).tolist()
    [0, 1, 2, 0, 0, 1]
    """
    places = np.arange(len(groups))
    return places - np.maximum.accumulate(np.where(np.diff(groups, prepend=-1) != 0, places, 0))


def colour_groups(tier: Tier, ground: Ground | None = None) -> np.ndarray:
    """A colour of the palette for each group, unlike those of the groups next to it."""
    count = len(tier.modules)
    nearest = KDTree(tier.anchors).query(tier.anchors, np.arange(min(_NEAREST + 1, count)) + 1)[1]
    first, second = np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()
    if ground is not None:
        first, second = (np.concatenate(ends) for ends in zip((first, second), ground.borders(), strict=True))
    contact = sparse.csr_array(((first != second).astype(float), (first, second)), (count, count))
    contact = (contact + contact.T).sqrt()
    clash = np.exp(-differences(to_rgb(CATEGORIES)) / 10) + 1000 * np.eye(len(CATEGORIES))
    return raster.choose_colours(
        np.arange(count),
        contact.indptr.astype(np.int64),
        contact.indices.astype(np.int64),
        contact.data,
        tier.sizes * 10 / tier.sizes.sum(),
        clash,
    ).astype(np.uint8)
