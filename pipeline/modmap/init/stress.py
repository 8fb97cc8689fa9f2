"""Stress majorisation: move groups, or single nodes, towards their true distances to landmarks."""

from collections.abc import Iterator

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.graph.network import Network
from modmap.init import landmarks
from modmap.init.pivot_mds import at_unit_radius
from modmap.settings import tuning
from modmap.settings.plan import Firmness
from modmap_tasks.engine.state import Forces
from modmap_tasks.graph.arrays import centres_and_radii
from modmap_tasks.init.stress import Landmarks, keep_distances


def relax_groups(
    network: Network,
    offsets: np.ndarray,
    centres: np.ndarray,
    marks: Landmarks,
    components: np.ndarray,
    flatness: np.ndarray,
    firmness: Firmness,
    rng: np.random.Generator,
) -> np.ndarray:
    """Sweep until that blocks too many links of the largest component.

    Groups are the ranges of nodes at these `offsets`, and `components` are theirs.

    A flat component takes whole steps. In a small world, distances say how remote a group is and little else,
    so its groups move only in or out, and only as far as the `firmness` asks.
    """
    mass, largest = np.diff(offsets).astype(float), offsets[np.count_nonzero(components == 0)]
    links = network.sample_entries(tuning.CLOSENESS_SAMPLE)
    ends = links[:, links[0] < largest], rng.integers(largest, size=(2, tuning.CLOSENESS_SAMPLE))
    sample = [np.searchsorted(offsets, nodes, "right") - 1 for nodes in ends]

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
    network: Network, positions: NodeArray, sizes: np.ndarray, sweeps: float, seed: int
) -> NodeArray:
    """Sweep single nodes, which gives up their neighbourhoods. Each component keeps its centre and radius.

    This step is serial: the driver holds every node's distances to the landmarks.
    """
    owners, mass = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), np.ones(network.size)
    marks = landmarks.measure(
        network, np.arange(network.size + 1), None, owners, np.random.default_rng([seed, 10])
    )
    before = positions.whole()
    for swept in _sweeps(at_unit_radius(before, mass, owners), marks, owners, sweeps):
        reached = swept
    centres, radii = centres_and_radii(owners, before)
    after = centres[owners] + radii[owners, None] * at_unit_radius(reached, mass, owners)
    return NodeArray.of(positions.runner, after, positions.bounds)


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
