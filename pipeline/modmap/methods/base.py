"""What a method decides. The base class is the default method, `modular`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from modmap.execution.runner import over
from modmap.modules.contraction import contract_to_modules
from modmap.network import Network
from modmap.output.checkpoints import Arrays
from modmap.settings import Settings
from modmap.stages import resettle, schedule
from modmap.stages.chunks import Chunks, cut_chunks
from modmap.stages.descend import Descent, descend
from modmap.stages.inputs import Inputs
from modmap.stages.place import Start, arrange, place
from modmap.stages.plan import plan_for
from modmap.stages.room import WIDE, radius_for
from modmap.stages.schedule import Round
from modmap_tasks import affinities, parts

# Returns a named stage's arrays from its checkpoint, or else computes them.
Keep = Callable[[str, Callable[[], Arrays]], Arrays]


@dataclass(frozen=True)
class Problem:
    """The links and nodes that a descent works on. `norms` are those of `cut_chunks`."""

    network: Network
    components: np.ndarray
    norms: np.ndarray | None = None
    mass: np.ndarray | None = None
    profiles: np.ndarray | None = None

    def cut(
        self,
        modules: np.ndarray,
        start: Start,
        count: int | None = None,
        homes: np.ndarray | None = None,
        pinned: np.ndarray | None = None,
    ) -> Chunks:
        order, outline = arrange(modules, self.components, start)
        outline = outline._replace(
            homes=outline.homes if homes is None else homes,
            mass=None if self.mass is None else self.mass[order].astype(np.float32),
            pinned=None if pinned is None else pinned[order],
            profiles=None if self.profiles is None else self.profiles[order],
        )
        return cut_chunks(self.network, order, outline, norms=self.norms, count=count)


class Method:
    """The thesis's loss on the network's own links, started from the network of modules."""

    # No two nodes share a square of this side, as a share of the spread.
    spacing: ClassVar[float] = 0.2

    def __init__(self, network: Network, components: np.ndarray, settings: Settings) -> None:
        self.network = network
        self.components = components
        self.sizes = np.bincount(components)
        self.settings = settings
        self.plan = plan_for(settings.preset, settings.shape)
        if settings.method != "modular" or settings.init != "auto":
            # These have to gather their modules first, which a tether would prevent.
            self.plan = self.plan._replace(hold=self.plan.hold._replace(tether=0))
        self.problem = Problem(network, components, norms=network.strength)
        # What the method adds to the result: columns for the nodes, and facts for run.json.
        self.columns: dict[str, np.ndarray] = {}
        self.details: dict[str, Any] = {}

    @classmethod
    def refuse(cls, inputs: Inputs, settings: Settings) -> None:
        """Refuse an input that the method cannot take, before any work is done."""

    def prepare(self, keep: Keep) -> None:
        """Set `problem`, `columns` and `details`."""

    def start(self, modules: np.ndarray, dims: int, seed: int) -> Start:
        """The method's own first positions."""
        if self.settings.module_finder not in ("auto", "infomap"):
            # Other modules can be too coarse to give a start, or unrelated to the links.
            modules = contract_to_modules(self.network, (seed, 0))
        return place(self.network, modules, self.components, dims, seed, self.plan)

    def radii(self, modules: np.ndarray, dims: int) -> np.ndarray:
        """Each component's final radius, for a start that is not the method's own."""
        return self.start(modules, dims, self.settings.seed).radii

    def enter(self, positions: np.ndarray, radii: np.ndarray) -> Start:
        """A start with the shape of `positions`, at the size that `fresh` expects."""
        return Start(resettle.with_radii(positions, self.components, schedule.START_SCALE * radii), radii)

    def chunk_count(self) -> int | None:
        """None leaves it to the number of links."""
        return self.settings.chunks

    def default_iterations(self) -> int:
        return schedule.default_iterations(self.network.size)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        """The schedule from a start. A `scattered` one is random, and has further to go."""
        scale = schedule.GATHERING_SCALE if scattered else schedule.START_SCALE
        return schedule.fresh_schedule(self.settings.gradient, iterations, self.sizes[0], self.plan, scale)

    def refining(self, iterations: int) -> list[Round]:
        """The schedule that polishes a finished map."""
        return schedule.refining_schedule(self.settings.gradient, iterations, self.sizes[0], self.plan)

    def descend(self, chunks: Chunks, start: np.ndarray, rounds: Sequence[Round], **options: Any) -> Descent:
        """`descend`, with the method's own loss."""
        return descend(chunks, start, rounds, **options)

    def _fine_gradient(self, largest_component: int | None = None) -> str:
        """`exact` or `tree`."""
        chosen = schedule.choose_gradient(
            self.settings.gradient, largest_component or self.sizes[0], polishing=True
        )
        return chosen if chosen == "exact" else "tree"


def wide_radii(sizes: np.ndarray, dims: int) -> np.ndarray:
    return np.asarray(radius_for(sizes, WIDE, dims) * (sizes > 1))


def in_mean_weights(network: Network, components: np.ndarray, least: float) -> Network:
    """The network with each component's mean weight as its unit, and no link lighter than `least`."""
    runner = network.runner
    means = np.bincount(components, network.strength) / np.maximum(np.bincount(components, network.degree), 1)
    kept = runner.keep(network.map(affinities.rescaled, runner.share(means[components]), least))
    strength = np.concatenate([described[1] for described in over(runner, parts.describe, kept)])
    return replace(network, parts=kept, strength=strength)
