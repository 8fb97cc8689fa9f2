"""Modules from a library, which `--modules` can name in the place of our own search."""

from collections.abc import Callable
from functools import partial

import numpy as np

from modmap.execution.apart import Returned, call_apart
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import LinkList, Network
from modmap.modules.hierarchy import nest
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


def detect(network: Network, finder: str, seed: int) -> Modules:
    """The `finder` is any but `auto`."""
    if finder == "infomap":
        return _from_levels(network, _call(network, infomap_levels, seed))
    return _from_levels(network, [_call(network, partial(by_modularity, finder), seed)])


def _call(network: Network, library: Callable[[int, LinkList, int], Returned], seed: int) -> Returned:
    """In a small network the call is over before any heartbeat is missed."""
    arguments = network.size, network.gather(), seed
    return (
        library(*arguments)
        if network.link_count <= 2 * tuning.INFOMAP_LINKS
        else call_apart(library, *arguments)
    )


def _from_levels(network: Network, levels: list[np.ndarray]) -> Modules:
    """The libraries run in this process, and give each node's label at every level."""
    finest = compact(np.where(network.degree.whole() > 0, compact(levels[-1]) + 1, 0))
    member = np.empty(finest.max() + 1, np.int64)
    member[finest] = np.arange(len(finest))
    return nest(Grouping.of(network, finest), [level[member] for level in levels[:-1]])
