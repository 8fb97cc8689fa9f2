"""What the stages of a layout hand to one another."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from modmap.engine.chunks import Chunks
from modmap.engine.schedule import Round
from modmap.execution.progress import Progress
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.init.placing import Start
from modmap.methods.base import Method
from modmap.output.checkpoints import Arrays, Checkpoints
from modmap.settings import Settings


class Run(NamedTuple):
    """What every stage is given: the settings, and where it reports and keeps its work."""

    settings: Settings
    progress: Progress
    checkpoints: Checkpoints | None

    def kept(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """A stage's arrays, from its checkpoint if there is one."""
        return self.checkpoints.stage(name, compute) if self.checkpoints else compute()


class Subject(NamedTuple):
    """The network that is being laid out, with its modules and the method that moves its nodes."""

    network: Network
    backbone: Network
    components: np.ndarray
    modules: Hierarchy
    method: Method
    pins: np.ndarray | None


class Beginning(NamedTuple):
    """A start from scratch, the schedule that finishes it, and the iterations that it has cost."""

    start: Start
    rounds: list[Round]
    iterations: int = 0


class Descended(NamedTuple):
    """The positions that a descent reached, and what measuring their loss needs to know of it."""

    positions: np.ndarray
    iterations: int
    chunks: Chunks
    last_gradient: str
    radii: np.ndarray


class Packed(NamedTuple):
    """A finished map. `radius_scale` is the largest component's radius over the root of its size."""

    subject: Subject
    positions: np.ndarray
    radius_scale: float
    descent: Descended
    # Of all descents that it took to get here.
    iterations: int
    # For an update: run.json's `update`, and the change since the last check against a fresh map.
    account: dict[str, Any] | None = None
    drift: float = 0.0

    def after(self, iterations: int) -> "Packed":
        return self._replace(iterations=self.iterations + iterations)
