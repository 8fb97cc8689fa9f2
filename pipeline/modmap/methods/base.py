"""What a method decides: the links that pull, the force model, the start and the schedule."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine import schedule
from modmap.engine.arrangement import Arrangement
from modmap.engine.chunks import Chunks
from modmap.engine.descent import measure
from modmap.engine.schedule import Round
from modmap.graph.components import Components
from modmap.graph.network import Network
from modmap.init.placing import Start
from modmap.init.target_radius import radius_for
from modmap.init.top_down import Former
from modmap.io.inputs import Inputs
from modmap.output.checkpoints import Arrays
from modmap.settings import Settings, tuning
from modmap.settings.plan import plan_for
from modmap_tasks.engine.chunk import Outline
from modmap_tasks.engine.state import Step
from modmap_tasks.graph import blocks

# Returns a named stage's arrays from its checkpoint, or else computes them.
Keep = Callable[[str, Callable[[], Arrays]], Arrays]


@dataclass(frozen=True)
class Problem:
    """The links and nodes that a descent works on. `norms` are those of `Chunks`."""

    network: Network
    arranged: Arrangement
    norms: NodeArray | None = None
    mass: NodeArray | None = None
    # Makes the `Outline.model_data` of the force model.
    model_data: Callable[[Start], Any] | None = None
    # Smaller components stay where they start.
    smallest_component: int = 1
    # Whether a node's neighbours are taken out of their modules' centroids.
    reduces: bool = True

    def cut(
        self,
        start: Start,
        dims: int,
        count: int | None = None,
        target_centres: np.ndarray | None = None,
        mobility: NodeArray | None = None,
    ) -> Chunks:
        """Without `target_centres`, each component is held about the origin."""
        arranged, sizes = self.arranged, self.arranged.components.sizes
        outline = Outline(
            dims,
            arranged.group_offsets,
            arranged.component_offsets,
            start.radii,
            np.zeros((len(sizes), 3)) if target_centres is None else target_centres,
            mass=None if self.mass is None else self.mass.astype(np.float32),
            least_scales=start.least_scales,
            model_data=self.model_data and self.model_data(start),
            reduces=self.reduces,
        )
        # Components are numbered from the largest.
        moving = sizes[: max(int(np.count_nonzero(sizes >= self.smallest_component)), 1)]
        return Chunks(self.network, outline, moving, norms=self.norms, mobility=mobility, count=count)


class Method(ABC):
    """A way to lay out a network on the engine. CONTRIBUTING.md shows how to add one."""

    # No two nodes share a square of this side, as a share of the radius scale.
    spacing: ClassVar[float] = tuning.SPACING

    def __init__(self, network: Network, arranged: Arrangement, settings: Settings) -> None:
        self.network = network
        self.arranged = arranged
        self.components = arranged.components
        self.sizes = arranged.components.sizes
        self.settings = settings
        self.plan = plan_for(settings.preset, settings.shape)
        self.problem = Problem(network, arranged, norms=network.strength)
        # The problem that the loss is measured on, where other weights pull than those that define it.
        self.measured: Problem | None = None
        # What the method adds to the result: columns for the nodes, and facts for run.json.
        self.columns: dict[str, NodeArray] = {}
        self.details: dict[str, Any] = {}

    @abstractmethod
    def start(self, dims: int, seed: int) -> Start:
        """The method's own first positions."""

    @abstractmethod
    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        """The schedule from a start. A `scattered` one is random, and has further to go."""

    @abstractmethod
    def refining(self, iterations: int) -> list[Round]:
        """The schedule that polishes a finished map."""

    @abstractmethod
    def measuring(self, last_gradient: str) -> Step:
        """The step that measures the loss, after a descent that ended with this gradient."""

    @classmethod  # noqa: B027
    def refuse(cls, inputs: Inputs, settings: Settings) -> None:
        """Refuse an input that the method cannot take, before any work is done."""

    def follow_backbone(self, backbone: Network) -> None:  # noqa: B027
        """Let the backbone's weights pull. A method that is defined on the network's own leaves this out."""

    def prepare(self, keep: Keep) -> None:  # noqa: B027
        """Set `problem`, `columns` and `details`, where the network's own links do not serve."""

    def radii(self, dims: int) -> np.ndarray:
        """Each component's target radius, for a start that is not the method's own."""
        return wide_radii(self.sizes, dims)

    def enter(self, positions: NodeArray, radii: np.ndarray) -> Start:
        """A start with the shape of `positions`, at the size that `fresh` expects."""
        return Start(self.components.at_radii(positions, radii, self.problem.mass), radii)

    def start_near(self, former: Former) -> Start:
        """A start for `fresh` that keeps the `former` arrangement, as far as the links allow."""
        return self.enter(former.positions, self.radii(self.settings.dims))

    def chunk_count(self) -> int | None:
        """None leaves it to the number of links."""
        return self.settings.chunks

    def default_iterations(self) -> int:
        return schedule.default_iterations(self.network.size)

    def reported_loss(self, total: float) -> float:
        """The loss for run.json, from the sum of the nodes' shares."""
        return total

    def loss(self, chunks: Chunks, positions: NodeArray, last_gradient: str = "exact") -> float:
        """The method's loss at these positions, measured as finely as the descent's `last_gradient`."""
        if self.measured:
            start = Start(positions, self.components.centres_and_radii(positions)[1])
            chunks = self.measured.cut(start, chunks.dims, self.chunk_count())
        return self.reported_loss(measure(chunks, positions, self.measuring(last_gradient)))

    def _fine_gradient(self, largest_component: int | None = None) -> str:
        """`exact` or `tree`."""
        chosen = schedule.choose_gradient(
            self.settings.gradient, largest_component or self.sizes[0], polishing=True
        )
        return chosen if chosen == "exact" else "tree"


def wide_radii(sizes: np.ndarray, dims: int) -> np.ndarray:
    return np.asarray(radius_for(sizes, tuning.WIDE, dims) * (sizes > 1))


def in_mean_weights(network: Network, components: Components, least: float) -> Network:
    """The network with each component's mean weight as its unit, and no link lighter than `least`."""
    means = components.totals(network.strength) / np.maximum(components.totals(network.degree), 1)
    units = components.spread(means)
    return network.with_blocks(network.map(blocks.rescaled, units.recipe, least), units)
