"""The default method: the loss of Djuphammar (2021) on the network's own links, started from its modules."""

from dataclasses import replace
from functools import partial

import numpy as np

from modmap.engine import schedule
from modmap.engine.arrangement import Arrangement
from modmap.engine.schedule import Round
from modmap.graph.arrays import centres_and_radii
from modmap.graph.growth import Balls, beyond_chance, grow_balls
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.init.placing import Start, place
from modmap.init.top_down import Former
from modmap.init.warm_start import with_radii
from modmap.methods.base import Method
from modmap.modules.contraction import contract_to_modules
from modmap.modules.detect import with_regions
from modmap.settings import Settings, tuning
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.methods.modular import AnchoredForces, Anchoring


class Modular(Method):
    def __init__(self, network: Network, components: np.ndarray, settings: Settings) -> None:
        super().__init__(network, components, settings)
        # One Z for all nodes presses equally everywhere. With its own, each leaf of a star ends on the hub.
        # A start of another kind has to gather its modules first, which anchors would prevent.
        self.model = AnchoredForces(
            global_norm=True,
            anchor_pull=self.plan.firmness.anchor_pull if settings.init == "auto" else 0,
            flat_repulsion=tuning.FLAT_REPULSION,
            flat_spring=tuning.FLAT_LEAST_SPRING,
        )
        self.balls = grow_balls(network, components, settings.seed)
        self.problem = replace(
            self.problem,
            model_data=partial(_anchoring, components, self.balls),
            # A pair needs no descent, and has no loss.
            smallest_component=3,
            reduces=settings.gradient != "auto",
        )

    def follow_backbone(self, backbone: Network) -> None:
        self.network = backbone
        self.problem = replace(self.problem, network=backbone, norms=backbone.strength)

    def start(self, modules: Hierarchy, dims: int, seed: int, near: Former | None = None) -> Start:
        if self.settings.module_finder != "auto":
            # Other modules can be too coarse to give a start, or unrelated to the links.
            modules = with_regions(self.network, contract_to_modules(self.network, (seed, 0)), seed)
        return place(self.network, modules, self.components, self.balls, dims, seed, self.plan, near)

    def start_near(self, modules: Hierarchy, former: Former) -> Start:
        return self.start(modules, self.settings.dims, self.settings.seed, former)

    def radii(self, modules: Hierarchy, dims: int) -> np.ndarray:
        return self.start(modules, dims, self.settings.seed).radii

    def enter(self, positions: np.ndarray, radii: np.ndarray) -> Start:
        return Start(with_radii(positions, self.components, tuning.START_SCALE * radii), radii)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        """Settle while small, grow, then unfold at full size.

        Descent alone widens a map far too slowly, so the schedule sets each component's radius. It starts
        small, where nodes can pass one another, and grows geometrically to its final size.
        """
        largest, effort, polish = self.sizes[0], self.plan.effort, self._polish()
        unfolding = 1 - np.array([1, 0.6]) * min(tuning.UNFOLDING_STEPS / max(iterations, 1), 0.2)
        steps = []
        for share in (np.arange(iterations) + 1) / iterations:
            growth = float(np.interp(share, tuning.GROWTH, (0, 1)))
            steps.append(
                Step(
                    self.with_repulsion(float(np.interp(share, unfolding, (1, tuning.UNFOLDING_REPULSION)))),
                    schedule.choose_gradient(self.settings.gradient, largest, polishing=share > 1 - polish),
                    learning_rate=tuning.LEARNING_RATE,
                    momentum=tuning.MOMENTUM,
                    scale=(tuning.GATHERING_SCALE if scattered else tuning.START_SCALE) ** (1 - growth),
                    wall=tuning.WALL,
                    jitter=tuning.JITTER if growth < 1 else 0.0,
                    theta=effort.theta,
                )
            )
        return schedule.in_rounds(steps)

    def _polish(self) -> float:
        """The last share of the iterations, in which `auto` takes the finer gradient."""
        flatness = self.balls.flatness_by_component(len(self.sizes))[0]
        size = self.sizes[0] / tuning.FLAT_POLISH_FACTOR**flatness
        by_size = np.interp(np.log(size), np.log(tuning.POLISH_NODES), (tuning.POLISH, 0))
        return max(self.plan.effort.polish, float(by_size))

    def with_repulsion(self, repulsion: float) -> StudentT:
        return replace(self.model, repulsion=repulsion)

    def refining(self, iterations: int) -> list[Round]:
        """Steps too short to rearrange the map."""
        gradient = schedule.choose_gradient(
            self.settings.gradient, self.sizes[0], polishing=self._polish() > 0
        )
        step = Step(
            self.with_repulsion(tuning.REFINING_REPULSION),
            gradient,
            learning_rate=tuning.LEARNING_RATE,
            momentum=0.6,
            max_step=3.0,
            wall=tuning.WALL,
            theta=self.plan.effort.theta,
        )
        return schedule.in_rounds([step] * iterations)

    def measuring(self, last_gradient: str) -> Step:
        return Step(StudentT(), last_gradient, theta=0.6)


def _anchoring(components: np.ndarray, balls: Balls, start: Start, arranged: Arrangement) -> Anchoring:
    centres, radii = centres_and_radii(components, start.positions)
    owners = arranged.group_components
    anchors = (arranged.centroids - centres[owners]) / np.maximum(radii, 1e-9)[owners, None]
    weights = np.ones(len(radii)) if start.anchor_weights is None else start.anchor_weights
    flatness = _flatness(balls, start.positions, arranged).astype(np.float32)
    return Anchoring(np.column_stack([anchors, weights[owners]]), flatness)


def _flatness(balls: Balls, positions: np.ndarray, arranged: Arrangement) -> np.ndarray:
    """How flat each module is: in the main component by the balls near it, and in others by all of theirs."""
    owners, of_balls = arranged.group_components, balls.flatness()
    flatness = balls.by_component(of_balls, owners[-1] + 1)[owners]
    if tuning.CHANCE_FLATNESS / 2 < flatness[0] < 1:
        main, totals = owners == 0, np.zeros((2, np.count_nonzero(owners == 0)))
        blur = 0.1 * arranged.centroids[main].var(axis=0).sum() + 1e-9
        for centre, value in zip(balls.centres[balls.components == 0], of_balls, strict=False):
            nearness = (1 + ((arranged.centroids[main] - positions[centre]) ** 2).sum(axis=1) / blur) ** -3
            totals += value * nearness, nearness
        flatness[main] = totals[0] / totals[1]
    return beyond_chance(flatness)
