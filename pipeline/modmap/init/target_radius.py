"""Each component's final radius, and how freely its modules move, by how flat it is."""

from typing import NamedTuple

import numpy as np

from modmap.graph.growth import Balls
from modmap.graph.network import LinkList
from modmap.settings import tuning


class TargetRadii(NamedTuple):
    """Each component's final radius, the weight of its anchors, and the least share of that radius."""

    radii: np.ndarray
    anchor_weights: np.ndarray
    least_scales: np.ndarray


def target_radii(
    sizes: np.ndarray, balls: Balls, slender: np.ndarray, width: float, dims: int
) -> TargetRadii:
    """A small world gets a wide map. A flat network gets the area that its own links span."""
    flatness, weights = balls.flatness_by_component(len(sizes)), balls.flatness()
    # Where a ball of r hops holds c·r² nodes, links of length 1 give a radius of √(n/c), up to a constant.
    narrowing = np.log(tuning.FLAT_LINK_LENGTH / np.sqrt(balls.densities) / tuning.WIDE)
    narrowing = balls.by_component(weights * narrowing, len(sizes)) / np.maximum(
        balls.by_component(weights, len(sizes)), 1e-9
    )
    radius_scale = tuning.WIDE * np.exp(flatness * narrowing)
    return TargetRadii(
        radius_for(sizes, radius_scale * width ** (1 - flatness) * slender**flatness, dims) * (sizes > 1),
        tuning.FLAT_ANCHOR_WEIGHT**flatness,
        tuning.FLAT_START_SCALE * flatness,
    )


def slenderness(centres: np.ndarray, links: LinkList, components: np.ndarray) -> np.ndarray:
    """By how much linked groups are closer than if their component filled a disc; at least 1."""
    count, owners = components[-1] + 1, components[links.sources]
    gaps = np.linalg.norm(centres[links.sources] - centres[links.targets], axis=1)
    typical = np.bincount(owners, gaps, count) / np.maximum(np.bincount(owners, minlength=count), 1)
    # So far apart are the neighbours among n points that fill a disc with a root mean square radius of 1.
    filling = 2.7 / np.sqrt(np.bincount(components))
    return np.asarray(filling / np.clip(typical, 1e-3 * filling, filling))


def radius_for(sizes: np.ndarray, radius_scale: np.ndarray | float, dims: int) -> np.ndarray:
    """The radius at which components of any size have the same density."""
    return np.asarray(radius_scale * sizes ** (1 / dims))
