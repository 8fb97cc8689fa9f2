"""What an iteration reads and writes, and what it asks of a force model."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from modmap_tasks.engine.cells import Topology, Tree
from modmap_tasks.engine.chunk import Chunk, Outline
from modmap_tasks.engine.repulsion import Walk


class Step(NamedTuple):
    """The settings of one iteration. At a learning rate of 0 only the norms are renewed."""

    model: "ForceModel"
    gradient: str
    learning_rate: float = 0.0
    momentum: float = 0.0
    max_step: float = 5.0
    max_held_step: float = np.inf
    # Each component's radius after the step, as a share of its entry in the outline.
    scale: float = 1.0
    # The opening angle of Barnes-Hut.
    theta: float = 0.85
    # Whether the trees get a new topology. Their moments are always renewed.
    rebuild: bool = True
    # Nodes beyond this many radii from the centre are pulled back.
    wall: float = np.inf
    # Keeps nodes with the same neighbours from meeting exactly, where no force could part them again.
    jitter: float = 0.0
    # Whether it leaves the push of other modules for the next step, and whether it takes that of the last.
    lends: bool = False
    borrows: bool = False

    @property
    def by_module(self) -> bool:
        """Whether other modules repel from their centroids."""
        return self.gradient in ("layered", "centroid")


class State(NamedTuple):
    """A chunk's nodes between two iterations. An iteration changes `points` and `motion` in place."""

    # (nodes, 4) float32: x, y, z and 1/Z.
    points: np.ndarray
    # (nodes, 2 dims) float32: a velocity for each axis, and then a gain for each.
    motion: np.ndarray
    # (segments, 4) float32 means of the points, and (runs, 7) float64 sums: see `optimiser.summarise`.
    centroids: np.ndarray
    sums: np.ndarray
    # For the steps that do not rebuild them: the trees within the modules with their walk, and the walk of
    # the context's tree.
    within: tuple[Topology, Walk] | None = None
    walk: Walk | None = None
    # A row for each node that a model keeps in place of Z, and that all workers see in the next step.
    norms: np.ndarray | None = None
    # (nodes, 4) float32: the push and Z of other modules, which a step lends to the next.
    lent: np.ndarray | None = None


class ForceContext(NamedTuple):
    """What a worker knows of all chunks after the barrier."""

    outline: Outline
    # (visible nodes, 4) float32, as `State.points`.
    visible: np.ndarray
    # Over the modules' centroids, or else over all nodes.
    tree: Tree
    # For each module: its (4,) float32 centroid, its float32 mass, and its int32 place if the tree is theirs.
    centroids: np.ndarray
    sizes: np.ndarray
    centroid_ranks: np.ndarray
    # For each component, in float32: the row that `optimiser.move` takes, the present radius, and the charge.
    frames: np.ndarray
    radii: np.ndarray
    charges: np.ndarray
    norms: np.ndarray | None = None


class Forces(NamedTuple):
    """What acts on a chunk's nodes."""

    # (nodes, 4) float32: half the downhill gradient, then Z.
    field: np.ndarray
    # (nodes,) float32: the sum of a node's spring constants, which divides its learning rate.
    stiffness: np.ndarray
    norms: np.ndarray | None = None


class ForceModel(ABC):
    """A loss and its gradient. A subclass is a small frozen dataclass, since it travels with every task."""

    # Whether the loss decides the size of the map. If not, the schedule does.
    sets_scale: ClassVar[bool] = False

    @abstractmethod
    def forces(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> Forces:
        """The forces on the chunk's nodes."""

    @abstractmethod
    def losses(self, chunk: Chunk, state: State, context: ForceContext, step: Step) -> np.ndarray:
        """Each node's share of the loss, in float64."""

    @property
    def loss_needs_norms(self) -> bool:
        """Whether a step must renew the norms before `losses` is right."""
        return False

    @property
    def reads_norms(self) -> bool:
        """Whether the forces on a node depend on the Z of other nodes, which must then be sent."""
        return False

    def charges(self, mean_norms: np.ndarray, mass: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Each component's factor of repulsion, from its mean Z and the masses of the tree's bodies."""
        return (1 / mean_norms).astype(np.float32)
