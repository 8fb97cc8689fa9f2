"""The levels above the modules, at any size: the workers group the modules until the driver can take them."""

from collections.abc import Sequence

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.hierarchy import Grouping
from modmap.graph.local import as_block
from modmap.graph.network import Network
from modmap.modules.contraction import move
from modmap.modules.regions import ModuleGraph, levels_above
from modmap.settings import tuning
from modmap_tasks.graph.csr import CsrBlock
from modmap_tasks.modules import lineage


def levels_of(
    network: Network, modules: Grouping, regions: int | None, seed: int, former: Sequence[NodeArray] = ()
) -> list[NodeArray]:
    """Each module's label at every coarser level, from the top. `levels_above` explains the arguments."""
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
        # Without the links within a module, this is the next level of the hierarchical map equation.
        step = move(level, level.strength, None, tuning.GROUPING_SWEEPS, (seed, 14, len(below)))
        if step.groups == level.size:
            break
        level, groups = level.contract(*step), groups.lookup(step.labels)
        below.insert(0, groups)

    if below:
        sizes, volume = (groups.reduce(values, level.size) for values in (sizes, volume))
    graph = ModuleGraph(strongest_links(network, level), sizes.whole(), volume.whole())
    known = on_one_worker(runner, lineage.commonest_labels, groups, tuple(former)) if former else []
    return [*(groups.lookup(labels) for labels in levels_above(graph, regions, seed, known)), *below]


def strongest_links(network: Network, contracted: Network) -> CsrBlock:
    """Those of a contraction of the network, in units of its mean strength, whatever unit the user's had."""
    links = contracted.gather(max(tuning.FEWEST_MODULE_LINKS, tuning.MODULE_LINKS // contracted.size))
    return as_block(
        contracted.size, links._replace(weights=np.maximum(links.weights / _unit(network), 1e-30))
    )


def _unit(network: Network) -> float:
    return network.total_strength / network.size or 1.0
