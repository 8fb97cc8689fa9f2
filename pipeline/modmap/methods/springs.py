"""Fruchterman–Reingold and Noack's LinLog: links pull by a power of length, and all pairs repel by 1/d."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine import schedule
from modmap.engine.arrangement import singly
from modmap.engine.descent import descend
from modmap.engine.schedule import Round
from modmap.graph.growth import grow_balls
from modmap.init.placing import Start, place
from modmap.methods.base import Keep, Method, Problem, in_mean_weights, wide_radii
from modmap.methods.levels import coarsen
from modmap.settings.plan import USUAL
from modmap.settings.tuning import WIDE
from modmap_tasks.engine.state import Step
from modmap_tasks.methods.springs import PowerLaw

# A node tied more weakly than this share of the mean would drift off and shrink the rest.
_LIGHTEST = 1e-3
# The temperature is the longest step allowed. It falls to this, in map units.
_COLDEST = 0.3
# Temperatures to begin with, as shares of the radius.
_FROM_RANDOM, _REFINING = 0.5, 0.01
# Beyond this many radii, loosely tied nodes are held back.
_WALL = 4.0
# Far cells weigh more under 1/d than under the default force model, so they are opened sooner.
_THETA = 0.7


class FruchtermanReingold(Method):
    """Links pull by d². Multilevel, as Walshaw's is."""

    model: ClassVar[PowerLaw] = PowerLaw(power=3, core=0.03)
    learning_rate: ClassVar[float] = 0.3
    # Each level cools quickly: the energy's own minimum stretches a mesh more than its start does.
    heat: ClassVar[float] = 0.02
    level_iterations: ClassVar[int] = 25
    # Roads run closer together than the default spacing.
    spacing = 0.02

    def prepare(self, keep: Keep) -> None:
        self.problem = Problem(in_mean_weights(self.network, self.components, _LIGHTEST), self.arranged)

    def start(self, dims: int, seed: int) -> Start:
        """Place the coarsest level by graph distances, and lay out each level from the one above."""
        rng = np.random.default_rng([seed, 6])
        levels = coarsen(self.problem, seed)
        coarsest = levels[-1].problem if levels else self.problem
        balls = grow_balls(self.network, self.sizes, seed)
        alone = singly(coarsest.network, coarsest.arranged.components.sizes)
        # Springs are after distances, in a small world too.
        plan = USUAL._replace(firmness=USUAL.firmness._replace(small_worlds=1))
        positions = place(coarsest.network, alone, balls, dims, seed, plan).positions
        for problem, parents in reversed(levels):
            start = _at_full_size(problem, positions, dims)
            largest = problem.arranged.components.sizes.max()
            rounds = self._cooling(self.level_iterations, largest, self.heat)
            chunks = problem.cut(start, dims)
            reached = descend(chunks, start.positions, rounds).whole()
            scatter = 0.1 * np.bincount(parents)[parents, None] ** (1 / dims)
            scattered = reached[parents] + scatter * rng.standard_normal((len(parents), dims))
            positions = NodeArray.of(self.network.runner, scattered)
        return _at_full_size(self.problem, positions, dims)

    def default_iterations(self) -> int:
        if self.settings.init != "auto":
            return 300
        return int(np.interp(np.log10(self.network.size), [2.5, 3.5], [300, 60]) // 10 * 10)

    def fresh(self, iterations: int, *, scattered: bool) -> list[Round]:
        return self._cooling(iterations, self.sizes[0], _FROM_RANDOM if scattered else self.heat)

    def refining(self, iterations: int) -> list[Round]:
        return self._cooling(iterations, self.sizes[0], _REFINING)

    def measuring(self, last_gradient: str) -> Step:
        return self._last(self.sizes[0])

    def _last(self, largest_component: int) -> Step:
        return Step(self.model, self._fine_gradient(largest_component), theta=_THETA)

    def _cooling(self, iterations: int, largest_component: int, hottest: float) -> list[Round]:
        """Steps that cool geometrically from `hottest`, a share of the largest component's radius."""
        step = self._last(largest_component)._replace(
            learning_rate=self.learning_rate, momentum=0.8, wall=_WALL
        )
        first = max(hottest * WIDE * largest_component ** (1 / self.settings.dims), _COLDEST)
        return schedule.in_rounds(
            [step._replace(max_step=float(t)) for t in np.geomspace(first, _COLDEST, iterations)]
        )


class LinLog(FruchtermanReingold):
    """Links pull with a constant force, and a node repels by the weight of its links."""

    model = PowerLaw(power=1, core=0.3)
    learning_rate = 0.8
    # A node may have to cross the map to reach its cluster.
    heat = 0.3
    level_iterations = 40
    spacing = Method.spacing

    def default_iterations(self) -> int:
        return max(Method.default_iterations(self), 150)

    def prepare(self, keep: Keep) -> None:
        super().prepare(keep)
        strength = self.problem.network.strength
        self.problem = replace(self.problem, mass=(strength > 0).where(strength, 1))


def _at_full_size(problem: Problem, positions: NodeArray, dims: int) -> Start:
    components = problem.arranged.components
    radii = wide_radii(components.sizes, dims)
    return Start(components.at_radii(positions.cut_at(components.labels.bounds), radii, problem.mass), radii)
