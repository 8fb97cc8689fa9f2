"""Modules from night to night: start from the last ones, and keep their ids where they persist."""

import numpy as np

from modmap.arrays.node_array import NodeArray, on_one_worker
from modmap.graph.hierarchy import Grouping, Modules
from modmap.graph.network import Network
from modmap.io.nodes.previous import Previous
from modmap.modules.ballot import Ballot
from modmap.modules.coarsening import coarsened
from modmap.modules.contraction import contract_to_modules
from modmap.modules.hierarchy import nest, with_lone_nodes_together
from modmap.modules.holding import after_moves, revised
from modmap.modules.quality import quality
from modmap.modules.regions import Request
from modmap.modules.search import Found, above, below_former, finest_modules, support
from modmap.settings import tuning
from modmap_tasks.arrays.reducing import MAX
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


def holds_regions(previous: Previous, request: Request) -> bool:
    return request.regions == previous.regions and previous.module_updates is not None


def follow(
    network: Network, backbone: Network, previous: Previous, request: Request, fresh: Modules | None
) -> Found:
    """Today's modules and regions, as close to the previous ones as the links allow.

    After much change, there are `fresh` modules from a search of their own. Only then can whole groups of
    nodes change region.
    """
    old, seed = previous.modules.grouping, request.seed
    start = (old.labels >= 0).where(old.labels, network.numbers().astype(np.int64) + old.groups)
    if not holds_regions(previous, request):
        return above(
            network, backbone, _adjusted(backbone, start, previous, seed, fresh is not None), request
        )

    regions = _regions_in(previous.modules)
    if fresh is not None:
        regions = revised(network, backbone, regions, Grouping.by(_regions_in(fresh)), seed)
        start = start.astype(np.int64) * (int(regions.max()) + 1) + regions
    # Only a node's own links may take it to another region, and not its module's codelength.
    finest = _adjusted(backbone.within(regions), start, previous, seed, fresh is not None)
    finest = with_lone_nodes_together(_apart(finest, regions), network)
    former, all_old = on_one_worker(
        network.runner,
        tasks.former_levels,
        shared_with(finest.labels, previous.modules),
        finest.labels.reduce(regions, finest.groups, MAX),
        # Nodes without links come from any region, and their module must not follow one of them there.
        finest.sums((regions >= 0) & (network.degree > 0)) / finest.sums(),
        tuning.NEW_MODULE,
    )
    reluctance = (regions >= 0) * tuning.CLEAR_MOVES[0][0]
    return below_former(
        network, backbone, finest, former, request, reluctance, unchanged=all_old and fresh is None
    )


def support_of(backbone: Network, modules: Modules, request: Request) -> NodeArray:
    """`search.support` for the modules of an earlier map, as they are."""
    finest, regions = Grouping.by(modules.finest), Grouping.by(_regions_in(modules))
    ballot = Ballot.on_modules(finest, coarsened(backbone, finest, request.seed), request)
    return support(backbone, Found(modules, regions, regions.labels, ballot))


def challenged(network: Network, backbone: Network, held: Modules, rival: Modules, seed: int) -> Modules:
    """The `held` regions, as a flat tree, after a night that catches up with a `rival` search."""
    regions, proposed = _regions_in(held), Grouping.by(_regions_in(rival))
    return nest(after_moves(network, backbone, regions, regions, proposed, tuning.CLEAR_MOVES[1], seed))


def _regions_in(modules: Modules) -> NodeArray:
    """Each node's module at the top, or -1."""
    return modules.finest.lookup(on_one_worker(modules.finest.runner, tasks.tops, modules.tree), -1)


def _adjusted(network: Network, start: NodeArray, previous: Previous, seed: int, thorough: bool) -> Grouping:
    """The modules of the `start`, improved. Now and then, modules from scratch compete with them."""
    finest = contract_to_modules(network, (seed, 0), Grouping.by(start).labels)
    if thorough or not updates_after(previous) or network.link_count <= tuning.INFOMAP_LINKS:
        fresh = finest_modules(network, seed)
        lengths = [quality(network, modules).relative_codelength for modules in (fresh, finest)]
        return fresh if lengths[0] < tuning.CLEARLY_SHORTER * lengths[1] else finest
    return finest


def _apart(modules: Grouping, regions: NodeArray) -> Grouping:
    """New nodes, which have region -1, can have joined modules of several regions. Those are cut again."""
    highest = modules.labels.lookup(modules.labels.reduce(regions, modules.groups, MAX)).astype(np.int64)
    below = (regions >= 0).where(highest - regions, 0)
    if not (most := int(below.max())):
        return modules
    return Grouping.by(modules.labels.astype(np.int64) * (most + 1) + below)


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
