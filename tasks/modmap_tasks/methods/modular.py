"""The default method's force model: t-SNE's, with every module held near the place that it was given."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modmap_tasks.engine import link_forces
from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.optimiser import SUM_MASS
from modmap_tasks.engine.state import ForceContext, Forces, NearField, State, Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.settings import tuning
from modmap_tasks.simd.jit import kernel


class Holds(NamedTuple):
    """What keeps a map in shape during the descent."""

    # (modules, dims + 1): where the centroid starts, in radii from its component's centre; then its weight.
    anchors: np.ndarray
    # (modules,) float32: from 0 in a small world to 1 in a mesh.
    flatness: np.ndarray


class Modules(NamedTuple):
    """A chunk's modules: (modules + 1,) int64 offsets, (modules, 7) sums, and their rows of the anchors."""

    offsets: np.ndarray
    sums: np.ndarray
    anchors: np.ndarray


@dataclass(frozen=True)
class AnchoredForces(StudentT):
    """Takes the outline's `Holds`."""

    # How firmly modules are held at their anchors.
    anchor_pull: float = 0.0
    # A multiple of the repulsion that the loss asks for.
    repulsion: float = 1.0

    def forces(
        self, chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None
    ) -> Forces:
        forces = super().forces(chunk, state, context, step, near)
        if self.anchor_pull:
            anchors = context.outline.model_data.anchors[chunk.first_module :]
            modules = Modules(chunk.module_offsets, state.sums, anchors)
            pull_to_anchors(
                modules, chunk.components, context.frames, context.radii, self.anchor_pull, forces
            )
        return forces

    def attract(self, chunk: Chunk, state: State, context: ForceContext, field: np.ndarray) -> np.ndarray:
        """Flat modules get the balance of t-FDP (Zhong et al. 2023): linear springs, and more repulsion."""
        sizes = np.diff(chunk.module_offsets)
        flatness = context.outline.model_data.flatness[chunk.first_module :][: len(sizes)]
        repulsion = np.float32(self.repulsion) * np.float32(tuning.FLAT_REPULSION) ** flatness
        field[:, :3] *= np.repeat(repulsion, sizes)[:, None]
        springs = np.repeat(np.float32(tuning.FLAT_LEAST_SPRING) * flatness**2, sizes)
        return link_forces.attract(state.points, context.visible, chunk.links, springs, field)


@kernel
def pull_to_anchors(
    modules: Modules,
    components: np.ndarray,
    frames: np.ndarray,
    radii: np.ndarray,
    strength: float,
    forces: Forces,
) -> None:
    """Pull each module's centroid towards its anchor. `frames` and `radii` are those of `ForceContext`.

    All its nodes get the same force, so a module is moved but never squeezed.
    """
    (module_offsets, sums, anchors), (field, stiffness, _) = modules, forces
    for module in range(len(sums)):
        first, stop = module_offsets[module], module_offsets[module + 1]
        component = components[first]
        spring = strength * anchors[module, -1] / radii[component] ** 2
        for axis in range(anchors.shape[1] - 1):
            wanted = frames[component, axis] + anchors[module, axis] * radii[component]
            force = np.float32(spring * (wanted - sums[module, axis] / sums[module, SUM_MASS]))
            for row in range(first, stop):
                field[row, axis] += force
        for row in range(first, stop):
            stiffness[row] += np.float32(spring)
