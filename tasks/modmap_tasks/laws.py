"""Force laws other than the default method's. Each gives a chunk's field, stiffness and losses."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modmap_tasks import forest as trees
from modmap_tasks.chunk import Chunk
from modmap_tasks.forest import Walk
from modmap_tasks.kernels import forces, retrieval

if TYPE_CHECKING:
    from modmap_tasks.iteration import Scene


class PowerLaw(NamedTuple):
    """The energy Σ w·d^power/power − C·Σ mᵢ·mⱼ·ln d, over links and over pairs; d² includes `core`².

    C only sets the scale, which the schedule holds. So each step takes the C at which the present
    scale is the best one, and a node's sum of w·d^power takes the place of its Z.
    """

    power: int
    core: float

    def feel(
        self, chunk: Chunk, points: np.ndarray, scene: "Scene", walk: Walk
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each node's downhill gradient over its mass, and its stiffness."""
        field = np.zeros_like(points)
        trees.push(scene.forest, walk, points, field, dims=scene.dims, uniform=True, core=self.core)
        # The kernel's S carries a factor core², and its force counts both nodes' charges.
        charges = scene.mean_charges / np.float32(self.core**2)
        stiffness = field[:, 3] * charges[chunk.components]
        forces.scale_repulsion(chunk.components, charges / 2, field)
        forces.stretch(points, scene.known, *chunk.links, self.power, self.core, field, stiffness)
        return field, stiffness

    def losses(self, chunk: Chunk, points: np.ndarray, scene: "Scene", walk: Walk) -> np.ndarray:
        """Each node's share of the energy at C = 1 and the best scale, up to a constant, times 2/Σm."""
        field = np.zeros_like(points)
        trees.push(
            scene.forest, walk, points, field, dims=scene.dims, uniform=True, core=self.core, logs=True
        )
        totals = scene.forest.sums[scene.forest.shape.roots[:-1], 3].astype(float)[chunk.components]
        partners = np.maximum(totals - chunk.mass, 0)
        scales = np.log(scene.mean_charges.astype(float))[chunk.components] / self.power
        return np.asarray(chunk.mass * (partners * scales - field[:, 3] / 2) / totals)


def balancing_charges(tensions: np.ndarray, mass: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Each component's C, at which repulsion does as much work in a widening as the links take."""
    mass = mass.astype(float)
    totals = np.add.reduceat(mass, runs[:-1])
    partners = totals - np.add.reduceat(mass**2, runs[:-1]) / totals
    return np.asarray(tensions / np.where(partners > 0, partners, 1), np.float32)


class Retrieval(NamedTuple):
    """NeRV's λ·KL(p‖q) + (1−λ)·KL(q‖p). At `blur` 1 all neighbourhoods are wide, and at 0 final.

    Where not `exact`, pairs of negligible q are skipped, and the chunk's links stand for p.
    """

    recall_weight: float
    blur: float = 0.0

    def normalise(self, chunk: Chunk, scene: "Scene", walk: Walk, *, exact: bool) -> np.ndarray:
        """Each node's row of norms at the present positions."""
        norms = np.empty((len(chunk.mass), retrieval.NORMS), np.float32)
        retrieval.normalise(self._pairs(chunk, scene, walk), self.blur, exact, norms)
        return norms

    def feel(
        self, chunk: Chunk, points: np.ndarray, scene: "Scene", walk: Walk, *, exact: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Half of each node's downhill gradient, and its stiffness."""
        assert scene.norms is not None
        field, stiffness = np.zeros_like(points), np.empty(len(points), np.float32)
        retrieval.pull(
            self._pairs(chunk, scene, walk), scene.norms, self.recall_weight, exact, field, stiffness
        )
        if not exact:
            offsets, targets, weights = chunk.links
            weights = weights * np.float32(self.recall_weight)
            forces.stretch(points, scene.known, offsets, targets, weights, 2, 0.0, field, stiffness)
        return field, stiffness

    def losses(self, chunk: Chunk, points: np.ndarray, scene: "Scene", walk: Walk) -> np.ndarray:
        """Each node's term of the loss, exactly."""
        norms = self.normalise(chunk, scene, walk, exact=True).astype(float)
        recall, precision = norms[:, retrieval.RECALL], norms[:, retrieval.PRECISION]
        return np.asarray(self.recall_weight * recall + (1 - self.recall_weight) * precision)

    def _pairs(self, chunk: Chunk, scene: "Scene", walk: Walk) -> retrieval.Pairs:
        assert scene.profiles is not None
        shape = scene.forest.shape
        spans = shape.cells[shape.roots[walk.trees], :2].copy()
        return chunk.first, walk.ranks, walk.runs, spans, shape.order, scene.forest.bodies, scene.profiles


Law = PowerLaw | Retrieval
