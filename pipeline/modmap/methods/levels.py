"""Ever coarser versions of a network, for a multilevel layout."""

from typing import NamedTuple

import numpy as np

from modmap.methods.base import Problem
from modmap_tasks import affinities, grouping
from modmap_tasks.grouping import compact

# A component of this many nodes or fewer is left as it is.
COARSEST = 1000


class Level(NamedTuple):
    """A coarser problem, and the node of it that each node of the finer one became."""

    problem: Problem
    parents: np.ndarray


def coarsen(problem: Problem, seed: int) -> list[Level]:
    """Levels from the finest. Each node joins one neighbour, which at least halves a component."""
    levels = []
    rng = np.random.default_rng([seed, 4])
    while (sizes := np.bincount(problem.components)).max() > COARSEST:
        network, runner = problem.network, problem.network.runner
        mass = np.ones(network.size) if problem.mass is None else problem.mass
        alone = np.arange(network.size, dtype=np.int32)
        chosen = runner.compute(
            network.map(affinities.partners, runner.share(mass), int(rng.integers(2**63)))
        )
        partners = np.where(sizes[problem.components] > COARSEST, np.concatenate(chosen), alone)
        parents = compact(grouping.unite(alone, [partners]))
        components = np.empty(parents.max() + 1, np.int32)
        components[parents] = problem.components
        problem = Problem(network.contract(parents), components, mass=np.bincount(parents, mass))
        levels.append(Level(problem, parents))
    return levels
