"""Modules from night to night: start from the last ones, and keep their ids where they persist."""

from dataclasses import replace

import numpy as np

from modmap.graph.arrays import commonest, overlaps
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.io.nodes.previous import Previous
from modmap.modules.contraction import contract_to_modules
from modmap.modules.detect import finest_modules, with_regions
from modmap.modules.hierarchy import nest, with_lone_nodes_together
from modmap.modules.quality import quality
from modmap.modules.regions import levels_above, module_graph
from modmap.settings import tuning
from modmap_tasks.graph.labels import compact


def updates_after(previous: Previous | None) -> int:
    """The number of runs since the last search from scratch, once this run is done."""
    if previous is None or previous.module_updates is None:
        return 0
    return (previous.module_updates + 1) % tuning.SEARCH_EVERY


def carried(modules: Hierarchy, previous: Previous | None, finder: str | None) -> dict[str, int | None]:
    """What the next run needs to know of these modules, beyond their table."""
    return {
        "next_module_id": max(int(modules.ids.max()) + 1, previous.next_module_id if previous else 0),
        "module_updates": updates_after(previous) if finder == "auto" else None,
    }


def follow(
    network: Network, previous: Previous, seed: int, regions: int | None, *, thorough: bool
) -> Hierarchy:
    """Today's modules and regions, as close to the previous ones as the links allow.

    After much change, a `thorough` search also tries modules from scratch. They join the old regions too.
    """
    old = previous.modules
    known = old.finest >= 0
    start = compact(np.where(known, old.finest, len(old.ids) + np.cumsum(~known))).astype(np.int32)
    finest = contract_to_modules(network, (seed, 0), start)
    if thorough or not updates_after(previous) or network.link_count <= tuning.INFOMAP_LINKS:
        fresh = finest_modules(network, seed)
        lengths = [quality(network, labels).relative_codelength for labels in (fresh, finest)]
        finest = fresh if lengths[0] < tuning.CLEARLY_SHORTER * lengths[1] else finest
    finest = with_lone_nodes_together(finest, network.degree)
    if regions != previous.regions or previous.module_updates is None:
        return with_regions(network, finest, seed, regions)

    # Each module's former module at every level: the one that had most of its nodes.
    groups, origins, counts = overlaps(finest[known], old.finest[known])
    ancestry, count = old.ancestry()[origins], int(finest.max()) + 1
    is_old = np.bincount(finest, known) >= tuning.NEW_MODULE * np.bincount(finest)
    former = []
    for level in np.where(ancestry >= 0, ancestry, origins[:, None]).T[: max(ancestry.shape[1] - 1, 1)]:
        former.append(np.where(is_old, commonest(groups, level, counts, count), -1))
    if not thorough and is_old.all():
        return nest(finest, former)
    return nest(finest, levels_above(module_graph(network, finest), regions, seed, former))


def inherit_ids(modules: Hierarchy, previous: Previous) -> Hierarchy:
    """Give persisting modules, at any level, their old ids, and the others ids never used before."""
    old = previous.modules
    known = old.finest >= 0
    new_leaves, old_leaves, counts = overlaps(modules.finest[known], old.finest[known])
    new_side, old_side = np.broadcast_arrays(
        modules.ancestry()[new_leaves, :, None], old.ancestry()[old_leaves, None, :]
    )
    valid = (new_side >= 0) & (old_side >= 0)
    new, former, shared = overlaps(new_side[valid], old_side[valid], counts[np.nonzero(valid)[0]])
    new_sizes = modules.total(known.astype(float))
    old_sizes = replace(old, finest=old.finest[known]).total()
    jaccard = shared / (new_sizes[new] + old_sizes[former] - shared)

    # Regions are matched first, and more readily: their ids carry the names and colours that people know.
    both = np.flatnonzero(
        np.isin(new, modules.cuts()[0]) & np.isin(former, replace(old, finest=old.finest[known]).cuts()[0])
    )
    first = both[same_pairs(new[both], former[both], jaccard[both], tuning.SAME_REGION)]
    rest = np.flatnonzero(~np.isin(new, new[first]) & ~np.isin(former, former[first]))
    matches = np.concatenate([first, rest[same_pairs(new[rest], former[rest], jaccard[rest])]])
    unmatched = np.ones(len(modules.ids), bool)
    unmatched[new[matches]] = False
    ids = previous.next_module_id + np.cumsum(unmatched) - 1
    ids[new[matches]] = old.ids[former[matches]]
    return replace(modules, ids=ids)


def same_pairs(
    left: np.ndarray, right: np.ndarray, jaccard: np.ndarray, least: float = tuning.SAME_MODULE
) -> np.ndarray:
    """Which of these pairs are one module in two maps."""
    best_first = np.argsort(-jaccard, kind="stable")
    firsts = [best_first[np.unique(side[best_first], return_index=True)[1]] for side in (left, right)]
    matches = np.intersect1d(firsts[0], firsts[1])
    return np.asarray(matches[jaccard[matches] >= least])
