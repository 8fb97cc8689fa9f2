"""The choice between the ways to find modules."""

from collections.abc import Callable
from functools import partial

import numpy as np

from modmap.arrays.node_array import NodeArray
from modmap.execution.apart import Returned, call_apart
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import LinkList, Network
from modmap.modules.coarsening import levels_of
from modmap.modules.contraction import contract_to_modules
from modmap.modules.hierarchy import nest, with_lone_nodes_together
from modmap.modules.libraries import by_modularity, infomap_levels
from modmap.settings import tuning
from modmap_tasks.errors import InputError
from modmap_tasks.graph.labels import compact

# Greedy merging takes about quadratic time.
GREEDY_NODES, GREEDY_LINKS = 100_000, 1_000_000


def refuse_if_too_large(network: Network, finder: str | None) -> None:
    if finder == "greedy" and (network.size > GREEDY_NODES or network.link_count > GREEDY_LINKS):
        raise InputError(
            f"--modules greedy takes up to {GREEDY_NODES:,} nodes and {GREEDY_LINKS:,} links; this network "
            f"has {network.size:,} and {network.link_count:,}. Use louvain, leiden or auto"
        )


def detect(network: Network, finder: str, seed: int, regions: int | None = None) -> Modules:
    """Find modules. The route of `auto` depends on the number of links and on nothing else."""
    if finder in ("leiden", "louvain", "greedy"):
        return _from_levels(network, [_call(network, partial(by_modularity, finder), seed)])
    if finder == "infomap":
        return _from_levels(network, _call(network, infomap_levels, seed))
    return with_regions(network, finest_modules(network, seed), seed, regions)


def _call(network: Network, library: Callable[[int, LinkList, int], Returned], seed: int) -> Returned:
    """In a small network the call is over before any heartbeat is missed."""
    arguments = network.size, network.gather(), seed
    return (
        library(*arguments)
        if network.link_count <= 2 * tuning.INFOMAP_LINKS
        else call_apart(library, *arguments)
    )


def finest_modules(network: Network, seed: int) -> Grouping:
    """Each node's module, as `auto` finds them."""
    if network.link_count <= tuning.INFOMAP_LINKS:
        return _handed_over(network, compact(infomap_levels(network.size, network.gather(), seed)[-1]))
    return contract_to_modules(network, (seed, 0))


def with_regions(network: Network, finest: Grouping, seed: int, regions: int | None = None) -> Modules:
    """The hierarchy of regions above these modules."""
    finest = with_lone_nodes_together(finest, network)
    return nest(finest, levels_of(network, finest, regions, seed))


def _from_levels(network: Network, levels: list[np.ndarray]) -> Modules:
    """The libraries run in this process, and give each node's label at every level."""
    finest = compact(np.where(network.degree.whole() > 0, compact(levels[-1]) + 1, 0))
    member = np.empty(finest.max() + 1, np.int64)
    member[finest] = np.arange(len(finest))
    return nest(_handed_over(network, finest), [level[member] for level in levels[:-1]])


def _handed_over(network: Network, labels: np.ndarray) -> Grouping:
    return Grouping(NodeArray.of(network.runner, labels, network.bounds), int(labels.max()) + 1)
