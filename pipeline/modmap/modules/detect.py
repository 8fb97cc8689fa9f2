"""The choice between the ways to find modules."""

import numpy as np

from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.modules.contraction import contract_to_modules
from modmap.modules.hierarchy import nest, with_lone_nodes_together
from modmap.modules.libraries import by_modularity, infomap_levels
from modmap_tasks.errors import InputError

# `auto` gives Infomap no more links than this: it is serial, and 10 times as slow as contraction.
INFOMAP_LINKS = 10_000
_FEWEST_LINKS_PER_GROUP = 8
# Greedy merging takes about quadratic time.
GREEDY_NODES, GREEDY_LINKS = 100_000, 1_000_000


def refuse_if_too_large(network: Network, finder: str | None) -> None:
    if finder == "greedy" and (network.size > GREEDY_NODES or network.link_count > GREEDY_LINKS):
        raise InputError(
            f"--modules greedy takes up to {GREEDY_NODES:,} nodes and {GREEDY_LINKS:,} links; this network "
            f"has {network.size:,} and {network.link_count:,}. Use louvain, leiden or auto"
        )


def detect(network: Network, finder: str, seed: int) -> Hierarchy:
    """Find modules. The route of `auto` depends on the number of links and on nothing else."""
    if finder in ("leiden", "louvain", "greedy"):
        return _from_levels(network, [by_modularity(finder, network.size, network.gather(), seed)])
    if finder == "infomap" or network.link_count <= INFOMAP_LINKS:
        return _from_levels(network, infomap_levels(network.size, network.gather(), seed))
    finest = with_lone_nodes_together(contract_to_modules(network, (seed, 0)), network.degree)
    return nest(finest, _levels_above(network.contract(finest), seed))


def _levels_above(groups: Network, seed: int) -> list[np.ndarray]:
    """Each group's label at every coarser level, from the top.

    As in Infomap's own search for super-modules, the flow within a group no longer counts.
    """
    levels: list[np.ndarray] = []
    labels = np.arange(groups.size)
    while min(groups.link_count, _linked(groups) * _FEWEST_LINKS_PER_GROUP) > INFOMAP_LINKS:
        step = contract_to_modules(groups, (seed, len(levels) + 1))
        if step.max() + 1 == groups.size:
            return levels
        labels = step[labels]
        levels.insert(0, labels)
        groups = groups.contract(step)
    per_group = max(_FEWEST_LINKS_PER_GROUP, INFOMAP_LINKS // max(_linked(groups), 1))
    return [level[labels] for level in infomap_levels(groups.size, groups.gather(per_group), seed)] + levels


def _from_levels(network: Network, levels: list[np.ndarray]) -> Hierarchy:
    finest = with_lone_nodes_together(levels[-1], network.degree)
    member = np.empty(finest.max() + 1, np.int64)
    member[finest] = np.arange(len(finest))
    return nest(finest, [level[member] for level in levels[:-1]])


def _linked(network: Network) -> int:
    return int(np.count_nonzero(network.degree))
