"""The force model of Fruchterman–Reingold and LinLog, and the coarsening for their multilevel start."""

from dataclasses import dataclass

import numpy as np

from modmap_tasks.engine import barnes_hut, link_forces
from modmap_tasks.engine.chunk import Chunk
from modmap_tasks.engine.state import ForceContext, ForceModel, Forces, State, Step
from modmap_tasks.graph.csr import CsrBlock


@dataclass(frozen=True)
class PowerLaw(ForceModel):
    """The energy Σ w·d^power/power − C·Σ mᵢ·mⱼ·ln d, over links and over pairs; d² includes `core`².

    C only sets the scale, which the schedule holds. So each step takes the C at which the present
    scale is the best one, and a node's sum of w·d^power takes the place of its Z.
    """

    power: int
    core: float

    @property
    def loss_needs_norms(self) -> bool:
        return True

    def charges(self, mean_norms: np.ndarray, mass: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Each component's C, at which repulsion does as much work in a widening as the links take."""
        mass = mass.astype(float)
        totals = np.add.reduceat(mass, offsets[:-1])
        others = totals - np.add.reduceat(mass**2, offsets[:-1]) / totals
        return np.asarray(mean_norms / np.where(others > 0, others, 1), np.float32)

    def forces(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> Forces:
        """Each node's downhill gradient over its mass."""
        field = self._repulsion(chunk, state, context)
        # The kernel's S carries a factor core², and its force counts both nodes' charges.
        charges = context.charges / np.float32(self.core**2)
        stiffness = field[:, 3] * charges[chunk.components]
        link_forces.scale_repulsion(chunk.components, charges / 2, field)
        stiffness += link_forces.stretch(
            state.points, context.visible, chunk.links, self.power, self.core, field
        )
        return Forces(field, stiffness)

    def losses(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
        """Each node's share of the energy at C = 1 and the best scale, up to a constant, times 2/Σm."""
        field = self._repulsion(chunk, state, context, logs=True)
        totals = context.tree.moments[context.tree.topology.roots[:-1], 3].astype(float)[chunk.components]
        others = np.maximum(totals - chunk.mass, 0)
        scales = np.log(context.charges.astype(float))[chunk.components] / self.power
        return np.asarray(chunk.mass * (others * scales - field[:, 3] / 2) / totals)

    def _repulsion(
        self, chunk: Chunk, state: State, context: ForceContext, logs: bool | None = None
    ) -> np.ndarray:
        assert state.walk is not None
        field = np.zeros_like(state.points)
        barnes_hut.add_repulsion(
            context.tree,
            state.walk,
            state.points,
            field,
            dims=chunk.dims,
            global_norm=True,
            core=self.core,
            logs=logs,
        )
        return field


def partners(block: CsrBlock, mass: np.ndarray, salt: int) -> np.ndarray:
    """For each row, the neighbour with the heaviest link for its mass, or else the node itself."""
    sources, targets = block.sources(), block.targets
    # Both ends of a link must break a tie alike.
    pair = np.minimum(sources, targets).astype(np.uint64) << np.uint64(32) | np.maximum(
        sources, targets
    ).astype(np.uint64)
    pair = (pair ^ np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    pair = (pair ^ pair >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    scores = block.weights / mass[targets] * (1 + (pair >> np.uint64(40)) / 2.0**26)
    degree = np.diff(block.offsets)
    chosen = np.arange(block.nodes.start, block.nodes.stop, dtype=np.int32)
    if len(scores):
        best = np.maximum.reduceat(scores, block.offsets[:-1][degree > 0])
        winners = np.flatnonzero(scores == np.repeat(best, degree[degree > 0]))
        rows, firsts = np.unique(sources[winners], return_index=True)
        chosen[rows - block.first] = targets[winners[firsts]]
    return chosen
