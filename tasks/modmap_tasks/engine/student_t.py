"""The force model of t-SNE: nodes are similar by Student's t, S = 1/(1 + d²), normalised by Z = ΣS.

Placing and several methods build on it.
"""

from dataclasses import dataclass

import numpy as np

from modmap_tasks.engine import barnes_hut, link_forces
from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.iteration import modules_of
from modmap_tasks.engine.state import ForceContext, ForceModel, Forces, State, Step


@dataclass(frozen=True)
class StudentT(ForceModel):
    """The loss −Σ w·ln(S/Z) over links."""

    # Whether a component's nodes all use its mean Z, as in t-SNE, in place of their own.
    global_norm: bool = False

    @property
    def loss_needs_norms(self) -> bool:
        return self.global_norm

    @property
    def reads_norms(self) -> bool:
        return not self.global_norm

    def forces(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> Forces:
        field = self._repulsion(chunk, state, context, step)
        terms = self.terms(chunk, context)
        return Forces(
            field,
            link_forces.attract(
                state.points, context.visible, chunk.links, terms, field, True if chunk.dims == 3 else None
            ),
        )

    def terms(self, chunk: Chunk, context: ForceContext) -> link_forces.Terms:
        """What all nodes of a segment share in their forces."""
        count = len(chunk.segment_modules)
        repulsion = (
            context.charges[chunk.segment_components] if self.global_norm else np.ones(count, np.float32)
        )
        return link_forces.Terms(
            chunk.segment_offsets, repulsion, np.zeros(count, np.float32), np.zeros((count, 4), np.float32)
        )

    def losses(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
        if self.global_norm:
            norms = 1 / context.charges[chunk.components]
        else:
            norms = self._repulsion(chunk, state, context, step)[:, 3]
        losses = np.log(np.where(np.diff(chunk.links.offsets) > 0, norms, 1).astype(np.float64))
        link_forces.link_loss(state.points, context.visible, chunk.links, losses)
        return losses

    def _repulsion(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
        assert state.walk is not None
        points, global_norm = state.points, self.global_norm
        if step.borrows and state.lent is not None:
            field = state.lent.copy()
        else:
            field = np.zeros_like(points)
            barnes_hut.add_repulsion(
                context.tree, state.walk, points, field, dims=chunk.dims, global_norm=global_norm
            )
            if step.lends and state.lent is not None:
                state.lent[:] = field
        if state.within is not None:
            topology, walk = state.within
            bodies, mass = modules_of(chunk, context)
            tree = barnes_hut.with_moments(topology, bodies, mass, step.theta)
            barnes_hut.add_repulsion(tree, walk, points, field, dims=chunk.dims, global_norm=global_norm)
        if step.by_module and chunk.leaving is not None:
            centroids = link_forces.Centroids(context.centroids, context.sizes)
            # The thesis reduces the centroids in the force alone, and `centroid` follows it.
            mend_norm = step.gradient == "layered"
            link_forces.reduce_centroids(
                points, context.visible, chunk.leaving, centroids, field, global_norm, mend_norm
            )
        return field
