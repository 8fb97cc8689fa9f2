"""The network of modules, at any size: the workers group the modules until the driver can take them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.hierarchy import Grouping
from modmap.graph.local import as_block
from modmap.graph.network import Network
from modmap.modules.contraction import move
from modmap.modules.regions import ModuleGraph
from modmap.settings import tuning
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.modules import lineage, stars
from modmap_tasks.modules.louvain import pieces


class Coarse(NamedTuple):
    """The network that the driver takes, and each module's group in it."""

    graph: ModuleGraph
    groups: NodeArray
    # Each module's label at the levels from those groups down, if they are not the modules themselves.
    below: list[NodeArray]
    # Each group's label at the levels of an earlier map, with -1 for a new one.
    former: list[np.ndarray]


def coarsened(network: Network, modules: Grouping, seed: int, former: Sequence[NodeArray] = ()) -> Coarse:
    """`former` has each module's label at every level of an earlier map."""
    runner, level = network.runner, network.contract(*modules)
    sizes, volume = modules.sums(), modules.sums(network.strength / _unit(network))
    groups, below = level.numbers(), list[NodeArray]()
    if former and level.linked_nodes > tuning.MOST_GROUPS:
        # The groups of the earlier map serve, since new ones would shake its regions.
        groups, count, depth = on_one_worker(runner, lineage.few_groups, tuple(former), tuning.MOST_GROUPS)
        groups = groups.cut_at(level.bounds)
        level, below = level.contract(groups, count), [groups, *(labels + 1 for labels in former[depth:])]
        former = former[:depth]
    while level.linked_nodes > tuning.MOST_GROUPS:
        step = _next_level(level, (seed, 14, len(below)))
        if step.groups == level.size:
            break
        level, groups = level.contract(*step), groups.lookup(step.labels)
        below.insert(0, groups)

    if below:
        sizes, volume = (groups.reduce(values, level.size) for values in (sizes, volume))
    grain = network.total_strength / _unit(network) / max(2 * network.link_count, 1)
    graph = _module_graph(strongest_links(network, level), sizes.whole(), volume.whole(), grain)
    known = on_one_worker(runner, lineage.commonest_labels, groups, tuple(former)) if former else []
    return Coarse(graph, groups, below, known)


def _next_level(level: Network, seed: Sequence[int]) -> Grouping:
    """Groups of the nodes of a contracted network."""
    # Without the links within a module, this is the next level of the hierarchical map equation.
    step = move(level, level.strength, None, tuning.GROUPING_SWEEPS, seed)
    sizes = step.sums()
    if sizes.max() <= tuning.MOST_IN_GROUP:
        return step
    # Where it sees no structure, the map equation puts everything in one group, which the driver cannot part.
    is_crowded = step.labels.lookup(sizes) > tuning.MOST_IN_GROUP
    is_centre = is_crowded * (level.degree.noise(np.random.default_rng([*seed, 1]), 1)[:, 0] > 0)
    # Links count as a share of the centre's, so that the large do not grow fastest.
    centres = level.together(stars.centres, is_centre.where(1 / level.strength.map(np.maximum, 1e-30), 0.0))
    return Grouping.by(is_crowded.where(centres.astype(np.int64) + step.groups, step.labels))


def node_by_node(network: Network) -> ModuleGraph:
    """A network that is small enough for the driver, with each node as a module."""
    graph = strongest_links(network, network, tuning.NODE_LINKS)
    volume = np.bincount(graph.sources(), graph.weights, network.size)
    return _module_graph(graph, np.ones(network.size), volume, np.inf)


def _module_graph(graph: CsrBlock, mass: np.ndarray, volume: np.ndarray, grain: float) -> ModuleGraph:
    return ModuleGraph(graph, mass, volume, pieces(graph, np.zeros(len(mass), np.int32)), grain)


def strongest_links(network: Network, contracted: Network, about: int | None = None) -> CsrBlock:
    """Those of a contraction of the network, in units of its mean strength, whatever unit the user's had."""
    each = max(tuning.FEWEST_MODULE_LINKS, (about or tuning.MODULE_LINKS) // contracted.size)
    links = contracted.gather(each if contracted.link_count > each * contracted.size else None)
    return as_block(
        contracted.size, links._replace(weights=np.maximum(links.weights / _unit(network), 1e-30))
    )


def _unit(network: Network) -> float:
    return network.total_strength / network.size or 1.0
