"""Ever coarser versions of a network, for a multilevel layout. The driver holds each level's parents."""

from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.engine.arrangement import singly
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
    while (sizes := problem.arranged.components.sizes).max() > COARSEST:
        network, runner = problem.network, problem.network.runner
        mass = np.ones(network.size) if problem.mass is None else problem.mass.whole()
        alone, components = np.arange(network.size, dtype=np.int32), np.repeat(np.arange(len(sizes)), sizes)
        chosen = runner.compute(network.map(partners, runner.share(mass), int(rng.integers(2**63))))
        joined = np.where(sizes[components] > COARSEST, np.concatenate(chosen), alone)
        parents = compact(unite(alone, [joined]))
        owners = np.empty(parents.max() + 1, np.int32)
        owners[parents] = components
        coarser = network.contract(NodeArray.of(runner, parents, network.bounds), len(owners))
        summed = NodeArray.of(runner, np.bincount(parents, mass), coarser.bounds)
        problem = Problem(coarser, singly(coarser, np.bincount(owners)), mass=summed)
        levels.append(Level(problem, parents))
    return levels
