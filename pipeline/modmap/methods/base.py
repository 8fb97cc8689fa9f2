"""What a method decides: the links that pull, the force model, the start and the schedule."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from modmap.engine import schedule
from modmap.engine.arrangement import Arrangement, arrange
from modmap.engine.chunks import Chunks, cut_chunks
from modmap.engine.descent import measure
from modmap.engine.schedule import Round
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.init import warm_start
from modmap.init.placing import Start
from modmap.init.target_radius import radius_for
from modmap.init.top_down import Former
from modmap.io.inputs import Inputs
from modmap.output.checkpoints import Arrays
from modmap.settings import Settings, tuning
from modmap.settings.plan import plan_for
from modmap_tasks.engine.state import Step
from modmap_tasks.graph import blocks

# Returns a named stage's arrays from its checkpoint, or else computes them.
Keep = Callable[[str, Callable[[], Arrays]], Arrays]


@dataclass(frozen=True)
class Problem:
    """The links and nodes that a descent works on. `norms` are those of `cut_chunks`."""

    network: Network
    components: np.ndarray
    norms: np.ndarray | None = None
    mass: np.ndarray | None = None
    # Makes the `Outline.model_data` of the force model.
    model_data: Callable[[Start, Arrangement], Any] | None = None
    # Smaller components stay where they start.
    smallest_component: int = 1
    # Whether a node's neighbours are taken out of their modules' centroids.
    reduces: bool = True

    def cut(
        self,
        modules: np.ndarray,
        start: Start,
        count: int | None = None,
        target_centres: np.ndarray | None = None,
        mobility: np.ndarray | None = None,
    ) -> Chunks:
        arranged = arrange(modules, self.components, start.positions)
        order, outline = arranged.order, arranged.outline(start.radii)
        outline = outline._replace(
            target_centres=outline.target_centres if target_centres is None else target_centres,
            mass=None if self.mass is None else self.mass[order].astype(np.float32),
            mobility=None if mobility is None else mobility[order],
            least_scales=start.least_scales,
            model_data=self.model_data and self.model_data(start, arranged),
            reduces=self.reduces,
        )
        del arranged
        # Components are numbered from the largest.
        moving = max(int(np.count_nonzero(np.bincount(self.components) >= self.smallest_component)), 1)
        return cut_chunks(
            self.network, order, outline.first_components(moving), norms=self.norms, count=count
        )


class Method(ABC):
    """A way to lay out a network on the engine. CONTRIBUTING.md shows how to add one."""

    # No two nodes share a square of this side, as a share of the radius scale.
    spacing: ClassVar[float] = tuning.SPACING

    def __init__(self, network: Network, components: np.ndarray, settings: Settings) -> None:
        self.network = network
        self.components = components
        self.sizes = np.bincount(components)
        self.settings = settings
        self.plan = plan_for(settings.preset, settings.shape)
        self.problem = Problem(network, components, norms=network.strength)
        # What the method adds to the result: columns for the nodes, and facts for run.json.
        self.columns: dict[str, np.ndarray] = {}
        self.details: dict[str, Any] = {}

    @abstractmethod
    def start(self, modules: Hierarchy, dims: int, seed: int) -> Start:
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

    def radii(self, modules: Hierarchy, dims: int) -> np.ndarray:
        """Each component's target radius, for a start that is not the method's own."""
        return wide_radii(self.sizes, dims)

    def enter(self, positions: np.ndarray, radii: np.ndarray) -> Start:
        """A start with the shape of `positions`, at the size that `fresh` expects."""
        return Start(warm_start.with_radii(positions, self.components, radii, self.problem.mass), radii)

    def start_near(self, modules: Hierarchy, former: Former) -> Start:
        """A start for `fresh` that keeps the `former` arrangement, as far as the links allow."""
        return self.enter(former.positions, self.radii(modules, self.settings.dims))

    def chunk_count(self) -> int | None:
        """None leaves it to the number of links."""
        return self.settings.chunks

    def default_iterations(self) -> int:
        return schedule.default_iterations(self.network.size)

    def reported_loss(self, total: float) -> float:
        """The loss for run.json, from the sum of the nodes' shares."""
        return total

    def loss(self, chunks: Chunks, positions: np.ndarray, last_gradient: str = "exact") -> float:
        """The method's loss at these positions, measured as finely as the descent's `last_gradient`."""
        return self.reported_loss(measure(chunks, positions, self.measuring(last_gradient)))

    def _fine_gradient(self, largest_component: int | None = None) -> str:
        """`exact` or `tree`."""
        chosen = schedule.choose_gradient(
            self.settings.gradient, largest_component or self.sizes[0], polishing=True
        )
        return chosen if chosen == "exact" else "tree"


def wide_radii(sizes: np.ndarray, dims: int) -> np.ndarray:
    return np.asarray(radius_for(sizes, tuning.WIDE, dims) * (sizes > 1))


def in_mean_weights(network: Network, components: np.ndarray, least: float) -> Network:
    """The network with each component's mean weight as its unit, and no link lighter than `least`."""
    runner = network.runner
    means = np.bincount(components, network.strength) / np.maximum(np.bincount(components, network.degree), 1)
    return network.with_weights(
        runner.keep(network.map(blocks.rescaled, runner.share(means[components]), least))
    )
