"""Starting from known positions: where new nodes enter, and how a map is turned to meet its pins."""

import numpy as np

from modmap.graph.arrays import about_centres, centres_and_radii
from modmap.graph.network import Network
from modmap.init.placing import Start
from modmap.init.target_radius import radius_for
from modmap.settings import tuning
from modmap_tasks.init.warm_start import neighbour_means


def unit_of(positions: np.ndarray, components: np.ndarray, radius_scale: float, counted: np.ndarray) -> float:
    """The factor by which the largest known component is wider than a fresh one of its `counted` nodes."""
    known = ~np.isnan(positions[:, 0])
    members = components == np.bincount(components[known]).argmax()
    if not positions[members & known].var(axis=0).any():
        members = known
    radius = np.sqrt(positions[members & known].var(axis=0).sum())
    size = np.array(np.count_nonzero(members & counted))
    return float(radius / radius_for(size, radius_scale, positions.shape[1])) if radius else 1.0


def enter_by_neighbours(
    network: Network, positions: np.ndarray, components: np.ndarray, seed: int
) -> np.ndarray:
    """Fill in missing (NaN) positions from neighbours. Wholly new components stay missing."""
    rng = np.random.default_rng([seed, 2])
    positions = positions.copy()
    known = np.flatnonzero(~np.isnan(positions[:, 0]))
    host = np.full(components.max() + 1, -1)
    host[components[known]] = known
    for _ in range(tuning.ENTERING_HOPS):
        if not (np.isnan(positions[:, 0]) & (host[components] >= 0)).any():
            return positions
        found = network.map_near(neighbour_means, positions, each=network.bounds[:-1].tolist())
        rows, means = map(np.concatenate, zip(*found, strict=True))
        positions[rows] = means + 0.5 * rng.normal(size=means.shape)
    rest = np.flatnonzero(np.isnan(positions[:, 0]) & (host[components] >= 0))
    positions[rest] = positions[host[components[rest]]] + rng.normal(size=positions[rest].shape)
    return positions


def hold_in_place(
    positions: np.ndarray, components: np.ndarray, mass: np.ndarray | None = None
) -> tuple[Start, np.ndarray]:
    """A start that keeps each component's present radius, and the centres to keep them at."""
    target_centres = np.zeros((components.max() + 1, 3))
    target_centres[:, : positions.shape[1]], radii = centres_and_radii(components, positions, mass)
    return Start(positions, radii), target_centres


def with_radii(
    positions: np.ndarray, components: np.ndarray, radii: np.ndarray, mass: np.ndarray | None = None
) -> np.ndarray:
    """Each component about the origin, at its entry of `radii`."""
    start, target_centres = hold_in_place(positions, components, mass)
    zoom = radii / np.maximum(start.radii, 1e-9)
    return about_centres(components, positions, target_centres[:, : positions.shape[1]], zoom)


def procrustes(positions: np.ndarray, pins: np.ndarray, *, scaled: bool = True) -> np.ndarray:
    """Rotate, mirror, scale and shift a map so that its pinned nodes come closest to their pins."""
    pinned = ~np.isnan(pins[:, 0])
    here, there = positions[pinned], pins[pinned]
    offsets, wanted = here - here.mean(axis=0), there - there.mean(axis=0)
    transform = np.eye(positions.shape[1])
    if wanted.any():
        left, _, right = np.linalg.svd(np.einsum("ni,nj->ij", offsets, wanted))
        transform = left @ right * (np.sqrt((wanted**2).sum() / (offsets**2).sum()) if scaled else 1)
    return np.asarray(np.einsum("ni,ij->nj", positions - here.mean(axis=0), transform) + there.mean(axis=0))
