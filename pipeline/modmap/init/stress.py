"""Stress majorisation: move groups, or single nodes, towards their true distances to landmarks."""

from collections.abc import Iterator

import numpy as np

from modmap.graph.arrays import centres_and_radii, inverse, stable_order
from modmap.graph.network import Network
from modmap.init import landmarks
from modmap.init.pivot_mds import at_unit_radius
from modmap.settings import tuning
from modmap.settings.plan import Firmness
from modmap_tasks.engine.state import Forces
from modmap_tasks.graph import blocks
from modmap_tasks.init.stress import Landmarks, keep_distances


def relax_groups(
    network: Network,
    groups: np.ndarray,
    centres: np.ndarray,
    marks: Landmarks,
    components: np.ndarray,
    flatness: np.ndarray,
    firmness: Firmness,
    rng: np.random.Generator,
) -> np.ndarray:
    """Sweep until that blocks too many links of the largest component. `components` are the groups'.

    A flat component takes whole steps. In a small world, distances say how remote a group is and little else,
    so its groups move only in or out, and only as far as the `firmness` asks.
    """
    mass, in_largest = np.bincount(groups).astype(float), components[groups] == 0
    stride = max(2 * network.link_count // tuning.CLOSENESS_SAMPLE, 1)
    links = np.concatenate(network.runner.compute(network.map(blocks.every, stride)), axis=1)
    sample = (
        groups[links[:, in_largest[links[0]]]],
        rng.choice(groups[in_largest], (2, tuning.CLOSENESS_SAMPLE)),
    )

    centres = at_unit_radius(centres, mass, components)
    closeness = _closeness(centres, *sample)
    least = closeness - firmness.closeness_spent
    for swept in _sweeps(
        centres, marks, components, firmness.sweeps, flatness[components, None], firmness.small_worlds
    ):
        before, closeness = closeness, _closeness(swept, *sample)
        if closeness < least:
            centres = centres + (swept - centres) * (before - least) / (before - closeness)
            break
        centres = swept
    return at_unit_radius(centres, mass, components)


def relax_nodes(
    network: Network, positions: np.ndarray, components: np.ndarray, sweeps: float, seed: int
) -> np.ndarray:
    """Sweep single nodes, which gives up their neighbourhoods. Each component keeps its centre and radius."""
    if not sweeps:
        return positions
    order = stable_order(components)
    ranks, owners, mass = inverse(order), components[order], np.ones(len(order))
    marks = landmarks.measure(network, ranks, None, owners, np.random.default_rng([seed, 10]))
    for swept in _sweeps(at_unit_radius(positions[order], mass, owners), marks, owners, sweeps):
        reached = swept
    centres, radii = centres_and_radii(components, positions)
    return np.asarray(
        centres[components] + radii[components, None] * at_unit_radius(reached, mass, owners)[ranks]
    )


def _sweeps(
    positions: np.ndarray,
    marks: Landmarks,
    components: np.ndarray,
    count: float,
    flatness: np.ndarray | None = None,
    radial: float = 1.0,
) -> Iterator[np.ndarray]:
    """The positions after each sweep, from components of radius 1. The last can be a part of one."""
    dims, unit = positions.shape[1], np.ones(components[-1] + 1, np.float32)
    points: np.ndarray = np.zeros((len(positions), 4), np.float32)
    points[:, :dims] = positions
    for left in np.arange(count, 0, -1):
        field, stiffness = np.zeros_like(points), np.zeros(len(points), np.float32)
        keep_distances(points, points, marks, components, unit, unit, Forces(field, stiffness))
        if flatness is not None:
            along = np.einsum("ni,ni->n", field, points) / np.maximum(
                np.einsum("ni,ni->n", points, points), 1e-12
            )
            field += (1 - flatness) * (radial * along[:, None] * points - field)
        points = points + field * (np.float32(min(left, 1)) / np.maximum(stiffness, 1e-12))[:, None]
        yield points[:, :dims]


def _closeness(positions: np.ndarray, links: np.ndarray, pairs: np.ndarray) -> float:
    """The largest excess of the share of short links over the share of pairs that are as close."""
    offsets = (
        positions.take(first, axis=0) - positions.take(second, axis=0) for first, second in (links, pairs)
    )
    short, close = (np.sort(np.einsum("ni,ni->n", offset, offset)) for offset in offsets)
    excess = np.arange(1, len(short) + 1) / len(short) - np.searchsorted(close, short, "right") / len(close)
    return float(excess.max(initial=0))
