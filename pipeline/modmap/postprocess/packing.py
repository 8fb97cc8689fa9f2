"""Pack the other components in a block beside the largest, from the largest down."""

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.components import Components
from modmap.settings import tuning
from modmap_tasks.arrays.reducing import MAX
from modmap_tasks.postprocess.extents import extents


def compacted(sizes: np.ndarray, radius_scale: float, dims: int) -> np.ndarray:
    """Each component's radius in the finished map. Small ones need less, since all their nodes are close."""
    shares = np.interp(np.log(sizes), np.log([2, 300]), [0.25, 1])
    return np.asarray(radius_scale * sizes ** (1 / dims) * shares / shares[0] * (sizes > 1))


def pack(
    positions: NodeArray, components: Components, radius_scale: float, settled: np.ndarray | None = None
) -> NodeArray:
    """Move components to the first free slots of a block at the lower right of the largest one.

    `settled` marks components that stay where they are; by default, the largest alone.
    """
    count = len(components.sizes)
    settled = np.arange(count) == 0 if settled is None else settled
    if settled.all():
        return positions
    from scipy.spatial import KDTree

    centres, margin = components.centres_and_radii(positions)[0], tuning.PACKING_MARGIN * radius_scale
    reach = components.totals(components.about_centres(positions, centres, np.ones(count)).map(extents), MAX)
    radii = reach[:, 0].copy()
    # Two components are then further apart than the ends of their links.
    radii += margin + np.minimum(radii, 2 * margin)
    classes = np.ceil(np.log(radii / margin) / np.log(tuning.SLOT_RATIO) - 1e-9).astype(int)
    core = int(np.argmax(settled))
    low, high = centres[core, :2] - reach[core, 1:3], centres[core, :2] + reach[core, 3:]
    area = 4 * (np.delete(radii, core) ** 2).sum()
    height = min(np.sqrt(tuning.PACKING_ASPECT * area), max(high[1] - low[1], np.sqrt(area)))
    # The block starts where the main component ends at that height, which is often inside its bounding box.
    is_beside = (components.labels == core) & (positions[:, 1] <= low[1] + height + 2 * radii[~settled].max())
    beside = is_beside.where(positions[:, 0], -np.inf)
    gap = margin + 0.03 * (high - low).max()
    corner = np.array([max(beside.max() + gap, high[0] + gap - area / height), low[1]])

    target_centres, others = centres.copy(), settled & (np.arange(count) != core)
    taken = [(KDTree(centres[members, :2]), radii[members].max()) for members in _by_class(classes, others)]
    for members in _by_class(classes, ~settled):
        radius, slots, columns = radii[members].max(), np.empty((0, 2)), range(0)
        rows = max(int(height / (2 * radius)), 1)
        while len(slots) < len(members):
            columns = range(columns.stop, 2 * columns.stop + len(members) // rows + 1)
            cells = np.column_stack([np.repeat(columns, rows), np.tile(np.arange(rows), len(columns))])
            free = corner + radius * (2 * cells + 1)
            for tree, reach in taken:
                free = free[tree.query(free, p=np.inf)[0] >= (reach + radius) * (1 - 1e-9)]
            slots = np.concatenate([slots, free])
        target_centres[members, :2], target_centres[members, 2:] = slots[: len(members)], centres[core, 2:]
        taken.append((KDTree(target_centres[members, :2]), radius))
    return components.about_centres(positions, centres - target_centres, np.ones(count))


def _by_class(classes: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(chosen & (classes == size)) for size in np.unique(classes[chosen])[::-1]]
