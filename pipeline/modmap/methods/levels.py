"""Ever coarser versions of a network, for a multilevel layout."""

from typing import NamedTuple

import numpy as np

from modmap.methods.base import Problem
from modmap_tasks.graph.labels import compact, unite
from modmap_tasks.methods.springs import partners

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
        chosen = runner.compute(network.map(partners, runner.share(mass), int(rng.integers(2**63))))
        joined = np.where(sizes[problem.components] > COARSEST, np.concatenate(chosen), alone)
        parents = compact(unite(alone, [joined]))
        components = np.empty(parents.max() + 1, np.int32)
        components[parents] = problem.components
        problem = Problem(network.contract(parents), components, mass=np.bincount(parents, mass))
        levels.append(Level(problem, parents))
    return levels
