"""Infomap and igraph, on links that fit in this process.

Both hold the GIL, so they never run on a worker, and a long call gets a process of its own.
"""

import random
import threading

import numpy as np

from modmap.graph.network import LinkList

# igraph has one random generator for the whole process.
_IGRAPH = threading.Lock()


def infomap_levels(size: int, links: LinkList, seed: int) -> list[np.ndarray]:
    """Each node's module at every level of Infomap's hierarchy, from the top."""
    import infomap

    alone = np.arange(size, dtype=np.int32)
    if not len(links.weights):
        return [alone]
    # Longer searches take 60% more time for a codelength that is barely shorter.
    options = f"--silent --core-loop-limit 3 --tune-iteration-limit 1 --seed {seed % (2**31 - 1) + 1}"
    search = infomap.Infomap(options)
    search.add_links(np.column_stack([links.sources, links.targets, _relative(links.weights)]))
    paths = search.run().multilevel_modules()
    found = np.array(list(paths.values()), np.int32)
    levels = np.repeat((found.max() + 1 + alone)[None], found.shape[1], axis=0)
    levels[:, np.fromiter(paths, np.int32, len(paths))] = found.T
    return list(levels)


def by_modularity(algorithm: str, size: int, links: LinkList, seed: int) -> np.ndarray:
    """Each node's module, by `leiden`, `louvain` or `greedy` merging on weighted modularity."""
    import igraph

    graph = igraph.Graph(n=size, edges=np.column_stack(links[:2]))
    weights = _relative(links.weights).tolist() or None
    with _IGRAPH:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            if algorithm == "greedy":
                found = graph.community_fastgreedy(weights).as_clustering()
            elif algorithm == "louvain":
                found = graph.community_multilevel(weights)
            else:
                found = graph.community_leiden("modularity", weights=weights)
        finally:
            igraph.set_random_number_generator(random)
    return np.array(found.membership, np.int32)


def _relative(weights: np.ndarray) -> np.ndarray:
    """Weights of at most 1 and never 0, whatever unit the user's had."""
    return np.maximum(weights / weights.max(initial=0), 1e-200)
