"""Modules from night to night: start from the last ones, and keep their ids where they persist."""

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import Network
from modmap.io.nodes.previous import Previous
from modmap.modules.contraction import contract_to_modules
from modmap.modules.hierarchy import with_lone_nodes_together
from modmap.modules.quality import quality
from modmap.modules.regions import Request
from modmap.modules.search import Found, above, finest_modules
from modmap.settings import tuning
from modmap_tasks.modules import lineage as tasks


def updates_after(previous: Previous | None) -> int:
    """The number of runs since the last search from scratch, once this run is done."""
    if previous is None or previous.module_updates is None:
        return 0
    return (previous.module_updates + 1) % tuning.SEARCH_EVERY


def carried(modules: Modules, previous: Previous | None, finder: str | None) -> dict[str, int | None]:
    """What the next run needs to know of these modules, beyond their table."""
    return {
        "next_module_id": max(int(modules.tree.ids.max()) + 1, previous.next_module_id if previous else 0),
        "module_updates": updates_after(previous) if finder == "auto" else None,
    }


def follow(
    network: Network, backbone: Network, previous: Previous, request: Request, *, thorough: bool
) -> Found:
    """Today's modules and regions, as close to the previous ones as the links allow.

    After much change, a `thorough` search also tries modules from scratch. They join the old regions too.
    """
    old, seed = previous.modules.grouping, request.seed
    start = Grouping.by((old.labels >= 0).where(old.labels, network.numbers().astype(np.int64) + old.groups))
    keeps_regions = request.regions == previous.regions and previous.module_updates is not None
    inside = backbone
    if keeps_regions and not thorough:
        # Only a node's own links may take it to another region, and not its module's codelength.
        regions = on_one_worker(network.runner, tasks.tops, previous.modules.tree)
        inside = backbone.within(old.labels.lookup(regions, -1))
    finest = contract_to_modules(inside, (seed, 0), start.labels)
    if thorough or not updates_after(previous) or network.link_count <= tuning.INFOMAP_LINKS:
        fresh = finest_modules(inside, seed)
        lengths = [quality(backbone, modules).relative_codelength for modules in (fresh, finest)]
        finest = fresh if lengths[0] < tuning.CLEARLY_SHORTER * lengths[1] else finest
    if not keeps_regions:
        return above(network, backbone, finest, request)

    finest = with_lone_nodes_together(finest, network)
    former, all_old = on_one_worker(
        network.runner,
        tasks.former_levels,
        shared_with(finest.labels, previous.modules),
        finest.sums(),
        tuning.NEW_MODULE,
    )
    return above(network, backbone, finest, request, former, unchanged=all_old and not thorough)


def inherit_ids(modules: Modules, previous: Previous) -> Modules:
    """Give persisting modules, at any level, their old ids, and the others ids never used before."""
    shared, least = shared_with(modules.finest, previous.modules), (tuning.SAME_MODULE, tuning.SAME_REGION)
    ids = on_one_worker(
        modules.finest.runner, tasks.inherited_ids, shared, modules.tree, previous.next_module_id, least
    )
    return modules._replace(tree=modules.tree._replace(ids=ids))


def shared_with(finest: NodeArray, others: Modules) -> tasks.Shared:
    old, count = others.grouping
    pairs, keys = (old >= 0).where(finest.astype(np.int64) * count + old, -1).compacted()
    return tasks.Shared(keys, pairs.reduce(None, len(keys)), others.tree)
