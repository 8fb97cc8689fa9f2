"""NeRV's force model."""

from dataclasses import dataclass

import numpy as np

from modmap_tasks.engine import link_forces
from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.state import ForceContext, ForceModel, Forces, State, Step
from modmap_tasks.methods import retrieval


@dataclass(frozen=True)
class Retrieval(ForceModel):
    """λ·KL(p‖q) + (1−λ)·KL(q‖p). At `blur` 1 all neighbourhoods are wide, and at 0 final.

    The outline holds each node's profile. Unless the gradient is exact, pairs of negligible q are skipped,
    and the chunk's links stand for p. The widths of the neighbourhoods set the scale of the map.
    """

    sets_scale = True

    recall_weight: float
    blur: float = 0.0

    def forces(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> Forces:
        """A step that does not move renews the norms instead."""
        exact, pairs = step.gradient == "exact", _pairs(chunk, state, context)
        field, stiffness = np.zeros_like(state.points), np.ones(len(state.points), np.float32)
        if not step.learning_rate:
            return Forces(field, stiffness, self._norms(pairs, exact=exact))
        assert context.norms is not None
        retrieval.pull(pairs, context.norms, self.recall_weight, exact, field, stiffness)
        if not exact:
            links = chunk.links._replace(values=chunk.links.values * np.float32(self.recall_weight))
            stiffness += link_forces.stretch(state.points, context.visible, links, 2, 0.0, field)
        return Forces(field, stiffness, state.norms)

    def losses(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
        norms = self._norms(_pairs(chunk, state, context), exact=True).astype(float)
        recall, precision = norms[:, retrieval.RECALL], norms[:, retrieval.PRECISION]
        return np.asarray(self.recall_weight * recall + (1 - self.recall_weight) * precision)

    def _norms(self, pairs: retrieval.Pairs, *, exact: bool) -> np.ndarray:
        norms = np.empty((len(pairs.ranks), retrieval.NORMS), np.float32)
        retrieval.normalise(pairs, self.blur, exact, norms)
        return norms


def _pairs(chunk: Chunk, state: State, context: ForceContext) -> retrieval.Pairs:
    assert state.walk is not None
    _, ranks, offsets, first_tree = state.walk
    (order, cells, roots), _, bodies = context.tree
    spans = cells[roots[first_tree : first_tree + len(offsets) - 1], :2].copy()
    return retrieval.Pairs(chunk.first, ranks, offsets, spans, order, bodies, context.outline.model_data)
