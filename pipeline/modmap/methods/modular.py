"""The default method: the loss of Djuphammar (2021) on the network's own links, started from its modules."""

from dataclasses import replace
from functools import partial

import numpy as np

from modmap.engine import schedule
from modmap.engine.arrangement import Arrangement
from modmap.engine.schedule import Round
from modmap.graph.arrays import centres_and_radii
from modmap.graph.network import Network
from modmap.init import target_radius
from modmap.init.placing import START_SCALE, Start, place
from modmap.init.warm_start import with_radii
from modmap.methods.base import Method
from modmap.modules.contraction import contract_to_modules
from modmap.settings import Settings
from modmap_tasks.engine.state import Step
from modmap_tasks.engine.student_t import StudentT
from modmap_tasks.methods.modular import AnchoredForces, Holds

# In so small a map every link pulls like a spring, and scattered clusters gather.
GATHERING_SCALE = 0.005
# With its own Z, each leaf of a star seeks a scale of its own, and in time most end on top of the hub.
# That shows most in a network small enough for `exact`.
_OWN_NORM_STEPS, _OWN_NORM_STEPS_IF_SMALL = 6, 2


class Modular(Method):
    def __init__(self, network: Network, components: np.ndarray, settings: Settings) -> None:
        super().__init__(network, components, settings)
        hold = self.plan.hold
        # A start of another kind has to gather its modules first, which anchors would prevent.
        anchor_pull = hold.anchor_pull if settings.init == "auto" else 0
        self.model = AnchoredForces(anchor_pull=anchor_pull, least_spring=hold.least_spring)
        self.problem = replace(self.problem, model_data=partial(_holds, components))

    def start(self, modules: np.ndarray, dims: int, seed: int) -> Start:
        if self.settings.module_finder not in ("auto", "infomap"):
            # Other modules can be too coarse to give a start, or unrelated to the links.
            modules = contract_to_modules(self.network, (seed, 0))
        return place(self.network, modules, self.components, dims, seed, self.plan)

    def radii(self, modules: np.ndarray, dims: int) -> np.ndarray:
        return self.start(modules, dims, self.settings.seed).radii

    def enter(self, positions: np.ndarray, radii: np.ndarray) -> Start:
        return Start(with_radii(positions, self.components, START_SCALE * radii), radii)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        """Settle while small, grow, then polish at full size with each node's own Z.

        Descent alone widens a map far too slowly, so the schedule sets each component's radius. It starts
        small, where nodes can pass one another, and grows geometrically to its final size.
        """
        largest, effort = self.sizes[0], self.plan.effort
        own_steps = _OWN_NORM_STEPS if largest > schedule.EXACT_NODES else _OWN_NORM_STEPS_IF_SMALL
        shared_until = 1 - min(0.2, (own_steps - 0.5) / max(iterations, 1))
        # A small network can afford more of the finer gradient.
        polish = max(effort.polish, np.interp(np.log10(largest), [3.7, 4.7], [0.4, 0]))
        steps = []
        for share in (np.arange(iterations) + 1) / iterations:
            growth = float(np.clip((share - 0.15) / 0.6, 0, 1))
            steps.append(
                Step(
                    # One Z for all presses equally everywhere, which evens out the density.
                    replace(self.model, global_norm=True) if share <= shared_until else self.model,
                    schedule.choose_gradient(self.settings.gradient, largest, polishing=share > 1 - polish),
                    learning_rate=0.3,
                    momentum=0.75,
                    scale=(GATHERING_SCALE if scattered else START_SCALE) ** (1 - growth),
                    # A node that is flung far out is pulled too weakly to return.
                    wall=2.0,
                    jitter=0.003 if growth < 1 else 0.0,
                    theta=effort.theta,
                )
            )
        return schedule.in_rounds(steps)

    def refining(self, iterations: int) -> list[Round]:
        """Steps too short to rearrange the map."""
        gradient = schedule.choose_gradient(self.settings.gradient, self.sizes[0], polishing=True)
        step = Step(
            self.model, gradient, learning_rate=0.3, momentum=0.6, max_step=3.0, theta=self.plan.effort.theta
        )
        return schedule.in_rounds([step] * iterations)

    def measuring(self, last_gradient: str) -> Step:
        return Step(StudentT(), last_gradient, theta=0.6)


def _holds(components: np.ndarray, start: Start, arranged: Arrangement) -> Holds:
    centres, radii = centres_and_radii(components, start.positions)
    owners = arranged.group_components
    anchors = (arranged.centroids - centres[owners]) / np.maximum(radii, 1e-9)[owners, None]
    weights = np.ones(len(radii)) if start.anchor_weights is None else start.anchor_weights
    meshes = target_radius.as_narrow_as_a_mesh(start.radii, np.bincount(components), start.positions.shape[1])
    return Holds(np.column_stack([anchors, weights[owners]]), meshes)
