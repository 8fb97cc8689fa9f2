"""Pack the components around the largest, and give every node a spot of its own."""

import numpy as np

from modmap.graph.arrays import means_by

# The room around a component: two are then farther apart than the ends of a short link.
_MARGIN = 2.5
# Components whose radii differ by less than this factor get slots of one size.
_CLASS_RATIO = 1.2


def pack(positions: np.ndarray, components: np.ndarray, settled: np.ndarray | None = None) -> np.ndarray:
    """Move each component to the free slot nearest the largest one, large components first.

    `settled` marks components that stay where they are; by default, the largest alone.
    """
    count = int(components.max()) + 1
    settled = np.arange(count) == 0 if settled is None else settled
    if settled.all():
        return positions
    from scipy.spatial import KDTree

    centres = means_by(components, positions)
    radii = np.zeros(count)
    np.maximum.at(radii, components, np.linalg.norm((positions - centres[components])[:, :2], axis=1))
    radii += _MARGIN
    classes = np.ceil(np.log(radii / _MARGIN) / np.log(_CLASS_RATIO)).astype(int)
    core = int(np.argmax(settled))
    homes = centres.copy()
    taken = [(KDTree(centres[members, :2]), radii[members].max()) for members in _by_class(classes, settled)]
    for members in _by_class(classes, ~settled):
        radius = radii[members].max()
        slots = np.empty((0, 2))
        distance = radii[core] + radius
        while len(slots) < len(members):
            ring = centres[core, :2] + _ring(distance, radius)
            for tree, reach in taken:
                ring = ring[tree.query(ring)[0] >= (reach + radius) * (1 - 1e-9)]
            slots = np.concatenate([slots, ring])
            distance += 2 * radius
        homes[members, :2], homes[members, 2:] = slots[: len(members)], centres[core, 2:]
        taken.append((KDTree(homes[members, :2]), radius))
    return np.asarray(positions + (homes - centres)[components])


def compacted(radii: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Smaller radii for the small components beside the largest, whose nodes are all neighbours."""
    shares = np.interp(np.log(sizes), np.log([2, 100]), [0.35, 1])
    return np.asarray(radii * shares / shares[0])


def _by_class(classes: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(chosen & (classes == size)) for size in np.unique(classes[chosen])[::-1]]


def _ring(distance: float, radius: float) -> np.ndarray:
    """Slots on a circle, outward from its lower right, where a square picture has room to spare."""
    count = int(np.pi / np.arcsin(min(radius / distance, 1)))
    index = np.arange(count)
    angles = -np.pi / 4 + 2 * np.pi / count * ((index + 1) // 2) * (-1) ** index
    return distance * np.column_stack([np.cos(angles), np.sin(angles)])
