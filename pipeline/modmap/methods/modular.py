"""The default method: the loss of Djuphammar (2021) on real and implied links, started from the modules."""

from dataclasses import replace
from functools import partial

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine import schedule
from modmap.engine.arrangement import Arrangement, order_by_module
from modmap.engine.schedule import Round
from modmap.graph.components import Components
from modmap.graph.growth import Balls, grow_balls
from modmap.graph.implied import affordable_depth, with_implied_links
from modmap.graph.network import Network
from modmap.init.placing import Start, place
from modmap.init.top_down import Former
from modmap.methods.base import Keep, Method
from modmap.modules.regions import Request
from modmap.modules.search import search
from modmap.settings import Settings, tuning
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.methods.modular import AnchoredForces, Anchoring, flatness_near


class Modular(Method):
    def __init__(self, network: Network, arranged: Arrangement, settings: Settings) -> None:
        super().__init__(network, arranged, settings)
        # One Z for all nodes presses equally everywhere. With its own, each leaf of a star ends on the hub.
        # A start of another kind has to gather its modules first, which anchors would prevent.
        self.model = AnchoredForces(
            global_norm=True,
            anchor_pull=self.plan.firmness.anchor_pull if settings.init == "auto" else 0,
            anchor_limit=tuning.ANCHOR_LIMIT,
            flat_repulsion=tuning.FLAT_REPULSION,
            flat_spring=tuning.FLAT_LEAST_SPRING,
        )
        self.balls = grow_balls(network, self.sizes, settings.seed)
        self.flatness = self.balls.flatness_by_component(len(self.sizes))
        # How far each component's pulls go beyond its weights. A mesh's links already say where a node lies.
        self.inferred = np.interp(self.sizes, tuning.SMALLEST_INFERRED, (0, 1)) * (1 - self.flatness)
        self.implied = self.inferred * affordable_depth(network, self.plan.effort.implied)
        self.problem = replace(
            self.problem,
            model_data=partial(_anchoring, arranged, self.balls),
            # A pair needs no descent, and has no loss.
            smallest_component=3,
            reduces=settings.gradient != "auto",
        )

    def follow_backbone(self, backbone: Network) -> None:
        self.network = backbone
        self._pull_by(backbone, backbone.strength)

    def prepare(self, keep: Keep) -> None:
        network = self.network
        if self.implied.any():
            self._pull_by(with_implied_links(network, self._votes(), self._depths()), None)
        elif self.inferred.any():
            self._pull_by(network, (network.strength / self._votes()).map(np.maximum, 5e-324))

    def _depths(self) -> NodeArray:
        """How fully each node gets implied links. A leaf's would only draw it onto the other leaves."""
        depths: NodeArray = self.components.spread(self.implied) * (self.network.degree > 1)
        return depths

    def _votes(self) -> NodeArray:
        """Each node's pull in all. A component's mean is 1, which keeps the balance with its repulsion."""
        degree, spread, totals = self.network.degree, self.components.spread, self.components.totals
        # With the mean degree added, no leaf pulls so weakly that it is flung off the map.
        counted = degree.map(np.minimum, tuning.VOTING_LINKS) + spread(totals(degree) / self.sizes)
        votes = counted ** spread(tuning.VOTES_POWER * self.inferred)
        scaled: NodeArray = votes * spread(self.sizes / totals(votes))
        return scaled

    def _pull_by(self, network: Network, norms: NodeArray | None) -> None:
        self.measured = self.measured or replace(self.problem, model_data=None)
        self.problem = replace(self.problem, network=network, norms=norms)

    def start(self, dims: int, seed: int, near: Former | None = None) -> Start:
        if self.settings.module_finder == "auto":
            return place(self.network, self.arranged, self.balls, dims, seed, self.plan, near)
        # Other modules can be too coarse to give a start, or unrelated to the links.
        modules = search(self.network, self.network, Request(seed, effort=self.plan.effort.repeats)).modules
        ours = order_by_module(self.network, self.components, modules)
        near = near and near._replace(positions=ours.arranged(near.positions))
        start = place(
            ours.renumbered(self.network), ours.arrangement, self.balls, dims, seed, self.plan, near
        )
        return start._replace(positions=ours.by_id(start.positions))

    def start_near(self, former: Former) -> Start:
        return self.start(self.settings.dims, self.settings.seed, former)

    def radii(self, dims: int) -> np.ndarray:
        return self.start(dims, self.settings.seed).radii

    def enter(self, positions: NodeArray, radii: np.ndarray) -> Start:
        return Start(self.components.at_radii(positions, tuning.START_SCALE * radii), radii)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        """Settle while small, grow, then unfold at full size.

        Descent alone widens a map far too slowly, so the schedule sets each component's radius. It starts
        small, where nodes can pass one another, and grows geometrically to its final size.
        """
        largest, effort, polish = self.sizes[0], self.plan.effort, self._polish()
        highest = self._parting(tuning.IMPLIED_UNFOLDING, tuning.UNFOLDING_REPULSION)
        unfolding = 1 - np.array([1, 0.6]) * min(tuning.UNFOLDING_STEPS / max(iterations, 1), 0.2)
        steps = []
        for share in (np.arange(iterations) + 1) / iterations:
            growth = float(np.interp(share, tuning.GROWTH, (0, 1)))
            steps.append(
                Step(
                    self.with_repulsion(float(np.interp(share, unfolding, (1, highest)))),
                    schedule.choose_gradient(self.settings.gradient, largest, polishing=share > 1 - polish),
                    learning_rate=tuning.LEARNING_RATE,
                    momentum=tuning.MOMENTUM,
                    scale=(tuning.GATHERING_SCALE if scattered else tuning.START_SCALE) ** (1 - growth),
                    wall=tuning.WALL,
                    jitter=tuning.JITTER if growth < 1 else 0.0,
                    theta=effort.theta,
                )
            )
        return self._in_rounds(steps)

    def _parting(self, with_implied: float, without: float) -> float:
        """A repulsion between these, by the share of the main component's nodes that get implied links."""
        if not self.implied[0]:
            return without
        share = self.components.totals(self._depths())[0] / self.sizes[0]
        return float(np.interp(share, (0, 1), (without, with_implied)))

    def _in_rounds(self, steps: list[Step]) -> list[Round]:
        """Neighbours can be taken out of the centroids only if those have pushed in the same step."""
        rounds = schedule.in_rounds(steps)
        return rounds if self.problem.reduces else list(map(schedule.sharing_far_fields, rounds))

    def _polish(self) -> float:
        """The last share of the iterations, in which `auto` takes the finer gradient."""
        size = self.sizes[0] / tuning.FLAT_POLISH_FACTOR ** self.flatness[0]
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
            self.with_repulsion(self._parting(1, tuning.REFINING_REPULSION)),
            gradient,
            learning_rate=tuning.LEARNING_RATE,
            momentum=0.6,
            max_step=3.0,
            wall=tuning.WALL,
            theta=self.plan.effort.theta,
        )
        return self._in_rounds([step] * iterations)

    def measuring(self, last_gradient: str) -> Step:
        return Step(StudentT(), last_gradient, theta=0.6)


def _anchoring(arranged: Arrangement, balls: Balls, start: Start) -> Anchoring:
    centroids, owners = arranged.groups.means(start.positions), arranged.group_components
    centres, radii = arranged.components.centres_and_radii(start.positions)
    anchors = owners.about_centres(centroids, centres, 1 / np.maximum(radii, 1e-9))
    weights = owners.spread(np.ones(len(radii)) if start.anchor_weights is None else start.anchor_weights)
    return Anchoring(anchors, weights, _flatness(balls, start.positions, centroids, owners))


def _flatness(balls: Balls, positions: NodeArray, centroids: NodeArray, owners: Components) -> NodeArray:
    """How flat each group is: in the main component by the balls near it, and in others by all of theirs."""
    of_balls = balls.flatness()
    of_components = balls.by_component(of_balls, len(owners.sizes))
    flatness = owners.spread(of_components)
    if tuning.CHANCE_FLATNESS / 2 < of_components[0] < 1:
        blur, in_main = 0.1 * owners.centres_and_radii(centroids)[1][0] ** 2 + 1e-9, balls.components == 0
        nearby = centroids.map(
            flatness_near, positions.sample(balls.centres[in_main]), of_balls[in_main], blur
        )
        flatness = (owners.labels == 0).where(nearby, flatness)
    return flatness.map(np.interp, (tuning.CHANCE_FLATNESS, 1), (0, 1)).astype(np.float32).stored()
