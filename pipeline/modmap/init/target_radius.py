"""How much room each component gets, and how freely it moves there, by what kind of network it is."""

from typing import NamedTuple

import numpy as np

from modmap.graph.arrays import centres_and_radii
from modmap.graph.network import LinkList

# A component's final radius over the root of its size. A wide map gives each neighbourhood room
# of its own. A network that is nearly flat needs less, and one with the many cycles of a mesh
# tears once its links are longer than the similarity's width of 1.
WIDE, _PLANAR, _MESH = 3.0, 1.0, 0.38
_MESH_DEGREE = (2.8, 3.6)
# The standard deviation of the degrees over their mean. Hubs need room, however flat their network.
_HUBS = (0.45, 0.7)
_NEARLY_FLAT, _TRULY_FLAT = (0.75, 0.9), (0.94, 0.98)
# A network that truly fits a plane loses nothing by keeping to its distances: it gets so much of that
# radius, and so many times the tether.
_FLAT_WIDTH, _FLAT_ANCHOR_WEIGHT = 0.6, 8
# In a smaller map, the modules of a tethered mesh would burst sideways.
_MESH_SCALE = 0.3


class TargetRadii(NamedTuple):
    """Each component's final radius, its multiple of the tether, and the least share of that radius."""

    radii: np.ndarray
    anchor_weights: np.ndarray
    least_scales: np.ndarray


def target_radii(
    degree: np.ndarray,
    components: np.ndarray,
    explained_variance: np.ndarray,
    slender: np.ndarray,
    width: float,
    dims: int,
) -> TargetRadii:
    """From each node's degree and component, and the results of `pivot_mds` and `slenderness`."""
    nearly, truly = nearly_flat(explained_variance), np.interp(explained_variance, _TRULY_FLAT, (0, 1))
    sizes, (means, deviations) = np.bincount(components), centres_and_radii(components, degree[:, None])
    mesh = np.interp(means[:, 0], _MESH_DEGREE, (0, 1))
    even = np.interp(deviations / np.maximum(means[:, 0], 1), _HUBS, (1, 0))
    planar = (
        (_PLANAR + (_MESH - _PLANAR) * mesh * even) * np.minimum(width, _FLAT_WIDTH**truly) * slender**truly
    )
    radius_scale = (WIDE * width) ** (1 - nearly) * planar**nearly
    return TargetRadii(
        radius_for(sizes, radius_scale, dims) * (sizes > 1),
        _FLAT_ANCHOR_WEIGHT**truly,
        _MESH_SCALE * mesh * nearly,
    )


def nearly_flat(explained_variance: np.ndarray) -> np.ndarray:
    """From 0 for a small world to 1 for meshes and roads."""
    return np.asarray(np.interp(explained_variance, _NEARLY_FLAT, (0, 1)))


def as_narrow_as_a_mesh(radii: np.ndarray, sizes: np.ndarray, dims: int) -> np.ndarray:
    """From 1 for the components that got a mesh's room, to 0. Radii tell that of a finished map, too."""
    return np.asarray(np.interp(radii / radius_for(sizes, _MESH, dims), (1, 1.5), (1, 0)))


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
