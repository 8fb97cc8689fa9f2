"""Modules from night to night: start from the last ones, and keep their ids where they persist."""

from dataclasses import replace

import numpy as np

from modmap.graph.arrays import means_by
from modmap.graph.hierarchy import Hierarchy
from modmap.graph.network import Network
from modmap.io.previous import Previous
from modmap.modules.contraction import contract_to_modules
from modmap.modules.detect import detect, with_regions
from modmap.modules.hierarchy import nest, with_lone_nodes_together
from modmap.modules.quality import quality
from modmap_tasks.graph.labels import compact
from modmap_tasks.settings import tuning

# Two modules are the same if each is the other's best match, with at least this Jaccard index.
_SAME = 0.3
# Updated modules can merge and trade nodes, but never split, so a search from scratch competes
# with them now and then. It must be clearly better, since it reshuffles the ids.
_SEARCH_EVERY = 10
_CLEARLY_SHORTER = 0.995


def updates_after(previous: Previous | None) -> int:
    """The number of runs since the last search from scratch, once this run is done."""
    if previous is None or previous.module_updates is None:
        return 0
    return (previous.module_updates + 1) % _SEARCH_EVERY


def carried(modules: Hierarchy, previous: Previous | None, finder: str | None) -> dict[str, int | None]:
    """What the next run needs to know of these modules, beyond their table."""
    return {
        "next_module_id": max(int(modules.ids.max()) + 1, previous.next_module_id if previous else 0),
        "module_updates": updates_after(previous) if finder == "auto" else None,
    }


def follow(
    network: Network, previous: Previous, positions: np.ndarray, seed: int, regions: int | None
) -> Hierarchy:
    """Today's modules, as close to the previous ones as the links allow."""
    updated = _update(network, previous, positions, seed)
    if regions and regions != previous.regions:
        updated = with_regions(network, updated.finest, seed, regions)
    if updates_after(previous) and network.link_count > tuning.INFOMAP_LINKS:
        return updated
    fresh = detect(network, "auto", seed, regions)
    lengths = [quality(network, modules.finest).relative_codelength for modules in (fresh, updated)]
    return fresh if lengths[0] < _CLEARLY_SHORTER * lengths[1] else updated


def _update(network: Network, previous: Previous, positions: np.ndarray, seed: int) -> Hierarchy:
    """The previous modules, adjusted to today's links, under their previous parents."""
    old = previous.modules
    known = old.finest >= 0
    start = compact(np.where(known, old.finest, len(old.ids) + np.cumsum(~known))).astype(np.int32)
    finest = with_lone_nodes_together(contract_to_modules(network, (seed, 0), start), network.degree)

    groups, origins, overlaps = _overlaps(finest[known], old.finest[known])
    origin = np.full(finest.max() + 1, -1)
    by_overlap = np.argsort(overlaps, kind="stable")
    origin[groups[by_overlap]] = origins[by_overlap]
    centres = means_by(finest, positions)
    placed = np.isfinite(centres[:, 0])
    adopted, hosts = np.flatnonzero((origin < 0) & placed), np.flatnonzero((origin >= 0) & placed)
    if len(adopted) and len(hosts):
        from scipy.spatial import KDTree

        origin[adopted] = origin[hosts[KDTree(centres[hosts]).query(centres[adopted])[1]]]
    parents = np.where(origin >= 0, old.parents[origin], -1)
    above = np.where(parents[:, None] >= 0, old.ancestry()[parents], -1)
    alone = len(old.ids) + np.arange(len(origin))
    return nest(finest, [np.where(level >= 0, level, alone) for level in above.T])


def inherit_ids(modules: Hierarchy, previous: Previous) -> Hierarchy:
    """Give persisting modules, at any level, their old ids, and the others ids never used before."""
    old = previous.modules
    known = old.finest >= 0
    new_leaves, old_leaves, counts = _overlaps(modules.finest[known], old.finest[known])
    new_side, old_side = np.broadcast_arrays(
        modules.ancestry()[new_leaves, :, None], old.ancestry()[old_leaves, None, :]
    )
    valid = (new_side >= 0) & (old_side >= 0)
    new, former, shared = _overlaps(new_side[valid], old_side[valid], counts[np.nonzero(valid)[0]])
    new_sizes = modules.total(known.astype(float))
    old_sizes = replace(old, finest=old.finest[known]).total()
    jaccard = shared / (new_sizes[new] + old_sizes[former] - shared)

    best_first = np.argsort(-jaccard, kind="stable")
    firsts = [best_first[np.unique(side[best_first], return_index=True)[1]] for side in (new, former)]
    matches = np.intersect1d(firsts[0], firsts[1])
    matches = matches[jaccard[matches] >= _SAME]
    unmatched = np.ones(len(modules.ids), bool)
    unmatched[new[matches]] = False
    ids = previous.next_module_id + np.cumsum(unmatched) - 1
    ids[new[matches]] = old.ids[former[matches]]
    return replace(modules, ids=ids)


def _overlaps(
    left: np.ndarray, right: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct pairs of two labellings, and the count or weight of each."""
    pairs, which = np.unique(left.astype(np.int64) << 32 | right, return_inverse=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, np.bincount(which, weights)
