"""Whether borders follow gaps in the network, or could as well lie a little to one side."""

import numpy as np

from modmap.modules.louvain import louvain
from modmap.modules.regions import ModuleGraph


def firm_share(modules: ModuleGraph, regions: np.ndarray, seed: int) -> float | None:
    """The share of the links between regions that a search still cuts when it is dearer to cut near them.

    In a mesh or a cloud of points, the borders then simply move aside. None if there are no borders.
    """
    graph, sources = modules.graph, modules.graph.sources()
    cut = graph.weights * (regions[sources] != regions[graph.targets])
    if not cut.any():
        return None
    exposure = np.bincount(sources, cut) / np.maximum(np.bincount(sources, graph.weights), 1e-300)
    extra = graph.weights * (exposure[sources] + exposure[graph.targets])
    modules = modules._replace(volume=modules.volume + np.bincount(sources, extra, len(regions)))
    dearer, rng = graph._replace(weights=graph.weights + extra), np.random.default_rng([seed, 18])
    others = louvain(dearer, modules.volume, modules.price, rng)
    return float(cut[others[sources] != others[graph.targets]].sum() / cut.sum())
