"""The force model of t-SNE: nodes are similar by Student's t, S = 1/(1 + d²), normalised by Z = ΣS.

Placing and several methods build on it.
"""

from dataclasses import dataclass

import numpy as np

from modmap_tasks.engine import barnes_hut, link_forces
from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.repulsion import Walk
from modmap_tasks.engine.state import ForceContext, ForceModel, Forces, NearField, State, Step
from modmap_tasks.settings import tuning
from modmap_tasks.settings.tuning import NODES_IN_LEAF


@dataclass(frozen=True)
class StudentT(ForceModel):
    """The loss −Σ w·ln(S/Z) over links."""

    # Whether a component's nodes all use its mean Z, as in t-SNE, in place of their own.
    global_norm: bool = False

    @property
    def loss_needs_norms(self) -> bool:
        return self.global_norm

    def near_field(self, chunk: Chunk, state: State, step: Step) -> NearField:
        points, topology = state.points, state.topology
        if step.rebuild or topology is None:
            leaf_size = barnes_hut.ONE_LEAF if step.gradient == "centroid" else NODES_IN_LEAF
            topology = barnes_hut.build(points, chunk.module_offsets, leaf_size)
        field = np.zeros_like(points)
        walk = Walk(topology.order, np.arange(len(points), dtype=np.int32), chunk.module_offsets, 0)
        tree = barnes_hut.with_moments(topology, points, chunk.mass, step.theta)
        barnes_hut.add_repulsion(tree, walk, points, field, dims=chunk.dims, global_norm=self.global_norm)
        return NearField(field, topology)

    def forces(
        self, chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None
    ) -> Forces:
        field = self._repulsion(chunk, state, context, step, near)
        if self.global_norm:
            link_forces.scale_repulsion(chunk.components, context.charges, field)
        return Forces(field, self.attract(chunk, state, context, field))

    def attract(self, chunk: Chunk, state: State, context: ForceContext, field: np.ndarray) -> np.ndarray:
        """Add the links' pull to the repulsion in `field`, and return the stiffness."""
        no_springs = np.zeros(len(field), np.float32)
        return link_forces.attract(state.points, context.visible, chunk.links, no_springs, field)

    def losses(
        self, chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None
    ) -> np.ndarray:
        if self.global_norm:
            norms = 1 / context.charges[chunk.components]
        else:
            norms = self._repulsion(chunk, state, context, step, near)[:, 3]
        losses = np.log(np.where(np.diff(chunk.links.offsets) > 0, norms, 1).astype(np.float64))
        link_forces.link_loss(state.points, context.visible, chunk.links, losses)
        return losses

    def _repulsion(
        self, chunk: Chunk, state: State, context: ForceContext, step: Step, near: NearField | None
    ) -> np.ndarray:
        assert state.walk is not None
        points, global_norm = state.points, self.global_norm
        field = np.zeros_like(points) if near is None else near.field.copy()
        barnes_hut.add_repulsion(
            context.tree, state.walk, points, field, dims=chunk.dims, global_norm=global_norm
        )
        if step.by_module and not tuning.NORED:
            centroids = link_forces.Centroids(context.centroids, context.sizes)
            # The thesis reduces the centroids in the force alone, and `centroid` follows it.
            mend_norm = step.gradient == "layered"
            link_forces.reduce_centroids(
                points, context.visible, chunk.leaving, centroids, field, global_norm, mend_norm
            )
        return field
