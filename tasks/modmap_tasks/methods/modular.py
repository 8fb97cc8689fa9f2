"""The default method's force model: t-SNE's, with every module held near the place that it was given."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.link_forces import Terms
from modmap_tasks.engine.state import ForceContext
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.simd.jit import kernel


class Anchoring(NamedTuple):
    """What keeps a map in shape during the descent."""

    # (modules, dims): where the centroid starts, in radii from its component's centre; and how firmly.
    anchors: Any
    weights: Any
    # (modules,) float32: from 0 in a small world to 1 in a mesh.
    flatness: Any


def flatness_near(
    centroids: np.ndarray, centres: np.ndarray, of_balls: np.ndarray, blur: float
) -> np.ndarray:
    """For each centroid, the mean of the balls' flatness, in which those with near `centres` count most."""
    totals = np.zeros((2, len(centroids)))
    for centre, value in zip(centres, of_balls, strict=True):
        nearness = (1 + ((centroids - centre) ** 2).sum(axis=1) / blur) ** -3
        totals += value * nearness, nearness
    return np.asarray(totals[0] / totals[1])


@dataclass(frozen=True)
class AnchoredForces(StudentT):
    """Takes the outline's `Anchoring`."""

    # How firmly modules are held at their anchors, and the `pull_limit` of `Terms`.
    anchor_pull: float = 0.0
    anchor_limit: float = np.inf
    # A multiple of the repulsion that the loss asks for.
    repulsion: float = 1.0
    # In a wholly flat module: a further multiple of it, and the constant of a linear spring on each link.
    flat_repulsion: float = 1.0
    flat_spring: float = 0.0

    def terms(self, chunk: Chunk, context: ForceContext) -> Terms:
        """Flat modules get the balance of t-FDP (Zhong et al. 2023): linear springs, and more repulsion."""
        offsets, charges, _, pulls, _ = super().terms(chunk, context)
        anchoring: Anchoring = context.outline.model_data
        flatness = anchoring.flatness[chunk.segment_modules]
        if self.anchor_pull:
            segments = chunk.segment_modules, chunk.segment_components
            pull_to_anchors(
                segments,
                anchoring,
                context.centroids,
                context.frames,
                context.radii,
                self.anchor_pull,
                pulls,
            )
        repulsion = np.float32(self.repulsion) * (1 + np.float32(self.flat_repulsion - 1) * flatness)
        springs = np.float32(self.flat_spring) * flatness * flatness
        return Terms(offsets, charges * repulsion, springs, pulls, self.anchor_limit)


@kernel
def pull_to_anchors(
    segments: tuple[np.ndarray, np.ndarray],
    anchoring: Anchoring,
    centroids: np.ndarray,
    frames: np.ndarray,
    radii: np.ndarray,
    strength: float,
    pulls: np.ndarray,
) -> None:
    """Fill the `pulls` of `Terms` with the force that draws each module's centroid towards its anchor.

    `segments` are their int32 modules and components. `centroids`, `frames` and `radii` are those of
    `ForceContext`. All nodes of a module get the same force, so it is moved but never squeezed.
    """
    (modules, components), (anchors, weights, _) = segments, anchoring
    for segment in range(len(modules)):
        module, component = modules[segment], components[segment]
        spring = pulls[segment, 3] = strength * weights[module] / radii[component] ** 2
        for axis in range(anchors.shape[1]):
            wanted = frames[component, axis] + anchors[module, axis] * radii[component]
            pulls[segment, axis] = spring * (wanted - centroids[module, axis])
